"""Quick looks that clear nearly all samples, before the full tests for faults. None clears what those would mask."""

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel, kernel_part

_PART, _FIRST_LOOK = 64, 16


@kernel
def may_hold_spike(samples: NDArray, half_width: int, edge_ratio: float, spike_ratio: float, side: int) -> bool:
    """Whether a fourth difference is `edge_ratio` times the four on each side beyond `half_width`, and `spike_ratio`
    times half of the `side` there.
    """
    length, near = len(samples), half_width + 1
    margin = near + side
    padded = np.zeros(length + 2 * margin)
    rough = padded[margin + 2 :]
    for i in range(length - 4):
        rough[i] = abs(samples[i] + samples[i + 4] - 4 * (samples[i + 1] + samples[i + 3]) + 6 * samples[i + 2])
    for start in range(0, length, _PART):
        count, own = min(_PART, length - start), padded[margin + start :]
        before, after, found = padded[margin + start - near - 3 :], own[near:], 0
        for i in range(count):
            least = 1.01 * own[i] / edge_ratio
            quiet = (before[i] < least) & (before[i + 1] < least) & (before[i + 2] < least) & (before[i + 3] < least)
            found += (
                quiet & (after[i] < least) & (after[i + 1] < least) & (after[i + 2] < least) & (after[i + 3] < least)
            )
        for at in range(margin + start, margin + start + count if found else 0):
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
    length = len(samples)
    for start in range(0, length - 1, _PART):
        part, repeats = samples[start : start + _PART + 1], 0
        for i in range(len(part) - 1):
            repeats += part[i] == part[i + 1]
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
def may_stand_out(levels: NDArray, usual: NDArray, cells: int, quiet: float, loud: float, burst: float) -> NDArray:
    """For each row, whether its ratio to `usual` passes `burst`, or its mean over some `cells` leaves the limits.

    The mean is mirrored at the ends, or is that of a whole row that is no longer. NaN is passed over.
    """
    (rows, length), half = levels.shape, cells // 2
    found, sums, counts = np.zeros(rows, np.bool_), np.zeros(length + cells), np.zeros(length + cells)
    for row in range(rows):
        span, lead = (length, 0) if length <= cells else (cells, half)
        total, count, highest, odd = 0.0, 0.0, 0.0, 0
        for i in range(length + 2 * lead):
            at = i - lead if i >= lead else lead - 1 - i
            at = min(at, 2 * length - 1 - at)
            ratio = levels[row, at] / usual[at]
            if not np.isnan(ratio):
                total, count, highest = total + min(ratio, 2 * loud), count + 1, max(highest, ratio)
            sums[i + 1], counts[i + 1] = total, count
        later_sums, later_counts = sums[span:], counts[span:]
        for i in range(length + 2 * lead - span + 1):
            total, count = later_sums[i] - sums[i], later_counts[i] - counts[i]
            odd += (total > 0.99 * loud * count) | (total < 1.01 * quiet * count)
        found[row] = odd > 0 or highest > 0.99 * burst
    return found
