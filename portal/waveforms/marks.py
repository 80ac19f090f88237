"""Detections, to be marked on waveforms."""

from typing import Any

from django.db.models import F
from django.urls import reverse

from portal.detections.models import Detection
from portal.events.evidence import wave_type
from portal.events.models import Arrival
from portal.pages.frame import words
from portal.spelling import bearing, number
from portal.stations.models import Station
from processing.times import format_time, to_datetime

MOST_MARKS = 2000

_WAVES = {"teleseismic_p": "P", "regional_p": "P", "teleseismic_s": "S", "regional_s": "S", "rg": "S", "lr": "S"}


def arrival_of(detection: Detection) -> Arrival | None:
    return getattr(detection, "arrival", None)


def marks(station: Station, start_s: float, end_s: float, notes: list[str]) -> list[dict[str, Any]]:
    """In order of time. An analyst's pick stands where the analyst put it."""
    found = Detection.objects.filter(station=station).between(to_datetime(start_s), to_datetime(end_s))
    strongest = list(found.select_related("arrival").order_by(F("snr").desc(nulls_first=True), "pk")[: MOST_MARKS + 1])
    if len(strongest) > MOST_MARKS:
        notes.append(f"Only the {MOST_MARKS:,} strongest of {found.count():,} detections are marked.")
    return sorted(map(mark, strongest[:MOST_MARKS]), key=lambda one: one["time"])


def mark(detection: Detection) -> dict[str, Any]:
    arrival = arrival_of(detection)
    measured = arrival or detection
    kind = words(detection.phase_class) or "unclassed"
    parts = [
        f"{arrival.phase} of event {arrival.event_id}" if arrival else kind,
        f"SNR {number(detection.snr, 1)}" if detection.snr is not None else "",
        f"{bearing(measured.backazimuth_deg)}°" if measured.backazimuth_deg is not None else "",
        f"{number(measured.velocity_km_s, 1)} km/s" if measured.velocity_km_s else "",
    ]
    return {
        "url": reverse("detection", args=[detection.pk]),
        "time": format_time(measured.time),
        "wave": wave_type(arrival.phase) if arrival else _WAVES.get(detection.phase_class),
        "phase": arrival.phase if arrival else None,
        "text": ", ".join(filter(None, parts)),
    }
