"""Locating an event from the times, back-azimuths and slownesses of its named phases."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.detection.result import Detection
from processing.earth.corrections import Corrections
from processing.earth.geodesy import EARTH_RADIUS_KM, destination, distance_and_azimuth, frame_position, local_frames
from processing.earth.regions import ModelRegion, model_regions, region_index
from processing.earth.travel_times import phase_index, travel_time_table
from processing.errors import ParameterError
from processing.source.fitting import Fit, fit_source, residual_variances
from processing.source.observations import Observations, Place
from processing.source.uncertainties import Uncertainties, misfit

# The radius that holds 90% of a two-dimensional normal distribution, in standard deviations.
_ELLIPSE_SCALE = math.sqrt(-2 * math.log(0.1))
_TRIAL_DEPTHS_KM = (0, 3, 6, 9, 12, 16, 20, 25, 30, 36, 43, 50, 60, 75, 90, 110, 130, 160, 200, 250)
_DEPTH_STATION_KM = 100.0
_RESOLVED_DEPTH_KM = 5.0
_RESOLVED_DEPTH_SHARE = 0.2
_HOPELESS_MISFIT = 8.0
_STARTS = 4


@dataclass(frozen=True, kw_only=True)
class Pick:
    """A detection with a phase name, one of processing.earth.travel_times.PHASES."""

    place: Place
    phase: str
    detection: Detection


@dataclass(frozen=True, kw_only=True)
class Residuals:
    """Observed minus predicted, after any corrections. `azimuth_deg` points from the event to the station."""

    distance_km: float
    azimuth_deg: float
    time_s: float | None = None
    backazimuth_deg: float | None = None
    slowness_s_per_km: float | None = None


@dataclass(frozen=True, kw_only=True)
class Ellipse:
    """Holds the epicentre with 90% probability. The lengths are semi-axes; the azimuth is that of the major one."""

    major_km: float
    minor_km: float
    azimuth_deg: float


@dataclass(frozen=True, kw_only=True)
class Location:
    """`residuals` follow the order of the picks. A depth without an uncertainty was fixed."""

    time_s: float
    time_uncertainty_s: float
    latitude: float
    longitude: float
    depth_km: float
    depth_uncertainty_km: float | None
    earth_model: str
    ellipse: Ellipse
    azimuthal_gap_deg: float
    rms_s: float
    residuals: tuple[Residuals, ...]

    @property
    def depth_fixed(self) -> bool:
        return self.depth_uncertainty_km is None


def locate(
    picks: Sequence[Pick],
    *,
    regions: Sequence[ModelRegion] | None = None,
    corrections: Corrections | None = None,
    uncertainties: Uncertainties | None = None,
    start: tuple[float, float] | None = None,
    depth_km: float | None = None,
) -> Location:
    """Find the source. `regions` come from `model_regions`, and `start` is a trial latitude and longitude.

    The depth is `depth_km` if that is given. Otherwise it is found if the readings resolve it, or else assumed.
    """
    problem = _Problem(picks, regions or model_regions(), corrections, uncertainties or Uncertainties())
    fits = [problem.settle(frame, depth_km) for frame in ([local_frames(*start)] if start else problem.starts())]
    fit, region = min(fits, key=lambda pair: pair[0].misfit + 0.5 * np.log(pair[0].variances[0]).sum())
    if depth_km is None and (resolved := problem.resolve_depth(fit, region)):
        return _location(resolved[0], region, *resolved[1:])
    return _location(fit, region, region.depth_km if depth_km is None else depth_km, None)


def azimuthal_gap_deg(azimuths_deg: Sequence[float]) -> float:
    ordered = np.sort(np.mod(azimuths_deg, 360))
    return float(np.diff(ordered).max(initial=360 - (ordered[-1] - ordered[0])))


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

    def settle(self, frame: NDArray, depth_km: float | None) -> tuple[Fit, ModelRegion]:
        """The model, the corrections and the variances all depend on the place, so fit again from the last fit."""
        for _ in range(3):
            region = self.regions[int(region_index(self.regions, *frame_position(frame)))]
            fit = self._fit(frame, region, region.depth_km if depth_km is None else depth_km)
            moved, frame = float(np.linalg.norm(fit.frame[2] - frame[2])), fit.frame
            if moved < 1e-4:
                break
        return fit, region

    def resolve_depth(self, fixed: Fit, region: ModelRegion) -> tuple[Fit, float, float] | None:
        """The fit, depth and uncertainty from the misfit's profile over depth, if that has one narrow valley."""
        stations = {pick.place.code for pick in self.picks}
        if len(self.picks) < 6 or len(stations) < 3 or fixed.paths.distance_km.min() > _DEPTH_STATION_KM:
            return None
        distance_km = fixed.paths.distance_km
        travel_s, _, slowness, _ = travel_time_table(region.model, region.depth_km).look_up(self.phases, distance_km)
        free = replace(self.uncertainties, fixed_depth_km=0.0)
        variances = residual_variances(self.observed, self.phases, distance_km, travel_s, slowness, free)
        fits = [fixed]
        for depth_km in _TRIAL_DEPTHS_KM:
            fits.append(self._fit(fits[-1].frame, region, depth_km, variances))
            if depth_km > 20 and fits[-1].misfit > min(fit.misfit for fit in fits[1:]) + _HOPELESS_MISFIT:
                break
        else:
            return None
        fits = fits[1:]
        depths_km = np.array(_TRIAL_DEPTHS_KM[: len(fits)], float)
        misfits, widths_km = np.array([fit.misfit for fit in fits]), np.gradient(depths_km)
        weights = np.exp(misfits.min() - misfits) * widths_km
        weights[0] /= 2
        weights /= weights.sum()
        mean_km = float(weights @ depths_km)
        sigma_km = math.sqrt(weights @ ((depths_km - mean_km) ** 2 + widths_km**2 / 12))
        if sigma_km > max(_RESOLVED_DEPTH_KM, _RESOLVED_DEPTH_SHARE * mean_km):
            return None
        best = self._fit(fits[int(weights.argmax())].frame, region, round(mean_km), variances)
        shifts = np.array(
            [[*(EARTH_RADIUS_KM * best.frame[:2] @ fit.frame[2]), fit.time_s - best.time_s] for fit in fits]
        )
        covariance = best.covariance + (shifts.T * weights) @ shifts
        return replace(best, covariance=covariance), float(round(mean_km)), sigma_km

    def _fit(self, frame: NDArray, region: ModelRegion, depth_km: float, variances: NDArray | None = None) -> Fit:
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
    minor_km, major_km = (_ELLIPSE_SCALE * np.sqrt(variances_km2)).tolist()
    azimuths_deg = (np.degrees(np.arctan2(*fit.paths.toward.T)) % 360).tolist()
    measured = (fit.residuals * [[1], [180 / np.pi], [1]]).astype(object)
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
