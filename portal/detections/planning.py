"""Which windows of which stations need the detector."""

import math
from dataclasses import replace
from datetime import datetime

from portal.archive.index import archive_fingerprint, expired_spans, recorded_spans
from portal.database import server_is_gone
from portal.detections.designing import update_design
from portal.jobs.ledger import fingerprint, plan_jobs
from portal.jobs.models import Job
from portal.jobs.windows import windows_touching
from portal.stations.beam_tables import current_version
from portal.stations.metadata import station_metadata
from portal.stations.models import Station
from processing.association.logs import common_spans
from processing.detection.parameters import parameters_from
from processing.waveforms.metadata import ChannelEpoch, StationMetadata

KIND = "detect"


def plan_detection(start: datetime | None, end: datetime | None) -> None:
    """Give each window with data a job, which is due if its samples, metadata or beam table have changed."""
    Job.objects.filter(kind=KIND).exclude(subject__in=Station.objects.values("code")).delete()
    for station in Station.objects.all():
        _plan_station(station, start, end)


def _plan_station(station: Station, start: datetime | None, end: datetime | None) -> None:
    start_s, end_s = start.timestamp() if start else -math.inf, end.timestamp() if end else math.inf
    # A window that once had data keeps its job, so that its detections go when the data do.
    earlier = Job.objects.filter(kind=KIND, subject=station.code).touching(start, end).only("start", "end")
    spans_s = [*recorded_spans(station, start_s, end_s), *((job.window.start_s, job.window.end_s) for job in earlier)]
    windows = {one for from_s, to_s in spans_s for one in windows_touching(max(from_s, start_s), min(to_s, end_s))}
    if not windows:
        return
    try:
        update_design(station)
        version, metadata = current_version(station), station_metadata(station)
    except Exception as error:
        if server_is_gone(error):
            raise
        # Its jobs then fail in the same way, where it shows and stops no other station.
        plan_jobs(KIND, station.code, dict.fromkeys(windows, fingerprint(repr(error))))
        return
    parameters = parameters_from(version.parameters)
    station_digest = fingerprint(station.pk, version.fingerprint, metadata.sites)
    fingerprints = {}
    expired_s = expired_spans(
        station, min(windows).start_s - parameters.lead_in_s, max(windows).end_s + parameters.tail_s
    )
    planned = {job.window for job in earlier}
    for window in windows:
        span_s = window.start_s - parameters.lead_in_s, window.end_s + parameters.tail_s
        # Without its samples a window cannot be done again. A new one may do without its lead-in.
        if common_spans([span_s if window in planned else (window.start_s, window.end_s)], expired_s):
            continue
        samples_digest = archive_fingerprint(station, *span_s)
        fingerprints[window] = fingerprint(station_digest, samples_digest, _epochs_within(metadata, *span_s))
    plan_jobs(KIND, station.code, fingerprints)


def _epochs_within(metadata: StationMetadata, start_s: float, end_s: float) -> list[ChannelEpoch]:
    """Closing an epoch or opening a new one does not touch the windows before it."""
    return [
        replace(epoch, end_s=min(epoch.end_s, end_s))
        for epoch in metadata.channels
        if epoch.start_s < end_s and epoch.end_s > start_s
    ]
