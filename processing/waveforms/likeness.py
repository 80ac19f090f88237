"""Verticals that are reversed or out of time, as the microseism shows.

Its waves are some 20 km long, so the elements of a small array record them alike at every moment. This needs no event.
"""

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel
from processing.waveforms.block import Block
from processing.waveforms.filters import band_filter
from processing.waveforms.outliers import nearest_sites
from processing.waveforms.quality import median_of_known
from processing.waveforms.useful import shrink

_BAND_HZ, _RATE_HZ = (0.12, 0.5), 2.0
_MINUTE_S = 60
_FEWEST_SITES, _CLOSE_KM = 6, 2.0
_LEAST_SHARE = 0.3  # Of a minute.
_ALIKE, _UNLIKE = 0.9, 0.6
_SIZE_RATIO = 2.0  # Another kind of sensor turns the microseism's phase too, but then it also changes its size.


def find_unlike_minutes(block: Block) -> list[tuple[int, int, int, bool]]:
    """(row, start, stop, reversed) for each UTC minute in which a vertical differs from neighbours that agree."""
    rows, factor = block.select("Z"), max(round(block.sampling_rate_hz / _RATE_HZ), 1)
    if len(rows) < _FEWEST_SITES or block.length < _LEAST_SHARE * _MINUTE_S * block.sampling_rate_hz:
        return []
    nearest, distances_km = nearest_sites(block.offsets_km[rows])
    if (close := distances_km <= _CLOSE_KM).sum() < 2 * _FEWEST_SITES:
        return []
    first, rate_hz = -block.first_index % factor, block.sampling_rate_hz / factor
    waves, valid = _microseism(block, len(rows), first, factor)
    minutes = (block.first_index + first + factor * np.arange(waves.shape[1])) // (_MINUTE_S * block.sampling_rate_hz)
    edges = np.flatnonzero(np.diff(minutes, prepend=-np.inf))
    shared, own, others, counts = pair_sums(waves, valid, nearest, np.append(edges, len(minutes)))
    counts *= close[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        comparable = (counts >= _LEAST_SHARE * _MINUTE_S * rate_hz) & (
            np.abs(np.log(own / others)) < 2 * np.log(_SIZE_RATIO)
        )
        pairs = np.where(comparable, shared / (np.sqrt(own) * np.sqrt(others)), np.nan)
    # The second best, so that one neighbour with the same fault does not vouch for it, nor two faulty ones accuse it.
    likeness = -np.sort(-pairs, axis=2)[:, :, 1]
    if not (likeness < _UNLIKE).any():
        return []
    witnesses = median_of_known(likeness[nearest].transpose(0, 2, 1))
    bounds = [0, *(first + factor * edges[1:]).tolist(), block.length]
    return [
        (row, bounds[minute], bounds[minute + 1], bool(likeness[row, minute] < -_ALIKE))
        for row, minute in np.argwhere((likeness < _UNLIKE) & (witnesses > _ALIKE)).tolist()
    ]


def _microseism(block: Block, count: int, first: int, factor: int) -> tuple[NDArray, NDArray]:
    """The first rows at a slow rate, in units of their usual size, and where they are valid."""
    length = (block.length - first) // factor
    samples, valid = (
        one[:count, first : first + length * factor].reshape(count, length, factor)
        for one in (block.samples, block.valid)
    )
    whole = np.ones((count, length), dtype=bool)
    broken = ~block.valid[:count, first + factor : first + length * factor].all(axis=1)
    whole[broken], whole[:, 0] = valid[broken].all(axis=2), False
    whole[:, 1:] &= whole[:, :-1].copy()
    sums = samples @ np.ones(factor, dtype=np.float32)
    band = band_filter(*_BAND_HZ, 2, block.sampling_rate_hz / factor)
    steps = np.zeros_like(sums)
    np.subtract(sums[:, 1:], sums[:, :-1], out=steps[:, 1:], where=whole[:, 1:])
    waves = band.apply(steps)
    waves /= max(float(np.abs(waves).mean()), 1e-300)
    return waves.astype(np.float32), shrink(whole, round(band.settle_s * band.sampling_rate_hz / 2))


@kernel
def pair_sums(waves: NDArray, valid: NDArray, nearest: NDArray, edges: NDArray) -> NDArray:
    """As [sum, row, part, neighbour], over the samples between the edges that are valid in both rows.

    The sums are those of their products, of the row's squares, of the neighbour's squares, and of ones.
    """
    sums = np.empty((4, len(waves), len(edges) - 1, nearest.shape[1]), np.float32)
    for row in range(len(waves)):
        for rank in range(nearest.shape[1]):
            other = nearest[row, rank]
            for part in range(len(edges) - 1):
                shared = own = others = count = np.float32(0)
                for i in range(np.uint64(edges[part]), np.uint64(edges[part + 1])):  # Unsigned, it is vectorised.
                    both = np.float32(valid[row, i] & valid[other, i])
                    x, y = both * waves[row, i], both * waves[other, i]
                    shared, own, others, count = shared + x * y, own + x * x, others + y * y, count + both
                sums[0, row, part, rank], sums[1, row, part, rank] = shared, own
                sums[2, row, part, rank], sums[3, row, part, rank] = others, count
    return sums
