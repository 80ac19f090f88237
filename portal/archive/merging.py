"""Merging new samples into day files and their index."""

import os
import uuid
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from django.db import transaction

from portal.archive.appending import append, on_stored_grids
from portal.archive.expiry import drop_what_is_back
from portal.archive.files import archive_path, staging_folder, writing
from portal.archive.index import united
from portal.archive.models import DayFile, RecordedChannel, Segment, UsefulInterval
from portal.archive.segments import MismatchError, changed_spans, end_offset, read_segment, write_segment
from portal.jobs.changes import note_changes
from portal.reporting import Reporter
from processing.errors import FormatError
from processing.formats.miniseed import Bookmark, read_miniseed
from processing.formats.overlaps import Rank, Stretch, continuous_groups, joined, part, ranked, resolve
from processing.formats.sds import Codes, sds_path
from processing.waveforms.trace import Trace
from processing.waveforms.useful import true_runs, useful_samples


@dataclass(frozen=True, kw_only=True)
class Addition:
    """New samples of one channel and day."""

    codes: Codes
    day: int
    stretches: Sequence[Stretch]


@dataclass(kw_only=True)
class Merged:
    """What a merge did. `conflicts` has each channel's spans in which unequal samples overlapped."""

    changed_files: int = 0
    conflicts: dict[Codes, list[tuple[float, float]]] = field(default_factory=dict)
    failed: bool = False


def merge(
    additions: Iterable[Addition], replacing: bool, merged: Merged, reporter: Reporter, live: bool = False
) -> None:
    """All in one transaction. Only one day of one channel is in memory at a time.

    `live` samples are the next part of a recording. They take its time grid, and are appended where that will do.
    """
    with writing():
        staged, grown = [], []
        for addition in additions:
            day_file = _day_file(addition.codes, addition.day)
            try:
                if live and (growth := append(day_file, addition.codes, addition.stretches)):
                    grown.append(growth)
                    merged.changed_files += bool(growth.spans_s)
                else:
                    staged.append(_stage(day_file, addition, replacing, live, merged, reporter))
            except FormatError as error:
                merged.failed = True
                reporter.skip(str(error))
        with transaction.atomic():
            known = [day_file.pk for day_file, _, _ in staged if day_file.pk]
            before = defaultdict(list)
            for segment in Segment.objects.filter(file__in=known).order_by("start_s"):
                before[segment.file_id].append(segment)
            changes = [span for one, segments, _ in staged for span in changed_spans(before[one.pk], segments)]
            Segment.objects.filter(file__in=known).delete()
            UsefulInterval.objects.filter(file__in=known).delete()
            for day_file, _, _ in staged:
                day_file.save()
            Segment.objects.bulk_create(row for _, segments, _ in staged for row in segments)
            UsefulInterval.objects.bulk_create(row for _, _, intervals in staged for row in intervals)
            for growth in grown:
                growth.save()
                changes += growth.spans_s
            drop_what_is_back([*(one for one, _, _ in staged), *(growth.day_file for growth in grown)])
            note_changes(changes)


def _day_file(codes: Codes, day: int) -> DayFile:
    network, site, location, code = codes
    channel, _ = RecordedChannel.objects.get_or_create(network=network, site=site, location=location, code=code)
    known = DayFile.objects.own().filter(channel=channel, day=day).first()
    return known or DayFile(channel=channel, day=day, path=sds_path(codes, day))


def _stage(
    day_file: DayFile, addition: Addition, replacing: bool, live: bool, merged: Merged, reporter: Reporter
) -> tuple[DayFile, list[Segment], list[UsefulInterval]]:
    before = list(day_file.segments.order_by("start_s")) if day_file.pk else []
    stored, intact = _stored(day_file, before, addition.codes, reporter)
    new = on_stored_grids(addition.stretches, before) if live else addition.stretches
    if replacing:
        edition = 1 + max((stretch.rank.edition for stretch in stored), default=0)
        new = [Stretch(stretch.trace, stretch.rank._replace(edition=edition)) for stretch in new]
    stretches, conflicts = resolve([*stored, *new])
    if conflicts:
        merged.conflicts.setdefault(addition.codes, []).extend(conflicts)

    version, traces = uuid.uuid4().hex, [stretch.trace for stretch in stretches]
    segments, spans = [], []
    with (staging_folder() / version).open("wb") as file:
        for group in continuous_groups(traces, 0.0, any_type=False):
            trace = joined(traces[group])
            segments.append(write_segment(trace, stretches[group], file))
            segments[-1].file = day_file
            spans += _useful_spans(trace)
        if not intact or list(map(_content, segments)) != list(map(_content, before)):
            file.flush()
            os.fsync(file.fileno())
            day_file.version = version
            merged.changed_files += 1
    intervals = [
        UsefulInterval(file=day_file, start_s=start_s, end_s=end_s, sampling_rate_hz=rate_hz)
        for start_s, end_s, rate_hz in united(spans)
    ]
    return day_file, segments, intervals


def _content(segment: Segment) -> tuple[bytes, bytes]:
    return bytes(segment.blocks), bytes(segment.minute_checksums)


def _useful_spans(trace: Trace) -> list[tuple[float, float, float]]:
    """Judged on the joined samples, since a flat run may be too short to notice in each of its sources."""
    rate_hz = trace.sampling_rate_hz
    runs = true_runs(useful_samples(trace.samples, rate_hz)).tolist()
    return [(trace.start_s + first / rate_hz, trace.start_s + stop / rate_hz, rate_hz) for first, stop in runs]


def _stored(
    day_file: DayFile, segments: Sequence[Segment], codes: Codes, reporter: Reporter
) -> tuple[list[Stretch], bool]:
    """The day's samples so far, and whether its file is as the index says."""
    path = archive_path(day_file)
    if not path.exists():
        if segments:
            reporter.warn(f"{path} was missing. Ingest that day's other sources again with --replace.")
        return [], False
    if not segments:
        return _salvaged(day_file, codes), False
    stretches = []
    try:
        with path.open("rb") as file:
            for segment in segments:
                trace, first = read_segment(segment, codes, file, 0, segment.sample_count), 0
                for count, *rank in segment.ranks:
                    stretches.append(Stretch(part(trace, first, first + count), Rank(*rank)))
                    first += count
    except MismatchError:
        reporter.warn(f"{path} was damaged. Its sound records were kept. Ingest that day's sources with --replace.")
        return _salvaged(day_file, codes), False
    if path.stat().st_size > (indexed_bytes := max(map(end_offset, segments))):
        # Records were appended, and then the writer died or an older database was restored.
        return [*stretches, *on_stored_grids(_salvaged(day_file, codes, indexed_bytes), segments)], False
    return stretches, True


def _salvaged(day_file: DayFile, codes: Codes, offset: int = 0) -> list[Stretch]:
    """What can be read of a file that the index does not describe, as after the loss of the database."""
    path = archive_path(day_file)
    if DayFile.objects.own().filter(path__iexact=day_file.path).exclude(pk=day_file.pk).exists():
        raise FormatError(f"{path} holds a channel whose code differs only in case. Rename one of the channels.")
    network, site, location, channel = codes
    return [
        Stretch(stretch.trace, stretch.rank._replace(described=-1))
        for recording in read_miniseed(path, [], Bookmark(offset=offset))
        for stretch in ranked(
            replace(recording.trace, network=network, site=site, location=location, channel=channel), recording.began_s
        )
    ]
