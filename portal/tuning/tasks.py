"""The Celery task of a trial."""

from portal.celery import app
from portal.tuning import trials


@app.task
def take_trial_step(trial_id: int) -> None:
    trials.take_step(trial_id)
