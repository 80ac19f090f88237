"""Seeing a stage's jobs through to their end: in this command, or on the workers of a broker."""

import time
from collections.abc import Callable
from functools import partial

from django.conf import settings

from portal.database import patiently
from portal.jobs.ledger import Stage
from portal.jobs.models import Job, JobQuerySet
from portal.jobs.pool import running
from portal.jobs.recovery import record_death, requeue_abandoned
from portal.jobs.remembering import sharing
from portal.operations.broker import wake_workers
from portal.reporting import Reporter

_POLL_S = 0.2
_WAKE_EVERY_S = 5.0
_NO_WORKER_S = 20.0


def finish_jobs(stage: Stage, jobs: JobQuerySet, workers: int, reporter: Reporter) -> list[str]:
    """Return the state in which each queued job ended. Those that another process holds are waited for."""
    tally = _Tally(jobs, reporter)
    while tally.pending:
        due = [job_id for job_id, state in patiently(tally.queue).items() if state == Job.State.DUE]
        if due and not settings.CELERY_BROKER_URL:
            with (
                sharing(patiently(lambda: dict(jobs.queued().values_list("pk", "fingerprint")))),
                running(stage.task, due, workers) as ended,
                reporter.progress(stage.description, len(due)) as advance,
            ):
                for job_id, lived in ended:
                    if not lived:
                        patiently(partial(record_death, job_id, for_good=True))
                    patiently(partial(tally.note, job_id))
                    advance()
        else:
            with reporter.progress(stage.description, len(tally.pending)) as advance:
                _wait(tally, advance, reporter)
    return tally.states


class _Tally:
    def __init__(self, jobs: JobQuerySet, reporter: Reporter) -> None:
        self._jobs, self._reporter = jobs, reporter
        self.pending = patiently(lambda: set(jobs.queued().values_list("pk", flat=True)))
        self.states: list[str] = []

    def queue(self) -> dict[int, str]:
        """The state of each job that has not ended, in the order of time."""
        requeue_abandoned()
        rows = self._jobs.queued().order_by("start", "subject").values_list("pk", "state")
        return {job_id: state for job_id, state in rows if job_id in self.pending}

    def note(self, job_id: int) -> None:
        row = Job.objects.filter(pk=job_id)
        state, notes = next(iter(row.values_list("state", "notes")), ("", ()))
        if state in (Job.State.DUE, Job.State.RUNNING):
            return
        if state == Job.State.FAILED and (job := row.first()):
            self._reporter.skip(f"The job '{job}' failed, and the next `process` tries it again. {job.error}")
        self.pending.discard(job_id)
        self.states.append(state)
        for note in notes if state == Job.State.DONE else ():
            self._reporter.warn(note)


def _wait(tally: _Tally, advance: Callable[[], None], reporter: Reporter) -> None:
    """Until all have ended or, without a broker, one is due."""
    woken_s, active_s = -_WAKE_EVERY_S, time.monotonic()
    while tally.pending:
        queue = patiently(tally.queue)
        for job_id in sorted(tally.pending - queue.keys()):
            patiently(partial(tally.note, job_id))
            advance()
            active_s = time.monotonic()
        if due := list(queue.values()).count(Job.State.DUE):
            if not settings.CELERY_BROKER_URL:
                return
            if time.monotonic() - woken_s >= _WAKE_EVERY_S:
                wake_workers(due)
                woken_s = time.monotonic()
        if patiently(Job.objects.filter(state=Job.State.RUNNING).exists):
            active_s = time.monotonic()
        if time.monotonic() - active_s > _NO_WORKER_S:
            reporter.note("No worker has taken a job yet. Start `arraywatch worker`, or unset CELERY_BROKER_URL.")
        time.sleep(_POLL_S * bool(tally.pending) * (1 + len(queue) / 2000))
