"""The epicentre and origin time that fit some observations best, at one depth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.earth.travel_times import TravelTimeTable
from processing.source.observations import Observations, Paths, paths_to
from processing.source.uncertainties import Uncertainties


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
    from processing.source import descent  # Those who only read locations are spared the import of numba.

    if variances is None:
        distance_km = paths_to(observed.frames, start_frame).distance_km
        travel_s, _, slowness, _ = table.look_up(phases, distance_km)
        variances = residual_variances(observed, phases, distance_km, travel_s, slowness, uncertainties)
    first_s = float(observed.time_s.min())
    measured = np.array([observed.time_s - first_s - delays_s, observed.backazimuth_rad, observed.slowness])
    frames, periods_rad, phases, start_frame = map(
        np.ascontiguousarray, (observed.frames, observed.period_rad, phases, start_frame)
    )
    frame, origin_s, cost, state, covariance, leverages = descent.descend(
        frames, measured, periods_rad, 1 / variances, phases, table.curves, start_frame, tolerance
    )
    toward = state[descent.TOWARD_EAST : descent.TOWARD_NORTH + 1].T
    return Fit(
        frame=frame,
        time_s=first_s + origin_s,
        covariance=covariance,
        misfit=cost,
        paths=Paths(state[descent.DISTANCE], state[descent.BACKAZIMUTH], toward, state[descent.SINE]),
        residuals=state[: descent.SLOWNESS + 1],
        variances=variances,
        leverages=leverages,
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
