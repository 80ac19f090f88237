"""The hot loops of beamforming."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel
from processing.waveforms.lanes import convert, load, magnitude, spread, store, transpose_square

int64: Any = np.int64

_SEGMENTS = 8  # Stretches of time that are summed side by side.
_RUN = 8  # Samples of each that are summed at once.
_WIDTH = _SEGMENTS * _RUN
_TILE_SAMPLES = 256
_TRACES = 16  # Filtered side by side.
_FILTER_SAMPLES = 128


@kernel
def shift_half_sample(traces: NDArray, taps: NDArray, shifted: NDArray) -> None:
    """Correlate each trace with an even number of taps, taking it as 0 beyond its ends."""
    length, before = traces.shape[1], len(taps) // 2 - 1
    padded, result = np.zeros(length + len(taps) + _WIDTH, np.float32), np.empty(length + _WIDTH, np.float32)
    for row in range(len(traces)):
        inner = padded[before:]
        for i in range(length):
            inner[i] = traces[row, i]
        for i in range(0, length, _WIDTH):
            total = spread(np.float32(0), _WIDTH)
            for k in range(len(taps)):
                total = total + spread(taps[k], _WIDTH) * load(padded, i + k, _WIDTH)
            store(result, i, total)
        for i in range(length):
            shifted[row, i] = result[i]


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
                transpose_square(
                    source, start + row * stride + column, stride, target, place + column * pitch + row, pitch
                )
            else:
                for m in range(i, min(i + 8, rows)):
                    for n in range(j, min(j + 8, columns)):
                        target[place + n * pitch + m] = source[start + m * stride + n]


@kernel
def run_sections(traces: NDArray, sections: NDArray, filtered: NDArray) -> None:
    """Run second-order sections along each trace, in float64. Both arrays are contiguous."""
    length, source, target = traces.shape[1], traces.ravel(), filtered.ravel()
    zero, side = int64(0), int64(_TRACES)  # A literal would get a compiled copy of its own.
    for first in range(0, len(traces), _TRACES):
        rows, state = min(_TRACES, len(traces) - first), np.zeros((len(sections), 2, _TRACES))
        narrow, chunk = np.zeros(_FILTER_SAMPLES * _TRACES, np.float32), np.zeros(_FILTER_SAMPLES * _TRACES)
        for start in range(0, length, _FILTER_SAMPLES):
            count = min(_FILTER_SAMPLES, length - start)
            copy_transposed(source, first * length + start, length, narrow, zero, side, rows, count)
            for i in range(0, count * _TRACES, _TRACES):
                store(chunk, i, convert(load(narrow, i, _TRACES), 0.0))
            for row in range(_TRACES):
                chunk[row] += 1e-100  # A filter that rings down in a gap must not reach subnormals: they are slow.
            for k in range(len(sections)):
                b0, b1 = spread(sections[k, 0], _TRACES), spread(sections[k, 1], _TRACES)
                b2 = spread(sections[k, 2], _TRACES)
                a1, a2 = spread(sections[k, 4], _TRACES), spread(sections[k, 5], _TRACES)
                one, two = load(state, 2 * k * _TRACES, _TRACES), load(state, (2 * k + 1) * _TRACES, _TRACES)
                for i in range(count):
                    x = load(chunk, i * _TRACES, _TRACES)
                    y = b0 * x + one
                    one, two = b1 * x + two - a1 * y, b2 * x - a2 * y
                    store(chunk, i * _TRACES, y)
                store(state, 2 * k * _TRACES, one)
                store(state, (2 * k + 1) * _TRACES, two)
            for i in range(0, count * _TRACES, _TRACES):
                store(narrow, i, convert(load(chunk, i, _TRACES), np.float32(0)))
            copy_transposed(narrow, zero, side, target, first * length + start, length, count, rows)


@kernel
def sum_and_rectify(
    traces: NDArray, which: NDArray, shifts: NDArray, weights: NDArray, step: int, levels: NDArray
) -> None:
    """levels[i, b] = |sum over k of weights[b, k] * traces[which[b, k], t + shifts[b, k]]|, summed over step i's t.

    A trace is 0 beyond its ends. Time is cut into segments that lie side by side in a tile, as [trace, sample,
    segment]. A shift then moves by whole vectors, and all beams find the same few vectors in the fastest cache.
    """
    (beams, terms), side = which.shape, int64(_SEGMENTS)
    slots, used, count, reach = np.full(len(traces), -1), np.empty(len(traces), np.int64), 0, 0
    for beam in range(beams):
        for k in range(terms):
            reach = max(reach, abs(shifts[beam, k]))
            if slots[which[beam, k]] < 0:
                slots[which[beam, k]], used[count], count = count, which[beam, k], count + 1
    group = _RUN * step // math.gcd(_RUN, step)  # The fewest samples that are whole runs and whole steps.
    length = group * max(1, max(_TILE_SAMPLES, 2 * reach) // group)
    height = (length + 2 * reach) // 4 * 4 + 6  # Not a power of two, which would crowd a few cache sets.
    places = np.empty((beams, terms), np.uint32)
    for beam in range(beams):
        for k in range(terms):
            places[beam, k] = (slots[which[beam, k]] * height + reach + shifts[beam, k]) * _SEGMENTS
    tile = np.zeros((count, height, _SEGMENTS), np.float32)
    sizes, level = np.empty(group * _SEGMENTS, np.float32), np.empty((length // step, beams, _SEGMENTS), np.float32)
    for first in range(0, len(levels) * step, length * _SEGMENTS):
        inside = first >= reach and first + (_SEGMENTS - 1) * length - reach + height <= traces.shape[1]
        for slot in range(count):
            if inside:
                start, place = used[slot] * traces.shape[1] + first - reach, slot * height * _SEGMENTS
                copy_transposed(traces.ravel(), start, length, tile.ravel(), place, side, side, height)
                continue
            for segment in range(_SEGMENTS):
                start = first + segment * length - reach
                low, high = max(-start, 0), max(min(height, traces.shape[1] - start), 0)
                source, target = traces[used[slot], start + low :], tile[slot, low:]
                for i in range(high - low):
                    target[i, segment] = source[i]
                for i in range(high, height):
                    tile[slot, i, segment] = 0
        for start in range(0, length, group):
            row = start // step
            for beam in range(beams):
                for run in range(0, group, _RUN):
                    total, offset = spread(np.float32(0), _WIDTH), (start + run) * _SEGMENTS
                    for k in range(terms):
                        total = total + spread(weights[beam, k], _WIDTH) * load(tile, offset + places[beam, k], _WIDTH)
                    store(sizes, run * _SEGMENTS, magnitude(total))
                i, at = 0, row
                while i < group:
                    summed = load(sizes, i * _SEGMENTS, _SEGMENTS)
                    for j in range(i + 1, i + step):
                        summed = summed + load(sizes, j * _SEGMENTS, _SEGMENTS)
                    store(level, (at * beams + beam) * _SEGMENTS, summed)
                    i, at = i + step, at + 1
        for i in range(len(level)):
            row = first // step + i
            segments = min(side, (len(levels) - row + len(level) - 1) // len(level))
            start, pitch = i * beams * side, len(level) * beams
            copy_transposed(level.ravel(), start, side, levels.ravel(), row * beams, pitch, beams, segments)
