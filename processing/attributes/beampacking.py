"""Slowness by beampacking: the loudest of a dense grid of beams (Fyen and Paulsen, 1994).

A wave needs longer to cross a large array than it lasts, so no one window holds it at all elements, as f-k analysis
needs. Each beam of the pack cuts its own window from each trace, and includes the time corrections of its slowness.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from processing.attributes.fk import FkResult, Spectra, refine_fk, resolves_direction, window_spectra
from processing.attributes.plane_errors import leftover_delays_s, slowness_covariance
from processing.waveforms.geometry import WIDE_KM, aperture_km
from processing.waveforms.packs import Pack, SlownessGrid
from processing.waveforms.steering import Excerpt

TELESEISMIC_S_PER_KM = 0.11  # A beam that is steered no further out than this is meant for teleseisms.

# Unknown delays cost less here than in a higher band, and the peak has lower sidelobes than in a narrower one.
WIDE_BAND_HZ = (0.8, 2.5)

_LEAD_S = 0.5
_SHORTEST_S, _LONGEST_S = 2.0, 4.0
_LOUDEST = 3.0
_PEAKS_TO_REFINE = 4
_CHANCE = 0.01
_WITNESSES = 4.0  # Independent samples of each trace in a window.


@dataclass(frozen=True, kw_only=True)
class PackRules:
    """Beampacking measures the triggers of teleseismic beams on arrays wider than `least_km`, out to `limit_s_per_km`.

    An array wider than 30 km has no regional beams, so there a P wave is teleseismic down to `slowest_km_s`: from about
    20 degrees. A trigger is laid to one subarray if that has risen `subarray_ratio` times as much as the others.
    """

    least_km: float = WIDE_KM
    limit_s_per_km: float = 0.15
    slowest_km_s: float = 9.5
    subarray_ratio: float = 3.0

    def applies(self, offsets_km: NDArray, component: str, slowness_s_per_km: float) -> bool:
        teleseismic = component == "vertical" and slowness_s_per_km <= TELESEISMIC_S_PER_KM
        return teleseismic and aperture_km(offsets_km) > self.least_km


@dataclass(frozen=True, kw_only=True, eq=False)
class PackWindow:
    """What was searched. Each beam counts with its loudest window within `slack_s` of `span_s`."""

    pack: Pack
    span_s: tuple[float, float]
    slack_s: float
    band_hz: tuple[float, float]
    centre_s_per_km: NDArray
    radius_s_per_km: float

    def powers(self, vectors_s_per_km: NDArray) -> tuple[NDArray, NDArray]:
        """Each beam's mean square in its loudest window, and the start of that window."""
        rate_hz = self.pack.rate_hz
        length, slack = max(round(np.ptp(self.span_s) * rate_hz), 1), round(self.slack_s * rate_hz)
        first_s = self.span_s[0] - slack / rate_hz
        squares = np.square(self.pack.beams(vectors_s_per_km, first_s, length + 2 * slack))
        lags = np.arange(length + 2 * slack)[:, None] - np.arange(2 * slack + 1)
        sums = squares @ ((lags >= 0) & (lags < length)).astype(np.float32)
        return sums.max(axis=1) / length, first_s + sums.argmax(axis=1) / rate_hz


@dataclass(frozen=True, kw_only=True, eq=False)
class Packed:
    """The best beam, and when its loudest window starts."""

    fk: FkResult
    window: PackWindow
    start_s: float

    @property
    def rows(self) -> NDArray:
        return self.window.pack.traces.rows


def pack_span_s(onset_s: float, period_s: float) -> tuple[float, float]:
    """A teleseismic P is a pulse of about two periods, and what follows it is scattered."""
    return onset_s - _LEAD_S, onset_s - _LEAD_S + min(max(2 * period_s + 2 * _LEAD_S, _SHORTEST_S), _LONGEST_S)


def fit_to_pack(traces: Excerpt, vector_s_per_km: NDArray, span_s: tuple[float, float]) -> Excerpt | None:
    """The traces that have no gap as this wave passes, with the loudest turned down. None if they give no direction."""
    window = traces.aligned(vector_s_per_km, span_s)
    sizes = np.linalg.norm(window.samples, axis=1)
    whole = window.valid.all(axis=1) & (sizes > 0)
    if window.samples.shape[1] < 4 or not resolves_direction(traces.offsets_km[whole]):
        return None
    gains = np.minimum(_LOUDEST * np.median(sizes[whole]) / sizes[whole], 1.0)
    return replace(traces.only(whole), samples=traces.samples[whole] * gains[:, None])


def beampack(
    traces: Excerpt,
    span_s: tuple[float, float],
    band_hz: tuple[float, float],
    guess_s_per_km: NDArray,
    radius_s_per_km: float,
    *,
    slack_s: float = 0.0,
    around_guess: bool = False,
) -> Packed | None:
    """Search filtered traces about 0, or around the guess. None if those without a gap cannot give a direction."""
    if (usable := fit_to_pack(traces, guess_s_per_km, (span_s[0] - slack_s, span_s[1] + slack_s))) is None:
        return None
    centre = guess_s_per_km if around_guess else np.zeros(2)
    window = PackWindow(
        pack=Pack.of(usable, band_hz[1]),
        span_s=span_s,
        slack_s=slack_s,
        band_hz=band_hz,
        centre_s_per_km=centre,
        radius_s_per_km=radius_s_per_km,
    )
    grid = SlownessGrid.of(usable.offsets_km, sum(band_hz) / 2, centre, radius_s_per_km)
    peaks = []
    for number in grid.peaks(window.powers(grid.vectors_s_per_km)[0])[:_PEAKS_TO_REFINE]:
        vectors = grid.around(grid.vectors_s_per_km[number], 3)
        powers, starts_s = window.powers(vectors)
        best = int(powers.argmax())
        peaks.append((float(powers[best]), vectors[best], float(starts_s[best])))
    # Equal peaks are aliases of each other, and the one nearest the guess is the likeliest.
    highest = max(peak[0] for peak in peaks) or 1.0
    peaks.sort(key=lambda peak: (-round(peak[0] / highest, 2), float(np.hypot(*(peak[1] - guess_s_per_km)))))
    (_, vector, start_s), length_s = peaks[0], span_s[1] - span_s[0]
    if (spectra := aligned_spectra(usable, vector, (start_s, start_s + length_s), band_hz)) is None:
        return None
    power, change, covariance = refine_fk(spectra)
    vector = vector + change
    turns = np.exp(-1j * np.outer(spectra.angular_rad_s, spectra.offsets_km @ change))
    delays_s = leftover_delays_s(replace(spectra, values=spectra.values * turns))
    if delays_s is not None and (shared := slowness_covariance(spectra.offsets_km, delays_s)) is not None:
        covariance = shared
    rivals = [(other / highest, at - vector) for other, at, _ in peaks[1:]]
    rival = max((share for share, _ in rivals), default=0.0)
    fk = FkResult(
        vector_s_per_km=vector,
        covariance_s2_per_km2=covariance + _sidelobe_covariance(rivals, power, spectra),
        relative_power=power,
        chance_power=_chance_power(spectra, radius_s_per_km),
        quality=1 + sum(rival > 10 ** (-drop_db / 10) for drop_db in (6, 4, 1)),
        at_edge=bool(np.hypot(*(vector - centre)) > radius_s_per_km),
    )
    return Packed(fk=fk, window=window, start_s=start_s)


def aligned_spectra(
    traces: Excerpt, vector_s_per_km: NDArray, span_s: tuple[float, float], band_hz: tuple[float, float]
) -> Spectra | None:
    window = traces.aligned(vector_s_per_km, span_s)
    if window.samples.shape[1] < 4:
        return None
    return window_spectra(window.samples, window.sampling_rate_hz, window.offsets_km, *band_hz)


def _sidelobe_covariance(rivals: list[tuple[float, NDArray]], power: float, spectra: Spectra) -> NDArray:
    """The wave may lie under another peak, as likely as that peak is high against the power that no beam explains."""
    witnesses = _WITNESSES * min(len(spectra.offsets_km), 20) * power / max(1 - power, 0.01)
    weights = np.array([math.exp(-witnesses * (1 - share)) for share, _ in rivals])
    misses = np.reshape([miss for _, miss in rivals], (-1, 2))
    return misses.T * (weights / (1 + weights.sum())) @ misses


def _chance_power(spectra: Spectra, radius_s_per_km: float) -> float:
    """The relative power that noise alone reaches somewhere in the pack, in a few windows of a hundred."""
    spread_km2 = math.sqrt(max(np.linalg.det(np.cov(spectra.offsets_km.T, bias=True)), 0.0))
    cells = 1 + math.pi * (radius_s_per_km * spectra.rms_angular_rad_s) ** 2 * spread_km2
    others = spectra.freedom * (len(spectra.offsets_km) - 1)
    return float(special.betaincinv(spectra.freedom, others, 1 - _CHANCE / cells))
