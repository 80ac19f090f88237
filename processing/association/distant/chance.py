"""How often a station would make each of its fast detections without the teleseism in question.

A rate is for each second, for each (s/km)² of slowness if that was measured, and for each unit of excess if that is
known. The excess is log10 of the SNR over the threshold. Steady rates are taken over the detection's own UTC hour and
the hours before it, so they do not depend on which span is being associated.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.association.background import TELESEISMIC_S_PER_KM
from processing.association.logs import BACKGROUND_HOURS, HOUR_S
from processing.source.distant_readings import DistantReadings

SLOWEST_S_PER_KM = 0.15
"""A teleseismic S, or a P from 20 degrees, may be measured as slow as this."""

_DAY_S = 86400.0
_FAST, _SLOW, _UNSTEERED = range(3)
_AREAS = np.array([math.pi * TELESEISMIC_S_PER_KM**2, math.pi * (SLOWEST_S_PER_KM**2 - TELESEISMIC_S_PER_KM**2), 1.0])
# Until a station has shown its own rates, it is taken to have had so many of each kind in an hour.
_ASSUMED_DETECTIONS = np.array([1.0, 6.0, 12.0])
_NOISE_EXCESS, _MARGINAL_EXCESS, _SIGNAL_EXCESS = 0.05, 0.15, 1 / math.log(10)
_OTHER_TELESEISMS_PER_DAY = 25.0
_CODA_PARENTS, _CODA_S_PER_KM, _CODA_ALIGNED_SHARE, _CODA_LOUD_SHARE = 12, 0.008, 0.75, 0.1


@dataclass(frozen=True, kw_only=True, eq=False)
class Chance:
    """`false` counts noise, strays and coda. `other` adds the first arrivals of other teleseisms.

    `parent` is the row in whose coda a reading most likely lies, or -1.
    """

    false: NDArray
    other: NDArray
    parent: NDArray


def station_chance(readings: DistantReadings, excess: NDArray, working: NDArray, strays_per_day: float) -> Chance:
    """For one station's readings in time order. `working` has a row for each span, and an unknown excess is NaN."""
    steered = np.isfinite(readings.vector_variance)
    kind = np.where(steered, np.where(np.abs(readings.vector) <= TELESEISMIC_S_PER_KM, _FAST, _SLOW), _UNSTEERED)
    hours, hz = np.floor(readings.time_s / HOUR_S), np.empty(len(kind))
    # A clear, fast detection is most likely a teleseism, so only the marginal ones tell the rate of noise.
    counted = (kind != _FAST) | ~(excess > _MARGINAL_EXCESS)
    for hour in np.unique(hours):
        first = hour + 1 - BACKGROUND_HOURS
        counts = np.bincount(kind[counted & (first <= hours) & (hours <= hour)], minlength=3)
        working_s = np.diff(np.clip(working, first * HOUR_S, (hour + 1) * HOUR_S)).sum()
        hz[hours == hour] = ((counts + _ASSUMED_DETECTIONS) / (working_s + HOUR_S))[kind[hours == hour]]
    noise, signal = excess_density(excess, _NOISE_EXCESS), excess_density(excess, _SIGNAL_EXCESS)
    fast = np.where(np.isnan(excess), 0.5, noise) * hz + strays_per_day / _DAY_S * signal
    steady = np.where(kind == _FAST, fast, hz * (noise + signal) / 2) / _AREAS[kind]
    others = _OTHER_TELESEISMS_PER_DAY / _DAY_S * signal / _AREAS[kind]
    coda, parent = _coda(readings, excess, kind)
    return Chance(
        false=steady + coda, other=steady + coda + others, parent=np.where(coda > steady + others, parent, -1)
    )


def passing_rate(readings: DistantReadings, excess: NDArray, every_s: NDArray) -> NDArray:
    """What is added while a regional event's waves pass, which then make a fast detection every so many seconds."""
    area = np.where(np.isfinite(readings.vector_variance), _AREAS[_FAST], 1.0)
    return excess_density(excess, _SIGNAL_EXCESS) / (every_s * area)


def excess_density(excess: NDArray, mean: NDArray | float) -> NDArray:
    return np.where(np.isnan(excess), 1.0, np.exp(-excess / mean) / mean)


def _coda(readings: DistantReadings, excess: NDArray, kind: NDArray) -> tuple[NDArray, NDArray]:
    """A louder arrival is followed by more and louder detections for longer, most of them from its own direction."""
    rows = np.arange(len(kind))[:, None]
    before = np.maximum(rows - 1 - np.arange(_CODA_PARENTS), 0)
    lag_s, size = readings.time_s[rows] - readings.time_s[before], np.nan_to_num(excess, nan=0.4)[before]
    early_s, late_s = 6 + 8 * size, 60 * (1 + size)
    hz = (0.2 + 1.2 * size) * np.exp(-lag_s / early_s) / early_s + 0.3 * size * np.exp(-lag_s / late_s) / late_s
    loudness = (1 - _CODA_LOUD_SHARE) * excess_density(excess[rows], 0.1 + 0.25 * size)
    loudness += _CODA_LOUD_SHARE * excess_density(excess[rows], _SIGNAL_EXCESS)
    variance = readings.vector_variance[rows] + readings.vector_variance[before] + _CODA_S_PER_KM**2
    aligned = np.exp(-0.5 * np.abs(readings.vector[rows] - readings.vector[before]) ** 2 / variance) / variance
    direction = _CODA_ALIGNED_SHARE * aligned / (2 * math.pi) + (1 - _CODA_ALIGNED_SHARE) / _AREAS[:2].sum()
    rates = hz * loudness * np.where(kind[rows] == _UNSTEERED, 1.0, direction)
    rates[rows - 1 - np.arange(_CODA_PARENTS) < 0] = 0.0
    return rates.sum(axis=1), np.take_along_axis(before, rates.argmax(axis=1)[:, None], 1)[:, 0]
