"""Hundreds of beams over a whole block, as their summed size in steps of about 0.2 s.

Each band is filtered once. Where a band is high for the sampling rate, each trace is filtered a second time half
a sample later, which halves the rounding of the delays.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.beam_kernels import run_sections, shift_half_sample, sum_and_rectify
from processing.waveforms.block import Block
from processing.waveforms.filters import BandFilter
from processing.waveforms.useful import true_runs

STEP_S = 0.2
HALF_SAMPLE_ABOVE = 0.2  # Of the sampling rate. Rounded delays then never cost more than 0.6 dB at band centre.

_LAGS = np.arange(-7, 9) - 0.5
HALF_SAMPLE_TAPS = np.sinc(_LAGS) * np.kaiser(len(_LAGS), 3.0)
HALF_SAMPLE_TAPS /= HALF_SAMPLE_TAPS.sum()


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
    """Some rows in one band, and then their shifted copies if any. They are 0 in steps that are not `alive`."""

    traces: NDArray
    alive: NDArray
    steps: Steps

    def coherent_levels(self, columns: NDArray, delays_s: NDArray, weights: NDArray) -> NDArray:
        """As [step, beam]: the size of the weighted sum of these traces. Each beam has a row of delays and weights."""
        copies = len(self.traces) // len(self.alive)
        shifts, halves = np.divmod(self._rounded(delays_s * copies), copies)
        return self._sum(self.traces, columns + halves * len(self.alive), shifts, weights)

    def incoherent_levels(self, columns: NDArray, delays_s: NDArray) -> NDArray:
        """The same for the sum of the traces' sizes."""
        which = np.tile(np.arange(len(columns)), (len(delays_s), 1))
        return self._sum(np.abs(self.traces[columns]), which, self._rounded(delays_s), np.ones(delays_s.shape))

    def _rounded(self, delays_s: NDArray) -> NDArray:
        return np.round(delays_s * (self.steps.samples / self.steps.length_s)).astype(np.int64)

    def _sum(self, traces: NDArray, which: NDArray, shifts: NDArray, weights: NDArray) -> NDArray:
        levels = np.empty((self.steps.count, len(which)), dtype=np.float32)
        which, shifts, weights = (np.ascontiguousarray(part) for part in (which, shifts, weights.astype(np.float32)))
        sum_and_rectify(traces, which, shifts, weights, self.steps.samples, levels)
        return levels


class FilterBank:
    """Filters the same rows of a block in one band after another."""

    def __init__(self, block: Block, rows: NDArray, highest_hz: float) -> None:
        self.steps = steps = Steps.of(block)
        self._block, self._rows = block, rows
        span = steps.first_sample, steps.first_sample + steps.count * steps.samples
        self._differences, valid = block.differences(rows, *span)
        self._runs = [true_runs(mask) for mask in valid]
        if self._copies(highest_hz) == 2:
            both = np.empty((2 * len(rows), valid.shape[1]), dtype=np.float32)
            both[: len(rows)] = self._differences
            shift_half_sample(self._differences, HALF_SAMPLE_TAPS.astype(np.float32), both[len(rows) :])
            self._differences = both
        self._filtered = np.empty_like(self._differences)

    def filter(self, band: BandFilter) -> FilteredBand:
        """The result is good until the next call, which reuses its memory."""
        copies, count, steps = self._copies(band.high_hz), len(self._rows), self.steps
        filtered = self._filtered[: copies * count]
        run_sections(self._differences[: copies * count], band.sections, filtered)
        alive = np.zeros((count, steps.count), dtype=bool)
        reach = len(HALF_SAMPLE_TAPS) // 2 * (copies - 1)
        settle = round(band.settle_s * band.sampling_rate_hz) + reach
        for column, runs in enumerate(self._runs):
            for start, stop in runs:
                alive[column, -(-(start + settle) // steps.samples) : max(stop - reach, 0) // steps.samples] = True
            by_step = filtered.reshape(copies, count, steps.count, steps.samples)[:, column]
            for start, stop in true_runs(~alive[column]):
                by_step[:, start:stop] = 0
            self._undo_tapers(column, by_step)
        return FilteredBand(traces=filtered, alive=alive, steps=steps)

    def _copies(self, high_hz: float) -> int:
        return 2 if high_hz > HALF_SAMPLE_ABOVE * self._block.sampling_rate_hz else 1

    def _undo_tapers(self, column: int, by_step: NDArray) -> None:
        for taper in self._block.rows[self._rows[column]].tapers:
            times_s = self.steps.start_s + np.arange(self.steps.count) * self.steps.length_s
            start, stop = np.searchsorted(times_s, [taper.start_s, taper.end_s])
            by_step[:, start:stop] /= taper.gain(times_s[start:stop, None]).astype(np.float32)
