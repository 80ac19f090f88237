"""Why an event has its grade, in plain words."""

from portal.events.models import Event, Origin
from portal.events.origins import ANALYST_STATUSES
from portal.reporting import counted
from processing.association.distant.parameters import TeleseismParameters
from processing.association.grades import Support, shortcomings
from processing.association.parameters import AssociationParameters


def why_graded(event: Event) -> list[str]:
    """Read the event through `with_evidence`."""
    origin, automatic = event.preferred_origin, event.automatic_origin
    assert origin is not None
    if not event.grade:
        return ["Only a reference bulletin has this event. The automatic processing did not declare it."]
    if automatic is None or automatic.secondary:
        vouched = ["An analyst vouches for this event."] * (origin.status == Origin.Status.REVIEWED)
        return [*vouched, "The automatic processing did not declare it."]
    reasons = [f"{event.screened_by.rstrip('.')}."] if event.screened_by else []
    if origin.status in ANALYST_STATUSES:
        return [*reasons, "The grade is that of the automatic origin. The analyst's decision overrules it."]
    if reasons or event.grade == Event.Grade.C:
        return reasons
    if automatic.method == Origin.Method.CORRELATION:
        if automatic.grade == event.grade:
            return _why_matched(automatic)
        automatic = event.arrivals_origin or automatic
    support = _support(event, automatic)
    if event.grade == Event.Grade.B:
        lacking = shortcomings(support, AssociationParameters()) if support.phases else []
        if (major_km := automatic.ellipse_major_km or 0.0) > TeleseismParameters.vague_km:
            lacking.insert(0, f"The readings hardly fix the place: it may be {major_km:.0f} km from here.")
        return lacking or ["Its readings fit one source, but do not check each other well enough for grade A."]
    stations = counted(len({station for station, _ in support.phases}), "station")
    directions = f", {support.directions} with a measured direction," if support.directions else ""
    return [
        f"{counted(len(support.phases), 'phase')} at {stations}{directions} fit one source.",
        "That is more than place and time need, so the readings check each other, and a chance match is unlikely.",
    ]


def _why_matched(origin: Origin) -> list[str]:
    stations = origin.station_matches.count()
    found = f"Its waveforms match those of master {origin.master_name} at {counted(stations, 'station')}"
    if origin.grade == Event.Grade.B:
        return [f"{found}, where no f-k check could confirm the direction."]
    return [f"{found}, which agree on the origin time." if stations > 1 else f"{found}, and pass the f-k check."]


def _support(event: Event, automatic: Origin) -> Support:
    defining = [arrival for arrival in event.arrivals.all() if arrival.defining]
    return Support(
        probability=1.0 if event.probability is None else event.probability,
        phases=[(arrival.detection.station.code, arrival.phase) for arrival in defining],
        directions=sum(one.backazimuth_deg is not None and one.slowness_s_per_km is not None for one in defining),
        azimuthal_gap_deg=automatic.azimuthal_gap_deg or 0.0,
    )
