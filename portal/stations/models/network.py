"""Stations, their elements and their channels."""

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from processing.source.observations import Place

_LATITUDE_RANGE = [MinValueValidator(-90.0), MaxValueValidator(90.0)]
_LONGITUDE_RANGE = [MinValueValidator(-180.0), MaxValueValidator(180.0)]


class Station(models.Model):
    """What makes detections: an array, or a single station. Its position is that of its reference element."""

    class Kind(models.TextChoices):
        ARRAY = "array"
        SINGLE = "single"

    code = models.CharField(max_length=32, unique=True)
    kind = models.CharField(max_length=8, choices=Kind)
    latitude = models.FloatField(validators=_LATITUDE_RANGE)
    longitude = models.FloatField(validators=_LONGITUDE_RANGE)
    elevation_m = models.FloatField(null=True, blank=True)
    simulated = models.BooleanField(default=False, help_text="Its data were simulated, not recorded.")

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    @property
    def place(self) -> Place:
        return Place(code=self.code, latitude=self.latitude, longitude=self.longitude)


class Element(models.Model):
    """A site with sensors. A single station has one."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="elements")
    network = models.CharField(max_length=8, blank=True, help_text="Empty matches any network.")
    code = models.CharField(max_length=16, db_index=True)
    latitude = models.FloatField(validators=_LATITUDE_RANGE)
    longitude = models.FloatField(validators=_LONGITUDE_RANGE)
    elevation_m = models.FloatField(null=True, blank=True)
    reference = models.BooleanField(
        default=False, help_text="Onset times refer to this element. With none marked, to the one nearest the centre."
    )

    class Meta:
        ordering = ["code"]
        constraints = [models.UniqueConstraint(fields=["network", "code"], name="one_element_per_code")]

    def __str__(self) -> str:
        return f"{self.network}.{self.code}" if self.network else self.code


class Channel(models.Model):
    """One epoch of one channel: see processing.waveforms.metadata.ChannelEpoch. An empty start or end is open."""

    class Unit(models.TextChoices):
        DISPLACEMENT = "m", "m"
        VELOCITY = "m/s", "m/s"
        ACCELERATION = "m/s**2", "m/s**2"

    element = models.ForeignKey(Element, models.CASCADE, related_name="channels")
    location = models.CharField(max_length=8, blank=True, help_text="* stands for every location.")
    code = models.CharField(max_length=8, help_text="* stands for every channel.")
    start = models.DateTimeField(null=True, blank=True)
    end = models.DateTimeField(null=True, blank=True)
    azimuth_deg = models.FloatField(null=True, blank=True, help_text="Clockwise from north.")
    dip_deg = models.FloatField(null=True, blank=True, help_text="Down from the horizontal: -90 is up.")
    sampling_rate_hz = models.FloatField(null=True, blank=True)
    sensitivity = models.FloatField(null=True, blank=True, help_text="Counts per unit.")
    unit = models.CharField(max_length=8, choices=Unit, blank=True)
    sensitivity_frequency_hz = models.FloatField(null=True, blank=True)
    poles_rad_s = models.JSONField(default=list, blank=True, help_text="[real, imaginary] pairs.")
    zeros_rad_s = models.JSONField(default=list, blank=True, help_text="[real, imaginary] pairs.")
    latitude = models.FloatField(null=True, blank=True, validators=_LATITUDE_RANGE, help_text="If not the element's.")
    longitude = models.FloatField(null=True, blank=True, validators=_LONGITUDE_RANGE)
    elevation_m = models.FloatField(null=True, blank=True)

    def __str__(self) -> str:
        return f"{self.element}.{self.location}.{self.code}"
