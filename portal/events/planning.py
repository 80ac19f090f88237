"""Which windows need their events formed."""

import hashlib
import math
from collections import defaultdict
from datetime import datetime
from itertools import groupby

from portal.events.inputs import Setup, detection_rows, load_setup, searched_spans
from portal.events.models import Origin
from portal.events.origins import REGIONAL_METHODS
from portal.jobs.ledger import fingerprint, plan_jobs
from portal.jobs.models import Job
from portal.jobs.windows import Window, window_at, windows_touching
from processing.association.logs import LONGEST_TRAVEL_S, input_span, merge_spans
from processing.times import to_datetime

KIND = "associate"

# Inputs are digested in slices of this length, and a window's fingerprint is that of the slices that it reads.
_SLICE_S = 600


def plan_association(start: datetime | None, end: datetime | None) -> None:
    """Give a job to each window that may hold the origin of a detection in the span, or that has held an event."""
    setup = load_setup()
    first = window_at(start.timestamp() - LONGEST_TRAVEL_S) if start else None
    last = window_at(end.timestamp() + LONGEST_TRAVEL_S) if end else None
    slices = _detection_slices(
        setup,
        to_datetime(input_span(first.start_s, first.end_s)[0]) if first else None,
        to_datetime(input_span(last.start_s, last.end_s)[1]) if last else None,
    )
    windows = {
        window
        for number in slices
        for window in windows_touching(number * _SLICE_S - LONGEST_TRAVEL_S, (number + 1) * _SLICE_S)
    } | _earlier_windows(first.start if first else None, last.end if last else None)
    windows = {window for window in windows if (first or window) <= window <= (last or window)}
    spans = {window: input_span(window.start_s, window.end_s) for window in windows}
    for start_s, end_s in merge_spans(spans.values()):
        _add_uptime(slices, start_s, end_s, setup)
    digests = {
        window: fingerprint(setup.digest, [slices.get(number) for number in _slice_numbers(*span)])
        for window, span in spans.items()
    }
    plan_jobs(KIND, "", digests)


def _earlier_windows(start: datetime | None, end: datetime | None) -> set[Window]:
    """These keep their jobs, so that events go when their detections do."""
    origins = Origin.objects.filter(status=Origin.Status.AUTOMATIC, method__in=REGIONAL_METHODS)
    origins = origins.filter(time__gte=start) if start else origins
    origins = origins.filter(time__lt=end) if end else origins
    job_starts = Job.objects.filter(kind=KIND).touching(start, end).values_list("start", flat=True)
    return {window_at(time.timestamp()) for time in (*origins.values_list("time", flat=True), *job_starts)}


def _detection_slices(setup: Setup, start: datetime | None, end: datetime | None) -> dict[int, list[object]]:
    """A station enters a digest only through its detections and uptime, so a new one leaves the past alone."""
    stations = {
        one.row.pk: repr((one.place, one.aperture_km, setup.correction_digests.get(one.place.code)))
        for one in setup.stations
    }
    slices: dict[int, list[object]] = defaultdict(list)
    for number, rows in groupby(detection_rows(start, end), lambda row: math.floor(row[0].timestamp() / _SLICE_S)):
        text = repr([(row[0].timestamp(), stations.get(row[2]), row[1:]) for row in rows])
        slices[number].append(hashlib.sha256(text.encode()).hexdigest())
    return slices


def _add_uptime(slices: dict[int, list[object]], start_s: float, end_s: float, setup: Setup) -> None:
    searched = searched_spans(start_s, end_s, setup)
    for station in setup.stations:
        for from_s, to_s in searched.get(station.place.code, []):
            for number in _slice_numbers(from_s, to_s):
                inside = float(max(from_s, number * _SLICE_S)), float(min(to_s, (number + 1) * _SLICE_S))
                slices[number].append((repr(station.place), *inside))


def _slice_numbers(start_s: float, end_s: float) -> range:
    return range(math.floor(start_s / _SLICE_S), math.ceil(end_s / _SLICE_S))
