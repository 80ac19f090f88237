"""Events come in sequences: a mine fires several rounds, and an earthquake has foreshocks and aftershocks.

So for some minutes around a sure event, another at the same place is less of a surprise. That bears on whether the
other is real, and never on where it is located.
"""

import math
from bisect import bisect_left, insort

import numpy as np
from numpy.typing import NDArray

from processing.association.expectations import PG, PN, Expectations
from processing.association.parameters import AssociationParameters
from processing.association.readings import Readings
from processing.earth.geodesy import EARTH_RADIUS_KM, wrap_turn_rad
from processing.source.fitting import Fit
from processing.source.observations import Paths

# Sooner than the first, a repeat cannot be told from an echo.
_SOONEST_S, _LATEST_S = 30.0, 600.0
_SPREAD_KM, _MOST_GAIN = 10.0, 20.0
_WIDEST_TURN_RAD = math.radians(25)


class Sequences:
    def __init__(self, parameters: AssociationParameters) -> None:
        usual_per_s_km2 = parameters.events_per_day / 86400 / 1e6
        self._gain_km2 = parameters.repeats_per_event / (2 * (_LATEST_S - _SOONEST_S)) / usual_per_s_km2
        self._sure: list[Fit] = []

    def add(self, fit: Fit) -> None:
        insort(self._sure, fit, key=_time_s)

    def log_gain(self, fit: Fit) -> float:
        """How much higher the rate of events is at this source than elsewhere."""
        first, stop = (bisect_left(self._sure, fit.time_s + lag_s, key=_time_s) for lag_s in (-_LATEST_S, _LATEST_S))
        gain = 0.0
        for sure in self._sure[first:stop]:
            east, north, up = fit.frame @ sure.frame[2]
            if abs(sure.time_s - fit.time_s) > _SOONEST_S and up > 0:
                apart_km, turn = EARTH_RADIUS_KM * np.array([east, north]), fit.frame[:2] @ sure.frame[:2].T
                spread = fit.covariance[:2, :2] + turn @ sure.covariance[:2, :2] @ turn.T + _SPREAD_KM**2 * np.eye(2)
                density = math.exp(-0.5 * apart_km @ np.linalg.solve(spread, apart_km))
                gain += self._gain_km2 * density / (2 * math.pi * math.sqrt(np.linalg.det(spread)))
        return math.log1p(min(gain, _MOST_GAIN))


def possible_repeats(readings: Readings, fit: Fit, paths: Paths, expected: Expectations) -> NDArray:
    """The free readings that could be the first P of a repeat of an event. `paths` lead to it from every station."""
    onset_s = fit.time_s + expected.travel_s[expected.rows(paths.distance_km)][:, [PN, PG]].min(axis=1)
    rows = readings.free_between(onset_s.min() - _LATEST_S, onset_s.max() + _LATEST_S)
    stations = readings.station[rows]
    turn_rad = wrap_turn_rad(readings.observed.backazimuth_rad[rows] - paths.backazimuth_rad[stations])
    timely = np.abs(readings.time_s[rows] - onset_s[stations]) < _LATEST_S
    return rows[timely & (~readings.directed[rows] | (np.abs(turn_rad) < _WIDEST_TURN_RAD))]


def _time_s(fit: Fit) -> float:
    return fit.time_s
