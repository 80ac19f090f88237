"""Getting waiting trials going, without making a request wait.

With a broker, its workers take a step whenever no job is due. Without one, the web server starts a process for the
purpose, which ends when no trial waits, and dies with the server.
"""

import logging
import threading
from contextlib import closing

from django.conf import settings
from django.db import connection

from portal.celery import WAKE_LIFE_S, WORK_TASK, app
from portal.jobs.pool import Pool
from portal.jobs.recovery import LONGEST_JOB_S
from portal.tuning.tasks import take_trial_step
from portal.tuning.trials import fail_trial, next_trial

_launched = threading.Lock()
logger = logging.getLogger(__name__)


def launch() -> None:
    """It may be called at any time. The page of an unfinished trial does, so that one goes on after a restart."""
    if _launched.acquire(blocking=False):
        threading.Thread(target=_see_through, daemon=True).start()


def _see_through() -> None:
    try:
        if not settings.CELERY_BROKER_URL:
            _run_here()
        elif next_trial():
            app.send_task(WORK_TASK, expires=WAKE_LIFE_S, ignore_result=True)
    except Exception as error:
        logger.warning("A trial could not be started, and will be tried again: %s", error)
    finally:
        connection.close()
        _launched.release()


def _run_here() -> None:
    with closing(Pool(1)) as pool:
        while trial_id := next_trial():
            pool.start(take_trial_step, trial_id)
            if pool.ended(LONGEST_JOB_S) != [(trial_id, True)]:
                pool.abort(trial_id)
                fail_trial(trial_id, "Its process died or hung. Is memory short?")
