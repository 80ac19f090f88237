"""The discriminants of each event, and of each station that saw it."""

from django.db import models

from portal.events.models import Event
from portal.stations.models import Station
from processing.source.discriminants.values import NAMES, Discriminants, Reason


class Values(models.Model):
    """See processing.source.discriminants.values. `reasons` has the code of a `Reason` for each value that is null."""

    cepstral_peak = models.FloatField(null=True, blank=True)
    cepstral_lag_s = models.FloatField(null=True, blank=True)
    p_s_ratio = models.FloatField(null=True, blank=True)
    complexity_s1 = models.FloatField(null=True, blank=True)
    complexity_s2 = models.FloatField(null=True, blank=True)
    third_moment_hz = models.FloatField(null=True, blank=True)
    spectral_misfit = models.FloatField(null=True, blank=True)
    low_slope = models.FloatField(null=True, blank=True)
    high_slope = models.FloatField(null=True, blank=True)
    corner_hz = models.FloatField(null=True, blank=True)
    reasons = models.JSONField(default=dict, blank=True)
    fingerprint = models.CharField(max_length=64, blank=True, help_text="Of all that the values were made from.")

    class Meta:
        abstract = True

    def as_result(self) -> Discriminants:
        values = {name: getattr(self, name) for name in NAMES}
        missing = (name for name, value in values.items() if value is None)
        return Discriminants(
            values=values, reasons={name: Reason(self.reasons.get(name, Reason.NO_DATA)) for name in missing}
        )

    def take(self, result: Discriminants) -> None:
        for name, value in result.values.items():
            setattr(self, name, value)
        self.reasons = {name: reason.value for name, reason in result.reasons.items()}


class EventDiscriminants(Values):
    """The medians of its stations. It changes whenever one of them does."""

    event = models.OneToOneField(Event, models.CASCADE, primary_key=True, related_name="discriminants")

    def __str__(self) -> str:
        return f"Discriminants of event {self.event_id}"


class StationDiscriminants(Values):
    """One whose waveforms have expired outlives its event, since an undo or a merge may give it another."""

    summary = models.ForeignKey(EventDiscriminants, models.SET_NULL, null=True, blank=True, related_name="stations")
    station = models.ForeignKey(Station, models.CASCADE, related_name="+")
    distance_km = models.FloatField()
    sensors = models.PositiveSmallIntegerField(default=0, help_text="How many verticals were read.")
    p_time = models.DateTimeField(db_index=True)
    p_picked = models.BooleanField(default=True, help_text="Otherwise it is predicted.")
    s_time = models.DateTimeField(null=True, blank=True)
    s_picked = models.BooleanField(default=True, help_text="Otherwise it is the earliest that S could come.")
    backazimuth_deg = models.FloatField(default=0.0)
    p_slowness_s_per_km = models.FloatField(default=0.0)

    class Meta:
        ordering = ["distance_km", "id"]

    def __str__(self) -> str:
        return f"Discriminants at {self.station}"
