"""Telling a burst of ocean microseisms from the Rayleigh waves of an event.

Celli, Schweitzer and Fyen (2015) leave this open, and suggest a test of dispersion. A storm's waves are random, so
now and then those of one period add up to a trigger. Such a burst stands only a little above what the array has lately
heard from that direction at that period, and the other periods know nothing of it. An event's train either stands far
above the background, or goes on at other periods, at the times that its dispersion sets.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from processing.detection.long_period.rules import LongPeriodRules
from processing.detection.long_period.wave_train import PERIODS_S, STEP_S, TrainPicture

MICROSEISM = "microseism"

# Rough group velocities of Rayleigh waves in km/s, through a continent and under an ocean.
_CURVE_PERIODS_S = (11, 15, 20, 25, 30, 40, 50)
_CONTINENT_KM_S, _OCEAN_KM_S = (3.0, 2.95, 3.0, 3.15, 3.35, 3.65, 3.8), (2.2, 3.1, 3.7, 3.9, 3.95, 4.0, 4.0)
_OCEAN_SHARES = np.array([0.0, 0.3, 0.6, 0.9])
_DISTANCES_KM = np.geomspace(1000, 18000, 9)
_SHIFTS_S = np.arange(-20, 121, 20)  # From the onset to the middle of the burst.
_BURST_S = (-20.0, 120.0)
_OWN_BANDS = 1  # Those either side of the trigger's share its waves.
_SMOOTHING_PERIODS = 2.0
_SWELL = 2.0  # A storm swells this much at all periods together.
_LOUDEST = 30.0
_NOTHING = 0.3


@dataclass(frozen=True, kw_only=True, eq=False)
class Evidence:
    """`excess` is the burst's highest power over the background. `dispersion` is the log-likelihood ratio of the
    other periods along the best curve, whose times are `curve_s`.
    """

    excess: float
    dispersion: float
    curve_s: NDArray

    def is_microseism(self, rules: LongPeriodRules) -> bool:
        """Either limit clears it alone, and so do shares of both that add up to 1."""
        limits = rules.microseism_excess, rules.microseism_dispersion
        return self.excess * limits[1] + self.dispersion * limits[0] < limits[0] * limits[1]


def weigh_train(picture: TrainPicture, onset_s: float, period_s: float) -> Evidence:
    excess, times_s = np.nan_to_num(picture.excess, nan=1.0), picture.times_s
    own = int(np.abs(np.log(PERIODS_S / period_s)).argmin())
    others = np.abs(np.arange(len(PERIODS_S)) - own) > _OWN_BANDS
    burst = (times_s >= onset_s + _BURST_S[0]) & (times_s <= onset_s + _BURST_S[1])
    smooth = np.array(
        [
            ndimage.gaussian_filter1d(row, _SMOOTHING_PERIODS * row_s / STEP_S)
            for row, row_s in zip(np.where(picture.foreign, 1.0, excess) / _SWELL, PERIODS_S, strict=True)
        ]
    ).clip(1, _LOUDEST)
    ratios = np.pad(smooth - 1 - np.log(smooth), ((0, 0), (1, 1)))  # Of an exponential law with its own mean.
    curves_s = onset_s + _lags_s(own)
    places = (np.rint((curves_s - times_s[0]) / STEP_S).astype(int) + 1).clip(0, ratios.shape[1] - 1)
    along = ratios[np.arange(len(PERIODS_S)), places]
    longer, shorter = along[:, : max(own - _OWN_BANDS, 0)][:, ::-1], along[:, own + _OWN_BANDS + 1 :]
    sums = _unbroken_sum(longer) + _unbroken_sum(shorter)
    best = int(np.argmax(sums))
    return Evidence(
        excess=float(excess[~others][:, burst].max(initial=0.0)),
        dispersion=float(sums[best]),
        curve_s=curves_s[best],
    )


def _unbroken_sum(ratios: NDArray) -> NDArray:
    """Outwards from the trigger's period, up to the second that shows nothing. Beyond lies another train."""
    return (ratios * (np.cumsum(ratios < _NOTHING, axis=1) < 2)).sum(axis=1)


def _lags_s(own: int) -> NDArray:
    """When each period may come, after an onset at one of them. As [curve, period]."""
    land, sea = (1 / np.interp(PERIODS_S, _CURVE_PERIODS_S, one) for one in (_CONTINENT_KM_S, _OCEAN_KM_S))
    slownesses = land + _OCEAN_SHARES[:, None] * (sea - land)
    lags_s = _DISTANCES_KM[:, None, None] * (slownesses - slownesses[:, own, None])
    return (lags_s + _SHIFTS_S[:, None, None, None]).reshape(-1, len(PERIODS_S))
