"""The inner loop of the locator: Geiger's method with damped steps, reweighted to minimise a long-tailed misfit."""

import math

import numpy as np
from numpy.typing import NDArray

from processing.earth.geodesy import EARTH_RADIUS_KM
from processing.earth.travel_times import ROOT_KM_PER_COLUMN
from processing.kernels import kernel, kernel_part
from processing.source.uncertainties import DEGREES_OF_FREEDOM

# The rows of `measured` and `precisions`. In a state they hold the residuals, and the paths follow.
TIME, DIRECTION, SLOWNESS = range(3)
DISTANCE, BACKAZIMUTH, TOWARD_EAST, TOWARD_NORTH, SINE, TIME_SLOPE, SLOWNESS_SLOPE, STATE_ROWS = range(3, 11)

_MAX_STEPS, _MAX_TRIES = 25, 5
_LONGEST_STEP_KM, _SHORTENING = 300.0, 0.3
# What the readings leave open is taken to be known to 1000 km and 1000 s, so that every ellipse is finite.
_VAGUE_PRECISION = 1 / 1000.0**2


@kernel
def descend(
    stations: NDArray,
    measured: NDArray,
    periods_rad: NDArray,
    precisions: NDArray,
    phases: NDArray,
    curves: NDArray,
    frame: NDArray,
    tolerance: float,
) -> tuple[NDArray, float, float, NDArray, NDArray, NDArray]:
    """From a trial frame to the best one, with its origin time, misfit, state, covariance and leverages.

    `stations` are frames, and `curves` are those of a TravelTimeTable.
    """
    state, trial_state = np.empty((STATE_ROWS, len(phases))), np.empty((STATE_ROWS, len(phases)))
    _compare(stations, measured, periods_rad, phases, curves, frame, 0.0, state)
    origin_s = _middle(state[TIME], precisions[TIME])
    _compare(stations, measured, periods_rad, phases, curves, frame, origin_s, state)
    cost = _cost(state, precisions)
    for _ in range(_MAX_STEPS):
        covariance, pull = _normal_equations(state, precisions, math.inf)
        east_km, north_km, later_s = _dot(covariance[0], pull), _dot(covariance[1], pull), _dot(covariance[2], pull)
        if east_km * pull[0] + north_km * pull[1] + later_s * pull[2] < tolerance:
            break
        share = min(1.0, _LONGEST_STEP_KM / (math.hypot(east_km, north_km) + 1e-9))
        for _ in range(_MAX_TRIES):
            trial_frame, trial_s = _moved(frame, share * east_km, share * north_km), origin_s + share * later_s
            _compare(stations, measured, periods_rad, phases, curves, trial_frame, trial_s, trial_state)
            trial_cost = _cost(trial_state, precisions)
            if trial_cost < cost:
                break
            share *= _SHORTENING
        else:
            break
        frame, origin_s, cost, state, trial_state = trial_frame, trial_s, trial_cost, trial_state, state

    # A reading that fits badly widens the ellipse, but one that fits by luck does not narrow it.
    covariance, _ = _normal_equations(state, precisions, 1.0)
    leverages = np.zeros(len(phases))
    for at in range(len(phases)):
        slopes, weight = _slopes(state, TIME, at), _weight(state[TIME, at], precisions[TIME, at], 1.0)
        for row in range(3):
            leverages[at] += weight * slopes[row] * _dot(covariance[row], slopes)
    return frame, origin_s, cost, state, covariance, leverages


@kernel_part
def _compare(
    stations: NDArray,
    measured: NDArray,
    periods_rad: NDArray,
    phases: NDArray,
    curves: NDArray,
    frame: NDArray,
    origin_s: float,
    state: NDArray,
) -> None:
    """Fill the state, with the paths of `paths_to` and the predictions of `TravelTimeTable.look_up`."""
    for at in range(len(phases)):
        station, phase = stations[at], phases[at]
        east, north = _dot(station[0], frame[2]), _dot(station[1], frame[2])
        sine = math.sqrt(east * east + north * north) + 1e-12
        distance_km = EARTH_RADIUS_KM * math.atan2(sine, _dot(station[2], frame[2]))
        column = min(int(math.sqrt(distance_km) / ROOT_KM_PER_COLUMN), curves.shape[2] - 1) if distance_km > 0 else 0
        beyond_km = distance_km - (column * ROOT_KM_PER_COLUMN) ** 2
        state[DISTANCE, at], state[BACKAZIMUTH, at], state[SINE, at] = distance_km, math.atan2(east, north), sine
        state[TOWARD_EAST, at] = _dot(station[2], frame[0]) / sine
        state[TOWARD_NORTH, at] = _dot(station[2], frame[1]) / sine
        state[TIME_SLOPE, at], state[SLOWNESS_SLOPE, at] = curves[1, phase, column], curves[3, phase, column]
        state[TIME, at] = measured[TIME, at] - origin_s - curves[0, phase, column] - state[TIME_SLOPE, at] * beyond_km
        turn_rad, half_rad = measured[DIRECTION, at] - state[BACKAZIMUTH, at], periods_rad[at] / 2
        state[DIRECTION, at] = (turn_rad + half_rad) % periods_rad[at] - half_rad
        state[SLOWNESS, at] = measured[SLOWNESS, at] - curves[2, phase, column] - state[SLOWNESS_SLOPE, at] * beyond_km


@kernel_part
def _normal_equations(state: NDArray, precisions: NDArray, highest_weight: float) -> tuple[NDArray, NDArray]:
    """The covariance of east, north and time, and the pull of the residuals on each."""
    normal, pull = np.zeros((3, 3)), np.zeros(3)
    for kind in range(3):
        for at in range(state.shape[1]):
            slopes, weight = _slopes(state, kind, at), _weight(state[kind, at], precisions[kind, at], highest_weight)
            for row in range(3):
                pull[row] += weight * slopes[row] * state[kind, at]
                for column in range(3):
                    normal[row, column] += weight * slopes[row] * slopes[column]
    for row in range(3):
        normal[row, row] += _VAGUE_PRECISION
    # Gauss-Jordan inversion in place. The matrix is positive definite, so it needs no pivoting.
    for pivot in range(3):
        scale, normal[pivot, pivot] = normal[pivot, pivot], 1.0
        for column in range(3):
            normal[pivot, column] /= scale
        for row in range(3):
            if row != pivot:
                factor, normal[row, pivot] = normal[row, pivot], 0.0
                for column in range(3):
                    normal[row, column] -= factor * normal[pivot, column]
    return normal, pull


@kernel_part
def _slopes(state: NDArray, kind: int, at: int) -> tuple[float, float, float]:
    """How a prediction changes as the source moves east, north and later."""
    away_east, away_north = -state[TOWARD_EAST, at], -state[TOWARD_NORTH, at]
    if kind == DIRECTION:
        radius_km = EARTH_RADIUS_KM * state[SINE, at] + 0.1
        return away_north / radius_km, -away_east / radius_km, 0.0
    slope = state[TIME_SLOPE if kind == TIME else SLOWNESS_SLOPE, at]
    return away_east * slope, away_north * slope, 1.0 if kind == TIME else 0.0


@kernel_part
def _weight(residual: float, precision: float, highest: float) -> float:
    return precision * min((DEGREES_OF_FREEDOM + 1) / (DEGREES_OF_FREEDOM + residual * residual * precision), highest)


@kernel_part
def _misfit(residual: float, precision: float) -> float:
    return (DEGREES_OF_FREEDOM + 1) / 2 * math.log1p(residual * residual * precision / DEGREES_OF_FREEDOM)


@kernel_part
def _cost(state: NDArray, precisions: NDArray) -> float:
    cost = 0.0
    for kind in range(3):
        for at in range(state.shape[1]):
            cost += _misfit(state[kind, at], precisions[kind, at])
    return cost


@kernel_part
def _middle(values: NDArray, precisions: NDArray) -> float:
    """The value from which the rest have the least misfit: a start that one bad reading cannot spoil."""
    best, least = values[0], math.inf
    for trial in values:
        cost = 0.0
        for at in range(len(values)):
            cost += _misfit(values[at] - trial, precisions[at])
        if cost < least:
            best, least = trial, cost
    return best


@kernel_part
def _moved(frame: NDArray, east_km: float, north_km: float) -> NDArray:
    """The frame of the point that lies a short way from that of another."""
    step = east_km, north_km, EARTH_RADIUS_KM
    x, y, z = _dot(frame[:, 0], step), _dot(frame[:, 1], step), _dot(frame[:, 2], step)
    a, turn = math.atan2(z, math.hypot(x, y)), math.atan2(y, x)
    sin_a, cos_a, sin_turn, cos_turn = math.sin(a), math.cos(a), math.sin(turn), math.cos(turn)
    moved = np.empty((3, 3))
    moved[0, 0], moved[0, 1], moved[0, 2] = -sin_turn, cos_turn, 0.0
    moved[1, 0], moved[1, 1], moved[1, 2] = -sin_a * cos_turn, -sin_a * sin_turn, cos_a
    moved[2, 0], moved[2, 1], moved[2, 2] = cos_a * cos_turn, cos_a * sin_turn, sin_a
    return moved


@kernel_part
def _dot(one: NDArray, other: NDArray | tuple[float, float, float]) -> float:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]
