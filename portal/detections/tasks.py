"""The Celery tasks of one station."""

from portal.celery import app
from portal.detections.registry import detectors
from portal.detections.storing import outcome_of
from portal.jobs.ledger import Outcome, run_job
from portal.jobs.models import Job
from portal.stations.places import station_named


@app.task
def detect_window(job_id: int) -> None:
    run_job(job_id, _run_detector)


def _run_detector(job: Job) -> Outcome:
    (detector,) = (one for one in detectors() if one.kind == job.kind)
    station = station_named(job.subject)
    return detector.run(job) if detector.needs(station) else outcome_of(detector.owns, station, None, job.window, [])
