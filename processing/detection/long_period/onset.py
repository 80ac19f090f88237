"""Tracing a long-period signal back to its onset: Celli, Schweitzer and Fyen (2015), section 6.2.3.1."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.attributes.amplitude import largest_swing
from processing.detection.long_period.rules import LongPeriodRules
from processing.waveforms.filters import BandFilter

_NOISE_PERIODS = 3.0


@dataclass(frozen=True, kw_only=True)
class Onset:
    """`place` counts samples. `size` is the largest zero-to-peak value, without the filter's gain, at `period_s`."""

    place: float
    period_s: float
    size: float
    noise_rms: float


def trace_back(beam: NDArray, detected: int, band: BandFilter, rules: LongPeriodRules) -> Onset | None:
    """From the sample of the detection on a 1 Hz beam, which is NaN where it is unknown.

    The onset is the zero crossing that opens the earliest of an unbroken row of cycles that are large enough.
    """
    longest, shortest = round(1 / band.low_hz), round(1 / band.high_hz)
    quiet = detected - longest - shortest
    noise = beam[max(quiet - round(_NOISE_PERIODS * longest), 0) : max(quiet, 0)]
    around = slice(max(detected - longest, 0), detected + longest + 1)
    if not np.isfinite(noise).any() or not (swing := largest_swing(beam, around, band)):
        return None
    noise_rms, sizes = math.sqrt(np.nanmean(noise**2)), np.nan_to_num(np.abs(beam))
    least = max(rules.onset_noise_ratio * noise_rms, rules.onset_peak_share * sizes[around].max())
    crossings = np.flatnonzero(beam[:-1] * beam[1:] < 0)
    crossings = crossings[crossings >= detected - rules.backtrack_periods * longest]
    # The STA lags behind a short signal, so its largest cycle may be over by the time of the detection.
    first = int(np.searchsorted(crossings, min(detected, around.start + int(np.argmax(sizes[around]))))) - 1
    if first < 0:
        return Onset(place=detected, period_s=swing.period_s, size=swing.size, noise_rms=noise_rms)
    while first > 0 and sizes[crossings[first - 1] + 1 : crossings[first] + 1].max() >= least:
        first -= 1
    before, after = sizes[crossings[first] : crossings[first] + 2]
    place = float(crossings[first] + before / (before + after))
    return Onset(place=place, period_s=swing.period_s, size=swing.size, noise_rms=noise_rms)
