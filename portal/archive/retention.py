"""Deleting old waveforms, once they have been processed."""

import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.db import transaction

from portal.archive.expiry import mark_expired
from portal.archive.files import archive_path, writing
from portal.archive.index import station_channels, without
from portal.archive.models import DayFile, UsefulInterval
from portal.archive.pending import DAY_S
from portal.jobs.models import Change, Job
from portal.reporting import Reporter, counted
from portal.stations.models import Station
from processing.times import common_spans, merge_spans, to_datetime

_REACH_S = 3600  # Jobs read beyond their windows: a lead-in before, and their events' slowest waves after.


def expire_waveforms(reporter: Reporter) -> int:
    """Delete our own day files that ended more than RETENTION_DAYS ago, and return how many."""
    if not settings.RETENTION_DAYS:
        return 0
    first_kept = int(time.time() // DAY_S) - settings.RETENTION_DAYS
    old = DayFile.objects.filter(version__gt="", day__lt=first_kept)
    if not (days := sorted(old.values_list("day", flat=True).distinct())):
        return 0
    stations = defaultdict(list)
    for station in Station.objects.all():
        for channel in station_channels(station):
            stations[channel].append(station.code)
    busy_s = _busy_spans(days[0] * DAY_S - _REACH_S, first_kept * DAY_S + _REACH_S)
    deleted = 0
    for day in days:
        span_s = day * DAY_S - _REACH_S, (day + 1) * DAY_S + _REACH_S
        if common_spans([span_s], busy_s):
            continue
        with writing():
            with transaction.atomic():
                if not _busy_spans(*span_s):
                    mark_expired(_processed(day, stations))
            deleted += _delete_files(day)
    if deleted:
        reporter.note(f"Deleted {counted(deleted, 'day file')} from before {to_datetime(first_kept * DAY_S):%Y-%m-%d}.")
    return deleted


def _busy_spans(start_s: float, end_s: float) -> list[tuple[float, float]]:
    span = to_datetime(start_s), to_datetime(end_s)
    rows = [
        *Job.objects.unfinished().touching(*span).values_list("start", "end").distinct(),
        *Change.objects.touching(*span).values_list("start", "end").distinct(),
    ]
    return merge_spans((start.timestamp(), end.timestamp()) for start, end in rows)


def _processed(day: int, stations: dict[int, list[str]]) -> list[DayFile]:
    """The day's files that belong to a station, and whose useful data all lie in its finished jobs."""
    done = Job.objects.filter(state=Job.State.DONE).touching(to_datetime(day * DAY_S), to_datetime((day + 1) * DAY_S))
    done_s = defaultdict(list)
    for subject, start, end in done.values_list("subject", "start", "end"):
        done_s[subject].append((start.timestamp(), end.timestamp()))
    files = DayFile.objects.own().filter(day=day, version__gt="")
    waiting = {
        pk
        for pk, channel, start_s, end_s in UsefulInterval.objects.filter(file__in=files).values_list(
            "file", "file__channel", "start_s", "end_s"
        )
        for code in stations.get(channel, ())
        if without(start_s, min(end_s, (day + 1) * DAY_S), done_s[code], shortest_s=1e-3)
    }
    return [one for one in files if one.channel_id in stations and one.pk not in waiting]


def _delete_files(day: int) -> int:
    """After the commit, so that no job meets a missing file. Whatever a crash leaves is deleted the next time."""
    files = DayFile.objects.filter(day=day, version__gt="", in_place=False)
    reused = set(files.filter(expired=False).values_list("path", flat=True))
    doomed = [one for one in files.filter(expired=True) if one.path not in reused]
    for day_file in doomed:
        archive_path(day_file).unlink(missing_ok=True)
        with suppress(OSError):
            for folder in Path(day_file.path).parents[:-1]:
                (Path(settings.ARCHIVE_ROOT) / folder).rmdir()
    files.filter(expired=True).update(version="")
    return len(doomed)
