"""Proposing phase names for detections that join an event."""

from collections.abc import Sequence
from dataclasses import replace

from portal.detections.models import CORRELATION_DETECTOR, Detection
from portal.events.inputs import Setup
from portal.events.models import MATCH_PHASE, Arrival, Origin
from portal.events.predicting import place_of, prediction_at
from portal.events.review.proposals import Reading, reading_of
from processing.association.event_boxes import LR
from processing.association.result import CODA_PHASES
from processing.attributes.phase_class import PhaseClass, PhaseLimits, classify_slowness

_NAMES_IN_TURN = {
    PhaseClass.REGIONAL_P: ("Pn", "Pg", "Px"),
    PhaseClass.REGIONAL_S: ("Sn", "Lg", "Sx"),
    PhaseClass.RG: ("Rg", "Sx"),
    PhaseClass.TELESEISMIC_P: ("P", "Px"),
    PhaseClass.TELESEISMIC_S: ("S", "Sx"),
}
_SLOWEST_SN_S_PER_KM = 0.24


def named_by_origin(
    joining: Sequence[Arrival], present: Sequence[Reading], origin: Origin, setup: Setup
) -> list[Reading]:
    """Each gets the predicted phase that it fits, if its station lacks that phase, and is otherwise coda."""
    readings = list(present)
    for arrival in sorted(joining, key=lambda one: one.time):
        place = place_of(arrival)
        taken = {one.phase for one in readings if one.station == place.code and one.defining}
        taken |= {"Sg", "Lg"} if taken & {"Sg", "Lg"} else set()
        readings.append(
            _named(arrival, prediction_at(origin, place, setup).likeliest_phase(arrival.measurements(), taken))
        )
    return readings[len(present) :]


def named_by_class(joining: Sequence[Arrival], present: Sequence[Reading]) -> list[Reading]:
    """A first guess where there is no origin yet, from each detection's class and its turn at its station."""
    readings = list(present)
    for arrival in sorted(joining, key=lambda one: one.time):
        code, slowness = arrival.detection.station.code, arrival.slowness_s_per_km
        taken = {one.phase for one in readings if one.station == code and one.phase not in CODA_PHASES}
        kind = _class_of(arrival.detection) or (PhaseClass.REGIONAL_S if taken else PhaseClass.REGIONAL_P)
        taken |= {"Sn"} if "Lg" in taken or (slowness or 0) > _SLOWEST_SN_S_PER_KM else set()
        readings.append(_named(arrival, next(name for name in _NAMES_IN_TURN[kind] if name not in taken)))
    return readings[len(present) :]


def _class_of(detection: Detection) -> PhaseClass | None:
    kind = PhaseClass(detection.phase_class) if detection.phase_class else None
    if kind is None and detection.slowness_s_per_km is not None:
        kind = classify_slowness(detection.slowness_s_per_km, PhaseLimits())
    return kind if kind in _NAMES_IN_TURN else None


def _named(arrival: Arrival, phase: str) -> Reading:
    """The direction of a detection that was classed as noise is that of the noise. A Rayleigh wave stays one."""
    if arrival.phase == LR or arrival.detection.phase_class == PhaseClass.LR:
        return replace(reading_of(arrival), phase=LR, defining=False, direction_defining=False)
    if arrival.detection.detector == CORRELATION_DETECTOR:
        return replace(reading_of(arrival), phase=MATCH_PHASE, defining=False, direction_defining=False)
    trusted = arrival.remeasured or arrival.detection.phase_class != PhaseClass.NOISE
    used = arrival.direction_defining and trusted
    return replace(reading_of(arrival), phase=phase, defining=phase not in CODA_PHASES, direction_defining=used)
