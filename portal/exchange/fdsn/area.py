"""The box and the ring of a query. A place must lie in both."""

import math
from dataclasses import dataclass
from typing import Self

from django.db.models import F, Q
from django.db.models.functions import Cos, Radians, Sin
from django.db.models.lookups import Range

from portal.exchange.fdsn.parameters import number
from portal.exchange.fdsn.queries import Query

AREA = (
    number("minlatitude", "The southern edge of a box, in degrees.", -90, 90, "minlat", "-90"),
    number("maxlatitude", "Its northern edge.", -90, 90, "maxlat", "90"),
    number("minlongitude", "Its western edge. From 175 to -175 crosses the antimeridian.", -360, 360, "minlon", "-180"),
    number("maxlongitude", "Its eastern edge.", -360, 360, "maxlon", "180"),
    number("latitude", "Of the centre of a ring.", -90, 90, "lat", "0"),
    number("longitude", "Of the centre of a ring.", -360, 360, "lon", "0"),
    number("minradius", "The ring's inner radius, in degrees on a sphere.", 0, 180, default="0"),
    number("maxradius", "Its outer radius.", 0, 180, default="180"),
)

# Edges belong to the area, whatever the rounding.
_SLACK_DEG = 1e-9
_SLACK_COSINE = 1e-15


@dataclass(frozen=True, kw_only=True)
class Area:
    """`cosines` bound the cosine of the angle from the centre."""

    latitudes: tuple[float, float]
    longitudes: list[tuple[float, float]]
    centre_rad: tuple[float, float]
    cosines: tuple[float, float]

    @classmethod
    def of(cls, query: Query) -> Self:
        west, east = query["minlongitude"], query["maxlongitude"]
        width = east - west if east >= west else (east - west) % 360
        wests = (west + 360 * turns for turns in range(-2, 3))
        outer, inner = (math.cos(math.radians(query[name])) for name in ("maxradius", "minradius"))
        return cls(
            latitudes=(query["minlatitude"], query["maxlatitude"]),
            longitudes=[(at - _SLACK_DEG, at + width + _SLACK_DEG) for at in wests if -180 - width <= at <= 180],
            centre_rad=(math.radians(query["latitude"]), math.radians(query["longitude"])),
            cosines=(outer - _SLACK_COSINE, inner + _SLACK_COSINE),
        )

    def contains(self, latitude: float, longitude: float) -> bool:
        (north0, east0), north, east = self.centre_rad, math.radians(latitude), math.radians(longitude)
        cosine = math.sin(north) * math.sin(north0) + math.cos(north) * math.cos(north0) * math.cos(east - east0)
        return (
            self.latitudes[0] <= latitude <= self.latitudes[1]
            and any(low <= longitude <= high for low, high in self.longitudes)
            and self.cosines[0] <= cosine <= self.cosines[1]
        )

    def condition(self, latitude: str, longitude: str) -> Q:
        """The same for rows, given the names of their fields."""
        between = Q(*((f"{longitude}__range", edges) for edges in self.longitudes), _connector=Q.OR)
        box = Q((f"{latitude}__range", self.latitudes)) & between
        if self.cosines[0] < -1 and self.cosines[1] > 1:
            return box
        (north0, east0), north, east = self.centre_rad, Radians(F(latitude)), Radians(F(longitude))
        cosine = Sin(north) * math.sin(north0) + Cos(north) * math.cos(north0) * Cos(east - east0)
        return box & Q(Range(cosine, self.cosines))
