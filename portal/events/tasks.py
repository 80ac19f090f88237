"""The Celery tasks of the whole network."""

from portal.celery import app
from portal.events import associating, delay_learning, measuring, repeats, teleseisms
from portal.jobs.ledger import run_job


@app.task
def associate_window(job_id: int) -> None:
    run_job(job_id, associating.associate_window)


@app.task
def associate_teleseisms(job_id: int) -> None:
    run_job(job_id, teleseisms.associate_window)


@app.task
def combine_matches(job_id: int) -> None:
    run_job(job_id, repeats.combine_window)


@app.task
def measure_delays(job_id: int) -> None:
    run_job(job_id, delay_learning.measure_window)


@app.task
def measure_magnitudes(job_id: int) -> None:
    run_job(job_id, measuring.measure_window)
