"""Taking each changed span through the stages, a step at a time.

All state is in the database, and no step waits for a job. So any process may take the next step, and one that dies
loses nothing. A span is not started again while it is under way, so data that keep coming cannot starve its later
stages.
"""

import itertools
import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from portal.database import server_is_gone
from portal.jobs.changes import forget_changes
from portal.jobs.ledger import Stage, failure_reason
from portal.jobs.models import Change, Job, JobQuerySet
from portal.jobs.recovery import requeue_abandoned, retry_rested
from portal.jobs.windows import window_at
from processing.times import merge_spans, to_datetime

SCHEDULE_LEASE = "schedule"

_DAY_S = 86400
_BACKLOG_SPANS = 3  # Under way at once. While one waits for its last job, the others keep the workers busy.

logger = logging.getLogger(__name__)

Finish = Callable[[datetime, datetime], None]


def advance(stages: Sequence[Stage], finish: Finish) -> None:
    """Move every span as far as it can go now.

    `finish` is called with all that a change has touched, once it has passed the last stage.
    """
    requeue_abandoned()
    retry_rested()
    for change in list(Change.objects.exclude(stage="").order_by("-start")):
        _try_to_move(change, stages, finish)
    for change in _admit():
        _try_to_move(change, stages, finish)


def due_jobs(kinds: Iterable[str]) -> JobQuerySet:
    """The newest window goes first, so live data never wait behind a backlog."""
    return Job.objects.filter(state=Job.State.DUE, kind__in=kinds).order_by("-start", "subject").only("kind")


def _try_to_move(change: Change, stages: Sequence[Stage], finish: Finish) -> None:
    try:
        _move(change, stages, finish)
    except Exception as error:
        if server_is_gone(error):
            raise
        if (reason := failure_reason(error)) != change.error:
            logger.exception("The span %s could not be planned", change)
            Change.objects.filter(pk=change.pk).update(error=reason)


def _move(change: Change, stages: Sequence[Stage], finish: Finish) -> None:
    row, span = Change.objects.filter(pk=change.pk), (change.start, change.end)
    kinds = [stage.kind for stage in stages]
    planned = kinds.index(change.stage) if change.stage in kinds else -1
    for number, stage in enumerate(stages):
        span = stage.spread(*span)
        if number > planned:
            stage.plan(*span)
            row.update(stage=stage.kind, error="")
        if number >= planned and stage.jobs(*span).queued().exists():
            return
    with transaction.atomic():
        finish(*span)
        row.delete()


def _admit() -> list[Change]:
    """Start on the newest waiting spans that overlap none under way."""
    if not (waiting := list(Change.objects.filter(stage=""))):
        return []
    under_way, admitted, left = list(Change.objects.exclude(stage="")), [], []
    for start_s, end_s in sorted(_pieces_s(waiting), reverse=True):
        change = Change(start=to_datetime(start_s), end=to_datetime(end_s))
        clear = not any(other.start < change.end and change.start < other.end for other in under_way)
        room = sum(not other.error for other in under_way) < _BACKLOG_SPANS or all(
            other.start < change.start for other in under_way
        )
        if clear and (room or end_s > _live_from_s()):
            change.stage = Change.ADMITTED
            under_way.append(change)
            admitted.append(change)
        else:
            left.append((start_s, end_s))
    if admitted:
        with transaction.atomic():
            forget_changes(waiting)
            rest = [Change(start=to_datetime(start_s), end=to_datetime(end_s)) for start_s, end_s in merge_spans(left)]
            Change.objects.bulk_create([*admitted, *rest])
    return admitted


def _pieces_s(changes: Sequence[Change]) -> Iterator[tuple[float, float]]:
    """The changed windows, in runs that end at each midnight and where the live data begin."""
    windows = ((window_at(one.start.timestamp()), window_at(one.end.timestamp() - 0.5)) for one in changes)
    live_s = _live_from_s()
    for start_s, end_s in merge_spans((first.start_s, last.end_s) for first, last in windows):
        cuts_s = [live_s, *range(math.ceil(start_s / _DAY_S) * _DAY_S, math.ceil(end_s), _DAY_S)]
        yield from itertools.pairwise(sorted({start_s, end_s, *(one for one in cuts_s if start_s < one < end_s)}))


def _live_from_s() -> int:
    return window_at(timezone.now().timestamp() - min(settings.WINDOW_S, 3600)).start_s
