"""The size and period of an arrival."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.waveforms.filters import BandFilter

_UPSAMPLING = 8
_SHORT_S = 1.0


@dataclass(frozen=True, kw_only=True)
class Swing:
    """The largest zero-to-peak value, with the filter's gain taken out, and the period around it."""

    size: float
    period_s: float


def largest_swing(trace: NDArray, window: slice, band: BandFilter) -> Swing | None:
    """Measure between the samples of a filtered trace, which should reach some way beyond the window."""
    if not (known := np.isfinite(trace))[window].any():
        return None
    padded = fft.next_fast_len(len(trace) + 16, real=True)
    analytic = fft.ifft(fft.rfft(np.where(known, trace, 0), padded) * (2 * _UPSAMPLING), _UPSAMPLING * padded)
    first = window.start * _UPSAMPLING
    peak = first + int(np.abs(analytic.real[first : min(window.stop, len(trace)) * _UPSAMPLING]).argmax())
    fine_rate_hz = _UPSAMPLING * band.sampling_rate_hz
    reach = round(fine_rate_hz / math.sqrt(band.low_hz * band.high_hz))
    nearby = analytic[max(peak - reach, 0) : peak + reach + 1]
    frequency_hz = cmath.phase(np.vdot(nearby[:-1], nearby[1:])) * fine_rate_hz / (2 * np.pi)
    if not frequency_hz > 0:
        return None
    # Outside its band a filter's gain is too steep to undo.
    gain = band.gain(min(max(frequency_hz, band.low_hz), band.high_hz))
    return Swing(size=abs(float(analytic.real[peak])) / gain, period_s=1 / frequency_hz)


def onset_snr(size: NDArray, onset: int, sampling_rate_hz: float, peak_s: float) -> float:
    """The highest 1 s mean of a rectified trace within `peak_s` after that second, over its mean before the onset."""
    short = round(_SHORT_S * sampling_rate_hz)
    noise, after = size[: max(onset - short, 0)], size[onset : onset + short + round(peak_s * sampling_rate_hz)]
    noise = noise[np.isfinite(noise)]
    if len(after) < short or not noise.any():
        return 0.0
    sums = np.correlate(np.fmax(after, 0), np.ones(short))
    return float(sums.max() / short / (noise.sum() / len(noise)))
