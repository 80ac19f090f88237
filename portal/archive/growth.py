"""The index of a day file that grows at its end. The work depends on what is added, not on what was there."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from portal.archive.index import united, without
from portal.archive.models import DayFile, Segment, UsefulInterval
from portal.archive.segments import (
    MINUTE_S,
    add_records,
    carry_checksums_on,
    last_minute,
    new_segment,
    read_segment,
    sample_index,
)
from processing.formats.miniseed import JOIN_TOLERANCE_SAMPLES
from processing.formats.overlaps import Rank, continuous_groups, joined
from processing.formats.recording import PlacedRecord
from processing.formats.sds import Codes
from processing.waveforms.trace import Trace
from processing.waveforms.useful import shortest_flat_run, true_runs, useful_samples


class Growth:
    """`segments` are the rows to save, and `spans_s` the times of the new samples."""

    def __init__(self, day_file: DayFile, codes: Codes, last: Segment | None) -> None:
        self.day_file, self._codes, self.last = day_file, codes, last
        self.segments: list[Segment] = []
        self.spans_s: list[tuple[float, float]] = []
        self._useful: list[tuple[float, float, float]] = []
        self._turned_flat_s: list[tuple[float, float]] = []

    def add(self, trace: Trace, records: Iterable[PlacedRecord], file: BinaryIO, rank: Rank | None = None) -> None:
        """Index records that are already in the file. If they continue the last segment, they become part of it."""
        segment, tail = self.last, self._tail_before(trace, file)
        if segment is None or tail is None:
            segment, count, known = new_segment(trace), 0, 0
            useful = useful_samples(trace.samples, trace.sampling_rate_hz)
        else:
            count, known, whole = segment.sample_count, len(tail.samples), joined([tail, trace])
            useful = useful_samples(whole.samples, trace.sampling_rate_hz)
            turned = useful_samples(tail.samples, trace.sampling_rate_hz) & ~useful[:known]
            self._turned_flat_s += _run_times_s(segment, count - known, turned)
            carry_checksums_on(segment, whole)
            segment.sample_count += len(trace.samples)
            segment.end_s = segment.start_s + segment.sample_count / segment.sampling_rate_hz
        add_records(segment, records, count)
        if rank:
            _add_ranks(segment, useful[known:], rank)
        self._useful += [(*span, trace.sampling_rate_hz) for span in _run_times_s(segment, count, useful[known:])]
        self.spans_s.append((trace.start_s, trace.end_s))
        if not self.segments or self.segments[-1] is not segment:
            self.segments.append(segment)
        self.last = segment

    def save(self) -> None:
        """Call this in a transaction, with the day file saved."""
        if not self.segments:
            return
        for segment in self.segments:
            segment.file = self.day_file
            if segment.pk:
                segment.save(update_fields=["end_s", "sample_count", "blocks", "minute_checksums", "ranks"])
        Segment.objects.bulk_create(segment for segment in self.segments if not segment.pk)
        slack_s = 1 / min(segment.sampling_rate_hz for segment in self.segments)
        near = UsefulInterval.objects.filter(file=self.day_file, end_s__gte=min(self.spans_s)[0] - slack_s)
        spans = [
            (*left, rate_hz)
            for start_s, end_s, rate_hz in united(
                [*near.values_list("start_s", "end_s", "sampling_rate_hz"), *self._useful]
            )
            for left in without(start_s, end_s, self._turned_flat_s)
        ]
        near.delete()
        UsefulInterval.objects.bulk_create(
            UsefulInterval(file=self.day_file, start_s=start_s, end_s=end_s, sampling_rate_hz=rate_hz)
            for start_s, end_s, rate_hz in spans
        )

    def _tail_before(self, trace: Trace, file: BinaryIO) -> Trace | None:
        """If the trace continues the last segment: enough of that to finish its last minute and to see a flat run."""
        last = self.last
        if last is None or abs(trace.start_s - last.end_s) * last.sampling_rate_hz > JOIN_TOLERANCE_SAMPLES:
            return None
        first = min(
            sample_index(last, last_minute(last) * MINUTE_S) - 1,
            last.sample_count - shortest_flat_run(last.sampling_rate_hz),
        )
        tail = read_segment(last, self._codes, file, max(first, 0), last.sample_count)
        groups = list(continuous_groups([tail, replace(trace, start_s=tail.end_s)], 0.0, any_type=False))
        return tail if len(groups) == 1 else None


def _run_times_s(segment: Segment, first: int, mask: NDArray) -> list[tuple[float, float]]:
    start_s, rate_hz = segment.start_s, segment.sampling_rate_hz
    return [
        (start_s + (first + at) / rate_hz, start_s + (first + stop) / rate_hz) for at, stop in true_runs(mask).tolist()
    ]


def _add_ranks(segment: Segment, useful: NDArray, rank: Rank) -> None:
    """An unbroken feed is one recording, however it came in parts. So its ranks do not pile up."""
    if segment.ranks and (last := Rank(*segment.ranks[-1][1:])).described == rank.described:
        rank = last._replace(edition=rank.edition)
    for first, stop in pairwise([0, *(np.flatnonzero(useful[1:] != useful[:-1]) + 1).tolist(), len(useful)]):
        fields = list(rank._replace(useful=bool(useful[first])))
        if segment.ranks and segment.ranks[-1][1:] == fields:
            segment.ranks[-1][0] += stop - first
        else:
            segment.ranks.append([stop - first, *fields])
