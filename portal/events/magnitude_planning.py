"""Which windows need their magnitudes measured."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import chain

from portal.archive.index import archive_fingerprints, recorded_spans
from portal.detections.planning import epochs_within
from portal.events.models import Event
from portal.events.sightings import Sighting, Survey, events_between
from portal.jobs.ledger import fingerprint, plan_jobs
from portal.jobs.models import Job
from portal.jobs.remembering import remembering
from portal.jobs.windows import Window, widened, window_at, windows_touching
from portal.stations.metadata import station_metadata
from portal.stations.models import Station
from portal.stations.places import NetworkStation
from processing.times import merge_spans, to_datetime

KIND = "magnitudes"
TYPES = ("ML", "mb")  # Ms has a stage of its own.
# P takes 14 minutes to go 100 degrees, so new data bear on the events of that long before.
LONGEST_TRAVEL_S = 900.0


@remembering()
def plan_magnitudes(start: datetime | None, end: datetime | None) -> None:
    """A window's job is due when its events, the stations that saw them, or those stations' data have changed."""
    first, last = widened(start, end, LONGEST_TRAVEL_S)
    survey = Survey()
    windows = Job.objects.filter(kind=KIND).touching(first, last).windows()
    windows |= Event.objects.filter(origins__master__isnull=False).between(first, last).windows()
    if not survey.stations and not windows:
        return
    windows |= (
        Event.objects.filter(magnitudes__measured=True, magnitudes__type__in=TYPES).between(first, last).windows()
    )
    heard = _windows_with_data(survey.stations, first, last)
    origins: dict[Window, list[object]] = defaultdict(list)
    sightings: dict[Window, list[Sighting]] = defaultdict(list)
    spans_s = merge_spans((window.start_s, window.end_s) for window in windows | heard)
    for event in chain.from_iterable(events_between(*map(to_datetime, span_s)) for span_s in spans_s):
        assert event.preferred_origin is not None
        window = window_at(event.preferred_origin.time.timestamp())
        found = list(survey.sightings(event)) if window in heard else []
        if found:
            windows.add(window)
        origins[window].append((event.pk, event.preferred_origin.pk, found))
        if event.match and event.match.master_id and (size := survey.relative_magnitude(event)):
            origins[window].append((size.origin_id, size.type, size.value, size.scale))
        sightings[window] += found
    needs = {window: _spans_by_station(sightings[window]).items() for window in windows}
    archived, digests = archive_fingerprints(chain.from_iterable(needs.values())), {}
    for window in windows:
        data = []
        for station, span_s in needs[window]:
            metadata = station_metadata(station)
            data.append((metadata.sites, epochs_within(metadata, *span_s), archived[station, span_s]))
        digests[window] = fingerprint(origins[window], data)
    plan_jobs(KIND, "", digests)


def _windows_with_data(stations: Sequence[NetworkStation], start: datetime | None, end: datetime | None) -> set[Window]:
    """A catalogue of many years has few events in the hours that the archive holds."""
    span_s = start.timestamp() if start else -math.inf, end.timestamp() + LONGEST_TRAVEL_S if end else math.inf
    return {
        window
        for station in stations
        for start_s, end_s in recorded_spans(station.row, *span_s)
        for window in windows_touching(start_s - LONGEST_TRAVEL_S, end_s)
        if (start is None or window.start >= start) and (end is None or window.end <= end)
    }


def _spans_by_station(sightings: Sequence[Sighting]) -> dict[Station, tuple[float, float]]:
    spans: dict[Station, list[float]] = defaultdict(list)
    for sighting in sightings:
        spans[sighting.station] += sighting.line.span_s
    return {station: (min(times_s), max(times_s)) for station, times_s in spans.items()}
