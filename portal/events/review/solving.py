"""Checking and locating a proposal. Nothing is stored."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from portal.detections.models import ANALYST_DETECTOR, CORRELATION_DETECTOR, Detection
from portal.events.inputs import Setup
from portal.events.models import MATCH_PHASE, Arrival, Event, Origin
from portal.events.models.events import EVENT_TYPES
from portal.events.origins import located_origin
from portal.events.predicting import place_of, prediction_at
from portal.events.review.proposals import Proposal, Reading
from portal.spelling import clock
from processing.association.distant.parameters import SLOWEST_FIRST_S_PER_KM
from processing.association.result import CODA_PHASES, TELESEISMIC_PHASES
from processing.earth.geodesy import distance_and_azimuth
from processing.earth.travel_times import PHASES
from processing.errors import ParameterError
from processing.source.location import Location, Pick, azimuthal_gap_deg
from processing.source.locator import locate
from processing.source.predictions import Prediction

FARTHEST_MOVE_S = 60.0
LOCATING_PHASES = tuple(name for name in dict.fromkeys((*PHASES, *TELESEISMIC_PHASES)) if name not in CODA_PHASES)
_LONGEST_EVENT_S = 3 * 3600.0  # Surface waves from the antipode.
_PHASE_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]{0,7}")
_HYPOCENTRE = (
    "time", "time_uncertainty_s", "latitude", "longitude", "depth_km", "depth_uncertainty_km", "depth_fixed", "region",
    "earth_model", "ellipse_major_km", "ellipse_minor_km", "ellipse_azimuth_deg", "azimuthal_gap_deg", "rms_s",
)  # fmt: skip
_SUSPECT_S = 1.0  # Beyond what a phase may be off and still get its name.


@dataclass(frozen=True, kw_only=True)
class Solution:
    """Rows that are not saved. `arrivals` follow the order of the readings, and a new pick's detection has no id."""

    origin: Origin
    arrivals: list[Arrival]
    warnings: list[str]


def solve(proposal: Proposal, event: Event | None, setup: Setup) -> tuple[Solution, Solution | None]:
    """The event, and the one that is split off from it."""
    if proposal.event_type not in ("", *EVENT_TYPES):
        raise ParameterError(f"{proposal.event_type!r} is no event type. Use one of: {', '.join(EVENT_TYPES)}.")
    arrivals = arrivals_of([*proposal.readings, *proposal.split_off], setup)
    kept, parted = arrivals[: len(proposal.readings)], arrivals[len(proposal.readings) :]
    for part in kept, parted:
        _drop_distant_from_regional(part)
    if proposal.held_origin is None:
        origin = _located(kept, proposal.depth_km, event.preferred_origin if event else None, setup)
    else:
        origin = _held(proposal.held_origin, event, list(proposal.merged))
    origin.event_type = proposal.event_type
    try:
        other = _with_residuals(_located(parted, None, None, setup), parted, setup) if parted else None
    except ParameterError as error:
        raise ParameterError(f"The part to split off: {error}") from None
    return _with_residuals(origin, kept, setup), other


def arrivals_of(readings: Sequence[Reading], setup: Setup) -> list[Arrival]:
    """Unsaved arrivals, without residuals."""
    keys = [reading.detection for reading in readings if reading.detection is not None]
    if twice := [key for key, count in Counter(keys).items() if count > 1]:
        raise ParameterError(f"Detection {twice[0]} is given twice. A detection is one phase of one event.")
    detections = Detection.objects.select_related("station").in_bulk(keys)
    arrivals = [_arrival(reading, _detection(reading, detections, setup)) for reading in readings]
    times_s = [arrival.time.timestamp() for arrival in arrivals]
    if times_s and max(times_s) - min(times_s) > _LONGEST_EVENT_S:
        raise ParameterError("The readings lie more than three hours apart, so they cannot be one event.")
    return arrivals


def analyst_copy(origin: Origin) -> Origin:
    return Origin(method=Origin.Method.ANALYST, **{name: getattr(origin, name) for name in _HYPOCENTRE})


def _detection(reading: Reading, detections: dict[int, Detection], setup: Setup) -> Detection:
    if reading.detection is not None:
        if reading.detection not in detections:
            raise ParameterError(f"There is no detection {reading.detection}. Processing may have withdrawn it.")
        return detections[reading.detection]
    station = next((one.row for one in setup.stations if one.row.code == reading.station), None)
    if station is None or reading.time is None:
        raise ParameterError(f"The {reading.phase} needs a detection, or else a known station and a time.")
    return Detection(station=station, time=reading.time, detector=ANALYST_DETECTOR)


def _arrival(reading: Reading, detection: Detection) -> Arrival:
    name = f"{detection.station.code} {reading.phase}"
    if not _PHASE_NAME.fullmatch(reading.phase):
        raise ParameterError(f"{reading.phase!r} is no phase name. Use one like Pn, Lg or PcP, or Px or Sx for coda.")
    if (detection.detector == CORRELATION_DETECTOR) != (reading.phase == MATCH_PHASE):
        raise ParameterError(
            f"{name}: a match with a master is no onset. It has the name {MATCH_PHASE}, and nothing else can. "
            "Make a new pick for a phase."
        )
    if reading.time and abs((reading.time - detection.time).total_seconds()) > FARTHEST_MOVE_S:
        raise ParameterError(
            f"{name} is over {FARTHEST_MOVE_S:.0f} s from its detection at {clock(detection.time, 1)}. "
            "Remove it and make a new pick."
        )
    return Arrival(
        detection=detection,
        phase=reading.phase,
        defining=reading.defining and reading.phase in LOCATING_PHASES,
        direction_defining=reading.direction_defining,
        coda=reading.phase in CODA_PHASES,
        pick_time=None if reading.time == detection.time else reading.time,
        **{f"pick_{field}": value for field, value in (asdict(reading.direction) if reading.direction else {}).items()},
    )


def _drop_distant_from_regional(arrivals: Sequence[Arrival]) -> None:
    """A regional event is located in its region's model, which has no core and no depth phases."""
    if any(one.defining and one.phase not in TELESEISMIC_PHASES for one in arrivals):
        for arrival in arrivals:
            arrival.defining &= arrival.phase in PHASES


def _located(arrivals: Sequence[Arrival], depth_km: float | None, before: Origin | None, setup: Setup) -> Origin:
    picks = [_pick(arrival) for arrival in arrivals if arrival.defining]
    for (code, phase), count in Counter((pick.place.code, pick.phase) for pick in picks).items():
        if count > 1:
            raise ParameterError(f"{code} has {count} defining {phase}. Rename one, or do not use it.")
    if _is_teleseism(picks, before, setup):
        apertures_km = {one.place.code: one.aperture_km for one in setup.stations}
        from processing.source.distant_locator import locate_teleseism  # It loads SciPy.

        location = locate_teleseism(picks, apertures_km=apertures_km, corrections=setup.corrections, depth_km=depth_km)
    else:
        location = _regional_location(picks, depth_km, before, setup)
    if not math.isfinite(location.latitude + location.time_s + location.ellipse.major_km + location.ellipse.minor_km):
        raise ParameterError("These readings do not fix a place. Check the phase names, or add readings.")
    origin = located_origin(location, Origin.Method.ANALYST)
    origin.held = "" if depth_km is None else Origin.Held.DEPTH
    return origin


def _is_teleseism(picks: Sequence[Pick], before: Origin | None, setup: Setup) -> bool:
    """Plain P and S can be either. They are distant if a P is fast, or if the event was far from all its stations."""
    names = {pick.phase for pick in picks}
    if not names or not names <= set(TELESEISMIC_PHASES):
        return False
    slownesses = [pick.detection.slowness_s_per_km for pick in picks if pick.phase == "P"]
    if not names <= set(PHASES) or any(one is not None and one <= SLOWEST_FIRST_S_PER_KM for one in slownesses):
        return True
    return before is not None and all(
        distance_and_azimuth(before.latitude, before.longitude, pick.place.latitude, pick.place.longitude)[0]
        > setup.parameters.max_distance_km
        for pick in picks
    )


def _regional_location(picks: Sequence[Pick], depth_km: float | None, before: Origin | None, setup: Setup) -> Location:
    stations = {pick.place.code for pick in picks}
    directed = {pick.place.code for pick in picks if pick.detection.backazimuth_deg is not None}
    if len(picks) < 2 or (len(stations) < 3 and not directed):
        raise ParameterError(
            "Too few readings to locate an event. It needs two phases and a back-azimuth, or three stations."
        )
    return locate(
        picks,
        regions=setup.regions,
        corrections=setup.corrections,
        uncertainties=setup.parameters.uncertainties,
        hint=(before.latitude, before.longitude) if before else None,
        depth_km=depth_km,
    )


def _pick(arrival: Arrival) -> Pick:
    measured = arrival.measurements()
    if not arrival.direction_defining:
        measured = replace(measured, backazimuth_deg=None, slowness_s_per_km=None)
    return Pick(place=place_of(arrival), phase=arrival.phase, detection=measured)


def _held(origin_id: int, event: Event | None, merged: Sequence[int]) -> Origin:
    source = Origin.objects.filter(pk=origin_id, event__in=[*merged, *([event.pk] if event else [])]).first()
    if source is None:
        raise ParameterError(f"Origin {origin_id} is not one of this event's, so it cannot be kept.")
    origin = analyst_copy(source)
    origin.held, origin.rms_s, origin.azimuthal_gap_deg = Origin.Held.HYPOCENTRE, None, None
    return origin


def _with_residuals(origin: Origin, arrivals: list[Arrival], setup: Setup) -> Solution:
    predictions = {place: prediction_at(origin, place, setup) for place in set(map(place_of, arrivals))}
    warnings = []
    for arrival in arrivals:
        prediction = predictions[place_of(arrival)]
        residuals = prediction.residuals(arrival.phase, arrival.measurements())
        arrival.distance_km, arrival.azimuth_deg = residuals.distance_km, residuals.azimuth_deg
        arrival.time_residual_s, arrival.backazimuth_residual_deg = residuals.time_s, residuals.backazimuth_deg
        arrival.slowness_residual_s_per_km = residuals.slowness_s_per_km
        warnings += _doubts(arrival, prediction) if arrival.defining else []
    if defining := [arrival for arrival in arrivals if arrival.defining]:
        origin.rms_s = math.sqrt(sum((one.time_residual_s or 0.0) ** 2 for one in defining) / len(defining))
        origin.azimuthal_gap_deg = azimuthal_gap_deg([one.azimuth_deg or 0.0 for one in defining])
    return Solution(origin=origin, arrivals=arrivals, warnings=warnings)


def _doubts(arrival: Arrival, prediction: Prediction) -> list[str]:
    name, residual_s = f"{prediction.place.code} {arrival.phase}", arrival.time_residual_s or 0.0
    if arrival.phase not in prediction.existing:
        return [f"{name}: the Earth model has no such phase at {arrival.distance_km:.0f} km from this depth."]
    if abs(residual_s) > _SUSPECT_S + prediction.tolerance_s(arrival.phase):
        return [f"{name} is {abs(residual_s):.1f} s {'late' if residual_s > 0 else 'early'}. Is it another phase?"]
    return []
