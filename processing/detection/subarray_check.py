"""Triggers that come from one subarray: a blast or a machine beside it, or a burst on its telemetry.

With spikes, these made 21.7% of NORSAR's automatic events (Fyen and Paulsen, 1994, table 7.3.1).
"""

import numpy as np
from numpy.typing import NDArray

from processing.detection.arrival import Arrival
from processing.waveforms.steering import Excerpt
from processing.waveforms.subarrays import subarrays

_NOISE_GAP_S = 1.0
_QUIET_RISE = 0.5  # Noise alone changes a subarray's size by about this share from one second to the next.
_LONE_RATIO = 4.0  # Of power. Below it an element counts as quiet.
_LEAST_SHARE_WITHOUT_IT = 0.6


def local_fault(arrival: Arrival, onset_s: float) -> str | None:
    """The flag of a trigger at which one subarray has risen far more than the others, whose beam shows no wave.

    It is "spike" if just one element has risen, and otherwise "subarray".
    The rock under a subarray can focus a real P wave to several times its size, so the first alone is not enough.
    """
    beam = arrival.beam
    aligned = arrival.traces("vertical", ()).aligned(beam.slowness_vector_s_per_km)
    span_s = min(onset_s, arrival.trigger.peak_s - arrival.parameters.sta_lta.sta_s), arrival.trigger.peak_s
    signal, noise = _powers(aligned.cut(*span_s)), _powers(aligned.cut(aligned.start_s, onset_s - _NOISE_GAP_S))
    live = (signal > 0) & (noise > 0)
    groups = subarrays(aligned.offsets_km)
    numbers = np.unique(groups[live])
    if len(numbers) < 3:
        return None
    ratios = np.array([np.mean(signal[members] / noise[members]) for members in (groups == numbers[:, None]) & live])
    rises, loudest = np.sqrt(np.maximum(ratios - 1, 0)), int(ratios.argmax())
    usual = max(float(np.median(np.delete(rises, loudest))), _QUIET_RISE)
    if rises[loudest] < arrival.parameters.beampacking.subarray_ratio * usual:
        return None
    inside = groups == numbers[loudest]
    snr = arrival.snr(aligned.only(live & ~inside), onset_s, coherent=True)
    if snr >= 1 + _LEAST_SHARE_WITHOUT_IT * (beam.threshold - 1):
        return None
    own = np.sort(signal[live & inside] / noise[live & inside])
    return "spike" if len(own) == 1 or own[-2] < max(_LONE_RATIO, np.sqrt(own[-1]) / 2) else "subarray"


def _powers(traces: Excerpt) -> NDArray:
    return np.square(traces.samples).sum(axis=1) / np.maximum(traces.valid.sum(axis=1), 1)
