"""Running jobs on all cores of this machine."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import django
from django.db import connection, connections


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def running(task: Any, job_ids: Sequence[int], workers: int) -> Iterator[Iterator[tuple[int, bool]]]:
    """Start a Celery task for each job. The iterator gives each job's id as it ends, and whether its process lived.

    The processes start on entry, so that the caller may then start threads, such as that of a progress bar.
    """
    # Other processes cannot see an open transaction, nor a database in memory.
    private = connection.in_atomic_block or getattr(connection, "is_in_memory_db", lambda: False)()
    if min(workers, len(job_ids)) <= 1 or private:
        yield ((_run(task.name, job_id), True) for job_id in job_ids)
        return
    with _pool(min(workers, len(job_ids)), "fork" if sys.platform == "linux" else "spawn") as pool:
        yield _outcomes(task.name, {pool.submit(_run, task.name, job_id): job_id for job_id in job_ids})


def _outcomes(task_name: str, futures: dict[Future[int], int]) -> Iterator[tuple[int, bool]]:
    orphans = []
    for future in as_completed(futures):
        try:
            yield future.result(), True
        except BrokenProcessPool:
            orphans.append(futures[future])
    # One death, as for lack of memory, breaks the whole pool. One job at a time shows which was to blame.
    orphans.sort()
    while orphans:
        with _pool(1, "spawn") as pool:
            try:
                while orphans:
                    yield pool.submit(_run, task_name, orphans[0]).result(), True
                    del orphans[0]
            except BrokenProcessPool:
                yield orphans.pop(0), False


@contextmanager
def _pool(workers: int, start_method: str) -> Iterator[ProcessPoolExecutor]:
    connections.close_all()  # A connection must not be shared with a child.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context(start_method), _start_worker)
    try:
        yield pool
    except BaseException:
        pool.shutdown(wait=False, cancel_futures=True)
        for child in multiprocessing.active_children():
            child.terminate()
        raise
    pool.shutdown()


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    django.setup()


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(task_name: str, job_id: int) -> int:
    module, _, name = task_name.rpartition(".")
    getattr(import_module(module), name).apply([job_id])
    return job_id
