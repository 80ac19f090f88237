"""The Celery task of surface waves."""

from portal.celery import app
from portal.jobs.ledger import run_job
from portal.surface_waves import following


@app.task
def follow_surface_waves(job_id: int) -> None:
    run_job(job_id, following.follow_window)
