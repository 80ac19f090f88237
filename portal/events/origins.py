"""Which of an event's origins is preferred, and when two origins are one event."""

from collections.abc import Sequence

from portal.detections.locking import lock_bulletin
from portal.events.models import Event, Origin, Site
from portal.events.sites import nearest_site
from processing.earth.geodesy import distance_and_azimuth
from processing.earth.regions import region_name
from processing.source.location import Location
from processing.source.observations import Hypocentre
from processing.times import to_datetime

ANALYST_STATUSES = (Origin.Status.REVIEWED, Origin.Status.REJECTED)

# Two origins of one event differ by this much beyond their stated uncertainties, and never by more than the second.
_SLACK_S, _FARTHEST_S = 5.0, 30.0
_SLACK_KM, _FARTHEST_KM = 20.0, 300.0


def lock_events() -> None:
    """Wait for other transactions that change events, or the detections that they hold."""
    lock_bulletin(shared=False)


def choose_preferred_origin(
    event: Event, sites: Sequence[Site] | None = None, origins: Sequence[Origin] | None = None
) -> None:
    """Call this after any change to an event's origins. It saves the event, or deletes one that has none left.

    An event with a match gets the better of that grade and the association's. A caller that has all the sites, or
    all the event's origins, may hand them over.
    """
    origins = list(Origin.objects.filter(event=event)) if origins is None else origins
    if not origins:
        event.delete()
        return
    event.preferred_origin = preferred = min(origins, key=_precedence)
    if any(one.method == Origin.Method.CORRELATION and not one.secondary for one in origins):
        verdicts = [(one.grade, one.screened_by) for one in origins if one.grade and not one.secondary]
        event.grade, event.screened_by = min(verdicts, default=(event.grade, event.screened_by))
    event.site, event.site_distance_km = nearest_site(preferred, list(Site.objects.all()) if sites is None else sites)
    event.save()


def disagreement(one: Origin, other: Origin) -> float:
    """How far apart two origins are in time or place. Up to 1, they agree within their uncertainties."""
    allowed_s = _SLACK_S + 2 * ((one.time_uncertainty_s or 0) + (other.time_uncertainty_s or 0))
    in_time = abs((one.time - other.time).total_seconds()) / min(allowed_s, _FARTHEST_S)
    if in_time > 1:
        return in_time
    allowed_km = _SLACK_KM + (one.ellipse_major_km or 0) + (other.ellipse_major_km or 0)
    distance_km, _ = distance_and_azimuth(one.latitude, one.longitude, other.latitude, other.longitude)
    return max(in_time, float(distance_km) / min(allowed_km, _FARTHEST_KM))


def located_origin(location: Location, method: str) -> Origin:
    """An automatic origin, not yet saved and of no event."""
    return Origin(
        method=method,
        time=to_datetime(location.time_s),
        time_uncertainty_s=location.time_uncertainty_s,
        latitude=location.latitude,
        longitude=location.longitude,
        depth_km=location.depth_km,
        depth_uncertainty_km=location.depth_uncertainty_km,
        depth_fixed=location.depth_fixed,
        region=region_name(location.latitude, location.longitude),
        earth_model=location.earth_model,
        ellipse_major_km=location.ellipse.major_km,
        ellipse_minor_km=location.ellipse.minor_km,
        ellipse_azimuth_deg=location.ellipse.azimuth_deg,
        azimuthal_gap_deg=location.azimuthal_gap_deg,
        rms_s=location.rms_s,
    )


def hypocentre_of(origin: Origin, usual_depth_km: float) -> Hypocentre:
    """An unknown depth is taken to be the usual one."""
    depth_km = usual_depth_km if origin.depth_km is None else origin.depth_km
    return Hypocentre(
        time_s=origin.time.timestamp(), latitude=origin.latitude, longitude=origin.longitude, depth_km=depth_km
    )


def _precedence(origin: Origin) -> tuple[int, int]:
    """The analyst's latest word comes first. Among other equals, the first to be stored keeps its place."""
    if origin.secondary:
        return 9, origin.pk
    if origin.status in ANALYST_STATUSES:
        return 0, -origin.pk
    ranks = [
        origin.ground_truth,
        origin.method == Origin.Method.CORRELATION,
        origin.status == Origin.Status.REFERENCE,
        origin.method == Origin.Method.NETWORK,
        True,
    ]
    return 1 + ranks.index(True), origin.pk
