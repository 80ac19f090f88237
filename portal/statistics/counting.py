"""Counting the detections and events of a span, as in NORSAR Scientific Report 2-2004, Tables 2.1.1 and 3.5.1.

A detection counts on the day of its onset, and an event on that of its preferred origin. The triggers in
portal.statistics.triggers must watch every table that is read here.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from django.db.models import Exists, OuterRef

from portal.detections.models import Detection
from portal.detections.planning import KIND as DETECTION_KIND
from portal.events.evidence import wave_type
from portal.events.models import Arrival, Event, EventQuerySet, Origin
from portal.jobs.models import Job
from portal.stations.models import Station
from portal.statistics.periods import day_at
from portal.statistics.store import Content
from processing.association.result import REGIONAL_PHASES
from processing.times import Span, to_datetime

BASIS = "1"  # Raise this when the content of a summary changes.
SECTOR_DEG = 10
SECTORS = 360 // SECTOR_DEG
VELOCITY_EDGES_KM_S = (1.0, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0, 7.0, 8.0, 10.0, 14.0, 20.0)

_MANTLE_P = ("P", "Pdif", "Pdiff")
_BELIEVABLE = (Event.Grade.A, Event.Grade.B)


def accepted_events() -> EventQuerySet:
    return Event.objects.believable()


def count_network(span: Span) -> Content:
    events = _events(span).values()
    return {"totals": dict(Counter(name for event in events for name in _event_kinds(*event)))}


def count_station(station: Station, span: Span) -> Content:
    """`cells` number the back-azimuth sectors within each velocity class. `hours` has 24 totals, then 24 associated."""
    start, end = map(to_datetime, span)
    detections = Detection.objects.filter(station=station).without_matches().between(start, end).order_by()
    hours, cells, beams, associated_beams = [0] * 48, Counter[int](), Counter[str](), Counter[str]()
    for time, detector, beam, backazimuth_deg, slowness_s_per_km, arrival in detections.values_list(
        "time", "detector", "beam", "backazimuth_deg", "slowness_s_per_km", "arrival"
    ):
        name = beam or f"({detector})"
        hours[time.hour] += 1
        beams[name] += 1
        if arrival:
            hours[24 + time.hour] += 1
            associated_beams[name] += 1
        if backazimuth_deg is not None and slowness_s_per_km is not None:
            cells[_cell(backazimuth_deg, slowness_s_per_km)] += 1
    totals = _station_events(station, span)
    totals.update(detections=beams.total(), associated=associated_beams.total())
    totals["processed_days"] = int(bool(beams) or _searched(station, span))
    return {
        "totals": dict(+totals),
        "hours": hours,
        "cells": [list(cells), list(cells.values())],
        "beams": [list(beams), list(beams.values()), [associated_beams[name] for name in beams]],
    }


def _cell(backazimuth_deg: float, slowness_s_per_km: float) -> int:
    # Rounded, so that a velocity which was imported as 7 km/s does not come back as 6.999...
    velocity_km_s = round(1 / slowness_s_per_km, 9) if slowness_s_per_km else VELOCITY_EDGES_KM_S[-1]
    return bisect_right(VELOCITY_EDGES_KM_S, velocity_km_s) * SECTORS + int(backazimuth_deg // SECTOR_DEG) % SECTORS


def _searched(station: Station, span: Span) -> bool:
    """Whether the detector has been through any of it. While a window waits to run again, its earlier run stands."""
    jobs = Job.objects.filter(kind=DETECTION_KIND, subject=station.code, finished__isnull=False, error="")
    midnight = to_datetime(day_at(span[0]) * 86400)
    return jobs.filter(start__gte=midnight).touching(*map(to_datetime, span)).exists()


def _events(span: Span) -> dict[int, tuple[str, str, bool]]:
    """By id: the grade, the status, and whether the automatic processing declared it."""
    automatic = Exists(Origin.objects.filter(event=OuterRef("pk"), status=Origin.Status.AUTOMATIC))
    rows = Event.objects.between(*map(to_datetime, span)).values_list(
        "pk", "grade", "preferred_origin__status", automatic
    )
    return {key: (grade, status, declared) for key, grade, status, declared in rows}


def _event_kinds(grade: str, status: str, declared: bool) -> list[str]:
    kinds = {
        "automatic_events": declared and grade in _BELIEVABLE,
        "grade_c_events": declared and grade == Event.Grade.C,
        "reviewed_events": status == Origin.Status.REVIEWED,
        "rejected_events": status == Origin.Status.REJECTED,
    }
    return [name for name, applies in kinds.items() if applies]


def _station_events(station: Station, span: Span) -> Counter[str]:
    events, totals = _events(span), Counter[str]()
    # The station is picked out here: as a filter, it tempts the database to walk through all of its detections.
    within = Arrival.objects.filter(event__in=Event.objects.between(*map(to_datetime, span)).values("pk"), coda=False)
    rows = within.values_list("event", "detection__station", "phase", "defining", "distance_km")
    own = defaultdict[int, list[list[Any]]](list)
    for event, its_station, *arrival in rows:
        if its_station == station.pk and event in events:
            own[event].append(arrival)
    for event, arrivals in own.items():
        totals.update(kinds := _event_kinds(*events[event]))
        if "reviewed_events" in kinds:
            totals.update(_teleseismic_kind([phase for phase, _, _ in arrivals]))
        if "rejected_events" not in kinds and {"automatic_events", "reviewed_events"} & set(kinds):
            totals.update(_location_kinds(arrivals))
    return totals


def _teleseismic_kind(phases: Sequence[str]) -> list[str]:
    if any(phase in _MANTLE_P for phase in phases):
        return ["accepted_p_phases"]
    return ["accepted_core_phases"] if any("K" in phase for phase in phases) else []


def _location_kinds(arrivals: Sequence[Any]) -> list[str]:
    """An array can locate a regional event by itself from a P and an S arrival: 2004 report, section 2.2."""
    used = [(phase, distance_km) for phase, defining, distance_km in arrivals if defining and phase in REGIONAL_PHASES]
    if len({wave_type(phase) for phase, _ in used}) < 2:
        return []
    return ["located_events", *(f"within_{limit_km}_km" for limit_km in (300, 1000) if used[0][1] <= limit_km)]
