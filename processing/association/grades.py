"""How far an event can be believed."""

from processing.association.parameters import AssociationParameters
from processing.association.result import Event

# Place and time take three measurements, so it takes five to check them.
_FEWEST_MEASUREMENTS = 5


def grade(event: Event, parameters: AssociationParameters) -> tuple[str, str]:
    """The grade, and for C the reason."""
    if event.probability < parameters.plausible_probability:
        return "C", f"Probably a chance match of detections: {event.probability:.0%} likely to be an event"
    defining = event.defining
    directions = sum(
        arrival.detection.backazimuth_deg is not None and arrival.detection.slowness_s_per_km is not None
        for arrival in defining
    )
    checked = len(event.stations) >= 2 and len(defining) >= 3 and len(defining) + directions >= _FEWEST_MEASUREMENTS
    return "A" if checked and event.probability >= parameters.believable_probability else "B", ""
