"""How far a stack strays by chance."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from processing.detection.correlation.rules import NOISE_SPAN_S, NOISE_SPANS_EACH_SIDE

_LEAST_LIVE_SHARE = 0.25  # Of a span.
_CYCLES_PER_SEGMENT = 10  # Of the bandwidth.
_SCATTER_SHARE = 0.9  # The scatter around a peak is known to about a tenth.


def background(levelled: NDArray, live: NDArray, start_s: float, rate_hz: float) -> NDArray:
    """At each sample, the standard deviation of the stack. It is infinite where too little is live to tell.

    Each fixed UTC span gives its mean absolute value. The median of the spans around is not lifted by a match.
    """
    first_index = round(start_s * rate_hz)
    spans = np.arange(start_s // NOISE_SPAN_S, (start_s + len(levelled) / rate_hz) // NOISE_SPAN_S + 2)
    edges = np.unique(np.clip(np.round(spans * NOISE_SPAN_S * rate_hz).astype(np.int64) - first_index, 0, len(live)))
    counts = np.add.reduceat(live, edges[:-1], dtype=np.int32)
    enough = counts >= _LEAST_LIVE_SHARE * NOISE_SPAN_S * rate_hz
    levels = np.where(enough, np.add.reduceat(np.abs(levelled), edges[:-1]) / np.maximum(counts, 1), np.inf)
    padded = np.pad(levels, NOISE_SPANS_EACH_SIDE, constant_values=np.inf)
    around = np.sort(sliding_window_view(padded, 2 * NOISE_SPANS_EACH_SIDE + 1), axis=1)
    medians = around[np.arange(len(around)), np.isfinite(around).sum(axis=1) // 2]
    return np.repeat(np.where(medians > 0, math.sqrt(math.pi / 2) * medians, np.inf).astype(np.float32), np.diff(edges))


def local_deviation(waves: NDArray, rests: NDArray, samples_per_cycle: float) -> float:
    """The standard deviation of the sum of the coefficients of `waves` with data like `rests`, but of random phase.

    The background holds for steady noise. A burst, or another event whose loud part meets the template's, has far
    fewer degrees of freedom, and fewer still if it is coherent over the array. So the product is cut into cells of
    time and frequency, summed over the channels, and each cell is given its own power as its variance.

    A wave that takes seconds to cross the array falls in several cells, which are then not independent. That shows in
    the scatter of the sum at the lags around, and the larger of the two holds.
    """
    half = max(min(round(_CYCLES_PER_SEGMENT * samples_per_cycle), waves.shape[1] // 2) // 2, 2)
    taper = np.sin(np.pi * (np.arange(2 * half) + 0.5) / (2 * half)).astype(np.float32)
    padded = np.pad(np.array([waves, rests], dtype=np.float32), ((0, 0), (0, 0), (half, 2 * half)))
    one, other = fft.rfft(sliding_window_view(padded, 2 * half, axis=-1)[:, :, ::half] * taper)
    by_cells = float(np.linalg.norm((one.conj() * other).sum(axis=0))) / half
    size = fft.next_fast_len(padded.shape[-1], real=True)
    one, other = fft.rfft(padded, size)
    around = fft.irfft((one.conj() * other).sum(axis=0), size)[np.arange(-2 * half, 2 * half + 1)]
    return max(by_cells, _SCATTER_SHARE * float(np.sqrt(np.mean(around**2))))
