"""How far readings scatter about what an Earth model predicts."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from processing.earth.travel_times import PHASES

# Residuals follow Student's t: nearly normal in the middle, with tails that let a bad reading go.
DEGREES_OF_FREEDOM = 5
LOG_PEAK = math.lgamma(3) - math.lgamma(2.5) - 0.5 * math.log(DEGREES_OF_FREEDOM * math.pi)


@dataclass(frozen=True, kw_only=True)
class Uncertainties:
    """Standard deviations. The first three stand in for a measurement's own; the rest are the errors of the model.

    A path's delays add up like a random walk, so each phase's time error is given for 100 s of travel and grows with
    the square root of the travel time. `fixed_depth_km` is how wrong an assumed depth may be. `shared_backazimuth_deg`
    is the bend of a path, which all its phases have in common, so that more of them do not average it away.
    """

    onset_s: float = 0.5
    measured_backazimuth_deg: float = 4.0
    measured_slowness_s_per_km: float = 0.01
    polarized_backazimuth_deg: float = 15.0
    backazimuth_deg: float = 4.5
    shared_backazimuth_deg: float = 3.0
    slowness_share: float = 0.08
    slowness_s_per_km: float = 0.005
    pn_s: float = 1.0
    pg_s: float = 1.5
    sn_s: float = 1.5
    lg_s: float = 2.0
    rg_s: float = 3.5
    fixed_depth_km: float = 10.0

    @cached_property
    def _variances_per_s(self) -> NDArray:
        named = {"Pn": self.pn_s, "Pg": self.pg_s, "Sn": self.sn_s, "Sg": self.lg_s, "Lg": self.lg_s, "Rg": self.rg_s}
        return np.array([named.get(phase, named.get(f"{phase}n")) for phase in PHASES], float) ** 2 / 100

    def path_variance_s2(self, phase: NDArray, travel_s: NDArray) -> NDArray:
        """Paths longer than regional ones go through the lower mantle, which is nearly uniform."""
        return self._variances_per_s[phase] * np.minimum(travel_s, 400.0)

    def depth_variance_s2(self, distance_km: NDArray, slowness_s_per_km: NDArray) -> NDArray:
        """What a wrong depth does to the time at a station close by."""
        return (slowness_s_per_km * (np.hypot(distance_km, self.fixed_depth_km) - distance_km)) ** 2

    def slowness_variance(self, slowness_s_per_km: NDArray) -> NDArray:
        return (self.slowness_share * slowness_s_per_km) ** 2 + self.slowness_s_per_km**2


def misfit(squared_deviations: NDArray) -> NDArray:
    """Minus the log density, up to a constant, of residuals counted in standard deviations and squared."""
    return (DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(squared_deviations / DEGREES_OF_FREEDOM)


def robust_weights(squared_deviations: NDArray) -> NDArray:
    """The weights with which least squares minimises `misfit`."""
    return (DEGREES_OF_FREEDOM + 1) / (DEGREES_OF_FREEDOM + squared_deviations)


def log_density(residual: NDArray, variance: NDArray) -> NDArray:
    return LOG_PEAK - 0.5 * np.log(variance) - misfit(residual * residual / variance)
