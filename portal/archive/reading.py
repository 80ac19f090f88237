"""Reading samples back from the archive."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from django.db.models import QuerySet

from portal.archive.files import archive_path, open_day_file
from portal.archive.index import station_channels, touching
from portal.archive.models import RecordedChannel, Segment
from portal.archive.segments import MismatchError, read_segment, sample_index
from portal.stations.models import Station
from processing.errors import ArraywatchError
from processing.formats.overlaps import Rank, Stretch, continuous_groups, joined, resolve
from processing.formats.sds import Codes
from processing.waveforms.trace import Trace

JOIN_TOLERANCE_SAMPLES = 0.01

_ATTEMPTS = 5


def read_traces(station: Station, start_s: float, end_s: float, notes: list[str]) -> list[Trace]:
    """The samples from `start_s` up to, but not including, `end_s`, by channel and then by time.

    No sample comes twice. Where a clock slips, the next trace starts up to half a sample before or after the end of
    the last. A damaged day file adds a note, and the others are still read. So do samples that have expired.
    """
    return read_channels(station_channels(station), start_s, end_s, notes, station.code)


def read_channels(
    channels: Mapping[int, RecordedChannel], start_s: float, end_s: float, notes: list[str], name: str
) -> list[Trace]:
    """The same for any channels, by their ids. Notes call them `name`."""
    return read_segments(_indexed(channels, start_s, end_s), channels, start_s, end_s, notes, name)


def read_segments(
    segments: Iterable[Segment],
    channels: Mapping[int, RecordedChannel],
    start_s: float,
    end_s: float,
    notes: list[str],
    name: str,
) -> list[Trace]:
    """The same from the channels' segments that touch the span, each with its file. They may be out of date."""
    by_file, expired = defaultdict(list), False
    for segment in segments:
        if segment.file.expired:
            expired = True
        else:
            by_file[segment.file_id].append(segment)
    by_channel: dict[tuple[str, ...], list[tuple[Trace, bool]]] = defaultdict(list)
    for group in sorted(by_file.values(), key=lambda group: group[0].file.path):
        codes, own = channels[group[0].file.channel_id].codes, not group[0].file.in_place
        if (read := _read_file(group, codes, start_s, end_s, notes)) is None:
            expired = expired or _indexed(channels, start_s, end_s).filter(file__expired=True).exists()
        by_channel[codes[1:]] += [(trace, own) for trace in read or ()]
    if expired:
        notes.append(f"Waveforms of {name} from this time have expired. Ingest them again to bring them back.")
    return [trace for _, traces in sorted(by_channel.items()) for trace in _tidied(traces)]


def samples_are_gone(station: Station, start_s: float, end_s: float) -> bool:
    """A job asks this after it has read the span. If so, what it computed must not replace the stored results.

    A read that added no note has had all its samples, and need not ask.
    A file in place that is missing may be on a disk that comes back. That is an error, so that the job runs again.
    """
    segments = Segment.objects.filter(**touching(station_channels(station), start_s, end_s))
    files = set(segments.values_list("file__path", "file__in_place", "file__expired"))
    paths = sorted(path for path, in_place, expired in files if in_place and not expired)
    if missing := next((path for path in paths if not os.access(path, os.F_OK)), None):
        raise ArraywatchError(
            f"{missing} is missing. Restore it or, if it is gone for good, run `ingest --in-place` on its folder."
        )
    return any(expired for _, _, expired in files)


def _indexed(channels: Iterable[int], start_s: float, end_s: float) -> QuerySet[Segment]:
    segments = Segment.objects.filter(**touching(channels, start_s, end_s))
    return segments.select_related("file").defer("minute_checksums", "ranks")


def _read_file(
    group: Sequence[Segment], codes: Codes, start_s: float, end_s: float, notes: list[str]
) -> list[Trace] | None:
    """A writer may have replaced the file since the index was read. Then the index is read again. None if it went."""
    day_file, reason = group[0].file, ""
    for _ in range(_ATTEMPTS):
        try:
            with open_day_file(day_file) as file:
                return [
                    read_segment(segment, codes, file, first, stop, compiled=True)
                    for segment in group
                    if (first := sample_index(segment, start_s)) < (stop := sample_index(segment, end_s))
                ]
        except MismatchError:
            reason = "it has changed" if day_file.in_place else "it is damaged"
        except OSError as error:
            reason = str(error.strerror).lower()
        read = {segment.pk for segment in group}
        segments = _indexed([day_file.channel_id], start_s, end_s)
        if not (group := list(segments.filter(file=day_file, file__expired=False))):
            return None
        if group[0].file.version == day_file.version and {segment.pk for segment in group} == read:
            break
        day_file = group[0].file
    remedy = "index it again with `ingest --in-place`" if day_file.in_place else "ingest its sources with --replace"
    notes.append(f"{archive_path(day_file)} was left out: {reason}. Restore it, or {remedy}.")
    return []


def _tidied(read: Sequence[tuple[Trace, bool]]) -> list[Trace]:
    """One channel's traces, joined across midnight. Data with a network code and data without are one channel.

    Each comes with whether it is our own. Those beat files in place, which is how the latter can be corrected.
    """
    if len(read) == 1:
        return [read[0][0]]
    stretches, _ = resolve(Stretch(one, Rank(own, True, bool(one.network), one.start_s, 0)) for one, own in read)
    network = max((stretch.trace.network for stretch in stretches), default="")
    ordered = [replace(stretch.trace, network=network) for stretch in stretches]
    return [joined(ordered[group]) for group in continuous_groups(ordered, JOIN_TOLERANCE_SAMPLES, any_type=True)]
