"""Locating an event from the times, back-azimuths and slownesses of its named phases."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from processing.earth.corrections import Corrections
from processing.earth.geodesy import destination, distance_and_azimuth, frame_position, local_frames
from processing.earth.regions import ModelRegion, model_regions, region_index
from processing.earth.travel_times import phase_index, travel_time_table
from processing.errors import ParameterError
from processing.source.depths import (
    DepthProfile,
    assumed_depth_km,
    cell_widths_km,
    depth_prior,
    depth_profile,
    known_depth_variances,
)
from processing.source.fitting import Fit, fit_source, residual_variances
from processing.source.location import ELLIPSE_SIGMAS, Ellipse, Location, Pick, Residuals, azimuthal_gap_deg
from processing.source.observations import Observations
from processing.source.uncertainties import Uncertainties, misfit

_TRIAL_DEPTHS_KM = (0, 2, 4, 6, 8, 10, 13, 16, 20, 25, 30, 36, 43, 50, 60, 75, 90, 110, 130, 160, 200, 250)
_DEPTH_STATION_KM, _ALWAYS_TRIED_KM = 100.0, 25.0
_RESOLVED_DEPTH_KM, _RESOLVED_DEPTH_SHARE = 3.0, 0.15
# Times at stations much further off than the source is deep tell more of the model's errors than of the depth.
_RESOLVING_KM, _RESOLVING_DEPTHS = 15.0, 2.0
# An assumed depth is given up when another fits this much better: two standard deviations.
_REFUTING_LOG_ODDS = 2.0
_FITTING_RG_SIGMAS = 3.0
_STARTS = 4


def locate(
    picks: Sequence[Pick],
    *,
    regions: Sequence[ModelRegion] | None = None,
    corrections: Corrections | None = None,
    uncertainties: Uncertainties | None = None,
    start: tuple[float, float] | None = None,
    hint: tuple[float, float] | None = None,
    depth_km: float | None = None,
) -> Location:
    """Find the source. `regions` come from `model_regions`, and `start` is a trial latitude and longitude.
    A `hint` is one too, but is tried beside a search of the whole Earth, not instead of it.

    The depth is `depth_km` if that is given. Otherwise it is found if the readings resolve it, or else fixed: at the
    surface if an Rg fits, and at the region's usual depth unless the readings rule that out.
    """
    problem = _Problem(picks, regions or model_regions(), corrections, uncertainties or Uncertainties())
    starts = [local_frames(*start)] if start else [*([local_frames(*hint)] if hint else []), *problem.starts()]
    with_rg = bool(problem.rg.any())
    fit, region = problem.best(starts, depth_km, with_rg)
    if depth_km is not None:
        return _location(fit, region, depth_km, None)
    if with_rg and (fit.residuals[0] ** 2 > _FITTING_RG_SIGMAS**2 * fit.variances[0])[problem.rg].all():
        with_rg = False
        fit, region = problem.best([fit.frame], None, with_rg)
    if fit.paths.distance_km.min() > _DEPTH_STATION_KM:
        return _location(fit, region, assumed_depth_km(region, with_rg), None)
    return problem.at_any_depth(fit, region, with_rg)


class _Problem:
    def __init__(
        self,
        picks: Sequence[Pick],
        regions: Sequence[ModelRegion],
        corrections: Corrections | None,
        uncertainties: Uncertainties,
    ) -> None:
        self.picks, self.regions, self.corrections, self.uncertainties = picks, regions, corrections, uncertainties
        self.phases = np.array([phase_index(pick.phase) for pick in picks], int)
        self.rg = self.phases == phase_index("Rg")
        places, detections = [pick.place for pick in picks], [pick.detection for pick in picks]
        observed = Observations.of(places, detections, uncertainties, corrections)
        # An error that n readings share weighs on their mean as if each had n times its variance to itself.
        directions = Counter(pick.place for pick in picks if pick.detection.backazimuth_deg is not None)
        shared = math.radians(uncertainties.shared_backazimuth_deg) ** 2 * np.array([directions[one] for one in places])
        self.observed = replace(observed, backazimuth_variance=observed.backazimuth_variance + shared)
        if len(picks) + np.isfinite([self.observed.backazimuth_variance, self.observed.slowness_variance]).sum() < 3:
            raise ParameterError("Too few readings to locate an event. Give three times, or two and a back-azimuth.")

    def starts(self) -> list[NDArray]:
        """The best nodes, in different directions, of a coarse grid around the station that saw the event first."""
        first = self.picks[int(np.argsort(self.observed.time_s)[0])].place
        azimuths_deg, ranges_km = np.meshgrid(np.arange(5, 360, 10), np.geomspace(3, 11000, 70), indexing="ij")
        latitudes, longitudes = destination(first.latitude, first.longitude, azimuths_deg.ravel(), ranges_km.ravel())
        distances_km, backazimuths_deg = distance_and_azimuth(
            [pick.place.latitude for pick in self.picks],
            [pick.place.longitude for pick in self.picks],
            latitudes[:, None],
            longitudes[:, None],
        )
        region = self.regions[int(region_index(self.regions, first.latitude, first.longitude))]
        travel_s, _, slowness, _ = travel_time_table(region.model, region.depth_km).look_up(self.phases, distances_km)
        origins_s = self.observed.time_s - travel_s
        residuals = [
            origins_s - np.median(origins_s, axis=1, keepdims=True),
            self.observed.backazimuth_residual_rad(np.radians(backazimuths_deg)),
            self.observed.slowness - slowness,
        ]
        variances = residual_variances(self.observed, self.phases, distances_km, travel_s, slowness, self.uncertainties)
        costs = misfit(np.square(residuals) / variances).sum(axis=(0, 2)) + 0.5 * np.log(variances[0]).sum(axis=1)
        sectors = costs.reshape(_STARTS, -1)
        nodes = sectors.argmin(axis=1) + sectors.shape[1] * np.arange(_STARTS)
        return list(local_frames(latitudes[nodes], longitudes[nodes]))

    def best(self, starts: Sequence[NDArray], depth_km: float | None, with_rg: bool) -> tuple[Fit, ModelRegion]:
        fits = [self._settle(frame, depth_km, with_rg) for frame in starts]
        return min(fits, key=lambda pair: pair[0].misfit + 0.5 * np.log(pair[0].variances[0]).sum())

    def at_any_depth(self, rough: Fit, region: ModelRegion, with_rg: bool) -> Location:
        """Near a station the place and the time hang on the depth, so their errors cover every depth that fits."""
        depths_km, log_prior = depth_prior(region, with_rg, self.uncertainties.fixed_depth_km, _TRIAL_DEPTHS_KM)
        assumed_km = assumed_depth_km(region, with_rg)
        fit, depth_km = rough, assumed_km
        # The variances grow with the length of the paths, which the rough fit may have had quite wrong.
        for _ in range(2):
            variances = known_depth_variances(
                self.observed, self.phases, fit.paths.distance_km, region.model, depth_km, self.uncertainties
            )
            fit_at = partial(self._fit, region=region, variances=variances)
            profile = depth_profile(fit_at, fit.frame, depths_km, max(assumed_km, _ALWAYS_TRIED_KM))
            at = profile.middle(log_prior)
            fit, depth_km = profile.fits[at], float(depths_km[at])
        # A profile that runs to its last depth has no valley. The depths that Rg leaves are no measurement either.
        if len(profile.fits) < len(depths_km) and (resolved := self._resolved(profile)):
            depth_km, sigma_km, weights = resolved
            fit = fit_at(profile.fits[int(weights.argmax())].frame, depth_km)
            return _location(profile.widened(fit, weights), region, depth_km, sigma_km)
        assumed = int(depths_km.searchsorted(assumed_km))
        if with_rg or profile.log_likelihoods[assumed] >= profile.log_likelihoods.max() - _REFUTING_LOG_ODDS:
            fit, depth_km = profile.fits[assumed], assumed_km
        return _location(profile.widened(fit, profile.weights(log_prior)), region, depth_km, None)

    def _settle(self, frame: NDArray, depth_km: float | None, with_rg: bool) -> tuple[Fit, ModelRegion]:
        """The model, the corrections and the variances all depend on the place, so fit again from the last fit."""
        for _ in range(3):
            region = self.regions[int(region_index(self.regions, *frame_position(frame)))]
            fit = self._fit(frame, assumed_depth_km(region, with_rg) if depth_km is None else depth_km, region)
            moved, frame = float(np.linalg.norm(fit.frame[2] - frame[2])), fit.frame
            if moved < 1e-4:
                break
        return fit, region

    def _resolved(self, profile: DepthProfile) -> tuple[float, float, NDArray] | None:
        """The depth, its uncertainty and the weight of each trial, if the readings alone leave one narrow valley."""
        if len(self.picks) < 6 or len({pick.place.code for pick in self.picks}) < 3:
            return None
        widths_km = cell_widths_km(profile.depths_km)
        weights = profile.weights(np.log(widths_km))
        mean_km, best = float(weights @ profile.depths_km), profile.fits[int(weights.argmax())]
        # Times that scatter more than they should, as with a misnamed phase, make the valley that much less sure.
        scatter = max(float(np.sum(best.residuals[0] ** 2 / best.variances[0])) / (len(self.picks) - 4), 1.0)
        sigma_km = math.sqrt(scatter * weights @ ((profile.depths_km - mean_km) ** 2 + widths_km**2 / 12))
        narrow = sigma_km <= max(_RESOLVED_DEPTH_KM, _RESOLVED_DEPTH_SHARE * mean_km)
        overhead = best.paths.distance_km.min() <= max(_RESOLVING_KM, _RESOLVING_DEPTHS * mean_km)
        return (float(round(mean_km)), sigma_km, weights) if narrow and overhead else None

    def _fit(self, frame: NDArray, depth_km: float, region: ModelRegion, variances: NDArray | None = None) -> Fit:
        delays_s = np.zeros(len(self.picks))
        if self.corrections:
            position = frame_position(frame)
            delays_s += [self.corrections.travel_time_s(pick.place.code, pick.phase, *position) for pick in self.picks]
        table = travel_time_table(region.model, depth_km)
        return fit_source(
            self.observed, self.phases, table, frame, self.uncertainties, delays_s=delays_s, variances=variances
        )


def _location(fit: Fit, region: ModelRegion, depth_km: float, depth_uncertainty_km: float | None) -> Location:
    latitude, longitude = frame_position(fit.frame)
    variances_km2, axes = np.linalg.eigh(fit.covariance[:2, :2])
    minor_km, major_km = (ELLIPSE_SIGMAS * np.sqrt(variances_km2)).tolist()
    azimuths_deg = (np.degrees(np.arctan2(*fit.paths.toward.T)) % 360).tolist()
    measured = ((fit.residuals * [[1], [180 / np.pi], [1]]).round(9) + 0.0).astype(object)  # An exact fit reads 0.
    measured[np.isinf(fit.variances)] = None
    return Location(
        time_s=fit.time_s,
        time_uncertainty_s=math.sqrt(fit.covariance[2, 2]),
        latitude=latitude,
        longitude=longitude,
        depth_km=depth_km,
        depth_uncertainty_km=depth_uncertainty_km,
        earth_model=region.model.name,
        ellipse=Ellipse(major_km=major_km, minor_km=minor_km, azimuth_deg=math.degrees(math.atan2(*axes[:, 1])) % 180),
        azimuthal_gap_deg=azimuthal_gap_deg(azimuths_deg),
        rms_s=math.sqrt(np.mean(fit.residuals[0] ** 2)),
        residuals=tuple(
            Residuals(distance_km=km, azimuth_deg=deg, time_s=row[0], backazimuth_deg=row[1], slowness_s_per_km=row[2])
            for km, deg, row in zip(fit.paths.distance_km.tolist(), azimuths_deg, measured.T, strict=True)
        ),
    )
