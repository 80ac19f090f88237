"""Where a distant source may be, as a cloud of weighted trial sources.

Slowness hardly changes with distance in places, and a time ties distance to depth, so the usual linear error estimate
does not hold. The cloud is found by adaptive importance sampling from a fixed set of points, and so is repeatable.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, ndtr, ndtri

from processing.earth.distant_phases import DEEPEST_KM, distant_table
from processing.earth.geodesy import KM_PER_DEG
from processing.source import distant_readings
from processing.source.distant_readings import DistantReadings, log_amplitude, sightlines
from processing.source.uncertainties import DEGREES_OF_FREEDOM, LOG_PEAK, misfit

# About this share of the world's earthquakes lies above each depth.
_DEPTHS_KM, _SHALLOWER = (0, 10, 35, 70, 150, 300, 500, DEEPEST_KM), (0, 0.2, 0.6, 0.76, 0.88, 0.945, 0.965, 1)
_SIZE, _GLOBAL_SIZE, _MOST_ROUNDS = 384, 3000, 12
_ENOUGH, _SETTLED = 24, 90  # Effective numbers of trial sources.
_PROPOSAL_FREEDOM, _PROPOSAL_WIDENING = 5, 1.15
_FIRST_REACH_RAD = math.radians(45)
# Nearer than this, P crosses the upper mantle, where the model is worse and branches overlap.
_UPPER_MANTLE_KM, _UPPER_MANTLE_S, _UPPER_MANTLE_S_PER_KM = 28 * KM_PER_DEG, 1.5, 1 / KM_PER_DEG


@dataclass(frozen=True, kw_only=True, eq=False)
class Cloud:
    """`points` are Earth-centred unit vectors, and `scores` give depths through `depths_km`. The weights add up to 1.

    `log_cells` is the share of all earthquakes that each trial source stands for. `log_evidence` is the density of
    the readings, for one event a second anywhere on Earth.
    """

    points: NDArray
    scores: NDArray
    log_cells: NDArray
    log_weights: NDArray
    origins_s: NDArray
    origin_variance: float
    log_evidence: float

    @property
    def weights(self) -> NDArray:
        return np.exp(self.log_weights)

    @property
    def centre(self) -> NDArray:
        return _unit(self.weights @ self.points)


def depths_km(scores: NDArray) -> NDArray:
    """Before any reading, scores follow the standard normal distribution."""
    return np.interp(ndtr(scores), _SHALLOWER, _DEPTHS_KM)


def depth_score(depth_km: float) -> float:
    return float(ndtri(np.clip(np.interp(depth_km, _DEPTHS_KM, _SHALLOWER), 1e-12, 1 - 1e-12)))


class Likelihood:
    """Of named readings. The origin time is integrated out. `around` is a point that tells which stations are near."""

    def __init__(self, readings: DistantReadings, phases: NDArray, around: NDArray | None = None) -> None:
        self.readings, self.phases = readings, phases
        near = sightlines(readings.frames, around[None])[0][0] < _UPPER_MANTLE_KM if around is not None else 0.0
        together = readings.station[:, None] == readings.station
        own = readings.time_variance + distant_readings.PHASE_ERRORS_S[phases] ** 2 + near * _UPPER_MANTLE_S**2
        self._times = np.linalg.inv(np.linalg.cholesky(np.diag(own) + together * distant_readings.STATION_ERROR_S**2))
        self._ones = self._times.sum(axis=1)
        self.origin_variance = 1 / float(self._ones @ self._ones)

        self._steered = steered = np.isfinite(readings.vector_variance)
        shared = distant_readings.SHARED_VECTOR_SHARE * readings.model_variance
        own = readings.vector_variance + readings.model_variance - shared + near * _UPPER_MANTLE_S_PER_KM**2
        covariance = np.diag(own[steered]) + (together * shared)[np.ix_(steered, steered)]
        self._vectors = np.linalg.inv(np.linalg.cholesky(covariance))
        self._constant = (
            np.log(self._times.diagonal()).sum()
            + len(phases) * LOG_PEAK
            + 0.5 * math.log(2 * math.pi * self.origin_variance)
            + np.log(self._vectors.diagonal() ** 2 / (2 * math.pi)).sum()
        )

    def __call__(self, points: NDArray, depth_km: NDArray | float) -> tuple[NDArray, NDArray]:
        """Log density and origin time for each trial source. Where phases are stronger, more events are seen."""
        readings, first_s = self.readings, self.readings.time_s[0]
        distance_km, direction = sightlines(readings.frames, points)
        travel_s, slowness = distant_table().look_up(self.phases, distance_km, np.reshape(depth_km, (-1, 1)))
        times = (readings.time_s - first_s - travel_s) @ self._times.T
        origins_s = times @ self._ones * self.origin_variance
        vectors = (readings.vector - slowness * direction)[:, self._steered] @ self._vectors.T
        cost = misfit((times - origins_s[:, None] * self._ones) ** 2).sum(axis=1)
        cost += (DEGREES_OF_FREEDOM / 2 + 1) * np.log1p(np.abs(vectors) ** 2 / DEGREES_OF_FREEDOM).sum(axis=1)
        seen = math.log(10) * log_amplitude(self.phases, distance_km).mean(axis=1)
        return self._constant - cost + seen, first_s + origins_s


def find_cloud(
    readings: DistantReadings, phases: NDArray, start: Cloud | None = None, depth_km: float | None = None
) -> Cloud:
    """`start` is the cloud of some of these readings, if it is known. `depth_km` holds the depth."""
    return _cloud(readings, tuple(phases.tolist()), start, depth_km)


@lru_cache(maxsize=256)  # Neighbouring windows share half of their readings, and a search grows some of them twice.
def _cloud(readings: DistantReadings, named: tuple[int, ...], start: Cloud | None, depth_km: float | None) -> Cloud:
    phases = np.array(named)
    likelihood = Likelihood(readings, phases, start.centre if start else None)

    def weigh(points: NDArray, scores: NDArray, log_prior: NDArray) -> tuple[NDArray, NDArray]:
        log_density, origins_s = likelihood(points, depths_km(scores) if depth_km is None else depth_km)
        return log_density + log_prior, origins_s

    points, scores, cells = (start.points, start.scores, start.log_cells) if start else _globe()
    log_weights, origins_s = weigh(points, scores, cells)
    if (
        start is None and len(phases) > 1
    ):  # Times alone may fit a mirror image too, and a cloud cannot cover two places.
        log_weights[points @ points[log_weights.argmax()] < math.cos(_FIRST_REACH_RAD)] = -1e9
    for number in range(_MOST_ROUNDS):
        if number and _effective_size(log_weights) >= (_SETTLED if number < 3 else _ENOUGH * 2):
            break
        points, scores, cells = _propose(points, scores, _tempered(log_weights))
        if start is None:
            likelihood = Likelihood(readings, phases, _unit(points.mean(axis=0)))
        log_weights, origins_s = weigh(points, scores, cells)
    log_evidence = float(np.logaddexp.reduce(log_weights))
    return Cloud(
        points=points,
        scores=scores if depth_km is None else np.full(len(scores), depth_score(depth_km)),
        log_cells=cells,
        log_weights=log_weights - log_evidence,
        origins_s=origins_s,
        origin_variance=likelihood.origin_variance,
        log_evidence=log_evidence,
    )


def to_plane(points: NDArray, frame: NDArray) -> NDArray:
    """East and north in radians, keeping the distance and the azimuth from the frame's place."""
    local = points @ frame.T
    sine = np.hypot(local[:, 0], local[:, 1]) + 1e-15
    return local[:, :2] * (np.arctan2(sine, local[:, 2]) / sine)[:, None]


def from_plane(plane_rad: NDArray, frame: NDArray) -> NDArray:
    arc = np.hypot(*plane_rad.T)
    return np.column_stack([plane_rad * np.sinc(arc / math.pi)[:, None], np.cos(arc)]) @ frame


def frame_at(point: NDArray) -> NDArray:
    """East, north and up, as `local_frames` gives them."""
    x, y, z = point.tolist()
    turn = math.atan2(y, x)
    cos, sin = math.cos(turn), math.sin(turn)
    return np.array([[-sin, cos, 0.0], [-z * cos, -z * sin, math.hypot(x, y)], [x, y, z]])


@cache
def even_points(count: int, dimensions: int) -> NDArray:
    """Spread over the unit cube by the additive recurrence with the generalised golden ratio."""
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (dimensions + 1))
    return (0.5 + np.arange(1, count + 1)[:, None] * root ** -np.arange(1, dimensions + 1)) % 1


def _propose(points: NDArray, scores: NDArray, weights: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """New trial sources from a t distribution like the weighted ones, and the log of the prior that each stands for."""
    frame = frame_at(_unit(weights @ points))
    known = np.column_stack([to_plane(points, frame), scores])
    mean = weights @ known
    root = _PROPOSAL_WIDENING * np.linalg.cholesky(((known - mean).T * weights) @ (known - mean) + 1e-12 * np.eye(3))
    draws, log_density = _standard_draws()
    drawn = mean + draws @ root.T
    area = np.maximum(np.sinc(np.minimum(np.hypot(drawn[:, 0], drawn[:, 1]) / math.pi, 1.0)), 1e-12) / (4 * math.pi)
    log_prior = np.log(area) - drawn[:, 2] ** 2 / 2 - 0.5 * math.log(2 * math.pi)
    cells = log_prior - log_density + np.log(root.diagonal()).sum() - math.log(len(draws))
    return from_plane(drawn[:, :2], frame), drawn[:, 2], cells


def _tempered(log_weights: NDArray) -> NDArray:
    """Flattened until enough trial sources count, so that the next ones close in by steps."""
    while _effective_size(log_weights) < _ENOUGH:
        log_weights = 0.7 * log_weights
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _effective_size(log_weights: NDArray) -> float:
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights))


@cache
def _standard_draws() -> tuple[NDArray, NDArray]:
    cube, freedom = even_points(_SIZE, 4), _PROPOSAL_FREEDOM
    draws = ndtri(cube[:, :3]) / np.sqrt(2 * gammaincinv(freedom / 2, cube[:, 3:]) / freedom)
    peak = math.lgamma((freedom + 3) / 2) - math.lgamma(freedom / 2) - 1.5 * math.log(freedom * math.pi)
    return draws, peak - (freedom + 3) / 2 * np.log1p((draws**2).sum(axis=1) / freedom)


@cache
def _globe() -> tuple[NDArray, NDArray, NDArray]:
    height, turn, depth = even_points(_GLOBAL_SIZE, 3).T
    ring = 2 * np.sqrt(height * (1 - height))
    points = np.column_stack([ring * np.cos(2 * np.pi * turn), ring * np.sin(2 * np.pi * turn), 2 * height - 1])
    return points, ndtri(depth), np.full(_GLOBAL_SIZE, -math.log(_GLOBAL_SIZE))


def _unit(vector: NDArray) -> NDArray:
    return vector / np.linalg.norm(vector)
