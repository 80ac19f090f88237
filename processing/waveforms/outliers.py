"""Elements that are far louder or quieter than their neighbours in one band.

Ground noise falls steeply with frequency, so a hiss or a burst that is lost in a trace can still drown the highest
beams. An element with twice the noise of the others already takes more from a beam than it adds.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from processing.waveforms.block import Block
from processing.waveforms.geometry import separations_km
from processing.waveforms.quality import QualityLimits, held_over
from processing.waveforms.screens import column_medians, may_stand_out

CELL_S = 1.0

_FEWEST_SITES = 5
_NEIGHBOURS = 4
_SLOWEST_KM_S = 2.5
_LASTING_CELLS, _LEAST_SHARE = 31, 0.3
_TINY = float(np.finfo(np.float32).tiny)
_QUIET_SHARE = 0.15  # A dead sensor may hiss as loudly as the ground in one band, but not in all.


@dataclass(frozen=True, kw_only=True, eq=False)
class Outliers:
    """`odd` is true for each [row, cell] that is to be left out. `faulty_rows` are so far out that the user is told."""

    odd: NDArray
    faulty_rows: list[int]


def nearest_sites(offsets_km: NDArray) -> tuple[NDArray, NDArray]:
    """As [site, rank]: the four others that stand nearest, and how far off in km."""
    distances_km = separations_km(offsets_km) + np.diag(np.full(len(offsets_km), np.inf))
    nearest = np.argsort(distances_km, axis=1, kind="stable")[:, :_NEIGHBOURS]
    return nearest, np.take_along_axis(distances_km, nearest, axis=1)


def find_outliers(block: Block, rows: NDArray, levels: NDArray, limits: QualityLimits) -> Outliers | None:
    """From the mean size of some filtered rows in cells of about a second, which is NaN where it is not known.

    The rows are verticals, or north rows followed by their east rows. An element is measured against the whole array
    and against its neighbours, so a wave that the rock focuses on one part of the array is left alone.
    """
    axes = 1 if not len(rows) or block.rows[rows[0]].axis == "Z" else 2
    if (count := len(rows) // axes) < _FEWEST_SITES or not levels.size:
        return None
    if axes == 2:
        levels = levels[:count] + levels[count:]
    usual = np.maximum(column_medians(np.ascontiguousarray(levels), _FEWEST_SITES), _TINY)
    # First against the array alone, which is quick and clears nearly all.
    ratios = _QUIET_SHARE, float(limits.band_ratio), float(limits.burst_ratio)
    if len(suspects := may_stand_out(levels, usual, _LASTING_CELLS, *ratios).nonzero()[0]):
        suspects = suspects[_stand_out(levels[suspects], usual, usual, limits).any(axis=1)]
    if not len(suspects):
        return None
    judged = np.isfinite(usual)
    nearest, distances_km = nearest_sites(block.offsets_km[rows[:count]])
    own, local = levels[suspects], np.array([column_medians(levels[others], 1) for others in nearest[suspects]])
    higher = np.where(judged, np.fmax(local, usual), 0)
    # A wave may come here first, or last.
    reach = max(math.ceil(distances_km[:, -1].max() / _SLOWEST_KM_S / CELL_S), 1)
    passing = np.where(judged, ndimage.maximum_filter1d(higher, 2 * reach + 1, axis=1), np.nan)
    nearer = np.where(own > usual, np.fmax(local, usual), np.fmin(local, usual))
    odd = np.zeros(levels.shape, dtype=bool)
    odd[suspects] = ndimage.maximum_filter1d(_stand_out(own, np.where(judged, nearer, np.nan), passing, limits), 3)
    far_out = odd[suspects] & ((own > limits.noisy_ratio * passing) | (own < _QUIET_SHARE * nearer))
    faulty = suspects[far_out.sum(axis=1) >= _LASTING_CELLS]
    return Outliers(odd=np.tile(held_over(odd, judged), (axes, 1)), faulty_rows=rows[faulty].tolist())


def _stand_out(levels: NDArray, usual: NDArray, passing: NDArray, limits: QualityLimits) -> NDArray:
    """For a moment, or for half a minute. A burst counts little towards the latter."""
    ratios = np.minimum(levels / usual, 2 * limits.band_ratio, dtype=np.float32)
    known = np.isfinite(ratios)
    total, share = (_around(ratios), 1.0) if known.all() else (_around(np.where(known, ratios, 0)), _around(known))
    lasting = ((total > limits.band_ratio * share) | (total < _QUIET_SHARE * share)) & (share > _LEAST_SHARE)
    return known & (lasting | (levels > limits.burst_ratio * passing))


def _around(values: NDArray) -> NDArray:
    """The mean over half a minute."""
    if values.shape[1] <= _LASTING_CELLS:
        return values.sum(axis=1, keepdims=True) / values.shape[1]
    return ndimage.uniform_filter1d(values, _LASTING_CELLS, output=np.float32)
