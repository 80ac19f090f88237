"""Steering a large array at a teleseismic phase that only the small array at its site has detected.

Fyen and Paulsen (1994) suggest it. The small array's beam tells what the wave looks like and when it comes, so the
large array's beams are matched against it. That needs less signal than a trigger does, and measures the slowness
with the large array's aperture. The joint beam of both then gives the onset.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from processing.attributes.beampacking import fit_to_pack
from processing.attributes.onset import pick_onset
from processing.attributes.phase_class import PhaseClass
from processing.detection.directions import with_slowness
from processing.detection.result import JOINT_DETECTOR, Detection
from processing.waveforms.block import Block
from processing.waveforms.filters import BandFilter, band_filter, fit_band
from processing.waveforms.packs import Pack, SlownessGrid
from processing.waveforms.quality import QualityLimits
from processing.waveforms.steering import Excerpt, filtered_rows, without_outliers

BEFORE_S, AFTER_S = 100.0, 60.0  # What is read around the small array's onset.
HIGHEST_HZ = 4.0
SAME_PHASE_S = 4.0

_BAND_HZ = (1.0, 2.5)  # Above the microseisms, and still coherent across a large array.
_LEAD_S, _WINDOW_S, _NOISE_S, _SHOWN_S = 0.5, 3.5, 50.0, 35.0
_LAGS_S = np.linspace(-0.4, 0.4, 17)  # The ground under the small array has a delay of its own.
_NOISE_BEAMS = 12
_LEAST_RISE = 1.5


@dataclass(frozen=True, kw_only=True)
class JointRules:
    """A match counts if it stands `threshold` standard deviations above the noise, within `radius_s_per_km`."""

    threshold: float = 4.0
    radius_s_per_km: float = 0.025


@dataclass(frozen=True, kw_only=True, eq=False)
class Match:
    """The large array's best beam, and the small array's. Both are in units of their own noise, and on the large
    array's clock. `scores` are those of all `vectors_s_per_km` that were tried.
    """

    band: BandFilter
    score: float
    vector_s_per_km: NDArray
    vectors_s_per_km: NDArray
    scores: NDArray
    cue_s: float
    times_s: NDArray
    large: NDArray
    small: NDArray

    @property
    def joint(self) -> NDArray:
        """Each beam is weighted by its signal, which gives the highest signal-to-noise ratio."""
        inside = np.abs(self.times_s - self.cue_s + _LEAD_S - _WINDOW_S / 2) <= _WINDOW_S / 2
        wavelet = self.small[inside] / np.linalg.norm(self.small[inside])
        weights = np.maximum([self.large[inside] @ wavelet, self.small[inside] @ wavelet], 0.0)
        return (weights[0] * self.large + weights[1] * self.small) / np.linalg.norm(weights)


def unanswered(cues: Sequence[Detection], own: Sequence[Detection], offset_km: NDArray) -> list[Detection]:
    """The small array's teleseismic phases that the large one lacks. `offset_km` leads from the large to the small."""
    times_s = np.array([one.time_s for one in own if one.phase_class == PhaseClass.TELESEISMIC_P])
    return [
        cue
        for cue in cues
        if cue.phase_class == PhaseClass.TELESEISMIC_P and cue.slowness_s_per_km is not None
        if not (np.abs(times_s - cue.time_s - offset_km @ cue.vector_s_per_km) < SAME_PHASE_S).any()
    ]


def best_match(
    large: Block,
    small: Block,
    offset_km: NDArray,
    cue: Detection,
    rules: JointRules,
    limits: tuple[QualityLimits, QualityLimits] | None = None,
) -> Match | None:
    """None if the data allow no search. `limits` are those of the large array and of the small one."""
    if (band_hz := fit_band(*_BAND_HZ, min(large.sampling_rate_hz, small.sampling_rate_hz))) is None:
        return None
    wide, narrow = limits or (QualityLimits(), QualityLimits())
    template = _template(_traces(small, band_hz, cue.time_s, narrow)[0], cue.vector_s_per_km, cue.time_s - _LEAD_S)
    if template is None:
        return None
    return _match(*_traces(large, band_hz, cue.time_s, wide), template, offset_km, cue, rules)


def joint_detection(match: Match, small_code: str, rules: JointRules) -> Detection | None:
    """Its beam is named for the small array, and its SNR is the score."""
    if match.score < rules.threshold:
        return None
    # The wave may lie under any peak, as likely as noise could have made the others.
    weights = np.exp((np.maximum(match.scores, 0.0) ** 2 - match.score**2) / 2)
    misses = match.vectors_s_per_km - match.vector_s_per_km
    step_s_per_km = np.sort(np.linalg.norm(misses, axis=1))[1]
    covariance = misses.T * (weights / weights.sum()) @ misses + step_s_per_km**2 * np.eye(2)
    near = (match.times_s > match.cue_s - 10) & (match.times_s < match.cue_s + _WINDOW_S - _LEAD_S)
    power, start_s = match.joint[near] ** 2, float(match.times_s[near][0])
    onset = pick_onset(power, start_s, match.cue_s - 1.5, match.cue_s + 1, match.band, 1)
    detection = Detection(
        time_s=round(onset.time_s if onset else match.cue_s, 3),
        time_uncertainty_s=onset.uncertainty_s if onset else 1.0,
        detector=JOINT_DETECTOR,
        beam=small_code,
        snr=match.score,
        threshold=rules.threshold,
        low_hz=match.band.low_hz,
        high_hz=match.band.high_hz,
        component="vertical",
        phase_class=PhaseClass.TELESEISMIC_P,
    )
    return with_slowness(detection, match.vector_s_per_km, covariance)


def _traces(
    block: Block, band_hz: tuple[float, float], cue_s: float, limits: QualityLimits
) -> tuple[Excerpt, BandFilter]:
    band = band_filter(*band_hz, 3, block.sampling_rate_hz)
    traces = filtered_rows(block, block.select("Z", (), band_hz[1]), band, cue_s - _NOISE_S - 25, cue_s + AFTER_S)
    return without_outliers(block, traces, limits), band


def _match(
    traces: Excerpt,
    band: BandFilter,
    template: Callable[..., NDArray],
    offset_km: NDArray,
    cue: Detection,
    rules: JointRules,
) -> Match | None:
    guess, first_s, band_hz = cue.vector_s_per_km, cue.time_s - _LEAD_S, (band.low_hz, band.high_hz)
    traces = replace(traces, offsets_km=traces.offsets_km - offset_km)  # Beams are then timed at the small array.
    if (
        not len(traces)
        or (usable := fit_to_pack(traces, guess, (first_s - _NOISE_S - 3, first_s + _WINDOW_S + 3))) is None
    ):
        return None
    pack = Pack.of(usable, band_hz[1])
    length = round(_WINDOW_S * pack.rate_hz)
    wavelets = template(first_s + _LAGS_S[:, None] + np.arange(length) / pack.rate_hz)
    wavelets /= np.linalg.norm(wavelets, axis=1, keepdims=True)
    # A grid for twice the frequency is fine enough to need no refining.
    vectors = SlownessGrid.of(usable.offsets_km, sum(band_hz), guess, rules.radius_s_per_km).vectors_s_per_km
    products = pack.beams(vectors, first_s, length) @ wavelets.T
    noises = pack.beams(
        vectors[:: max(len(vectors) // _NOISE_BEAMS, 1)], first_s - _NOISE_S - 3, round(_NOISE_S * pack.rate_hz)
    )
    deviation = float((sliding_window_view(noises, length, axis=1) @ wavelets[len(_LAGS_S) // 2]).std())
    # If all elements have become louder, so has whatever does not fit.
    aligned = usable.aligned(guess)
    during, before = (
        np.nanmean(aligned.cut(*span).mean_power())
        for span in ((first_s, first_s + _WINDOW_S), (first_s - _NOISE_S, first_s))
    )
    if not deviation > 0:
        return None
    scores = products / (deviation * math.sqrt(max(during / before, 1.0)))
    best, lag = np.unravel_index(scores.argmax(), scores.shape)
    shown = aligned.cut(first_s - _SHOWN_S, first_s + _SHOWN_S)
    times_s = shown.start_s + np.arange(shown.samples.shape[1]) / shown.sampling_rate_hz
    beam = np.nan_to_num(usable.aligned(vectors[best]).cut(first_s - _SHOWN_S, first_s + _SHOWN_S).mean())
    later_s = float(offset_km @ vectors[best])
    return Match(
        band=band,
        score=float(scores[best, lag]),
        vector_s_per_km=vectors[best],
        vectors_s_per_km=vectors,
        scores=scores.max(axis=1),
        cue_s=cue.time_s - float(_LAGS_S[lag]) + later_s,
        times_s=times_s + later_s,
        large=beam / beam[times_s < first_s].std(),
        small=template(times_s + _LAGS_S[lag]),
    )


def _template(traces: Excerpt, vector_s_per_km: NDArray, first_s: float) -> Callable[..., NDArray] | None:
    """The small array's beam over time, in units of its noise. None unless it has the wave in this band."""
    if not len(traces):
        return None
    beam = traces.aligned(vector_s_per_km).mean()
    noise, wave = beam[traces.span(first_s - _SHOWN_S, first_s - 1)], beam[traces.span(first_s, first_s + _WINDOW_S)]
    if not (noise.size and wave.size and wave.std() > _LEAST_RISE * noise.std() > 0):
        return None
    times_s = traces.start_s + np.arange(len(beam)) / traces.sampling_rate_hz
    return scipy.interpolate.CubicSpline(times_s, np.nan_to_num(beam) / noise.std())
