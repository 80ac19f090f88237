"""The epicentre and origin time that fit some observations best, at one depth.

This is Geiger's method with damped steps, reweighted so that it minimises a long-tailed misfit.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.earth.geodesy import EARTH_RADIUS_KM, moved_frame
from processing.earth.travel_times import TravelTimeTable
from processing.source.observations import Observations, Paths, paths_to
from processing.source.uncertainties import Uncertainties, misfit, robust_weights

_MAX_STEPS = 25
_LONGEST_STEP_KM = 300.0
# What the readings leave open is taken to be known to 1000 km and 1000 s, so that every ellipse is finite.
_VAGUE_PRECISION = np.eye(3) / 1000.0**2


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """`covariance` is of east and north in km and of time in s.

    `residuals` and `variances` have rows for time, back-azimuth in radians and slowness, and a column for each
    observation. `leverages` tell how far each time residual has been pulled to 0 by its own reading, from 0 to 1.
    """

    frame: NDArray
    time_s: float
    covariance: NDArray
    misfit: float
    paths: Paths
    residuals: NDArray
    variances: NDArray
    leverages: NDArray


def fit_source(
    observed: Observations,
    phases: NDArray,
    table: TravelTimeTable,
    start_frame: NDArray,
    uncertainties: Uncertainties,
    *,
    delays_s: NDArray | float = 0.0,
    variances: NDArray | None = None,
    tolerance: float = 1e-4,
) -> Fit:
    """Descend from a trial epicentre. Unless they are given, the variances are those at the trial epicentre."""
    first_s = float(observed.time_s.min())
    times_s = observed.time_s - first_s - delays_s

    def compare(frame: NDArray) -> tuple[Paths, tuple[NDArray, ...], NDArray]:
        paths = paths_to(observed.frames, frame)
        curves = table.look_up(phases, paths.distance_km)
        turn_rad = observed.backazimuth_residual_rad(paths.backazimuth_rad)
        return paths, curves, np.array([times_s - curves[0], turn_rad, observed.slowness - curves[2]])

    frame = start_frame
    paths, curves, residuals = compare(frame)
    if variances is None:
        variances = residual_variances(observed, phases, paths.distance_km, curves[0], curves[2], uncertainties)
    precisions = 1 / variances
    origin_s = _middle(residuals[0], precisions[0])
    residuals[0] -= origin_s
    squares = residuals * residuals * precisions
    cost = float(misfit(squares).sum())

    for _ in range(_MAX_STEPS):
        slopes = _slopes(paths, curves)
        weighted = slopes * (precisions * robust_weights(squares)).ravel()
        pull = weighted @ residuals.ravel()
        step = np.linalg.solve(weighted @ slopes.T + _VAGUE_PRECISION, pull)
        if step @ pull < tolerance:
            break
        step *= min(1.0, _LONGEST_STEP_KM / (math.hypot(step[0], step[1]) + 1e-9))
        for _ in range(5):
            trial_frame = moved_frame(frame, step[0], step[1])
            trial_paths, trial_curves, trial_residuals = compare(trial_frame)
            trial_residuals[0] -= origin_s + step[2]
            trial_squares = trial_residuals * trial_residuals * precisions
            if (trial_cost := float(misfit(trial_squares).sum())) < cost:
                break
            step *= 0.3
        else:
            break
        frame, paths, curves, residuals = trial_frame, trial_paths, trial_curves, trial_residuals
        squares, cost, origin_s = trial_squares, trial_cost, origin_s + step[2]
    else:
        slopes = _slopes(paths, curves)

    # A reading that fits badly widens the ellipse, but one that fits by luck does not narrow it.
    weighted = slopes * (precisions * np.minimum(robust_weights(squares), 1.0)).ravel()
    covariance = np.linalg.inv(weighted @ slopes.T + _VAGUE_PRECISION)
    count = len(phases)
    return Fit(
        frame=frame,
        time_s=first_s + float(origin_s),
        covariance=covariance,
        misfit=cost,
        paths=paths,
        residuals=residuals,
        variances=variances,
        leverages=(covariance @ weighted[:, :count] * slopes[:, :count]).sum(axis=0),
    )


def residual_variances(
    observed: Observations,
    phases: NDArray,
    distance_km: NDArray,
    travel_s: NDArray,
    slowness_s_per_km: NDArray,
    uncertainties: Uncertainties,
    *,
    depth_known: bool = False,
) -> NDArray:
    path_s2 = uncertainties.path_variance_s2(phases, travel_s)
    depth_s2 = 0.0 if depth_known else uncertainties.depth_variance_s2(distance_km, slowness_s_per_km)
    return np.array(
        [
            observed.time_variance + path_s2 + depth_s2,
            observed.backazimuth_variance_at(distance_km),
            observed.slowness_variance + uncertainties.slowness_variance(slowness_s_per_km),
        ]
    )


def _middle(values: NDArray, precisions: NDArray) -> float:
    """The value from which the rest have the least misfit: a start that one bad reading cannot spoil."""
    return float(values[misfit((values[:, None] - values) ** 2 * precisions).sum(axis=1).argmin()])


def _slopes(paths: Paths, curves: tuple[NDArray, ...]) -> NDArray:
    """How each prediction changes as the source moves east, north and later."""
    slopes = np.zeros((3, 3, len(paths.sine)))
    away = -paths.toward.T
    slopes[:2, 0] = away * curves[1]
    slopes[2, 0] = 1.0
    slopes[:2, 1] = away[::-1] / (EARTH_RADIUS_KM * paths.sine + 0.1)
    slopes[1, 1] *= -1
    slopes[:2, 2] = away * curves[3]
    return slopes.reshape(3, -1)
