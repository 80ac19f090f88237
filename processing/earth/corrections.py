"""What is known of the real Earth beyond its model."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.earth.geodesy import KM_PER_DEG, distance_and_azimuth
from processing.earth.models import EarthModel
from processing.earth.regions import ModelRegion, region_index
from processing.earth.travel_times import phase_index, travel_time_table
from processing.errors import ParameterError

# A path correction holds in full this far beyond its cluster, and has faded to nothing at the second distance.
_FULL_KM, _NONE_KM = 25.0, 100.0


class Corrections:
    """Corrects nothing. A subclass gives the associator and the locator what it knows of each path and station."""

    def travel_time_s(self, station: str, phase: str, latitude: float, longitude: float) -> float:
        """What to add to the model's travel time from a source at this place."""
        return 0.0

    def slowness_vector(self, station: str, backazimuth_deg: float, slowness_s_per_km: float) -> tuple[float, float]:
        """The back-azimuth and slowness that the station would have measured on an Earth like the model."""
        return backazimuth_deg, slowness_s_per_km


class SlownessCorrector(Protocol):
    def corrected(self, backazimuth_deg: float, slowness_s_per_km: float) -> tuple[float, float]: ...


@dataclass(frozen=True, kw_only=True)
class SlownessBin:
    """What an array measures too much, for measurements from the lower limits up to but not including the upper."""

    low_s_per_deg: float
    high_s_per_deg: float
    low_deg: float
    high_deg: float
    slowness_s_per_deg: float
    backazimuth_deg: float


@dataclass(frozen=True, kw_only=True)
class SlownessTable:
    """An array's slowness-azimuth station corrections (SASC).

    They apply in the order of the IDC's location library: the bin's values are subtracted, the (east, north)
    slowness vector is multiplied by `matrix`, and then the default vector is subtracted.
    """

    bins: tuple[SlownessBin, ...] = ()
    east_s_per_deg: float = 0.0
    north_s_per_deg: float = 0.0
    matrix: tuple[float, ...] = (1.0, 0.0, 0.0, 1.0)

    def corrected(self, backazimuth_deg: float, slowness_s_per_km: float) -> tuple[float, float]:
        backazimuth_deg, slowness = backazimuth_deg % 360, slowness_s_per_km * KM_PER_DEG
        for one in self.bins:
            if one.low_s_per_deg <= slowness < one.high_s_per_deg and one.low_deg <= backazimuth_deg < one.high_deg:
                backazimuth_deg, slowness = backazimuth_deg - one.backazimuth_deg, slowness - one.slowness_s_per_deg
                break
        x, y = slowness * math.sin(math.radians(backazimuth_deg)), slowness * math.cos(math.radians(backazimuth_deg))
        east = self.matrix[0] * x + self.matrix[1] * y - self.east_s_per_deg
        north = self.matrix[2] * x + self.matrix[3] * y - self.north_s_per_deg
        return math.degrees(math.atan2(east, north)) % 360 % 360, math.hypot(east, north) / KM_PER_DEG


@dataclass(frozen=True, kw_only=True)
class PathCorrection:
    """The median time residual of one phase at one station, for the `events` of a cluster."""

    station: str
    phase: str
    latitude: float
    longitude: float
    radius_km: float
    correction_s: float
    spread_s: float
    events: int


class CorrectionSurface:
    """Travel-time corrections at scattered source positions around a station: linear between them, and 0 outside.

    They are laid out by distance and azimuth from the station, so a pole or the antimeridian is no special place.
    """

    def __init__(self, latitude: float, longitude: float, nodes: ArrayLike) -> None:
        """`nodes` has a row of latitude, longitude and correction in s for each position."""
        self._station, self._nodes = (latitude, longitude), np.asarray(nodes, float)

    def correction_s(self, latitude: float, longitude: float) -> float:
        return float(self._interpolator(_plane_point_km(*self._station, latitude, longitude)))

    def check(self) -> None:
        self._interpolator  # noqa: B018

    def rebased(self, model: EarthModel, phase: str, regions: Sequence[ModelRegion]) -> "CorrectionSurface":
        """These corrections are relative to `model`. Give the same times relative to the model of each region."""
        latitudes, longitudes, corrections_s = self._nodes.T.copy()
        distances_km, _ = distance_and_azimuth(*self._station, latitudes, longitudes)
        homes = region_index(regions, latitudes, longitudes)
        for number in np.unique(homes):
            inside, region = homes == number, regions[number]
            theirs_s, ours_s = (
                travel_time_table(one, region.depth_km).look_up(phase_index(phase), distances_km[inside])[0]
                for one in (model, region.model)
            )
            corrections_s[inside] += theirs_s - ours_s
        return CorrectionSurface(*self._station, np.column_stack([latitudes, longitudes, corrections_s]))

    @cached_property
    def _interpolator(self) -> Any:
        from scipy.interpolate import LinearNDInterpolator
        from scipy.spatial import QhullError

        latitudes, longitudes, corrections_s = self._nodes.T
        try:
            return LinearNDInterpolator(_plane_km(*self._station, latitudes, longitudes), corrections_s, fill_value=0.0)
        except QhullError:
            raise ParameterError("Its positions span no area. Give three or more that are not on one line.") from None


class NetworkCorrections(Corrections):
    """Around a cluster, what its events have shown takes the place of the grid. Each phase has its own corrections."""

    def __init__(
        self,
        *,
        slowness_tables: Mapping[str, SlownessCorrector] | None = None,
        surfaces: Mapping[tuple[str, str], CorrectionSurface] | None = None,
        paths: Iterable[PathCorrection] = (),
    ) -> None:
        """Tables are listed by station, and surfaces by station and phase."""
        self._tables, self._surfaces = slowness_tables or {}, surfaces or {}
        clusters = defaultdict(list)
        for path in paths:
            clusters[path.latitude, path.longitude, path.radius_km].append(path)
        self._clusters, self._circles = list(clusters.values()), np.reshape(list(clusters), (-1, 3)).T
        # A locator asks for all phases at one trial position before it moves on.
        self._weighted_paths = lru_cache(maxsize=8)(self._weigh_paths)

    def travel_time_s(self, station: str, phase: str, latitude: float, longitude: float) -> float:
        weight, weighted_s = self._weighted_paths(latitude, longitude).get((station, phase), (0.0, 0.0))
        if weight >= 1:
            return weighted_s / weight
        surface = self._surfaces.get((station, phase))
        return weighted_s + (1 - weight) * (surface.correction_s(latitude, longitude) if surface else 0.0)

    def slowness_vector(self, station: str, backazimuth_deg: float, slowness_s_per_km: float) -> tuple[float, float]:
        table = self._tables.get(station)
        return table.corrected(backazimuth_deg, slowness_s_per_km) if table else (backazimuth_deg, slowness_s_per_km)

    def _weigh_paths(self, latitude: float, longitude: float) -> dict[tuple[str, str], tuple[float, float]]:
        """For each station and phase, the sum of the weights of its corrections here, and their weighted sum."""
        sums: dict[tuple[str, str], tuple[float, float]] = {}
        if not self._clusters:
            return sums
        beyond_km = distance_and_azimuth(latitude, longitude, *self._circles[:2])[0] - self._circles[2]
        weights = np.minimum((_NONE_KM - beyond_km) / (_NONE_KM - _FULL_KM), 1.0)
        for number in np.flatnonzero(weights > 0):
            for path in self._clusters[number]:
                weight, weighted_s = sums.get((path.station, path.phase), (0.0, 0.0))
                here = float(weights[number])
                sums[path.station, path.phase] = weight + here, weighted_s + here * path.correction_s
        return sums


def _plane_km(centre_latitude: float, centre_longitude: float, latitude: ArrayLike, longitude: ArrayLike) -> NDArray:
    distance_km, azimuth_deg = distance_and_azimuth(centre_latitude, centre_longitude, latitude, longitude)
    angle_rad = np.radians(azimuth_deg)
    return np.stack([distance_km * np.sin(angle_rad), distance_km * np.cos(angle_rad)], axis=-1)


@lru_cache(maxsize=256)
def _plane_point_km(*centre_and_point: float) -> tuple[float, ...]:
    return tuple(_plane_km(*centre_and_point).tolist())
