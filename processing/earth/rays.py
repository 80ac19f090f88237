"""Ray tracing through a layered Earth.

Inside a thin shell the velocity is taken as a power of the radius, which gives distance and time in closed form
(Bullen's law, as in TauP). A whole fan of rays is then a few array operations.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from processing.earth.geodesy import EARTH_RADIUS_KM
from processing.earth.models import EarthModel

_THICKEST_SHELL_KM = 55.0
_RAYS_PER_SHELL = 10
_RAYS_UPWARDS = 60


@dataclass(frozen=True, kw_only=True, eq=False)
class Fan:
    """Rays from one source, in rows along which distance and time vary smoothly.

    `bottom_km` is the top of the shell in which a row turns, or -1 for rays that leave upwards.
    """

    distance_km: NDArray
    time_s: NDArray
    slowness_s_per_km: NDArray
    bottom_km: NDArray


def trace_fan(model: EarthModel, wave: str, depth_km: float) -> Fan:
    """All direct and turning rays of the wave "P" or "S"."""
    top_km, top, bottom, power = _shells(model, 1 if wave == "P" else 2, depth_km)
    source = int(np.searchsorted(top_km, depth_km))
    # No ray gets below a shell whose slowness is less than its own.
    ceiling = np.minimum(top, np.r_[np.inf, np.minimum.accumulate(np.minimum(top, bottom))[:-1]])
    turning = np.flatnonzero((np.arange(len(top)) >= source) & (bottom < ceiling))
    steps = np.linspace(0, 1, _RAYS_PER_SHELL) ** 2
    rays = ceiling[turning, None] + (bottom - ceiling)[turning, None] * steps
    last = turning
    if source:
        angles = np.linspace(0, np.pi / 2, _RAYS_UPWARDS // (_RAYS_PER_SHELL - 1) * (_RAYS_PER_SHELL - 1) + 1)
        # Crowd the rays towards the horizontal, where a small change of angle goes a long way.
        upwards = np.minimum(top, bottom)[:source].min() * np.sin(np.pi / 2 * np.sin(angles))
        rows = np.lib.stride_tricks.sliding_window_view(upwards, _RAYS_PER_SHELL)[:: _RAYS_PER_SHELL - 1]
        rays, last = np.vstack([rows, rays]), np.r_[np.full(len(rows), source - 1), turning]

    shell = np.arange(len(top))
    crossings = np.where(shell < source, 1, 2) * (shell <= last[:, None, None]) / power
    p = rays[..., None]
    upper, lower = np.sqrt(np.maximum(top**2 - p**2, 0)), np.sqrt(np.maximum(bottom**2 - p**2, 0))
    return Fan(
        distance_km=EARTH_RADIUS_KM * (crossings * (np.arctan2(upper, p) - np.arctan2(lower, p))).sum(axis=-1),
        time_s=(crossings * (upper - lower)).sum(axis=-1),
        slowness_s_per_km=rays / EARTH_RADIUS_KM,
        bottom_km=np.where(last < source, -1.0, top_km[last]),
    )


def trace_leg(model: EarthModel, wave: str, rays_s_per_rad: NDArray, down_to_km: float = np.inf) -> NDArray:
    """The distance in km and the time of each ray, one way from the model's top to this depth or until it turns."""
    top_km, top, bottom, power = _shells(model, 1 if wave == "P" else 2, down_to_km)
    above, p = top_km < down_to_km, rays_s_per_rad[:, None]
    upper, lower = (np.sqrt(np.maximum(edge[above] ** 2 - p**2, 0)) for edge in (top, bottom))
    arcs_rad = np.arctan2(upper, p) - np.arctan2(lower, p)
    return np.array([EARTH_RADIUS_KM * arcs_rad, upper - lower]) @ (1 / power[above])


def earliest_arrivals(fan: Fan, rows: NDArray, distances_km: NDArray) -> tuple[NDArray, NDArray]:
    """Time and slowness of the first of the chosen rows' rays at each sorted distance. NaN where none arrives."""
    x0, t0, p0 = (values[rows, :-1].ravel() for values in (fan.distance_km, fan.time_s, fan.slowness_s_per_km))
    x1, t1, p1 = (values[rows, 1:].ravel() for values in (fan.distance_km, fan.time_s, fan.slowness_s_per_km))
    first = np.searchsorted(distances_km, np.minimum(x0, x1))
    counts = (np.searchsorted(distances_km, np.maximum(x0, x1), side="right") - first) * (x0 != x1)
    pair = np.repeat(np.arange(len(x0)), counts)
    column = first[pair] + np.arange(len(pair)) - np.repeat(np.cumsum(counts) - counts, counts)

    # Slowness is the slope of time, so two neighbouring rays fix a cubic between them.
    width = (x1 - x0)[pair]
    share = (distances_km[column] - x0[pair]) / width
    chord = (t1 - t0)[pair] / width
    bend = (p0[pair] - chord) * (1 - share) - (p1[pair] - chord) * share
    times_s = t0[pair] + width * share * (chord + (1 - share) * bend)
    slownesses = p0[pair] + share * (p1 - p0)[pair]

    order = np.lexsort((times_s, column))
    reached, earliest = np.unique(column[order], return_index=True)
    found = np.full((2, len(distances_km)), np.nan)
    found[:, reached] = times_s[order[earliest]], slownesses[order[earliest]]
    return found[0], found[1]


def _shells(model: EarthModel, column: int, source_km: float) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """Each shell's top, the slowness in s/rad at its top and bottom, and its power. One shell starts at the source."""
    rows = []
    for above, below in pairwise(model.levels):
        thickness_km = below[0] - above[0]
        if thickness_km <= 0:
            continue
        cuts_km = {*np.linspace(above[0], below[0], int(thickness_km // _THICKEST_SHELL_KM) + 2).tolist()}
        cuts_km |= {source_km} if above[0] < source_km < below[0] else set()
        gradient = (below[column] - above[column]) / thickness_km
        for pair_km in pairwise(sorted(cuts_km)):
            rows.append([*pair_km, *(above[column] + gradient * (cut_km - above[0]) for cut_km in pair_km)])
    top_km, bottom_km, top_km_s, bottom_km_s = np.array(rows).T
    top, bottom = (EARTH_RADIUS_KM - top_km) / top_km_s, (EARTH_RADIUS_KM - bottom_km) / bottom_km_s
    # Equal slownesses at top and bottom would make the closed form 0 / 0.
    bottom = np.where(np.isclose(top, bottom, rtol=1e-10, atol=0), top * (1 - 1e-10), bottom)
    return top_km, top, bottom, np.log(top / bottom) / np.log1p((bottom_km - top_km) / (EARTH_RADIUS_KM - bottom_km))
