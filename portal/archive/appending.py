"""Appending live samples to a day file, where a merge would rewrite all of it.

The records go to disk before the index names them, and no byte that the index names is touched. So a reader never
sees half a write. If the writer dies in between, the file is longer than its index says, and the next merge mends it.
"""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import BinaryIO

from portal.archive.files import archive_path
from portal.archive.growth import Growth
from portal.archive.models import DayFile, Segment
from portal.archive.segments import MismatchError, end_offset, read_segment, sample_index
from processing.formats.miniseed import JOIN_TOLERANCE_SAMPLES
from processing.formats.overlaps import Rank, Stretch, continuous_groups, joined, resolve
from processing.formats.sds import Codes, pack

_STORED = Rank(0, True, 99, math.inf, 0)  # Above every new stretch, but of its edition, so that conflicts show.


def append(day_file: DayFile, codes: Codes, stretches: Sequence[Stretch]) -> Growth | None:
    """None unless each sample either follows the stored ones or equals one. Hold the archive's lock."""
    last = day_file.segments.order_by("-start_s").first() if day_file.pk else None
    if last is None:
        return None
    try:
        with archive_path(day_file).open("r+b", buffering=0) as file:
            if (size := file.seek(0, os.SEEK_END)) != end_offset(last):
                return None
            if (new := _only_new(day_file, last, codes, stretches, file)) is None:
                return None
            growth = Growth(day_file, codes, last)
            try:
                _write(growth, new, file)
            except (OSError, MismatchError):
                file.truncate(size)
                raise
            return growth
    except (FileNotFoundError, MismatchError):
        return None


def on_stored_grids(stretches: Iterable[Stretch], segments: Sequence[Segment]) -> list[Stretch]:
    """Record times jitter. As within a file, a stretch joins the run that it is within a quarter of a sample of."""
    moved = []
    for stretch in stretches:
        trace = stretch.trace
        for segment in segments:
            steps = (trace.start_s - segment.start_s) * segment.sampling_rate_hz
            if (
                segment.sampling_rate_hz == trace.sampling_rate_hz
                and -len(trace.samples) <= round(steps) <= segment.sample_count
                and abs(steps - round(steps)) <= JOIN_TOLERANCE_SAMPLES
            ):
                trace = replace(trace, start_s=round(segment.start_s + round(steps) / trace.sampling_rate_hz, 6))
                break
        moved.append(Stretch(trace, stretch.rank))
    return moved


def _only_new(
    day_file: DayFile, last: Segment, codes: Codes, stretches: Sequence[Stretch], file: BinaryIO
) -> list[Stretch] | None:
    interval_s = 1 / last.sampling_rate_hz
    free_s = last.end_s - interval_s / 2
    stored = []
    if early := [stretch.trace for stretch in stretches if stretch.trace.start_s < free_s]:
        from_s, to_s = min(one.start_s for one in early) - interval_s, max(one.end_s for one in early) + interval_s
        for segment in day_file.segments.filter(end_s__gt=from_s, start_s__lt=to_s):
            if (first := sample_index(segment, from_s)) < (stop := sample_index(segment, to_s)):
                stored.append(Stretch(read_segment(segment, codes, file, first, stop), _STORED))
    kept, conflicts = resolve([*stored, *stretches])
    new = [stretch for stretch in kept if stretch.rank != _STORED]
    return None if conflicts or (new and new[0].trace.start_s < free_s) else new


def _write(growth: Growth, stretches: Sequence[Stretch], file: BinaryIO) -> None:
    traces = [stretch.trace for stretch in stretches]
    for group in continuous_groups(traces, 0.0, any_type=False):
        assert growth.last is not None
        (stretch,) = on_stored_grids([Stretch(joined(traces[group]), stretches[group][0].rank)], [growth.last])
        offset, records = file.seek(0, os.SEEK_END), []
        for content, count in pack(stretch.trace):
            records.append((offset, content, count))
            offset += len(content)
        unwritten = memoryview(b"".join(content for _, content, _ in records))
        while unwritten:
            unwritten = unwritten[file.write(unwritten) :]
        growth.add(stretch.trace, records, file, stretch.rank)
    if stretches:
        os.fsync(file.fileno())
