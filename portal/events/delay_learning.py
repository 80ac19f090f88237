"""Learning the time corrections of wide arrays from reviewed and reference events.

The jobs measure each known P wave on the waveforms. They come before detection, so one `process` settles all.
"""

import math
from collections import defaultdict
from dataclasses import asdict
from datetime import datetime

from django.db.models import Count, F, Q

from portal.archive.index import archive_fingerprint, expired_spans, recorded_spans
from portal.archive.reading import read_traces, samples_are_gone
from portal.events.models import ElementDelays, Origin
from portal.jobs.ledger import Outcome, fingerprint, plan_jobs
from portal.jobs.models import Job
from portal.jobs.windows import Window, window_at, windows_touching
from portal.reporting import counted
from portal.stations.metadata import station_metadata
from portal.stations.models import Station, TimeCorrectionTable
from portal.stations.places import NetworkStation, load_stations
from processing.source import element_delays
from processing.source.distant_locator import USUAL_DEPTH_KM
from processing.source.element_delays import AFTER_S, BEFORE_S, LATEST_S, DelayReading, KnownWave
from processing.times import common_spans, to_datetime
from processing.waveforms.assembly import assemble_block
from processing.waveforms.geometry import WIDE_KM

KIND = "element_delays"

_INDEPENDENT_STATIONS = 3
_HIGHEST_HZ = 4.0
# New corrections make all of the array's detection due again, so they wait until this share of the readings is new.
_NEW_SHARE = 0.25


def plan_delays(start: datetime | None, end: datetime | None) -> None:
    """A job for each window in which a wide array recorded the P of a known event."""
    Job.objects.filter(kind=KIND).exclude(subject__in=Station.objects.values("code")).delete()
    span_s = window_at(start.timestamp()).start_s if start else -math.inf, end.timestamp() if end else math.inf
    for station in (one for one in load_stations() if one.aperture_km > WIDE_KM):
        row = station.row
        windows = {job.window for job in Job.objects.filter(kind=KIND, subject=row.code).touching(start, end)}
        recorded = {one for from_s, to_s in recorded_spans(row, *span_s) for one in windows_touching(from_s, to_s)}
        if not (every := windows | recorded):
            continue
        waves = _waves_by_window(station, min(every).start_s, max(every).end_s)
        if windows := windows | (recorded & waves.keys()):
            metadata, expired_s, digests = station_metadata(row), expired_spans(row, *span_s), {}
            described = fingerprint(metadata.sites, metadata.channels)
            for window in (one for one in windows if not common_spans([(one.start_s, one.end_s)], expired_s)):
                samples = [archive_fingerprint(row, *_span_s(wave)) for wave in waves[window]]
                digests[window] = fingerprint(described, waves[window], samples)
            plan_jobs(KIND, row.code, digests)


def measure_window(job: Job) -> Outcome:
    (station,) = (one for one in load_stations() if one.row.code == job.subject)
    row, window, metadata, rows = station.row, job.window, station_metadata(station.row), []
    for wave in _waves_by_window(station, window.start_s, window.end_s)[window]:
        # The detector warns of whatever is wrong with these samples.
        block = assemble_block(read_traces(row, *_span_s(wave), []), metadata, *_span_s(wave), highest_hz=_HIGHEST_HZ)
        if block and (found := element_delays.measure_delays(block, wave)):
            digest = fingerprint(found)[:12]
            rows.append(ElementDelays(station=row, time=to_datetime(wave.time_s), reading=asdict(found), digest=digest))

    def store() -> None:
        ElementDelays.objects.filter(station=row, time__gte=window.start, time__lt=window.end).delete()
        ElementDelays.objects.bulk_create(rows)

    return Outcome(store=(lambda: None) if samples_are_gone(row, window.start_s, window.end_s) else store)


def update_time_corrections() -> None:
    """A table that the user has switched off stays off."""
    digests = defaultdict(set)
    for key, digest in ElementDelays.objects.values_list("station", "digest"):
        digests[key].add(digest)
    learnt = TimeCorrectionTable.objects.filter(learnt=True)
    used = {key: set(taught_by) for key, taught_by in learnt.values_list("station", "taught_by")}
    for key in digests.keys() | used.keys():
        if len(digests[key] ^ used.get(key, set())) >= max(_NEW_SHARE * len(used.get(key, ())), 1):
            _learn(Station.objects.get(pk=key))


def _learn(station: Station) -> None:
    rows = list(ElementDelays.objects.filter(station=station))
    readings = [
        DelayReading(wave=KnownWave(**row.reading["wave"]), delays_s=tuple(map(tuple, row.reading["delays_s"])))
        for row in rows
    ]
    table = TimeCorrectionTable.objects.filter(station=station, learnt=True)
    if nodes := element_delays.learn_time_corrections(readings, station_metadata(station).sites):
        fields = {"source": counted(len(rows), "known event"), "taught_by": sorted(row.digest for row in rows)}
        table.update_or_create(station=station, learnt=True, defaults=fields | {"nodes": list(map(asdict, nodes))})
    elif table.exists():
        table.delete()


def _span_s(wave: KnownWave) -> tuple[float, float]:
    return wave.time_s - BEFORE_S, wave.time_s + AFTER_S


def _waves_by_window(station: NetworkStation, start_s: float, end_s: float) -> dict[Window, list[KnownWave]]:
    reference = Q(status=Origin.Status.REFERENCE, secondary=False)
    reviewed = Q(status=Origin.Status.REVIEWED, event__preferred_origin=F("pk"))
    stations = Count("event__arrivals__detection__station", distinct=True, filter=Q(event__arrivals__defining=True))
    span = to_datetime(start_s - LATEST_S), to_datetime(end_s)
    rows = Origin.objects.filter(reference | reviewed, time__range=span).annotate(stations=stations)
    origins = [
        (time.timestamp(), latitude, longitude, USUAL_DEPTH_KM if depth_km is None else depth_km, independent)
        for time, latitude, longitude, depth_km, status, count in rows.values_list(
            "time", "latitude", "longitude", "depth_km", "status", "stations"
        )
        for independent in [status == Origin.Status.REFERENCE or count >= _INDEPENDENT_STATIONS]
    ]
    waves = defaultdict(list)
    for wave in element_delays.known_waves(station.place, origins):
        waves[window_at(wave.time_s)].append(wave)
    return waves
