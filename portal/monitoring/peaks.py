"""The peaks of a site's trace, and the events that explain them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import scipy
from numpy.typing import NDArray

from portal.events.models import MATCH_PHASE, Arrival, Event, Site
from portal.monitoring.limits import Estimate, stored_limits
from portal.monitoring.planning import LONGEST_TRAVEL_S
from processing.association.event_boxes import LR
from processing.source.thresholds import STEP_S
from processing.times import to_datetime
from processing.waveforms.useful import true_runs

_LEAST_RISE = 0.3
_SURROUND_S = 300
_APART_S = 45
_CODA_S = 30
# The trace is lifted for about this long around an origin time, by the slack in the travel times.
_ORIGIN_SLACK_S = 15


@dataclass(frozen=True, kw_only=True)
class Peak:
    """`event` is the one that lifted the trace, at the site or elsewhere. In an `outage`, the best wave is lost."""

    time: datetime
    limit: float
    stations: int
    event: Event | None
    at_site: bool
    outage: bool


def find_peaks(site: Site, waves: Sequence[Estimate], origins: range) -> list[Peak]:
    """Every rise of 0.3 above the trace's surroundings, and every event at the site, however little it lifts it.

    `waves` are the estimates for these origin times.
    """
    margin = _SURROUND_S // STEP_S
    wide = range(origins.start - margin, origins.stop + margin)
    limits, stations = stored_limits(site, wide)
    start, end = to_datetime(wide.start * STEP_S), to_datetime(wide.stop * STEP_S + LONGEST_TRAVEL_S)
    events = Event.objects.undoubted()
    own, slack = {}, _ORIGIN_SLACK_S // STEP_S
    for event in events.filter(site=site).between(start, end).select_related("preferred_origin"):
        assert event.preferred_origin is not None
        cell = int(event.preferred_origin.time.timestamp() // STEP_S) - wide.start
        near = np.arange(max(cell - slack, 0), min(cell + slack + 1, len(wide)))
        if len(near := near[np.isfinite(limits[near])]):
            own[event] = int(near[limits[near].argmax()])
    rises = [cell for cell in _rises(limits) if all(abs(cell - other) * STEP_S > _APART_S for other in own.values())]
    arrivals = Arrival.objects.filter(event__in=events, detection__time__range=(start, end))
    arrivals = arrivals.exclude(phase__in=(LR, MATCH_PHASE))
    heard = list(arrivals.values_list("detection__time", "detection__station", "event"))
    # The limit cannot rise unless the most sensitive wave does, so that wave tells what lifted it.
    ranked = sorted(
        (one for one in waves if np.isfinite(one.magnitudes).any()), key=lambda x: np.nanmedian(x.calibrated)
    )
    found = []
    for cell, at_site in [*((cell, event) for event, cell in own.items()), *((cell, None) for cell in rises)]:
        if wide[cell] in origins:
            present = [one for one in ranked if np.isfinite(one.magnitudes[cell - margin])]
            key = _loudest_event(wide[cell] * STEP_S, present[0], heard) if present and not at_site else None
            found.append((cell, at_site, key, bool(present) and present[0] is not ranked[0]))
    others = events.select_related("preferred_origin").prefetch_related("magnitudes")
    by_key = others.in_bulk([key for _, _, key, _ in found if key])
    return [
        Peak(
            time=to_datetime(wide[cell] * STEP_S),
            limit=float(limits[cell]),
            stations=int(stations[cell]),
            event=(cause := at_site or by_key.get(key)),
            at_site=cause in own,
            outage=outage,
        )
        for cell, at_site, key, outage in sorted(found, key=lambda one: one[0])
    ]


def _rises(limits: NDArray) -> list[int]:
    options = {"prominence": _LEAST_RISE, "distance": _APART_S // STEP_S, "wlen": 2 * _SURROUND_S // STEP_S}
    return [
        int(start + cell)
        for start, stop in true_runs(np.isfinite(limits))
        # Of equal values the first is the peak, so that no flat top is wider than the surroundings.
        for cell in scipy.signal.find_peaks(limits[start:stop] - 1e-9 * np.arange(stop - start), **options)[0]
    ]


def _loudest_event(origin_s: float, wave: Estimate, heard: Sequence[tuple]) -> int | None:
    """The event with the most arrivals at a station while this wave from the site would have come, or just before."""
    ends_s = [origin_s + end_s for beam in wave.watch.beams if beam.wave == wave.wave for end_s in beam.travel_s]
    first, last = to_datetime(min(ends_s) - _CODA_S), to_datetime(max(ends_s) + STEP_S)
    votes = Counter(
        event for time, station, event in heard if station == wave.watch.station.pk and first <= time <= last
    )
    return max(sorted(votes), key=votes.__getitem__, default=None)
