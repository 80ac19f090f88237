"""Detections."""

from dataclasses import fields
from datetime import datetime
from typing import Self

from django.db import models

from portal.detections.locking import lock_bulletin
from portal.stations.models import BeamTableVersion, Station
from processing.attributes.phase_class import PhaseClass
from processing.detection import result
from processing.times import to_datetime

ANALYST_DETECTOR = "analyst"  # A pick where no detector had triggered.
CORRELATION_DETECTOR = "correlation"  # The start of a window that matches a master. It is no onset.
IMPORTED_DETECTOR = "imported"  # From another system's list.
NETWORK_FLAGS = ("masked", "confirmed")  # The association writes these. They survive a detector's next run.

_TEXTS = ("beam", "component", "phase_class")
_COPIED = [field.name for field in fields(result.Detection) if field.name not in ("time_s", "flags", *_TEXTS)]
MEASURED_FIELDS = ["time", "flags", *_TEXTS, *_COPIED]


class DetectionQuerySet(models.QuerySet["Detection"]):
    def between(self, start: datetime | None, end: datetime | None) -> Self:
        found = self.filter(time__gte=start) if start else self
        return found.filter(time__lt=end) if end else found

    def without_matches(self) -> Self:
        """A match tells of the masters that someone has chosen, and not of what a station hears by itself."""
        return self.exclude(detector=CORRELATION_DETECTOR)

    def frozen_ids(self) -> set[int]:
        """Of those in events that an analyst has decided on. No decision is saved until this transaction ends."""
        lock_bulletin(shared=True)
        return set(
            self.filter(arrival__event__origins__status__in=("reviewed", "rejected")).values_list("pk", flat=True)
        )


class Detection(models.Model):
    """One arrival at one station: see processing.detection.result.Detection. An unknown text is empty."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="detections")
    beam_table_version = models.ForeignKey(BeamTableVersion, models.RESTRICT, null=True, blank=True, related_name="+")
    time = models.DateTimeField(db_index=True)
    time_uncertainty_s = models.FloatField(null=True, blank=True)
    detector = models.CharField(max_length=16)
    beam = models.CharField(max_length=32, blank=True)
    snr = models.FloatField(null=True, blank=True)
    threshold = models.FloatField(null=True, blank=True)
    low_hz = models.FloatField(null=True, blank=True)
    high_hz = models.FloatField(null=True, blank=True)
    component = models.CharField(max_length=16, blank=True)
    backazimuth_deg = models.FloatField(null=True, blank=True)
    backazimuth_uncertainty_deg = models.FloatField(null=True, blank=True)
    slowness_s_per_km = models.FloatField(null=True, blank=True)
    slowness_uncertainty_s_per_km = models.FloatField(null=True, blank=True)
    relative_power = models.FloatField(null=True, blank=True)
    fk_quality = models.PositiveSmallIntegerField(null=True, blank=True)
    fixed_band_backazimuth_deg = models.FloatField(null=True, blank=True)
    fixed_band_slowness_s_per_km = models.FloatField(null=True, blank=True)
    fixed_band_relative_power = models.FloatField(null=True, blank=True)
    rectilinearity = models.FloatField(null=True, blank=True)
    incidence_deg = models.FloatField(null=True, blank=True)
    period_s = models.FloatField(null=True, blank=True)
    amplitude_nm = models.FloatField(null=True, blank=True)
    phase_class = models.CharField(max_length=16, blank=True, choices=[(kind.value, kind.value) for kind in PhaseClass])
    flags = models.JSONField(default=list, blank=True)

    objects = DetectionQuerySet.as_manager()

    class Meta:
        ordering = ["time", "id"]
        indexes = [models.Index(fields=names) for names in (["station", "time"], ["phase_class", "time"], ["snr"])]

    def __str__(self) -> str:
        return f"{self.station} {self.time:%Y-%m-%d %H:%M:%S}"

    @property
    def velocity_km_s(self) -> float | None:
        return 1 / self.slowness_s_per_km if self.slowness_s_per_km else None

    def set_measurements(self, measured: result.Detection) -> None:
        self.time = to_datetime(measured.time_s)
        self.flags = list(measured.flags)
        for name in _TEXTS:
            setattr(self, name, str(getattr(measured, name) or ""))
        for name in _COPIED:
            setattr(self, name, getattr(measured, name))

    def measurements(self) -> result.Detection:
        return result.Detection(
            time_s=self.time.timestamp(),
            flags=tuple(self.flags),
            beam=self.beam or None,
            component=self.component or None,
            phase_class=PhaseClass(self.phase_class) if self.phase_class else None,
            **{name: getattr(self, name) for name in _COPIED},
        )
