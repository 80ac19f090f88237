"""The peaks of a stack, which lie between its samples."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from processing.detection.reduction import strongest_first
from processing.waveforms.shifting import HALF_TAPS, advanced

_SAMPLED_SHARE = 0.75  # Of its height, which a peak shows at the nearest half sample, even near the Nyquist frequency.
_UPSAMPLING = 16


class Peaks:
    """Hands out the peaks of a stack, highest first."""

    def __init__(self, stack: NDArray) -> None:
        self.padded, self.heights = np.zeros(len(stack) + 2 * HALF_TAPS, np.float32), np.zeros_like(stack)
        self.open = np.ones(len(stack), bool)
        self.replace(slice(0, len(stack)), stack)

    def replace(self, span: slice, stack: NDArray) -> None:
        self.padded[HALF_TAPS:][span] = stack
        halves = advanced(self.padded[None, span.start : span.stop + 2 * HALF_TAPS], np.array([0.5]))
        self.heights[span] = np.maximum(stack, halves[0, HALF_TAPS:-HALF_TAPS]) * self.open[span]

    def close(self, peak: int, reach: int) -> None:
        span = slice(max(peak - reach, 0), peak + reach + 1)
        self.open[span], self.heights[span] = False, 0

    def take(self, least: float, reach: int) -> int | None:
        """The sample nearest the next peak that is high enough. Those within `reach` samples of it are closed.

        In a narrow band the highest sample may lie a cycle beside the highest peak, so all the cycles are compared.
        """
        for middle in strongest_first(self.heights, _SAMPLED_SHARE * least):
            first, highest = max(middle - reach, 0), self.heights[middle]
            rivals = first + np.flatnonzero(self.heights[first : middle + reach + 1] >= _SAMPLED_SHARE * highest)
            tops = {one: top(self.padded, one + HALF_TAPS) for one in rivals.tolist()}
            place, (fraction, height) = max(tops.items(), key=lambda item: item[1][1])
            self.close(middle, reach)
            if height >= least:
                return min(max(place + round(fraction), 0), len(self.heights) - 1)
        return None


def top(stack: NDArray, peak: int) -> tuple[float, float]:
    """How far from this sample the band-limited stack peaks, up to one sample, and its height there."""
    fine = _interpolator() @ stack[peak - HALF_TAPS : peak + HALF_TAPS + 1]
    best = 1 + int(fine[1:-1].argmax())
    before, height, after = fine[best - 1 : best + 2].tolist()
    bend = before - 2 * height + after
    step = min(max((before - after) / (2 * bend), -1), 1) if bend < 0 else 0.0
    return (best + step) / _UPSAMPLING - 1, height


@cache
def _interpolator() -> NDArray:
    """From the samples around a peak to fine steps between its two neighbours."""
    shifts = np.linspace(1, -1, 2 * _UPSAMPLING + 1)
    return advanced(np.tile(np.eye(1, 2 * HALF_TAPS + 1, HALF_TAPS), (len(shifts), 1)), shifts)
