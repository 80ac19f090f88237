"""Which stations can measure which events, and which windows have to be measured."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache, partial
from itertools import chain

from portal.archive.index import archive_fingerprints
from portal.detections.planning import epochs_within
from portal.discriminants.models import StationDiscriminants
from portal.discriminants.reading import StationReader
from portal.events import magnitude_planning
from portal.events.evidence import without_surface_waves
from portal.events.models import Arrival, Event, Origin
from portal.events.sightings import Survey, events_between
from portal.jobs.ledger import fingerprint, plan_jobs
from portal.jobs.models import Job
from portal.jobs.remembering import remembering
from portal.jobs.windows import Window, widened, window_at, windows_touching
from portal.stations.models import Station
from processing.source.discriminants.parameters import DiscriminantParameters
from processing.source.discriminants.sensors import Onsets
from processing.source.sizing import Sightline
from processing.times import Span, merge_spans, to_datetime

KIND = "discriminants"
PARAMETERS = DiscriminantParameters()
# Sg takes 10 minutes to go 2000 km, so new data bear on the events of that long before.
LONGEST_TRAVEL_S = 600.0

_LG_IS_FIRST_KM = 150.0  # Farther out, Sn overtakes it.


@dataclass(frozen=True, kw_only=True)
class Observation:
    """A station that saw a regional event. `span_s` holds the samples that its discriminants need."""

    station: Station
    distance_km: float
    onsets: Onsets
    span_s: tuple[float, float]


class RegionalSurvey(Survey):
    """The stations and their P onsets are those of the magnitudes. An event is regional where ML reaches it."""

    def __init__(self) -> None:
        super().__init__()
        self.reader = cache(partial(StationReader, parameters=PARAMETERS))

    def observations(self, event: Event) -> Iterator[Observation]:
        """Read the event with its arrivals. A station that only matched a master gets predicted onsets."""
        origin = event.preferred_origin
        if origin is None or origin.status == Origin.Status.REJECTED:
            return
        p_times_s = {one.station.pk: one.p_wave.time_s for one in self.sightings(event) if one.p_wave}
        body_waves = without_surface_waves(event.arrivals.all())
        for station in self.stations:
            arrivals = [one for one in body_waves if one.detection.station_id == station.row.pk]
            if not arrivals and station.row.pk not in p_times_s:
                continue
            line = self.line(origin, station)
            if line and line.scale:
                onsets = _onsets(line, p_times_s.get(station.row.pk), arrivals)
                yield Observation(
                    station=station.row,
                    distance_km=line.distance_km,
                    onsets=onsets,
                    span_s=self.reader(station.row).span_s(onsets),
                )

    def data_digest(self, station: Station, span_s: tuple[float, float], samples_digest: str) -> str:
        """Of the samples in a span, and of what is known of their sensors."""
        metadata = self.reader(station).metadata
        return fingerprint(metadata.sites, epochs_within(metadata, *span_s), samples_digest, PARAMETERS)


def _onsets(line: Sightline, picked_p_s: float | None, arrivals: Sequence[Arrival]) -> Onsets:
    """What is predicted is rounded, so that an event is not measured again each time that it moves a little."""
    p_time_s = round(line.p_time_s, 1) if picked_p_s is None else picked_p_s
    first_s = ("Sn", "Sg", "Lg") if line.distance_km <= _LG_IS_FIRST_KM else ("Sn", "Sg")
    picks_s = [time_s for one in arrivals if one.phase in first_s and (time_s := one.time.timestamp()) > p_time_s]
    return Onsets(
        p_time_s=p_time_s,
        s_time_s=min(picks_s, default=p_time_s + max(round(line.window_s[0] - line.p_time_s, 1), 0.1)),
        p_picked=picked_p_s is not None,
        s_picked=bool(picks_s),
        backazimuth_deg=float(round(line.backazimuth_deg)),
        p_slowness_s_per_km=round(line.p_slowness_s_per_km, 3),
    )


@remembering()
def plan_discriminants(start: datetime | None, end: datetime | None) -> None:
    """A window's job is due when its regional events, their onsets or their stations' data have changed."""
    first, last = widened(start, end, LONGEST_TRAVEL_S)
    jobs = Job.objects.filter(kind=KIND).touching(first, last)
    for repeated in jobs.filter(fingerprint=""):  # `reprocess` asks for the waveforms to be read again.
        its_events = Event.objects.between(repeated.start, repeated.end)
        StationDiscriminants.objects.filter(summary__event__in=its_events).update(fingerprint="")
    # These have a job whatever they hold now, so that results go when their grounds do.
    measured = Event.objects.filter(discriminants__isnull=False).between(first, last)
    needed = _windows_of_jobs(KIND, first, last) | measured.windows()
    # The magnitudes know which windows have events with data or a match. A catalogue may span years with none.
    likely = _windows_of_jobs(magnitude_planning.KIND, first, last)
    if not needed and not likely:
        return
    survey = RegionalSurvey()
    seen: dict[Window, list[tuple[int, Observation]]] = defaultdict(list)
    for span_s in merge_spans((window.start_s, window.end_s) for window in needed | likely):
        for event in events_between(*map(to_datetime, span_s)):
            assert event.preferred_origin is not None
            for observation in survey.observations(event):
                seen[window_at(event.preferred_origin.time.timestamp())].append((event.pk, observation))
    needs = {window: _spans_by_station(seen[window]) for window in needed | set(seen)}
    archived, digests = archive_fingerprints(chain.from_iterable(needs.values())), {}
    for window, own in needs.items():
        digests[window] = fingerprint(seen[window], [survey.data_digest(*need, archived[need]) for need in own])
    plan_jobs(KIND, "", digests)


def _spans_by_station(seen: Sequence[tuple[int, Observation]]) -> list[tuple[Station, Span]]:
    times_s: dict[Station, list[float]] = defaultdict(list)
    for _, observation in seen:
        times_s[observation.station] += observation.span_s
    return [(station, (min(times), max(times))) for station, times in times_s.items()]


def _windows_of_jobs(kind: str, start: datetime | None, end: datetime | None) -> set[Window]:
    starts = Job.objects.filter(kind=kind).touching(start, end).values_list("start", "end")
    return {window for first, stop in starts for window in windows_touching(first.timestamp(), stop.timestamp())}
