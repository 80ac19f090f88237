"""How often a station would make each of its detections by chance.

Rates are taken over the detection's own UTC hour and the hours just before it, so they do not depend on which span
is being associated. A rate is in detections a second, as if every back-azimuth were as busy as the detection's own.
For a detection with a slowness it is also per s/km.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.association.logs import BACKGROUND_HOURS, HOUR_S
from processing.earth.geodesy import wrap_turn_rad
from processing.source.observations import Observations

P_S_BOUNDARY_S_PER_KM = 1 / 6.0
TELESEISMIC_S_PER_KM = 1 / 12.0
USUAL_EXCESS = 0.3

# Until a station has shown its own rate, it is taken to be like a regional array: this much evidence of it is assumed.
_ASSUMED_DETECTIONS, _ASSUMED_S = 12.0, 1800.0
_SLOWNESS_BINS, _SLOWNESS_BIN_S_PER_KM, _ASSUMED_SLOWNESSES = 24, 1 / 48, 30.0
_SECTORS = 36
_BUSIEST_SECTOR = 30.0
_ASSUMED_EXCESSES, _LOUD_SHARE, _LOUD_EXCESS = 10.0, 0.1, 0.8
_FEWEST_FOR_THRESHOLD = 10

_CODA_DECAY_S, _CODA_PARENTS = 10.0, 8
_CODA_SPREAD_RAD, _CODA_SPREAD_S_PER_KM = np.radians(12.0), 0.035
_TELESEISM_DECAY_S, _TELESEISM_RATE_HZ, _TELESEISM_MEMORY_S = 60.0, 0.01, 1800.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Background:
    """One value for each detection. `excess` is log10 of its SNR over the threshold, or NaN.

    `steady` is the rate apart from coda, `rate` includes the coda of the detections just before, and
    `excess_density` is how usual its excess is.
    """

    steady: NDArray
    rate: NDArray
    excess: NDArray
    excess_density: NDArray


def station_background(
    observed: Observations, snr: NDArray, threshold: NDArray, working: NDArray, wanted: slice
) -> Background:
    """For the `wanted` rows of one station's detections, in time order. `working` has a row for each span."""
    count = wanted.stop - wanted.start
    steady, rate, excess, excess_density = np.empty((4, count))
    hours = np.floor(observed.time_s / HOUR_S)
    for hour in np.unique(hours[wanted]):
        first, start, stop = np.searchsorted(hours, [hour + 1 - BACKGROUND_HOURS, hour, hour + 1]).tolist()
        span = observed.take(slice(first, stop))
        rows = np.arange(max(start, wanted.start), min(stop, wanted.stop))
        inside, out = rows - first, rows - wanted.start
        working_s = np.diff(np.clip(working, (hour + 1 - BACKGROUND_HOURS) * HOUR_S, (hour + 1) * HOUR_S)).sum()
        hz = (stop - first + _ASSUMED_DETECTIONS) / (working_s + _ASSUMED_S)
        excesses = _excesses(snr[first:stop], threshold[first:stop])
        steady[out] = hz * _slowness_densities(span, inside) * _sector_factors(span, inside)
        rate[out] = steady[out] + _coda_rates(span, excesses, inside) + _teleseism_rates(span, excesses, inside)
        excess[out], excess_density[out] = excesses[inside], _excess_densities(excesses, inside)
    return Background(steady=steady, rate=rate, excess=excess, excess_density=excess_density)


def direction_factor(turn_rad: NDArray, variance: NDArray) -> NDArray:
    """How much likelier a back-azimuth is to lie this far from a source's than if it were random."""
    spread = variance + _CODA_SPREAD_RAD**2
    return np.sqrt(2 * np.pi / spread) * np.exp(-0.5 * wrap_turn_rad(turn_rad) ** 2 / spread)


def _excesses(snr: NDArray, threshold: NDArray) -> NDArray:
    """Another system's threshold shows as the least SNR that it reports."""
    unknown = np.isnan(threshold) & (snr > 0)
    least = snr[unknown].min() if unknown.sum() >= _FEWEST_FOR_THRESHOLD else np.nan
    return np.log10(np.maximum(snr / np.where(np.isnan(threshold), least, threshold), 1.0))


def _excess_densities(excesses: NDArray, rows: NDArray) -> NDArray:
    known = np.minimum(excesses[np.isfinite(excesses)], _LOUD_EXCESS)
    mean = (known.sum() + _ASSUMED_EXCESSES * USUAL_EXCESS) / (len(known) + _ASSUMED_EXCESSES)
    loud = np.exp(-excesses[rows] / _LOUD_EXCESS) / _LOUD_EXCESS
    return (1 - _LOUD_SHARE) * np.exp(-excesses[rows] / mean) / mean + _LOUD_SHARE * loud


def _slowness_densities(span: Observations, rows: NDArray) -> NDArray:
    measured = np.isfinite(span.slowness_variance)
    bins = np.minimum(span.slowness / _SLOWNESS_BIN_S_PER_KM, _SLOWNESS_BINS + 2).astype(int)
    counts = np.convolve(np.bincount(bins[measured], minlength=_SLOWNESS_BINS + 3), np.array([1, 2, 3, 2, 1]) / 9)[2:]
    shares = (counts[bins[rows]] + _ASSUMED_SLOWNESSES / _SLOWNESS_BINS) / (measured.sum() + _ASSUMED_SLOWNESSES)
    return np.where(measured[rows], shares / _SLOWNESS_BIN_S_PER_KM, 1.0)


def _sector_factors(span: Observations, rows: NDArray) -> NDArray:
    """Raise the rate towards a source of noise, such as a river or a mill.

    A mine or a swarm sends both P and S, so only what one kind of wave has beyond the other is held against it.
    """
    regional = np.isfinite(span.backazimuth_variance + span.slowness_variance) & (span.slowness >= TELESEISMIC_S_PER_KM)
    kinds = (span.slowness > P_S_BOUNDARY_S_PER_KM).astype(int)
    sectors = (span.backazimuth_rad / (2 * np.pi) * _SECTORS).astype(int) % _SECTORS
    counts = np.bincount((kinds * _SECTORS + sectors)[regional], minlength=2 * _SECTORS).reshape(2, _SECTORS)
    near = counts + np.roll(counts, 1, axis=1) + np.roll(counts, -1, axis=1)
    usual = near.mean(axis=1, keepdims=True) + 0.5
    surplus = np.maximum(near - usual, 0)
    unmatched = np.maximum(surplus - 3 * np.sqrt(usual) - 2 * surplus[::-1], 0)
    factors = np.minimum(1 + unmatched / usual, _BUSIEST_SECTOR)
    return np.where(regional[rows], factors[kinds[rows], sectors[rows]], 1.0)


def _coda_rates(span: Observations, excesses: NDArray, rows: NDArray) -> NDArray:
    """Each detection is followed by others like it, the more the stronger it is."""
    parents = rows - np.arange(1, _CODA_PARENTS + 1)[:, None]
    real, parents = parents >= 0, np.maximum(parents, 0)
    offspring = 0.05 + 0.6 * np.nan_to_num(excesses[parents], nan=USUAL_EXCESS)
    lag_s = np.abs(span.time_s[rows] - span.time_s[parents])
    rates = real * offspring * np.exp(-lag_s / _CODA_DECAY_S) / _CODA_DECAY_S
    measured = np.isfinite(span.slowness_variance)
    step = (span.slowness[rows] - span.slowness[parents]) / _CODA_SPREAD_S_PER_KM
    alike = np.exp(-0.5 * step**2) / (np.sqrt(2 * np.pi) * _CODA_SPREAD_S_PER_KM)
    directed = measured & np.isfinite(span.backazimuth_variance)
    same_way = direction_factor(span.backazimuth_rad[rows] - span.backazimuth_rad[parents], np.zeros(1))
    rates *= np.where(measured[rows], np.where(measured[parents], alike, 3.0), 1.0)
    return (rates * np.where(directed[rows] & directed[parents], same_way, 1.0)).sum(axis=0)


def _teleseism_rates(span: Observations, excesses: NDArray, rows: NDArray) -> NDArray:
    """A large teleseism rings for many minutes, and scatters into waves of any slowness and direction."""
    parents = np.flatnonzero(np.isfinite(span.slowness_variance) & (span.slowness < TELESEISMIC_S_PER_KM))
    parents = parents[excesses[parents] > USUAL_EXCESS]
    if not len(parents):
        return np.zeros(len(rows))
    strength = np.minimum(excesses[parents, None], 3.0) - USUAL_EXCESS
    lag_s = span.time_s[rows] - span.time_s[parents, None]
    fading = np.exp(-np.abs(lag_s) / (_TELESEISM_DECAY_S * 10 ** (0.6 * strength)))
    turn_rad = span.backazimuth_rad[rows] - span.backazimuth_rad[parents, None]
    same_way = 1 + direction_factor(turn_rad, np.array(_CODA_SPREAD_RAD**2))
    rates = _TELESEISM_RATE_HZ * strength * fading * ((lag_s > 0) & (lag_s < _TELESEISM_MEMORY_S))
    return (rates * np.where(np.isfinite(span.slowness_variance[rows]), 4.0 * same_way, 1.0)).max(axis=0)
