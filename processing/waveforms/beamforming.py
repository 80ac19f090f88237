"""Hundreds of beams over a whole block, as their mean size in steps of about 0.2 s.

Each band is filtered once. The result is stored as [trace, sample within the step, step], so that shifting,
summing and rectifying all run along contiguous steps. Where a band is high for the sampling rate, each trace is
filtered a second time half a sample later, which halves the rounding of the delays.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel
from processing.waveforms.block import Block
from processing.waveforms.filters import BandFilter
from processing.waveforms.useful import true_runs

STEP_S = 0.2
HALF_SAMPLE_ABOVE = 0.2  # Of the sampling rate. Rounded delays then never cost more than 0.6 dB at band centre.

_LAGS = np.arange(-7, 9) - 0.5
HALF_SAMPLE_TAPS = np.sinc(_LAGS) * np.kaiser(len(_LAGS), 3.0)
HALF_SAMPLE_TAPS /= HALF_SAMPLE_TAPS.sum()

_CHUNK_STEPS = 256
_FILTER_STEPS = 16


@dataclass(frozen=True, kw_only=True)
class Steps:
    """Step i begins at the block's sample `first_sample` + i * `samples`. Steps are aligned to UTC."""

    first_sample: int
    samples: int
    count: int
    start_s: float
    length_s: float

    @classmethod
    def of(cls, block: Block) -> "Steps":
        samples = max(1, round(STEP_S * block.sampling_rate_hz))
        first_sample = -block.first_index % samples
        return cls(
            first_sample=first_sample,
            samples=samples,
            count=max(block.length - first_sample, 0) // samples,
            start_s=(block.first_index + first_sample) / block.sampling_rate_hz,
            length_s=samples / block.sampling_rate_hz,
        )

    def end_s(self, step: int) -> float:
        return self.start_s + (step + 1) * self.length_s


@dataclass(frozen=True, kw_only=True, eq=False)
class FilteredBand:
    """Some rows in one band. `phased` is 0 where a row is not `alive`, and for `margin` steps at both ends."""

    phased: NDArray
    alive: NDArray
    shifts_per_sample: int
    margin: int
    steps: Steps

    def coherent_levels(self, columns: NDArray, delays_s: NDArray, weights: NDArray) -> NDArray:
        """For each row of delays and weights: the size of the weighted sum of these traces, summed over each step."""
        samples, length = self.phased.shape[1:]
        ticks = np.round(delays_s * (self.shifts_per_sample * samples / self.steps.length_s)).astype(np.int64)
        whole, half = np.divmod(ticks, self.shifts_per_sample)
        step, phase = np.divmod(whole[:, None, :] + np.arange(samples)[:, None], samples)
        traces = (columns + half * len(self.alive))[:, None, :]
        return self._sum(self.phased, (traces * samples + phase) * length + step, weights)

    def incoherent_levels(self, columns: NDArray, delays_s: NDArray) -> NDArray:
        """The same for the sum of the traces' sizes, which is smooth enough to be shifted by whole steps."""
        starts = columns * self.phased.shape[2] + np.round(delays_s / self.steps.length_s).astype(np.int64)
        return self._sum(self._sizes, starts[:, None, :], np.ones(delays_s.shape))

    @cached_property
    def _sizes(self) -> NDArray:
        return np.stack([np.abs(trace).sum(axis=0) for trace in self.phased[: len(self.alive)]])

    def _sum(self, values: NDArray, starts: NDArray, weights: NDArray) -> NDArray:
        levels = np.zeros((len(starts), self.steps.count), dtype=np.float32)
        starts = np.ascontiguousarray(starts + self.margin)
        sum_and_rectify(values.reshape(-1), starts, np.ascontiguousarray(weights, dtype=np.float32), levels)
        return levels


class FilterBank:
    """Filters the same rows of a block in one band after another."""

    def __init__(self, block: Block, rows: NDArray, highest_hz: float, longest_delay_s: float) -> None:
        self.steps = steps = Steps.of(block)
        self._block, self._rows = block, rows
        self._margin = math.ceil(longest_delay_s / steps.length_s) + 2
        span = steps.first_sample, steps.first_sample + steps.count * steps.samples
        differences, valid = block.differences(rows, *span)
        self._runs = [true_runs(mask) for mask in valid]
        shifts = self._shifts_per_sample(highest_hz)
        self._by_time = np.empty((differences.shape[1], shifts * len(rows)), dtype=np.float32)
        transpose_and_shift(differences, HALF_SAMPLE_TAPS.astype(np.float32), self._by_time)
        self._phased = np.zeros((shifts * len(rows), steps.samples, steps.count + 2 * self._margin), dtype=np.float32)

    def filter(self, band: BandFilter) -> FilteredBand:
        """The result is good until the next call, which reuses its memory."""
        shifts, steps = self._shifts_per_sample(band.high_hz), self.steps
        phased = self._phased[: shifts * len(self._rows)]
        filter_into_phases(self._by_time, band.sections, self._margin, phased)
        alive = np.zeros((len(self._rows), steps.count), dtype=bool)
        reach = len(HALF_SAMPLE_TAPS) // 2 * (shifts - 1)
        settle = round(band.settle_s * band.sampling_rate_hz) + reach
        for column, runs in enumerate(self._runs):
            for start, stop in runs:
                alive[column, -(-(start + settle) // steps.samples) : max(stop - reach, 0) // steps.samples] = True
            traces = phased[column :: len(self._rows), :, self._margin : -self._margin]
            for start, stop in true_runs(~alive[column]):
                traces[..., start:stop] = 0
            self._undo_tapers(column, traces)
        return FilteredBand(phased=phased, alive=alive, shifts_per_sample=shifts, margin=self._margin, steps=steps)

    def _shifts_per_sample(self, high_hz: float) -> int:
        return 2 if high_hz > HALF_SAMPLE_ABOVE * self._block.sampling_rate_hz else 1

    def _undo_tapers(self, column: int, traces: NDArray) -> None:
        for taper in self._block.rows[self._rows[column]].tapers:
            times_s = self.steps.start_s + np.arange(self.steps.count) * self.steps.length_s
            start, stop = np.searchsorted(times_s, [taper.start_s, taper.end_s])
            traces[..., start:stop] /= taper.gain(times_s[start:stop]).astype(np.float32)


@kernel
def transpose_and_shift(traces: NDArray, taps: NDArray, by_time: NDArray) -> None:
    """Put each trace in a column. If there are twice as many columns, the rest get them half a sample later."""
    count, length = traces.shape
    for start in range(0, length, 128):
        for row in range(count):
            for i in range(start, min(start + 128, length)):
                by_time[i, row] = traces[row, i]
    if by_time.shape[1] == count:
        return
    total = np.empty(count, np.float32)
    for i in range(length):
        for row in range(count):
            total[row] = 0
        for k in range(max(0, len(taps) // 2 - 1 - i), min(len(taps), length - 1 + len(taps) // 2 - i)):
            source, tap = by_time[i + k + 1 - len(taps) // 2], taps[k]
            for row in range(count):
                total[row] += tap * source[row]
        for row in range(count):
            by_time[i, count + row] = total[row]


@kernel
def filter_into_phases(by_time: NDArray, sections: NDArray, margin: int, phased: NDArray) -> None:
    """Run second-order sections down the first columns of `by_time`, all columns at once, in float64."""
    columns, samples = phased.shape[:2]
    steps = len(by_time) // samples
    first, second = np.zeros((len(sections), columns)), np.zeros((len(sections), columns))
    chunk = np.empty((_FILTER_STEPS * samples, columns))
    for start in range(0, steps, _FILTER_STEPS):
        count = min(_FILTER_STEPS, steps - start)
        for i in range(count * samples):
            # The tiny term keeps a filter that rings down in a gap away from subnormal numbers, which are slow.
            source, values = by_time[start * samples + i], chunk[i]
            for column in range(columns):
                values[column] = source[column] + 1e-100 * (i == 0)
        for section in range(len(sections)):
            b0, b1, b2 = sections[section, 0], sections[section, 1], sections[section, 2]
            a1, a2 = sections[section, 4], sections[section, 5]
            one, two = first[section], second[section]
            for i in range(count * samples):
                values = chunk[i]
                for column in range(columns):
                    x = values[column]
                    y = b0 * x + one[column]
                    one[column] = b1 * x - a1 * y + two[column]
                    two[column] = b2 * x - a2 * y
                    values[column] = y
        for column in range(columns):
            for phase in range(samples):
                target = phased[column, phase, margin + start :]
                for step in range(count):
                    target[step] = chunk[step * samples + phase, column]


@kernel
def sum_and_rectify(values: NDArray, starts: NDArray, weights: NDArray, levels: NDArray) -> None:
    """levels[beam, i] += sum over p of |sum over k of weights[beam, k] * values[starts[beam, p, k] + i]|."""
    beams, phases, traces = starts.shape
    total = np.empty(_CHUNK_STEPS, np.float32)
    for first in range(0, levels.shape[1], _CHUNK_STEPS):
        count = min(_CHUNK_STEPS, levels.shape[1] - first)
        for beam in range(beams):
            level, weight = levels[beam, first:], weights[beam]
            for phase in range(phases):
                at = starts[beam, phase]
                for i in range(count):
                    total[i] = 0
                for k in range(0, traces - 3, 4):
                    a, b = values[at[k] + first :], values[at[k + 1] + first :]
                    c, d = values[at[k + 2] + first :], values[at[k + 3] + first :]
                    wa, wb, wc, wd = weight[k], weight[k + 1], weight[k + 2], weight[k + 3]
                    for i in range(count):
                        total[i] += wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i]
                for k in range(traces - traces % 4, traces):
                    a, wa = values[at[k] + first :], weight[k]
                    for i in range(count):
                        total[i] += wa * a[i]
                for i in range(count):
                    level[i] += abs(total[i])
