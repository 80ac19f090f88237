"""From a block to the detections of its spectrogram beams."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from processing.attributes.fk import resolves_direction
from processing.attributes.onset import Onset, pick_onset
from processing.attributes.phase_class import PhaseClass, classify_slowness
from processing.detection.arrival import Arrival
from processing.detection.beams import Beam
from processing.detection.design import WIDEST_REGIONAL_KM
from processing.detection.directions import with_slowness
from processing.detection.parameters import DetectorParameters
from processing.detection.result import Detection
from processing.detection.spectrogram.beams import site_contrasts
from processing.detection.spectrogram.fronts import Front
from processing.detection.spectrogram.peaks import Peak, find_peaks
from processing.detection.spectrogram.rules import DETECTOR, FEWEST_SITES, SpectrogramRules, suits
from processing.detection.spectrogram.spectra import analysis_for
from processing.detection.triggers import Trigger
from processing.waveforms.assembly import assemble_block
from processing.waveforms.block import Block
from processing.waveforms.geometry import Geometry, aperture_km
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.steering import Excerpt
from processing.waveforms.trace import Trace

SAME_ONSET_S = 4.0

_SIMULTANEOUS_S_PER_KM = 0.01
_SAME_WAVE_S_PER_KM = 0.02
_ONSET_BLUR_KM = 1.1  # A slower phase is more emergent. This is 0.14 s for Pn, and 0.3 s for Lg.


def spectrogram_detections(
    traces: Sequence[Trace],
    metadata: StationMetadata,
    span_s: tuple[float, float],
    parameters: DetectorParameters,
    by_beams: Sequence[Detection],
    notes: list[str],
) -> list[Detection]:
    """What spectrogram beams add to the detections of a station's coherent beams."""
    block = spectrogram_block(traces, metadata, span_s, parameters, notes)
    return _without_repeats([one for one, _ in detect_by_spectrogram(block, parameters)], by_beams) if block else []


def spectrogram_block(
    traces: Sequence[Trace],
    metadata: StationMetadata,
    span_s: tuple[float, float],
    parameters: DetectorParameters,
    notes: list[str],
) -> Block | None:
    """None unless the array suits the method. Its beams have a block of their own, which may be sampled slower."""
    rules = parameters.spectrogram
    if not metadata.sites or not suits(Geometry.of(metadata.sites).aperture_km, len(metadata.sites)):
        return None
    fast = [trace for trace in traces if rules.band_hz(trace.sampling_rate_hz)]
    return assemble_block(fast, metadata, *span_s, highest_hz=rules.high_hz, limits=parameters.quality, notes=notes)


def usable_rows(block: Block, rules: SpectrogramRules) -> NDArray:
    band_hz = rules.band_hz(block.sampling_rate_hz)
    return block.select("Z", (), band_hz[1] if band_hz else math.inf)


def detect_by_spectrogram(block: Block, parameters: DetectorParameters) -> Iterator[tuple[Detection, Peak]]:
    """The strongest first. An array that is left with a few neighbouring sites makes none."""
    rules, rows = parameters.spectrogram, usable_rows(block, parameters.spectrogram)
    analysis, offsets_km = analysis_for(rules, block.sampling_rate_hz), block.offsets_km[rows]
    if analysis is None or len(rows) < FEWEST_SITES or not resolves_direction(offsets_km):
        return
    if aperture_km(offsets_km) < WIDEST_REGIONAL_KM / 2:
        return
    contrasts = site_contrasts(block, rows, analysis)
    for peak in find_peaks(contrasts, rules) if contrasts.length else ():
        yield _measure(block, rows[peak.curves.sites], peak, parameters), peak


def _without_repeats(found: Sequence[Detection], by_beams: Sequence[Detection]) -> list[Detection]:
    """Leave out each teleseismic P that a coherent beam has too, since that measures it far better."""
    distant = [one for one in by_beams if one.phase_class == PhaseClass.TELESEISMIC_P]
    return [one for one in found if not any(_repeats(one, other) for other in distant)]


def _repeats(found: Detection, distant: Detection) -> bool:
    regional = found.phase_class in (PhaseClass.REGIONAL_P, PhaseClass.REGIONAL_S)
    apart_s_per_km = np.hypot(*(found.vector_s_per_km - distant.vector_s_per_km))
    return abs(found.time_s - distant.time_s) < SAME_ONSET_S and (not regional or apart_s_per_km < _SAME_WAVE_S_PER_KM)


def _aligned_on(front: Front, traces: Excerpt) -> Excerpt:
    """An excerpt knows plane waves only, so each trace is placed where one would give it the front's delay."""
    places_km = np.column_stack([-front.delays_s(traces.offsets_km), np.zeros(len(traces))])
    placed = replace(traces, offsets_km=places_km, corrections=None)
    return replace(placed.aligned(np.array([1.0, 0.0])), offsets_km=traces.offsets_km)


def _measure(block: Block, rows: NDArray, peak: Peak, parameters: DetectorParameters) -> Detection:
    """The SNR is the ratio that D is the logarithm of. Amplitude and period are those of the median site."""
    front, band, window_s = peak.front, peak.band, parameters.spectrogram.window_s
    elements = tuple(block.rows[row].element for row in rows)
    beam = Beam(name=band.name, low_hz=band.low_hz, high_hz=band.high_hz, threshold=10**peak.least_height, elements=())
    spread_s = float(np.abs(front.delays_s(peak.curves.offsets_km)).max())
    trigger = Trigger(front.peak_s, front.peak_s, 10**peak.height, beam, spread_s + window_s)
    arrival = Arrival(block, trigger, None, parameters)
    aligned = _aligned_on(front, arrival.traces("vertical", elements))
    onset = _onset(arrival, aligned, peak, window_s)
    detection = arrival.detection(DETECTOR, "vertical", aligned, onset, coherent=False)
    detection = with_slowness(detection, front.vector_s_per_km, front.covariance_s2_per_km2)
    slowness_s_per_km = detection.slowness_s_per_km or 0.0
    kind = classify_slowness(
        slowness_s_per_km, replace(parameters.phases, teleseismic_km_s=parameters.beampacking.slowest_km_s)
    )
    detection = replace(
        detection,
        time_s=round(detection.time_s, 3),
        # Rg dies out before it has crossed such an array, so a slow wave is Lg.
        phase_class=PhaseClass.REGIONAL_S if kind == PhaseClass.RG else kind,
        flags=detection.flags + ("curved",) * (front.distance_km < math.inf),
    )
    if slowness_s_per_km < _SIMULTANEOUS_S_PER_KM:  # No wave reaches all sites at once, but a fault may.
        return replace(detection, phase_class=PhaseClass.NOISE, amplitude_nm=None, flags=(*detection.flags, "spike"))
    return detection


def _onset(arrival: Arrival, aligned: Excerpt, peak: Peak, window_s: float) -> Onset:
    """D peaks before a sharp onset and after a slow one, so the onset is picked on the sites' mean power."""
    peak_s = peak.front.peak_s
    part = aligned.cut(peak_s - 1.5 * window_s, peak_s + 0.7 * window_s)
    levels = np.sqrt(np.square(part.samples).mean(axis=1, keepdims=True))
    power = replace(part, samples=part.samples / np.where(levels > 0, levels, 1)).mean_power()
    found = pick_onset(power, part.start_s, peak_s - window_s / 2, peak_s + window_s / 2, arrival.band, len(part))
    if found is None:
        return Onset(time_s=peak_s, uncertainty_s=window_s / 3)
    blur_s = _ONSET_BLUR_KM * float(np.hypot(*peak.front.vector_s_per_km))
    deviation_s = math.hypot(found.uncertainty_s, peak.front.time_deviation_s, blur_s)
    return replace(found, uncertainty_s=deviation_s)
