"""Measuring ML and mb of one window's events."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from django.db import transaction

from portal.archive.extracts import Extract, extracts_for
from portal.archive.reading import samples_are_gone
from portal.detections.models import Detection
from portal.events.magnitude_planning import TYPES
from portal.events.models import OWN_AGENCY, Event, Magnitude, Origin, StationMagnitude
from portal.events.origins import lock_events
from portal.events.sightings import Sighting, Survey, events_between
from portal.jobs.ledger import Outcome
from portal.jobs.models import Job
from portal.reporting import listed
from portal.stations.metadata import station_metadata
from portal.stations.models import Station
from processing.errors import ArraywatchError
from processing.source.amplitudes import Amplitude
from processing.source.robust import median_and_spread
from processing.source.sizing import station_value
from processing.times import to_datetime
from processing.waveforms.assembly import assemble_block

_Measured = tuple[Magnitude, list[StationMagnitude]]

_LEAST_FOR_SPREAD = 3
_LEAST_UNDETECTED_SNR = 3.0  # No detection vouches for such a reading, and noise can double by itself.


class _Notes:
    """What was wrong with the archive, and the stations that gave no value, by type of magnitude and reason."""

    def __init__(self) -> None:
        self.archive, self.unfit = list[str](), defaultdict[tuple[str, str], set[str]](set)

    def lines(self) -> list[str]:
        return [*dict.fromkeys(self.archive)] + [
            f"{'Each of ' * (len(codes) > 1)}{listed(codes)} gives no {name} where {reason}."
            for (name, reason), codes in self.unfit.items()
        ]


def measure_window(job: Job) -> Outcome:
    return _measure(list(events_between(job.start, job.end)))


def measure_now(event_ids: Sequence[int]) -> list[str]:
    """Size events that an analyst has just saved, and tell what stood in the way."""
    try:
        outcome = _measure(list(Event.objects.filter(pk__in=event_ids).with_arrivals().prefetch_related("origins")))
    except (ArraywatchError, OSError) as error:
        return [f"The magnitudes were not measured again: {error}"]
    with transaction.atomic():
        outcome.store()
    return list(outcome.notes)


def _measure(events: Sequence[Event]) -> Outcome:
    """A rejected event keeps the magnitudes that it had, in case it is accepted after its waveforms have expired."""
    survey = Survey()
    events = [one for one in events if one.preferred_origin and one.preferred_origin.status != Origin.Status.REJECTED]
    notes, seen = _Notes(), {event: list(survey.sightings(event)) for event in events}
    extracts = extracts_for((one.station, one.line.span_s) for sightings in seen.values() for one in sightings)
    found = [one for event in events for one in _magnitudes(event, seen[event], extracts, notes)]
    expired = {event.pk for event in events if notes.archive and _sized_on_expired_data(event, seen[event])}
    events = [event for event in events if event.pk not in expired or event.match]
    found = [*_relative_magnitudes(events, survey), *(one for one in found if one[0].event_id not in expired)]
    return Outcome(store=lambda: _store(events, found, expired), notes=notes.lines())


def magnitude_at(origin: Origin, stations: Collection[Station]) -> tuple[str, float] | None:
    """The type and the value, for an event that is known to have been there, though it may not be in the bulletin."""
    survey, by_type = Survey(), defaultdict(list)
    for station in survey.stations:
        if station.row in stations and (line := survey.line(origin, station)):
            sighting = Sighting(station=station.row, line=line, detection_id=0, p_wave=None, s_directions=[])
            row = _station_row(sighting, Extract(station.row, [line.span_s]), _Notes())
            if row and (row.snr or 0) >= _LEAST_UNDETECTED_SNR:
                by_type[line.magnitude_type].append(row.value)
    return next(((name, median_and_spread(by_type[name])[0]) for name in TYPES if by_type[name]), None)


def _relative_magnitudes(events: Sequence[Event], survey: Survey) -> Iterator[_Measured]:
    for event in events:
        if (magnitude := survey.relative_magnitude(event)) and event.match:
            if magnitude.pk is None:
                values = [row.magnitude_difference for row in event.match.station_matches.all()]
                magnitude.station_count = len(values)
                magnitude.uncertainty = median_and_spread(values)[1] if len(values) >= _LEAST_FOR_SPREAD else None
            yield magnitude, []


def _sized_on_expired_data(event: Event, sightings: Sequence[Sighting]) -> bool:
    """Such an event keeps its magnitudes, which could not be measured again."""
    expired = any(samples_are_gone(one.station, *one.line.span_s) for one in sightings)
    return expired and event.magnitudes.filter(measured=True, type__in=TYPES).exists()


def _magnitudes(
    event: Event, sightings: Sequence[Sighting], extracts: Mapping[Station, Extract], notes: _Notes
) -> Iterator[_Measured]:
    by_scale = defaultdict(list)
    for sighting in sightings:
        if row := _station_row(sighting, extracts[sighting.station], notes):
            by_scale[sighting.line.magnitude_type, sighting.line.scale_name].append(row)
    for (magnitude_type, scale), rows in sorted(by_scale.items()):
        yield (
            network_magnitude(rows, event=event, origin=event.preferred_origin, type=magnitude_type, scale=scale),
            rows,
        )


def network_magnitude(rows: Sequence[StationMagnitude], **fields: Any) -> Magnitude:
    """Our own, from its station values. It is not saved yet."""
    median, spread = median_and_spread([row.value for row in rows])
    uncertainty = spread if len(rows) >= _LEAST_FOR_SPREAD else None
    return Magnitude(
        value=median, uncertainty=uncertainty, station_count=len(rows), agency=OWN_AGENCY, measured=True, **fields
    )


def station_magnitude(amplitude: Amplitude, **fields: Any) -> StationMagnitude:
    return StationMagnitude(
        time=to_datetime(amplitude.time_s),
        amplitude_nm=amplitude.amplitude_nm,
        period_s=amplitude.period_s,
        snr=amplitude.snr,
        low_hz=amplitude.low_hz,
        channels=amplitude.channels,
        **fields,
    )


def _station_row(sighting: Sighting, extract: Extract, notes: _Notes) -> StationMagnitude | None:
    station, line = sighting.station, sighting.line
    reasons: list[str] = []
    try:
        traces = extract.traces(line.span_s, notes.archive)
        block = assemble_block(traces, station_metadata(station), *line.span_s)
        measured = station_value(block, line, reasons, sighting.p_wave, sighting.s_directions) if block else None
    except ArraywatchError as error:
        reasons, measured = [str(error).rstrip(".")], None
    for reason in reasons:
        notes.unfit[line.magnitude_type, reason].add(station.code)
    if measured is None:
        return None
    return station_magnitude(
        measured.amplitude,
        station=station,
        detection_id=sighting.detection_id,
        value=measured.value,
        distance_km=line.distance_km,
        on_beam=measured.amplitude.on_beam,
    )


def _store(events: Sequence[Event], found: Sequence[_Measured], expired: Collection[int]) -> None:
    """An event may have got another origin meanwhile. Whoever gave it that has it measured again."""
    lock_events()
    preferred = dict(Event.objects.filter(pk__in=[one.pk for one in events]).values_list("pk", "preferred_origin"))
    unchanged = {event.pk for event in events if preferred.get(event.pk) == event.preferred_origin_id}
    stored = Magnitude.objects.filter(event__in=unchanged, measured=True)
    # An event's main magnitude is the first that was stored, so its Ms is stored again behind ML and mb.
    others = [
        (one, list(one.station_values.all()))
        for one in stored
        if not one.relative and (one.type not in TYPES or one.event_id in expired)
    ]
    if stored:
        stored.delete()
    origins = set(Origin.objects.filter(event__in=unchanged).values_list("event", "pk"))
    kept = [pair for pair in (*found, *others) if (pair[0].event_id, pair[0].origin_id) in origins]
    cited = {row.detection_id for _, rows in kept for row in rows if row.detection_id}
    detections = set(Detection.objects.filter(pk__in=cited).values_list("pk", flat=True))
    for magnitude, _ in kept:
        magnitude.pk = None
    Magnitude.objects.bulk_create(magnitude for magnitude, _ in kept)
    for magnitude, rows in kept:
        for row in rows:
            row.pk, row.magnitude = None, magnitude
            row.detection_id = row.detection_id if row.detection_id in detections else None
    StationMagnitude.objects.bulk_create(row for _, rows in kept for row in rows)
