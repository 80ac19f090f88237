"""Giving jobs another try after a failure, or after the death of their worker."""

from datetime import timedelta

from django.db import transaction
from django.db.models import F, Q
from django.db.models.functions import Now

from portal.jobs.changes import note_changes
from portal.jobs.heartbeat import abandoned
from portal.jobs.ledger import MOST_ATTEMPTS
from portal.jobs.models import Job, JobQuerySet

RETRY_PAUSES_S = (5, 30, 300, 3600)  # After each attempt but the last.
LONGEST_JOB_S = 1800

_DEATH = "Its worker died or hung. Is memory short?"


def requeue_abandoned() -> None:
    """A job that has outlived too many workers has probably killed them, and fails."""
    running = Job.objects.filter(state=Job.State.RUNNING)
    lost = running.filter(abandoned(running) | Q(started__lt=Now() - timedelta(seconds=LONGEST_JOB_S)))
    if lost.exists():
        lost.filter(attempts__lt=MOST_ATTEMPTS).update(state=Job.State.DUE, claim=None, error=_DEATH)
        lost.update(state=Job.State.FAILED, claim=None, finished=Now(), error=_DEATH)


def record_death(job_id: int, *, for_good: bool = False) -> None:
    """The process that was given this job has died, perhaps before it could claim it."""
    job = Job.objects.filter(pk=job_id).queued()
    job.filter(state=Job.State.DUE).update(attempts=F("attempts") + 1)
    if not for_good:
        job.filter(attempts__lt=MOST_ATTEMPTS).update(state=Job.State.DUE, claim=None, error=_DEATH)
        job = job.filter(attempts__gte=MOST_ATTEMPTS)
    job.update(state=Job.State.FAILED, claim=None, finished=Now(), error=_DEATH)


def retry_rested() -> None:
    """Try failed jobs again, after pauses that grow."""
    rested = Q()
    for attempts, pause_s in enumerate(RETRY_PAUSES_S, start=1):
        rested |= Q(attempts=attempts, finished__lte=Now() - timedelta(seconds=pause_s))
    retry(Job.objects.filter(rested))


def retry(jobs: JobQuerySet, *, afresh: bool = False) -> int:
    """Make the failed ones due, and have the later stages follow. `afresh` gives them all their attempts back."""
    if not (failed := list(jobs.filter(state=Job.State.FAILED).only("start", "end"))):
        return 0
    with transaction.atomic():
        note_changes((job.window.start_s, job.window.end_s) for job in failed)
        rows = Job.objects.filter(pk__in=[job.pk for job in failed], state=Job.State.FAILED)
        return rows.update(state=Job.State.DUE, **({"attempts": 0} if afresh else {}))
