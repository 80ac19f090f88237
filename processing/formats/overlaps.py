"""Cutting and joining traces, and the rule for overlaps.

Every stretch of samples has a rank, which follows from its own source alone. At each instant the highest rank wins.
A maximum does not depend on the order of its terms, so neither does the archive on the order of its inputs.
"""

import bisect
import math
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from processing.waveforms.trace import Trace
from processing.waveforms.useful import useful_samples

_TIME_RESOLUTION_S = 1e-6


class Rank(NamedTuple):
    """Compared field by field. `edition` counts how often the user has replaced these samples."""

    edition: int
    useful: bool
    described: int
    began_s: float
    checksum: int


@dataclass(frozen=True)
class Stretch:
    trace: Trace
    rank: Rank


def index_at(start_s: float, rate_hz: float, count: int, time_s: float) -> int:
    """How many of a run's samples come before a time."""
    return math.ceil(min(max((time_s - start_s - _TIME_RESOLUTION_S) * rate_hz, 0), count))


def samples_before(trace: Trace, time_s: float) -> int:
    return index_at(trace.start_s, trace.sampling_rate_hz, len(trace.samples), time_s)


def part(trace: Trace, first: int, stop: int) -> Trace:
    start_s = round(trace.start_s + first / trace.sampling_rate_hz, 6)
    return replace(trace, start_s=start_s, samples=trace.samples[first:stop])


def split_every(trace: Trace, period_s: int) -> Iterator[tuple[int, int, int]]:
    """The number of each UTC period in which the trace has samples, and the [first, stop) of those samples."""
    first = 0
    while first < len(trace.samples):
        period = math.floor((trace.start_s + first / trace.sampling_rate_hz + _TIME_RESOLUTION_S) / period_s)
        stop = max(samples_before(trace, (period + 1) * period_s), first + 1)
        yield period, first, stop
        first = stop


def ranked(trace: Trace, began_s: float) -> list[Stretch]:
    """The trace, cut where it turns from useful to useless or back."""
    useful = useful_samples(trace.samples, trace.sampling_rate_hz)
    edges = [0, *(np.flatnonzero(useful[1:] != useful[:-1]) + 1).tolist(), len(useful)]
    described = 2 * (trace.response is not None) + (trace.dip_deg is not None)
    header = trace.sampling_rate_hz, trace.azimuth_deg, trace.dip_deg, trace.response
    checksum = zlib.crc32(np.ascontiguousarray(trace.samples).data, zlib.crc32(repr(header).encode()))
    return [
        Stretch(part(trace, first, stop), Rank(0, bool(useful[first]), described, round(began_s, 6), checksum))
        for first, stop in pairwise(edges)
    ]


def resolve(stretches: Iterable[Stretch]) -> tuple[list[Stretch], list[tuple[float, float]]]:
    """What is left of one channel's stretches, in order of time, and the spans in which unequal samples met.

    A sample gives way if it lies within half an interval of the winner's samples. So two runs that merely drift
    towards each other lose nothing.
    """
    kept: list[Stretch] = []
    conflicts = []
    for stretch in sorted(stretches, key=lambda one: (one.rank, -one.trace.start_s), reverse=True):
        trace, done, pieces = stretch.trace, 0, []
        at = max(bisect.bisect_left(kept, trace.start_s, key=_start_s) - 1, 0)
        while at < len(kept) and kept[at].trace.start_s < trace.end_s:
            winner = kept[at]
            at += 1
            half_s = 0.5 / max(winner.trace.sampling_rate_hz, trace.sampling_rate_hz)
            last_s = winner.trace.end_s - 1 / winner.trace.sampling_rate_hz
            first = max(samples_before(trace, winner.trace.start_s - half_s), done)
            stop = samples_before(trace, last_s + half_s)
            if first < stop:
                pieces.append((done, first))
                done = stop
                lost = part(trace, first, stop)
                if winner.rank.edition == stretch.rank.edition and not _agree(winner.trace, lost):
                    conflicts.append((lost.start_s, lost.end_s))
        for first, stop in [*pieces, (done, len(trace.samples))]:
            if first < stop:
                whole = stop - first == len(trace.samples)
                bisect.insort(kept, stretch if whole else Stretch(part(trace, first, stop), stretch.rank), key=_start_s)
    return kept, sorted(conflicts)


def continuous_groups(traces: Sequence[Trace], tolerance_samples: float, any_type: bool) -> Iterator[slice]:
    """Which traces of one channel, in order of time, are one run: alike, and on the time grid of the first."""
    first, count = 0, 0
    for at, trace in enumerate(traces):
        head = traces[first]
        slip_s = abs(trace.start_s - head.start_s - count / head.sampling_rate_hz)
        if (
            slip_s > max(tolerance_samples / head.sampling_rate_hz, 2 * _TIME_RESOLUTION_S)
            or _header(trace) != _header(head)
            or not (any_type or trace.samples.dtype == head.samples.dtype)
        ):
            yield slice(first, at)
            first, count = at, 0
        count += len(trace.samples)
    if traces:
        yield slice(first, len(traces))


def joined(traces: Sequence[Trace]) -> Trace:
    """Integers and floats come together as 64-bit floats, which hold both exactly."""
    return replace(traces[0], samples=np.concatenate([one.samples for one in traces])) if traces[1:] else traces[0]


def _start_s(stretch: Stretch) -> float:
    return stretch.trace.start_s


def _header(trace: Trace) -> tuple:
    return trace.sampling_rate_hz, trace.azimuth_deg, trace.dip_deg, trace.response


def _agree(winner: Trace, lost: Trace) -> bool:
    if not math.isclose(winner.sampling_rate_hz, lost.sampling_rate_hz, rel_tol=1e-4):
        return False
    first = max(round((lost.start_s - winner.start_s) * winner.sampling_rate_hz), 0)
    samples = winner.samples[first : first + len(lost.samples)]
    return np.array_equal(samples, lost.samples[: len(samples)], equal_nan=samples.dtype.kind == "f")
