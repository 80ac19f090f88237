"""Reading samples back from the archive."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from django.db.models import QuerySet

from portal.archive.files import archive_path, open_day_file
from portal.archive.index import station_channels, touching
from portal.archive.models import Segment
from portal.archive.segments import MismatchError, read_segment
from portal.stations.models import Station
from processing.formats.overlaps import Rank, Stretch, continuous_groups, index_at, joined, resolve
from processing.formats.sds import Codes
from processing.waveforms.trace import Trace

JOIN_TOLERANCE_SAMPLES = 0.01

_ATTEMPTS = 5


def read_traces(station: Station, start_s: float, end_s: float, notes: list[str]) -> list[Trace]:
    """The samples from `start_s` up to, but not including, `end_s`, by channel and then by time.

    No sample comes twice. Where a clock slips, the next trace starts up to half a sample before or after the end of
    the last. A damaged day file adds a note, and the others are still read.
    """
    channels = station_channels(station)
    segments = Segment.objects.filter(**touching(channels, start_s, end_s))
    segments = segments.select_related("file").defer("minute_checksums", "ranks")
    by_file = defaultdict(list)
    for segment in segments:
        by_file[segment.file_id].append(segment)
    by_channel: dict[tuple[str, ...], list[Trace]] = defaultdict(list)
    for group in by_file.values():
        codes = channels[group[0].file.channel_id].codes
        by_channel[codes[1:]] += _read_file(group, segments, codes, start_s, end_s, notes)
    return [trace for _, traces in sorted(by_channel.items()) for trace in _tidied(traces)]


def _read_file(
    group: Sequence[Segment], segments: QuerySet[Segment], codes: Codes, start_s: float, end_s: float, notes: list[str]
) -> list[Trace]:
    """A writer may have replaced the file since the index was read. Then the index is read again."""
    day_file, reason = group[0].file, ""
    for _ in range(_ATTEMPTS):
        try:
            with open_day_file(day_file) as file:
                return [
                    read_segment(segment, codes, file, first, stop)
                    for segment in group
                    if (first := _index(segment, start_s)) < (stop := _index(segment, end_s))
                ]
        except MismatchError:
            reason = "it is damaged"
        except OSError as error:
            reason = str(error.strerror).lower()
        if not (group := list(segments.filter(file=day_file))):
            return []
        if group[0].file.version == day_file.version:
            break
        day_file = group[0].file
    notes.append(f"{archive_path(day_file)} was left out: {reason}. Restore it, or ingest its sources with --replace.")
    return []


def _index(segment: Segment, time_s: float) -> int:
    return index_at(segment.start_s, segment.sampling_rate_hz, segment.sample_count, time_s)


def _tidied(traces: Iterable[Trace]) -> list[Trace]:
    """One channel's traces, joined across midnight. Data with a network code and data without are one channel."""
    stretches, _ = resolve(Stretch(trace, Rank(0, True, bool(trace.network), trace.start_s, 0)) for trace in traces)
    network = max((stretch.trace.network for stretch in stretches), default="")
    ordered = [replace(stretch.trace, network=network) for stretch in stretches]
    return [joined(ordered[group]) for group in continuous_groups(ordered, JOIN_TOLERANCE_SAMPLES, any_type=True)]
