"""The inverse Fourier transform of a product of spectra, on vectors of 16 lanes.

One is needed for each master and channel, so it is nearly all of the work, and SciPy's uses only 4 lanes. A transform
of `size` points is parted into those of 16 points and those of `size` / 16 (Cooley and Tukey, 1965), so that in both
16 of them run side by side. Complex numbers lie in rows: 16 real parts, and then their imaginary parts.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel, kernel_part
from processing.waveforms.lanes import load, spread, store, transpose_square

LANES = 16
ROW = 2 * LANES

_SQUARE = LANES * ROW


class Plan(NamedTuple):
    """The `order` in which frequencies are read, the `turns` between the two parts, and the `roots` of unity."""

    order: NDArray
    turns: NDArray
    roots: NDArray


@cache
def plan_for(size: int) -> Plan:
    """For a power of two from 256 up."""
    rows = size // LANES
    low = _bit_reversed(rows).reshape(-1, 1, LANES)
    turns = np.exp(2j * np.pi * low * np.arange(LANES)[:, None] / size).astype(np.complex64)
    # The passes that join transforms of q points read the roots from 3 q on.
    quarters = 1 << np.log2(np.maximum(np.arange(rows // 2), 1)).astype(int)
    angles = 2 * np.pi * (np.arange(rows // 2) - quarters) / (4 * quarters)
    return Plan(
        order=(low + rows * _bit_reversed(LANES)[:, None]).astype(np.uint32).ravel(),
        turns=np.stack([turns.real, turns.imag], axis=2).ravel(),
        roots=np.exp(1j * angles[:, None] * [1, 2, 3]).astype(np.complex64).ravel(),
    )


def _bit_reversed(count: int) -> NDArray:
    return np.arange(count).reshape((2,) * (count.bit_length() - 1)).T.ravel()


def aligned_zeros(*shape: int) -> NDArray:
    """Float32 that starts on a cache line, so that no vector straddles two."""
    room = np.zeros(np.prod(shape) + LANES, np.float32)
    return room[-room.ctypes.data // 4 % LANES :][: room.size - LANES].reshape(shape)


@kernel
def arrange(spectra: NDArray, order: NDArray, out: NDArray) -> None:
    """Lay out each complex spectrum as `inverse_of_product` reads it."""
    for number in range(len(spectra)):
        spectrum, rows = spectra[number], out[number]
        for row in range(len(order) // LANES):
            for lane in range(LANES):
                value = spectrum[order[row * LANES + lane]]
                rows[row * ROW + lane], rows[row * ROW + LANES + lane] = value.real, value.imag


@kernel
def inverse_of_product(one: NDArray, other: NDArray, plan: Plan, work: NDArray) -> None:
    """Of two arranged spectra, unscaled, and in time order. `work` is a square of 16 rows longer than they are."""
    size, turns, roots = len(one), plan.turns, plan.roots
    for start in range(0, size, _SQUARE):
        for at in range(0, _SQUARE, ROW):
            _put(work, size + at, _times(_get(one, start + at), _get(other, start + at)))
        _join_fours(work, size, LANES, 1, roots)
        _join_fours(work, size, LANES, 4, roots)
        for at in range(0, _SQUARE, ROW):
            _put(work, size + at, _times(_get(work, size + at), _get(turns, start + at)))
        for part in 0, LANES:
            for i in 0, 8:
                for j in 0, 8:
                    transpose_square(work, size + part + i * ROW + j, ROW, work, start + part + j * ROW + i, ROW, 8)
        _join_fours(work, start, LANES, 1, roots)
        _join_fours(work, start, LANES, 4, roots)
    done, rows = LANES, size // ROW
    while 4 * done <= rows:
        _join_fours(work, 0, rows, done, roots)
        done *= 4
    if done < rows:
        for k in range(done):
            root = roots[3 * (done // 2 + k % (done // 2))] * (1j if k >= done // 2 else 1)
            early, late = _get(work, k * ROW), _turned(_get(work, (done + k) * ROW), np.complex64(root))
            _put(work, k * ROW, (early[0] + late[0], early[1] + late[1]))
            _put(work, (done + k) * ROW, (early[0] - late[0], early[1] - late[1]))


@kernel_part
def _join_fours(work: NDArray, start: int, rows: int, done: int, roots: NDArray) -> None:
    """Make each four neighbouring transforms of `done` points one."""
    apart = done * ROW
    for first in range(start, start + rows * ROW, 4 * apart):
        for k in range(done):
            at, root = first + k * ROW, np.uint64(3 * (done + k))
            a, b, c, d = _get(work, at), _get(work, at + 2 * apart), _get(work, at + apart), _get(work, at + 3 * apart)
            if k:
                b, c, d = (
                    _turned(b, roots[root]),
                    _turned(c, roots[root + np.uint64(1)]),
                    _turned(d, roots[root + np.uint64(2)]),
                )
            even, even_less = (a[0] + c[0], a[1] + c[1]), (a[0] - c[0], a[1] - c[1])
            odd, odd_less = (b[0] + d[0], b[1] + d[1]), (b[0] - d[0], b[1] - d[1])
            _put(work, at, (even[0] + odd[0], even[1] + odd[1]))
            _put(work, at + apart, (even_less[0] - odd_less[1], even_less[1] + odd_less[0]))
            _put(work, at + 2 * apart, (even[0] - odd[0], even[1] - odd[1]))
            _put(work, at + 3 * apart, (even_less[0] + odd_less[1], even_less[1] - odd_less[0]))


@kernel_part
def _get(values: NDArray, at: int) -> Any:
    return load(values, at, LANES), load(values, at + LANES, LANES)


@kernel_part
def _put(values: NDArray, at: int, row: Any) -> None:
    store(values, at, row[0])
    store(values, at + LANES, row[1])


@kernel_part
def _times(one: Any, other: Any) -> Any:
    return one[0] * other[0] - one[1] * other[1], one[0] * other[1] + one[1] * other[0]


@kernel_part
def _turned(row: Any, root: Any) -> Any:
    return _times(row, (spread(root.real, LANES), spread(root.imag, LANES)))
