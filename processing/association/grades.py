"""How far an event can be believed."""

from processing.association.parameters import AssociationParameters
from processing.association.result import Event

# Place and time take three measurements, so it takes five to check them.
_FEWEST_MEASUREMENTS = 5
# An epicentre says nothing if its ellipse reaches this far, plus this share of the way to the nearest station.
_VAGUE_KM, _VAGUE_SHARE = 40.0, 0.5
# Seen from one side only, the times of a near source's P also fit the S of a far one. A slowness tells them apart,
# and so do P and S at most stations.
_ONE_SIDED_GAP_DEG = 300.0


def grade(event: Event, parameters: AssociationParameters) -> tuple[str, str]:
    """The grade, and for C the reason."""
    if event.probability < parameters.plausible_probability:
        return "C", f"Probably a chance match of detections: {event.probability:.0%} likely to be an event"
    defining, major_km = event.defining, event.location.ellipse.major_km
    if major_km > _VAGUE_KM + _VAGUE_SHARE * min(arrival.residuals.distance_km for arrival in defining):
        return "C", f"The readings do not fix the place: it may be {major_km:.0f} km from here"
    directions = sum(
        arrival.detection.backazimuth_deg is not None and arrival.detection.slowness_s_per_km is not None
        for arrival in defining
    )
    checked = len(event.stations) >= 2 and len(defining) >= 3 and len(defining) + directions >= _FEWEST_MEASUREMENTS
    checked &= directions > 0 or event.location.azimuthal_gap_deg <= _ONE_SIDED_GAP_DEG or _mostly_paired(event)
    return "A" if checked and event.probability >= parameters.believable_probability else "B", ""


def _mostly_paired(event: Event) -> bool:
    with_p = {arrival.station for arrival in event.defining if arrival.phase.startswith("P")}
    with_s = {arrival.station for arrival in event.defining if not arrival.phase.startswith("P")}
    return 2 * len(with_p & with_s) >= len(with_p | with_s)
