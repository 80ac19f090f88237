"""Broadband frequency-wavenumber analysis: the plane wave that best explains a window.

The steering factor separates into an east and a north part, so each frequency is one matrix product. The east part
is the same at opposite slownesses but for the sign of its sine, which halves that product.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from processing.attributes.fk_kernels import climb, grid_power, local_peaks, take_band, tapered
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
    rms_angular_rad_s: float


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
        slowness_s_per_km = math.hypot(*self.vector_s_per_km.tolist())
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
        east, north = math.sin(angle), math.cos(angle)
        (ee, en), (ne, nn) = self.covariance_s2_per_km2.tolist()
        return math.sqrt(max(ee * east**2 + (en + ne) * east * north + nn * north**2, 0.0))


def resolves_direction(offsets_km: NDArray) -> bool:
    """False for fewer than three places, and for places on one line."""
    if len(offsets_km) < 3:
        return False
    layout = _layout(offsets_km)
    return layout.narrow_km2 > _LINE_RATIO**2 * layout.wide_km2 > 0


def window_spectra(
    samples: NDArray, sampling_rate_hz: float, offsets_km: NDArray, low_hz: float, high_hz: float
) -> Spectra | None:
    """The tapered spectra of rows of samples. None if they hold nothing in the band."""
    length = samples.shape[1]
    padded = 1 << (length - 1).bit_length()
    first = max(1, int(low_hz * padded / sampling_rate_hz + 0.5))
    last = min(padded // 2 - 1, int(high_hz * padded / sampling_rate_hz + 0.5))
    values = np.empty((max(last + 1 - first, 0), len(samples)), np.complex128)
    spectra = np.fft.rfft(tapered(np.ascontiguousarray(samples, float), _taper(length), padded))
    power, squared_shares, rms_number = take_band(spectra, first, values)
    if not 0 < power < math.inf:
        return None
    step_rad_s = 2 * math.pi * sampling_rate_hz / padded
    return Spectra(
        values=values,
        angular_rad_s=step_rad_s * np.arange(first, last + 1.0),
        offsets_km=_layout(offsets_km).centred_km,
        freedom=max(1.0, length / padded / squared_shares),
        rms_angular_rad_s=step_rad_s * rms_number,
    )


def fk_grid(spectra: Spectra, limit_s_per_km: float, points: int) -> NDArray:
    """Relative power as [east, north], on 2 * `points` + 1 slownesses from minus to plus the limit."""
    return grid_power(spectra.values, spectra.angular_rad_s, spectra.offsets_km, limit_s_per_km / points, points)


def search_fk(spectra: Spectra, limit_s_per_km: float, *, whole: bool = False) -> FkResult:
    """Scan a grid just fine enough for the array, and climb from its best points to the exact peak.

    Where that grid would be very large, a smaller square is scanned, unless the `whole` is asked for.
    """
    _, narrow_km2, wide_km2, _ = _layout(spectra.offsets_km)
    angular_rad_s = spectra.rms_angular_rad_s
    step_s_per_km = min(1 / (_POINTS_PER_RADIAN * angular_rad_s * math.sqrt(wide_km2)), limit_s_per_km / _FEWEST_POINTS)
    points = min(math.ceil(limit_s_per_km / step_s_per_km), _MOST_POINTS * (12 if whole else 1))
    limit_s_per_km = min(limit_s_per_km, points * step_s_per_km)
    step_s_per_km = limit_s_per_km / points
    places, heights = local_peaks(fk_grid(spectra, limit_s_per_km, points), _PEAKS_TO_CLIMB)
    peaks = [
        _climb(spectra, (east - points) * step_s_per_km, (north - points) * step_s_per_km, step_s_per_km)
        for rank, ((east, north), height) in enumerate(zip(places.tolist(), heights.tolist(), strict=True))
        if rank < 2 or height > _RIVAL_SHARE * heights[0]
    ]
    # Equal peaks are aliases of each other, and the fastest wave is the likeliest.
    peaks.sort(key=lambda peak: (-round(peak[0], 4), math.hypot(*peak[1].tolist())))
    power, vector, slopes, curvature = peaks[0]
    apart = (other for other, at, _, _ in peaks[1:] if max(map(abs, (at - vector).tolist())) > step_s_per_km / 2)
    rival = next(apart, 0.0)
    cells = 1 + (2 * limit_s_per_km * angular_rad_s) ** 2 * math.sqrt(narrow_km2 * wide_km2)
    others = spectra.freedom * (len(spectra.offsets_km) - 1)
    return FkResult(
        vector_s_per_km=vector,
        covariance_s2_per_km2=_covariance(spectra, power, slopes, curvature),
        relative_power=min(power, 1.0),
        chance_power=float(special.betaincinv(spectra.freedom, others, 1 - _CHANCE_PER_CELL / cells)),
        quality=1 + sum(rival > power * 10 ** (-drop_db / 10) for drop_db in (6, 4, 1)),
        at_edge=bool(max(map(abs, vector.tolist())) > limit_s_per_km),
    )


def refine_fk(spectra: Spectra) -> tuple[float, NDArray, NDArray]:
    """The power, slowness vector and covariance of the peak nearest zero, for traces that are already aligned."""
    stride_s_per_km = 0.5 / (spectra.rms_angular_rad_s * math.sqrt(_layout(spectra.offsets_km).wide_km2))
    power, vector, slopes, curvature = _climb(spectra, 0.0, 0.0, stride_s_per_km)
    return min(power, 1.0), vector, _covariance(spectra, power, slopes, curvature)


def _climb(
    spectra: Spectra, east: float, north: float, stride_s_per_km: float
) -> tuple[float, NDArray, NDArray, NDArray]:
    return climb(spectra.values, spectra.angular_rad_s, spectra.offsets_km, east, north, stride_s_per_km)


def _covariance(spectra: Spectra, power: float, slopes: NDArray, curvature: NDArray) -> NDArray:
    """From how far each trace would like to move from the plane wave: the sandwich estimate of Huber (1967).

    A few traces say little about their own scatter, so it is blended with what the incoherent power predicts.
    """
    count, ((ee, en), (_, nn)) = len(slopes), curvature.tolist()
    if not ((determinant := ee * nn - en * en) > 0 and ee < 0):
        return np.eye(2)
    noise = max(1 - power, 1e-6) * count / (count - 1)
    expected = 2 * spectra.rms_angular_rad_s**2 * power * noise / (count**2 * spectra.freedom)
    variance = (float(slopes.dot(slopes)) + _THEORY_WEIGHT * expected) / (count - 3 + _THEORY_WEIGHT)
    inverse = np.array([[nn, -en], [-en, ee]])
    return inverse.dot(_layout(spectra.offsets_km).moments_km2).dot(inverse) * (variance / determinant / determinant)


class _Layout(NamedTuple):
    """Places about their centre, their variances along the narrowest and widest direction, and their second moments."""

    centred_km: NDArray
    narrow_km2: float
    wide_km2: float
    moments_km2: NDArray


def _layout(offsets_km: NDArray) -> _Layout:
    return _layout_of_places(offsets_km.astype(float, copy=False).tobytes())


@lru_cache(maxsize=256)
def _layout_of_places(places: bytes) -> _Layout:
    offsets_km = np.frombuffer(places).reshape(-1, 2)
    centred_km = offsets_km - offsets_km.mean(axis=0)
    moments_km2 = centred_km.T @ centred_km
    (east, both), (_, north) = (moments_km2 / len(centred_km)).tolist()
    mean, swing = (east + north) / 2, math.hypot((east - north) / 2, both)
    return _Layout(centred_km, max(mean - swing, 0.0), mean + swing, moments_km2)


@lru_cache(maxsize=256)
def _taper(length: int) -> NDArray:
    return tukey(length, _TAPER_SHARE, symmetric=True)
