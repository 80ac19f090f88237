"""Locating a distant earthquake in ak135, from as little as one slowness vector."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from processing.earth.corrections import Corrections
from processing.earth.distant_phases import DEEPEST_KM, DEPTH_PHASES, DISTANT_PHASES, distant_index, distant_table
from processing.earth.geodesy import EARTH_RADIUS_KM, azimuth_difference_deg, frame_position
from processing.errors import ParameterError
from processing.source import clouds
from processing.source.distant_readings import DistantReadings, sightlines
from processing.source.location import Ellipse, Location, Pick, Residuals, azimuthal_gap_deg
from processing.source.robust import weighted_quantile

USUAL_DEPTH_KM = 33.0

_RESOLVED_DEPTH_KM, _RESOLVED_DEPTH_SHARE = 12.0, 0.2
_SHALLOW_KM, _REFUTED_SHARE = 70.0, 0.1
# If what is called pP is sP, the source is shallower by a third. That happens about one time in three.
_MISNAMED_DEPTH_SHARE = 0.2
_FEWEST_WITHOUT_SLOWNESS = 4


def locate_teleseism(
    picks: Sequence[Pick],
    *,
    apertures_km: Mapping[str, float] | None = None,
    corrections: Corrections | None = None,
    depth_km: float | None = None,
) -> Location:
    """Phases are those of DISTANT_PHASES, or Pdif. `apertures_km` by station code tell how good each slowness is."""
    places = [pick.place for pick in picks]
    widths_km = [(apertures_km or {}).get(place.code, 0.0) for place in places]
    readings = DistantReadings.of(places, widths_km, [pick.detection for pick in picks], corrections)
    if np.isinf(readings.vector_variance).all() and len(set(places)) < _FEWEST_WITHOUT_SLOWNESS:
        raise ParameterError("Too few readings to locate a distant event. It needs a slowness, or four stations.")
    if depth_km is not None and depth_km > DEEPEST_KM:
        raise ParameterError(f"A source cannot be {depth_km:g} km deep. Give a depth up to {DEEPEST_KM:g} km.")
    phases = np.array([distant_index(pick.phase) for pick in picks])
    return location_of(clouds.find_cloud(readings, phases, depth_km=depth_km), readings, phases, depth_km)


def location_of(
    cloud: clouds.Cloud,
    readings: DistantReadings,
    phases: NDArray,
    held_depth_km: float | None = None,
    rivals: Sequence[tuple[clouds.Cloud, float]] = (),
) -> Location:
    """The ellipse and the time's uncertainty cover every depth that fits, unless one is held. They also cover the
    `rivals`: the clouds that other names for the same readings give, each with its odds against this one.
    """
    depth_km, depth_sigma_km = _depth(cloud, phases) if held_depth_km is None else (held_depth_km, None)
    likelihood = clouds.Likelihood(readings, phases, cloud.centre)
    point = _best_point(cloud, likelihood, depth_km)
    frame, time_s = clouds.frame_at(point), float(likelihood(point[None], depth_km)[1][0])
    residuals = _residuals(readings, phases, frame, time_s, depth_km)
    latitude, longitude = frame_position(frame)
    parts = [(one.points, one.origins_s, odds * one.weights) for one, odds in [(cloud, 1.0), *rivals]]
    points, origins_s, weights = map(np.concatenate, zip(*parts, strict=True))
    weights /= weights.sum()
    return Location(
        time_s=time_s,
        time_uncertainty_s=math.sqrt(weights @ (origins_s - time_s) ** 2 + cloud.origin_variance),
        latitude=latitude,
        longitude=longitude,
        depth_km=depth_km,
        depth_uncertainty_km=depth_sigma_km,
        earth_model="ak135",
        ellipse=_ellipse(EARTH_RADIUS_KM * clouds.to_plane(points, frame), weights),
        azimuthal_gap_deg=azimuthal_gap_deg([one.azimuth_deg for one in residuals]),
        rms_s=math.sqrt(np.mean([(one.time_s or 0.0) ** 2 for one in residuals])),
        residuals=residuals,
    )


def _depth(cloud: clouds.Cloud, phases: NDArray) -> tuple[float, float | None]:
    depths_km, weights = clouds.depths_km(cloud.scores), cloud.weights
    median_km = weighted_quantile(depths_km, weights, 0.5)
    sigma_km = math.sqrt(weights @ (depths_km - median_km) ** 2)
    if sigma_km <= max(_RESOLVED_DEPTH_KM, _RESOLVED_DEPTH_SHARE * median_km):
        echoes = {name[0] for name in map(DISTANT_PHASES.__getitem__, phases) if name in DEPTH_PHASES}
        return float(round(median_km)), math.hypot(sigma_km, (len(echoes) == 1) * _MISNAMED_DEPTH_SHARE * median_km)
    shallow = weights[depths_km < _SHALLOW_KM].sum() > _REFUTED_SHARE
    return USUAL_DEPTH_KM if shallow else round(median_km, -1), None


def _best_point(cloud: clouds.Cloud, likelihood: clouds.Likelihood, depth_km: float) -> NDArray:
    """One that fits and is near the middle. The mean can lie beside a curved cloud, and the peak at its far end."""
    frame = clouds.frame_at(cloud.centre)
    plane = clouds.to_plane(cloud.points, frame)
    root = np.linalg.cholesky((plane.T * cloud.weights) @ plane + 1e-14 * np.eye(2))
    best, steps = np.zeros(2), np.vstack([np.zeros(2), ndtri(clouds.even_points(127, 2))])
    for reach in (1.2, 0.3, 0.08, 0.02):
        trials = best + reach * steps
        fit = likelihood(clouds.from_plane(trials @ root.T, frame), depth_km)[0]
        best = trials[np.argmax(fit - 0.5 * (trials**2).sum(axis=1))]
    return clouds.from_plane(best[None] @ root.T, frame)[0]


def _ellipse(offsets_km: NDArray, weights: NDArray) -> Ellipse:
    """Shaped like the inner part of the cloud, and stretched until it holds 90% of the whole."""
    sizes = (offsets_km**2).sum(axis=1)
    for _ in range(3):
        inner = weights * (sizes <= weighted_quantile(sizes, weights, 0.9))
        variances_km2, axes = np.linalg.eigh((offsets_km.T * inner) @ offsets_km + 1e-6 * np.eye(2))
        sizes = ((offsets_km @ axes) ** 2 / variances_km2).sum(axis=1)
    scale = weighted_quantile(sizes, weights, 0.9)
    minor_km, major_km = np.sqrt(scale * variances_km2).tolist()
    return Ellipse(major_km=major_km, minor_km=minor_km, azimuth_deg=math.degrees(math.atan2(*axes[:, 1])) % 180)


def _residuals(
    readings: DistantReadings, phases: NDArray, frame: NDArray, time_s: float, depth_km: float
) -> tuple[Residuals, ...]:
    distance_km, direction = (values[0] for values in sightlines(readings.frames, frame[2:]))
    travel_s, slowness = distant_table().look_up(phases, distance_km, depth_km)
    azimuths_deg = np.degrees(np.arctan2(*(readings.frames[:, 2] @ frame[:2].T).T)) % 360
    # Complex angles run anticlockwise, and azimuths clockwise.
    turns_deg = azimuth_difference_deg(np.angle(slowness * direction, deg=True), np.angle(readings.vector, deg=True))
    steered = np.isfinite(readings.vector_variance)
    return tuple(
        Residuals(
            distance_km=float(distance_km[row]),
            azimuth_deg=float(azimuths_deg[row]),
            time_s=round(float(readings.time_s[row] - time_s - travel_s[row]), 4) + 0.0,
            backazimuth_deg=float(turns_deg[row]) if readings.vector[row] else None,
            slowness_s_per_km=float(abs(readings.vector[row]) - abs(slowness[row])) if steered[row] else None,
        )
        for row in range(len(phases))
    )
