"""From the beams to one peak for each arrival.

A wave lifts every beam that lines up some of its sites, up to many seconds before and after its onset. So the highest
peak is taken first, its D is wiped from each site, and the beams are formed again from what is left.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.attributes.fk import resolves_direction
from processing.detection.reduction import strongest_first
from processing.detection.spectrogram.beams import (
    Band,
    Contrasts,
    beam_scores,
    deployment,
    highest_scores,
    noise_factors,
    shifted_sums,
)
from processing.detection.spectrogram.fronts import Curves, Front, best_front, curves_around
from processing.detection.spectrogram.rules import FEWEST_SITES, SpectrogramRules

_LEAST_SHARE = 0.4  # Of the beam's D, that the median site and the weakest half of the array must have.
_HALVES = 12
_CAP_PERCENT, _CAPPED_SHARE = 60, 0.85
_STRONG = 2.0
_WIDEST_S_PER_KM = 0.02  # A standard deviation. The slownesses of regional P and S lie 0.05 s/km apart.
_SHOULDER_WINDOWS = 0.3


@dataclass(frozen=True, kw_only=True, eq=False)
class Peak:
    """One arrival. `height` is the D of its beam, and `least_height` the D that passes the threshold."""

    band: Band
    curves: Curves
    front: Front
    least_height: float

    @property
    def height(self) -> float:
        return float(self.front.heights.mean())


def find_peaks(contrasts: Contrasts, rules: SpectrogramRules) -> Iterator[Peak]:
    """The strongest first."""
    vectors = deployment(contrasts.offsets_km, contrasts.window_s, rules.slowest_s_per_km)
    shifts = np.rint(contrasts.delays(vectors)).astype(np.int64)
    factors, left = noise_factors(contrasts, shifts), replace(contrasts, values=contrasts.values.copy())
    highest = highest_scores(contrasts, shifts, 0, contrasts.length) / factors
    width = round(contrasts.window_s / contrasts.step_s)
    reach = 2 * int(np.abs(shifts).max()) + 2 * width
    for best in strongest_first(highest, rules.threshold):
        number, step = divmod(best, highest.shape[1])
        band, beam = contrasts.bands[number], int(beam_scores(left, shifts, step, step + 1)[number].argmax())
        places, spread = step + shifts[beam], band.deviation * float(factors[number, step])
        curves = curves_around(left, number, step, shifts[beam], rules.slowest_s_per_km)
        wiped = _loudest(left.values[number], places)  # A local disturbance must not take a wave elsewhere with it.
        if len(curves.sites) >= FEWEST_SITES and resolves_direction(curves.offsets_km):
            front = best_front(curves, vectors[beam], strong=highest[number, step] >= _STRONG * rules.threshold)
            least = rules.threshold * spread / math.sqrt(len(curves.sites))
            if _is_widespread(front.heights, curves.offsets_km, least):
                if _is_well_measured(front, rules) and not _is_shoulder(contrasts, number, front):
                    yield Peak(band=band, curves=curves, front=front, least_height=least)
                _wipe(left, _places(contrasts, front), np.arange(len(places)), width)
        _wipe(left, places, wiped, width)
        start, stop = max(step - reach, 0), min(step + reach + 1, contrasts.length)
        highest[:, start:stop] = highest_scores(left, shifts, start, stop) / factors[:, start:stop]


def _loudest(values: NDArray, places: NDArray) -> NDArray:
    inside = np.flatnonzero((places >= 0) & (places < values.shape[1]))
    return inside[np.argsort(-values[inside, places[inside]], kind="stable")[: math.ceil(len(inside) / 4)]]


def _is_widespread(heights: NDArray, offsets_km: NDArray, least_height: float) -> bool:
    """Whether the beam passes without the help of its loudest sites, and each half of the array has its share."""
    capped = np.minimum(heights, np.percentile(heights, _CAP_PERCENT))
    angles = np.linspace(0, 2 * np.pi, _HALVES, endpoint=False)
    order = np.argsort(np.column_stack([np.sin(angles), np.cos(angles)]) @ offsets_km.T, axis=1, kind="stable")
    weakest = heights[order[:, : (len(heights) + 1) // 2]].mean(axis=1).min()
    return bool(
        heights.mean() >= least_height
        and capped.mean() >= _CAPPED_SHARE * least_height
        and min(weakest, np.median(heights)) >= _LEAST_SHARE * heights.mean()
    )


def _is_well_measured(front: Front, rules: SpectrogramRules) -> bool:
    """Near a source only the slowness is asked for: the direction to one under the reference is anybody's guess."""
    variances = np.linalg.eigvalsh(front.covariance_s2_per_km2)
    variance = variances.max() if front.distance_km == math.inf else variances.min()
    return bool(np.hypot(*front.vector_s_per_km) <= rules.slowest_s_per_km and variance <= _WIDEST_S_PER_KM**2)


def _is_shoulder(contrasts: Contrasts, band: int, front: Front) -> bool:
    """Whether the peak is only the edge of what was wiped."""
    apart = round(_SHOULDER_WINDOWS * contrasts.window_s / contrasts.step_s)
    beam = shifted_sums(contrasts.values[band], _places(contrasts, front)[None], -apart, apart + 1)[0]
    return bool(max(beam[0], beam[-1]) > beam[1:-1].max())


def _places(contrasts: Contrasts, front: Front) -> NDArray:
    times_s = front.peak_s - contrasts.start_s + front.delays_s(contrasts.offsets_km)
    return np.floor(times_s / contrasts.step_s + 0.501).astype(np.int64)


def _wipe(contrasts: Contrasts, places: NDArray, sites: NDArray, width: int) -> None:
    for site in sites:
        part = contrasts.values[:, site, max(places[site] - width, 0) : max(places[site] + width + 1, 0)]
        np.minimum(part, 0, out=part)
