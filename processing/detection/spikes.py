"""Triggers that come from the instruments. These faults are too small or too long for the masks to catch."""

import statistics

import numpy as np

from processing.detection.arrival import Arrival
from processing.waveforms.steering import Excerpt

_LOUD_RATIO = 4.0
_LEAST_SHARE_WITHOUT_LOUD_TRACES = 0.6
_AROUND_ONSET_S = 2.0
_SPIKE_HALF_WIDTH = 4
_SPIKE_RATIO = 4.0
_SHARPNESS = 2.0  # A wave is less sharp than this below 0.22 of the sampling rate.


def rests_on_loud_traces(arrival: Arrival, detecting: Excerpt, onset_s: float) -> bool:
    """Whether the trigger goes when the few elements that are far louder than the others are left out."""
    # A wave that the beam is not steered at reaches some traces early and others late.
    margin_s = 2 * arrival.trigger.spread_s
    window = detecting.cut(onset_s - margin_s, arrival.trigger.peak_s + margin_s)
    sizes = np.abs(window.samples).max(axis=1, initial=0.0)
    live = window.valid.any(axis=1)
    if np.count_nonzero(live) < 3 or (sizes <= (limit := _LOUD_RATIO * statistics.median(sizes[live].tolist()))).all():
        return False
    snr = arrival.snr(detecting.only(sizes <= limit), onset_s, coherent=arrival.beam.kind.coherent)
    return snr < 1 + _LEAST_SHARE_WITHOUT_LOUD_TRACES * (arrival.beam.threshold - 1)


def has_common_spike(arrival: Arrival, detecting: Excerpt, onset_s: float) -> bool:
    """Whether the sum of the unfiltered traces has a lone spike near the onset, as after a glitch in their power."""
    block = arrival.block
    start, stop = block.index_at(onset_s - _AROUND_ONSET_S), block.index_at(onset_s + _AROUND_ONSET_S)
    differences, valid = block.differences(detecting.rows, start, stop)
    total = differences[valid.all(axis=1)].sum(axis=0)
    rough = np.abs(np.diff(total, 3))
    peak = int(rough.argmax())
    rest = rough[np.abs(np.arange(len(rough)) - peak) > _SPIKE_HALF_WIDTH]
    return bool(rough[peak] > max(_SPIKE_RATIO * np.sqrt(np.mean(rest**2)), _SHARPNESS * np.abs(total).max()))
