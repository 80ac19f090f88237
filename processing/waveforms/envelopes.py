"""The least and the greatest sample in each column of a plot, so that no spike is lost however long the span is."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.useful import true_runs

# A clock that slips leaves less than a sample uncovered. No sample is missing there.
_BRIDGED_SAMPLES = 0.75


class Label(NamedTuple):
    """One line of a plot. A beam has no element."""

    element: str
    channel: str
    unit: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Strip:
    """An unbroken run of one line's samples."""

    label: Label
    start_s: float
    sampling_rate_hz: float
    samples: NDArray


def strips_of(label: Label, start_s: float, rate_hz: float, samples: NDArray, valid: NDArray) -> Iterator[Strip]:
    for first, stop in true_runs(valid).tolist():
        yield Strip(
            label=label, start_s=start_s + first / rate_hz, sampling_rate_hz=rate_hz, samples=samples[first:stop]
        )


class Envelope:
    """Each line has three rows over the columns: minimum, maximum, and the seconds that samples cover.

    Column i holds the samples from `start_s` + i * `step_s` up to the next. Without any, its extremes are NaN.
    """

    def __init__(self, start_s: float, step_s: float, columns: int) -> None:
        self.start_s, self.step_s, self.columns = start_s, step_s, columns
        self.lines: dict[Label, NDArray] = {}
        self.rates_hz: dict[Label, float] = {}

    def add(self, strip: Strip) -> None:
        samples, rate_hz, offset_s = strip.samples, strip.sampling_rate_hz, strip.start_s - self.start_s
        if rate_hz * self.step_s < 1:  # A slow channel holds its value, so that no column between samples is empty.
            repeats = math.ceil(1 / (rate_hz * self.step_s))
            samples, rate_hz = np.repeat(samples, repeats), rate_hz * repeats
        length_s = len(samples) / rate_hz
        first = max(math.floor(offset_s / self.step_s), 0)
        stop = min(math.ceil((offset_s + length_s) / self.step_s), self.columns)
        if stop <= first:
            return
        edges_s = np.clip(np.arange(first, stop + 1) * self.step_s - offset_s, 0, length_s)
        edges = np.ceil(edges_s * rate_hz - 1e-3).astype(np.int64)
        line = self._line(strip.label, strip.sampling_rate_hz)[:, first:stop]
        line[2] += np.diff(edges_s)
        if len(filled := np.flatnonzero(np.diff(edges))):
            inside, starts = samples[: edges[-1]], edges[filled]
            line[0, filled] = np.fmin(line[0, filled], np.minimum.reduceat(inside, starts))
            line[1, filled] = np.fmax(line[1, filled], np.maximum.reduceat(inside, starts))

    def absorb(self, finer: "Envelope", start_s: float = -math.inf, end_s: float = math.inf) -> None:
        """Take in those columns of another envelope whose middles lie in the span."""
        middles_s = finer.start_s + (np.arange(finer.columns) + 0.5) * finer.step_s
        targets = np.floor((middles_s - self.start_s) / self.step_s).astype(np.int64)
        taken = np.flatnonzero((targets >= 0) & (targets < self.columns) & (middles_s >= start_s) & (middles_s < end_s))
        if not len(taken):
            return
        columns, starts = np.unique(targets[taken], return_index=True)
        for label, whole in finer.lines.items():
            low, high, covered_s = whole[:, taken[0] : taken[-1] + 1]
            if covered_s.any():
                line = self._line(label, finer.rates_hz[label])
                line[0, columns] = np.fmin(line[0, columns], np.fmin.reduceat(low, starts))
                line[1, columns] = np.fmax(line[1, columns], np.fmax.reduceat(high, starts))
                line[2, columns] += np.add.reduceat(covered_s, starts, dtype=np.float64)

    def broken(self, label: Label) -> NDArray:
        """The columns with a gap in them that neither they nor their neighbours show by being empty."""
        low, _, covered_s = self.lines[label]
        empty = np.pad(np.isnan(low), 1, constant_values=True)
        lacking = (self.step_s - covered_s) * self.rates_hz[label] > _BRIDGED_SAMPLES
        return np.flatnonzero(lacking & ~(empty[:-2] | empty[1:-1] | empty[2:]))

    def _line(self, label: Label, rate_hz: float) -> NDArray:
        if label not in self.lines:
            self.lines[label] = np.repeat([[np.nan], [np.nan], [0.0]], self.columns, axis=1)
        self.rates_hz[label] = min(rate_hz, self.rates_hz.get(label, math.inf))
        return self.lines[label]
