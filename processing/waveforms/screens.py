"""Quick looks that clear nearly all samples, before the full tests for faults. None clears what those would mask."""

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel, kernel_part

_SPIKE_PART, _CLIP_PART, _FIRST_LOOK = 128, 256, 16
_COLUMNS_AT_ONCE = 256
_MOST_COUNTS = 2**27 - 1


def as_screened(samples: NDArray) -> NDArray:
    """As one of the two types that the screens are compiled for."""
    return np.ascontiguousarray(samples, None if samples.dtype == np.int32 else np.float64)


@kernel
def may_be_useless(samples: NDArray, fill_value: int, shortest_flat: int) -> bool:
    """Whether any is the fill value or no number, or four probes in a row are equal, as on any flat stretch."""
    odd, repeats, step = np.int32(0), 0, shortest_flat // 4
    for i in range(len(samples)):
        odd = np.int32(odd | (samples[i] == fill_value) | (not np.isfinite(samples[i])))
    for i in range(step, len(samples), step):
        repeats = repeats + 1 if samples[i] == samples[i - step] else 0
        if repeats == 3:
            return True
    return bool(odd)


@kernel
def mean_roughness(samples: NDArray) -> float:
    """The mean size of the fourth differences."""
    total = 0.0
    for i in range(len(samples) - 4):
        total += _roughness(samples, i)
    return total / (len(samples) - 4)


@kernel_part
def _roughness(samples: NDArray, i: int) -> float:
    outer, inner = float(samples[i]) + float(samples[i + 4]), float(samples[i + 1]) + float(samples[i + 3])
    return abs(outer - 4 * inner + 6 * float(samples[i + 2]))


@kernel_part
def _take_roughness(samples: NDArray, rough: NDArray) -> None:
    """Counts are differenced as integers, which is quicker, unless one is large enough for that to overflow."""
    large = np.int32(samples.itemsize != 4)
    for i in range(0 if large else len(samples) - 4):
        outer = np.int32(np.int32(samples[i]) + np.int32(samples[i + 4]))
        inner = np.int32(np.int32(samples[i + 1]) + np.int32(samples[i + 3]))
        rough[i] = abs(np.int32(outer - np.int32(4 * inner) + np.int32(6 * np.int32(samples[i + 2]))))
    for i in range(0 if large else len(samples)):
        large = np.int32(large | (samples[i] > _MOST_COUNTS) | (samples[i] < -_MOST_COUNTS))
    for i in range(len(samples) - 4 if large else 0):
        rough[i] = _roughness(samples, i)


@kernel
def may_hold_spike(samples: NDArray, half_width: int, edge_ratio: float, spike_ratio: float, side: int) -> bool:
    """Whether a fourth difference is `edge_ratio` times the two on each side beyond `half_width`, and `spike_ratio`
    times half of the `side` there.
    """
    length, near = len(samples), half_width + 1
    margin = near + side
    padded = np.zeros(length + 2 * margin + _SPIKE_PART, np.float32)
    rough, bits = padded[margin + 2 :], padded.view(np.int32)  # Sizes are in the same order as their bits.
    _take_roughness(samples, rough)
    for start in range(margin, margin + length, _SPIKE_PART):
        own, around, highest, low = bits[start:], padded[start - margin :], np.int32(0), np.int32(0)
        for i in range(_SPIKE_PART):
            highest = max(highest, own[i])
        limit = np.float32(1.01 / spike_ratio) * np.int32(highest).view(np.float32)
        for i in range(_SPIKE_PART + 2 * margin):
            low = np.int32(low + (around[i] < limit))
        for at in range(start, start + _SPIKE_PART if low >= side else start):
            edge = max(padded[at - near], padded[at - near - 1], padded[at + near], padded[at + near + 1])
            if edge_ratio * edge >= 1.01 * padded[at]:
                continue
            limit, earlier, later = 1.01 * padded[at] / spike_ratio, 0, 0
            for lag in range(side):
                earlier += padded[at - margin + 1 + lag] < limit
                later += padded[at + near + lag] < limit
            if 2 * min(earlier, later) >= side:
                return True
    return False


@kernel
def may_be_clipped(samples: NDArray, surround: int, least_hits: int) -> bool:
    """Whether a value that comes twice in a row is the extreme of those around it, and is met that often there."""
    length, size = len(samples), max(min(_CLIP_PART, surround), 1)
    for start in range(0, length - 1, size):
        part, repeats = samples[start : start + size + 1], np.int32(0)
        lowest = highest = part[0]
        for i in range(len(part) - 1):
            lowest, highest = min(lowest, part[i]), max(highest, part[i])
        for i in range(len(part) - 1):
            repeats = np.int32(repeats | ((part[i] == part[i + 1]) & ((part[i] == lowest) | (part[i] == highest))))
        for at in range(start, start + len(part) - 1 if repeats else start):
            if samples[at] != samples[at + 1] or (at and samples[at - 1] == samples[at]):
                continue
            last = at + 1
            while last + 1 < length and samples[last + 1] == samples[at]:
                last += 1
            near = _extreme_hits(samples, at, last, min(surround, _FIRST_LOOK))
            if near and _extreme_hits(samples, at, last, surround) >= least_hits:
                return True
    return False


@kernel_part
def _extreme_hits(samples: NDArray, at: int, last: int, surround: int) -> int:
    nearby, value, higher, lower = samples[max(at - surround, 0) : last + surround], samples[at], 0, 0
    for i in range(len(nearby)):
        higher += nearby[i] > value
        lower += nearby[i] < value
    return 0 if higher and lower else len(nearby) - higher - lower


@kernel
def mean_bends(samples: NDArray, valid: NDArray, edges: NDArray) -> NDArray:
    """As [row, part]: the mean size of the valid second differences between the edges. NaN where there are none."""
    levels = np.empty((len(samples), len(edges) - 1))
    for row in range(len(samples)):
        for part in range(len(edges) - 1):
            span = slice(max(edges[part] - 1, 0), edges[part + 1] + 1)
            values, good, total, count = samples[row, span], valid[row, span], np.float32(0), np.int32(0)
            for i in range(len(values) - 2):
                known = good[i] & good[i + 1] & good[i + 2]
                bend = abs((values[i + 2] - values[i + 1]) - (values[i + 1] - values[i]))
                total, count = total + bend * np.float32(known), np.int32(count + known)
            levels[row, part] = total / count if count else np.nan
    return levels


@kernel
def mean_sizes(samples: NDArray, valid: NDArray, edges: NDArray) -> NDArray:
    """As [row, part]: the mean size of the valid samples between the edges. The others must be 0."""
    levels = np.empty((len(samples), len(edges) - 1))
    for row in range(len(samples)):
        for part in range(len(edges) - 1):
            values, good, total, count = samples[row, edges[part] :], valid[row, edges[part] :], 0.0, 0
            for i in range(edges[part + 1] - edges[part]):
                total, count = total + abs(values[i]), count + good[i]
            levels[row, part] = total / count if count else np.nan
    return levels


@kernel
def column_medians(levels: NDArray, fewest: int) -> NDArray:
    """Of the finite values in each column, or NaN without `fewest`. Many are sorted at once, by swaps between rows."""
    rows, length = levels.shape
    medians, ordered = np.empty(length, levels.dtype), np.empty((rows, _COLUMNS_AT_ONCE), levels.dtype)
    for start in range(0, length, _COLUMNS_AT_ONCE):
        counts, width = np.zeros(_COLUMNS_AT_ONCE, np.int32), min(_COLUMNS_AT_ONCE, length - start)
        for row in range(rows):
            given, last = levels[row, start:], ordered[row]
            for i in range(width):
                known = abs(given[i]) < np.inf
                last[i], counts[i] = given[i] if known else np.inf, counts[i] + known
            for earlier in range(row):
                other = ordered[earlier]
                for i in range(width):
                    other[i], last[i] = min(other[i], last[i]), max(other[i], last[i])
        for i in range(width):
            count = counts[i]
            medians[start + i] = (
                (ordered[(count - 1) // 2, i] + ordered[count // 2, i]) / 2 if count >= fewest else np.nan
            )
    return medians


@kernel
def may_stand_out(levels: NDArray, usual: NDArray, cells: int, quiet: float, loud: float, burst: float) -> NDArray:
    """For each row, whether it passes `burst` times the highest `usual` within one cell, or the mean of its ratio to
    `usual` over some `cells` leaves the limits.

    The mean is mirrored at the ends, or is that of a whole row that is no longer. NaN is passed over.
    """
    (rows, length), half = levels.shape, cells // 2
    found, sums, counts = np.zeros(rows, np.bool_), np.zeros(length + cells), np.zeros(length + cells)
    limits = np.empty(length)
    for i in range(length):
        limits[i] = 0.99 * burst * np.fmax(usual[i], np.fmax(usual[max(i - 1, 0)], usual[min(i + 1, length - 1)]))
    for row in range(rows):
        span, lead = (length, 0) if length <= cells else (cells, half)
        total, count, odd = 0.0, 0.0, 0
        for i in range(length):
            odd += levels[row, i] > limits[i]
        for i in range(length + 2 * lead):
            at = i - lead if i >= lead else lead - 1 - i
            at = min(at, 2 * length - 1 - at)
            ratio = levels[row, at] / usual[at]
            if not np.isnan(ratio):
                total, count = total + min(ratio, 2 * loud), count + 1
            sums[i + 1], counts[i + 1] = total, count
        later_sums, later_counts = sums[span:], counts[span:]
        for i in range(length + 2 * lead - span + 1):
            total, count = later_sums[i] - sums[i], later_counts[i] - counts[i]
            odd += (total > 0.99 * loud * count) | (total < 1.01 * quiet * count)
        found[row] = odd > 0
    return found
