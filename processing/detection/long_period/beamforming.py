"""Filtering a 1 Hz block, and forming its beams and their STA/LTA."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.detection.beams import Beam
from processing.detection.long_period.rules import STEP_S, LongPeriodRules
from processing.detection.sta_lta import Averaging
from processing.kernels import kernel
from processing.waveforms.block import Block
from processing.waveforms.filters import BandFilter, band_filter
from processing.waveforms.useful import shrink

_STEP = round(STEP_S)
_FEWEST_ROWS = 3  # Of fewer, none can be checked against the others.


@dataclass(frozen=True, kw_only=True, eq=False)
class Filtered:
    """Some of a block's `rows` in one band. A sample is 0 where it is not `valid`: in a gap, and while it rings."""

    block: Block
    band: BandFilter
    rows: NDArray
    samples: NDArray
    valid: NDArray

    @property
    def offsets_km(self) -> NDArray:
        return self.block.offsets_km[self.rows]

    def sums(self, vectors_s_per_km: NDArray) -> NDArray:
        """The sum of the aligned rows for each slowness vector, as [vector, sample]."""
        sums = np.zeros((len(vectors_s_per_km), self.block.length), np.float32)
        shift_and_sum(self.samples, -vectors_s_per_km @ self.offsets_km.T, sums)
        return sums


@dataclass(frozen=True, kw_only=True, eq=False)
class Ratios:
    """The STA and SNR of beams as [step, beam], for the STA that ends at `times_s`. Both are 0 where unknown."""

    beams: list[Beam]
    times_s: NDArray
    sta: NDArray
    snr: NDArray


class Bank:
    """A block from `long_period_block`, whose bands are each filtered once."""

    def __init__(self, block: Block, rules: LongPeriodRules | None = None) -> None:
        self.block, self.rules = block, rules or LongPeriodRules()
        self._filtered: dict[tuple, Filtered] = {}

    def filtered(self, beam: Beam) -> Filtered:
        """The rows of a beam, in its band."""
        if (key := _family(beam)) not in self._filtered:
            rows, band = self.block.select("Z", beam.elements), band_filter(beam.low_hz, beam.high_hz, beam.order, 1.0)
            differences, valid = self.block.differences(rows, 0, self.block.length)
            valid = shrink(valid, math.ceil(band.settle_s))
            samples = (band.apply(differences) * valid).astype(np.float32) if len(rows) else differences
            self._filtered[key] = Filtered(block=self.block, band=band, rows=rows, samples=samples, valid=valid)
        return self._filtered[key]

    def ratios(self, beams: Sequence[Beam]) -> Ratios:
        """Of any beams, in the table or not. The steps end on the even seconds of UTC."""
        first = -self.block.first_index % _STEP
        count = (self.block.length - first) // _STEP
        used, families = slice(first, first + count * _STEP), defaultdict(list)
        for number, beam in enumerate(beams):
            families[_family(beam)].append(number)
        sta, snr = np.zeros((2, count, len(beams)), np.float32)
        for numbers in families.values():
            model = beams[numbers[0]]
            if len((filtered := self.filtered(model)).rows) < _FEWEST_ROWS or count < 2:
                continue
            vectors = np.array([beams[number].slowness_vector_s_per_km for number in numbers])
            sizes = np.abs(filtered.sums(vectors)[:, used])
            levels = sum(sizes[:, one::_STEP] for one in range(_STEP)).T / np.float32(_STEP)  # type: ignore[union-attr]
            live = filtered.valid[:, used].sum(axis=0).reshape(-1, _STEP).min(axis=1)
            reach = math.ceil(np.abs(vectors @ filtered.offsets_km.T).max() / STEP_S) + 1
            averaging = Averaging.of(live, reach, _FEWEST_ROWS, STEP_S, model.low_hz, self.rules.sta_lta(model))
            sta[:, numbers], snr[:, numbers] = averaging.ratios(levels)
        times_s = self.block.first_index + first + STEP_S * np.arange(1, count + 1)
        return Ratios(beams=list(beams), times_s=times_s, sta=sta, snr=snr)


def _family(beam: Beam) -> tuple:
    return beam.low_hz, beam.high_hz, beam.order, beam.elements


@kernel
def shift_and_sum(samples: NDArray, delays_s: NDArray, sums: NDArray) -> None:
    """Add each row, advanced by its delay as [beam, row], to `sums`. A cubic interpolates between the samples."""
    length = samples.shape[1]
    for beam in range(len(delays_s)):
        for row in range(len(samples)):
            whole = math.floor(delays_s[beam, row])
            x = delays_s[beam, row] - whole
            w0, w1 = np.float32(-x * (x - 1) * (x - 2) / 6), np.float32((x + 1) * (x - 1) * (x - 2) / 2)
            w2, w3 = np.float32(-(x + 1) * x * (x - 2) / 2), np.float32((x + 1) * x * (x - 1) / 6)
            start, stop = max(0, 1 - whole), min(length, length - 2 - whole)
            if stop > start:
                source, target = samples[row, start + whole - 1 :], sums[beam, start:stop]
                for i in range(stop - start):
                    target[i] += w0 * source[i] + w1 * source[i + 1] + w2 * source[i + 2] + w3 * source[i + 3]
