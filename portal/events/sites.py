"""Labelling events with the site of interest that they are near."""

import math
from collections.abc import Sequence
from typing import Any

from django.db.models import Q

from portal.events.models import Event, Origin, Site
from processing.earth.geodesy import KM_PER_DEG, distance_and_azimuth

# An ellipse counts only up to this size: a vaguely located event is not near everything.
_LONGEST_AXIS_KM = 75.0


def nearest_site(origin: Origin, sites: Sequence[Site]) -> tuple[Site | None, float | None]:
    """The nearest of the sites that lie inside the origin's ellipse, once that is widened by the site's radius."""
    near = []
    for site in sites:
        distance_km, azimuth_deg = distance_and_azimuth(
            origin.latitude, origin.longitude, site.latitude, site.longitude
        )
        turn_rad = math.radians(azimuth_deg - (origin.ellipse_azimuth_deg or 0))
        along_km, across_km = (
            min(axis_km or 0, _LONGEST_AXIS_KM) + site.radius_km + 1e-6
            for axis_km in (origin.ellipse_major_km, origin.ellipse_minor_km)
        )
        if distance_km * math.hypot(math.cos(turn_rad) / along_km, math.sin(turn_rad) / across_km) <= 1:
            near.append((site, float(distance_km)))
    return min(near, key=lambda pair: pair[1], default=(None, None))


def relabel_events(instance: Site, raw: bool = False, **_: Any) -> None:
    """Label again the events that a site's change or removal may concern."""
    if raw:
        return
    reach_deg = 1.02 * (instance.radius_km + _LONGEST_AXIS_KM) / KM_PER_DEG
    around = Q(preferred_origin__latitude__range=(instance.latitude - reach_deg, instance.latitude + reach_deg))
    labelled = Q(site_id=instance.pk) | Q(site=None, site_distance_km__isnull=False)
    sites, changed = list(Site.objects.all()), []
    for event in Event.objects.filter(around | labelled).select_related("preferred_origin").iterator():
        site, distance_km = nearest_site(event.preferred_origin, sites) if event.preferred_origin else (None, None)
        if (site.pk if site else None, distance_km) != (event.site_id, event.site_distance_km):
            event.site, event.site_distance_km = site, distance_km
            changed.append(event)
    Event.objects.bulk_update(changed, ["site", "site_distance_km"], batch_size=500)
