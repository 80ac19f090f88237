"""Which windows need their waveforms surveyed, and which their limits worked out."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta

from portal.archive.index import expired_spans
from portal.detections.planning import KIND as DETECTION_KIND
from portal.jobs.ledger import fingerprint, plan_jobs
from portal.jobs.models import Job
from portal.jobs.windows import Window, window_at, windows_touching
from portal.monitoring.checks import strong_arrivals
from portal.monitoring.models import SiteCalibration
from portal.monitoring.targets import Watch, load_watches
from portal.stations.models import Station
from processing.source.target_levels import MARGIN_S
from processing.source.thresholds import STEP_S
from processing.times import common_spans

SURVEY_KIND, LIMITS_KIND = "survey", "limits"
# P takes 14 minutes to go 100 degrees, and Lg 11 to go 2,000 km.
LONGEST_TRAVEL_S = 900.0


def plan_surveys(start: datetime | None, end: datetime | None) -> None:
    """Each of the detector's windows gets a job. Its fingerprint stands for the samples, so no index is searched."""
    stations = {station.code: station for station in Station.objects.all()}
    Job.objects.filter(kind=SURVEY_KIND).touching(start, end).exclude(subject__in=stations).delete()
    detector_jobs, watches = defaultdict(list), load_watches()
    for job in (
        Job.objects.filter(kind=DETECTION_KIND).touching(start, end).only("subject", "start", "end", "fingerprint")
    ):
        if job.window == window_at(job.window.start_s):  # Not left over from another length of window.
            detector_jobs[job.subject].append(job)
    for code in detector_jobs.keys() & stations.keys():
        _plan_station(stations[code], detector_jobs[code], [one for one in watches if one.station == stations[code]])


def _plan_station(station: Station, detector_jobs: Sequence[Job], watches: Sequence[Watch]) -> None:
    start, end = min(job.start for job in detector_jobs), max(job.end for job in detector_jobs)
    arrivals = defaultdict(list)
    for arrival in strong_arrivals(station, start, end):
        arrivals[window_at(arrival.time_s)].append(arrival)
    steering = fingerprint(
        sorted(
            (
                watch.site.pk,
                watch.series_name(one),
                one.band_hz,
                one.coherent,
                one.backazimuth_deg,
                one.slowness_s_per_km,
            )
            for watch in watches
            for one in watch.beams
        )
    )
    expired_s, digests = expired_spans(station, start.timestamp() - MARGIN_S, end.timestamp() + MARGIN_S), {}
    planned = set(Job.objects.filter(kind=SURVEY_KIND, subject=station.code).touching(start, end).values_list("start"))
    for job in detector_jobs:
        # Without its samples a window cannot be done again. A new one may do without its margins.
        window, margin_s = job.window, MARGIN_S * ((job.start,) in planned)
        if not common_spans([(window.start_s - margin_s, window.end_s + margin_s)], expired_s):
            digests[window] = fingerprint(job.fingerprint, steering, arrivals[window])
    plan_jobs(SURVEY_KIND, station.code, digests)


def plan_limits(start: datetime | None, end: datetime | None) -> None:
    """A window of origin times is due when a survey that its waves reach into has run, or a correction has changed."""
    if not (watches := load_watches()):
        return
    reach_s = max(beam.travel_s[1] for watch in watches for beam in watch.beams) + STEP_S
    first = start and window_at(start.timestamp() - LONGEST_TRAVEL_S).start
    last = end and window_at(end.timestamp() - 0.5).end
    earlier = Job.objects.filter(kind=LIMITS_KIND).touching(first, last).only("start", "end")
    inputs: dict[Window, list[object]] = {
        window: [] for job in earlier for window in windows_touching(job.window.start_s, job.window.end_s)
    }
    surveys = Job.objects.filter(kind=SURVEY_KIND, subject__in={watch.station.code for watch in watches})
    surveys = surveys.touching(first, last and last + timedelta(seconds=reach_s)).exclude(finished=None)
    for code, begun, ended, finished in surveys.order_by("start", "subject").values_list(
        "subject", "start", "end", "finished"
    ):
        for window in windows_touching(begun.timestamp() - reach_s, ended.timestamp()):
            if (first is None or window.start >= first) and (last is None or window.end <= last):
                inputs.setdefault(window, []).append((code, finished))
    calibrations = SiteCalibration.objects.order_by("site", "station", "wave")
    setup = fingerprint(
        [(watch.site.pk, watch.station.pk, watch.place, watch.beams) for watch in watches],
        list(calibrations.values_list("site", "station", "wave", "place", "correction", "sigma")),
    )
    plan_jobs(LIMITS_KIND, "", {window: fingerprint(setup, parts) for window, parts in inputs.items()})
