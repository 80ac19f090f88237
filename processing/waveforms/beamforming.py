"""Hundreds of beams over a whole block, as their summed size in steps of about 0.2 s.

Each band is filtered once. Where a band is high for the sampling rate, each trace gets a copy that is half
a sample later, which halves the rounding of the delays. Where it is low, the delays stay as fine as the samples,
but a beam's size is taken at fewer of them.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.beam_kernels import BUNDLE, RUN, SEGMENTS, copy_transposed, sum_and_rectify
from processing.waveforms.block import Block, take_differences
from processing.waveforms.filters import BandFilter
from processing.waveforms.fixed_point import MOST_TERMS, PAIR, STEP_SAMPLES, TILE, sum_tiles
from processing.waveforms.folded_filters import cell_means, pass_band, shift_half_sample
from processing.waveforms.lanes import aligned_empty
from processing.waveforms.useful import true_runs

STEP_S = 0.2
HALF_SAMPLE_ABOVE = 0.2  # Of the sampling rate. Rounded delays then never cost more than 0.6 dB at band centre.

_SAMPLES_PER_PERIOD, _FEWEST_IN_STEP = 2.5, 4  # At the top of the band. That is what 16 Hz has in data at 40 Hz.
_FLOAT32_ABOVE = 0.01  # Of the sampling rate. A lower band has poles too near 1 for it.
_MANY_BEAMS = 64  # Fewer do not repay turning their traces into integers.
_SETTLINGS = 3.4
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

    def end_s(self, step: NDArray) -> NDArray:
        return self.start_s + (step + 1) * self.length_s


@dataclass(frozen=True, kw_only=True)
class Fold:
    """Segment j holds the `length` samples from j * `length` on, after `lead` earlier ones. It is `height` long."""

    lead: int
    length: int
    height: int

    @classmethod
    def of(cls, steps: Steps, lead: int, tail: int) -> "Fold":
        group = RUN * steps.samples
        length = group * math.ceil(steps.count * steps.samples / SEGMENTS / group)
        # A height that is a multiple of a high power of two would crowd a few sets of the cache.
        return cls(lead=lead, length=length, height=(lead + length + tail) // 2 * 2 + 3)

    def pieces(self, start: int, stop: int) -> Iterator[tuple[tuple[slice, int], slice]]:
        """Each place in a folded trace that holds some of these samples, with those samples counted from `start`."""
        for segment in range(max((start + self.lead - self.height) // max(self.length, 1), 0), SEGMENTS):
            if (first := segment * self.length - self.lead) >= stop:
                return
            if (low := max(start, first)) < (high := min(stop, first + self.height)):
                yield (slice(low - first, high - first), segment), slice(low - start, high - start)


@dataclass(frozen=True, kw_only=True, eq=False)
class FilteredBand:
    """Some rows in one band, folded, and then their shifted copies if any. They are 0 in steps that are not `alive`.

    `step_sizes` are the rows' own summed sizes. A beam's size is taken at samples that lie `stride` apart.
    """

    traces: NDArray
    alive: NDArray
    step_sizes: NDArray
    steps: Steps
    fold: Fold
    reach: int
    stride: int

    def coherent_levels(self, columns: NDArray, delays_s: NDArray, weights: NDArray) -> NDArray:
        """As [bundle, step, lane]: the size of the traces' weighted sum. Each beam has a row of delays and weights."""
        copies = len(self.traces) // len(self.alive)
        shifts, halves = np.divmod(self._rounded(delays_s * copies), copies)
        return self._sum(columns + halves * len(self.alive), shifts, weights)

    def incoherent_levels(self, columns: NDArray, delays_s: NDArray) -> NDArray:
        """The same for the sum of the traces' sizes."""
        return self._sum(columns, self._rounded(delays_s), np.ones(delays_s.shape), coherent=False)

    def live_counts(self, columns: NDArray) -> NDArray:
        """How many of these rows are alive at each step."""
        alive = self.alive[columns].view(np.uint8)
        return alive.sum(axis=0, dtype=np.min_scalar_type(len(columns))).astype(np.int32)  # Narrow sums are quicker.

    def sizes(self, cell_steps: int, first_step: int) -> NDArray:
        """As [row, cell]: each row's mean level in cells of some steps. NaN where it is not alive."""
        sizes = np.empty((len(self.alive), (self.steps.count - first_step) // cell_steps), np.float32)
        cell_means(self.step_sizes, self.alive, first_step, cell_steps, sizes)
        return sizes

    def leave_out(self, column: int, start: int, stop: int) -> None:
        """From one step up to another."""
        self.scale(column, start, stop, 0.0)
        self.alive[column, start:stop] = False

    def scale(self, column: int, start: int, stop: int, factor: float) -> None:
        """Multiply a row in place, from one step up to another."""
        self.step_sizes[column, start:stop] *= factor
        for (samples, segment), _ in self.fold.pieces(start * self.steps.samples, stop * self.steps.samples):
            self.traces[column :: len(self.alive), samples, segment] *= np.float32(factor)

    def _rounded(self, delays_s: NDArray) -> NDArray:
        return np.round(delays_s * (self.steps.samples / self.steps.length_s)).astype(np.int64)

    def _sum(self, which: NDArray, shifts: NDArray, weights: NDArray, *, coherent: bool = True) -> NDArray:
        if np.abs(shifts).max() > self.reach:  # The kernel checks no bounds.
            raise ValueError("A delay is longer than the filter bank was made for.")
        fold, step = self.fold, self.steps.samples
        levels = aligned_empty(math.ceil(len(shifts) / BUNDLE), SEGMENTS * fold.length // step, BUNDLE)
        used, weights = step // self.stride, np.ascontiguousarray(weights, np.float32)
        plain = coherent and used in STEP_SAMPLES and (weights == 1).all()
        if plain and len(shifts) >= _MANY_BEAMS and shifts.shape[1] <= MOST_TERMS:
            self._sum_in_fixed_point(which, shifts, levels)
        else:
            places = np.ascontiguousarray((which * fold.height + fold.lead + shifts) * SEGMENTS, dtype=np.uint32)
            scratch = _aligned_zeros(RUN // math.gcd(RUN, used), BUNDLE, SEGMENTS)
            sum_and_rectify(self.traces, places, weights, coherent, used, self.stride, scratch, levels)
        return levels[:, : self.steps.count]

    def _sum_in_fixed_point(self, which: NDArray, shifts: NDArray, levels: NDArray) -> None:
        """Tiles are aligned to UTC, so that the rounding does not depend on where a block was cut."""
        steps, reach, rows = self.steps, int(np.abs(shifts).max()), np.flatnonzero(np.bincount(which.ravel()))
        tiles = aligned_empty(len(rows), TILE * steps.samples + 2 * reach, PAIR, dtype=np.int16)
        starts = (rows * self.fold.height + self.fold.lead - reach) * SEGMENTS
        places = ((rows.searchsorted(which) * tiles.shape[1] + reach + shifts) * PAIR).astype(np.uint32, order="C")
        phase, scratch = round(steps.start_s / steps.length_s) % TILE, _aligned_zeros(2, 2, BUNDLE, SEGMENTS)
        sum_tiles(self.traces, starts, places, steps.samples // self.stride, self.stride, phase, tiles, scratch, levels)


def unbundled(levels: NDArray, beams: int) -> NDArray:
    """From [bundle, step, lane] to [step, beam]."""
    return np.concatenate(list(levels), axis=1)[:, :beams]


class FilterBank:
    """Filters the same rows of a block in one of the `bands` after another, for delays up to `reach_s`."""

    def __init__(self, block: Block, rows: NDArray, bands: Sequence[BandFilter], reach_s: float) -> None:
        self.steps = steps = Steps.of(block)
        self._block, self._rows, self._reach = block, rows, math.ceil(reach_s * block.sampling_rate_hz) + 1
        taps, copies = len(HALF_SAMPLE_TAPS), max(self._copies(band.high_hz) for band in bands)
        tail = self._reach + 2 * TILE * steps.samples + taps
        self._fold = fold = Fold.of(steps, max(map(self._warm_up, bands)), tail)
        self._differences = aligned_empty(len(rows), fold.height, SEGMENTS)
        count = steps.count * steps.samples
        self._columns_by_runs: dict[bytes, list[int]] = {}  # Most rows have the same gaps.
        self._run_ups: list[NDArray] = []
        padded = np.zeros((SEGMENTS - 1) * fold.length + fold.height, dtype=np.float32)
        values, valid = padded[None, fold.lead : fold.lead + count], np.zeros((1, count), bool)
        for column, (row, folded) in enumerate(zip(np.asarray(rows, np.int64), self._differences, strict=True)):
            take_differences(block.samples, block.valid, row[None], steps.first_sample, values, valid)
            copy_transposed(padded, 0, fold.length, folded.ravel(), 0, SEGMENTS, SEGMENTS, fold.height)
            runs = 1 + true_runs(valid[0, 1:])  # Without the first, which has no difference, most rows are whole.
            self._columns_by_runs.setdefault(runs.tobytes(), []).append(column)
            if block.run_up is not None:
                self._run_ups.append(true_runs(block.run_up[row, steps.first_sample :]))
        self._filtered = aligned_empty(copies * len(rows), fold.height, SEGMENTS)
        self._filtered[:, : fold.lead] = self._filtered[:, -taps:] = 0
        self._step_sizes = np.empty((len(rows), SEGMENTS * fold.length // steps.samples), np.float32)

    def filter(self, band: BandFilter) -> FilteredBand:
        """The result is good until the next call, which reuses its memory."""
        copies, count, steps, fold = self._copies(band.high_hz), len(self._rows), self.steps, self._fold
        filtered = self._filtered[: copies * count]
        precision = np.float32 if band.low_hz >= _FLOAT32_ABOVE * band.sampling_rate_hz else float
        sections, begin = band.balanced_sections.astype(precision), fold.lead - self._warm_up(band)
        pass_band(self._differences, sections, begin, filtered, fold.lead, steps.samples, self._step_sizes)
        if copies == 2:
            shift_half_sample(filtered[:count], HALF_SAMPLE_TAPS.astype(np.float32), begin, filtered[count:])
        alive = np.zeros((count, steps.count), dtype=bool)
        reach = len(HALF_SAMPLE_TAPS) // 2 * (copies - 1)
        settle = round(band.settle_s * band.sampling_rate_hz) + reach
        for runs, columns in self._columns_by_runs.items():
            numbers, dead_from = np.add.outer(count * np.arange(copies), columns).ravel(), -reach
            for start, stop in np.frombuffer(runs, np.intp).reshape(-1, 2).tolist():
                first, last = -(-(start + settle) // steps.samples), (stop - reach) // steps.samples
                if first < last:
                    alive[columns, first:last] = True
                    self._silence(numbers, dead_from, first * steps.samples)
                    dead_from = last * steps.samples
            self._silence(numbers, dead_from, SEGMENTS * fold.height)
        for column in range(count):
            self._undo_tapers(column, filtered[column::count])
        result = FilteredBand(
            traces=filtered,
            alive=alive,
            step_sizes=self._step_sizes,
            steps=steps,
            fold=fold,
            reach=self._reach,
            stride=self._stride(band.high_hz),
        )
        for column, run_ups in enumerate(self._run_ups):
            for start, stop in run_ups.tolist():
                result.leave_out(column, start // steps.samples, -(-stop // steps.samples))
        return result

    def _copies(self, high_hz: float) -> int:
        return 2 if high_hz > HALF_SAMPLE_ABOVE * self._block.sampling_rate_hz else 1

    def _stride(self, high_hz: float) -> int:
        samples = self.steps.samples
        fewest = max(_FEWEST_IN_STEP, _SAMPLES_PER_PERIOD * high_hz * self.steps.length_s - 1e-6)
        return max((one for one in range(1, samples) if samples % one == 0 and samples / one >= fewest), default=1)

    def _warm_up(self, band: BandFilter) -> int:
        """A segment's filter starts so early that a billionth of what came before is left."""
        read = self._reach + TILE * self.steps.samples + len(HALF_SAMPLE_TAPS)
        return read + math.ceil(_SETTLINGS * band.settle_s * band.sampling_rate_hz)

    def _silence(self, numbers: NDArray, start: int, stop: int) -> None:
        for (samples, segment), _ in self._fold.pieces(start, stop):
            self._filtered[numbers, samples, segment] = 0

    def _undo_tapers(self, column: int, traces: NDArray) -> None:
        steps = self.steps
        for taper in self._block.rows[self._rows[column]].tapers:
            times_s = steps.start_s + np.arange(steps.count) * steps.length_s
            start, stop = np.searchsorted(times_s, [taper.start_s, taper.end_s]).tolist()
            gains = taper.gain(times_s[start:stop]).astype(np.float32)
            self._step_sizes[column, start:stop] /= gains
            gains = np.repeat(gains, steps.samples)
            for (samples, segment), part in self._fold.pieces(start * steps.samples, stop * steps.samples):
                traces[:, samples, segment] /= gains[part]


def _aligned_zeros(*shape: int) -> NDArray:
    zeros = aligned_empty(*shape)
    zeros.fill(0)
    return zeros
