"""Whether the results of a span can still change as a matter of course."""

from datetime import datetime, timedelta

from django.conf import settings
from django.utils import timezone

from portal.archive.index import recorded_spans
from portal.detections.models import Detection
from portal.detections.planning import KIND as DETECTION_KIND
from portal.jobs.models import Change, Job
from portal.reporting import listed
from portal.stations.models import Station
from processing.association.logs import input_span, search_span
from processing.times import to_datetime

_EXPECTED_FOR = timedelta(days=1)  # A station that has been silent for longer is not waited for.
_NEGLIGIBLE_GAP_S = 1.0


def why_provisional(start: datetime, end: datetime) -> str:
    """Empty if the span is final: its data are complete, or have been waited for long enough, and are processed."""
    now, needed_s = timezone.now(), input_span(start.timestamp(), end.timestamp())[1]
    if now.timestamp() < needed_s:
        return "its data are still arriving"
    if start.year == 1:  # Nothing comes before it to look back on.
        return ""
    needed = to_datetime(needed_s)
    waiting = now < needed + timedelta(seconds=settings.BULLETIN_WAIT_S)
    if waiting and (late := _late_stations(start, needed)):
        return f"it waits for data of {listed(late)}"
    first = to_datetime(search_span(start.timestamp(), end.timestamp())[0])
    jobs = Job.objects.queued()
    jobs = jobs.touching(start, end) | jobs.filter(kind=DETECTION_KIND).touching(first, needed)
    if jobs.exists() or Change.objects.touching(first, needed).exists():
        return "some of its data have not been processed yet"
    return "some of its jobs are to be tried again" if waiting and failed_jobs(start, end) else ""


def failed_jobs(start: datetime, end: datetime) -> int:
    return Job.objects.touching(start, end).filter(state=Job.State.FAILED).count()


def _late_stations(start: datetime, end: datetime) -> list[str]:
    late = []
    for station in Station.objects.all():
        if spans_s := recorded_spans(station, (start - _EXPECTED_FOR).timestamp(), end.timestamp()):
            recorded_s = sum(max(to_s - max(from_s, start.timestamp()), 0) for from_s, to_s in spans_s)
            waiting = recorded_s < (end - start).total_seconds() - _NEGLIGIBLE_GAP_S
        else:  # Of an imported list, only a later detection tells that it has got this far.
            detections = Detection.objects.filter(station=station)
            waiting = (
                detections.between(start - _EXPECTED_FOR, end).exists() and not detections.between(end, None).exists()
            )
        late += [station.code] * waiting
    return late
