"""The tasks that Celery's workers are sent."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import InterfaceError, OperationalError, connection

from portal.celery import CHORES_TASK, SCHEDULE_TASK, WORK_TASK, app
from portal.database import database_failure
from portal.jobs.models import Job
from portal.jobs.scheduler import due_jobs
from portal.operations import scheduling
from portal.operations.broker import wake_scheduler, wake_workers
from portal.operations.stages import TASKS
from portal.tuning.tasks import take_trial_step
from portal.tuning.trials import next_trial

_TURN_S = 5.0  # A worker then looks at its queues again, where the schedule may be waiting.

logger = logging.getLogger(__name__)


@app.task(name=WORK_TASK)
def work() -> None:
    until_s, ran = time.monotonic() + _TURN_S, False
    with _database_may_be_down():
        while (job := due_jobs(TASKS).first()) and time.monotonic() < until_s:
            TASKS[job.kind](job.pk)
            ran = True
        if ran:
            wake_scheduler()
            wake_workers(int(job is not None))
        if job is None and (trial_id := next_trial()):  # The bulletin goes first.
            take_trial_step(trial_id)
            wake_workers(1)


@app.task(name=SCHEDULE_TASK)
def schedule() -> None:
    with _database_may_be_down():
        scheduling.schedule()
        wake_workers(Job.objects.filter(state=Job.State.DUE).count() + bool(next_trial()))


@app.task(name=CHORES_TASK)
def keep_house() -> None:
    with _database_may_be_down():
        scheduling.keep_house()


@contextmanager
def _database_may_be_down() -> Iterator[None]:
    try:
        yield
    except (OperationalError, InterfaceError) as error:
        connection.close()
        logger.warning("%s It will be tried again.", database_failure(error))
