"""The direction and slowness of one arrival: which window and which traces go into its f-k analysis."""

import statistics
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.attributes.fk import FkResult, Spectra, refine_fk, resolves_direction, search_fk, window_spectra
from processing.waveforms.filters import HIGHEST_NYQUIST_SHARE, BandFilter, band_filter
from processing.waveforms.geometry import aperture_km
from processing.waveforms.steering import Excerpt

# Aperture in km; shortest window, longest window and lead in s: FINESS, ARCESS and NORESS, and GERESS in
# Schweitzer (1994), table 7.4.3.
_WINDOW_LIMITS = ((2.0, 2.0, 2.5, 0.5), (3.0, 1.75, 2.5, 0.5), (4.0, 2.0, 3.5, 0.75))
_LONGEST_PAD_S = 3.0
_SLOWNESS_DOUBT_S_PER_KM = 0.05
_LOUD_TRACE_RATIO = 4.0


@dataclass(frozen=True, kw_only=True)
class FkRules:
    """The rules of Schweitzer (1994), section 7.4.

    The window is two periods, plus the time that a wave of `slowest_km_s` needs to cross the array. A limit that is
    None is taken from the row of table 7.4.3 with the nearest aperture. Each corner of the prefilter lies
    `prefilter_share` outside the band. A horizontal detection with a relative power below `weak_power` is analysed
    again on the horizontals. Arrays wider than `compact_km` are aligned on the detecting beam first.
    """

    slowest_km_s: float = 2.0
    min_length_s: float | None = None
    max_length_s: float | None = None
    lead_s: float | None = None
    prefilter_share: float = 0.2
    limit_s_per_km: float = 0.45
    weak_power: float = 0.2
    compact_km: float = 5.0
    fixed_low_hz: float = 2.0
    fixed_high_hz: float = 4.0

    def window_s(self, period_s: float, array_km: float) -> tuple[float, float]:
        """The window's lead before the onset, and its length."""
        _, shortest_s, longest_s, lead_s = min(_WINDOW_LIMITS, key=lambda row: abs(row[0] - array_km))
        lead_s = lead_s if self.lead_s is None else self.lead_s
        if array_km > self.compact_km:
            # Aligned traces need no time for crossing, but the slow waves of a wide array need their two periods.
            array_km, longest_s = 2 * lead_s * self.slowest_km_s, max(longest_s, 2 * period_s + lead_s)
        length_s = 2 * period_s + array_km / self.slowest_km_s
        return lead_s, min(max(length_s, self.min_length_s or shortest_s), self.max_length_s or longest_s)

    def prefilter(self, low_hz: float, high_hz: float, order: int, sampling_rate_hz: float) -> BandFilter:
        ceiling_hz = (1 + HIGHEST_NYQUIST_SHARE) / 4 * sampling_rate_hz
        corners_hz = (1 - self.prefilter_share) * low_hz, min((1 + self.prefilter_share) * high_hz, ceiling_hz)
        return band_filter(*corners_hz, order, sampling_rate_hz)


@dataclass(frozen=True, kw_only=True, eq=False)
class FkWindow:
    """The spectra that gave an f-k result in the end, of traces that had been aligned on `steering_s_per_km`."""

    spectra: Spectra
    steering_s_per_km: NDArray
    span_s: tuple[float, float]
    band_hz: tuple[float, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Direction:
    """An f-k result, with the block's rows that went into it."""

    fk: FkResult
    window: FkWindow
    rows: NDArray


def find_direction(
    excerpt: Excerpt,
    onset_s: float,
    period_s: float,
    band_hz: tuple[float, float],
    beam_vector_s_per_km: NDArray,
    rules: FkRules,
) -> Direction | None:
    """Analyse prefiltered traces. None if those without a gap in the window cannot give a direction.

    A second pass, on traces aligned by the first, removes the bias of a window that cuts each trace at another
    point of the wave. On a wide array the first pass starts from the detecting beam, in a longer window.
    """
    array_km = aperture_km(excerpt.offsets_km)
    lead_s, length_s = rules.window_s(period_s, array_km)
    wide = array_km > rules.compact_km
    steering = beam_vector_s_per_km if wide else np.zeros(2)
    pad_s = min(_LONGEST_PAD_S, array_km / 2 * _SLOWNESS_DOUBT_S_PER_KM) if wide else 0.0
    start_s, end_s = onset_s - lead_s, onset_s - lead_s + length_s
    # A wave much further from the beam than this would miss the window at the outer elements.
    limit_s_per_km = min(rules.limit_s_per_km, (2 * pad_s + length_s) / array_km) if wide else rules.limit_s_per_km
    first = excerpt.aligned(steering, (start_s - pad_s, end_s + pad_s))
    whole = first.valid.all(axis=1)
    if np.count_nonzero(whole) < 3 or first.samples.shape[1] <= 3:
        return None
    sizes = np.sqrt(np.vecdot(first.samples, first.samples))
    used = whole & (sizes <= _LOUD_TRACE_RATIO * statistics.median(sizes[whole].tolist()))
    first, excerpt = first.only(used), excerpt.only(used)
    if not resolves_direction(first.offsets_km) or (spectra := _spectra(first, band_hz)) is None:
        return None
    fk = search_fk(spectra, limit_s_per_km)
    vector, span_s = steering + fk.vector_s_per_km, (start_s - pad_s, end_s + pad_s)
    power, covariance = fk.relative_power, fk.covariance_s2_per_km2
    if power > fk.chance_power:
        second = excerpt.aligned(vector, (start_s, end_s)).unbroken()
        if (
            resolves_direction(second.offsets_km)
            and second.samples.shape[1] > 3
            and (again := _spectra(second, band_hz))
        ):
            spectra, steering, span_s = again, vector, (start_s, end_s)
            refined, change, covariance = refine_fk(spectra)
            vector, power = vector + change, max(refined, power) if wide else power
    return Direction(
        fk=replace(fk, vector_s_per_km=vector, covariance_s2_per_km2=covariance, relative_power=power),
        window=FkWindow(spectra=spectra, steering_s_per_km=steering, span_s=span_s, band_hz=band_hz),
        rows=excerpt.rows,
    )


def _spectra(window: Excerpt, band_hz: tuple[float, float]) -> Spectra | None:
    return window_spectra(window.samples, window.sampling_rate_hz, window.offsets_km, *band_hz)
