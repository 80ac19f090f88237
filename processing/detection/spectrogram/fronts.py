"""The front of one arrival, from beams of D on a dense grid.

The report fits plane waves only. A source inside the array then looks like a teleseism, so circular fronts are tried
as well, and one is taken where it fits clearly better.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from processing.detection.spectrogram.beams import Contrasts, shifted_sums
from processing.waveforms.geometry import separations_km

_FINER = 4  # Delays are kept to this fraction of a step.
_GRID_POINTS = 7  # From the centre of a grid to its edge.
_GRID_STEPS_WINDOWS = (0.05, 0.008)  # The rms change of the delays from one point to the next.
_SOURCE_DEPTH_KM = 5.0
_SOURCE_RADII = np.geomspace(0.1, 4.0, 16)  # Distances, in radii of the array.
_SOURCE_AZIMUTHS = 60
_CRUSTAL_S_PER_KM = (0.14, 0.165, 0.24, 0.28)
_CIRCLE_GAIN = 1.06
_SOURCE_BLUR_KM, _CIRCLE_SLOWNESS_SHARE = 1.5, 0.03
# A regional front is wrinkled: at each place it is this far ahead or behind, and much the same at places this near.
_WRINKLE_KM, _WRINKLE_S, _WRINKLE_WIDTH_KM = 0.8, 0.05, 10.0
_SCATTER_WEIGHT = 2.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Curves:
    """The D of the sites that are live around an arrival, finely sampled, as [site, step].

    Delays count from step `middle`. The D of one arrival lasts `width` steps to either side.
    """

    start_s: float
    step_s: float
    middle: int
    width: int
    sites: NDArray
    offsets_km: NDArray
    values: NDArray

    def strengths(self, delays_s: NDArray) -> NDArray:
        """For each row of delays, the rms of the beam's positive part: a strong wave's top is flat."""
        span = self.middle - self.width, self.middle + self.width + 1
        beams = shifted_sums(self.values, self._shifts(delays_s), *span) / len(self.sites)
        return np.sqrt(np.square(np.maximum(beams, 0)).mean(axis=1))

    def aligned(self, delays_s: NDArray) -> NDArray:
        """[site, step], with the arrival in the middle."""
        steps = self.middle + self._shifts(delays_s)[:, None] + np.arange(-self.width, self.width + 1)
        return np.take_along_axis(self.values, steps.clip(0, self.values.shape[1] - 1), axis=1)

    def _shifts(self, delays_s: NDArray) -> NDArray:
        return np.rint(delays_s / self.step_s).astype(np.int64)


@dataclass(frozen=True, kw_only=True, eq=False)
class Front:
    """A wave as it passes the reference. Its beam peaks at `peak_s`, where the sites have the D of `heights`.

    `distance_km` is infinite for a plane wave. `time_deviation_s` is how well the sites fix the time at the reference.
    """

    vector_s_per_km: NDArray
    distance_km: float
    covariance_s2_per_km2: NDArray
    peak_s: float
    time_deviation_s: float
    heights: NDArray

    def delays_s(self, offsets_km: NDArray) -> NDArray:
        return _delays_s(offsets_km, self.vector_s_per_km, self.distance_km)


def curves_around(contrasts: Contrasts, band: int, step: int, shifts: NDArray, slowest_s_per_km: float) -> Curves:
    """A site counts if it is live for half a window to either side of its shifted step."""
    width = round(contrasts.window_s / contrasts.step_s)
    places = step + shifts[:, None] + np.arange(-(width // 2), width // 2 + 1)
    live = np.take_along_axis(contrasts.live, places.clip(0, contrasts.length - 1), axis=1).all(axis=1)
    sites = np.flatnonzero(live & (places[:, 0] >= 0) & (places[:, -1] < contrasts.length))
    radius_km = float(np.linalg.norm(contrasts.offsets_km, axis=1).max())
    reach = math.ceil(radius_km * slowest_s_per_km / contrasts.step_s) + 3 * width
    steps = np.arange(step - reach, step + reach + 1)
    coarse = contrasts.values[band][:, steps.clip(0, contrasts.length - 1)] * (steps >= 0) * (steps < contrasts.length)
    fine = scipy.interpolate.CubicSpline(np.arange(len(steps)), coarse, axis=1)(
        np.arange(2 * reach * _FINER + 1) / _FINER
    )
    return Curves(
        start_s=contrasts.time_s(step - reach),
        step_s=contrasts.step_s / _FINER,
        middle=reach * _FINER,
        width=width * _FINER,
        sites=sites,
        offsets_km=contrasts.offsets_km[sites],
        values=np.ascontiguousarray(fine[sites], np.float32),
    )


def best_front(curves: Curves, start_s_per_km: NDArray, *, strong: bool) -> Front:
    """Searched around the detecting beam. Only a strong wave shows a curve. The sites must not lie on one line."""
    vector, distance_km = _best_plane(curves, start_s_per_km), math.inf
    delays_s = plane_s = _delays_s(curves.offsets_km, vector, distance_km)
    if strong:
        circle = _best_circle(curves, plane_s)
        circle_s = _centred(curves, _delays_s(curves.offsets_km, *circle), plane_s)
        if curves.strengths(circle_s[None])[0] > _CIRCLE_GAIN * curves.strengths(plane_s[None])[0]:
            (vector, distance_km), delays_s = circle, circle_s
    aligned = curves.aligned(delays_s)
    near = slice(curves.width // 2, -curves.width // 2)
    peak = near.start + int(aligned.mean(axis=0)[near].argmax())
    late_s = float((delays_s - _delays_s(curves.offsets_km, vector, distance_km)).mean())
    covariance = _covariance(curves, aligned, float(np.hypot(*vector)))
    if distance_km < math.inf:
        across = np.array([vector[1], -vector[0]]) * min(_SOURCE_BLUR_KM / distance_km, 1.0)
        covariance[1:, 1:] += np.outer(across, across) + np.outer(vector, vector) * _CIRCLE_SLOWNESS_SHARE**2
    return Front(
        vector_s_per_km=vector,
        distance_km=distance_km,
        covariance_s2_per_km2=covariance[1:, 1:],
        peak_s=curves.start_s + (curves.middle - curves.width + peak) * curves.step_s + late_s,
        time_deviation_s=math.sqrt(covariance[0, 0]),
        heights=aligned[:, peak],
    )


def _delays_s(offsets_km: NDArray, vector_s_per_km: NDArray, distance_km: float) -> NDArray:
    if distance_km == math.inf:
        return -(offsets_km @ vector_s_per_km)
    source = math.atan2(*vector_s_per_km), math.log(distance_km), float(np.hypot(*vector_s_per_km))
    return _circle_delays_s(offsets_km, np.array([source]))[0]


def _best_plane(curves: Curves, vector_s_per_km: NDArray) -> NDArray:
    variances_km2, axes = np.linalg.eigh(np.cov(curves.offsets_km.T, bias=True))
    grid = _grid(_GRID_POINTS, 2) @ (axes / np.sqrt(variances_km2) @ axes.T) * curves.width * curves.step_s
    for share in _GRID_STEPS_WINDOWS:
        vectors = vector_s_per_km + share * grid
        vector_s_per_km = vectors[curves.strengths(-vectors @ curves.offsets_km.T).argmax()]
    return vector_s_per_km


def _best_circle(curves: Curves, plane_s: NDArray) -> tuple[NDArray, float]:
    """A source is a row of its azimuth, the logarithm of its distance, and the slowness of its wave."""
    radius_km = float(np.linalg.norm(curves.offsets_km, axis=1).max())
    axes = np.linspace(0, 2 * np.pi, _SOURCE_AZIMUTHS, endpoint=False), np.log(radius_km * _SOURCE_RADII)
    sources = np.stack(np.meshgrid(*axes, _CRUSTAL_S_PER_KM), axis=-1).reshape(-1, 3)
    steps = np.array([axes[0][1], axes[1][1] - axes[1][0], 0.02])
    for _ in range(4):
        delays_s = _centred(curves, _circle_delays_s(curves.offsets_km, sources), plane_s)
        best, steps = sources[curves.strengths(delays_s).argmax()], steps / 2
        sources = best + steps * _grid(2, 3)
    return best[2] * np.array([math.sin(best[0]), math.cos(best[0])]), math.exp(best[1])


def _circle_delays_s(offsets_km: NDArray, sources: NDArray) -> NDArray:
    azimuths, distances_km, slownesses = sources[:, :1], np.exp(sources[:, 1:2]), sources[:, 2:]
    east_km, north_km = (
        distances_km * np.sin(azimuths) - offsets_km[:, 0],
        distances_km * np.cos(azimuths) - offsets_km[:, 1],
    )
    ranges_km = np.sqrt(east_km**2 + north_km**2 + _SOURCE_DEPTH_KM**2)
    return slownesses * (ranges_km - np.hypot(distances_km, _SOURCE_DEPTH_KM))


def _centred(curves: Curves, delays_s: NDArray, plane_s: NDArray) -> NDArray:
    """Moved in time to agree with the plane wave at the sites which that has lined up."""
    weights = np.maximum(curves.aligned(plane_s)[:, curves.width], 1e-6)
    return delays_s - ((delays_s - plane_s) @ weights / weights.sum())[..., None]


def _grid(points: int, dimensions: int) -> NDArray:
    return np.indices((2 * points + 1,) * dimensions).reshape(dimensions, -1).T - points


def _covariance(curves: Curves, aligned: NDArray, slowness_s_per_km: float) -> NDArray:
    """Of the time at the reference and the slowness vector, from how far each site is out of step with the others."""
    count, slopes = len(aligned), np.gradient(aligned, curves.step_s, axis=1)
    beam = aligned.mean(axis=0)
    slopes[:, beam <= 0] = 0
    # Each site is held against the beam of the others, since its own noise would make the peak look sharper.
    others = (slopes.sum(axis=0) - slopes) / (count - 1)
    sharpness = max(float((slopes * others).sum(axis=1).mean()), 1e-12)
    lags_s = ((aligned - beam) * others).sum(axis=1) / sharpness
    fit = np.linalg.pinv(np.column_stack([np.ones(count), -curves.offsets_km]))
    scatter_s2 = _SCATTER_WEIGHT * float(lags_s @ lags_s) / (count - 3)
    wrinkles = np.exp(-((separations_km(curves.offsets_km) / _WRINKLE_WIDTH_KM) ** 2))
    wrinkles *= _WRINKLE_S**2 + (_WRINKLE_KM * slowness_s_per_km) ** 2
    return fit @ (scatter_s2 * np.eye(count) + wrinkles) @ fit.T
