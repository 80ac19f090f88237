"""Magnitudes, their station values, and the ML scale of each region."""

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from portal.detections.models import Detection
from portal.events.models.boxes import NamedBox
from portal.events.models.events import Event, Origin
from portal.stations.models import Station
from processing.source.magnitudes import NORWAY, LocalScale

RELATIVE_SCALE = "relative to master "


class Magnitude(models.Model):
    """One that arraywatch measured has a `scale` and station values. One from a reference bulletin has neither.

    One that is relative to a master's has no station values either: its matches are those of the event's origin.
    """

    event = models.ForeignKey(Event, models.CASCADE, related_name="magnitudes")
    origin = models.ForeignKey(Origin, models.CASCADE, related_name="magnitudes")
    type = models.CharField(max_length=16, blank=True)
    value = models.FloatField()
    uncertainty = models.FloatField(null=True, blank=True)
    station_count = models.PositiveIntegerField(null=True, blank=True)
    agency = models.CharField(max_length=32, blank=True)
    measured = models.BooleanField(default=False, help_text="From the archive, and not imported.")
    scale = models.CharField(max_length=60, blank=True)

    class Meta:
        ordering = ["-measured", "id"]

    def __str__(self) -> str:
        return f"{self.type or 'M'} {self.value:z.1f}"

    @property
    def relative(self) -> bool:
        return self.scale.startswith(RELATIVE_SCALE)


class StationMagnitude(models.Model):
    """See processing.source.amplitudes.Amplitude. `detection` shows that the station saw the event."""

    magnitude = models.ForeignKey(Magnitude, models.CASCADE, related_name="station_values")
    station = models.ForeignKey(Station, models.CASCADE, related_name="+")
    detection = models.ForeignKey(Detection, models.SET_NULL, null=True, blank=True, related_name="+")
    value = models.FloatField()
    distance_km = models.FloatField(help_text="From the epicentre.")
    time = models.DateTimeField()
    amplitude_nm = models.FloatField()
    period_s = models.FloatField(null=True, blank=True)
    snr = models.FloatField(null=True, blank=True)
    low_hz = models.FloatField()
    channels = models.PositiveSmallIntegerField()
    on_beam = models.BooleanField(default=False, help_text="Too weak for single channels, so read on their beam.")

    class Meta:
        ordering = ["distance_km", "id"]

    def __str__(self) -> str:
        return f"{self.value:z.1f} at {self.station}"


class MagnitudeRegion(NamedBox):
    """The ML scale of the events in a box. Where regions overlap, the smallest applies."""

    component = models.CharField(
        max_length=16, default=NORWAY.component, choices=[(name, name) for name in ("vertical", "horizontal")]
    )
    spreading = models.FloatField(
        "a, spreading", default=NORWAY.spreading, validators=[MinValueValidator(0.0), MaxValueValidator(5.0)]
    )
    attenuation_per_km = models.FloatField(
        "b, attenuation per km",
        default=NORWAY.attenuation_per_km,
        validators=[MinValueValidator(-0.05), MaxValueValidator(0.05)],
    )
    constant = models.FloatField(
        "c, constant",
        default=NORWAY.constant,
        validators=[MinValueValidator(-10.0), MaxValueValidator(10.0)],
        help_text="For nanometres and a gain of 1. From a constant for millimetres and a gain of 2080, subtract 2.68.",
    )
    farthest_km = models.FloatField(
        "greatest distance (km)",
        default=NORWAY.farthest_km,
        validators=[MinValueValidator(1.0), MaxValueValidator(2000.0)],
    )

    def as_scale(self) -> LocalScale:
        return LocalScale(
            name=self.name,
            box=self.box,
            component=self.component,
            spreading=self.spreading,
            attenuation_per_km=self.attenuation_per_km,
            constant=self.constant,
            farthest_km=self.farthest_km,
        )
