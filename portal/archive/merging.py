"""Merging new samples into day files and their index."""

import os
import uuid
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from django.db import transaction

from portal.archive.files import archive_path, staging_folder, writing
from portal.archive.index import united
from portal.archive.models import DayFile, RecordedChannel, Segment, UsefulInterval
from portal.archive.segments import MismatchError, changed_spans, read_segment, write_segment
from portal.jobs.changes import note_changes
from portal.reporting import Reporter
from processing.errors import FormatError
from processing.formats.miniseed import read_miniseed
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


def merge(additions: Iterable[Addition], replacing: bool, merged: Merged, reporter: Reporter) -> None:
    """All in one transaction. Only one day of one channel is in memory at a time."""
    with writing():
        staged = []
        for addition in additions:
            try:
                staged.append(_stage(addition, replacing, merged, reporter))
            except FormatError as error:
                merged.failed = True
                reporter.skip(str(error))
        with transaction.atomic():
            known = [day_file.pk for day_file, _, _ in staged if day_file.pk]
            before = defaultdict(list)
            for segment in Segment.objects.filter(file__in=known).order_by("start_s"):
                before[segment.file_id].append(segment)
            note_changes(span for one, segments, _ in staged for span in changed_spans(before[one.pk], segments))
            Segment.objects.filter(file__in=known).delete()
            UsefulInterval.objects.filter(file__in=known).delete()
            for day_file, _, _ in staged:
                day_file.save()
            Segment.objects.bulk_create(row for _, segments, _ in staged for row in segments)
            UsefulInterval.objects.bulk_create(row for _, _, intervals in staged for row in intervals)


def _stage(
    addition: Addition, replacing: bool, merged: Merged, reporter: Reporter
) -> tuple[DayFile, list[Segment], list[UsefulInterval]]:
    network, site, location, code = addition.codes
    channel, _ = RecordedChannel.objects.get_or_create(network=network, site=site, location=location, code=code)
    day_file = DayFile.objects.filter(channel=channel, day=addition.day).first() or DayFile(
        channel=channel, day=addition.day, path=sds_path(addition.codes, addition.day)
    )
    before = list(day_file.segments.order_by("start_s")) if day_file.pk else []
    stored, intact = _stored(day_file, before, addition.codes, reporter)
    new = addition.stretches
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
    return stretches, True


def _salvaged(day_file: DayFile, codes: Codes) -> list[Stretch]:
    """What can be read of a file that the index does not describe, as after the loss of the database."""
    path = archive_path(day_file)
    if DayFile.objects.filter(path__iexact=day_file.path).exclude(pk=day_file.pk).exists():
        raise FormatError(f"{path} holds a channel whose code differs only in case. Rename one of the channels.")
    network, site, location, channel = codes
    return [
        Stretch(stretch.trace, stretch.rank._replace(described=-1))
        for recording in read_miniseed(path, [])
        for stretch in ranked(
            replace(recording.trace, network=network, site=site, location=location, channel=channel), recording.began_s
        )
    ]
