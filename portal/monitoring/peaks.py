"""The peaks of a site's trace, and the events that explain them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from portal.events.models import Arrival, Event, Site
from portal.monitoring.limits import stored_limits
from portal.monitoring.planning import LONGEST_TRAVEL_S
from portal.monitoring.targets import Watch
from processing.source.thresholds import STEP_S
from processing.times import to_datetime
from processing.waveforms.useful import true_runs

_LEAST_RISE = 0.3
_SURROUND_S = 300
_APART_S = 45
# The trace is lifted for about this long around an origin time, by the slack in the travel times.
_ORIGIN_SLACK_S = 15


@dataclass(frozen=True, kw_only=True)
class Peak:
    """`event` is the one whose waves lifted the trace, at the site or elsewhere. In an `outage`, stations were lost."""

    time: datetime
    limit: float
    stations: int
    event: Event | None
    at_site: bool
    outage: bool


def find_peaks(site: Site, watches: Sequence[Watch], origins: range) -> list[Peak]:
    """Every rise of 0.3 above the trace's surroundings, and every event at the site, however little it lifts it."""
    margin = _SURROUND_S // STEP_S
    wide = range(origins.start - margin, origins.stop + margin)
    limits, stations = stored_limits(site, wide)
    start, end = to_datetime(wide.start * STEP_S), to_datetime(wide.stop * STEP_S + LONGEST_TRAVEL_S)
    events = Event.objects.exclude(grade=Event.Grade.C).exclude(preferred_origin__status="rejected")
    own, slack = {}, _ORIGIN_SLACK_S // STEP_S
    for event in events.filter(site=site).between(start, end).select_related("preferred_origin"):
        assert event.preferred_origin is not None
        cell = int(event.preferred_origin.time.timestamp() // STEP_S) - wide.start
        near = np.arange(max(cell - slack, 0), min(cell + slack + 1, len(wide)))
        if len(near := near[np.isfinite(limits[near])]):
            own[event] = int(near[limits[near].argmax()])
    found: list[tuple[int, int | None, Event | None]] = [(cell, None, event) for event, cell in own.items()]
    arrivals = Arrival.objects.filter(event__in=events, detection__time__range=(start, end))
    heard = [
        (t.timestamp(), *rest) for t, *rest in arrivals.values_list("detection__time", "detection__station", "event")
    ]
    for cell in _rises(limits):
        if all(abs(cell - other) * STEP_S > _APART_S for other in own.values()):
            found.append((cell, _loudest_event(wide[cell] * STEP_S, watches, heard), None))
    others = events.select_related("preferred_origin").in_bulk([key for _, key, _ in found if key])
    peaks = []
    for cell, key, at_site in sorted(found, key=lambda one: one[0]):
        if wide[cell] in origins:
            cause = at_site or others.get(key)
            peak = Peak(
                time=to_datetime(wide[cell] * STEP_S),
                limit=float(limits[cell]),
                stations=int(stations[cell]),
                event=cause,
                at_site=cause in own,
                outage=bool(stations[cell] < np.nanmax(stations[cell - margin : cell + margin])),
            )
            peaks.append(peak)
    return peaks


def _rises(limits: NDArray) -> list[int]:
    options = {"prominence": _LEAST_RISE, "distance": _APART_S // STEP_S, "wlen": 2 * _SURROUND_S // STEP_S}
    return [
        int(start + cell)
        for start, stop in true_runs(np.isfinite(limits))
        # Of equal values the first is the peak, so that no flat top is wider than the surroundings.
        for cell in signal.find_peaks(limits[start:stop] - 1e-9 * np.arange(stop - start), **options)[0]
    ]


def _loudest_event(origin_s: float, watches: Sequence[Watch], heard: Sequence[tuple]) -> int | None:
    """The event with the most arrivals at the times when waves from the site would have come."""
    by_station = {watch.station.pk: watch.beams for watch in watches}
    votes = Counter(
        event_id
        for time_s, station_id, event_id in heard
        if 0 <= time_s - origin_s + _ORIGIN_SLACK_S <= LONGEST_TRAVEL_S
        and any(
            beam.travel_s[0] - _ORIGIN_SLACK_S <= time_s - origin_s <= beam.travel_s[1] + STEP_S
            for beam in by_station.get(station_id, ())
        )
    )
    return max(sorted(votes), key=votes.__getitem__, default=None)
