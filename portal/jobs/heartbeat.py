"""How a process shows that it still holds a job or a lease, and how others tell that it has died.

All of it goes by the database's clock, since those of the machines may differ.
"""

import logging
import os
import socket
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from django.db import Error, connection
from django.db.models import Q, QuerySet
from django.db.models.functions import Now

from portal.jobs.models import Lease

BEAT_S = 10.0
SILENCE = timedelta(seconds=45)

logger = logging.getLogger(__name__)


def worker_name() -> str:
    return f"{socket.gethostname()[:80]}:{os.getpid()}"


@contextmanager
def beating(rows: QuerySet) -> Iterator[None]:
    stop = threading.Event()

    def beat() -> None:
        while not stop.wait(BEAT_S):
            try:
                rows.update(heartbeat=Now())
            except Error as error:
                logger.debug("A heartbeat failed: %s", error)
            finally:
                connection.close()

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def abandoned(held: QuerySet) -> Q:
    """The condition for those of the rows whose holder has fallen silent, or has ended on this machine."""
    here = held.filter(worker__startswith=worker_name().rpartition(":")[0] + ":").values_list("worker", flat=True)
    ended = [name for name in set(here) if not _lives(int(name.rpartition(":")[2]))]
    return Q(heartbeat__lt=Now() - SILENCE) | Q(heartbeat=None) | Q(worker__in=ended)


def _lives(process_id: int) -> bool:
    try:
        if os.name == "posix":  # Elsewhere this call would end the process.
            os.kill(process_id, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    return True


@contextmanager
def lease(name: str, rest_s: float = 0.0) -> Iterator[bool]:
    """Yield whether this process may do the work: no other is at it, and none finished it within `rest_s`."""
    Lease.objects.get_or_create(name=name)
    row, token = Lease.objects.filter(name=name), uuid.uuid4()
    free = Q(holder=None) | abandoned(row.exclude(holder=None))
    rested = Q(completed=None) | Q(completed__lte=Now() - timedelta(seconds=rest_s))
    if not row.filter(free, rested).update(holder=token, worker=worker_name(), heartbeat=Now()):
        yield False
        return
    ours = row.filter(holder=token)
    try:
        with beating(ours):
            yield True
        ours.update(completed=Now())
    finally:
        ours.update(holder=None)
