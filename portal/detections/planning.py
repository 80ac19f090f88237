"""Which windows of which stations need a detector."""

import math
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from itertools import product

from portal.archive.index import archive_fingerprint, archive_fingerprints, expired_spans, recorded_spans
from portal.database import server_is_gone
from portal.detections.detector import Detector, Needs
from portal.jobs.ledger import fingerprint, plan_jobs
from portal.jobs.models import Job
from portal.jobs.remembering import remembering
from portal.jobs.windows import windows_touching
from portal.stations.metadata import station_metadata
from portal.stations.models import Station
from processing.times import common_spans
from processing.waveforms.metadata import ChannelEpoch, StationMetadata

KIND = "detect"  # Every window with data has a job of this kind. It also keeps the beam table's design up to date.
LONG_PERIOD_KIND = "detect_long"

_NOT_SERVED = Needs(lead_in_s=0.0, tail_s=0.0, settings=None)


def plan_detector(detector: Detector, start: datetime | None, end: datetime | None) -> None:
    """Give each window with data a job, which is due if its samples, its metadata or the detector's needs changed."""
    if not detector.in_use():
        Job.objects.filter(kind=detector.kind).delete()
        return
    Job.objects.filter(kind=detector.kind).exclude(subject__in=Station.objects.values("code")).delete()
    for station in Station.objects.all():
        _plan_station(detector, station, start, end)


@remembering()
def _plan_station(detector: Detector, station: Station, start: datetime | None, end: datetime | None) -> None:
    start_s, end_s = start.timestamp() if start else -math.inf, end.timestamp() if end else math.inf
    # A window keeps its job, so that its detections go when the data do, or when the station is no longer served.
    planned = Job.objects.filter(kind=detector.kind, subject=station.code).touching(start, end).windows()
    earlier, recorded = (
        {one for from_s, to_s in spans_s for one in windows_touching(max(from_s, start_s), min(to_s, end_s))}
        for spans_s in ([(one.start_s, one.end_s) for one in planned], recorded_spans(station, start_s, end_s))
    )
    if not earlier and not recorded:
        return
    try:
        needs = detector.needs(station)
        if not (windows := earlier | recorded if needs else earlier):
            return
        needs = needs or _NOT_SERVED
        read = {one: station_metadata(one) for one in (station, *needs.other_stations)}
    except Exception as error:
        if server_is_gone(error):
            raise
        # Its jobs then fail in the same way, where it shows and stops no other station. Once is enough.
        failing = earlier | recorded if detector.kind == KIND else earlier
        plan_jobs(detector.kind, station.code, dict.fromkeys(failing, fingerprint(repr(error))))
        return
    digest = fingerprint(needs.settings, [(one.pk, metadata.sites) for one, metadata in read.items()])
    whole_s = min(windows).start_s - needs.lead_in_s, max(windows).end_s + needs.tail_s
    expired_s = [expired_spans(one, *whole_s) for one in read]
    read_spans_s = {}
    for window in windows:
        span_s = window.start_s - needs.lead_in_s, window.end_s + needs.tail_s
        # Without its samples a window cannot be done again. A new one may do without its lead-in.
        needed_s = span_s if window in planned else (window.start_s, window.end_s)
        if not any(common_spans([needed_s], spans_s) for spans_s in expired_s):
            read_spans_s[window] = span_s
    archived, fingerprints = archive_fingerprints(product(read, read_spans_s.values())), {}
    for window, span_s in read_spans_s.items():
        samples = [(archived[one, span_s], epochs_within(metadata, *span_s)) for one, metadata in read.items()]
        fingerprints[window] = fingerprint(digest, samples, needs.inputs(*span_s) if needs.inputs else None)
    plan_jobs(detector.kind, station.code, fingerprints)


def samples_digest(station: Station, metadata: StationMetadata, start_s: float, end_s: float) -> object:
    """It changes with the span's samples, and with the epochs of their channels."""
    return archive_fingerprint(station, start_s, end_s), epochs_within(metadata, start_s, end_s)


def epochs_within(metadata: StationMetadata, start_s: float, end_s: float) -> list[tuple[str, float]]:
    """Each one's digest and end. Closing an epoch or opening a new one does not touch the windows before it."""
    return [
        (_digest_without_end(epoch), min(epoch.end_s, end_s))
        for epoch in metadata.channels
        if epoch.start_s < end_s and epoch.end_s > start_s
    ]


@lru_cache(maxsize=4096)
def _digest_without_end(epoch: ChannelEpoch) -> str:
    """Every window asks for the same ones, and their responses are long to spell out."""
    return fingerprint(replace(epoch, end_s=math.inf))
