"""Delaying long traces by fractions of a sample. A short filter is far quicker than a Fourier transform of them."""

import math

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel

HALF_TAPS = 24

_KAISER_BETA = 6.5  # Errors stay under 0.2% up to 90% of the Nyquist frequency.
_CHUNK = 1024


def advanced(samples: NDArray, shifts: NDArray) -> NDArray:
    """Each row as it is `shifts` samples later, in float32. Beyond their ends the rows count as 0."""
    length = samples.shape[1]
    margin = HALF_TAPS + math.ceil(np.abs(shifts).max(initial=0.0))
    padded, moved = np.zeros(length + 2 * margin + 1, np.float32), np.empty(samples.shape, np.float32)
    for source, target, shift in zip(samples, moved, shifts.tolist(), strict=True):
        padded[margin : margin + length] = source
        lags = np.arange(1 - HALF_TAPS, HALF_TAPS + 1) - shift % 1
        taps = np.sinc(lags) * kaiser_window(lags / HALF_TAPS, _KAISER_BETA)
        first = margin + round(shift - shift % 1) + 1 - HALF_TAPS
        correlate(padded[first:], (taps / taps.sum()).astype(np.float32), target)
    return moved


def kaiser_window(places: NDArray, beta: float) -> NDArray:
    """Unscaled, at any places from -1 to 1."""
    return np.i0(beta * np.sqrt(np.maximum(1 - places**2, 0)))


@kernel
def correlate(samples: NDArray, taps: NDArray, out: NDArray) -> None:
    """out[i] = the sum over k of taps[k] * samples[i + k]. The taps come in fours."""
    for start in range(0, len(out), _CHUNK):
        part = out[start : start + _CHUNK]
        part[:] = 0
        for k in range(0, len(taps), 4):
            a, b, c, d, source = taps[k], taps[k + 1], taps[k + 2], taps[k + 3], samples[start + k :]
            for i in range(len(part)):
                part[i] += a * source[i] + b * source[i + 1] + c * source[i + 2] + d * source[i + 3]
