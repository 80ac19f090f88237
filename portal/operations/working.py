"""Starting a Celery worker."""

import logging
import warnings

from celery.exceptions import SecurityWarning
from django.db import connections

from portal.celery import app
from portal.jobs.heartbeat import worker_name
from portal.jobs.pool import core_count
from portal.reporting import Reporter, counted


def run_worker(reporter: Reporter, processes: int | None, *, beat: bool) -> None:
    """Until SIGINT or SIGTERM, which let the jobs in hand finish."""
    warnings.simplefilter("ignore", SecurityWarning)  # It is about running as root, as containers often do.
    logging.getLogger("celery.worker.strategy").setLevel(logging.ERROR)  # A wake-up that expires is no news.
    processes = processes or core_count()
    connections.close_all()
    reporter.note(f"A worker for {counted(processes, 'job')} at a time, on {app.connection_for_read().as_uri()}.")
    flags = ["--without-gossip", "--without-mingle", "--without-heartbeat", *["--beat"] * beat]
    name = f"arraywatch@{worker_name()}"
    app.worker_main(["--quiet", "worker", f"--concurrency={processes}", f"--hostname={name}", "-lWARNING", *flags])
