"""Onset times."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel
from processing.waveforms.filters import BandFilter

_FEWEST_SAMPLES = 3
_QUANTILES = np.array([0.16, 0.5, 0.84])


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
    sharpness = min(0.5, (band.high_hz - band.low_hz) / rate_hz) * traces
    limits = (earliest_s - start_s - 1e-4) * rate_hz, (latest_s - start_s + 1e-4) * rate_hz
    places, shares, noise_share = weigh_steps(np.ascontiguousarray(power, float), *limits, sharpness)
    if not len(places):
        return None
    # The likelihood has a long tail into the noise, which would pull a mean early.
    early_s, time_s, late_s = (np.interp(_QUANTILES, shares, places) / rate_hz).tolist()
    spread_s = (late_s - early_s) / 2
    delay_s = band.rise_time_s(min(0.5, noise_share))
    return Onset(
        time_s=start_s + time_s - 0.5 / rate_hz - delay_s,
        uncertainty_s=math.hypot(spread_s, 0.3 * delay_s, 0.4 / rate_hz),
    )


@kernel
def weigh_steps(power: NDArray, earliest: float, latest: float, sharpness: float) -> tuple[NDArray, NDArray, float]:
    """The samples between the limits at which the power may step up, the share of the likelihood up to the middle of
    each, and the expected size before the step over that after it. What is not finite is passed over.
    """
    known, highest, total = 0, 1e-300, 0.0
    for i in range(len(power)):
        if np.isfinite(power[i]):
            known, highest, total = known + 1, max(highest, power[i]), total + power[i]
    places, weights, ratios = np.empty(known), np.empty(known), np.empty(known)
    seen, count, summed, least = 0, 0, 0.0, np.inf
    for i in range(len(power) if known > 2 * _FEWEST_SAMPLES else 0):
        if not np.isfinite(power[i]):
            continue
        if earliest <= i <= latest and min(seen, known - seen) >= _FEWEST_SAMPLES:
            before, after = summed / seen / highest + 1e-12, (total - summed) / (known - seen) / highest + 1e-12
            if after > before:
                weights[count] = seen * math.log(before) + (known - seen) * math.log(after)
                places[count], ratios[count], least = i, math.sqrt(before / after), min(least, weights[count])
                count += 1
        seen, summed = seen + 1, summed + power[i]
    total = ratio = 0.0
    for i in range(count):
        weight = math.exp((least - weights[i]) * sharpness)
        weights[i], total, ratio = total + weight / 2, total + weight, ratio + weight * ratios[i]
    for i in range(count):
        weights[i] /= total
    return places[:count], weights[:count], ratio / total
