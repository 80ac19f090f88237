"""The hot loops of beamforming.

They work on folded traces, as [trace, sample, segment]: 16 stretches of time lie side by side. A filter then runs on
whole vectors, a delay moves by whole lines of the cache, and all beams find the same few lines in the fastest cache.
"""

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel
from processing.waveforms.lanes import (
    load,
    load_spaced,
    magnitude,
    prefetch,
    spread,
    store,
    summed,
    transpose_square,
)

SEGMENTS = 16
BUNDLE = 16  # Beams whose levels lie side by side.
RUN = 8  # Samples of each segment that are summed at once.

_HALF_RUN = RUN // 2
_WIDTH = SEGMENTS * _HALF_RUN
_AHEAD = 24 * SEGMENTS  # The processor cannot follow so many traces by itself.


@kernel
def copy_transposed(
    source: NDArray, start: int, stride: int, target: NDArray, place: int, pitch: int, rows: int, columns: int
) -> None:
    """target[place + j * pitch + i] = source[start + i * stride + j], in flat arrays."""
    for i in range(0, rows, SEGMENTS):
        for j in range(0, columns, SEGMENTS):
            # The last squares overlap those before them.
            row, column = min(i, rows - SEGMENTS), min(j, columns - SEGMENTS)
            if row >= 0 and column >= 0:
                first, there = start + row * stride + column, place + column * pitch + row
                transpose_square(source, first, stride, target, there, pitch, SEGMENTS)
            else:
                for m in range(i, min(i + SEGMENTS, rows)):
                    for n in range(j, min(j + SEGMENTS, columns)):
                        target[place + n * pitch + m] = source[start + m * stride + n]


@kernel
def sum_and_rectify(
    folded: NDArray,
    places: NDArray,
    weights: NDArray,
    coherent: bool,
    step: int,
    stride: int,
    scratch: NDArray,
    levels: NDArray,
) -> None:
    """levels[bundle, i, lane] = |sum over k of weights[b, k] * the trace from places[b, k] on|, summed over step i.

    Beam b is that lane of that bundle. Spare lanes hold other beams, or 0. Unless they are `coherent`, the sizes of the
    traces are summed, without weights. A place is a flat index into `folded`. A step has `step` samples, which lie
    `stride` apart and count so many times. `scratch` holds zeros as [step, lane, segment], for the fewest steps that
    are whole runs, and each segment gives a whole number of those.
    """
    (beams, terms), steps, pitch = places.shape, levels.shape[1] // SEGMENTS, stride * SEGMENTS
    group, sizes = len(scratch) * step, np.empty(len(scratch) * step * SEGMENTS, np.float32)
    weighted, fronts, worth = False, np.zeros(len(folded), np.int64), spread(np.float32(stride), SEGMENTS)
    for beam in range(beams):
        for k in range(terms):
            row = places[beam, k] // (folded.shape[1] * SEGMENTS)
            weighted, fronts[row] = weighted or weights[beam, k] != 1, max(fronts[row], places[beam, k] + _AHEAD)
    fronts = fronts[fronts > 0]
    for first in range(0, steps, len(scratch)):
        start = first * step * pitch
        for beam in range(beams):
            bundle, lane = beam // BUNDLE, beam % BUNDLE
            # Each beam asks for its share of what is read and written next, so that none waits for it.
            row = beam
            while row < len(fronts):
                for i in range(group * stride):
                    prefetch(folded, fronts[row] + start + i * SEGMENTS)
                row += beams
            following = ((bundle * SEGMENTS + lane) * steps + first + len(scratch)) * BUNDLE
            prefetch(levels, following)
            prefetch(levels, following + (len(scratch) - 1) * BUNDLE)
            for run in range(0, group, RUN):
                early = late = spread(np.float32(0), _WIDTH)
                one, other = start + run * pitch, start + (run + _HALF_RUN) * pitch
                if not coherent:
                    for k in range(terms):
                        early = early + magnitude(
                            load_spaced(folded, one + places[beam, k], pitch, SEGMENTS, _HALF_RUN)
                        )
                        late = late + magnitude(
                            load_spaced(folded, other + places[beam, k], pitch, SEGMENTS, _HALF_RUN)
                        )
                elif weighted:
                    for k in range(terms):
                        weight = spread(weights[beam, k], _WIDTH)
                        early = early + weight * load_spaced(folded, one + places[beam, k], pitch, SEGMENTS, _HALF_RUN)
                        late = late + weight * load_spaced(folded, other + places[beam, k], pitch, SEGMENTS, _HALF_RUN)
                else:
                    for k in range(terms):
                        early = early + load_spaced(folded, one + places[beam, k], pitch, SEGMENTS, _HALF_RUN)
                        late = late + load_spaced(folded, other + places[beam, k], pitch, SEGMENTS, _HALF_RUN)
                early, late = magnitude(early), magnitude(late)
                if step == RUN:
                    store(scratch, lane * SEGMENTS, worth * summed(early + late, SEGMENTS))
                elif step == _HALF_RUN:
                    store(scratch, lane * SEGMENTS, worth * summed(early, SEGMENTS))
                    store(scratch, (BUNDLE + lane) * SEGMENTS, worth * summed(late, SEGMENTS))
                else:
                    store(sizes, run * SEGMENTS, early)
                    store(sizes, run * SEGMENTS + _WIDTH, late)
            for at in range(0 if step in (RUN, _HALF_RUN) else len(scratch)):
                level = load(sizes, at * step * SEGMENTS, SEGMENTS)
                for j in range(at * step + 1, (at + 1) * step):
                    level = level + load(sizes, j * SEGMENTS, SEGMENTS)
                store(scratch, (at * BUNDLE + lane) * SEGMENTS, worth * level)
            for at in range(len(scratch) if lane == BUNDLE - 1 or beam == beams - 1 else 0):
                place = (bundle * SEGMENTS * steps + first + at) * BUNDLE
                transpose_square(scratch, at * BUNDLE * SEGMENTS, SEGMENTS, levels, place, steps * BUNDLE, SEGMENTS)
