"""Indexing miniSEED files where they lie. Such files are opened for reading alone."""

import os
from collections.abc import Callable, Iterator
from itertools import groupby
from pathlib import Path
from typing import BinaryIO

from django.db import transaction

from portal.archive.expiry import drop_what_is_back, mark_expired
from portal.archive.files import writing
from portal.archive.growth import Growth
from portal.archive.models import DayFile, RecordedChannel, Segment, SourceFile, UsefulInterval
from portal.archive.pending import DAY_S
from portal.archive.segments import MismatchError, changed_spans, end_offset
from portal.archive.sources import Visit, path_digest, remember
from portal.jobs.changes import note_changes
from portal.reporting import Reporter, counted
from processing.errors import FormatError
from processing.formats.miniseed import Bookmark, decode_miniseed
from processing.formats.overlaps import part
from processing.formats.recording import PlacedRecord, Recording
from processing.formats.sds import Codes
from processing.waveforms.trace import Trace

_LONGEST_PATH = 500
_FILES_PER_TRANSACTION = 200


def index_in_place(
    real: Path, visit: Visit, bookmark: Bookmark, accepted: Callable[[Recording], bool], problems: list[str]
) -> bool:
    """Index the records from the bookmark on. Returns whether that changed what the archive holds."""
    if len(str(real)) > _LONGEST_PATH or not str(real).isprintable():
        raise FormatError(f"{str(real)!a} cannot be indexed. Give it a path of up to {_LONGEST_PATH} plain characters.")
    resumed, problems_before = bool(bookmark.offset), len(problems)
    growths: dict[tuple[Codes, int], Growth] = {}
    try:
        with real.open("rb") as file:
            for recording in filter(accepted, decode_miniseed(file, real, problems, bookmark, placed=True)):
                _add(recording, real, resumed, growths, file)
    except MismatchError:
        SourceFile.objects.filter(path_digest=path_digest(real, in_place=True)).delete()
        raise FormatError(f"{real} was rewritten while it was read. Index it again when it is at rest.") from None
    source = visit.row(bookmark, sound=len(problems) == problems_before)
    with writing(), transaction.atomic():
        if visit.overtaken():
            return False
        changes = [span for one in growths.values() for span in one.spans_s] if resumed else _cleared(real, growths)
        for growth in growths.values():
            if not growth.day_file.pk:
                growth.day_file.save()
            growth.save()
        drop_what_is_back([growth.day_file for growth in growths.values()])
        note_changes(changes)
        remember([source])
    return bool(changes)


def mark_vanished(folder: Path, reporter: Reporter) -> int:
    """Files that their owner has removed from this folder count as expired, so that their results stay."""
    indexed = DayFile.objects.filter(in_place=True, expired=False)
    under = indexed.filter(path__startswith=f"{folder.resolve()}{os.sep}".replace(os.sep * 2, os.sep))
    gone = [path for path in under.values_list("path", flat=True).distinct().iterator() if _is_gone(path)]
    for at in range(0, len(gone), _FILES_PER_TRANSACTION):
        batch = gone[at : at + _FILES_PER_TRANSACTION]
        with writing(), transaction.atomic():
            mark_expired(list(indexed.filter(path__in=batch)))
            SourceFile.objects.filter(path_digest__in=[path_digest(path, in_place=True) for path in batch]).delete()
    if gone:
        reporter.note(f"No longer in {folder}: {counted(len(gone), 'indexed file')}, such as {min(gone)}.")
    return len(gone)


def _is_gone(path: str) -> bool:
    try:
        Path(path).stat()
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def _add(
    recording: Recording, real: Path, resumed: bool, growths: dict[tuple[Codes, int], Growth], file: BinaryIO
) -> None:
    for day, trace, records in _by_day(recording):
        codes = trace.network, trace.site, trace.location, trace.channel
        if (codes, day) not in growths:
            network, site, location, code = codes
            channel, _ = RecordedChannel.objects.get_or_create(network=network, site=site, location=location, code=code)
            known = DayFile.objects.filter(channel=channel, day=day, path=str(real), expired=False).first()
            last = max(known.segments.all(), key=end_offset, default=None) if known and resumed else None
            day_file = known or DayFile(channel=channel, day=day, path=str(real), in_place=True)
            growths[codes, day] = Growth(day_file, codes, last)
        growths[codes, day].add(trace, records, file)


def _by_day(recording: Recording) -> Iterator[tuple[int, Trace, list[PlacedRecord]]]:
    """A record belongs to the day on which it starts."""
    trace, dated, first = recording.trace, [], 0
    for record in recording.records:
        dated.append((int((trace.start_s + first / trace.sampling_rate_hz) // DAY_S), first, record))
        first += record[2]
    for day, group in groupby(dated, key=lambda one: one[0]):
        _, firsts, records = zip(*group, strict=True)
        yield day, part(trace, firsts[0], firsts[-1] + records[-1][2]), list(records)


def _cleared(real: Path, growths: dict[tuple[Codes, int], Growth]) -> list[tuple[float, float]]:
    """Drop what the index said of the file, and return the spans in which it now differs."""
    known = DayFile.objects.filter(path=str(real), expired=False)
    after = {growth.day_file.pk: growth.segments for growth in growths.values() if growth.day_file.pk}
    changes = [span for one in growths.values() if not one.day_file.pk for span in changed_spans([], one.segments)]
    for day_file in known:
        changes += changed_spans(list(day_file.segments.all()), after.get(day_file.pk, []))
    Segment.objects.filter(file__in=known).delete()
    UsefulInterval.objects.filter(file__in=known).delete()
    known.exclude(pk__in=after).delete()
    return changes
