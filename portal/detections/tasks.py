"""The Celery tasks of one station."""

from portal.celery import app
from portal.detections import detecting
from portal.jobs.ledger import run_job


@app.task
def detect_window(job_id: int) -> None:
    run_job(job_id, detecting.detect_window)
