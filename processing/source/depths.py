"""What is known of a source's depth before its readings are fitted, and how they fit at each of some depths.

A source is either at the surface, as a blast is, or an earthquake somewhere about the region's usual depth.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from processing.earth.geodesy import EARTH_RADIUS_KM
from processing.earth.models import EarthModel
from processing.earth.regions import ModelRegion
from processing.earth.travel_times import RG_DEEPEST_KM, travel_time_table
from processing.source.fitting import Fit, residual_variances
from processing.source.observations import Observations
from processing.source.uncertainties import Uncertainties, misfit

CRUSTAL_DEPTHS_KM = (0.0, 2.0, 5.0, 10.0, 15.0, 21.0, 29.0, 40.0)
# The share of sources that are at the surface, where the usual depth is shallow enough for Rg and where it is not.
_SURFACE_SHARE_IF_SHALLOW, _SURFACE_SHARE_IF_DEEP = 0.5, 0.25
# A surface source whose Rg goes undetected, and how fast Rg weakens with the depth of its source.
_RG_MISSED_SHARE, _RG_FADING_KM = 0.4, 1.5
_HOPELESS_MISFIT = 8.0


@dataclass(frozen=True, eq=False)
class DepthProfile:
    """`log_likelihoods` have the epicentre and the origin time summed out. They may stop short of the trial depths."""

    depths_km: NDArray
    fits: list[Fit]
    log_likelihoods: NDArray

    def weights(self, log_prior: NDArray) -> NDArray:
        logs = self.log_likelihoods + log_prior[: len(self.fits)]
        return np.exp(logs - np.logaddexp.reduce(logs))

    def middle(self, log_prior: NDArray) -> int:
        """The trial at the median depth."""
        return int(self.weights(log_prior).cumsum().searchsorted(0.5))

    def widened(self, fit: Fit, weights: NDArray) -> Fit:
        """The fit, with the spread about it of the sources at all the depths as its covariance."""
        shifts = np.array(
            [[*(EARTH_RADIUS_KM * fit.frame[:2] @ one.frame[2]), one.time_s - fit.time_s] for one in self.fits]
        )
        within = np.tensordot(weights, [one.covariance for one in self.fits], 1)
        return replace(fit, covariance=within + (shifts.T * weights) @ shifts)


def surface_share(region: ModelRegion) -> float:
    return _SURFACE_SHARE_IF_SHALLOW if region.depth_km <= RG_DEEPEST_KM else _SURFACE_SHARE_IF_DEEP


def assumed_depth_km(region: ModelRegion, with_rg: bool) -> float:
    return 0.0 if with_rg and region.depth_km > RG_DEEPEST_KM else region.depth_km


@lru_cache(maxsize=64)
def depth_prior(
    region: ModelRegion, with_rg: bool, spread_km: float, trials_km: tuple[float, ...] = CRUSTAL_DEPTHS_KM
) -> tuple[NDArray, NDArray]:
    """Depths from 0 down, the assumed one among them, and the log chance of each, given whether Rg was seen."""
    depths_km = np.union1d(trials_km, [max(assumed_depth_km(region, with_rg), 0.0)])
    chances = cell_widths_km(depths_km) * np.exp(-misfit(((depths_km - region.depth_km) / spread_km) ** 2))
    chances *= (1 - surface_share(region)) / chances.sum()
    chances[0] += surface_share(region) * (1.0 if with_rg else _RG_MISSED_SHARE)
    if with_rg:
        possible = depths_km <= RG_DEEPEST_KM
        depths_km, chances = depths_km[possible], (chances * np.exp(-depths_km / _RG_FADING_KM))[possible]
    return depths_km, np.log(chances / chances.sum())


def cell_widths_km(depths_km: NDArray) -> NDArray:
    return np.diff(np.r_[depths_km[0], (depths_km[1:] + depths_km[:-1]) / 2, depths_km[-1]])


def known_depth_variances(
    observed: Observations,
    phases: NDArray,
    distance_km: NDArray,
    model: EarthModel,
    depth_km: float,
    uncertainties: Uncertainties,
) -> NDArray:
    """The variances with which depths are compared: those of one trial source, with nothing for a wrong depth."""
    travel_s = travel_time_table(model, depth_km).look_up(phases, distance_km)[0]
    slowness = travel_time_table(model, 0.0).look_up(phases, distance_km)[2]
    return residual_variances(observed, phases, distance_km, travel_s, slowness, uncertainties, depth_known=True)


def depth_profile(
    fit_at: Callable[[NDArray, float], Fit], frame: NDArray, depths_km: Sequence[float] | NDArray, at_least_km: float
) -> DepthProfile:
    """Follow the best epicentre down from `frame`, until it is past `at_least_km` and the fit has become hopeless."""
    fits: list[Fit] = []
    for depth_km in depths_km:
        fits.append(fit_at(fits[-1].frame if fits else frame, float(depth_km)))
        if depth_km >= at_least_km and fits[-1].misfit > min(fit.misfit for fit in fits) + _HOPELESS_MISFIT:
            break
    log_likelihoods = np.array([log_volume(fit) - fit.misfit for fit in fits])
    return DepthProfile(np.array(depths_km[: len(fits)], float), fits, log_likelihoods)


def log_volume(fit: Fit) -> float:
    """The room in km, km and s over which the source could be without fitting much worse (Laplace's method).

    Where the fit leaves the epicentre all but open, the room is no more than the stations' distance allows.
    """
    (a, b, _), (_, d, _), _ = fit.covariance.tolist()
    area_km2 = math.sqrt(max(a * d - b * b, 1e-12))
    widest_km2 = (0.3 * float(fit.paths.distance_km.min()) + 30.0) ** 2
    log_determinant = float(np.linalg.slogdet(fit.covariance)[1])
    return 1.5 * math.log(2 * math.pi) + 0.5 * log_determinant - math.log(max(area_km2 / widest_km2, 1.0))
