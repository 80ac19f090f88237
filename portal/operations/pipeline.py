"""`process` and `reprocess`: all work that is due, stage by stage."""

from datetime import datetime, timedelta
from functools import partial

from django.conf import settings
from django.db import transaction

from portal.database import patiently
from portal.detections.models import Detection
from portal.events.issuing import issue_bulletins, reopen_bulletins
from portal.events.models import Event
from portal.exchange.changes import settle_updates
from portal.jobs.changes import forget_changes, note_changes, settle_changes
from portal.jobs.ledger import Stage
from portal.jobs.models import Change, Job, JobQuerySet
from portal.jobs.pool import core_count
from portal.operations.broker import check_broker
from portal.operations.finishing import finish_jobs
from portal.operations.stages import STAGES, STATION_STAGES
from portal.reporting import Reporter, counted
from portal.stations.models import Station
from portal.statistics.refreshing import refresh_summaries
from processing.errors import ArraywatchError


def process(
    reporter: Reporter, start: datetime | None = None, end: datetime | None = None, workers: int | None = None
) -> None:
    """Run every job whose inputs have changed, and try again those that failed. One failure stops no other job."""
    if settings.CELERY_BROKER_URL:
        check_broker()
    known, own, states = list(Change.objects.touching(start, end)), list[Change](), list[str]()
    for stage in STAGES:
        jobs = patiently(partial(_plan, stage, start, end))
        own += patiently(partial(_announce, jobs))
        states += finish_jobs(stage, jobs, workers or core_count(), reporter)
    patiently(partial(settle_changes, known, start, end))
    patiently(partial(forget_changes, own))
    patiently(issue_bulletins)
    patiently(refresh_summaries)
    if states:  # Otherwise the next reader of the updates does it.
        patiently(settle_updates)
    _sum_up(reporter, start, end, states.count(Job.State.DONE), states.count(Job.State.FAILED))


def reprocess(
    reporter: Reporter, start: datetime, end: datetime, station: Station | None = None, workers: int | None = None
) -> None:
    """The same, but the span's jobs run again even if their inputs look unchanged, as after an upgrade."""
    _jobs_to_repeat(start, end, station).update(fingerprint="")
    process(reporter, start, end, workers)


def request_reprocessing(start: datetime, end: datetime, station: Station | None = None) -> int:
    """Leave the same to the schedule, or to the next `process`. Returns the number of jobs that are to run again."""
    with transaction.atomic():
        jobs = _jobs_to_repeat(start, end, station)
        windows = jobs.values_list("start", "end").distinct()
        for change in note_changes((first.timestamp(), stop.timestamp()) for first, stop in windows):
            reopen_bulletins(change.start, change.end)
        return jobs.update(fingerprint="")


def _jobs_to_repeat(start: datetime, end: datetime, station: Station | None) -> JobQuerySet:
    kinds = [stage.kind for stage in (STATION_STAGES if station else STAGES)]
    jobs = Job.objects.filter(kind__in=kinds).touching(start, end)
    return jobs.filter(subject=station.code) if station else jobs


def _plan(stage: Stage, start: datetime | None, end: datetime | None) -> JobQuerySet:
    """Beyond the span, the results that rest on its detections are kept up to date, but no new ones are made."""
    spreads_s = [one.spread_s for one in STAGES[len(STATION_STAGES) : STAGES.index(stage) + 1]]
    before, after = (timedelta(seconds=sum(spread_s[side] for spread_s in spreads_s)) for side in (0, 1))
    wide = start and start - before, end and end + after
    stage.plan(*wide)
    jobs = stage.jobs(start, end) | stage.jobs(*wide).exclude(finished=None)
    if (failed := jobs.filter(state=Job.State.FAILED)).exists():
        failed.update(state=Job.State.DUE, attempts=0)
    return jobs


def _announce(jobs: JobQuerySet) -> list[Change]:
    """Note their spans as changed, so that a scheduler would finish the work if this command did not."""
    changes = note_changes((job.window.start_s, job.window.end_s) for job in jobs.queued().only("start", "end"))
    for change in changes:
        reopen_bulletins(change.start, change.end)
    return changes


def _sum_up(reporter: Reporter, start: datetime | None, end: datetime | None, done: int, failed: int) -> None:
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
