"""The waves of distant earthquakes, at stations that measure no slowness.

An array knows a teleseism by its speed. A single station does not, and onsets that come almost at once all over a
network look much like a deep event beneath it. So such an event has to have better odds than the wavefronts that
would explain its readings too. A front is known by its slowness vector, which tells the distance and so the curvature.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from processing.association.evidence import direction_log_odds, front_size
from processing.association.expectations import PN
from processing.association.readings import Readings
from processing.earth.geodesy import EARTH_RADIUS_KM
from processing.earth.models import earth_model
from processing.earth.travel_times import phase_index, travel_time_table
from processing.source.uncertainties import log_density, robust_weights

# P is this slow at about 19 degrees. The phases that follow it, such as ScP and S, may be slower.
_SLOWEST_P_S_PER_KM, _SLOWEST_LATER_S_PER_KM, _P_OVER_S_VELOCITY = 0.105, 0.15, 1.8
_CORE_SHADOW_KM = 10_500.0
_FRONTS_PER_S = 30 / 86400
_FEWEST_STATIONS, _MOST_FRONTS, _MOST_ANCHORS = 4, 3, 6
_NEIGHBOURS, _REACH_KM, _MOST_STEPS, _ROUNDS = 10, 1000.0, 24, 4
# The delays under two stations differ by the first, and by a second more for each of the second between them.
_NEAR_DELAY_S, _KM_PER_DELAY_S, _FAR_DELAY_S = 0.1, 200.0, 1.0
_LONGEST_RESIDUAL_SIGMAS = 4.5
_CODA_EDGES_S = np.array([-5.0, 10.0, 30.0, 70.0, 150.0])


@dataclass(frozen=True, kw_only=True, eq=False)
class Front:
    """`rows` are its readings. `due_s` is its time at each station, or NaN at one that does not count."""

    log_odds: float
    rows: NDArray
    due_s: NDArray


def rival_fronts(readings: Readings, rows: NDArray, log_odds: float) -> list[Front]:
    """The fronts through an event's readings that together have better odds than it has, if there are such."""
    fronts: list[Front] = []
    free = readings.free & ~readings.measures_slowness[readings.station]
    while len(fronts) < _MOST_FRONTS:
        members = rows[free[rows]]
        surprise = np.nan_to_num(readings.excess[members]) - np.log10(readings.rate[members])
        anchors = members[np.argsort(-surprise, kind="stable")[:_MOST_ANCHORS]].tolist()
        found: list[Front] = []
        for anchor in anchors:
            if not any(anchor in front.rows for front in found if front.log_odds > 0):
                found += filter(None, [_Sweep(readings, free, anchor, first=not fronts).best_front()])
        best = max(found, key=lambda front: front.log_odds, default=None)
        if best is None or best.log_odds <= 0:
            break
        fronts.append(best)
        free[best.rows] = False
        if sum(front.log_odds for front in fronts) > log_odds:
            return fronts
    return []


def wake_rates(readings: Readings, front: Front) -> tuple[NDArray, NDArray]:
    """The free readings that follow a front, and the rate at which the stations made such readings after it."""
    rows = readings.free_between(np.nanmin(front.due_s) + _CODA_EDGES_S[0], np.nanmax(front.due_s) + _CODA_EDGES_S[-1])
    lag_s = readings.time_s[rows] - front.due_s[readings.station[rows]]
    inside = (lag_s >= _CODA_EDGES_S[0]) & (lag_s < _CODA_EDGES_S[-1])
    rows, bins = rows[inside], np.digitize(lag_s[inside], _CODA_EDGES_S) - 1
    rates = np.bincount(bins, minlength=len(_CODA_EDGES_S) - 1) / np.diff(_CODA_EDGES_S) / len(front.rows)
    # A coda only fades. What rises out of it is something else.
    return rows, np.minimum.accumulate(rates)[bins]


class _Sweep:
    """The fronts through one reading. Stations are numbered outwards from that reading's."""

    def __init__(self, readings: Readings, free: NDArray, anchor: int, *, first: bool) -> None:
        self._readings, self._first = readings, first
        self._slowest = _SLOWEST_P_S_PER_KM if first else _SLOWEST_LATER_S_PER_KM
        centre, self._start_s = readings.station[anchor], readings.time_s[anchor]
        apart_km = readings.separations_km[centre]
        counted = readings.working_at(np.full(len(apart_km), self._start_s)) & ~readings.measures_slowness
        others = (counted & (apart_km < _REACH_KM) & (np.arange(len(apart_km)) != centre)).nonzero()[0]
        self._stations = np.r_[centre, others[np.argsort(apart_km[others], kind="stable")]]
        self._apart_km = apart_km[self._stations]
        self._points = readings.frames[self._stations, 2] @ readings.frames[centre].T
        self._frame = readings.frames[centre]

        ranks = np.full(len(apart_km), -1)
        ranks[self._stations] = np.arange(len(self._stations))
        reach_s = self._slowest * self._apart_km + 5 * _FAR_DELAY_S
        rows = readings.free_between(self._start_s - reach_s[-1], self._start_s + reach_s[-1])
        at = ranks[readings.station[rows]]
        kept = free[rows] & (at >= 0) & (np.abs(readings.time_s[rows] - self._start_s) < reach_s[at])
        self._rows, self._at = rows[kept], at[kept]
        self._lag_s = readings.time_s[self._rows] - self._start_s
        delay_s = np.minimum(_NEAR_DELAY_S + self._apart_km[self._at] / _KM_PER_DELAY_S, _FAR_DELAY_S)
        self._variance = readings.observed.time_variance[self._rows] + delay_s**2

    def best_front(self) -> Front | None:
        if len(np.unique(self._at)) < _FEWEST_STATIONS:
            return None
        vector, step = self._scan()
        slopes = np.column_stack([-EARTH_RADIUS_KM * self._points[:, :2], np.ones(len(self._points))])
        prior = np.diag([4 / self._slowest**2, 4 / self._slowest**2, 0.0])
        covariance, shift_s = np.diag([step**2 / 4, step**2 / 4, self._variance.min()]), 0.0
        for _ in range(_ROUNDS):
            residual_s = self._lag_s - shift_s - self._delays_s(vector)[self._at]
            chosen = self._choose(residual_s, self._variance + (slopes @ covariance * slopes).sum(axis=1)[self._at])
            if len(chosen) < _FEWEST_STATIONS:
                return None
            own, variance = slopes[self._at[chosen]], self._variance[chosen]
            weighted = own.T * (np.minimum(robust_weights(residual_s[chosen] ** 2 / variance), 1) / variance)
            covariance = np.linalg.inv(weighted @ own + prior)
            change = covariance @ weighted @ residual_s[chosen]
            vector, shift_s = vector + change[:2], shift_s + change[2]
            vector *= self._slowest / max(math.hypot(*vector), self._slowest)
        return self._weigh(vector, shift_s, chosen, covariance)

    def _scan(self) -> tuple[NDArray, float]:
        """The best slowness vector of a grid, as judged by the nearest stations, and the grid's step."""
        nearest = np.unique(self._at)[: _NEIGHBOURS + 1][-1]
        steps = int(np.clip(self._slowest * self._apart_km[nearest] / _FAR_DELAY_S, 4, _MOST_STEPS))
        step, axis = self._slowest / steps, np.linspace(-self._slowest, self._slowest, 2 * steps + 1)
        vectors = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        vectors = vectors[np.hypot(*vectors.T) <= self._slowest]
        near = (self._at <= nearest).nonzero()[0]
        near = near[np.argsort(self._at[near], kind="stable")]
        at = self._at[near]
        variance = self._variance[near] + self._variance.min() + (step * self._apart_km[at]) ** 2 / 12
        gains = log_density(self._lag_s[near] - self._delays_s(vectors, nearest + 1)[:, at], variance)
        gains = np.maximum(gains - np.log(self._readings.rate[self._rows[near]]), 0)
        beams = np.maximum.reduceat(gains, np.unique(at, return_index=True)[1], axis=1).sum(axis=1)
        return vectors[beams.argmax()], step

    def _choose(self, residual_s: NDArray, variance: NDArray) -> NDArray:
        """Each station's reading that fits best, if any fits better than chance."""
        gains = log_density(residual_s, variance) - np.log(self._readings.rate[self._rows])
        fitting = ((gains > 0) & (residual_s**2 < _LONGEST_RESIDUAL_SIGMAS**2 * variance)).nonzero()[0]
        fitting = fitting[np.argsort(-gains[fitting], kind="stable")]
        return fitting[np.unique(self._at[fitting], return_index=True)[1]]

    def _weigh(self, vector: NDArray, shift_s: float, chosen: NDArray, covariance: NDArray) -> Front:
        readings, rows, at = self._readings, self._rows[chosen], self._at[chosen]
        delays_s = shift_s + self._delays_s(vector)
        matches = log_density(self._lag_s[chosen] - delays_s[at], self._variance[chosen]) - np.log(readings.rate[rows])
        if self._first:
            east, north, _ = (readings.observed.frames[rows] @ (_sources(vector)[0] @ self._frame)).T
            variance = readings.observed.backazimuth_variance[rows]
            matches += readings.slot_odds[rows, PN] + direction_log_odds(
                readings, rows, np.arctan2(east, north), variance
            )
        volume = 1.5 * math.log(2 * math.pi) + 0.5 * np.linalg.slogdet(covariance)[1]
        prior = math.log(_FRONTS_PER_S / (math.pi * self._slowest**2))
        due_s = np.full(len(readings.logs), np.nan)
        due_s[self._stations] = self._start_s + delays_s
        size = front_size(readings, rows, len(self._stations) - len(rows))
        return Front(log_odds=float(matches.sum() + size + volume + prior), rows=rows, due_s=due_s)

    def _delays_s(self, vectors: NDArray, count: int | None = None) -> NDArray:
        """How much later than the first station the others see each front. A vector points to the source."""
        sources, stretch = _sources(vectors)
        distances_km, times_s, _ = _p_curve()
        distance_km = EARTH_RADIUS_KM * np.arccos(np.clip(sources @ self._points[:count].T, -1, 1))
        travel_s = np.interp(distance_km, distances_km, times_s)
        return (travel_s - travel_s[..., :1]) * stretch[..., None]


def _sources(vectors: NDArray) -> tuple[NDArray, NDArray]:
    """Each front's source as a unit vector (east, north, up), and how much slower than P its wave is."""
    distances_km, _, slownesses = _p_curve()
    slowness = np.hypot(vectors[..., 0], vectors[..., 1]) + 1e-12
    stretch = np.where(slowness > 1.001 * _SLOWEST_P_S_PER_KM, _P_OVER_S_VELOCITY, 1.0)
    arc = np.interp(-slowness / stretch, -slownesses, distances_km) / EARTH_RADIUS_KM
    return np.concatenate([vectors * (np.sin(arc) / slowness)[..., None], np.cos(arc)[..., None]], axis=-1), stretch


@cache
def _p_curve() -> tuple[NDArray, NDArray, NDArray]:
    """Distance, time and slowness of P, smoothed. For the core phases, the slowness falls to 0 at the antipode."""
    known_km = np.arange(1000, _CORE_SHADOW_KM, 500.0)
    known = travel_time_table(earth_model("ak135"), 10.0).look_up(phase_index("P"), known_km)[2]
    distances_km = np.linspace(0, math.pi * EARTH_RADIUS_KM, 2001)
    slownesses = np.interp(distances_km, np.r_[known_km, distances_km[-1]], np.r_[known, 0.0])
    return distances_km, (np.cumsum(slownesses) - slownesses / 2) * distances_km[1], slownesses
