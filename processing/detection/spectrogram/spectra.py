"""Running multitaper spectra A(f, t), and their contrast D(f, t) = log10 A(after t) - log10 A(before t).

The tapers blur a spectrum over 1.7 Hz, so every third frequency of an FFT holds all there is to know.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import special

from processing.detection.spectrogram.kernels import LANES, PERIODS, high_pass, multitaper_powers
from processing.detection.spectrogram.rules import SpectrogramRules
from processing.waveforms.block import Block
from processing.waveforms.useful import shrink

_STEP_S = 0.2
_STEPS_PER_WINDOW = 15
_FILTER_ORDER = 4
_SETTLED = 1e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class Analysis:
    """The windows and frequencies at one sampling rate. `step`, `length` and `settle` are in samples.

    `sections` are a high-pass to run on first differences, which has forgotten a gap after `settle`.
    """

    sampling_rate_hz: float
    step: int
    length: int
    frequencies_hz: NDArray
    tapers: NDArray
    sections: NDArray
    settle: int
    cosines: NDArray
    sines: NDArray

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
    period = step * round(rules.window_s * sampling_rate_hz / step / PERIODS)
    lowest, highest = (round(hz * period / sampling_rate_hz) for hz in band_hz)
    cycles, tapers = np.arange(max(lowest, 1), max(highest, 2) + 1), int(rules.tapers)
    angles = 2 * np.pi / period * np.outer(cycles, np.arange((period + 1) // 2) - (period - 1) / 2)
    weights = np.full(angles.shape[1], math.sqrt(2 / sampling_rate_hz / tapers))
    weights[period // 2 :] /= 2  # A middle sample is its own mirror.
    zeros, poles, gain = scipy.signal.butter(
        _FILTER_ORDER, rules.high_pass_hz, "highpass", output="zpk", fs=sampling_rate_hz
    )
    zeros[0] = 0
    return Analysis(
        sampling_rate_hz=sampling_rate_hz,
        step=step,
        length=PERIODS * period,
        frequencies_hz=cycles * sampling_rate_hz / period,
        tapers=np.ascontiguousarray(
            scipy.signal.windows.dpss(PERIODS * period, rules.time_bandwidth, tapers), np.float32
        ),
        sections=scipy.signal.zpk2sos(zeros, poles, gain),
        settle=math.ceil(math.log(_SETTLED) / math.log(np.abs(poles).max())),
        cosines=(weights * np.cos(angles)).astype(np.float32),
        sines=(weights * np.sin(angles)).astype(np.float32),
    )


def first_sample(block: Block, analysis: Analysis) -> int:
    """Windows start at whole steps of POSIX time, wherever the block does."""
    return -block.first_index % analysis.step


def log_amplitudes(block: Block, row: int, analysis: Analysis, weights: NDArray | None = None) -> NDArray:
    """log10 A as [frequency, window], in the block's unit per root hertz. NaN where a sample is bad.

    With `weights`, each of its rows gives one mean over the frequencies.
    """
    first, step = first_sample(block, analysis), analysis.step
    count = max((block.length - first - analysis.length) // step + 1, 0)
    powers = np.zeros((len(analysis.frequencies_hz), -(-count // LANES) * LANES), np.float32)
    phases = np.zeros((step, powers.shape[1] + analysis.window_steps + 1), np.float32)
    high_pass(block.samples[row], block.valid[row], analysis.sections, first, phases)
    multitaper_powers(phases, analysis.tapers, analysis.cosines, analysis.sines, powers)
    with np.errstate(divide="ignore", invalid="ignore"):
        np.log(powers, out=powers)
        logs = (powers if weights is None else weights @ powers)[:, :count] * np.float32(0.5 / math.log(10))
    good = shrink(block.valid[row], analysis.settle, analysis.length - 1)[first::step][:count]
    logs[:, ~(good & np.isfinite(logs).all(axis=0))] = np.nan
    for taper in block.rows[row].tapers:
        middles_s = block.start_s + (first + analysis.length / 2 + step * np.arange(count)) / block.sampling_rate_hz
        fading = slice(*middles_s.searchsorted([taper.start_s, taper.end_s]))
        logs[:, fading] -= np.log10(taper.gain(middles_s[fading]))
    return logs


def contrast(logs: NDArray, analysis: Analysis) -> NDArray:
    """D along the last axis. Its first value stands at the end of the first window."""
    return logs[..., analysis.window_steps :] - logs[..., : -analysis.window_steps]
