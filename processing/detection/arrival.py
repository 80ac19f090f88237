"""The traces around one trigger, and what is measured on any beam of them."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from processing.attributes.amplitude import Swing, largest_swing, onset_snr
from processing.attributes.beampacking import PackWindow
from processing.attributes.direction import FkWindow
from processing.attributes.fk import FkResult
from processing.attributes.onset import Onset, pick_onset
from processing.attributes.polarization import MotionWindow, Polarization
from processing.detection.parameters import DetectorParameters
from processing.detection.result import Detection
from processing.detection.triggers import Trigger
from processing.waveforms.block import Block
from processing.waveforms.bridging import SHORT_HOLE_S
from processing.waveforms.filters import BandFilter, band_filter
from processing.waveforms.geometry import radius_km
from processing.waveforms.steering import Excerpt, component_rows, filtered_rows, rotated, without_outliers
from processing.waveforms.useful import true_runs

_NOISE_S = 15.0
_ONSET_NOISE_S = 7.0
_ONSET_SEARCH_S = 2.5
_ONSET_SIGNAL_S = 1.0
_AMPLITUDE_S = 3.0
_SWING_MARGIN_S = 2.0
_FULL_GAIN = 0.8
_BESIDE_GAP_S = 1.5


class Arrival:
    """Filters each component once, however many beams are formed from it. `previous` is the trigger before.

    Each analysis leaves its result and what it looked at in `directions` or `motions`, so that it can be shown.
    """

    def __init__(
        self, block: Block, trigger: Trigger, previous: Trigger | None, parameters: DetectorParameters
    ) -> None:
        self.block, self.trigger, self.beam, self.parameters = block, trigger, trigger.beam, parameters
        self.band = band_filter(self.beam.low_hz, self.beam.high_hz, self.beam.order, block.sampling_rate_hz)
        self.previous = previous
        self.directions: list[tuple[FkResult, str, FkWindow | PackWindow]] = []
        self.motions: list[tuple[Polarization, MotionWindow]] = []
        self._quiet_since_s = previous.time_s if previous else -math.inf
        self._swing_s = max(_AMPLITUDE_S, 2 / self.beam.low_hz)
        self._filtered: dict[tuple, Excerpt] = {}

    def traces(
        self, component: str, elements: tuple[str, ...], backazimuth_deg: float = 0.0, band: BandFilter | None = None
    ) -> Excerpt:
        """A component at these elements, or at all, in the detecting beam's band unless another is given."""
        band = band or self.band
        rows = component_rows(self.block, component, elements, min(band.high_hz, self.beam.high_hz))
        key = band, rows.tobytes()
        if key not in self._filtered:
            crossing_s = radius_km(self.block.offsets_km.take(rows, axis=0)) * self.parameters.fk.limit_s_per_km
            reach_s = min(crossing_s, 2 * self.trigger.spread_s + 6)
            after_s = self.parameters.sta_lta.peak_s + (self.parameters.fk.max_length_s or 0) + 4 + 2 / band.low_hz
            span_s = self.trigger.time_s - _NOISE_S - reach_s, self.trigger.time_s + after_s + 2 * reach_s
            excerpt = _without_lone_bridges(self.block, filtered_rows(self.block, rows, band, *span_s))
            self._filtered[key] = without_outliers(self.block, excerpt, self.parameters.quality)
        excerpt = self._filtered[key]
        return rotated(excerpt, component, backazimuth_deg) if component in ("radial", "transverse") else excerpt

    def detecting_traces(self) -> Excerpt:
        beam = self.beam
        return self.traces(beam.kind.component, beam.elements, beam.backazimuth_deg).aligned(
            beam.slowness_vector_s_per_km
        )

    def onset(self, aligned: Excerpt, *, coherent: bool, early_s: float = 0.0) -> Onset:
        """Searched in the seconds before the trigger, and never before the previous arrival.

        A beam that was not steered at the wave may have triggered up to `early_s` before it.
        """
        trigger_s, sta_s = self.trigger.time_s, self.parameters.sta_lta.sta_s
        earliest_s = max(trigger_s - sta_s - _ONSET_SEARCH_S, self._quiet_since_s + 0.5)
        start_s = max(trigger_s - sta_s - _ONSET_NOISE_S, self._quiet_since_s)
        part = aligned.cut(start_s, max(trigger_s + early_s + _ONSET_SIGNAL_S, self.trigger.peak_s))
        power, count = (part.mean() ** 2, 1) if coherent else (part.mean_power(), min(len(part), 2))
        found = pick_onset(power, part.start_s, earliest_s, trigger_s + early_s, self.band, count)
        return found or Onset(time_s=trigger_s - sta_s / 2, uncertainty_s=sta_s)

    def swing_span_s(self, onset_s: float) -> tuple[float, float]:
        """All that `swing` and `detection` need of their traces."""
        return onset_s - _SWING_MARGIN_S, onset_s + self._swing_s + _SWING_MARGIN_S

    def swing(self, aligned: Excerpt, onset_s: float, *, coherent: bool) -> Swing | None:
        """On the beam; or, where the traces do not add up, the median over them."""
        part = aligned.cut(*self.swing_span_s(onset_s))
        window = part.span(onset_s, onset_s + self._swing_s)
        traces = [part.mean()] if coherent else part.samples[part.valid[:, window].all(axis=1)]
        swings = [swing for trace in traces if (swing := largest_swing(trace, window, self.band))]
        return sorted(swings, key=lambda swing: swing.size)[len(swings) // 2] if swings else None

    def snr(self, aligned: Excerpt, onset_s: float, *, coherent: bool) -> float:
        size = np.abs(aligned.mean()) if coherent else aligned.mean_size()
        onset = aligned.span(onset_s, onset_s).start
        return onset_snr(size, onset, aligned.sampling_rate_hz, self.parameters.sta_lta.peak_s)

    def detection(self, detector: str, component: str, aligned: Excerpt, onset: Onset, *, coherent: bool) -> Detection:
        """All that needs no direction. A wave that was clipped, tapered or cut by a gap has no amplitude."""
        beam, swing = self.beam, self.swing(aligned, onset.time_s, coherent=coherent)
        hidden_s = self._hidden_s(aligned.rows, onset.time_s)
        flags = self._distortions(aligned.rows, onset.time_s) + ("gap",) * (hidden_s > 0)
        return Detection(
            time_s=onset.time_s,
            time_uncertainty_s=math.hypot(onset.uncertainty_s, hidden_s / 2),
            detector=detector,
            beam=beam.name,
            snr=self.trigger.snr,
            threshold=beam.threshold,
            low_hz=beam.low_hz,
            high_hz=beam.high_hz,
            component=component,
            period_s=swing.period_s if swing else None,
            amplitude_nm=self._amplitude_nm(swing, aligned.rows, onset.time_s) if swing and not flags else None,
            flags=flags,
        )

    def _amplitude_nm(self, swing: Swing, rows: NDArray, onset_s: float) -> float | None:
        gain = self.block.median_units_per_nm(rows, onset_s, 1 / swing.period_s)
        return swing.size / gain if gain else None

    def _hidden_s(self, rows: NDArray, onset_s: float) -> float:
        """The length of a hole in most rows, in which the wave may have begun."""
        block = self.block
        start, onset, stop = (max(block.index_at(onset_s + after_s), 0) for after_s in (-_NOISE_S / 2, 0, _AMPLITUDE_S))
        recorded = block.valid[rows, start:stop]
        if block.predicted is not None:
            recorded = recorded & ~block.predicted[rows, start:stop]
        if recorded.all():
            return 0.0
        counts, reach = recorded.sum(axis=0), _BESIDE_GAP_S * block.sampling_rate_hz
        holes = start + true_runs(2 * counts < counts.max(initial=0))
        lengths = [last - first for first, last in holes.tolist() if first - reach < onset < last + reach]
        return sum(lengths) / block.sampling_rate_hz

    def _distortions(self, rows: NDArray, onset_s: float) -> tuple[str, ...]:
        block = self.block
        span = slice(max(block.index_at(onset_s), 0), max(block.index_at(onset_s + _AMPLITUDE_S), 0))
        clipped = block.clipped[:, span].any() and (block.clipped[rows, span] & block.valid[rows, span]).any()
        if block.tapered_rows.isdisjoint(rows.tolist()):
            return ("clipped",) * bool(clipped)
        gains = [
            math.prod(float(taper.gain(np.array(onset_s))) for taper in tapers if taper.start_s <= onset_s)
            for tapers in (block.rows[row].tapers for row in rows)
        ]
        return ("clipped",) * bool(clipped) + ("tapered",) * bool(np.median(gains) < _FULL_GAIN)


def _without_lone_bridges(block: Block, excerpt: Excerpt) -> Excerpt:
    """Predicted samples serve only where most traces have a hole. Elsewhere the recorded ones do better alone."""
    if block.predicted is None:
        return excerpt
    places = block.index_at(excerpt.start_s) + np.arange(excerpt.samples.shape[1])
    predicted = block.predicted[excerpt.rows[:, None], places.clip(0, block.length - 1)] & excerpt.valid
    shared = 2 * predicted.sum(axis=0) >= np.maximum(excerpt.valid.sum(axis=0), 1)
    reach = round(SHORT_HOLE_S * block.sampling_rate_hz)  # One hole is a little longer in some traces.
    valid = excerpt.valid & ~(predicted & ~ndimage.maximum_filter1d(shared, 2 * reach + 1))
    return replace(excerpt, samples=excerpt.samples * valid, valid=valid)
