"""The index of files that are gone.

An expired day file keeps its segments and intervals, so uptime and fingerprints stay as they were. As its samples come
back in other files, it shrinks, and it goes when nothing is left.
"""

from collections.abc import Sequence

from portal.archive.index import without
from portal.archive.models import DayFile, Segment, UsefulInterval
from portal.archive.segments import MINUTE_S

_LEAST_SAMPLES = 0.75


def mark_expired(day_files: Sequence[DayFile]) -> None:
    """Call this in a transaction, with the archive's lock."""
    DayFile.objects.filter(pk__in=[one.pk for one in day_files]).update(expired=True)
    Segment.objects.filter(file__in=day_files).update(blocks=b"", ranks=[])
    drop_what_is_back(day_files)


def drop_what_is_back(day_files: Sequence[DayFile]) -> None:
    """Take out of the expired files, around these days of these channels, all that other files now hold."""
    near = {(one.channel_id, one.day + step) for one in day_files for step in (-1, 0, 1)}
    channels, days = {channel for channel, _ in near}, {day for _, day in near}
    for expired in DayFile.objects.filter(expired=True, channel__in=channels, day__in=days):
        if (expired.channel_id, expired.day) in near:
            _shrink(expired)


def _shrink(expired: DayFile) -> None:
    held = Segment.objects.filter(
        file__channel=expired.channel_id, file__day__range=(expired.day - 1, expired.day + 1), file__expired=False
    )
    if not (held_s := list(held.values_list("start_s", "end_s"))):
        return
    rows: list[Segment | UsefulInterval] = [*expired.segments.all(), *expired.useful_intervals.all()]
    for row in rows:
        left_s = without(row.start_s, row.end_s, held_s, _LEAST_SAMPLES / row.sampling_rate_hz)
        if left_s == [(row.start_s, row.end_s)]:
            continue
        first_minute = int(row.start_s // MINUTE_S)
        checksums = bytes(row.minute_checksums) if isinstance(row, Segment) else b""
        row.delete()
        for start_s, end_s in left_s:
            row.pk, row.start_s, row.end_s = None, start_s, end_s
            if isinstance(row, Segment):
                row.sample_count = round((end_s - start_s) * row.sampling_rate_hz)
                first, last = (int(time_s // MINUTE_S) - first_minute for time_s in (start_s, end_s))
                row.minute_checksums = checksums[4 * first : 4 * last + 4]
            row.save()
    # One with a version still has a file to be deleted.
    if not expired.version and not expired.segments.exists():
        expired.delete()
