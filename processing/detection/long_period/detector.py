"""The whole long-period detector of one array: from traces to detections."""

import itertools
import math
from collections.abc import Sequence

from processing.detection.beams import Beam
from processing.detection.doubles import without_doubles
from processing.detection.long_period.beamforming import Bank
from processing.detection.long_period.measuring import Measurement, measure
from processing.detection.long_period.rules import LongPeriodRules
from processing.detection.long_period.triggers import find_triggers, reduce_triggers
from processing.detection.pieces import ReadTraces
from processing.detection.result import Detection
from processing.waveforms.long_period import MARGIN_S, long_period_block
from processing.waveforms.metadata import StationMetadata

LEAD_IN_S, TAIL_S = 3600.0, 1200.0
"""What a span's detections rest on, with the margin of the decimation."""

_LONGEST_PIECE_S = 6 * 3600.0
_TRIGGER_REACH_S = 400.0  # An onset and its neighbours lie nearer to their triggers.


def detect_long_periods(
    read: ReadTraces,
    metadata: StationMetadata,
    start_s: float,
    end_s: float,
    beams: Sequence[Beam],
    rules: LongPeriodRules | None = None,
    notes: list[str] | None = None,
) -> list[Detection]:
    """Those with an onset in the span, in time order, on the long-period ones of `beams`."""
    beams, count = [beam for beam in beams if beam.long_period], math.ceil((end_s - start_s) / _LONGEST_PIECE_S)
    edges_s = [start_s + number * _LONGEST_PIECE_S for number in range(count)] + [end_s]
    found = []
    for from_s, to_s in itertools.pairwise(edges_s if beams else []):
        if bank := read_bank(read, metadata, from_s, to_s, rules, notes):
            found += [one.detection for one in scan(bank, beams, from_s, to_s)]
    return found


def read_bank(
    read: ReadTraces,
    metadata: StationMetadata,
    start_s: float,
    end_s: float,
    rules: LongPeriodRules | None = None,
    notes: list[str] | None = None,
) -> Bank | None:
    """All that the detections of a span rest on. None if no broadband vertical recorded."""
    from_s, to_s = start_s - LEAD_IN_S, end_s + TAIL_S
    block = long_period_block(read(from_s, to_s), metadata, from_s + MARGIN_S, to_s - MARGIN_S, notes)
    return Bank(block, rules) if block else None


def scan(bank: Bank, beams: Sequence[Beam], start_s: float, end_s: float) -> list[Measurement]:
    """The detections with an onset in the span, each with what led to it."""
    triggers = reduce_triggers(find_triggers(bank.ratios(beams), bank.rules), bank.rules)
    near = [one for one in triggers if start_s - _TRIGGER_REACH_S <= one.time_s < end_s + _TRIGGER_REACH_S]
    found = sorted(filter(None, (measure(bank, one) for one in near)), key=lambda one: one.detection.time_s)
    found = without_doubles(found, _same_cycle, lambda one: one.trigger.snr)
    return [one for one in found if start_s <= one.detection.time_s < end_s]


def _same_cycle(one: Measurement, later: Measurement) -> bool:
    return later.detection.time_s - one.detection.time_s < 1 / one.trigger.beam.high_hz
