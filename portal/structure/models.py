"""Measured paths, the points of their curves, and the maps made of those."""

from typing import Any, Self

from django.db import models
from django.db.models.signals import post_delete
from django.dispatch import receiver

from portal.stations.models import Element


class PathQuerySet(models.QuerySet["Path"]):
    def with_ends(self) -> Self:
        return self.select_related("first__station", "second__station")

    def in_brief(self) -> Self:
        return self.with_ends().defer("events", "structure")

    def joining(self, one: Element, other: Element) -> Self:
        return self.filter(models.Q(first=one, second=other) | models.Q(first=other, second=one))


class Path(models.Model):
    """Two sites, in the order of their codes. The JSON is as the API gives it: see portal.structure.objects."""

    first = models.ForeignKey(Element, models.CASCADE, related_name="+")
    second = models.ForeignKey(Element, models.CASCADE, related_name="+")
    length_km = models.FloatField()
    azimuth_deg = models.FloatField(help_text="At its middle, from 0 to 180.")
    measured = models.DateTimeField(help_text="When measuring last gave another result.")
    fingerprint = models.CharField(max_length=64, help_text="Of all that was measured.")
    curves_fingerprint = models.CharField(max_length=64, help_text="Of what was inverted.")
    summaries = models.JSONField(help_text="By wave.")
    events = models.JSONField(help_text="By wave.")
    structure = models.JSONField(help_text="The model of each wave, and their discrepancy.")

    objects = PathQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["first", "second"], name="one_path_per_pair")]

    def __str__(self) -> str:
        return f"{self.first.code}-{self.second.code}"

    @property
    def simulated(self) -> bool:
        return self.first.station.simulated or self.second.station.simulated


class CurvePointQuerySet(models.QuerySet["CurvePoint"]):
    def with_paths(self) -> Self:
        related = self.select_related("path__first__station", "path__second__station")
        return related.defer("path__summaries", "path__events", "path__structure")

    def in_order(self) -> Self:
        return self.order_by("path__first__code", "path__second__code", "path_id", "period_s")


class CurvePoint(models.Model):
    """See processing.structure.Point."""

    path = models.ForeignKey(Path, models.CASCADE, related_name="points", db_index=False)
    wave = models.CharField(max_length=8)
    period_s = models.FloatField()
    phase_velocity_km_s = models.FloatField()
    deviation_km_s = models.FloatField()
    error_km_s = models.FloatField()
    events = models.PositiveIntegerField()
    reference_km_s = models.FloatField(help_text="Under an ordinary continent.")

    objects = CurvePointQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["path", "wave", "period_s"], name="one_point_per_period")]

    def __str__(self) -> str:
        return f"{self.phase_velocity_km_s:.2f} km/s at {self.period_s:g} s"


class PhaseMap(models.Model):
    """All paths at one period. It is made when they are measured, so that a page need only draw it."""

    wave = models.CharField(max_length=8)
    period_s = models.FloatField()
    fingerprint = models.CharField(max_length=64, help_text="Of its paths' places and velocities.")
    summary = models.JSONField()
    cells = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["wave", "period_s"], name="one_map_per_period")]

    def __str__(self) -> str:
        return f"{self.wave.title()} waves at {self.period_s:g} s"


@receiver(post_delete, sender=Path)
def _drop_maps(**_: Any) -> None:
    """A path also goes with its station, and no map may outlive what it was made of."""
    PhaseMap.objects.all().delete()
