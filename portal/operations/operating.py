"""`operate`: intake, schedule and portal in one process."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from functools import partial

from django.conf import settings
from django.db import Error, connection

from portal.archive.service import stop_on_signal
from portal.database import database_failure
from portal.jobs.models import Job, Lease
from portal.jobs.pool import Pool
from portal.jobs.recovery import LONGEST_JOB_S, record_death
from portal.jobs.scheduler import SCHEDULE_LEASE, due_jobs
from portal.operations.scheduling import keep_house, schedule
from portal.operations.stages import TASKS
from processing.errors import ArraywatchError, ParameterError

Service = Callable[[threading.Event], None]
"""Runs until the event is set."""

_TICK_S = 1.0
_CHORES_S = 5.0
_RESTART_S = 30.0
_GRACE_S = 60.0

logger = logging.getLogger(__name__)


def operate(services: Sequence[Service], workers: int) -> None:
    """Run until SIGINT or SIGTERM. With a broker, the schedule and the jobs are left to its workers."""
    local, mistakes = not settings.CELERY_BROKER_URL, list[ParameterError]()
    with stop_on_signal() as stop:
        services = [*services, *[_keep_house] * local]
        threads = [threading.Thread(target=_keep_up, args=[one, stop, mistakes], daemon=True) for one in services]
        for thread in threads:
            thread.start()
        if local:
            _keep_up(partial(_run_jobs, workers), stop, mistakes)
            with suppress(Error):  # The schedule has been stopped on purpose, so /health/ is not to miss it.
                Lease.objects.filter(name=SCHEDULE_LEASE, holder=None).delete()
        stop.wait()
        until_s = time.monotonic() + _GRACE_S
        for thread in threads:
            thread.join(max(until_s - time.monotonic(), 0))
    if mistakes:
        raise mistakes[0]


def _keep_up(service: Service, stop: threading.Event, mistakes: list[ParameterError]) -> None:
    """Only a mistake in the command's arguments ends it."""
    while not stop.is_set():
        pause_s = _RESTART_S
        try:
            service(stop)
        except ParameterError as error:
            mistakes.append(error)
            stop.set()
        except Error as error:
            logger.warning("%s It will be tried again.", database_failure(error))
            pause_s = _CHORES_S
        except ArraywatchError as error:
            logger.error("%s It will be tried again.", error)
        except Exception:
            logger.exception("A part of `operate` failed, and will be started again")
        finally:
            connection.close()
        stop.wait(pause_s)


def _keep_house(stop: threading.Event) -> None:
    while not stop.wait(_CHORES_S):
        keep_house()


def _run_jobs(workers: int, stop: threading.Event) -> None:
    started_s: dict[int, float] = {}
    with closing(Pool(workers)) as pool:
        while not stop.is_set():
            schedule()
            for job in due_jobs(TASKS).exclude(pk__in=pool.busy)[: pool.free]:
                pool.start(TASKS[job.kind], job.pk)
                started_s[job.pk] = time.monotonic()
            for job_id, lived in pool.ended(_TICK_S):
                del started_s[job_id]
                if not lived:
                    record_death(job_id)
                for job in Job.objects.filter(pk=job_id, state=Job.State.FAILED):
                    logger.warning("The job '%s' failed. %s", job, job.error)
            for job_id in [one for one in pool.busy if time.monotonic() - started_s[one] > LONGEST_JOB_S]:
                pool.abort(job_id)
                del started_s[job_id]
