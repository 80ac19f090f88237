"""`process`: all work that is due, stage by stage."""

from datetime import datetime, timedelta

from portal.detections.models import Detection
from portal.detections.stages import STAGES as STATION_STAGES
from portal.events.models import Event
from portal.events.stages import STAGES as NETWORK_STAGES
from portal.jobs.ledger import Stage
from portal.jobs.models import Job
from portal.jobs.pool import core_count, running
from portal.reporting import Reporter, counted
from processing.errors import ArraywatchError


def process(
    reporter: Reporter, start: datetime | None = None, end: datetime | None = None, workers: int | None = None
) -> None:
    """Run every job whose inputs have changed, and try again those that failed. One failure stops no other job."""
    done = failed = 0
    for stage in (*STATION_STAGES, *NETWORK_STAGES):
        states = _run_stage(stage, start, end, workers or core_count(), reporter)
        done, failed = done + states.count(Job.State.DONE), failed + states.count(Job.State.FAILED)
    if failed and not Job.objects.filter(state=Job.State.DONE).touching(start, end).exists():
        raise ArraywatchError("No window could be processed. Mend what is listed above and try again.")
    if done or failed:
        detections = Detection.objects.between(start, end).count()
        events = Event.objects.between(start, end).believable().count()
        reporter.note(f"Ran {counted(done, 'job')}: {counted(detections, 'detection')} and {counted(events, 'event')}.")
    elif Job.objects.touching(start, end).exists():
        reporter.note("Nothing is due: all data have been processed.")
    else:
        where = " in this span" if start or end else ""
        reporter.note(f"There are no data of a known station{where}. `arraywatch run PATH...` adds some.")


def _run_stage(
    stage: Stage, start: datetime | None, end: datetime | None, workers: int, reporter: Reporter
) -> list[str]:
    stage.plan(start, end)
    reach = timedelta(seconds=stage.reach_s)
    due = Job.objects.filter(kind=stage.kind).touching(start and start - reach, end and end + reach).unfinished()
    job_ids = list(due.order_by("start", "subject").values_list("pk", flat=True))
    states = []
    with running(stage.task, job_ids, workers) as ended, reporter.progress(stage.description, len(job_ids)) as advance:
        for job_id, lived in ended:
            if not lived:
                due.filter(pk=job_id).update(state=Job.State.FAILED, error="Its process died. Is memory short?")
            if job := Job.objects.filter(pk=job_id).first():
                states.append(job.state)
                if job.state == Job.State.FAILED:
                    reporter.skip(f"The job '{job}' failed, and the next `process` tries it again. {job.error}")
                for note in job.notes if job.state == Job.State.DONE else ():
                    reporter.warn(note)
            advance()
    return states
