"""The filters that run on folded traces, and the sizes of what they give."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel
from processing.waveforms.beam_kernels import SEGMENTS, copy_transposed
from processing.waveforms.lanes import convert, load, magnitude, prefetch, spread, store

int64: Any = np.int64

_SAMPLES_AT_ONCE = 4
_WIDTH = SEGMENTS * _SAMPLES_AT_ONCE
_SECTIONS_AT_ONCE = 4
_CELLS_AT_ONCE = 128
_AHEAD = 64 * SEGMENTS


@kernel
def pass_band(
    folded: NDArray, sections: NDArray, first: int, filtered: NDArray, lead: int, step: int, sizes: NDArray
) -> None:
    """Run a band's `balanced_sections` along each segment from its sample `first` on, in their own precision.

    sizes[row] gets the summed size of the output in each `step` of samples from `lead` on, segment after segment.
    The zeros of a Butterworth band-pass are known, and are dealt out so that only its poles need multiplications.
    """
    height, steps, like, narrow = folded.shape[1], sizes.shape[1] // SEGMENTS, sections[0, 0], np.float32(0)
    zero, levels = convert(spread(narrow, SEGMENTS), like), np.empty(max(steps, 1) * SEGMENTS, np.float32)
    # A filter that rings down in a gap must not reach subnormals: they are slow.
    trickle, feedback = convert(spread(1e-30, SEGMENTS), like), np.zeros((len(sections) + 3, 2), sections.dtype)
    scale = like
    for k in range(len(sections)):
        feedback[k, 0], feedback[k, 1] = -sections[k, 4], -sections[k, 5]
        scale = scale * sections[k, 0] if k else scale
    for row in range(len(folded)):
        for k in range(0, len(sections), _SECTIONS_AT_ONCE):
            source, count, gain = filtered if k else folded, len(sections) - k, spread(scale, SEGMENTS)
            a1, a2 = spread(feedback[k, 0], SEGMENTS), spread(feedback[k, 1], SEGMENTS)
            b1, b2 = spread(feedback[k + 1, 0], SEGMENTS), spread(feedback[k + 1, 1], SEGMENTS)
            c1, c2 = spread(feedback[k + 2, 0], SEGMENTS), spread(feedback[k + 2, 1], SEGMENTS)
            d1, d2 = spread(feedback[k + 3, 0], SEGMENTS), spread(feedback[k + 3, 1], SEGMENTS)
            x1 = x2 = ya1 = ya2 = yb1 = yb2 = yc1 = yc2 = yd1 = yd2 = zero
            size, edge, done = spread(narrow, SEGMENTS), lead, -1
            for i in range(first, height):
                if i == edge and done < steps:
                    store(levels, max(done, 0) * SEGMENTS, size)
                    size, edge, done = spread(narrow, SEGMENTS), edge + step, done + 1
                place = (row * height + i) * SEGMENTS
                prefetch(source, place + _AHEAD)
                prefetch(filtered, place + _AHEAD)
                x = convert(load(source, place, SEGMENTS), like)
                y = a1 * ya1 + (a2 * ya2 + ((x - x2 if k else gain * (x + x1)) + trickle))
                x1, x2, earlier, ya1, ya2 = x, x1, ya2, y, ya1
                # What is known already is summed first, so that a section hardly waits for the one before.
                if count > 1:
                    y = y + (b1 * yb1 + (b2 * yb2 + (trickle - earlier)))
                    earlier, yb1, yb2 = yb2, y, yb1
                if count > 2:
                    y = y + (c1 * yc1 + (c2 * yc2 + (trickle - earlier)))
                    earlier, yc1, yc2 = yc2, y, yc1
                if count > 3:
                    y = y + (d1 * yd1 + (d2 * yd2 + (trickle - earlier)))
                    yd1, yd2 = y, yd1
                store(filtered, place, convert(y, narrow))
                size = size + magnitude(convert(y, narrow))
        copy_transposed(levels, int64(0), int64(SEGMENTS), sizes[row], int64(0), steps, steps, int64(SEGMENTS))


@kernel
def shift_half_sample(folded: NDArray, taps: NDArray, first: int, shifted: NDArray) -> None:
    """Correlate the samples from `first` on with an even number of taps. The ends that they overhang are left alone."""
    height, before = folded.shape[1], len(taps) // 2 - 1
    stop = height - len(taps) + 1
    for row in range(len(folded) if stop - first >= _SAMPLES_AT_ONCE else 0):
        for run in range(first, stop, _SAMPLES_AT_ONCE):
            start = (row * height + min(run, stop - _SAMPLES_AT_ONCE)) * SEGMENTS
            total = spread(np.float32(0), _WIDTH)
            for k in range(len(taps)):
                total = total + spread(taps[k], _WIDTH) * load(folded, start + k * SEGMENTS, _WIDTH)
            store(shifted, start + before * SEGMENTS, total)


@kernel
def cell_means(sizes: NDArray, alive: NDArray, first: int, cell: int, means: NDArray) -> None:
    """means[row, c] = the mean of the sizes that are alive, among the `cell` from `first` + c * `cell` on."""
    for row in range(len(means)):
        given, good, found = sizes[row, first:], alive[row, first:], means[row]
        for start in range(0, len(found), _CELLS_AT_ONCE):
            stop, living = min(start + _CELLS_AT_ONCE, len(found)), 0
            for i in range(np.uint64(start * cell), np.uint64(stop * cell)):
                living += good[i]
            if cell == 5 and living == 5 * (stop - start):  # The usual case is vectorised.
                part, made = given[5 * start :], found[start:]
                for c in range(stop - start):
                    made[c] = (part[5 * c] + part[5 * c + 1] + part[5 * c + 2] + part[5 * c + 3] + part[5 * c + 4]) / 5
                continue
            for c in range(start, stop):
                total = count = np.float32(0)
                for i in range(c * cell, (c + 1) * cell):
                    total, count = total + given[i] * np.float32(good[i]), count + np.float32(good[i])
                found[c] = total / count
