"""Seams: where a trace comes a little early or late for the one before it.

If only its time was corrected, the wave goes on smoothly. If the clock jumped back, the samples that came twice have
been dropped, and that leaves a kink. Its place is known, so it can be far smaller than a spike and still be found.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.quality import QualityLimits, median_of_known, quantum
from processing.waveforms.trace import Trace

_LEAST_SLIP_SAMPLES = 0.005
_HALF_WIDTH, _SIDE = 2, 40
_TORN_SHARE, _KINKED_SHARE = 0.32, 0.12  # Of the spike ratio. Noise reaches the second at one seam in 13.


def find_seams(chain: Sequence[Trace]) -> NDArray:
    """The number in the chain of each sample that follows a seam."""
    slips = np.array([abs(later.start_s - one.end_s) * one.sampling_rate_hz for one, later in pairwise(chain)])
    return np.cumsum([len(one.samples) for one in chain[:-1]], dtype=np.int64)[slips > _LEAST_SLIP_SAMPLES]


def judge_seams(samples: NDArray, seams: NDArray, limits: QualityLimits) -> tuple[NDArray, NDArray]:
    """As [start, stop] in an unbroken run: the seams that are torn, and those whose kink could also be noise."""
    if not len(seams := seams[(seams > 0) & (seams < len(samples))]):
        return np.empty((0, 2), np.int64), np.empty((0, 2), np.int64)
    reach = _SIDE + _HALF_WIDTH + 2
    places = seams[:, None] + np.arange(-reach, reach)
    around = np.where((places >= 0) & (places < len(samples)), samples.take(places, mode="clip"), np.nan)
    before, at, after = np.split(np.abs(np.diff(around, 4)) / 6, [_SIDE, -_SIDE], axis=1)
    usual = np.maximum(np.fmax(median_of_known(before), median_of_known(after)), 0.5 * quantum(samples))
    shares = np.fmax.reduce(at, axis=1) / (limits.spike_ratio * usual)
    spans = (seams[:, None] + [-_HALF_WIDTH, _HALF_WIDTH]).clip(0, len(samples))
    return spans[shares > _TORN_SHARE], spans[(shares > _KINKED_SHARE) & (shares <= _TORN_SHARE)]
