"""What the event page says of an event's surface waves."""

import math
from dataclasses import dataclass
from datetime import datetime

from django.utils.http import urlencode

from portal.events.models import Event
from portal.jobs.models import Job
from portal.stations.models import Station
from portal.surface_waves.scene import BOXES, LONG_PERIOD_KIND, Crossing, Scene
from portal.surface_waves.screening import Screened, screened, why_not_screened
from processing.association.event_boxes import DIRECTED, LR, EventBox
from processing.source.surface_magnitude import DISTANCE_RANGE_DEG, SURFACE_WAVE_TYPE
from processing.times import format_time, to_datetime

_PENDING = "not processed yet"


@dataclass(frozen=True, kw_only=True)
class AtArray:
    """One row of the table. `outcome` says how its LR was found, or why there is none."""

    station: Station
    box: EventBox
    start: datetime
    end: datetime
    found: int
    outcome: str
    ms: float | None
    why_no_ms: str

    @property
    def query(self) -> str:
        """For the array's page, from the origin time until an hour after the box."""
        span_s = {"start": math.floor(self.box.source.time_s), "end": math.ceil(self.box.end_s) + 3600}
        span = {name: format_time(to_datetime(time_s)) for name, time_s in span_s.items()}
        return urlencode({"station": self.station.code, **span})


@dataclass(frozen=True, kw_only=True)
class SurfaceWaves:
    arrays: list[AtArray]
    screened: Screened | None
    why_not_screened: str


def surface_waves(event: Event) -> SurfaceWaves | None:
    """None where there is nothing to say, as of a small event nearby."""
    arrays, line = [_at_array(event, one) for one in crossings_of(event)], screened(event)
    if not arrays and not line:
        return None
    return SurfaceWaves(arrays=arrays, screened=line, why_not_screened="" if line else why_not_screened(event))


def crossings_of(event: Event) -> list[Crossing]:
    """At the arrays with long-period data around its box, the nearest first."""
    assert event.preferred_origin is not None
    time_s = event.preferred_origin.time.timestamp()
    span = to_datetime(time_s), to_datetime(time_s + BOXES.longest_travel_s)
    if not Job.objects.filter(kind=LONG_PERIOD_KIND).touching(*span).exists():
        return []
    scene = Scene(time_s - 1, time_s + 1)
    found = [one for known in scene.events if known.source.key == event.pk for one in scene.crossings(known)]
    return sorted((one for one in found if _is_of_interest(one)), key=lambda one: one.box.distance_km)


def _is_of_interest(crossing: Crossing) -> bool:
    distant = crossing.box.distance_deg >= DISTANCE_RANGE_DEG[0]
    return crossing.has_work or crossing.overruled or (distant and bool(crossing.detected))


def _at_array(event: Event, crossing: Crossing) -> AtArray:
    key, box = crossing.station.pk, crossing.box
    waves = [one.detection for one in event.arrivals.all() if one.phase == LR and one.detection.station_id == key]
    passage = event.passages.filter(station=key).first()
    own = [one for one in event.magnitudes.all() if one.measured and one.type == SURFACE_WAVE_TYPE]
    ms = next((row.value for one in own for row in one.station_values.all() if row.station_id == key), None)
    if waves:
        outcome = "Found by directed search" if all(DIRECTED in one.flags for one in waves) else "Detected"
    elif crossing.won or (crossing.searched and not (passage and passage.search)):
        outcome = _PENDING.capitalize()
    elif not crossing.searched:
        outcome = f"Not searched for: {crossing.why_not_searched}"
    else:
        assert passage is not None
        outcome = _fruitless(passage.search["obstacle"], bool(passage.search["waves"]))
    return AtArray(
        station=crossing.station,
        box=box,
        start=to_datetime(box.start_s),
        end=to_datetime(box.end_s),
        found=len(waves),
        outcome=outcome,
        ms=ms,
        why_no_ms="" if ms is not None or not waves else (passage and passage.why_no_ms) or _PENDING,
    )


def _fruitless(obstacle: str, any_wave: bool) -> str:
    if obstacle:
        return f"Not searched for: {obstacle}"
    return "The waves in its box are likelier another event's" if any_wave else "Searched for, and not found"
