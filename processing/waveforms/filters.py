"""Causal Butterworth band-pass filters."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import signal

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

    def apply(self, differences: NDArray) -> NDArray:
        return signal.sosfilt(self.sections, differences)

    def gain(self, frequency_hz: float) -> float:
        powers = np.exp(-2j * np.pi * frequency_hz / self.sampling_rate_hz * np.arange(3))
        return float(abs((1 - powers[1]) * np.prod(self.sections[:, :3] @ powers / (self.sections[:, 3:] @ powers))))

    def rise_time_s(self, share: float) -> float:
        return float(np.interp(share, self.rise, np.arange(len(self.rise)))) / self.sampling_rate_hz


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
