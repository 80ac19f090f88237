"""Many paths at one period: a phase-velocity map, and the velocity's change with azimuth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.earth.geodesy import EARTH_RADIUS_KM, destination, distance_and_azimuth, frame_position, local_frames
from processing.structure.geometry import Place

LEAST_PATHS = 3
LEAST_FOR_AZIMUTH, WIDEST_AZIMUTH_GAP_DEG = 5, 60.0

_SPREAD = 0.035  # Of the velocity from place to place, as under NORSAR: Scientific Report 2-2004, 6.5.5.
_CELL_SIZES_KM = (5, 7.5, 10, 15, 20, 30, 50, 75, 100, 150, 200, 300, 500, 1000)
_CELLS_PER_PATH, _MOST_CELLS, _SAMPLES = 8, 1500, 200
_LEAST_RESOLUTION = 0.25


class PathVelocity(NamedTuple):
    first: Place
    second: Place
    km_s: float
    error_km_s: float


class Cell(NamedTuple):
    """`resolution` is the share of the velocity's prior variance that the paths remove. The corners run clockwise."""

    latitude: float
    longitude: float
    corners: list[Place]
    phase_velocity_km_s: float
    error_km_s: float
    resolution: float
    paths: int


@dataclass(frozen=True, kw_only=True)
class VelocityMap:
    """Features under `smoothing_km` wide are blurred. `misfit` is the rms of the residuals, in standard errors."""

    cells: list[Cell]
    cell_km: float
    smoothing_km: float
    mean_km_s: float
    misfit: float


@dataclass(frozen=True, kw_only=True)
class Anisotropy:
    """The velocity is `mean_km_s` times 1 + `share` cos 2(azimuth - `fast_azimuth_deg`)."""

    mean_km_s: float
    share: float
    share_error: float
    fast_azimuth_deg: float

    @property
    def significant(self) -> bool:
        return self.share > 2.5 * self.share_error  # 95%, for the length of a vector with two random parts.


def path_azimuth_deg(first: Place, second: Place) -> float:
    """At the middle of the path, from 0 to 180."""
    length_km, azimuth_deg = distance_and_azimuth(*first, *second)
    return float(distance_and_azimuth(*destination(*first, azimuth_deg, length_km / 2), *second)[1] % 180)


def velocity_map(paths: Sequence[PathVelocity], period_s: float) -> VelocityMap | None:
    """Great-circle tomography with a smooth Gaussian prior. It has only the cells that paths cross and constrain."""
    from scipy import sparse  # Not at the top: the portal imports this module as it starts.

    if len(paths) < LEAST_PATHS:
        return None
    starts, ends = np.transpose([path.first for path in paths]), np.transpose([path.second for path in paths])
    lengths_km, azimuths_deg = distance_and_azimuth(*starts, *ends)
    along_km = np.outer(lengths_km, (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
    samples = destination(starts[0, :, None], starts[1, :, None], azimuths_deg[:, None], along_km)
    points = local_frames(*samples)[..., 2, :]
    frame = local_frames(*_place(points.mean(axis=(0, 1))))
    east, north, up = np.moveaxis(points @ frame.T, -1, 0)
    flat_km = EARTH_RADIUS_KM * (np.arctan2(east, up) + 1j * np.arcsin(np.clip(north, -1, 1))).ravel()
    for cell_km in (size for size in _CELL_SIZES_KM if size >= np.median(lengths_km) / _CELLS_PER_PATH):
        places, numbers = np.unique(np.round(flat_km / cell_km), return_inverse=True)
        if len(places) <= _MOST_CELLS:
            break
    rows = np.repeat(np.arange(len(paths)), _SAMPLES)
    shares = sparse.coo_array((np.full(len(rows), 1 / _SAMPLES), (rows, numbers))).tocsr()

    km_s, errors_km_s = np.transpose([(path.km_s, path.error_km_s) for path in paths])
    usual_km_s = float(np.median(km_s))
    observed, errors = usual_km_s / km_s - 1, errors_km_s / km_s
    smoothing_km = max(2 * cell_km, usual_km_s * period_s / 2)
    middles = _directions(frame, places * cell_km)
    prior = _SPREAD**2 * np.exp((middles @ middles.T - 1) * (EARTH_RADIUS_KM / smoothing_km) ** 2)
    seen = shares @ prior
    slowness, variances, misfit = _robust_solution(shares @ seen.T, seen, observed, errors)
    resolutions, crossings = 1 - variances / _SPREAD**2, (shares > 0).sum(axis=0)
    cells = [
        Cell(
            *_place(middles[n]),
            corners=[
                *map(
                    _place, _directions(frame, cell_km * (places[n] + np.array([-1 - 1j, -1 + 1j, 1 + 1j, 1 - 1j]) / 2))
                )
            ],
            phase_velocity_km_s=float(usual_km_s / (1 + slowness[n])),
            error_km_s=usual_km_s * math.sqrt(variances[n]),
            resolution=float(resolutions[n]),
            paths=int(crossings[n]),
        )
        for n in np.flatnonzero(resolutions >= _LEAST_RESOLUTION)
    ]
    return VelocityMap(cells=cells, cell_km=cell_km, smoothing_km=smoothing_km, mean_km_s=usual_km_s, misfit=misfit)


def azimuthal_anisotropy(paths: Sequence[PathVelocity]) -> Anisotropy | None:
    """None unless the paths point all ways. Their scatter about the fit counts towards the error."""
    if len(paths) < LEAST_FOR_AZIMUTH:
        return None
    azimuths_deg = np.array([path_azimuth_deg(path.first, path.second) for path in paths])
    if np.diff(np.sort(azimuths_deg), append=azimuths_deg.min() + 180).max() > WIDEST_AZIMUTH_GAP_DEG:
        return None
    km_s, errors_km_s = np.transpose([(path.km_s, path.error_km_s) for path in paths])
    twice = np.radians(2 * azimuths_deg)
    design = np.transpose([np.ones(len(paths)), np.cos(twice), np.sin(twice)] / errors_km_s)
    covariance = np.linalg.inv(design.T @ design)
    mean_km_s, cosine, sine = solution = covariance @ design.T @ (km_s / errors_km_s)
    scale = max(1.0, ((km_s / errors_km_s - design @ solution) ** 2).sum() / (len(paths) - 3))
    return Anisotropy(
        mean_km_s=float(mean_km_s),
        share=float(math.hypot(cosine, sine) / mean_km_s),
        share_error=float(math.sqrt(scale * np.linalg.eigvalsh(covariance[1:, 1:]).max()) / mean_km_s),
        fast_azimuth_deg=math.degrees(math.atan2(sine, cosine)) / 2 % 180,
    )


def _robust_solution(
    between: NDArray, seen: NDArray, observed: NDArray, errors: NDArray
) -> tuple[NDArray, NDArray, float]:
    """Each cell's slowness anomaly and variance, and the misfit. A path that the others contradict loses weight."""
    widened = errors
    for _ in range(4):
        inverse = np.linalg.inv(between + np.diag(widened**2))
        residuals = observed - between @ inverse @ observed
        widened = errors * np.maximum(1, np.abs(residuals) / (2 * errors))
    variances = np.maximum(_SPREAD**2 - (seen * (inverse @ seen)).sum(axis=0), 0)
    return seen.T @ (inverse @ observed), variances, float(np.sqrt(np.mean((residuals / errors) ** 2)))


def _directions(frame: NDArray, flat_km: NDArray) -> NDArray:
    """Earth-centred unit vectors, from east + i north on a grid whose equator runs through the frame's place."""
    turn, rise = flat_km.real / EARTH_RADIUS_KM, flat_km.imag / EARTH_RADIUS_KM
    return np.transpose([np.sin(turn) * np.cos(rise), np.sin(rise), np.cos(turn) * np.cos(rise)]) @ frame


def _place(direction: NDArray) -> Place:
    return frame_position(np.array([direction] * 3))
