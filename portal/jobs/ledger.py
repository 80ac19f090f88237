"""Planning, claiming and finishing jobs.

A job is due when the fingerprint of its inputs has changed. It computes outside any transaction, and then stores
its results and its new state in one. So a job may be delivered twice, or die at any point, without harm.
"""

import hashlib
import json
import logging
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.db import connection, transaction
from django.db.models import F
from django.db.models.functions import Now

from portal.database import server_is_gone
from portal.jobs.heartbeat import beating, worker_name
from portal.jobs.models import Job, JobQuerySet
from portal.jobs.remembering import remembering
from portal.jobs.windows import Window, window_at
from processing.errors import ArraywatchError

MOST_ATTEMPTS = 5

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Stage:
    """One kind of job. `process` plans and finishes each stage before it plans the next.

    `plan` takes the start and the end of a span, either of which may be None, and calls `plan_jobs`. `task` is a
    Celery task that takes a job's id and calls `run_job`. The jobs of a stage may run in any order and at once.
    A job is run for a span if its window lies within `reach_s` of it. A change in what the stage reads can alter
    the jobs from `spread_s[0]` before it to `spread_s[1]` after it.
    """

    kind: str
    description: str
    plan: Callable[[datetime | None, datetime | None], None]
    task: Any
    reach_s: float = 0.0
    spread_s: tuple[float, float] = (0.0, 0.0)

    def jobs(self, start: datetime | None, end: datetime | None) -> JobQuerySet:
        reach = timedelta(seconds=self.reach_s)
        return Job.objects.filter(kind=self.kind).touching(start and start - reach, end and end + reach)

    def spread(self, start: datetime, end: datetime) -> tuple[datetime, datetime]:
        """The whole windows that a change in this span can alter."""
        before_s, after_s = self.spread_s
        return window_at(start.timestamp() - before_s).start, window_at(end.timestamp() + after_s - 0.5).end


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a job computed. `store` writes it, inside the job's transaction. `notes` are warnings for the user.

    The job's next run finds `memo` in its row, unless a clean run has been asked for by emptying the fingerprint.
    """

    store: Callable[[], None]
    notes: Sequence[str] = ()
    memo: object = None


def fingerprint(*parts: object) -> str:
    """A digest of values that JSON or `repr` can spell out whole, such as lists, times and frozen dataclasses."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()


def plan_jobs(kind: str, subject: str, fingerprints: Mapping[Window, str]) -> None:
    """Make sure that each window has a job, which is due unless it has already run on the same inputs."""
    if not fingerprints:
        return
    first, last = min(fingerprints), max(fingerprints)
    with transaction.atomic():
        stored = Job.objects.filter(kind=kind, subject=subject, end__gt=first.start, start__lt=last.end)
        known = {job.window: job for job in stored.only("start", "end", "fingerprint")}
        # After a change of the window length, the old jobs no longer say what has been done.
        length_s = first.end_s - first.start_s
        for window, job in known.items():
            if window.end_s - window.start_s != length_s:
                job.delete()
        new = []
        for window, digest in fingerprints.items():
            if window not in known:
                new.append(Job(kind=kind, subject=subject, start=window.start, end=window.end, fingerprint=digest))
            elif known[window].fingerprint != digest:
                forgotten = {} if known[window].fingerprint else {"memo": None}
                stored.filter(pk=known[window].pk).update(
                    fingerprint=digest, state=Job.State.DUE, claim=None, attempts=0, error="", **forgotten
                )
        Job.objects.bulk_create(new, ignore_conflicts=True)


def run_job(job_id: int, compute: Callable[[Job], Outcome]) -> None:
    """Run a job if it is due. A failure is written into its row and stops nothing else.

    A worker that has lost its claim, because the inputs changed or it was given up for dead, stores nothing.
    """
    claim = uuid.uuid4()
    if not Job.objects.filter(pk=job_id, state=Job.State.DUE).update(
        state=Job.State.RUNNING, claim=claim, worker=worker_name(), attempts=F("attempts") + 1, started=Now(),
        heartbeat=Now(),
    ):  # fmt: skip
        return
    ours = Job.objects.filter(pk=job_id, claim=claim)
    if (job := next(iter(ours.all()), None)) is None:
        return
    try:
        with beating(ours), remembering(job):
            outcome = compute(job)
        with transaction.atomic():
            told = {"notes": [*outcome.notes], "memo": outcome.memo}
            if ours.update(state=Job.State.DONE, claim=None, finished=Now(), error="", **told):
                outcome.store()
    except Exception as error:
        logger.debug("%s failed", job, exc_info=True)
        if server_is_gone(error):
            connection.close()
            ours.filter(attempts__lt=MOST_ATTEMPTS).update(state=Job.State.DUE, claim=None)
        ours.update(state=Job.State.FAILED, claim=None, finished=Now(), error=failure_reason(error))


def failure_reason(error: Exception) -> str:
    reason = str(error) if isinstance(error, ArraywatchError) else f"{type(error).__name__}: {error}"
    return reason.replace("\0", "")
