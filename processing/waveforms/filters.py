"""Causal Butterworth band-pass filters."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel, kernel_part
from processing.waveforms.butterworth import band_pass, second_order_sections
from processing.waveforms.lanes import load, spread, store

HIGHEST_NYQUIST_SHARE = 0.9
_NARROWEST_RATIO = 1.4
_SETTLED = 1 / 500
_CHUNK, _LANES = 64, 32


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
        return run_filter(self.sections, differences, first)

    @cached_property
    def balanced_sections(self) -> NDArray:
        """With the poles of the lower and the upper corner in turn, so that each pair is flat across the band."""
        lower, upper = np.array_split(np.argsort(self.sections[:, 4]), 2)
        turns = np.empty(len(self.sections), int)
        turns[::2], turns[1::2] = np.sort(lower), np.sort(upper)
        return self.sections[turns]

    def gain(self, frequency_hz: float) -> float:
        turn = cmath.exp(-2j * math.pi * frequency_hz / self.sampling_rate_hz)
        parts = (
            (b0 + (b1 + b2 * turn) * turn) / (a0 + (a1 + a2 * turn) * turn)
            for b0, b1, b2, a0, a1, a2 in self.sections.tolist()
        )
        return abs(math.prod(parts, start=1 - turn))

    def rise_time_s(self, share: float) -> float:
        return float(np.interp(share, self.rise, np.arange(len(self.rise)))) / self.sampling_rate_hz


def run_filter(sections: NDArray, samples: NDArray, first: int = 0) -> NDArray:
    """Second-order sections along one trace, or along each row. The output before sample `first` is left off."""
    rows = np.ascontiguousarray(np.atleast_2d(samples))
    filtered = np.empty((len(rows), max(rows.shape[1] - first, 0)))
    filter_rows(sections, rows, first, filtered)
    return filtered if samples.ndim > 1 else filtered[0]


@kernel
def filter_rows(sections: NDArray, rows: NDArray, first: int, filtered: NDArray) -> None:
    """SciPy's `sosfilt`, from sample `first` on. Rows are laid side by side, and filtered at a stroke."""
    chunk, state = np.zeros((_CHUNK, _LANES)), np.empty((len(sections), 2, _LANES))
    for top in range(0, len(rows), _LANES):
        state[:], chunk[:] = 0, 0
        for start in range(0, rows.shape[1], _CHUNK):
            count, lanes = min(_CHUNK, rows.shape[1] - start), min(_LANES, len(rows) - top)
            for lane in range(lanes):
                given = rows[top + lane, start:]
                for i in range(count):
                    chunk[i, lane] = given[i]
            _run_chunk(sections, state, chunk, count)
            skipped = max(first - start, 0)
            for lane in range(lanes):
                made, kept = filtered[top + lane, start + skipped - first :], chunk[skipped:]
                for i in range(count - skipped):
                    made[i] = kept[i, lane]


@kernel_part
def _run_chunk(sections: NDArray, state: NDArray, chunk: NDArray, count: int) -> None:
    """Filter in place `count` samples of traces that lie side by side."""
    for k in range(len(sections)):
        b0, b1, b2 = spread(sections[k, 0], _LANES), spread(sections[k, 1], _LANES), spread(sections[k, 2], _LANES)
        a1, a2 = spread(-sections[k, 4], _LANES), spread(-sections[k, 5], _LANES)
        one, two = load(state, 2 * k * _LANES, _LANES), load(state, (2 * k + 1) * _LANES, _LANES)
        for i in range(count):
            x = load(chunk, i * _LANES, _LANES)
            y = b0 * x + one
            one, two = a1 * y + (b1 * x + two), a2 * y + b2 * x
            store(chunk, i * _LANES, y)
        store(state, 2 * k * _LANES, one)
        store(state, (2 * k + 1) * _LANES, two)


def response_to_samples(sections: NDArray, frequencies_hz: NDArray, sampling_rate_hz: float) -> NDArray:
    """The complex response of taking first differences and passing them through the sections."""
    delay = np.exp(-2j * np.pi * frequencies_hz / sampling_rate_hz)
    powers = np.array([np.ones(len(delay)), delay, delay * delay])
    return (sections[:, :3] @ powers).prod(axis=0) / (sections[:, 3:] @ powers).prod(axis=0) * (1 - delay)


def fit_band(low_hz: float, high_hz: float, sampling_rate_hz: float) -> tuple[float, float] | None:
    """The band, narrowed to 90% of the Nyquist frequency if need be. None if less than half an octave is left."""
    limit_hz = HIGHEST_NYQUIST_SHARE * sampling_rate_hz / 2
    if high_hz <= limit_hz:
        return low_hz, high_hz
    return (low_hz, limit_hz) if limit_hz >= _NARROWEST_RATIO * low_hz else None


@lru_cache(maxsize=256)
def band_filter(low_hz: float, high_hz: float, order: int, sampling_rate_hz: float) -> BandFilter:
    zeros, poles, gain = band_pass(order, low_hz, high_hz, sampling_rate_hz)
    zeros[0] = 0
    sections = second_order_sections(zeros, poles, gain)
    settle = math.ceil(math.log(_SETTLED) / math.log(np.abs(poles).max()))
    impulse = np.abs(run_filter(sections, np.concatenate([[1.0, -1.0], np.zeros(settle)])))
    return BandFilter(
        low_hz=low_hz,
        high_hz=high_hz,
        sampling_rate_hz=sampling_rate_hz,
        sections=sections,
        settle_s=settle / sampling_rate_hz,
        rise=np.cumsum(impulse) / impulse.sum(),
    )
