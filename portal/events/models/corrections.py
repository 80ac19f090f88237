"""Corrections to the Earth model: see processing.earth.corrections."""

from django.db import models

from portal.stations.models import Station


class _Correction(models.Model):
    active = models.BooleanField(default=True, help_text="The next `arraywatch process` applies a change.")

    class Meta:
        abstract = True


class SlownessCorrection(_Correction):
    """An array's imported table of slowness and azimuth corrections."""

    station = models.OneToOneField(Station, models.CASCADE, related_name="+")
    source = models.CharField("file", max_length=200)
    table = models.JSONField(help_text="The fields of processing.earth.corrections.SlownessTable.")

    class Meta:
        ordering = ["station__code"]

    def __str__(self) -> str:
        return f"Slowness corrections of {self.station}"


class TravelTimeGrid(_Correction):
    """An imported grid of travel-time corrections for one phase at one station."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="+")
    phase = models.CharField(max_length=8)
    source = models.CharField("file", max_length=200)
    earth_model = models.CharField(
        max_length=32, blank=True, help_text="What the grid is relative to. If empty, the model of each region."
    )
    nodes = models.JSONField(help_text="[latitude, longitude, correction in s] of each source position.")
    digest = models.CharField(max_length=64, help_text="Of the nodes, so that they need not be read to be compared.")

    class Meta:
        ordering = ["station__code", "phase"]
        verbose_name = "travel-time grid"
        constraints = [models.UniqueConstraint(fields=["station", "phase"], name="one_grid_per_station_and_phase")]

    def __str__(self) -> str:
        return f"{self.phase} grid of {self.station}"


class PathCorrection(_Correction):
    """What a cluster of reviewed and ground-truth events has shown of one phase at one station."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="+")
    phase = models.CharField(max_length=8)
    latitude = models.FloatField()
    longitude = models.FloatField()
    radius_km = models.FloatField("radius (km)")
    correction_s = models.FloatField("correction (s)", help_text="The median of observed minus modelled times.")
    spread_s = models.FloatField("spread (s)")
    events = models.PositiveIntegerField()

    class Meta:
        ordering = ["latitude", "longitude", "station__code", "phase"]

    def __str__(self) -> str:
        return f"{self.phase} at {self.station} from {self.latitude:.2f}, {self.longitude:.2f}"


class ElementDelays(models.Model):
    """How a known event's P wave crossed a wide array. It outlasts the waveforms, and teaches the time corrections."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="+")
    time = models.DateTimeField(db_index=True)
    reading = models.JSONField(help_text="The fields of processing.source.element_delays.DelayReading.")
    digest = models.CharField(max_length=12)

    class Meta:
        verbose_name_plural = "element delays"

    def __str__(self) -> str:
        return f"Delays at {self.station} at {self.time:%Y-%m-%d %H:%M:%S}"
