"""Detections as columns of numbers, and how they compare with a trial source."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.detection.result import Detection
from processing.earth.corrections import Corrections
from processing.earth.geodesy import EARTH_RADIUS_KM, local_frames
from processing.source.uncertainties import Uncertainties

_FINEST_ONSET_S = 0.1
# A source this near, or a position this wrong, leaves no direction to speak of.
_BACKAZIMUTH_BLUR_KM = 1.0
_SLOWNESS_TOLERANCE_S_PER_KM, _SLOWNESS_TOLERANCE_SHARE = 0.04, 0.4


@dataclass(frozen=True, kw_only=True)
class Place:
    """A station's code and position."""

    code: str
    latitude: float
    longitude: float


@dataclass(frozen=True, kw_only=True)
class Hypocentre:
    time_s: float
    latitude: float
    longitude: float
    depth_km: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Observations:
    """One row for each detection. What was not measured is 0, with a variance of infinity.

    A back-azimuth that comes without a slowness is from polarization, and may be out by half a turn, so it repeats
    every `period_rad`. Its variance includes the model's error; those of time and slowness do not.
    """

    frames: NDArray
    time_s: NDArray
    time_variance: NDArray
    backazimuth_rad: NDArray
    backazimuth_variance: NDArray
    period_rad: NDArray
    slowness: NDArray
    slowness_variance: NDArray

    @classmethod
    def of(
        cls,
        places: Sequence[Place],
        detections: Sequence[Detection],
        uncertainties: Uncertainties,
        corrections: Corrections | None = None,
    ) -> "Observations":
        rows = [_row(place, one, uncertainties, corrections) for place, one in zip(places, detections, strict=True)]
        time_s, time_sigma, backazimuth_deg, sigma_deg, period_deg, slowness, slowness_sigma = (
            np.array(rows, float).reshape(-1, 7).T
        )
        return cls(
            frames=local_frames([place.latitude for place in places], [place.longitude for place in places]),
            time_s=time_s,
            time_variance=time_sigma**2,
            backazimuth_rad=np.radians(backazimuth_deg),
            backazimuth_variance=np.radians(np.hypot(sigma_deg, uncertainties.backazimuth_deg)) ** 2,
            period_rad=np.radians(period_deg),
            slowness=slowness,
            slowness_variance=slowness_sigma**2,
        )

    def take(self, rows: NDArray | slice) -> "Observations":
        return Observations(**{name: column[rows] for name, column in vars(self).items()})

    def backazimuth_residual_rad(self, predicted_rad: NDArray) -> NDArray:
        half_rad = self.period_rad / 2
        return (self.backazimuth_rad - predicted_rad + half_rad) % self.period_rad - half_rad

    def backazimuth_variance_at(self, distance_km: NDArray) -> NDArray:
        return self.backazimuth_variance + (_BACKAZIMUTH_BLUR_KM / (distance_km + _BACKAZIMUTH_BLUR_KM)) ** 2


@dataclass(frozen=True, eq=False)
class Paths:
    """From some stations to one source. `toward` is the (east, north) unit vector at the source to each station."""

    distance_km: NDArray
    backazimuth_rad: NDArray
    toward: NDArray
    sine: NDArray


def paths_to(station_frames: NDArray, source_frame: NDArray) -> Paths:
    east, north, up = (station_frames @ source_frame[2]).T
    sine = np.hypot(east, north) + 1e-12
    toward = station_frames[:, 2] @ source_frame[:2].T / sine[:, None]
    return Paths(EARTH_RADIUS_KM * np.arctan2(sine, up), np.arctan2(east, north), toward, sine)


def fits_direction(detection: Detection, backazimuth_deg: float, slowness_s_per_km: float) -> bool:
    """Whether a detection may be a wave with this slowness vector. One without a measured slowness always may."""
    if detection.slowness_s_per_km is None:
        return True
    turn_deg = 0.0 if detection.backazimuth_deg is None else detection.backazimuth_deg - backazimuth_deg
    apart = abs(detection.slowness_s_per_km * np.exp(1j * np.radians(turn_deg)) - slowness_s_per_km)
    return bool(apart <= max(_SLOWNESS_TOLERANCE_S_PER_KM, _SLOWNESS_TOLERANCE_SHARE * slowness_s_per_km))


def _row(
    place: Place, detection: Detection, uncertainties: Uncertainties, corrections: Corrections | None
) -> tuple[float, ...]:
    backazimuth_deg, slowness = detection.backazimuth_deg, detection.slowness_s_per_km
    if corrections and backazimuth_deg is not None and slowness is not None:
        backazimuth_deg, slowness = corrections.slowness_vector(place.code, backazimuth_deg, slowness)
    if slowness is None:
        sigma_deg = max(detection.backazimuth_uncertainty_deg or 0.0, uncertainties.polarized_backazimuth_deg)
    else:
        sigma_deg = detection.backazimuth_uncertainty_deg or uncertainties.measured_backazimuth_deg
    slowness_sigma = detection.slowness_uncertainty_s_per_km or uncertainties.measured_slowness_s_per_km
    return (
        detection.time_s,
        max(detection.time_uncertainty_s or uncertainties.onset_s, _FINEST_ONSET_S),
        backazimuth_deg or 0.0,
        np.inf if backazimuth_deg is None else sigma_deg,
        180.0 if slowness is None else 360.0,
        slowness or 0.0,
        np.inf if slowness is None else slowness_sigma,
    )
