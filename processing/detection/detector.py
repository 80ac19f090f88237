"""The whole detector of one station: from traces to detections."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from processing.detection.array_attributes import measure_at_array
from processing.detection.arrival import Arrival
from processing.detection.beams import Beam
from processing.detection.close_phases import part_close_phases
from processing.detection.design import design_beams
from processing.detection.doubles import without_doubles
from processing.detection.layout import layout_of_traces
from processing.detection.parameters import DetectorParameters
from processing.detection.pieces import ReadTraces, piece_edges_s
from processing.detection.preparing import fault_notes, prepared
from processing.detection.result import Detection
from processing.detection.site_attributes import measure_at_site
from processing.detection.spectrogram.detector import spectrogram_detections
from processing.detection.triggers import Triggers, find_triggers, fit_beams, reduce_triggers
from processing.waveforms.assembly import assemble_block
from processing.waveforms.block import Block
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.trace import Trace

_SAME_ONSET_S = 1.0
_NEIGHBOUR_S = 20.0


@dataclass(frozen=True, kw_only=True)
class DetectorOutput:
    """Detections in time order. `notes` are warnings for the user."""

    detections: list[Detection]
    notes: list[str]


def detect(
    traces: Sequence[Trace],
    metadata: StationMetadata,
    start_s: float,
    end_s: float,
    beams: Sequence[Beam] | None = None,
    parameters: DetectorParameters | None = None,
) -> DetectorOutput:
    """The detections with an onset in the span, from traces in memory. Without beams, they are designed."""
    if beams is None:
        layout = layout_of_traces(traces, metadata)
        beams = design_beams(layout) if layout else []
    samples_per_s = sum({trace.id: trace.sampling_rate_hz for trace in traces}.values())
    return detect_in_pieces(lambda *_: traces, samples_per_s, metadata, start_s, end_s, beams, parameters)


def detect_in_pieces(
    read: ReadTraces,
    samples_per_s: float,
    metadata: StationMetadata,
    start_s: float,
    end_s: float,
    beams: Sequence[Beam],
    parameters: DetectorParameters | None = None,
) -> DetectorOutput:
    """The same from a function that reads a span. It is asked for no more at once than fits in a worker's memory."""
    parameters, beams = parameters or DetectorParameters(), [beam for beam in beams if not beam.long_period]
    edges_s, highest_hz = piece_edges_s(samples_per_s, start_s, end_s, parameters), highest_used_hz(beams, parameters)
    detections: list[Detection] = []
    notes: list[str] = []
    for from_s, to_s in itertools.pairwise(edges_s if beams else []):
        span_s = from_s - parameters.lead_in_s, to_s + parameters.tail_s
        traces, found = read(*span_s), []
        block = assemble_block(traces, metadata, *span_s, highest_hz=highest_hz, limits=parameters.quality, notes=notes)
        if block is not None:
            notes += fault_notes(block, from_s, to_s)
            block, fitted = prepared(block, notes), fit_beams(beams, block.sampling_rate_hz, notes)
            triggers = find_triggers(block, fitted, parameters.sta_lta, parameters.quality, notes)
            found = _measure(block, triggers, from_s, to_s, len(metadata.sites) > 1, parameters)
        del block
        found += spectrogram_detections(traces, metadata, span_s, parameters, found, notes)
        del traces
        detections += sorted((one for one in found if from_s <= one.time_s < to_s), key=lambda one: one.time_s)
    return DetectorOutput(detections=detections, notes=list(dict.fromkeys(notes)))


def highest_used_hz(beams: Sequence[Beam], parameters: DetectorParameters) -> float:
    return max([(1 + parameters.fk.prefilter_share) * beam.high_hz for beam in beams], default=math.inf)


def detections_of(arrival: Arrival, *, is_array: bool) -> list[Detection]:
    """One, unless the trigger holds phases that follow each other closely."""
    measure = measure_at_array if is_array else measure_at_site
    return part_close_phases(arrival, measure(arrival), is_array=is_array)


def _measure(
    block: Block, every: Triggers, start_s: float, end_s: float, is_array: bool, parameters: DetectorParameters
) -> list[Detection]:
    """Those of the span, and of a few seconds around it."""
    triggers = reduce_triggers(every, parameters.sta_lta)
    reach_s = _NEIGHBOUR_S + parameters.sta_lta.sta_s
    found: list[Detection] = []
    for trigger, previous in zip(triggers, [None, *triggers], strict=False):
        if start_s - reach_s <= trigger.time_s < end_s + reach_s:
            found += detections_of(Arrival(block, trigger, previous, parameters), is_array=is_array)
    found.sort(key=lambda detection: detection.time_s)
    found = without_doubles(found, _same_onset, lambda one: ("parted" in one.flags, one.snr or 0))
    # Rounding makes an onset on the edge of two spans fall in the same one, whichever of them measures it.
    return [replace(one, time_s=round(one.time_s, 3)) for one in found]


def _same_onset(one: Detection, later: Detection) -> bool:
    """Waves that were parted from each other, or from Rg, are two."""
    parted = [found for found in (one, later) if "parted" in found.flags]
    distinct = one.phase_class != later.phase_class and (len(parted) == 2 or (parted and later.phase_class == "rg"))
    return later.time_s - one.time_s < _SAME_ONSET_S and not distinct
