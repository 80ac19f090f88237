"""Running multitaper spectra A(f, t), and their contrast D(f, t) = log10 A(after t) - log10 A(before t).

The tapers blur a spectrum over 1.7 Hz, so one frequency in three of an FFT holds all there is to know. Those few are
one matrix product. Each taper is even or odd about the window's middle, as are cosines and sines, which halves it.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import signal, special

from processing.detection.spectrogram.rules import SpectrogramRules
from processing.kernels import kernel
from processing.waveforms.block import Block
from processing.waveforms.filters import HIGHEST_NYQUIST_SHARE, BandFilter, band_filter
from processing.waveforms.useful import shrink

_STEP_S = 0.2
_STEPS_PER_WINDOW = 15
_BINS_PER_FREQUENCY = 3
_WINDOWS_AT_ONCE = 512
_FILTER_ORDER = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Analysis:
    """The windows and frequencies at one sampling rate. `step` and `length` are in samples.

    `even` and `odd` turn the sums and differences of a window's mirrored samples into the parts of its spectra.
    """

    sampling_rate_hz: float
    step: int
    length: int
    frequencies_hz: NDArray
    tapers: NDArray
    prefilter: BandFilter
    even: NDArray
    odd: NDArray

    @property
    def step_s(self) -> float:
        return self.step / self.sampling_rate_hz

    @property
    def window_steps(self) -> int:
        return self.length // self.step

    def noise_deviation(self, chosen: slice) -> float:
        """The standard deviation of one site's D, averaged over these frequencies, in steady Gaussian noise."""
        frequencies_hz, count = self.frequencies_hz[chosen], len(self.tapers)
        cycles = np.outer(frequencies_hz - frequencies_hz[0], np.arange(self.length)) / self.sampling_rate_hz
        overlaps = np.einsum("jn,kn,fn->fjk", self.tapers, self.tapers, np.exp(2j * np.pi * cycles))
        by_lag = (np.abs(overlaps) ** 2).sum(axis=(1, 2)) / count
        numbers = np.arange(len(frequencies_hz))
        correlation = by_lag[np.abs(numbers - numbers[:, None])].mean()
        return math.sqrt(2 * special.polygamma(1, count) * correlation) / (2 * math.log(10))


@lru_cache(maxsize=16)
def analysis_for(rules: SpectrogramRules, sampling_rate_hz: float) -> Analysis | None:
    """None if the sampling rate is too low."""
    if (band_hz := rules.band_hz(sampling_rate_hz)) is None:
        return None
    step = max(round(min(_STEP_S, rules.window_s / _STEPS_PER_WINDOW) * sampling_rate_hz), 1)
    length = step * round(rules.window_s * sampling_rate_hz / step)
    spacing_hz = _BINS_PER_FREQUENCY * sampling_rate_hz / length
    frequencies_hz = band_hz[0] + spacing_hz * np.arange(math.floor((band_hz[1] - band_hz[0]) / spacing_hz + 0.05) + 1)
    tapers = signal.windows.dpss(length, rules.time_bandwidth, int(rules.tapers))
    half = (length + 1) // 2
    angles = 2 * np.pi * np.outer(frequencies_hz, np.arange(half) - (length - 1) / 2) / sampling_rate_hz
    weights = tapers[:, None, :half] * math.sqrt(2 / sampling_rate_hz / len(tapers))
    weights[..., length // 2 :] /= 2  # A middle sample is its own mirror.
    is_even = (np.arange(len(tapers)) % 2 == 0)[:, None, None]
    even, odd = (
        (weights * np.where(kind, np.cos(angles), np.sin(angles))).reshape(-1, half).astype(np.float32)
        for kind in (is_even, ~is_even)
    )
    top_hz = HIGHEST_NYQUIST_SHARE * sampling_rate_hz / 2
    return Analysis(
        sampling_rate_hz=sampling_rate_hz,
        step=step,
        length=length,
        frequencies_hz=frequencies_hz,
        tapers=tapers,
        prefilter=band_filter(rules.high_pass_hz, top_hz, _FILTER_ORDER, sampling_rate_hz),
        even=even,
        odd=odd,
    )


def first_sample(block: Block, analysis: Analysis) -> int:
    """Windows start at whole steps of POSIX time, wherever the block does."""
    return -block.first_index % analysis.step


def log_amplitudes(block: Block, row: int, analysis: Analysis) -> NDArray:
    """log10 A as [frequency, window], in the block's unit per root hertz. NaN where a sample is bad."""
    first, step = first_sample(block, analysis), analysis.step
    differences, valid = block.differences(np.array([row]), 0, block.length)
    samples = analysis.prefilter.apply(differences[0])[first:]
    # A recording in m/s that was taken for counts is so small that its square would vanish in single precision.
    scale = float(np.abs(samples).max(initial=0.0)) / 1e9 or 1.0
    logs = window_powers((samples / scale).astype(np.float32), analysis)
    logs[logs <= 0] = np.nan
    np.log10(logs, out=logs)
    logs *= 0.5
    logs += np.float32(math.log10(scale))
    settle = round(analysis.prefilter.settle_s * analysis.sampling_rate_hz)
    logs[:, ~shrink(valid[0], settle, analysis.length - 1)[first::step][: logs.shape[1]]] = np.nan
    for taper in block.rows[row].tapers:
        middles_s = (
            block.start_s + (first + analysis.length / 2 + step * np.arange(logs.shape[1])) / block.sampling_rate_hz
        )
        fading = slice(*middles_s.searchsorted([taper.start_s, taper.end_s]))
        logs[:, fading] -= np.log10(taper.gain(middles_s[fading]))
    return logs


def window_powers(samples: NDArray, analysis: Analysis) -> NDArray:
    """The one-sided power density of each window of float32 samples, as [frequency, window]."""
    step, length, half = analysis.step, analysis.length, analysis.even.shape[1]
    count = max((len(samples) - length) // step + 1, 0)
    powers = np.zeros((len(analysis.frequencies_hz), count), dtype=np.float32)
    # With a row for each place within a step, a window's next sample in time is its neighbour's in memory.
    phases = np.ascontiguousarray(samples[: len(samples) // step * step].reshape(-1, step).T)
    for start in range(0, count, _WINDOWS_AT_ONCE):
        sums, differences = np.empty((2, half, min(_WINDOWS_AT_ONCE, count - start)), dtype=np.float32)
        _fold(phases, start, length, sums, differences)
        _add_squares(analysis.even @ sums, analysis.odd @ differences, powers, start)
    return powers


def contrast(logs: NDArray, analysis: Analysis) -> NDArray:
    """D along the last axis. Its first value stands at the end of the first window."""
    return logs[..., analysis.window_steps :] - logs[..., : -analysis.window_steps]


@kernel
def _fold(phases: NDArray, start: int, length: int, sums: NDArray, differences: NDArray) -> None:
    step, count = len(phases), sums.shape[1]
    for place in range(len(sums)):
        mirror = length - 1 - place
        early, late = phases[place % step, start + place // step :], phases[mirror % step, start + mirror // step :]
        for window in range(count):
            sums[place, window] = early[window] + late[window]
        for window in range(count):
            differences[place, window] = early[window] - late[window]


@kernel
def _add_squares(even: NDArray, odd: NDArray, powers: NDArray, start: int) -> None:
    for part in range(len(even)):
        total = powers[part % len(powers), start:]
        for window in range(even.shape[1]):
            total[window] += even[part, window] * even[part, window] + odd[part, window] * odd[part, window]
