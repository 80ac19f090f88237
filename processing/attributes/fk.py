"""Broadband frequency-wavenumber analysis: the plane wave that best explains a window.

The steering factor separates into an east and a north part, so each frequency is one matrix product. The east part
is the same at opposite slownesses but for the sign of its sine, which halves that product.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from processing.attributes.fk_kernels import climb, grid_power, local_peaks
from processing.waveforms.fourier import tukey
from processing.waveforms.geometry import backazimuth_of

_TAPER_SHARE = 0.22
_POINTS_PER_RADIAN = 1.25  # Of phase across the array's rms radius. A peak then loses under 0.7 dB to the grid.
_FEWEST_POINTS, _MOST_POINTS = 10, 90  # From the grid's centre to its edge.
_PEAKS_TO_CLIMB = 6
_RIVAL_SHARE = 0.7
_LINE_RATIO = 0.03
_ZERO_SLOWNESS_S_PER_KM = 0.002
_THEORY_WEIGHT = 3.0
_CHANCE_PER_CELL = 0.01  # The search also finds the peaks between the cells, which makes this about 0.04.


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectra:
    """A window's spectra as [frequency, trace], scaled so that a perfect plane wave has a beam power of 1.

    The frequencies are evenly spaced. `freedom` is the number of independent ones that carry the power.
    """

    values: NDArray
    angular_rad_s: NDArray
    offsets_km: NDArray
    freedom: float

    @cached_property
    def rms_angular_rad_s(self) -> float:
        return math.sqrt(len(self.offsets_km) * float(self.angular_rad_s**2 @ (np.abs(self.values) ** 2).sum(axis=1)))


@dataclass(frozen=True, kw_only=True, eq=False)
class FkResult:
    """The best plane wave. Its (east, north) slowness vector points towards the source.

    `relative_power` is 1 for a perfect plane wave. Noise alone passes `chance_power` in one window of about 25.
    `quality` is 1 if the next peak is at least 6 dB lower, 2 from 4 dB, 3 from 1 dB, and otherwise 4.
    """

    vector_s_per_km: NDArray
    covariance_s2_per_km2: NDArray
    relative_power: float
    chance_power: float
    quality: int
    at_edge: bool

    @property
    def slowness_s_per_km(self) -> float:
        """0 for a wave that reaches all elements at once."""
        slowness_s_per_km = float(np.hypot(*self.vector_s_per_km))
        return slowness_s_per_km if slowness_s_per_km >= _ZERO_SLOWNESS_S_PER_KM else 0.0

    @property
    def velocity_km_s(self) -> float | None:
        return 1 / self.slowness_s_per_km if self.slowness_s_per_km else None

    @property
    def backazimuth_deg(self) -> float | None:
        return backazimuth_of(self.vector_s_per_km) if self.slowness_s_per_km else None

    @property
    def slowness_uncertainty_s_per_km(self) -> float:
        """One standard deviation."""
        return self._deviation_s_per_km(0.0)

    @property
    def backazimuth_uncertainty_deg(self) -> float | None:
        """One standard deviation, and at most that of a direction picked at random."""
        if not self.slowness_s_per_km:
            return None
        return min(math.degrees(self._deviation_s_per_km(90.0) / self.slowness_s_per_km), 360 / math.sqrt(12))

    def _deviation_s_per_km(self, turn_deg: float) -> float:
        angle = math.radians(backazimuth_of(self.vector_s_per_km) + turn_deg)
        direction = np.array([math.sin(angle), math.cos(angle)])
        return math.sqrt(max(direction @ self.covariance_s2_per_km2 @ direction, 0.0))


def resolves_direction(offsets_km: NDArray) -> bool:
    """False for fewer than three places, and for places on one line."""
    if len(offsets_km) < 3:
        return False
    narrow, wide = _variances_km2(offsets_km)
    return narrow > _LINE_RATIO**2 * wide > 0


def window_spectra(
    samples: NDArray, sampling_rate_hz: float, offsets_km: NDArray, low_hz: float, high_hz: float
) -> Spectra | None:
    """The tapered spectra of rows of samples. None if they hold nothing in the band."""
    length = samples.shape[1]
    padded = 1 << (length - 1).bit_length()
    first = max(1, int(low_hz * padded / sampling_rate_hz + 0.5))
    last = min(padded // 2 - 1, int(high_hz * padded / sampling_rate_hz + 0.5))
    centred = samples - samples.mean(axis=1, keepdims=True)
    values = fft.rfft(centred * _taper(length), padded)[:, first : last + 1].T
    powers = (values.real**2 + values.imag**2).sum(axis=1)
    if not 0 < (total := float(powers.sum())) < math.inf:
        return None
    powers /= total
    return Spectra(
        values=np.ascontiguousarray(values / math.sqrt(total * len(samples)), dtype=np.complex128),
        angular_rad_s=2 * np.pi * sampling_rate_hz / padded * np.arange(first, last + 1),
        offsets_km=np.ascontiguousarray(offsets_km - offsets_km.mean(axis=0)),
        freedom=max(1.0, length / padded / float(powers @ powers)),
    )


def fk_grid(spectra: Spectra, limit_s_per_km: float, points: int) -> NDArray:
    """Relative power as [east, north], on 2 * `points` + 1 slownesses from minus to plus the limit."""
    return grid_power(spectra.values, spectra.angular_rad_s, spectra.offsets_km, limit_s_per_km / points, points)


def search_fk(spectra: Spectra, limit_s_per_km: float, *, whole: bool = False) -> FkResult:
    """Scan a grid just fine enough for the array, and climb from its best points to the exact peak.

    Where that grid would be very large, a smaller square is scanned, unless the `whole` is asked for.
    """
    narrow_km2, wide_km2 = _variances_km2(spectra.offsets_km)
    angular_rad_s = spectra.rms_angular_rad_s
    step_s_per_km = min(1 / (_POINTS_PER_RADIAN * angular_rad_s * math.sqrt(wide_km2)), limit_s_per_km / _FEWEST_POINTS)
    points = min(math.ceil(limit_s_per_km / step_s_per_km), _MOST_POINTS * (12 if whole else 1))
    limit_s_per_km = min(limit_s_per_km, points * step_s_per_km)
    step_s_per_km = limit_s_per_km / points
    places, heights = local_peaks(fk_grid(spectra, limit_s_per_km, points), _PEAKS_TO_CLIMB)
    peaks = [
        _climb(spectra, (place - points) * step_s_per_km, step_s_per_km)
        for rank, (place, height) in enumerate(zip(places, heights, strict=True))
        if rank < 2 or height > _RIVAL_SHARE * heights[0]
    ]
    # Equal peaks are aliases of each other, and the fastest wave is the likeliest.
    peaks.sort(key=lambda peak: (-round(peak[0], 4), float(peak[1] @ peak[1])))
    power, vector, slopes, curvature = peaks[0]
    rival = next((other for other, at, _, _ in peaks[1:] if np.abs(at - vector).max() > step_s_per_km / 2), 0.0)
    cells = 1 + (2 * limit_s_per_km * angular_rad_s) ** 2 * math.sqrt(narrow_km2 * wide_km2)
    others = spectra.freedom * (len(spectra.offsets_km) - 1)
    return FkResult(
        vector_s_per_km=vector,
        covariance_s2_per_km2=_covariance(spectra, power, slopes, curvature),
        relative_power=min(power, 1.0),
        chance_power=float(special.betaincinv(spectra.freedom, others, 1 - _CHANCE_PER_CELL / cells)),
        quality=1 + sum(rival > power * 10 ** (-drop_db / 10) for drop_db in (6, 4, 1)),
        at_edge=bool(np.abs(vector).max() > limit_s_per_km),
    )


def refine_fk(spectra: Spectra) -> tuple[float, NDArray, NDArray]:
    """The power, slowness vector and covariance of the peak nearest zero, for traces that are already aligned."""
    stride_s_per_km = 0.5 / (spectra.rms_angular_rad_s * math.sqrt(_variances_km2(spectra.offsets_km)[1]))
    power, vector, slopes, curvature = _climb(spectra, np.zeros(2), stride_s_per_km)
    return min(power, 1.0), vector, _covariance(spectra, power, slopes, curvature)


def _climb(spectra: Spectra, start: NDArray, stride_s_per_km: float) -> tuple[float, NDArray, NDArray, NDArray]:
    return climb(spectra.values, spectra.angular_rad_s, spectra.offsets_km, start[0], start[1], stride_s_per_km)


def _covariance(spectra: Spectra, power: float, slopes: NDArray, curvature: NDArray) -> NDArray:
    """From how far each trace would like to move from the plane wave: the sandwich estimate of Huber (1967).

    A few traces say little about their own scatter, so it is blended with what the incoherent power predicts.
    """
    count, offsets_km = len(slopes), spectra.offsets_km
    determinant = curvature[0, 0] * curvature[1, 1] - curvature[0, 1] ** 2
    if not (determinant > 0 and curvature[0, 0] < 0):
        return np.eye(2)
    noise = max(1 - power, 1e-6) * count / (count - 1)
    expected = 2 * spectra.rms_angular_rad_s**2 * power * noise / (count**2 * spectra.freedom)
    variance = (float(slopes @ slopes) + _THEORY_WEIGHT * expected) / (count - 3 + _THEORY_WEIGHT)
    inverse = np.array([[curvature[1, 1], -curvature[0, 1]], [-curvature[0, 1], curvature[0, 0]]]) / determinant
    return variance * inverse @ (offsets_km.T @ offsets_km) @ inverse


def _variances_km2(offsets_km: NDArray) -> tuple[float, float]:
    """Of the places, along their narrowest and their widest direction."""
    return _variances_of_places_km2(offsets_km.astype(float, copy=False).tobytes())


@lru_cache(maxsize=256)
def _variances_of_places_km2(places: bytes) -> tuple[float, float]:
    offsets_km = np.frombuffer(places).reshape(-1, 2)
    centred = offsets_km - offsets_km.mean(axis=0)
    (east, both), (_, north) = (centred.T @ centred / len(centred)).tolist()
    mean, swing = (east + north) / 2, math.hypot((east - north) / 2, both)
    return max(mean - swing, 0.0), mean + swing


@lru_cache(maxsize=256)
def _taper(length: int) -> NDArray:
    return tukey(length, _TAPER_SHARE, symmetric=True)
