"""Delaying traces by fractions of a sample. A short filter is far quicker than a Fourier transform of them."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel
from processing.waveforms.lanes import load, spread, store

HALF_TAPS = 24

_KAISER_BETA = 6.5  # Errors stay under 0.2% up to 90% of the Nyquist frequency.
_PHASES = 512
_CHUNK, _LANES, _THIRD = 1024, 64, 2 * HALF_TAPS // 3


def advanced(samples: NDArray, shifts: NDArray) -> NDArray:
    """Each row as it is `shifts` samples later, in float32. Beyond their ends the rows count as 0."""
    advance_rows(np.ascontiguousarray(samples), shifts, shifting_taps(), moved := np.empty(samples.shape, np.float32))
    return moved


@cache
def shifting_taps() -> NDArray:
    """As [fraction of a sample, tap], for evenly spaced fractions from 0 to 1."""
    lags = np.arange(1 - HALF_TAPS, HALF_TAPS + 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
    taps = np.sinc(lags) * kaiser_window(lags / HALF_TAPS, _KAISER_BETA)
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


def kaiser_window(places: NDArray, beta: float) -> NDArray:
    """Unscaled, at any places from -1 to 1."""
    return np.i0(beta * np.sqrt(np.maximum(1 - places**2, 0)))


@kernel
def advance_rows(samples: NDArray, shifts: NDArray, table: NDArray, out: NDArray) -> None:
    """out[row, i] = samples[row] at i + shifts[row], to the precision of a float32. `out` may have any length."""
    width = 2 * HALF_TAPS
    taps, padded = np.empty(width, np.float32), np.empty(_CHUNK + width, np.float32)
    for row in range(len(samples)):
        whole = math.floor(shifts[row])
        phase = (shifts[row] - whole) * (len(table) - 1)
        below = min(int(phase), len(table) - 2)
        for k in range(width):
            taps[k] = table[below, k] + (phase - below) * (table[below + 1, k] - table[below, k])
        for start in range(0, out.shape[1], _CHUNK):
            first, count = start + whole + 1 - width // 2, min(_CHUNK, out.shape[1] - start)
            padded[: count + width + _LANES] = 0
            source, target = samples[row, max(first, 0) :], padded[max(-first, 0) : count + width]
            for i in range(min(len(source), len(target))):
                target[i] = source[i]
            for i in range(0, count, _LANES):
                early = middle = late = spread(np.float32(0), _LANES)
                for k in range(_THIRD):  # Taps that lie a vector apart share most of their loads.
                    early = early + spread(taps[k], _LANES) * load(padded, i + k, _LANES)
                    middle = middle + spread(taps[k + _THIRD], _LANES) * load(padded, i + k + _THIRD, _LANES)
                    late = late + spread(taps[k + 2 * _THIRD], _LANES) * load(padded, i + k + 2 * _THIRD, _LANES)
                store(padded, i, early + middle + late)
            made = out[row, start:]
            for i in range(count):
                made[i] = padded[i]
