"""The hot loops around the Fourier transforms. Arrays are [channel, sample] or [channel, frequency]."""

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel

LEAST_VALID_SHARE = 0.8  # Of a window. So a spike or a short gap costs its samples, and not the channel.

_FLAT_SHARE = 1e-13  # Of a running sum. A smaller difference of two is rounding.


@kernel
def running_sums(samples: NDArray, valid: NDArray, centred: NDArray, sums: NDArray) -> None:
    """Fill `centred` with the valid samples less their mean, and 0 elsewhere. It may be longer than they are.

    `sums` [3, channel, sample + 1] get the running sums of those, of their squares, and of their number.
    """
    for row in range(len(samples)):
        values, good, out = samples[row], valid[row], centred[row]
        total, count = 0.0, 0
        for i in range(len(values)):
            total += np.float64(values[i]) if good[i] else 0.0
            count += good[i]
        mean = total / max(count, 1)
        first, second, number = sums[0, row], sums[1, row], sums[2, row]
        total = squares = first[0] = second[0] = number[0] = 0.0
        count = 0
        for i in range(len(values)):
            value = values[i] - mean if good[i] else 0.0
            total, squares, count = total + value, squares + value * value, count + good[i]
            out[i], first[i + 1], second[i + 1], number[i + 1] = value, total, squares, count
        out[len(values) :] = 0


@kernel
def inverse_norms(sums: NDArray, length: int, out: NDArray) -> None:
    """One over the norm of each window about its own mean. It is 0 for one that is flat or has too few samples."""
    fewest, share, count = LEAST_VALID_SHARE * length, 1 / length, out.shape[1]
    for row in range(len(out)):
        first, second, number, norms = sums[0, row], sums[1, row], sums[2, row], out[row]
        first_end, second_end, number_end = first[length:], second[length:], number[length:]
        for i in range(count):
            total = first_end[i] - first[i]
            energy = second_end[i] - second[i] - total * total * share
            live = (energy > _FLAT_SHARE * second_end[i]) & (number_end[i] - number[i] >= fewest)
            norms[i] = 1 / np.sqrt(energy) if live else 0.0


@kernel
def multiply(spectra: NDArray, rows: NDArray, factors: NDArray, out: NDArray) -> None:
    for number, row in enumerate(rows):
        one, other, product = spectra[row], factors[number], out[number]
        for i in range(len(product)):
            product[i] = one[i] * other[i]


@kernel
def add_scaled(products: NDArray, rows: NDArray, scales: NDArray, out: NDArray) -> None:
    """Add each row of `products`, times its one of the `rows` of `scales`, to `out`."""
    for number, row in enumerate(rows):
        one, other = products[number], scales[row]
        for i in range(len(out)):
            out[i] += one[i] * other[i]
