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
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from portal.jobs.models import Job
from portal.jobs.windows import Window
from processing.errors import ArraywatchError

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Stage:
    """One kind of job. `process` plans and finishes each stage before it plans the next.

    `plan` takes the start and the end of a span, either of which may be None, and calls `plan_jobs`. `task` is a
    Celery task that takes a job's id and calls `run_job`. The jobs of a stage may run in any order and at once.
    A job is run for a span if its window lies within `reach_s` of it.
    """

    kind: str
    description: str
    plan: Callable[[datetime | None, datetime | None], None]
    task: Any
    reach_s: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a job computed. `store` writes it, inside the job's transaction. `notes` are warnings for the user."""

    store: Callable[[], None]
    notes: Sequence[str] = ()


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
                stored.filter(pk=known[window].pk).update(
                    fingerprint=digest, state=Job.State.DUE, claim=None, attempts=0, error=""
                )
        Job.objects.bulk_create(new, ignore_conflicts=True)


def run_job(job_id: int, compute: Callable[[Job], Outcome]) -> None:
    """Run a job unless it is done. A failure is written into its row and stops nothing else.

    The latest claim wins, so a job whose worker died is simply run again.
    """
    claim = uuid.uuid4()
    unfinished = Job.objects.filter(pk=job_id).unfinished()
    if not unfinished.update(state=Job.State.RUNNING, claim=claim, attempts=F("attempts") + 1, started=timezone.now()):
        return
    ours = Job.objects.filter(pk=job_id, claim=claim)
    if (job := ours.first()) is None:
        return
    try:
        outcome = compute(job)
        with transaction.atomic():
            if ours.update(state=Job.State.DONE, claim=None, finished=timezone.now(), error="", notes=[*outcome.notes]):
                outcome.store()
    except Exception as error:
        logger.debug("%s failed", job, exc_info=True)
        reason = str(error) if isinstance(error, ArraywatchError) else f"{type(error).__name__}: {error}"
        ours.update(state=Job.State.FAILED, claim=None, finished=timezone.now(), error=reason)
