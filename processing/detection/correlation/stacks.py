"""Fully normalised correlation of many templates with many channels, by overlap-save.

The data are cut into pieces, whose spectra and running sums serve all templates. The sums start anew in each piece.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.detection.correlation.kernels import add_piece, centre, inverse_norms, running_sums
from processing.detection.correlation.transform import LANES, ROW, aligned_zeros, arrange, plan_for

_BLOCK_PER_TEMPLATE = 2.5
_SHORTEST_BLOCK = 8192
_BYTES_AT_ONCE = 32e6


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


@dataclass(frozen=True, kw_only=True, eq=False)
class Stack:
    """For the window that starts at each sample: the sum of the live channels' coefficients, and their number."""

    sums: NDArray
    counts: NDArray

    @classmethod
    def of(cls, coefficients: NDArray, live: NDArray) -> "Stack":
        return cls(sums=coefficients.sum(axis=0), counts=live.sum(axis=0))

    @property
    def mean(self) -> NDArray:
        """NaN where no channel is live."""
        return np.clip(self.sums / np.where(self.counts > 0, self.counts, np.nan), -1, 1)

    @property
    def levelled(self) -> NDArray:
        """Scaled so that its noise stays the same when channels drop out."""
        return self.sums / np.sqrt(np.maximum(self.counts, 1), dtype=np.float32)


def channel_traces(samples: NDArray, valid: NDArray, pattern: Pattern) -> tuple[NDArray, NDArray]:
    """For a short span, in float64: the coefficients of each of the pattern's channels, and where it is live."""
    size, count = fft.next_fast_len(samples.shape[1], real=True), samples.shape[1] - pattern.length + 1
    centred, scales = np.empty((len(pattern.rows), size)), np.empty((len(pattern.rows), count), np.float32)
    sums = np.empty((3, samples.shape[1] + 1))
    for row, own, out in zip(pattern.rows, centred, scales, strict=True):
        centre(samples[row], valid[row], own)
        running_sums(own[: samples.shape[1]], valid[row], sums)
        inverse_norms(sums, pattern.length, out)
    products = fft.irfft(fft.rfft(centred) * fft.rfft(pattern.waves, size).conj(), size)
    return np.clip(products[:, :count] * scales, -1, 1), scales > 0


def correlate(samples: NDArray, valid: NDArray, patterns: Sequence[Pattern]) -> Iterator[tuple[int, Stack]]:
    """Each pattern's number and its stack, shortest first. Samples that are not `valid` are left out."""

    def size_for(number: int) -> int:
        return max(_SHORTEST_BLOCK, 1 << int(_BLOCK_PER_TEMPLATE * patterns[number].length).bit_length())

    for size, group in itertools.groupby(sorted(range(len(patterns)), key=lambda n: patterns[n].length), size_for):
        numbers, at_once = list(group), max(int(_BYTES_AT_ONCE / (6 * samples.shape[1] + 32 * size)), 1)
        for chosen in (numbers[first : first + at_once] for first in range(0, len(numbers), at_once)):
            batch = _Batch([patterns[number] for number in chosen], size, samples.shape[1])
            for row in range(len(samples)):
                batch.add_channel(row, samples[row], valid[row])
            yield from zip(chosen, batch.stacks(), strict=True)


class _Batch:
    """The stacks of patterns, in order of length, that share blocks of one size."""

    def __init__(self, patterns: Sequence[Pattern], size: int, length: int) -> None:
        self.patterns, self.size, self.length, self.plan = patterns, size, length, plan_for(size)
        self.step = (size - patterns[-1].length + 1) // LANES * LANES
        pieces, span = max(-((patterns[0].length - 1 - length) // (2 * self.step)), 1), self.step + size
        self.sums = aligned_zeros(len(patterns), pieces * 2 * self.step)
        self.dead = np.zeros(self.sums.shape, np.uint16)
        self.centred, self.valid = np.empty((pieces, span), np.float32), np.zeros((pieces, span), bool)
        self.blocks = np.empty((pieces + len(patterns), size), np.complex64)
        self.spectra = aligned_zeros(len(self.blocks), 2 * size)
        self.scratch = np.empty((3, span + 1)), aligned_zeros(2 * self.step), aligned_zeros(2 * size + LANES * ROW)
        self.waves = [dict(zip(pattern.rows.tolist(), pattern.waves, strict=True)) for pattern in patterns]

    def add_channel(self, row: int, samples: NDArray, valid: NDArray) -> None:
        if not (waves := {number: own[row] for number, own in enumerate(self.waves) if row in own}):
            return
        numbers, lengths = np.array(list(waves)), np.array([len(wave) for wave in waves.values()])
        starts = range(0, self.sums.shape[1], 2 * self.step)
        for piece, start in enumerate(starts):
            span = slice(start, start + self.step + self.size)
            centre(samples[span], valid[span], self.centred[piece])
            self.valid[piece, : len(valid[span])] = valid[span]
        self._transform(list(waves.values()))
        templates = numbers, lengths, self.spectra[len(starts) :]
        for piece, start in enumerate(starts):
            own = self.centred[piece], self.valid[piece], self.spectra[piece]
            done = add_piece(*own, templates, self.plan, self.scratch, start, self.sums, self.dead)
            for number in numbers[done:]:
                self._add_exactly(number, waves[number], start, samples, valid)

    def _transform(self, waves: list[NDArray]) -> None:
        """The spectra of the pieces, and then those of the waves run backwards."""
        pieces, size = len(self.centred), self.size
        self.blocks[:pieces].real, self.blocks[:pieces].imag = self.centred[:, :size], self.centred[:, self.step :]
        self.blocks[pieces:] = 0
        for block, wave in zip(self.blocks[pieces:].real, waves, strict=False):
            block[0], block[: -len(wave) : -1] = wave[0] / size, wave[1:] / size
        arrange(fft.fft(self.blocks[: pieces + len(waves)], overwrite_x=True), self.plan.order, self.spectra)

    def _add_exactly(self, number: int, wave: NDArray, start: int, samples: NDArray, valid: NDArray) -> None:
        """In float32, the rounding of a huge spike would drown the quiet windows of its piece."""
        if start + len(wave) <= self.length:
            span = slice(start, start + 2 * self.step + len(wave) - 1)
            pattern = Pattern(rows=np.zeros(1, int), waves=wave[None], norms=np.ones(1))
            (coefficients,), (live,) = channel_traces(samples[None, span], valid[None, span], pattern)
            self.sums[number, start : start + len(live)] += coefficients
            self.dead[number, start : start + len(live)] += ~live

    def stacks(self) -> Iterator[Stack]:
        for pattern, sums, dead in zip(self.patterns, self.sums, self.dead, strict=True):
            count = max(self.length - pattern.length + 1, 0)
            yield Stack(sums=sums[:count], counts=len(pattern.rows) - dead[:count])
