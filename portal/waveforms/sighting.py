"""The waveforms around one detection, and what its detector made of them. Each part is worked out when first needed."""

import bisect
from dataclasses import replace
from functools import cached_property, partial

from portal.archive.index import archived_channels
from portal.archive.reading import read_traces
from portal.detections.joint_beams import match_behind
from portal.detections.long_period import read_broadband
from portal.detections.models import CORRELATION_DETECTOR, Detection
from portal.jobs.windows import window_at
from portal.masters.waveforms import waveforms_of
from portal.waveforms.forms import usual_band_hz
from portal.waveforms.marks import arrival_of
from portal.waveforms.pieces import Source
from portal.waveforms.repeat_figures import MARGIN_S, aligned, template_behind
from processing.detection.beams import Beam
from processing.detection.correlation.pictures import Alignment
from processing.detection.correlation.templates import Template
from processing.detection.detector import highest_used_hz
from processing.detection.joint_beam import Match
from processing.detection.long_period.beamforming import Bank
from processing.detection.long_period.detector import read_bank
from processing.detection.parameters import DetectorParameters, parameters_from
from processing.detection.pieces import piece_edges_s
from processing.detection.replay import REACH_S, Replay, cut_block, needed_span_s, replay
from processing.detection.spectrogram.detector import spectrogram_block
from processing.detection.spectrogram.pictures import Pictures, pictures_of
from processing.times import to_datetime
from processing.waveforms.assembly import assemble_block
from processing.waveforms.block import Block
from processing.waveforms.recipes import HIGHEST_SLOWNESS_S_PER_KM, Recipe
from processing.waveforms.steering import Excerpt

_BEFORE_S, _AFTER_S = 15.0, 30.0
_BEFORE_TRAIN_S, _AFTER_TRAIN_S = 500.0, 640.0
_LONGEST_STRETCH = 20.0
_MARGIN_S = 120.0
CHANGED = (
    "The waveforms or their metadata have changed since this detection was made, so the figures differ from the "
    "stored measurements."
)


class Sighting:
    """`measured` has the time and direction in force: the analyst's, if there are any, or else the detector's."""

    def __init__(self, detection: Detection) -> None:
        self.detection, self.station, self.notes = detection, detection.station, list[str]()
        self.arrival = arrival_of(detection)
        self.measured = self.arrival or detection
        self.time_s = detection.time.timestamp()
        self.stretch = min(max(1 / (detection.low_hz or 1), 1.0), _LONGEST_STRETCH)
        self.span_s = self.time_s - _BEFORE_S * self.stretch, self.time_s + _AFTER_S * self.stretch
        if detection.detector == "long_period":
            self.span_s = self.time_s - _BEFORE_TRAIN_S, self.time_s + _AFTER_TRAIN_S
        self.match = getattr(detection, "station_match", None) if detection.detector == CORRELATION_DETECTOR else None
        self.template = template_behind(self.match) if self.match else None
        if self.template:
            self.span_s = self.time_s - MARGIN_S, self.time_s + max(self.template.to_s - self.template.from_s, MARGIN_S)
        self._read_s = self.span_s[0] - _MARGIN_S * self.stretch, self.span_s[1] + _MARGIN_S
        self.source = Source(self.station, *self._read_s, self.notes)
        self.is_array = len(self.source.metadata.sites) > 1
        version = detection.beam_table_version
        self.beams = [Beam(**row) for row in version.beams] if version else []
        self.parameters = parameters_from(version.parameters) if version else DetectorParameters()
        self.beam = next((beam for beam in self.beams if beam.name == detection.beam), None)

    @cached_property
    def block(self) -> Block | None:
        """At the recorded rate. None unless something was recorded in the span that is shown."""
        block = self.replayed[0] if self.stretch == 1 else None
        if block and block.sampling_rate_hz in self.source.rates_hz[-1:]:
            self.source.note_gains(block := cut_block(block, *self._read_s))
        else:
            block = self.source.block(self.source.traces(*self._read_s), *self._read_s, self.parameters.quality)
        return block if block and block.valid[:, slice(*map(block.index_at, self.span_s))].any() else None

    @cached_property
    def recipe(self) -> Recipe:
        """Filtered and steered as the detection was measured. Without a direction, as its beam was steered."""
        assert self.block is not None
        detection, measured, beam = self.detection, self.measured, self.beam
        low_hz, high_hz = detection.low_hz, detection.high_hz
        if not (low_hz and high_hz):
            low_hz, high_hz = usual_band_hz(self.block.sampling_rate_hz) or (0.1, 1.0)
        backazimuth_deg, slowness_s_per_km = measured.backazimuth_deg, measured.slowness_s_per_km
        if self.is_array and slowness_s_per_km is None and beam and beam.velocity_km_s:
            backazimuth_deg, slowness_s_per_km = beam.backazimuth_deg, 1 / beam.velocity_km_s
        recipe = Recipe(
            low_hz=low_hz,
            high_hz=high_hz,
            order=2 if "parted" in detection.flags else beam.order if beam else 3,
            component={"": "vertical", "horizontal": "transverse"}.get(detection.component, detection.component),
            backazimuth_deg=backazimuth_deg or 0.0,
            slowness_s_per_km=min(slowness_s_per_km or 0.0, HIGHEST_SLOWNESS_S_PER_KM) * (backazimuth_deg is not None),
        )
        if recipe.component != "vertical" and (
            backazimuth_deg is None or not len(self.block.select("N", oriented=True))
        ):
            recipe = replace(recipe, component="north")
        return recipe.fitted(self.block.sampling_rate_hz)

    def rows(self, recipe: Recipe) -> Excerpt:
        assert self.block is not None
        return recipe.rows(self.block, *self.span_s)

    @cached_property
    def aligned(self) -> Excerpt:
        return self.rows(self.recipe)

    @cached_property
    def replayed(self) -> tuple[Block | None, Replay | None]:
        """The detector's own block and result, with the beam table and the parameters that it had."""
        if self.beam is None or not self.source.channels:
            return None, None
        stored, span_s = self.detection.measurements(), needed_span_s(self.time_s, self.parameters)
        nearby = self.station.detections.between(*(to_datetime(self.time_s + by_s) for by_s in (-REACH_S, REACH_S)))
        names = set(nearby.values_list("beam", flat=True))
        # A few minutes of the beams that won nearly always do. But a trigger that left no detection can bound an
        # onset, and the taper of a record that fades in depends on all that the job read.
        for as_the_job in (False, True):
            if (block := self._detector_block(*(self._job_span_s() if as_the_job else span_s))) is None:
                return None, None
            block = cut_block(block, *span_s)
            for beams in [beam for beam in self.beams if beam.name in names], self.beams:
                found = replay(block, beams, self.parameters, stored, is_array=self.is_array)
                if found and found.agrees_with(stored):
                    return block, found
        self.notes.append(CHANGED)
        return block, found

    @cached_property
    def contrasts(self) -> Pictures | None:
        """What spectrogram beams see at this time."""
        span_s = needed_span_s(self.time_s, self.parameters)
        traces = read_traces(self.station, *span_s, self.notes)
        block = spectrogram_block(traces, self.source.metadata, span_s, self.parameters, [])
        found = pictures_of(block, self.detection.measurements(), self.parameters) if block else None
        if found and not found.reproduced:
            self.notes.append(CHANGED)
        return found

    @cached_property
    def bank(self) -> Bank | None:
        """What the long-period detector had."""
        read = partial(read_broadband, self.station, notes=self.notes)
        return read_bank(read, self.source.metadata, self.time_s, self.time_s, self.parameters.long_period)

    @cached_property
    def joint_match(self) -> Match | None:
        return match_behind(self.detection)

    @cached_property
    def alignment(self) -> tuple[Template | None, Alignment | None]:
        """The master of a correlation detection, and the data beside it."""
        if not (self.match and self.template):
            return None, None
        master = waveforms_of(self.template)
        return master, aligned(self.template, master, self.match.origin_s, self.notes, self.span_s[1] - self.time_s)

    def _detector_block(self, start_s: float, end_s: float) -> Block | None:
        highest_hz, limits = highest_used_hz(self.beams, self.parameters), self.parameters.quality
        traces = read_traces(self.station, start_s, end_s, self.notes)
        return assemble_block(traces, self.source.metadata, start_s, end_s, highest_hz=highest_hz, limits=limits)

    def _job_span_s(self) -> tuple[float, float]:
        window, parameters = window_at(self.time_s), self.parameters
        samples_per_s = sum(
            one.sampling_rate_hz for one in archived_channels(self.station, window.start_s, window.end_s)
        )
        edges_s = piece_edges_s(samples_per_s, window.start_s, window.end_s, parameters)
        later = bisect.bisect(edges_s, self.time_s)
        return edges_s[later - 1] - parameters.lead_in_s, edges_s[later] + parameters.tail_s
