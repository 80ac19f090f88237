"""Onset times."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.filters import BandFilter

_FEWEST_SAMPLES = 3


@dataclass(frozen=True, kw_only=True)
class Onset:
    time_s: float
    uncertainty_s: float


def pick_onset(
    power: NDArray, start_s: float, earliest_s: float, latest_s: float, band: BandFilter, traces: int = 1
) -> Onset | None:
    """When a filtered trace's power steps up, by the Akaike criterion of Maeda (1985).

    `power` starts at `start_s` and is the mean over `traces` independent traces. The onset is the median of the
    likelihood between the limits. The filter's own delay is taken off: the weaker the signal, the longer it needs to
    rise out of the noise. None if there are too few samples.
    """
    rate_hz = band.sampling_rate_hz
    known = np.flatnonzero(np.isfinite(power))
    if len(known) < 2 * _FEWEST_SAMPLES + 1:
        return None
    times_s, power = (known / rate_hz)[1:], power[known] / max(power[known].max(), 1e-300) + 1e-12
    counts = np.arange(1, len(power))
    before, after = np.cumsum(power)[:-1] / counts, np.cumsum(power[::-1])[-2::-1] / counts[::-1]
    allowed = (times_s >= earliest_s - start_s - 1e-4) & (times_s <= latest_s - start_s + 1e-4) & (after > before)
    allowed &= np.minimum(counts, counts[::-1]) >= _FEWEST_SAMPLES
    if not allowed.any():
        return None
    criterion = (counts * np.log(before) + counts[::-1] * np.log(after))[allowed]
    bandwidth_hz = band.high_hz - band.low_hz
    weights = np.exp(-(criterion - criterion.min()) * min(0.5, bandwidth_hz / rate_hz) * traces)
    weights /= weights.sum()
    # The likelihood has a long tail into the noise, which would pull a mean early.
    early_s, time_s, late_s = np.interp([0.16, 0.5, 0.84], np.cumsum(weights) - weights / 2, times_s[allowed]).tolist()
    spread_s = (late_s - early_s) / 2
    noise_share = float(weights @ np.sqrt(before / after)[allowed])
    delay_s = band.rise_time_s(min(0.5, noise_share))
    return Onset(
        time_s=start_s + time_s - 0.5 / rate_hz - delay_s,
        uncertainty_s=math.hypot(spread_s, 0.3 * delay_s, 0.4 / rate_hz),
    )
