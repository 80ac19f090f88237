"""Talking to the workers.

A message names no job. It only wakes a worker, which then takes the most urgent job from the ledger. So a message may
be lost, doubled or late, and the broker may be emptied at any time.
"""

import logging

from kombu.exceptions import OperationalError

from portal.celery import SCHEDULE_TASK, WAKE_LIFE_S, WORK_TASK, app
from processing.errors import ArraywatchError

_MOST_WAKE_UPS = 64

logger = logging.getLogger(__name__)


def check_broker() -> None:
    try:
        with app.connection_for_write() as connection:
            connection.ensure_connection(max_retries=1, interval_start=0.5)
    except OperationalError as error:
        raise ArraywatchError(
            f"The broker {app.connection_for_write().as_uri()} cannot be reached: {str(error).rstrip('.')}. "
            "Start Redis, or unset CELERY_BROKER_URL to do the work in this process."
        ) from None


def wake_workers(due_jobs: int) -> None:
    _send(WORK_TASK, min(due_jobs, _MOST_WAKE_UPS))


def wake_scheduler() -> None:
    _send(SCHEDULE_TASK, 1)


def _send(task_name: str, count: int) -> None:
    try:
        for _ in range(count):
            app.send_task(task_name, expires=WAKE_LIFE_S, ignore_result=True)
    except OperationalError as error:
        logger.warning("The broker cannot be reached, and will be tried again: %s", error)
