"""The hot loops of beamforming.

They work on folded traces, as [trace, sample, segment]: 16 stretches of time lie side by side. A filter then runs on
whole vectors, a delay moves by whole lines of the cache, and all beams find the same few lines in the fastest cache.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel
from processing.waveforms.lanes import convert, load, magnitude, prefetch, spread, store, transpose_square

SEGMENTS = 16
RUN = 4  # Samples of each segment that are summed at once.
FILTER_LANES = 2 * SEGMENTS  # Two folded traces are filtered side by side.

int64: Any = np.int64

_WIDTH = SEGMENTS * RUN
_FILTER_SAMPLES = 32
_AHEAD = 16 * SEGMENTS  # The processor cannot follow so many traces by itself.


@kernel
def copy_transposed(
    source: NDArray, start: int, stride: int, target: NDArray, place: int, pitch: int, rows: int, columns: int
) -> None:
    """target[place + j * pitch + i] = source[start + i * stride + j], in flat arrays."""
    for i in range(0, rows, 8):
        for j in range(0, columns, 8):
            # The last squares overlap those before them.
            row, column = min(i, rows - 8), min(j, columns - 8)
            if row >= 0 and column >= 0:
                first, there = start + row * stride + column, place + column * pitch + row
                transpose_square(source, first, stride, target, there, pitch)
            else:
                for m in range(i, min(i + 8, rows)):
                    for n in range(j, min(j + 8, columns)):
                        target[place + n * pitch + m] = source[start + m * stride + n]


@kernel
def shift_half_sample(folded: NDArray, taps: NDArray, shifted: NDArray) -> None:
    """Correlate with an even number of taps, and leave the ends that they overhang alone."""
    height, before = folded.shape[1], len(taps) // 2 - 1
    count = height - len(taps) + 1
    for row in range(len(folded) if count >= RUN else 0):
        for run in range(0, count, RUN):
            start = (row * height + min(run, count - RUN)) * SEGMENTS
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
    """Run second-order sections along each segment from its sample `first` on, in float64."""
    height = folded.shape[1]
    chunk, state = np.empty(_FILTER_SAMPLES * FILTER_LANES), np.empty((len(sections), 2, FILTER_LANES))
    for row in range(0, len(folded), 2):
        state[:] = 0
        other = min(row + 1, len(folded) - 1)
        for start in range(first, height, _FILTER_SAMPLES):
            count = min(_FILTER_SAMPLES, height - start)
            left, right = (row * height + start) * SEGMENTS, (other * height + start) * SEGMENTS
            for i in range(count):
                prefetch(folded, left + (count + i) * SEGMENTS)
                prefetch(folded, right + (count + i) * SEGMENTS)
                store(chunk, i * FILTER_LANES, convert(load(folded, left + i * SEGMENTS, SEGMENTS), 0.0))
                store(chunk, i * FILTER_LANES + SEGMENTS, convert(load(folded, right + i * SEGMENTS, SEGMENTS), 0.0))
            for lane in range(FILTER_LANES):
                chunk[lane] += 1e-100  # A filter that rings down in a gap must not reach subnormals: they are slow.
            run_chunk(sections, state, chunk, count)
            narrow = np.float32(0)
            for i in range(count):
                store(filtered, left + i * SEGMENTS, convert(load(chunk, i * FILTER_LANES, SEGMENTS), narrow))
                store(
                    filtered, right + i * SEGMENTS, convert(load(chunk, i * FILTER_LANES + SEGMENTS, SEGMENTS), narrow)
                )


@kernel
def sum_and_rectify(
    folded: NDArray, places: NDArray, weights: NDArray, coherent: bool, length: int, step: int, levels: NDArray
) -> None:
    """levels[i, b] = |sum over k of weights[b, k] * the trace that starts at places[b, k]|, summed over step i.

    Unless they are `coherent`, the sizes of the traces are summed, without weights. A place is a flat index into
    `folded`. Each segment gives `length` samples, which are whole runs and whole steps.
    """
    (beams, terms), side = places.shape, int64(SEGMENTS)  # A literal would get a compiled copy of its own.
    group, steps, target = RUN * step // math.gcd(RUN, step), length // step, levels.ravel()
    sizes, level = np.empty(group * SEGMENTS, np.float32), np.empty(group // step * beams * SEGMENTS, np.float32)
    weighted, fronts = False, np.zeros(len(folded), np.int64)
    for beam in range(beams):
        for k in range(terms):
            row = places[beam, k] // (folded.shape[1] * SEGMENTS)
            weighted, fronts[row] = weighted or weights[beam, k] != 1, max(fronts[row], places[beam, k] + _AHEAD)
    fronts = fronts[fronts > 0]
    for start in range(0, length, group):
        following = start // step + 1
        for beam in range(beams):
            # Each beam asks for its share of what is read and written next, so that none waits for it.
            row = beam
            while row < len(fronts):
                for i in range(start, start + group):
                    prefetch(folded, fronts[row] + i * SEGMENTS)
                row += beams
            segment = beam % SEGMENTS
            prefetch(target, (segment * steps + following) * beams + beam - segment)
            for run in range(0, group, RUN):
                total, offset = spread(np.float32(0), _WIDTH), (start + run) * SEGMENTS
                if not coherent:
                    for k in range(terms):
                        total = total + magnitude(load(folded, offset + places[beam, k], _WIDTH))
                elif weighted:
                    for k in range(terms):
                        values = load(folded, offset + places[beam, k], _WIDTH)
                        total = total + spread(weights[beam, k], _WIDTH) * values
                else:
                    for k in range(terms):
                        total = total + load(folded, offset + places[beam, k], _WIDTH)
                store(sizes, run * SEGMENTS, magnitude(total))
            i, at = 0, 0
            while i < group:
                summed = load(sizes, i * SEGMENTS, SEGMENTS)
                for j in range(i + 1, i + step):
                    summed = summed + load(sizes, j * SEGMENTS, SEGMENTS)
                store(level, (at * beams + beam) * SEGMENTS, summed)
                i, at = i + step, at + 1
        for at in range(group // step):
            place = (start // step + at) * beams
            copy_transposed(level, at * beams * side, side, target, place, steps * beams, beams, side)


@kernel
def cell_sizes(
    folded: NDArray, lead: int, length: int, step: int, alive: NDArray, first: int, cell: int, sizes: NDArray
) -> None:
    """sizes[row, c] = a trace's summed size for each live step, in the `cell` steps from `first` + c * `cell` on."""
    steps, side = length // step, int64(SEGMENTS)
    level, unfolded = np.empty(steps * SEGMENTS, np.float32), np.empty(steps * SEGMENTS, np.float32)
    for row in range(len(sizes)):
        for i in range(steps):
            summed, start = spread(np.float32(0), SEGMENTS), (row * folded.shape[1] + lead + i * step) * SEGMENTS
            for j in range(step):
                summed = summed + magnitude(load(folded, start + j * SEGMENTS, SEGMENTS))
            store(level, i * SEGMENTS, summed)
        copy_transposed(level, int64(0), side, unfolded, int64(0), steps, steps, side)
        for number in range(sizes.shape[1]):
            total, count, at = np.float32(0), np.float32(0), np.uint64(first + number * cell)
            end = at + np.uint64(cell)
            while at < end:
                total, count, at = total + unfolded[at], count + np.float32(alive[row, at]), at + np.uint64(1)
            sizes[row, number] = total / count
