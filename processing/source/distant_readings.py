"""Readings of distant earthquakes: how strong each phase usually is, and how far it strays from ak135."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.detection.result import Detection
from processing.earth.corrections import Corrections
from processing.earth.distant_phases import DISTANT_PHASES
from processing.earth.geodesy import EARTH_RADIUS_KM, KM_PER_DEG, local_frames
from processing.source.observations import Place

UNSEEN = -4.0

# log10 of the amplitude near 1 Hz over that of P at 60 degrees, by distance in degrees, and UNSEEN outside.
# P follows Veith and Clawson (1972) to 100 degrees. The rest are rough, and only weigh one name against another.
_P = {12: -2, 17: 0.3, 21: 0.5, 28: 0, 45: 0.05, 85: -0.15, 92: -0.4, 100: -1, 105: -1.4, 115: -1.9, 125: UNSEEN}
_DF = {112: UNSEEN, 114: -0.6, 120: -0.35, 135: -0.4, 143: -0.1, 150: -0.2, 180: -0.2}
_BC = {141: UNSEEN, 143.5: 0.4, 146: 0.7, 152: 0.3, 155: -0.1, 159: -1, 162: UNSEEN}
_AB = {143: UNSEEN, 145: 0.3, 150: 0.2, 160: -0.1, 180: -0.4}
# That curve, what is added to it, the phase's own time error in s, and how often a strong one is detected at all.
_CHARACTERS: dict[str, tuple[dict, float, float, float]] = {
    "P": (_P, 0, 0.4, 0.9),
    "PKiKP": ({20: -2.4, 95: -1.4, 105: -0.9, 114: -0.6, 116: UNSEEN}, 0, 0.8, 0.6),
    "PKPdf": (_DF, 0, 0.6, 0.8),
    "PKPbc": (_BC, 0, 0.6, 0.8),
    "PKPab": (_AB, 0, 0.9, 0.6),
    "pP": (_P, -0.3, 1.2, 0.45),
    "sP": (_P, -0.5, 1.5, 0.3),
    "pPKPdf": (_DF, -0.4, 1.3, 0.35),
    "pPKPbc": (_BC, -0.4, 1.3, 0.35),
    "pPKPab": (_AB, -0.4, 1.4, 0.3),
    "PcP": ({15: -1.2, 25: -0.75, 40: -0.55, 75: -0.6, 82: UNSEEN}, 0, 0.9, 0.6),
    "ScP": ({15: -1.3, 25: -0.95, 45: -0.85, 60: -1.3, 64: UNSEEN}, 0, 1.8, 0.5),
    "PP": ({30: UNSEEN, 35: -0.9, 100: -1, 180: -1.3}, 0, 3, 0.35),
    "SKPbc": ({127: UNSEEN, 129: -0.2, 133: -0.1, 140: -0.7, 148: -1.3, 150: UNSEEN}, 0, 1.8, 0.6),
    "PKKPbc": ({72: UNSEEN, 76: -1.6, 100: -1.2, 120: -0.9, 125: -1.2, 128: UNSEEN}, 0, 1.5, 0.6),
    "PKPPKP": ({40: UNSEEN, 45: -2.3, 60: -1.6, 75: -1.5, 100: -2.3, 105: UNSEEN}, 0, 6, 0.4),
    "S": ({15: -1.2, 30: -1.8, 95: -2, 100: UNSEEN}, 0, 4, 0.3),
    "ScS": ({10: -1.8, 80: -2, 85: UNSEEN}, 0, 4, 0.3),
}
_LOG_AMPLITUDES = np.array(
    [
        np.interp(np.arange(0, 180.1, 0.5), list(curve), [level + added for level in curve.values()], UNSEEN, UNSEEN)
        for curve, added, _, _ in (_CHARACTERS[name] for name in DISTANT_PHASES)
    ]
)
PHASE_ERRORS_S, DETECTED_SHARES = np.array([_CHARACTERS[name][2:] for name in DISTANT_PHASES]).T

STATION_ERROR_S = 0.8
"""The delay under a station and on the way to it, which all its phases share."""
SHARED_VECTOR_SHARE = 0.85
"""How much of the variance of a slowness vector's error is the same for all phases at the station."""

_FINEST_ONSET_S, _USUAL_ONSET_S = 0.1, 0.5
_USUAL_VECTOR_S_PER_KM = 0.005


def log_amplitude(phase: ArrayLike, distance_km: NDArray) -> NDArray:
    return _LOG_AMPLITUDES[np.asarray(phase), np.rint(distance_km * (2 / KM_PER_DEG)).astype(np.intp)]


def vector_error_s_per_km(aperture_km: float) -> float:
    """How far the ground under an array turns each component of a slowness vector. A wider array averages over more.

    The published corrections have a root mean square of 0.8 s/deg at ARCES, 1.0 at FINES and 0.4 at NOA. An array
    of unknown size counts as a small one.
    """
    return (0.42 + 0.7 / (1 + aperture_km / 8)) / KM_PER_DEG


@dataclass(frozen=True, kw_only=True, eq=False)
class DistantReadings:
    """One row for each detection. A slowness vector is east + i north, and points to the source.

    Variances are those of the measurement, for each component. That of a vector which was not measured is infinite.
    """

    station: NDArray
    frames: NDArray
    time_s: NDArray
    time_variance: NDArray
    vector: NDArray
    vector_variance: NDArray
    model_variance: NDArray

    @classmethod
    def of(
        cls,
        places: Sequence[Place],
        apertures_km: Sequence[float],
        detections: Sequence[Detection],
        corrections: Corrections | None = None,
    ) -> "DistantReadings":
        """Stations are numbered in the order of their codes."""
        vectors = [_vector(place, one, corrections) for place, one in zip(places, detections, strict=True)]
        onsets_s = [max(one.time_uncertainty_s or _USUAL_ONSET_S, _FINEST_ONSET_S) for one in detections]
        return cls(
            station=np.unique([place.code for place in places], return_inverse=True)[1],
            frames=local_frames([place.latitude for place in places], [place.longitude for place in places]),
            time_s=np.array([one.time_s for one in detections], float),
            time_variance=np.square(onsets_s),
            vector=np.array([vector for vector, _ in vectors], complex),
            vector_variance=np.array([variance for _, variance in vectors], float),
            model_variance=np.square([vector_error_s_per_km(km) for km in apertures_km]),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DistantReadings) and self._spelling() == other._spelling()

    def __hash__(self) -> int:
        return hash(self._spelling())

    def _spelling(self) -> tuple[bytes, ...]:
        return tuple(column.tobytes() for column in vars(self).values())

    def take(self, rows: NDArray) -> "DistantReadings":
        return DistantReadings(**{name: column[rows] for name, column in vars(self).items()})


def sightlines(frames: NDArray, points: NDArray) -> tuple[NDArray, NDArray]:
    """From each station (columns) to each unit vector (rows): distance in km, and direction as east + i north."""
    local = (points @ frames.reshape(-1, 3).T).reshape(len(points), -1, 3)
    direction = local[..., 0] + 1j * local[..., 1]
    sine = np.abs(direction) + 1e-12
    return EARTH_RADIUS_KM * np.arctan2(sine, local[..., 2]), direction / sine


def _vector(place: Place, detection: Detection, corrections: Corrections | None) -> tuple[complex, float]:
    backazimuth_deg, slowness = detection.backazimuth_deg, detection.slowness_s_per_km
    if slowness is None:
        return 0j, np.inf
    along = detection.slowness_uncertainty_s_per_km or _USUAL_VECTOR_S_PER_KM
    if backazimuth_deg is None:
        return 0j, along**2 + slowness**2 / 2
    across = slowness * np.radians(detection.backazimuth_uncertainty_deg or 0.0) or along
    if corrections:
        backazimuth_deg, slowness = corrections.slowness_vector(place.code, backazimuth_deg, slowness)
    return slowness * 1j * np.exp(-1j * np.radians(backazimuth_deg)), (along**2 + across**2) / 2
