"""The Celery tasks of monitoring."""

from portal.celery import app
from portal.jobs.ledger import run_job
from portal.monitoring import limits, surveying


@app.task
def survey_window(job_id: int) -> None:
    run_job(job_id, surveying.survey_window)


@app.task
def limit_window(job_id: int) -> None:
    run_job(job_id, limits.limit_window)
