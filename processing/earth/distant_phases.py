"""Times and slownesses in ak135 of the phases that short-period arrays see of a distant earthquake.

A slowness is negative if the phase comes the long way round, and so from the side that faces away from the source.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.earth.geodesy import EARTH_RADIUS_KM, KM_PER_DEG
from processing.earth.models import EarthModel, ak135_core, earth_model
from processing.earth.rays import Fan, earliest_arrivals, trace_leg
from processing.earth.table_cache import kept_table

# A path counts how often it has each leg: P and S from the surface to the core or their turning point, the same down
# to the source, and P in the outer and the inner core. Its rays turn in, or are reflected from, the part named.
_PATHS = {
    "P": ("mantle", 2, 0, -1, 0, 0, 0),
    "PKiKP": ("inner core's top", 2, 0, -1, 0, 2, 0),
    "PKPdf": ("inner core", 2, 0, -1, 0, 2, 2),
    "PKPbc": ("lower outer core", 2, 0, -1, 0, 2, 0),
    "PKPab": ("upper outer core", 2, 0, -1, 0, 2, 0),
    "pP": ("mantle", 2, 0, 1, 0, 0, 0),
    "sP": ("mantle", 2, 0, 0, 1, 0, 0),
    "pPKPdf": ("inner core", 2, 0, 1, 0, 2, 2),
    "pPKPbc": ("lower outer core", 2, 0, 1, 0, 2, 0),
    "pPKPab": ("upper outer core", 2, 0, 1, 0, 2, 0),
    "PcP": ("core's top", 2, 0, -1, 0, 0, 0),
    "ScP": ("core's top", 1, 1, 0, -1, 0, 0),
    "PP": ("mantle", 4, 0, -1, 0, 0, 0),
    "SKPbc": ("lower outer core", 1, 1, 0, -1, 2, 0),
    "PKKPbc": ("lower outer core", 2, 0, -1, 0, 4, 0),
    "PKPPKP": ("inner core", 4, 0, -1, 0, 4, 4),
    "S": ("mantle", 0, 2, 0, -1, 0, 0),
    "ScS": ("core's top", 0, 2, 0, -1, 0, 0),
}
DISTANT_PHASES = tuple(_PATHS)
DIRECT_PHASES = DISTANT_PHASES[:5]
"""Those that can be the first to be detected."""
DEPTH_PHASES = tuple(name for name in DISTANT_PHASES if name[0] in "ps")
DIFFRACTED_P = "Pdif"
DEEPEST_KM = 700.0

_DEPTHS_KM = np.array([0, 20, 35, 75, 120, 165, 210, 275, 340, 410, 490, 570, 660, DEEPEST_KM])
_STEP_KM = 0.5 * KM_PER_DEG
_DISTANCES_KM = _STEP_KM * np.arange(361)
_RAYS = 1200
_SLOWEST_S_PER_RAD = 1450.0  # S at 10 degrees.


@dataclass(frozen=True, kw_only=True, eq=False)
class DistantTable:
    """The curves go on straight past the distances that a phase's rays reach, as a diffracted wave does."""

    curves: NDArray
    reach_km: NDArray

    def look_up(self, phase: ArrayLike, distance_km: NDArray, depth_km: ArrayLike) -> tuple[NDArray, NDArray]:
        """Time and slowness. `phase` is a place in DISTANT_PHASES, and all three are broadcast together."""
        level = np.interp(np.asarray(depth_km, float), _DEPTHS_KM, np.arange(len(_DEPTHS_KM)) * (1 - 1e-12))
        above, steps = level.astype(np.intp), distance_km / _STEP_KM
        column = np.minimum(steps.astype(np.intp), len(_DISTANCES_KM) - 2)
        first = (np.asarray(phase) * len(_DEPTHS_KM) + above) * len(_DISTANCES_KM) + column
        flat, across, down = self.curves.ravel(), steps - column, level - above
        upper, lower = flat[first], flat[first + len(_DISTANCES_KM)]
        upper = upper + across * (flat[first + 1] - upper)
        lower = lower + across * (flat[first + len(_DISTANCES_KM) + 1] - lower)
        both = upper + down * (lower - upper)
        return both.real, both.imag

    def rays_reach_km(self, phase: int, depth_km: float) -> tuple[float, float]:
        """The nearest and the farthest distance."""
        nearest_km, farthest_km = (np.interp(depth_km, _DEPTHS_KM, edge) for edge in self.reach_km[phase].T)
        return float(nearest_km), float(farthest_km)


def distant_index(phase: str) -> int:
    return 0 if phase == DIFFRACTED_P else DISTANT_PHASES.index(phase)


def distant_name(phase: int, distance_km: float, depth_km: float) -> str:
    diffracted = phase == 0 and distance_km > distant_table().rays_reach_km(0, depth_km)[1]
    return DIFFRACTED_P if diffracted else DISTANT_PHASES[phase]


@cache
def distant_table() -> DistantTable:
    """Times are the real part of its curves and slownesses the imaginary one, so that one look-up gives both."""
    parts = earth_model("ak135"), *ak135_core()
    return kept_table(DistantTable, parts, lambda: _build(*parts))


def _build(mantle: EarthModel, outer: EarthModel, inner: EarthModel) -> DistantTable:
    grazing_p, grazing_s = (_ray_turning_at(mantle, -1, column) for column in (1, 2))
    under_outer, over_inner = _ray_turning_at(outer, -1, 1), _ray_turning_at(inner, 0, 1)
    # Distance changes fastest just short of a ray that grazes a boundary.
    near = np.geomspace(1e-3, 6, 25)
    edges = np.array([grazing_p, grazing_s, under_outer, over_inner])[:, None]
    rays = np.unique(np.r_[np.linspace(0, _SLOWEST_S_PER_RAD, _RAYS), (edges + np.r_[-near, near]).ravel()])
    whole = [trace_leg(mantle, wave, rays) for wave in "PS"], [trace_leg(part, "P", rays) for part in (outer, inner)]
    curves = np.empty((len(_PATHS), len(_DEPTHS_KM), len(_DISTANCES_KM)), complex)
    reach_km = np.empty((len(_PATHS), len(_DEPTHS_KM), 2))
    for level, depth_km in enumerate(_DEPTHS_KM.tolist()):
        legs = np.array([*whole[0], *(trace_leg(mantle, wave, rays, depth_km) for wave in "PS"), *whole[1]])
        for row, (part, *counts) in enumerate(_PATHS.values()):
            shear = counts[0] == 0
            grazing = grazing_s if shear else grazing_p
            low, high = {
                "mantle": (grazing, _level_ray(mantle, depth_km, 2 if shear else 1, bool(counts[3] and not shear))),
                "core's top": (0.0, grazing),
                "inner core's top": (0.0, under_outer),
                "inner core": (1.0, over_inner),
            }.get(part, (under_outer, grazing))
            chosen = ((low <= rays) & (rays < high)).nonzero()[0]
            distances_km, times_s = np.tensordot(counts, legs[..., chosen], 1)
            branch = slice(None)
            if part.endswith("outer core"):  # The two branches meet at a caustic.
                caustic = int(distances_km.argmin())
                branch = slice(caustic + 1) if part.startswith("lower") else slice(caustic, None)
            fan = distances_km[branch], times_s[branch], rays[chosen][branch] / EARTH_RADIUS_KM
            curves[row, level], reach_km[row, level] = _curve(*fan, long_way=counts[4] > 2)
    return DistantTable(curves=curves, reach_km=reach_km)


def _ray_turning_at(model: EarthModel, level: int, column: int) -> float:
    return (EARTH_RADIUS_KM - model.levels[level][0]) / model.levels[level][column]


def _level_ray(mantle: EarthModel, depth_km: float, column: int, converted: bool) -> float:
    """The one that leaves the source level. A wave that is converted at the surface starts anew there."""
    levels, start_km = np.array(mantle.levels), max(0.0 if converted else depth_km, mantle.moho_km) + 1e-6
    return (EARTH_RADIUS_KM - start_km) / float(np.interp(start_km, levels[:, 0], levels[:, column]))


def _curve(distances_km: NDArray, times_s: NDArray, slownesses: NDArray, *, long_way: bool) -> tuple[NDArray, NDArray]:
    if long_way:
        distances_km, slownesses = 2 * np.pi * EARTH_RADIUS_KM - distances_km, -slownesses
    fan = Fan(
        distance_km=distances_km[None], time_s=times_s[None], slowness_s_per_km=slownesses[None], bottom_km=np.zeros(1)
    )
    first_s, first_slownesses = earliest_arrivals(fan, np.zeros(1, int), _DISTANCES_KM)
    reached = np.isfinite(first_s)
    known_km = _DISTANCES_KM[reached]
    slopes = np.interp(_DISTANCES_KM, known_km, first_slownesses[reached])
    beyond_km = _DISTANCES_KM - np.clip(_DISTANCES_KM, known_km[0], known_km[-1])
    return np.interp(_DISTANCES_KM, known_km, first_s[reached]) + slopes * beyond_km + 1j * slopes, known_km[[0, -1]]
