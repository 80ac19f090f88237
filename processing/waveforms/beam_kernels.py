"""The hot loops of beamforming.

They work on folded traces, as [trace, sample, segment]: 16 stretches of time lie side by side. A filter then runs on
whole vectors, a delay moves by whole lines of the cache, and all beams find the same few lines in the fastest cache.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel
from processing.waveforms.lanes import (
    convert,
    load,
    load_spaced,
    magnitude,
    prefetch,
    spread,
    store,
    store_spaced,
    summed,
    transpose_square,
)

SEGMENTS = 16
BUNDLE = 16  # Beams whose levels lie side by side.
RUN = 8  # Samples of each segment that are summed at once.
FILTER_LANES = 32

int64: Any = np.int64

_HALF_RUN = RUN // 2
_WIDTH = SEGMENTS * _HALF_RUN
_FILTER_SAMPLES = 32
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
def shift_half_sample(folded: NDArray, taps: NDArray, shifted: NDArray) -> None:
    """Correlate with an even number of taps, and leave the ends that they overhang alone."""
    height, before = folded.shape[1], len(taps) // 2 - 1
    count = height - len(taps) + 1
    for row in range(len(folded) if count >= _HALF_RUN else 0):
        for run in range(0, count, _HALF_RUN):
            start = (row * height + min(run, count - _HALF_RUN)) * SEGMENTS
            total = spread(np.float32(0), _WIDTH)
            for k in range(len(taps)):
                total = total + spread(taps[k], _WIDTH) * load(folded, start + k * SEGMENTS, _WIDTH)
            store(shifted, start + before * SEGMENTS, total)


@kernel
def run_chunk(sections: NDArray, state: NDArray, chunk: NDArray, count: int) -> None:
    """Filter in place `count` samples of FILTER_LANES traces that lie side by side."""
    for k in range(len(sections)):
        b0, b1, b2 = (
            spread(sections[k, 0], FILTER_LANES),
            spread(sections[k, 1], FILTER_LANES),
            spread(sections[k, 2], FILTER_LANES),
        )
        a1, a2 = spread(sections[k, 4], FILTER_LANES), spread(sections[k, 5], FILTER_LANES)
        one, two = (
            load(state, 2 * k * FILTER_LANES, FILTER_LANES),
            load(state, (2 * k + 1) * FILTER_LANES, FILTER_LANES),
        )
        for i in range(count):
            x = load(chunk, i * FILTER_LANES, FILTER_LANES)
            y = b0 * x + one
            one, two = b1 * x + two - a1 * y, b2 * x - a2 * y
            store(chunk, i * FILTER_LANES, y)
        store(state, 2 * k * FILTER_LANES, one)
        store(state, (2 * k + 1) * FILTER_LANES, two)


@kernel
def run_sections(folded: NDArray, sections: NDArray, first: int, filtered: NDArray) -> None:
    """Run second-order sections along each segment from its sample `first` on, in the sections' own precision.

    Four traces are filtered at a stroke, so that none waits for its last result. Their number is a multiple of four.
    """
    height, like, narrow = folded.shape[1], sections[0, 0], np.float32(0)
    state, pitch = np.empty((len(sections), 2, _WIDTH), sections.dtype), height * SEGMENTS
    # A filter that rings down in a gap must not reach subnormals: they are slow.
    trickle = convert(spread(1e-30, _WIDTH), like)
    for row in range(0, len(folded), 4):
        state[:] = 0
        for start in range(row * height + first, (row + 1) * height, _FILTER_SAMPLES):
            for k in range(len(sections)):
                b0, b1, b2 = (
                    spread(sections[k, 0], _WIDTH),
                    spread(sections[k, 1], _WIDTH),
                    spread(sections[k, 2], _WIDTH),
                )
                a1, a2 = spread(-sections[k, 4], _WIDTH), spread(-sections[k, 5], _WIDTH)
                one, two = load(state, 2 * k * _WIDTH, _WIDTH), load(state, (2 * k + 1) * _WIDTH, _WIDTH)
                source, wanted = (filtered, folded) if k else (folded, filtered)
                for i in range(start, min(start + _FILTER_SAMPLES, (row + 1) * height)):
                    place = i * SEGMENTS
                    for trace in range(4 if k < 2 else 0):
                        prefetch(wanted, place + trace * pitch + _FILTER_SAMPLES * SEGMENTS)
                    x = convert(load_spaced(source, place, pitch, SEGMENTS, 4), like)
                    y = b0 * x + one
                    one, two = a1 * y + (b1 * x + two), a2 * y + (b2 * x + trickle)
                    store_spaced(filtered, place, pitch, convert(y, narrow), 4)
                store(state, 2 * k * _WIDTH, one)
                store(state, (2 * k + 1) * _WIDTH, two)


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


@kernel
def cell_sizes(
    folded: NDArray, lead: int, length: int, step: int, alive: NDArray, first: int, cell: int, sizes: NDArray
) -> None:
    """sizes[row, c] = a trace's summed size for each live step, in the `cell` steps from `first` + c * `cell` on."""
    steps, side = length // step, int64(SEGMENTS)
    level, unfolded = np.empty(steps * SEGMENTS, np.float32), np.empty(steps * SEGMENTS, np.float32)
    for row in range(len(sizes)):
        for i in range(steps):
            size, start = spread(np.float32(0), SEGMENTS), (row * folded.shape[1] + lead + i * step) * SEGMENTS
            for j in range(step):
                size = size + magnitude(load(folded, start + j * SEGMENTS, SEGMENTS))
            store(level, i * SEGMENTS, size)
        copy_transposed(level, int64(0), side, unfolded, int64(0), steps, steps, side)
        for number in range(sizes.shape[1]):
            total, count, at = np.float32(0), np.float32(0), np.uint64(first + number * cell)
            end = at + np.uint64(cell)
            while at < end:
                total, count, at = total + unfolded[at], count + np.float32(alive[row, at]), at + np.uint64(1)
            sizes[row, number] = total / count
