"""Running the detector again around one detection, to show what it saw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.attributes.beampacking import PackWindow
from processing.attributes.direction import FkWindow
from processing.attributes.polarization import MotionWindow
from processing.detection.arrival import Arrival
from processing.detection.beams import Beam
from processing.detection.detector import detections_of
from processing.detection.parameters import DetectorParameters
from processing.detection.preparing import prepared
from processing.detection.result import Detection
from processing.detection.triggers import Trigger, beam_ratios, find_triggers, fit_beams, reduce_triggers
from processing.waveforms.block import Block

REACH_S = 60.0  # A trigger lies no further than this from its onset.

_SAME_ONSET_S = 1.5
_SAME_SHARE = 1e-3
_SAME_TIME_S = 0.002


@dataclass(frozen=True, kw_only=True, eq=False)
class SnrTrace:
    """A beam's STA/LTA. Each value stands at the end of its STA window, and is NaN where it is not known."""

    start_s: float
    step_s: float
    values: NDArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Replay:
    """A detection as it comes out now, with the window, if any, that gave its direction."""

    detection: Detection
    trigger: Trigger
    fk_window: FkWindow | PackWindow | None
    fk_component: str | None
    motion: MotionWindow | None

    def agrees_with(self, stored: Detection) -> bool:
        return abs(self.detection.time_s - stored.time_s) < _SAME_TIME_S and all(
            math.isclose(getattr(self.detection, name) or 0, getattr(stored, name) or 0, rel_tol=_SAME_SHARE)
            for name in ("snr", "backazimuth_deg", "slowness_s_per_km")
        )


def needed_span_s(time_s: float, parameters: DetectorParameters) -> tuple[float, float]:
    return time_s - REACH_S - parameters.lead_in_s, time_s + REACH_S + parameters.tail_s


def cut_block(block: Block, start_s: float, end_s: float) -> Block:
    span = slice(max(block.index_at(start_s), 0), max(block.index_at(end_s), 0))
    samples, valid, clipped = (
        np.ascontiguousarray(one[:, span]) for one in (block.samples, block.valid, block.clipped)
    )
    return replace(block, first_index=block.first_index + span.start, samples=samples, valid=valid, clipped=clipped)


def snr_trace(block: Block, beams: Sequence[Beam], name: str, parameters: DetectorParameters) -> SnrTrace | None:
    """The beam is formed with those of its band, since the widest of them decides how far a gap reaches."""
    beams = fit_beams(beams, block.sampling_rate_hz, [])
    bands = {(beam.kind, beam.low_hz, beam.high_hz) for beam in beams if beam.name == name}
    family = [beam for beam in beams if (beam.kind, beam.low_hz, beam.high_hz) in bands]
    for batch in beam_ratios(prepared(block, []), family, parameters.sta_lta, parameters.quality):
        if name in (names := [beam.name for beam in batch.beams]):
            snr, steps = batch.ratios.snr[:, names.index(name)], batch.steps
            values = np.where(snr > 0, snr, np.nan)
            return SnrTrace(start_s=steps.start_s + steps.length_s, step_s=steps.length_s, values=values)
    return None


def replay(
    block: Block, beams: Sequence[Beam], parameters: DetectorParameters, stored: Detection, *, is_array: bool
) -> Replay | None:
    """None if the stored detection's beam no longer gives that onset."""
    block, fitted = prepared(block, []), fit_beams(beams, block.sampling_rate_hz, [])
    triggers = reduce_triggers(find_triggers(block, fitted, parameters.sta_lta, parameters.quality), parameters.sta_lta)
    candidates = []
    for trigger, previous in zip(triggers, [None, *triggers], strict=False):
        if trigger.beam.name == stored.beam and abs(trigger.time_s - stored.time_s) < REACH_S:
            arrival = Arrival(block, trigger, previous, parameters)
            candidates += [(one, arrival) for one in detections_of(arrival, is_array=is_array)]
    near = [pair for pair in candidates if abs(pair[0].time_s - stored.time_s) <= _SAME_ONSET_S]
    if not near:
        return None
    found, arrival = min(
        near, key=lambda pair: abs(pair[0].time_s - stored.time_s) + abs((pair[0].snr or 0) - (stored.snr or 0)) / 100
    )
    direction = found.backazimuth_deg, found.slowness_s_per_km, found.relative_power
    analyses = (
        (component, window)
        for fk, component, window in arrival.directions
        if (fk.backazimuth_deg, fk.slowness_s_per_km, fk.relative_power) == direction
    )
    component, window = next(analyses, (None, None))
    motions = (motion for result, motion in arrival.motions if result.rectilinearity == found.rectilinearity)
    return Replay(
        detection=found, trigger=arrival.trigger, fk_window=window, fk_component=component, motion=next(motions, None)
    )
