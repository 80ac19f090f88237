"""Conditions on a place, for any model with `latitude` and `longitude`. `prefix` leads there, like "origin__"."""

import math

from django.db.models import F, Q
from django.db.models.functions import ATan2, Cos, Radians, Sin
from django.db.models.lookups import GreaterThanOrEqual

from processing.earth.geodesy import EARTH_RADIUS_KM, local_frames

# The tangent of a geocentric latitude over that of its geographic one.
_FLATTENED = float(local_frames(45, 0)[2, 2] / local_frames(45, 0)[2, 0])
_LATITUDE_SLACK_DEG = 0.4  # Twice the most by which the two latitudes differ.
_ROUNDING = 1e-15


def in_box(south: float | None, north: float | None, west: float | None, east: float | None, prefix: str = "") -> Q:
    """Edges are included, and None is open. With west above east, the box lies across the antimeridian."""
    limits = {f"{prefix}latitude__gte": south, f"{prefix}latitude__lte": north}
    band = Q(**{name: limit for name, limit in limits.items() if limit is not None})
    if west is None and east is None:
        return band
    west, east = -180 if west is None else west, 180 if east is None else east
    from_west, to_east = Q((f"{prefix}longitude__gte", west)), Q((f"{prefix}longitude__lte", east))
    between = from_west & to_east if west <= east else from_west | to_east
    if west == -180 or east == 180:  # These are one meridian.
        between |= Q((f"{prefix}longitude__in", (-180, 180)))
    return band & between


def in_circle(latitude: float, longitude: float, radius_km: float, prefix: str = "") -> Q:
    """By the distance of processing.earth.geodesy. A box around the circle spares most rows the trigonometry."""
    arc_rad = radius_km / EARTH_RADIUS_KM
    if arc_rad >= math.pi:
        return Q()
    ring, _, height = local_frames(latitude, 0)[2].tolist()
    geographic = Radians(F(f"{prefix}latitude"))
    geocentric = ATan2(_FLATTENED * Sin(geographic), Cos(geographic))
    cosine = height * Sin(geocentric) + ring * Cos(geocentric) * Cos(Radians(F(f"{prefix}longitude") - longitude))

    reach_deg, west, east = math.degrees(arc_rad) + _LATITUDE_SLACK_DEG, None, None
    if abs(latitude) + reach_deg < 90:
        turn_deg = math.degrees(math.asin(math.sin(arc_rad) / ring)) + 1e-4
        west, east = ((longitude + side * turn_deg + 180) % 360 - 180 for side in (-1, 1))
    box = in_box(latitude - reach_deg, latitude + reach_deg, west, east, prefix)
    return box & Q(GreaterThanOrEqual(cosine, math.cos(arc_rad) - _ROUNDING))
