"""The Celery task of the discriminants."""

from portal.celery import app
from portal.discriminants import measuring
from portal.jobs.ledger import run_job


@app.task
def measure_discriminants(job_id: int) -> None:
    run_job(job_id, measuring.measure_window)
