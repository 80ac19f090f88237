"""Telling the scheduler where to look, so that it need not search all of history for work."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime

from django.db import transaction

from portal.jobs.models import Change, Job
from portal.jobs.windows import window_at
from processing.times import merge_spans, to_datetime


def note_changes(spans_s: Iterable[tuple[float, float]]) -> list[Change]:
    """Call this in the transaction that changes the samples, detections or origins of these spans."""
    whole_s = merge_spans(
        (math.floor(start_s), max(math.ceil(end_s), math.floor(start_s) + 1)) for start_s, end_s in spans_s
    )
    rows = [Change(start=to_datetime(start_s), end=to_datetime(end_s)) for start_s, end_s in whole_s]
    return Change.objects.bulk_create(rows)


def note_processed_windows(times_s: Iterable[float]) -> None:
    """The same for those windows of these times that have jobs. A catalogue may span years that have no data."""
    if windows := {window_at(time_s) for time_s in times_s}:
        jobs = Job.objects.touching(min(windows).start, max(windows).end)
        starts = set(jobs.values_list("start", flat=True).distinct())
        note_changes((window.start_s, window.end_s) for window in windows if window.start in starts)


def settle_changes(changes: Sequence[Change], start: datetime | None, end: datetime | None) -> None:
    """These changes have been through all stages between the two times. What lies outside goes on waiting."""
    rests = [Change(start=one.start, end=start) for one in changes if start and one.start < start]
    rests += [Change(start=end, end=one.end) for one in changes if end and one.end > end]
    with transaction.atomic():
        forget_changes(changes)
        Change.objects.bulk_create(rests)


def forget_changes(changes: Sequence[Change]) -> None:
    for at in range(0, len(changes), 500):
        Change.objects.filter(pk__in=[one.pk for one in changes[at : at + 500]]).delete()
