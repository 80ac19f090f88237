"""The odds that some readings are the phases of one event, rather than chance.

They are the rate of events, times the likelihood of what every working station saw and did not see, summed over
place, time and magnitude, and divided by the rates at which the stations make such readings anyway.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.association.expectations import MAGNITUDES, Expectations, log_event_rate, normal_share
from processing.association.parameters import AssociationParameters
from processing.association.readings import Readings
from processing.earth.geodesy import wrap_turn_rad
from processing.source.uncertainties import log_density

_LOG_TURN = math.log(2 * math.pi)
# The shares of polarization directions that are right, reversed and meaningless.
_POLARIZED_RIGHT, _POLARIZED_REVERSED, _POLARIZED_RANDOM = 0.6, 0.2, 0.2
# An SNR often says nothing of the event's size, as when it is measured against the coda of an earlier phase.
_IDLE_SNR_SHARE = 0.25
# Some stations are far from the usual, and a few hear nothing although they record. Noise has a floor but no ceiling,
# so an odd station more often loses magnitude than gains it.
_ODD_STATION_SHARE, _ODD_STATION_LOSS, _ODD_STATION_SCATTER, _DEAF_SHARE = 0.15, 0.5, 0.7, 0.02
# A distant wave's strengths as log10 of SNR over threshold, their scatter, and the best chance of a detection.
_FRONT_EXCESSES, _FRONT_SCATTER, _FRONT_CEILING = np.arange(-1.0, 4.1, 0.125), 0.35, 0.9


@dataclass(frozen=True, kw_only=True, eq=False)
class Size:
    """`log_weight` is the part of the log odds that comes from which slots are filled, and how strongly.

    `slot_chances` is how likely each station's slots were to be filled, given all that was seen.
    """

    log_weight: float
    magnitude: float
    slot_chances: NDArray


class SizeModel:
    def __init__(self, parameters: AssociationParameters) -> None:
        self._scatter = parameters.phase_scatter
        self._log_prior = log_event_rate(MAGNITUDES, parameters) + math.log(MAGNITUDES[1] - MAGNITUDES[0])
        # From an event's magnitude (columns) to the one that it seems to have at a station (rows).
        self._seen_as = np.zeros((len(MAGNITUDES), len(MAGNITUDES)))
        usual = 1 - _ODD_STATION_SHARE - _DEAF_SHARE, 0.0, parameters.station_scatter
        for share, loss, scatter in usual, (_ODD_STATION_SHARE, _ODD_STATION_LOSS, _ODD_STATION_SCATTER):
            kernel = np.exp(-0.5 * ((MAGNITUDES[:, None] - MAGNITUDES + loss) / scatter) ** 2)
            self._seen_as += share * kernel / kernel.sum(axis=0)
        self._seen_as[0] += _DEAF_SHARE

    def weigh(
        self,
        readings: Readings,
        rows: NDArray,
        slots: NDArray,
        expected: Expectations,
        stations: NDArray,
        distance_rows: NDArray,
    ) -> Size:
        """`stations` are the sorted numbers of those that count, and `distance_rows` their rows of `expected`."""
        own = stations.searchsorted(readings.station[rows])
        chances = expected.chances[distance_rows]
        filled = np.maximum(chances[own, slots], 1e-12)
        excess = readings.excess[rows, None]
        deviations = (excess - MAGNITUDES + expected.thresholds[distance_rows[own], slots, None]) / self._scatter
        density = _excess_density(deviations) / self._scatter
        loud = expected.ceilings[distance_rows[own], slots, None] * density / readings.excess_density[rows, None]
        seen = _seen(excess, filled, loud)
        log_likelihoods = expected.log_silence[distance_rows]
        np.add.at(log_likelihoods, own, np.log(seen / (1 - filled)))

        likelihoods = np.exp(log_likelihoods)
        by_magnitude = likelihoods @ self._seen_as
        log_posterior = np.log(by_magnitude).sum(axis=0) + self._log_prior
        peak = log_posterior.max()
        posterior = np.exp(log_posterior - peak)
        total = posterior.sum()
        at_stations = likelihoods * ((posterior / total / by_magnitude) @ self._seen_as.T)
        return Size(
            log_weight=float(peak + math.log(total)),
            magnitude=float(posterior @ MAGNITUDES / total),
            slot_chances=(chances @ at_stations[:, :, None])[..., 0],
        )


def front_size(readings: Readings, rows: NDArray, silent_stations: int) -> float:
    """As `Size.log_weight`, for a distant wave, which is about as strong at one station as at the next."""
    chances = _FRONT_CEILING * normal_share(_FRONT_EXCESSES / _FRONT_SCATTER)
    excess = readings.excess[rows, None]
    density = _excess_density((excess - _FRONT_EXCESSES) / _FRONT_SCATTER) / _FRONT_SCATTER
    seen = _seen(excess, chances, _FRONT_CEILING * density / readings.excess_density[rows, None])
    log_prior = math.log(10) * -_FRONT_EXCESSES + math.log(math.log(10) * (_FRONT_EXCESSES[1] - _FRONT_EXCESSES[0]))
    return float(np.logaddexp.reduce(np.log(seen).sum(axis=0) + silent_stations * np.log1p(-chances) + log_prior))


def direction_log_odds(readings: Readings, rows: NDArray, backazimuth_rad: NDArray, variance: NDArray) -> NDArray:
    """How much better the predicted back-azimuths explain the readings' own than chance does."""
    turn_rad = np.abs(wrap_turn_rad(readings.observed.backazimuth_rad[rows] - backazimuth_rad))
    odds = log_density(turn_rad, variance) + _LOG_TURN
    if (directed := readings.directed[rows]).all():
        return odds
    reversed_odds = np.exp(log_density(np.pi - turn_rad, variance) + _LOG_TURN)
    polarized = np.log(_POLARIZED_RIGHT * np.exp(odds) + _POLARIZED_REVERSED * reversed_odds + _POLARIZED_RANDOM)
    return np.where(directed, odds, np.where(np.isfinite(variance), polarized, 0.0))


def slowness_log_density(residual: NDArray, variance: NDArray) -> NDArray:
    return np.where(np.isfinite(variance), log_density(residual, variance), 0.0)


def _excess_density(deviations: NDArray) -> NDArray:
    """The density that goes with `normal_share`, so that it sums to the chance of any SNR above the threshold."""
    return 1.7 / (2 + 2 * np.cosh(1.7 * deviations))


def _seen(excess: NDArray, chance: NDArray, loud: NDArray) -> NDArray:
    return np.where(np.isnan(excess), chance, _IDLE_SNR_SHARE * chance + (1 - _IDLE_SNR_SHARE) * loud)
