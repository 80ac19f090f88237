"""Putting one channel's traces on the common time grid."""

import bisect
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel
from processing.waveforms.block import Fault
from processing.waveforms.bridging import Extender
from processing.waveforms.quality import QualityLimits, find_clipping, find_spikes, is_flawless
from processing.waveforms.screens import as_screened
from processing.waveforms.seams import find_seams, judge_seams
from processing.waveforms.shifting import kaiser_window
from processing.waveforms.tapers import Taper, find_taper
from processing.waveforms.trace import Trace
from processing.waveforms.useful import shrink, true_runs, useful_samples

_HALF_TAPS = 16
_PHASES = 256
_ON_GRID_SAMPLES = 0.005
_TEAR_RAMP_SAMPLES = 200


@dataclass(frozen=True, kw_only=True)
class Grid:
    """`length` samples, at (`first_index` + i) / `rate_hz` POSIX seconds."""

    first_index: int
    length: int
    rate_hz: float

    @property
    def start_s(self) -> float:
        return self.first_index / self.rate_hz

    @property
    def end_s(self) -> float:
        return (self.first_index + self.length) / self.rate_hz


@dataclass(kw_only=True, eq=False)
class Series:
    """One channel on a grid. `recorded` is true wherever it has useful samples, even if they are masked."""

    values: NDArray
    valid: NDArray
    clipped: NDArray
    recorded: NDArray
    tapers: list[Taper]
    faults: list[Fault] = field(default_factory=list)

    @classmethod
    def empty(cls, length: int) -> "Series":
        valid, clipped, recorded = np.zeros(length, bool), np.zeros(length, bool), np.zeros(length, bool)
        return cls(values=np.zeros(length, np.float32), valid=valid, clipped=clipped, recorded=recorded, tapers=[])

    def fill_from(self, other: "Series") -> bool:
        """Fill the holes from another sensor or epoch, with an invalid sample at each seam. False if none was."""
        holes = shrink(~self.recorded, 1, 1) & other.valid
        np.copyto(self.values, other.values, where=holes)
        self.valid |= holes
        self.clipped |= other.clipped & holes
        self.recorded |= other.recorded
        self.tapers += other.tapers
        return bool(holes.any())


def nominal_rate_hz(rate_hz: float) -> float:
    """40 for 39.99998."""
    return float(round(rate_hz)) if abs(rate_hz - round(rate_hz)) < 1e-3 * rate_hz else float(f"{rate_hz:.5g}")


def cut(trace: Trace, start_s: float, end_s: float) -> Trace | None:
    """The samples from `start_s` up to, but not including, `end_s`."""
    rate_hz, length = trace.sampling_rate_hz, len(trace.samples)
    if start_s <= trace.start_s and end_s >= trace.start_s + length / rate_hz:
        return trace if length else None
    first, stop = (math.ceil(min(max((t - trace.start_s) * rate_hz - 1e-3, 0), length)) for t in (start_s, end_s))
    if stop <= first:
        return None
    return Trace(**{**vars(trace), "start_s": trace.start_s + first / rate_hz, "samples": trace.samples[first:stop]})


def put_on_grid(
    traces: Sequence[Trace], grid: Grid, limits: QualityLimits, glitches_s: Sequence[tuple[float, float]] = ()
) -> Series:
    """Mask each fault at the recorded rate, and then interpolate what lies between the faults.

    `glitches_s` are spans that are known to hold a spike.
    """
    if len(traces) == 1 and not glitches_s and (copied := _copied(traces[0], grid, limits)):
        return copied
    series, extender, ended_s = Series.empty(grid.length), Extender(), math.inf
    earlier, glitches = None, np.array(glitches_s)
    for chain in _chains(traces):
        rate_hz = chain[0].sampling_rate_hz
        raw = np.concatenate([trace.samples for trace in chain]) if chain[1:] else chain[0].samples
        clock, seams = _Clock(chain, grid), find_seams(chain)
        useful, name = useful_samples(raw, rate_hz), f"{chain[0].site} ({chain[0].channel})"
        if chain[0].start_s - ended_s > 0.5 / rate_hz:
            series.faults.append(Fault("gap", name, ended_s, chain[0].start_s))
        ended_s = chain[-1].end_s
        series.faults += [Fault("flat", name, *map(clock.time_s, run)) for run in true_runs(~useful)]
        for start, stop in true_runs(useful).tolist():
            samples = as_screened(raw[start:stop])
            series.recorded[clock.span(start, stop - 1)] = True
            for first, last in true_runs(find_clipping(samples, rate_hz)):
                series.clipped[clock.span(start + first, start + last - 1)] = True
            faults, (torn, kinks) = find_spikes(samples, limits), judge_seams(samples, seams - start, limits)
            series.faults += [Fault("kink", name, *map(clock.time_s, start + one)) for one in kinks]
            for first, last in torn:
                faults[first:last] = True
            if len(glitches_s):
                spans = (clock.numbers_at(glitches) - start).clip(0, len(samples))
                for first, last in spans[spans[:, 0] < spans[:, 1]]:
                    faults[first:last] = True
            spikes, faint = true_runs(faults), 0
            if taper := find_taper(samples, clock.time_s(start), rate_hz, earlier):
                series.tapers.append(taper)
                faults[: (faint := round(taper.ages_s[0] * rate_hz))] = True
            series.faults += [
                Fault("spike", name, *map(clock.time_s, start + one)) for one in spikes if one[0] >= faint
            ]
            earlier = samples if len(samples) > _HALF_TAPS else earlier
            for first, last in true_runs(~faults).tolist():
                _place(samples[first:last], start + first, clock, extender, series)
    return series


def _copied(trace: Trace, grid: Grid, limits: QualityLimits) -> Series | None:
    """The usual case, done quickly: a trace without a fault, which has a sample at each point of the grid."""
    place, rate_hz = (grid.start_s - trace.start_s) * grid.rate_hz, trace.sampling_rate_hz
    first, samples = round(place), as_screened(trace.samples)
    if (
        rate_hz != grid.rate_hz
        or abs(place - first) >= _ON_GRID_SAMPLES
        or not 0 <= first <= len(samples) - grid.length
    ):
        return None
    if not is_flawless(samples, rate_hz, limits) or find_taper(samples, trace.start_s, rate_hz):
        return None
    copy_centred(samples, first, values := np.empty(grid.length, np.float32))
    valid = np.ones(grid.length, bool)
    return Series(values=values, valid=valid, clipped=np.zeros(grid.length, bool), recorded=valid.copy(), tapers=[])


def _chains(traces: Sequence[Trace]) -> Iterator[list[Trace]]:
    """Groups of traces that follow each other to within a sample. Of two that overlap, the earlier is kept."""
    chain: list[Trace] = []
    for whole in sorted(traces, key=lambda trace: (trace.start_s, -trace.end_s)):
        interval_s = 1 / whole.sampling_rate_hz
        trace = cut(whole, chain[-1].end_s - 0.9 * interval_s, math.inf) if chain else whole
        if trace is None:
            continue
        if chain and (
            trace.start_s - chain[-1].end_s > 0.9 * interval_s
            or nominal_rate_hz(trace.sampling_rate_hz) != nominal_rate_hz(chain[-1].sampling_rate_hz)
        ):
            yield chain
            chain = []
        chain.append(trace)
    if chain:
        yield chain


class _Clock:
    """Where the samples of a chain fall on the grid. A small tear is spread over the samples before it."""

    def __init__(self, chain: list[Trace], grid: Grid) -> None:
        numbers, places, count = [], [], 0
        for trace in chain:
            length, step = len(trace.samples), grid.rate_hz / trace.sampling_rate_hz
            last = length if trace is chain[-1] else length - _TEAR_RAMP_SAMPLES
            for number in (0, last) if last > 0 else (0,):
                numbers.append(count + number)
                places.append((trace.start_s - grid.start_s) * grid.rate_hz + number * step)
            count += length
        self.numbers, self.places, self.length = np.array(numbers), np.array(places), grid.length
        self.grid, self._knots = grid, list[tuple[float, float]](zip(numbers, places, strict=True))
        self.stretch = max(1.0, nominal_rate_hz(chain[0].sampling_rate_hz) / grid.rate_hz)
        shifts = [place - number for place, number in zip(places, numbers, strict=True)]
        self.on_grid = all(abs(shift - round(shifts[0])) < _ON_GRID_SAMPLES for shift in shifts)

    def place(self, number: float) -> float:
        """As `np.interp`, which takes ten times as long for one value."""
        knots = self._knots
        after = bisect.bisect(knots, (number, math.inf))
        if not 0 < after < len(knots):
            return knots[max(after - 1, 0)][1]
        (low, start), (high, end) = knots[after - 1], knots[after]
        return float((end - start) / (high - low) * (number - low) + start)

    def time_s(self, number: float) -> float:
        return self.grid.start_s + self.place(number) / self.grid.rate_hz

    def numbers_at(self, times_s: NDArray) -> NDArray:
        places = (times_s - self.grid.start_s) * self.grid.rate_hz
        return np.rint(np.interp(places, self.places, self.numbers)).astype(np.int64)

    def span(self, first: int, last: int) -> slice:
        """The grid samples between two recorded ones."""
        start = max(math.ceil(self.place(first) - _ON_GRID_SAMPLES), 0)
        return slice(start, max(start, min(math.floor(self.place(last) + _ON_GRID_SAMPLES) + 1, self.length)))


def _place(samples: NDArray, number: int, clock: _Clock, extender: Extender, series: Series) -> None:
    """Write a faultless run whose first sample is the chain's sample `number`."""
    table = _sinc_table(clock.stretch)
    reach = 0 if clock.on_grid else table.shape[1] // 2 + 1
    centred = samples - samples.sum(dtype=float) / len(samples)  # A large offset would use up the digits of a float32.
    last = number + len(samples) - 1
    # The interpolator reaches past both ends. Where that would cost samples of the grid, it is given a prediction.
    before, after = reach * (clock.place(number + reach) > 0), reach * (clock.place(last - reach) < clock.length)
    if (before or after) and (longer := extender.extended(centred, before, after)) is not None:
        centred, number, last = longer, number - before, last + after
    span = clock.span(number + reach, last - reach)
    if len(centred) <= 2 * reach or span.stop <= span.start:
        return
    if clock.on_grid:
        first = span.start - round(clock.place(number))
        series.values[span] = centred[first : first + span.stop - span.start]
    else:
        positions = np.interp(np.arange(span.start, span.stop), clock.places, clock.numbers) - number
        interpolate(centred, positions, table, series.values[span])
    series.valid[span] = True
    if span.start:
        series.valid[span.start - 1] = False


@lru_cache(maxsize=16)
def _sinc_table(stretch: float) -> NDArray:
    """Low-pass taps for each fraction of a sample. Stretching them makes the anti-alias filter of a slower grid."""
    half = math.ceil(_HALF_TAPS * stretch)
    lags = np.arange(1 - half, half + 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
    taps = np.sinc(lags / stretch) * kaiser_window(lags / half, 7.5)
    return taps / taps.sum(axis=1, keepdims=True)


@kernel
def interpolate(samples: NDArray, positions: NDArray, table: NDArray, out: NDArray) -> None:
    """Band-limited values at fractional `positions`, which must lie half the taps inside `samples`."""
    taps = table.shape[1]
    for i in range(len(positions)):
        whole = int(positions[i])
        phase = (positions[i] - whole) * (len(table) - 1)
        row = int(phase)
        lower, upper, nearby = table[row], table[row + 1], samples[whole + 1 - taps // 2 :]
        share, total = phase - row, 0.0
        for k in range(taps):
            total += nearby[k] * (lower[k] + share * (upper[k] - lower[k]))
        out[i] = total


@kernel
def copy_centred(samples: NDArray, first: int, out: NDArray) -> None:
    """The samples from `first` on, less the mean of all."""
    total, source = 0.0, samples[first:]
    for i in range(len(samples)):
        total += samples[i]
    mean = total / len(samples)
    for i in range(len(out)):
        out[i] = source[i] - mean
