"""Travel times and slownesses, from tables that take milliseconds to build.

P and S are the first arrivals, out to the shadow of the core. Pg and Sg stay in the crust above the Moho and travel
at the speed of the source's own layer. Pn and Sn pass through the mantle. Lg and Rg have fixed group velocities.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.earth.models import EarthModel
from processing.earth.rays import Fan, earliest_arrivals, trace_fan
from processing.earth.table_cache import kept_table
from processing.errors import ParameterError

PHASES = ("Pn", "Pg", "Sn", "Sg", "Lg", "Rg", "P", "S")
MAX_DEPTH_KM = 800.0
RG_DEEPEST_KM = 5.0

# The columns are evenly spaced in the square root of the distance: close together where the curves bend most.
_COLUMNS = 1024
ROOT_KM_PER_COLUMN = 0.14
_DISTANCES_KM = (np.arange(_COLUMNS) * ROOT_KM_PER_COLUMN) ** 2
_REGIONAL_REACH_KM = 2500.0
# The crests of a guided wave outrun its energy, and an array measures the crests.
_LG_PHASE_OVER_GROUP_VELOCITY = 1.1
_DEEPEST_KEPT_KM = 100.0
_BASEMENT_P_KM_S = 5.5
_STEEPEST_SLOWNESS_S_PER_KM2 = 4e-5


@dataclass(frozen=True, kw_only=True, eq=False)
class TravelTimeTable:
    """One model and source depth, with a row for each of PHASES.

    The curves go on smoothly past the distances at which a phase exists, so that a locator never meets a hole.
    """

    curves: NDArray
    nearest_km: NDArray
    farthest_km: NDArray

    def look_up(self, phase: NDArray | int, distance_km: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray]:
        """Time and its slope with distance, then the slowness across an array and its slope. `phase` is a row."""
        column = np.minimum((np.sqrt(distance_km) / ROOT_KM_PER_COLUMN).astype(np.intp), _COLUMNS - 1)
        time_s, time_slope, slowness, slowness_slope = self.curves[:, phase, column]
        beyond_km = distance_km - _DISTANCES_KM[column]
        return time_s + time_slope * beyond_km, time_slope, slowness + slowness_slope * beyond_km, slowness_slope

    def exists(self, phase: NDArray | int, distance_km: NDArray) -> NDArray:
        return (distance_km >= self.nearest_km[phase]) & (distance_km <= self.farthest_km[phase])


def travel_time_s(model: EarthModel, phase: str, distance_km: ArrayLike, depth_km: float = 0.0) -> NDArray:
    """NaN where the phase does not exist. A source above the surface is taken to be on it."""
    table, row, distances_km = travel_time_table(model, depth_km), phase_index(phase), np.asarray(distance_km, float)
    return np.where(table.exists(row, distances_km), table.look_up(row, _finite(distances_km))[0], np.nan)


def slowness_s_per_km(model: EarthModel, phase: str, distance_km: ArrayLike, depth_km: float = 0.0) -> NDArray:
    """The horizontal slowness that an array would measure. NaN where the phase does not exist."""
    table, row, distances_km = travel_time_table(model, depth_km), phase_index(phase), np.asarray(distance_km, float)
    values = np.interp(distances_km, _DISTANCES_KM, table.curves[2, row])
    return np.where(table.exists(row, distances_km), values, np.nan)


def phase_index(phase: str) -> int:
    if phase not in PHASES:
        raise ParameterError(f"There is no travel time for the phase {phase!r}. Choose one of {', '.join(PHASES)}.")
    return PHASES.index(phase)


def travel_time_table(model: EarthModel, depth_km: float) -> TravelTimeTable:
    if not depth_km <= MAX_DEPTH_KM:
        raise ParameterError(f"A source cannot be {depth_km:g} km deep. Give a depth up to {MAX_DEPTH_KM:g} km.")
    return _table(model, round(max(float(depth_km), 0.0), 2))


_Curve = tuple[NDArray, NDArray, float, float]


@lru_cache(maxsize=256)
def _table(model: EarthModel, depth_km: float) -> TravelTimeTable:
    """Only the depths that come up in every run are kept on disk, since a catalogue's are countless."""
    if depth_km.is_integer() and depth_km <= _DEEPEST_KEPT_KM:
        return kept_table(TravelTimeTable, (model, depth_km), lambda: _build(model, depth_km))
    return _build(model, depth_km)


def _build(model: EarthModel, depth_km: float) -> TravelTimeTable:
    in_crust = depth_km < model.moho_km
    curves: dict[str, _Curve] = {}
    for wave in "PS":
        fan = trace_fan(model, wave, depth_km)
        curves[wave] = _curve(fan, np.isfinite(fan.bottom_km))
        times_s, slownesses, nearest_km, _ = _curve(fan, fan.bottom_km >= model.moho_km) if in_crust else curves[wave]
        curves[f"{wave}n"] = times_s, slownesses, nearest_km, _REGIONAL_REACH_KM
        times_s, slownesses, _, _ = _curve(fan, fan.bottom_km < _layer_bottom_km(model, depth_km))
        curves[f"{wave}g"] = times_s, slownesses, 0.0, _REGIONAL_REACH_KM if in_crust else -1.0
    curves["Lg"] = (
        np.hypot(_DISTANCES_KM, depth_km) / model.lg_km_s,
        np.full(_COLUMNS, 1 / (model.lg_km_s * _LG_PHASE_OVER_GROUP_VELOCITY)),
        0.0,
        np.inf if in_crust else -1.0,
    )
    rg_reach_km = _REGIONAL_REACH_KM if depth_km <= RG_DEEPEST_KM else -1.0
    curves["Rg"] = _DISTANCES_KM / model.rg_km_s, np.full(_COLUMNS, 1 / model.rg_km_s), 0.0, rg_reach_km
    times, slows, nearest, farthest = map(np.array, zip(*(curves[phase] for phase in PHASES), strict=True))
    # Where one branch overtakes another the slowness jumps. A locator must not take that for a sharp clue to distance.
    # Above a source, though, it does rise fast, as the direct ray leans over.
    leaning = slows[:, [_DISTANCES_KM.searchsorted(3 * depth_km)]] * depth_km**2
    steepest = _STEEPEST_SLOWNESS_S_PER_KM2 + leaning / (np.hypot(_DISTANCES_KM, depth_km) + 1e-3) ** 3
    bends = np.clip(_slopes(slows), -_STEEPEST_SLOWNESS_S_PER_KM2, steepest)
    stacked = np.array([times, _slopes(times), slows, bends])
    return TravelTimeTable(curves=stacked, nearest_km=nearest, farthest_km=farthest)


def _slopes(rows: NDArray) -> NDArray:
    return np.pad(np.diff(rows) / np.diff(_DISTANCES_KM), ((0, 0), (0, 1)), mode="edge")


def _layer_bottom_km(model: EarthModel, depth_km: float) -> float:
    """The first jump in velocity below both the source and the sediments, or else the Moho."""
    for above, below in pairwise(model.levels):
        if above[0] == below[0] and depth_km < above[0] < model.moho_km and above[1] >= _BASEMENT_P_KM_S:
            return above[0]
    return model.moho_km


def _curve(fan: Fan, rows: NDArray) -> _Curve:
    """The earliest of some rays, bridged across shadows and carried on straight past both ends."""
    times_s, slownesses = earliest_arrivals(fan, rows, _DISTANCES_KM)
    reached = np.flatnonzero(np.isfinite(times_s))
    if not len(reached):
        # The velocity falls with depth from a source on the surface, so only a wave along the surface is left.
        times_s, slownesses, reached = np.zeros(1), fan.slowness_s_per_km.max(keepdims=True)[0], np.zeros(1, int)
    known_km = _DISTANCES_KM[reached]
    slownesses = np.interp(_DISTANCES_KM, known_km, slownesses[reached])
    beyond_km = _DISTANCES_KM - np.clip(_DISTANCES_KM, known_km[0], known_km[-1])
    times_s = np.interp(_DISTANCES_KM, known_km, times_s[reached]) + slownesses * beyond_km
    return times_s, slownesses, float(known_km[0]), float(known_km[-1])


def _finite(distances_km: NDArray) -> NDArray:
    return np.maximum(np.nan_to_num(distances_km, posinf=0.0), 0.0)
