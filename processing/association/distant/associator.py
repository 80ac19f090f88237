"""From the fast detections of a network to its teleseismic events.

Each detection with a teleseismic slowness is taken for a direct phase, and gathers the readings that fit the same
source better than chance. The likeliest event takes its readings first, and the rest grow again without them.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.association.distant.candidates import Candidate, Grower
from processing.association.distant.masking import RegionalEvent, station_masks
from processing.association.distant.parameters import LONGEST_DISTANT_TRAVEL_S, MASKED, TeleseismParameters
from processing.association.distant.pool import Pool
from processing.association.grades import probability_of, shortcomings, support_of
from processing.association.logs import StationLog
from processing.association.pairs import colocated_pairs
from processing.association.result import Event
from processing.earth.corrections import Corrections
from processing.earth.distant_phases import DISTANT_PHASES, distant_name, distant_table
from processing.earth.geodesy import local_frames
from processing.earth.regions import ModelRegion, model_regions
from processing.source.distant_locator import location_of
from processing.source.distant_readings import PHASE_ERRORS_S, UNSEEN, log_amplitude, sightlines
from processing.times import Span

_SURE_LOG_ODDS = 6.0
# A small array's detection that is less likely than this to be a teleseism's can join an event, but starts none.
_LEAST_REAL_SHARE = 0.3
# A regional origin predicts a distant phase to within this much more than the phase's own error.
_REGIONAL_ORIGIN_S = 6.0


@dataclass(frozen=True, kw_only=True)
class Teleseisms:
    """Events are in time order. `flags` has "masked" or "confirmed" by station code and place in that station's log."""

    events: list[Event]
    flags: dict[tuple[str, int], str]


def associate_teleseisms(
    logs: Sequence[StationLog],
    regional_events: Sequence[RegionalEvent] = (),
    *,
    span: Span = (-math.inf, math.inf),
    regions: Sequence[ModelRegion] | None = None,
    corrections: Corrections | None = None,
    parameters: TeleseismParameters | None = None,
) -> Teleseisms:
    """Among the detections inside `span` that are not the regional events'. Those outside only tell the background."""
    if not logs:
        return Teleseisms(events=[], flags={})
    parameters = parameters or TeleseismParameters()
    masks = station_masks(
        logs, [one for one in regional_events if one.believable], regions or model_regions(), parameters
    )
    pool = Pool(logs, span, masks, parameters, corrections)
    inside = pool.free.copy()
    for event in regional_events:
        _set_aside(pool, event, parameters)
    accepted = _search(pool, parameters)
    events = [_event(pool, *pair, parameters) for pair in zip(accepted, _codas(pool, accepted), strict=True)]
    events.sort(key=lambda event: event.location.time_s)
    masked = {(pool.place(row).code, int(pool.source_row[row])) for row in pool.masks if inside[row]}
    return Teleseisms(events=events, flags=_flags(events, masked, logs))


def _set_aside(pool: Pool, event: RegionalEvent, parameters: TeleseismParameters) -> None:
    """Its own arrivals, and what fits its phases at the stations to which it is a teleseism."""
    source, readings = event.source, pool.readings
    rows = pool.free_between(source.time_s - _REGIONAL_ORIGIN_S, source.time_s + LONGEST_DISTANT_TRAVEL_S)
    if not len(rows):
        return
    own = {(code, detection.time_s) for code, _, detection in event.arrivals}
    pool.free[[row for row in rows if (pool.place(row).code, pool.time_s[row]) in own]] = False
    if not event.believable:
        return
    distance_km, direction = sightlines(readings.frames[rows], local_frames(source.latitude, source.longitude)[2:])
    phases = np.arange(len(DISTANT_PHASES))[:, None]
    travel_s, slowness = distant_table().look_up(phases, distance_km, source.depth_km)
    fits = np.abs(pool.time_s[rows] - source.time_s - travel_s) < _REGIONAL_ORIGIN_S + 2 * PHASE_ERRORS_S[phases]
    variance = readings.vector_variance[rows] + readings.model_variance[rows]
    fits &= np.abs(readings.vector[rows] - slowness * direction) ** 2 < 9 * variance
    fits &= (log_amplitude(phases, distance_km) > UNSEEN / 3) & (distance_km > parameters.regional.max_distance_km)
    pool.free[rows[fits.any(axis=0) & np.isfinite(variance)]] = False


def _search(pool: Pool, parameters: TeleseismParameters) -> list[Candidate]:
    grower, listed = Grower(pool, parameters), parameters.regional.listed_probability
    real = 1 - pool.false / pool.other
    promising = real >= np.where(pool.large[pool.station], listed, _LEAST_REAL_SHARE)
    waiting = sorted(np.flatnonzero(pool.drives & pool.free & promising).tolist(), key=lambda row: -real[row])
    accepted: list[Candidate] = []
    while waiting:
        queue: list[tuple[float, int, Candidate]] = []
        spoken_for: set[int] = set()  # Such a reading would only find the same event again, so it waits its turn.
        put_off = []
        for driver in waiting:
            if driver in spoken_for:
                put_off.append(driver)
                continue
            found = grower.grow(driver)
            heapq.heappush(queue, (-found.log_odds, driver, found))
            spoken_for.update(found.rows.tolist() if found.log_odds > _SURE_LOG_ODDS else ())
        while queue:
            _, driver, found = heapq.heappop(queue)
            if pool.free[found.rows].all():
                if probability_of(found.unmasked_log_odds) >= listed:
                    pool.free[found.rows] = False
                    accepted.append(found)
            elif pool.free[driver]:
                found = grower.grow(driver)
                heapq.heappush(queue, (-found.log_odds, driver, found))
        waiting = [driver for driver in put_off if pool.free[driver]]
    return accepted


def _codas(pool: Pool, accepted: Sequence[Candidate]) -> list[list[int]]:
    owners = {row: number for number, found in enumerate(accepted) for row in found.rows.tolist()}
    codas: list[list[int]] = [[] for _ in accepted]
    for row in np.flatnonzero(pool.free & (pool.parent >= 0)).tolist():
        if (number := owners.get(pool.parent[row])) is not None:
            owners[row] = number
            codas[number].append(row)
    return codas


def _event(pool: Pool, found: Candidate, coda: Sequence[int], parameters: TeleseismParameters) -> Event:
    rivals = [(one.cloud, math.exp(one.score - found.score)) for one in found.rivals]
    location = location_of(found.cloud, pool.readings.take(found.rows), found.phases, rivals=rivals)
    arrivals = [
        pool.arrival(row, distant_name(phase, residuals.distance_km, location.depth_km), residuals)
        for row, phase, residuals in zip(found.rows.tolist(), found.phases.tolist(), location.residuals, strict=True)
    ]
    for row in coda:
        vector = pool.readings.vector[row]
        arrivals.append(pool.coda_arrival(row, "Px", location, 90 - np.angle(vector, deg=True) if vector else None))
    arrivals.sort(key=lambda arrival: (arrival.detection.time_s, arrival.station))
    event = Event(
        location=location, arrivals=tuple(arrivals), probability=probability_of(found.log_odds), grade="C", distant=True
    )
    masks = [pool.masks[row] for row in found.rows.tolist() if row in pool.masks]
    if event.probability < parameters.regional.plausible_probability:
        doubt = f"Probably noise or a chance match: {event.probability:.0%} likely to be an event"
        return replace(event, screened_by=f"{MASKED} by {masks[0].cause}" if masks else doubt)
    major_km, believable = location.ellipse.major_km, event.probability >= parameters.regional.believable_probability
    well_seen = len(event.stations) > 1 or pool.large[pool.station[found.rows]].any()
    if (vague := major_km > parameters.vague_km) and not (believable and well_seen):
        return replace(event, screened_by=f"The readings do not fix the place: it may be {major_km:.0f} km from here")
    return replace(event, grade="B" if vague or shortcomings(support_of(event), parameters.regional) else "A")


def _flags(
    events: Sequence[Event], masked: set[tuple[str, int]], logs: Sequence[StationLog]
) -> dict[tuple[str, int], str]:
    """A mask is lifted from the arrivals of an event that is plausible all the same."""
    flags, pairs = dict.fromkeys(masked, "masked"), colocated_pairs({log.place: log.aperture_km for log in logs})
    for event in events:
        if event.screened_by.startswith(MASKED):
            continue
        named = {(arrival.station, arrival.phase) for arrival in event.defining}
        for one in event.defining:
            flags.pop((one.station, one.index), None)
            seen_twice = any(large == one.station and (small, one.phase) in named for large, small in pairs)
            if seen_twice and one.detection.detector in ("beam", "imported"):
                flags[one.station, one.index] = "confirmed"
    return flags
