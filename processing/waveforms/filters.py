"""Causal Butterworth band-pass filters."""

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from processing.kernels import kernel

HIGHEST_NYQUIST_SHARE = 0.9
_NARROWEST_RATIO = 1.4
_SETTLED = 1 / 500


@dataclass(frozen=True, kw_only=True, eq=False)
class BandFilter:
    """A band-pass to run on a trace's first differences: `sections` lack one of its zeros at 0 Hz.

    Differences carry no offset, so the filter starts gently after a gap. It has forgotten the gap after
    `settle_s`. `rise` is the share of its full height that a sudden wave in the band has reached at each sample.
    """

    low_hz: float
    high_hz: float
    sampling_rate_hz: float
    sections: NDArray
    settle_s: float
    rise: NDArray

    def apply(self, differences: NDArray, first: int = 0) -> NDArray:
        """Along the last axis. The output before sample `first` is left off."""
        columns = np.array(np.atleast_2d(differences).T, dtype=np.float64, order="C")
        filter_columns(self.sections, columns, np.zeros((2 * len(self.sections), columns.shape[1])))
        return np.ascontiguousarray(columns[first:].T).reshape(*differences.shape[:-1], len(columns[first:]))

    def gain(self, frequency_hz: float) -> float:
        turn = cmath.exp(-2j * math.pi * frequency_hz / self.sampling_rate_hz)
        parts = (
            (b0 + (b1 + b2 * turn) * turn) / (a0 + (a1 + a2 * turn) * turn)
            for b0, b1, b2, a0, a1, a2 in self.sections.tolist()
        )
        return abs(math.prod(parts, start=1 - turn))

    def rise_time_s(self, share: float) -> float:
        return float(np.interp(share, self.rise, np.arange(len(self.rise)))) / self.sampling_rate_hz


@kernel
def filter_columns(sections: NDArray, columns: NDArray, states: NDArray) -> None:
    """SciPy's `sosfilt` in place, on traces that stand side by side, so that several are filtered at a stroke."""
    for i in range(len(columns)):
        values = columns[i]
        for number in range(len(sections)):
            b0, b1, b2 = sections[number, 0], sections[number, 1], sections[number, 2]
            a1, a2, first, second = sections[number, 4], sections[number, 5], states[2 * number], states[2 * number + 1]
            for trace in range(len(values)):
                given = values[trace]
                made = b0 * given + first[trace]
                first[trace] = b1 * given - a1 * made + second[trace]
                second[trace] = b2 * given - a2 * made
                values[trace] = made


def fit_band(low_hz: float, high_hz: float, sampling_rate_hz: float) -> tuple[float, float] | None:
    """The band, narrowed to 90% of the Nyquist frequency if need be. None if less than half an octave is left."""
    limit_hz = HIGHEST_NYQUIST_SHARE * sampling_rate_hz / 2
    if high_hz <= limit_hz:
        return low_hz, high_hz
    return (low_hz, limit_hz) if limit_hz >= _NARROWEST_RATIO * low_hz else None


@lru_cache(maxsize=256)
def band_filter(low_hz: float, high_hz: float, order: int, sampling_rate_hz: float) -> BandFilter:
    zeros, poles, gain = signal.butter(order, [low_hz, high_hz], "bandpass", output="zpk", fs=sampling_rate_hz)
    zeros[np.argmax(zeros.real)] = 0
    sections = signal.zpk2sos(zeros, poles, gain)
    settle = math.ceil(math.log(_SETTLED) / math.log(np.abs(poles).max()))
    impulse = np.abs(signal.sosfilt(sections, np.concatenate([[1.0, -1.0], np.zeros(settle)])))
    return BandFilter(
        low_hz=low_hz,
        high_hz=high_hz,
        sampling_rate_hz=sampling_rate_hz,
        sections=sections,
        settle_s=settle / sampling_rate_hz,
        rise=np.cumsum(impulse) / impulse.sum(),
    )
