"""Fully normalised correlation of many templates with many channels, by overlap-save.

The data are cut into pieces, whose spectra and running sums serve all templates. The sums start anew in each piece.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.detection.correlation.kernels import add_scaled, inverse_norms, multiply, running_sums

_PIECE_PER_TEMPLATE = 4
_SHORTEST_PIECE = 4096
_BYTES_AT_ONCE = 64e6
_FLOAT32_RANGE = 1e8  # Of a piece's energy over its quietest window's. Up to this, coefficients keep four decimals.


@dataclass(frozen=True, kw_only=True, eq=False)
class Pattern:
    """A template's `waves`, each with a mean of 0 and a norm of 1, and the `rows` of the data that they belong to."""

    rows: NDArray
    waves: NDArray
    norms: NDArray

    @classmethod
    def of(cls, samples: NDArray, rows: NDArray) -> "Pattern":
        """Flat channels are left out, and so are those whose row is negative."""
        centred = samples - samples.mean(axis=1, keepdims=True, dtype=np.float64)
        norms = np.linalg.norm(centred, axis=1)
        kept = (np.ptp(samples, axis=1) != 0) & np.isfinite(norms) & (rows >= 0)
        return cls(rows=rows[kept], waves=centred[kept] / norms[kept, None], norms=norms[kept])

    @property
    def length(self) -> int:
        return self.waves.shape[1]

    def spectra(self, size: int, dtype: type) -> NDArray:
        return fft.rfft(self.waves.astype(dtype), size, norm="forward").conj()


@dataclass(frozen=True, kw_only=True, eq=False)
class Stack:
    """For the window that starts at each sample: the sum of the live channels' coefficients, and their number."""

    sums: NDArray
    counts: NDArray

    @property
    def mean(self) -> NDArray:
        """NaN where no channel is live."""
        return np.clip(self.sums / np.where(self.counts > 0, self.counts, np.nan), -1, 1)

    @property
    def levelled(self) -> NDArray:
        """Scaled so that its noise stays the same when channels drop out."""
        return self.sums / np.sqrt(np.maximum(self.counts, 1), dtype=np.float32)


class _Piece:
    """Up to `size` samples of each channel."""

    def __init__(self, samples: NDArray, valid: NDArray, size: int) -> None:
        self.size, self.length = size, samples.shape[1]
        self.centred, self.sums = np.empty((len(samples), size)), np.empty((3, len(samples), self.length + 1))
        running_sums(samples, valid, self.centred, self.sums)
        self.spectra = fft.rfft(self.centred.astype(np.float32))

    def use_length(self, length: int, most: int) -> None:
        """Prepare for templates of this length, in the first `most` windows."""
        self.scales = np.empty((len(self.centred), min(most, self.length - length + 1)), np.float32)
        inverse_norms(self.sums, length, self.scales)
        self.all_live = bool(self.scales.min() > 0)
        self.wide = bool((self.sums[1, :, -1] * self.scales.max(axis=1).astype(float) ** 2).max() > _FLOAT32_RANGE)

    def products(self, pattern: Pattern, spectra: NDArray) -> NDArray:
        """Each channel's sliding dot products. The rounding of a huge spike would drown quiet windows in float32."""
        if self.wide:
            product = fft.rfft(self.centred[pattern.rows]) * pattern.spectra(self.size, np.float64)
        else:
            multiply(self.spectra, pattern.rows, spectra, product := np.empty_like(spectra))
        return fft.irfft(product, self.size, norm="forward").astype(np.float32, copy=False)


def correlate(samples: NDArray, valid: NDArray, patterns: Sequence[Pattern]) -> Iterator[tuple[int, Stack]]:
    """Each pattern's number and its stack, in no set order. Samples that are not `valid` are left out."""
    by_size = defaultdict(list)
    for number in sorted(range(len(patterns)), key=lambda number: patterns[number].length):
        size = max(_SHORTEST_PIECE, 1 << (_PIECE_PER_TEMPLATE * patterns[number].length - 1).bit_length())
        by_size[min(size, fft.next_fast_len(max(samples.shape[1], patterns[number].length), real=True))].append(number)
    for size, numbers in by_size.items():
        at_once = max(int(_BYTES_AT_ONCE / (4 * size * len(samples) + 6 * samples.shape[1])), 1)
        for first in range(0, len(numbers), at_once):
            batch = numbers[first : first + at_once]
            yield from zip(batch, _stacks(samples, valid, [patterns[number] for number in batch], size), strict=True)


def _stacks(samples: NDArray, valid: NDArray, patterns: Sequence[Pattern], size: int) -> list[Stack]:
    """For patterns in order of length."""
    counts = [max(samples.shape[1] - pattern.length + 1, 0) for pattern in patterns]
    stacks = [Stack(sums=np.zeros(count, np.float32), counts=np.zeros(count, np.uint16)) for count in counts]
    spectra = [pattern.spectra(size, np.float32) for pattern in patterns]
    step = size - patterns[-1].length + 1
    for start in range(0, counts[0], step):
        if not valid[:, start : start + size].any():
            continue
        piece, length = _Piece(*_cut(samples, valid, start, size), size), 0
        for pattern, own, stack in zip(patterns, spectra, stacks, strict=True):
            if start >= len(stack.sums) or not len(pattern.rows):
                continue
            if pattern.length != length:
                piece.use_length(length := pattern.length, step)
            span = slice(start, start + step)
            add_scaled(piece.products(pattern, own), pattern.rows, piece.scales, stack.sums[span])
            stack.counts[span] = len(pattern.rows) if piece.all_live else (piece.scales[pattern.rows] > 0).sum(axis=0)
    return stacks


def _cut(samples: NDArray, valid: NDArray, start: int, size: int) -> tuple[NDArray, NDArray]:
    return np.ascontiguousarray(samples[:, start : start + size]), np.ascontiguousarray(valid[:, start : start + size])


def channel_traces(samples: NDArray, valid: NDArray, pattern: Pattern) -> tuple[NDArray, NDArray]:
    """For a short span: the coefficients of each of the pattern's channels, and where it is live."""
    size = fft.next_fast_len(samples.shape[1], real=True)
    piece = _Piece(*_cut(samples, valid, 0, size), size)
    piece.use_length(pattern.length, size)
    scales = piece.scales[pattern.rows]
    products = piece.products(pattern, pattern.spectra(size, np.float32))[:, : scales.shape[1]]
    return np.clip(products * scales, -1, 1), scales > 0
