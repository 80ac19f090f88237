"""Designing Butterworth filters as `scipy.signal` does, which takes longer to import than an hour takes to process.

The analogue poles are mapped by the bilinear transform, with the corners warped beforehand.
"""

import math

import numpy as np
from numpy.typing import NDArray


def band_pass(order: int, low_hz: float, high_hz: float, sampling_rate_hz: float) -> tuple[NDArray, NDArray, float]:
    """Zeros, poles and gain. The first `order` zeros lie at 0 Hz."""
    low, high = _warped(low_hz, sampling_rate_hz), _warped(high_hz, sampling_rate_hz)
    middles = _prototype(order) * (high - low) / 2
    splits = np.sqrt(middles**2 - low * high)
    poles = np.concatenate([middles + splits, middles - splits])
    gain = (high - low) ** order / np.prod(1 - poles).real
    return np.repeat([1.0, -1.0], order), (1 + poles) / (1 - poles), float(gain)


def high_pass(order: int, corner_hz: float, sampling_rate_hz: float) -> tuple[NDArray, NDArray, float]:
    """Zeros, poles and gain."""
    poles = _warped(corner_hz, sampling_rate_hz) / _prototype(order)
    return np.ones(order), (1 + poles) / (1 - poles), float(1 / np.prod(1 - poles).real)


def analogue_high_pass(order: int, corner_hz: float, frequencies_hz: NDArray) -> NDArray:
    """The complex response."""
    turns = 1j * np.asarray(frequencies_hz)
    return turns**order / math.prod(turns - pole for pole in corner_hz * _prototype(order))


def second_order_sections(zeros: NDArray, poles: NDArray, gain: float) -> NDArray:
    """For an even number of poles, and as many real zeros.

    Rounding does least harm if the poles nearest the unit circle come last, and have the zeros nearest to them.
    """
    is_real = np.abs(poles.imag) < 1e-12
    real = sorted(poles[is_real].real, key=abs, reverse=True)
    pairs = [(pole, pole.conjugate()) for pole in poles[~is_real] if pole.imag > 0]
    pairs += zip(real[::2], real[1::2], strict=True)
    left, rows = np.sort(zeros), []
    for pair in sorted(pairs, key=lambda pair: -abs(pair[0])):
        left = left[np.argsort(np.abs(left - pair[0]), kind="stable")]
        rows.append([1, -left[0] - left[1], left[0] * left[1], 1, -sum(pair).real, (pair[0] * pair[1]).real])
        left = left[2:]
    sections = np.array(rows[::-1])
    sections[0, :3] *= gain
    return sections


def _prototype(order: int) -> NDArray:
    """The poles of the analogue low-pass whose corner is 1."""
    return -np.exp(1j * np.pi * np.arange(1 - order, order, 2) / (2 * order))


def _warped(corner_hz: float, sampling_rate_hz: float) -> float:
    if not 0 < corner_hz < sampling_rate_hz / 2:
        raise ValueError(f"A corner at {corner_hz:g} Hz is not between 0 Hz and half of {sampling_rate_hz:g} Hz.")
    return float(np.tan(np.pi * corner_hz / sampling_rate_hz))
