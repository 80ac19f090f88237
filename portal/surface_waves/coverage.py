"""One array's long-period detections in a span, and the events that it should have seen.

The statistics are those of Celli, Schweitzer and Fyen (2015), section 6.2.4.2.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from django.db.models import Exists, F, Max, Min, OuterRef, QuerySet

from portal.archive.index import recorded_spans
from portal.counting import has_more_than
from portal.detections.models import Detection
from portal.events.models import Arrival, Event, Magnitude
from portal.jobs.models import Job
from portal.stations.models import Station
from portal.surface_waves.scene import BOXES, DETECTOR, LONG_PERIOD_KIND
from portal.surface_waves.sources import KnownEvent, known_events
from processing.association.event_boxes import DIRECTED, LR
from processing.attributes.phase_class import PhaseClass
from processing.earth.geodesy import KM_PER_DEG, distance_and_azimuth
from processing.source.surface_magnitude import is_mb, is_ms
from processing.times import common_spans, merge_spans, to_datetime

# The report does not give its limits, except for the 40 degrees.
DEEPEST_KM, LEAST_MB, LEAST_NEAR_MB, NEAR_DEG = 100.0, 4.0, 3.5, 40.0
USUAL_SPAN = timedelta(days=7)
MOST_DETECTIONS, MOST_EVENTS = 100_000, 100_000

# What became of a detection, and of an event.
ASSOCIATED, SEARCHED, UNASSOCIATED, MICROSEISM, OTHER = "associated", "directed", "unassociated", "microseism", "other"
DETECTED, MISSED = "detected", "missed"

_ATTRIBUTES = "backazimuth_deg", "slowness_s_per_km", "relative_power", "period_s", "snr", "amplitude_nm"


@dataclass(frozen=True, kw_only=True)
class Chance:
    """An event that is `detectable` at the array, or has an LR there. `outcome` is DETECTED, SEARCHED or MISSED."""

    event: KnownEvent
    distance_deg: float
    backazimuth_deg: float
    magnitude: tuple[str, float] | None
    ms: float | None
    detectable: bool
    outcome: str


def long_period_arrays() -> list[Station]:
    """Those that the long-period detector serves, or has served."""
    jobs = Job.objects.filter(kind=LONG_PERIOD_KIND, subject=OuterRef("code"))
    return list(Station.objects.filter(Exists(jobs)))


def usual_span(station: Station, start: datetime | None, end: datetime | None) -> tuple[datetime, datetime]:
    """An open side reaches to the edge of the array's data. Without either, the span is its last week."""
    jobs = Job.objects.filter(kind=LONG_PERIOD_KIND, subject=station.code)
    last = end or jobs.aggregate(last=Max("end"))["last"]
    if start is None:
        before = jobs.touching(None if end else last - USUAL_SPAN, last)
        first = before.aggregate(first=Min("start"))["first"] or last
        return first - timedelta(seconds=BOXES.longest_travel_s) if first < last else last, last
    return start, max(start, last)


class Coverage:
    """Detections are counted by their onset, and events by their origin time."""

    def __init__(self, station: Station, start: datetime, end: datetime) -> None:
        self.station, self.start, self.end = station, start, end

    def excess(self) -> str | None:
        """Why the span holds too much to be counted up in one request."""
        events = Event.objects.between(self.start, self.end)
        for rows, most, noun in (self._detection_rows, MOST_DETECTIONS, "detections"), (events, MOST_EVENTS, "events"):
            if has_more_than(rows, most):
                return f"The span has more than {most:,} {noun}, which is the limit. Give a nearer start and end."
        return None

    @property
    def _detection_rows(self) -> QuerySet[Detection]:
        return Detection.objects.filter(station=self.station, detector=DETECTOR).between(self.start, self.end)

    @cached_property
    def detections(self) -> list[dict[str, Any]]:
        """In order of time, each with its `kind`."""
        linked = {"event": F("arrival__event"), "residual_deg": F("arrival__backazimuth_residual_deg")}
        found = self._detection_rows.values("id", "time", "phase_class", "flags", *_ATTRIBUTES, **linked)
        return [{**row, "kind": _kind(row)} for row in found]

    @cached_property
    def chances(self) -> list[Chance]:
        """In order of time. The probably false and the rejected events are left out."""
        if not (heard_s := self._heard_spans_s()):
            return []
        first = max(self.start, to_datetime(heard_s[0][0] - BOXES.longest_travel_s))
        rows = Event.objects.between(first, min(self.end, to_datetime(heard_s[-1][1])))
        events = [one for one in known_events(rows) if not one.source.doubtful]
        outcomes: dict[int, set[str]] = defaultdict(set)
        arrivals = Arrival.objects.filter(event__in=rows.values("pk"), phase=LR)
        for key, station, flags in arrivals.values_list("event", "detection__station", "detection__flags"):
            if station == self.station.pk:
                outcomes[key].add(SEARCHED if DIRECTED in flags else DETECTED)
        sizes = Magnitude.objects.filter(event__in=rows.values("pk"), type__istartswith="ms").reverse()
        ms = {key: value for key, kind, value in sizes.values_list("event", "type", "value") if is_ms(kind)}
        places = np.reshape([(one.source.latitude, one.source.longitude) for one in events], (-1, 2)).T
        ways = distance_and_azimuth(self.station.latitude, self.station.longitude, *places)
        found = []
        for event, distance_km, backazimuth_deg in zip(events, *(one.tolist() for one in ways), strict=True):
            size = next((one for one in event.magnitudes if is_mb(one[0])), next(iter(event.magnitudes), None))
            seen = outcomes.get(event.source.key, set())
            detectable = _is_large_enough(event, size, distance_km / KM_PER_DEG) and (
                bool(seen) or _was_heard(event, distance_km, heard_s)
            )
            if detectable or seen:
                found.append(
                    Chance(
                        event=event,
                        distance_deg=distance_km / KM_PER_DEG,
                        backazimuth_deg=backazimuth_deg,
                        magnitude=size,
                        ms=ms.get(event.source.key),
                        detectable=detectable,
                        outcome=min(seen, default=MISSED, key=[DETECTED, SEARCHED].index),
                    )
                )
        return found

    @property
    def detectable(self) -> list[Chance]:
        return [one for one in self.chances if one.detectable]

    def _heard_spans_s(self) -> list[tuple[float, float]]:
        """When the array had data, and the detector has been through them."""
        jobs = Job.objects.filter(kind=LONG_PERIOD_KIND, subject=self.station.code, finished__isnull=False, error="")
        until = min(self.end, datetime.max.replace(tzinfo=self.end.tzinfo) - USUAL_SPAN)
        jobs = jobs.touching(self.start, until + timedelta(seconds=BOXES.longest_travel_s))
        done_s = merge_spans((start.timestamp(), end.timestamp()) for start, end in jobs.values_list("start", "end"))
        return common_spans(done_s, recorded_spans(self.station, done_s[0][0], done_s[-1][1])) if done_s else []


def _kind(row: Any) -> str:
    if DIRECTED in row["flags"]:
        return SEARCHED if row["event"] else OTHER
    if row["phase_class"] == PhaseClass.LR:
        return ASSOCIATED if row["event"] else UNASSOCIATED
    return MICROSEISM if MICROSEISM in row["flags"] else OTHER


def _is_large_enough(event: KnownEvent, size: tuple[str, float] | None, distance_deg: float) -> bool:
    least = LEAST_NEAR_MB if distance_deg <= NEAR_DEG else LEAST_MB
    return size is not None and size[1] > least and (event.depth_km or 0.0) < DEEPEST_KM


def _was_heard(event: KnownEvent, distance_km: float, heard_s: Sequence[tuple[float, float]]) -> bool:
    """For at least half of its box."""
    start_s, end_s = (event.source.time_s + distance_km / speed for speed in (BOXES.fastest_km_s, BOXES.slowest_km_s))
    first, stop = (bisect_right(heard_s, time_s, key=lambda span: span[0]) for time_s in (start_s, end_s))
    shared_s = sum(
        max(min(to_s, end_s) - max(from_s, start_s), 0) for from_s, to_s in heard_s[max(first - 1, 0) : stop]
    )
    return shared_s > 0 and 2 * shared_s >= end_s - start_s
