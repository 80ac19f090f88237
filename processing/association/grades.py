"""How far an event can be believed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from processing.association.parameters import AssociationParameters
from processing.association.result import Event

# Place and time take three measurements, so it takes five to check them.
_FEWEST_MEASUREMENTS = 5
# An epicentre says nothing if its ellipse reaches this far, plus this share of the way to the nearest station.
_VAGUE_KM, _VAGUE_SHARE = 40.0, 0.5
# Seen from one side only, the times of a near source's P also fit the S of a far one. A slowness tells them apart,
# and so do P and S at most stations.
_ONE_SIDED_GAP_DEG = 300.0


@dataclass(frozen=True, kw_only=True)
class Support:
    """`phases` has the station and the name of each defining arrival. `directions` counts those with a slowness."""

    probability: float
    phases: Sequence[tuple[str, str]]
    directions: int
    azimuthal_gap_deg: float


def probability_of(log_odds: float) -> float:
    return 1 / (1 + math.exp(-max(log_odds, -500.0)))


def grade(event: Event, parameters: AssociationParameters) -> tuple[str, str]:
    """The grade, and for C the reason."""
    if event.probability < parameters.plausible_probability:
        return "C", f"Probably a chance match of detections: {event.probability:.0%} likely to be an event"
    defining, major_km = event.defining, event.location.ellipse.major_km
    if major_km > _VAGUE_KM + _VAGUE_SHARE * min(arrival.residuals.distance_km for arrival in defining):
        return "C", f"The readings do not fix the place: it may be {major_km:.0f} km from here"
    return "B" if shortcomings(support_of(event), parameters) else "A", ""


def support_of(event: Event) -> Support:
    return Support(
        probability=event.probability,
        phases=[(arrival.station, arrival.phase) for arrival in event.defining],
        directions=sum(
            arrival.detection.backazimuth_deg is not None and arrival.detection.slowness_s_per_km is not None
            for arrival in event.defining
        ),
        azimuthal_gap_deg=event.location.azimuthal_gap_deg,
    )


def shortcomings(support: Support, parameters: AssociationParameters) -> list[str]:
    """What keeps an event from grade A, in plain words."""
    phases, found = support.phases, []
    if len({station for station, _ in phases}) < 2:
        found.append("Only one station saw it, so nothing checks the direction that this station measured.")
    if len(phases) < 3:
        found.append("It has only two phases, which nearly always fit some source.")
    elif len(phases) + support.directions < _FEWEST_MEASUREMENTS:
        found.append("Place and time take three measurements, and too few are left over to check them.")
    if not (support.directions or support.azimuthal_gap_deg <= _ONE_SIDED_GAP_DEG or _mostly_paired(phases)):
        found.append("All stations lie on one side and none measured a slowness, so a farther source may fit as well.")
    if support.probability < parameters.believable_probability:
        found.append(f"It is only {support.probability:.0%} likely that its detections are one event and not chance.")
    return found


def _mostly_paired(phases: Sequence[tuple[str, str]]) -> bool:
    with_p = {station for station, phase in phases if phase.startswith("P")}
    with_s = {station for station, phase in phases if not phase.startswith("P")}
    return 2 * len(with_p & with_s) >= len(with_p | with_s)
