"""Running jobs on all cores of this machine."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from multiprocessing.connection import Connection, wait
from typing import Any

import django
from django.db import Error, connection, connections

_JOBS_PER_PROCESS = 2000  # Then it is replaced, so that nothing can pile up over years.


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(kw_only=True, eq=False)
class _Slot:
    process: Any
    pipe: Connection
    job_id: int | None = None
    jobs_run: int = 0


class Pool:
    """Processes that each run one job at a time, so that a death is known to be that job's, and harms no other.

    With `fork` they start at once and share what has been imported. The caller must not have started threads yet.
    """

    def __init__(self, size: int, *, fork: bool = False) -> None:
        self._size = size
        if fork := fork and sys.platform == "linux":
            connections.close_all()  # A connection must not be shared with a child.
            if kernels := sys.modules.get("processing.kernels"):
                kernels.load_compiler()
        self._slots = [_new_slot("fork") for _ in range(size * fork)]

    @property
    def busy(self) -> list[int]:
        return [slot.job_id for slot in self._slots if slot.job_id is not None]

    @property
    def free(self) -> int:
        return self._size - len(self.busy)

    def start(self, task: Any, job_id: int) -> None:
        for slot in [one for one in self._slots if one.job_id is None and not one.process.is_alive()]:
            self._end(slot)
        if len(self._slots) == len(self.busy):
            self._slots.append(_new_slot("spawn"))
        slot = next(one for one in self._slots if one.job_id is None)
        slot.job_id, slot.jobs_run = job_id, slot.jobs_run + 1
        with contextlib.suppress(OSError):  # `ended` tells of a death.
            slot.pipe.send((task.name, job_id))

    def ended(self, timeout_s: float | None = None) -> list[tuple[int, bool]]:
        """Wait for jobs to end. Return each one's id, and whether its process lived."""
        ready, outcomes = wait([slot.pipe for slot in self._slots if slot.job_id is not None], timeout_s), []
        for slot in [slot for slot in self._slots if slot.pipe in ready]:
            try:
                lived = slot.pipe.recv()
            except (EOFError, OSError):
                lived = False
            outcomes.append((slot.job_id or 0, lived))
            slot.job_id = None
            if not lived or slot.jobs_run >= _JOBS_PER_PROCESS:
                self._end(slot)
        return outcomes

    def abort(self, job_id: int) -> None:
        for slot in [slot for slot in self._slots if slot.job_id == job_id]:
            self._end(slot)

    def close(self) -> None:
        """A job that is still running stores nothing, and will be run again."""
        for slot in list(self._slots):
            self._end(slot)

    def _end(self, slot: _Slot) -> None:
        slot.process.kill()
        slot.process.join()
        slot.pipe.close()
        self._slots.remove(slot)


@contextlib.contextmanager
def running(task: Any, job_ids: Sequence[int], workers: int) -> Iterator[Iterator[tuple[int, bool]]]:
    """Run a Celery task for each job. The iterator gives each job's id as it ends, and whether its process lived.

    The processes start on entry, so that the caller may then start threads, such as that of a progress bar.
    """
    # Other processes cannot see an open transaction, nor a database in memory.
    private = connection.in_atomic_block or getattr(connection, "is_in_memory_db", lambda: False)()
    if min(workers, len(job_ids)) <= 1 or private:
        yield ((job_id, _run(task.name, job_id)) for job_id in job_ids)
        return
    with contextlib.closing(Pool(min(workers, len(job_ids)), fork=True)) as pool:
        yield _outcomes(pool, task, list(reversed(job_ids)))


def _outcomes(pool: Pool, task: Any, waiting: list[int]) -> Iterator[tuple[int, bool]]:
    while waiting or pool.busy:
        while waiting and pool.free:
            pool.start(task, waiting.pop())
        yield from pool.ended()


def _new_slot(start_method: str) -> _Slot:
    context: Any = multiprocessing.get_context(start_method)
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=[theirs], daemon=True)
    process.start()
    theirs.close()
    return _Slot(process=process, pipe=ours)


def _serve(pipe: Connection) -> None:
    for number in signal.SIGINT, signal.SIGTERM:  # These reach the whole group, and the parent decides.
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    django.setup()
    with contextlib.suppress(EOFError):
        while True:
            task_name, job_id = pipe.recv()
            try:
                _run(task_name, job_id)
            except Error:  # The ledger gives the job another try once the database is back.
                connection.close()
            pipe.send(True)


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(task_name: str, job_id: int) -> bool:
    module, _, name = task_name.rpartition(".")
    getattr(import_module(module), name)(job_id)
    return True
