"""The hot loops of correlation.

A channel is cut into pieces. Each piece is two overlapping blocks, the real and the imaginary part of one transform.
"""

import numpy as np
from numpy.typing import NDArray

from processing.detection.correlation.transform import LANES, Plan, inverse_of_product
from processing.kernels import kernel
from processing.waveforms.lanes import load, store

LEAST_VALID_SHARE = 0.8  # Of a window. So a spike or a short gap costs its samples, and not the channel.

_FLAT_SHARE = 1e-13  # Of a running sum. A smaller difference of two is rounding.
_SMALLEST = 1e-36  # In float32.
_FLOAT32_RANGE = 1e8  # Of a piece's energy over its quietest window's. Up to this, coefficients keep four decimals.


@kernel
def centre(samples: NDArray, valid: NDArray, out: NDArray) -> None:
    """The valid samples less their mean. The others are 0, and so is the rest of `out`."""
    total, count = 0.0, 0
    for i in range(len(samples)):
        total += np.float64(samples[i]) if valid[i] else 0.0
        count += valid[i]
    mean = total / max(count, 1)
    for i in range(len(samples)):
        out[i] = samples[i] - mean if valid[i] else 0.0
    out[len(samples) :] = 0


@kernel
def running_sums(centred: NDArray, valid: NDArray, sums: NDArray) -> None:
    """Three rows, each from 0: the sums of the samples, of their squares, and of the number of valid ones."""
    first, second, number = sums[0, 1:], sums[1, 1:], sums[2, 1:]
    total, squares, count = 0.0, 0.0, 0
    sums[:, 0] = 0
    for i in range(len(centred)):
        value = np.float64(centred[i])
        total, squares, count = total + value, squares + value * value, count + valid[i]
        first[i], second[i], number[i] = total, squares, count


@kernel
def inverse_norms(sums: NDArray, length: int, out: NDArray) -> tuple[int, int]:
    """One over the norm of each window about its own mean. It is 0 for a dead one: flat, or with too few samples.

    Return how many are dead, and how many others are too quiet for a transform of all the samples in float32.
    """
    first, second, number = sums[0], sums[1], sums[2]
    first_end, second_end, number_end = first[length:], second[length:], number[length:]
    fewest, share, least = LEAST_VALID_SHARE * length, 1 / length, second[-1] / _FLOAT32_RANGE
    alive = quiet = 0
    for i in range(len(out)):
        total = first_end[i] - first[i]
        energy = second_end[i] - second[i] - total * total * share
        live = (energy > _FLAT_SHARE * second_end[i] + _SMALLEST) & (number_end[i] - number[i] >= fewest)
        out[i] = np.float32(1) / np.sqrt(np.float32(energy)) if live else np.float32(0)
        alive += live
        quiet += live & (energy < least)
    return len(out) - alive, quiet


@kernel
def add_block(work: NDArray, part: int, scales: NDArray, out: NDArray) -> None:
    """Add the real (0) or imaginary (1) `part` of a transform, times `scales`, to `out`: a whole number of rows."""
    for at in range(0, len(out), LANES):
        store(out, at, load(out, at, LANES) + load(work, 2 * at + part * LANES, LANES) * load(scales, at, LANES))


@kernel
def add_piece(
    centred: NDArray,
    valid: NDArray,
    spectrum: NDArray,
    templates: tuple[NDArray, NDArray, NDArray],
    plan: Plan,
    scratch: tuple[NDArray, NDArray, NDArray],
    start: int,
    stacks: NDArray,
    dead: NDArray,
) -> int:
    """Add a piece's coefficients to the `stacks` from `start` on, and count its `dead` windows.

    `templates` are their rows in those two, their lengths and their spectra. Return how many were done, which is not
    all if the next needs more than float32.
    """
    (numbers, lengths, spectra), (sums, scales, work) = templates, scratch
    step, deaths = len(scales) // 2, 0
    running_sums(centred, valid, sums)
    for turn, number in enumerate(numbers):
        if turn == 0 or lengths[turn] != lengths[turn - 1]:
            deaths, quiet = inverse_norms(sums, lengths[turn], scales)
            if quiet:
                return turn
        if deaths < len(scales):
            inverse_of_product(spectrum, spectra[turn], plan, work)
            add_block(work, 0, scales, stacks[number, start : start + step])
            add_block(work, 1, scales[step:], stacks[number, start + step : start + 2 * step])
        if deaths:
            counts = dead[number, start:]
            for i in range(len(scales)):
                counts[i] += scales[i] == 0
    return len(numbers)
