"""Which windows need their events formed."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from itertools import groupby
from typing import Any

from portal.events.inputs import Setup, detection_rows, load_setup, searched_spans, slowness_in
from portal.events.kinds import REGIONAL, TELESEISMIC, EventKind
from portal.events.models import Origin
from portal.events.regional_events import regional_arrivals
from portal.jobs.ledger import fingerprint, plan_jobs
from portal.jobs.models import Job
from portal.jobs.remembering import remembering
from portal.jobs.windows import Window, window_at, windows_touching
from processing.association.distant.parameters import SLOWEST_FIRST_S_PER_KM, TeleseismParameters
from processing.association.logs import LONGEST_EVENT_S
from processing.association.pairs import is_large
from processing.times import merge_spans, to_datetime

KIND = REGIONAL.job

# Inputs are digested in slices of this length, and a window's fingerprint is that of the slices that it reads.
SLICE_S = 600

_Row = Sequence[Any]


@remembering()
def plan_association(start: datetime | None, end: datetime | None) -> None:
    """Give a job to each window that may hold the origin of a detection in the span, or that has held an event."""
    setup = load_setup()
    plan_jobs(KIND, "", _digests(REGIONAL, start, end, setup, lambda row: True))


@remembering()
def plan_teleseisms(start: datetime | None, end: datetime | None) -> None:
    """The same for the fast detections and those of large arrays. The regional events are among the inputs."""
    setup = load_setup()
    large = {one.row.pk for one in setup.stations if is_large(one.aperture_km)}

    def calls_for_a_job(row: _Row) -> bool:
        return row[2] in large or ((slowness := slowness_in(row)) is not None and slowness <= SLOWEST_FIRST_S_PER_KM)

    digests = _digests(TELESEISMIC, start, end, setup, calls_for_a_job)
    spans = {window: TELESEISMIC.search_span(window.start_s, window.end_s) for window in digests}
    spans = {window: (start_s - LONGEST_EVENT_S, end_s) for window, (start_s, end_s) in spans.items()}
    whole_slices = [
        (slice_numbers(*span).start * SLICE_S, slice_numbers(*span).stop * SLICE_S) for span in spans.values()
    ]
    regional = {
        number: _digest(rows)
        for span_s in merge_spans(whole_slices)
        for number, rows in sliced(regional_arrivals(*map(to_datetime, span_s)))
    }
    for window, span in spans.items():
        events = [regional.get(number) for number in slice_numbers(*span)]
        digests[window] = fingerprint(digests[window], TeleseismParameters(), events)
    plan_jobs(TELESEISMIC.job, "", digests)


def _digests(
    kind: EventKind, start: datetime | None, end: datetime | None, setup: Setup, calls_for_a_job: Callable[[_Row], bool]
) -> dict[Window, str]:
    """A station enters a digest only through its detections and uptime, so a new one leaves the past alone."""
    first = window_at(start.timestamp() - kind.longest_travel_s) if start else None
    last = window_at(end.timestamp() + kind.longest_travel_s) if end else None
    stations = {
        one.row.pk: repr((one.place, one.aperture_km, setup.correction_digests.get(one.place.code)))
        for one in setup.stations
    }
    detections = detection_rows(
        to_datetime(kind.input_span(first.start_s, first.end_s)[0]) if first else None,
        to_datetime(kind.input_span(last.start_s, last.end_s)[1]) if last else None,
        kind,
    )
    slices: dict[int, list[object]] = defaultdict(list)
    windows = earlier_windows(kind.job, kind.methods, first.start if first else None, last.end if last else None)
    for number, rows in sliced(detections):
        slices[number].append(_digest((*row, stations.get(row[2])) for row in rows))
        if any(map(calls_for_a_job, rows)):
            windows.update(windows_touching(number * SLICE_S - kind.longest_travel_s, (number + 1) * SLICE_S))
    windows = {window for window in windows if (first or window) <= window <= (last or window)}
    spans = {window: kind.input_span(window.start_s, window.end_s) for window in windows}
    for start_s, end_s in merge_spans(spans.values()):
        _add_uptime(slices, searched_spans(start_s, end_s, setup, kind), setup)
    return {
        window: fingerprint(setup.digest, [slices.get(number) for number in slice_numbers(*span)])
        for window, span in spans.items()
    }


def earlier_windows(job: str, methods: Sequence[str], start: datetime | None, end: datetime | None) -> set[Window]:
    """These keep their jobs, so that events go when their detections do."""
    origins = Origin.objects.filter(status=Origin.Status.AUTOMATIC, method__in=methods)
    origins = origins.filter(time__gte=start) if start else origins
    origins = origins.filter(time__lt=end) if end else origins
    job_starts = Job.objects.filter(kind=job).touching(start, end).values_list("start", flat=True)
    return {window_at(time.timestamp()) for time in (*origins.values_list("time", flat=True), *job_starts)}


def sliced(rows: Iterable[_Row]) -> Iterable[tuple[int, list[_Row]]]:
    """The rows start with their time, and come in its order."""
    return ((at, list(own)) for at, own in groupby(rows, lambda row: math.floor(row[0].timestamp() / SLICE_S)))


def _digest(rows: Iterable[_Row]) -> str:
    return hashlib.sha256(repr([(row[0].timestamp(), row[1:]) for row in rows]).encode()).hexdigest()


def _add_uptime(slices: dict[int, list[object]], searched: dict[str, list[tuple[float, float]]], setup: Setup) -> None:
    for station in setup.stations:
        for from_s, to_s in searched.get(station.place.code, []):
            for number in slice_numbers(from_s, to_s):
                inside = float(max(from_s, number * SLICE_S)), float(min(to_s, (number + 1) * SLICE_S))
                slices[number].append((repr(station.place), *inside))


def slice_numbers(start_s: float, end_s: float) -> range:
    return range(math.floor(start_s / SLICE_S), math.ceil(end_s / SLICE_S))
