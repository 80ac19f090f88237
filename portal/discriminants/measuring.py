"""Measuring the discriminants of some events. A station whose onsets and data are as they were is not read again."""

from collections.abc import Collection, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial

from django.db import transaction
from django.db.models import Q

from portal.archive.extracts import extracts_for
from portal.archive.reading import samples_are_gone
from portal.discriminants.models import EventDiscriminants, StationDiscriminants
from portal.discriminants.planning import LONGEST_TRAVEL_S, PARAMETERS, Observation, RegionalSurvey
from portal.events.models import Event, Origin
from portal.events.origins import lock_events
from portal.events.sightings import events_between
from portal.jobs.ledger import Outcome, fingerprint
from portal.jobs.models import Job
from processing.errors import ArraywatchError
from processing.source.discriminants.measuring import analyse
from processing.source.discriminants.sensors import Onsets
from processing.source.discriminants.values import NAMES, Reason, combine, unmeasured
from processing.times import to_datetime

_SAME_ONSET = timedelta(seconds=5)


@dataclass(frozen=True, kw_only=True)
class _Measured:
    event: Event
    rows: list[StationDiscriminants]


def measure_window(job: Job) -> Outcome:
    return _measure(events_between(job.start, job.end), job.start, job.end)


def measure_now(times: Collection[datetime]) -> list[str]:
    """Follow a person's change to the events with origins at these times, since no scheduler need be running."""
    if not times:
        return []
    events = Event.objects.filter(pk__in=Origin.objects.filter(time__in=times).values("event")).with_arrivals()
    try:
        outcome = _measure(events.prefetch_related("origins"), min(times), max(times))
    except (ArraywatchError, OSError) as error:
        return [f"The discriminants were not measured again: {error}"]
    with transaction.atomic():
        outcome.store()
    return list(outcome.notes)


def onsets_of(row: StationDiscriminants) -> Onsets:
    return Onsets(
        p_time_s=row.p_time.timestamp(),
        s_time_s=row.s_time.timestamp() if row.s_time else None,
        p_picked=row.p_picked,
        s_picked=row.s_picked,
        backazimuth_deg=row.backazimuth_deg,
        p_slowness_s_per_km=row.p_slowness_s_per_km,
    )


def _measure(events: Iterable[Event], start: datetime, end: datetime) -> Outcome:
    """A rejected event keeps what it had, in case it is accepted after its waveforms have expired."""
    living = [one for one in events if one.preferred_origin and one.preferred_origin.status != Origin.Status.REJECTED]
    near = start - _SAME_ONSET, end + timedelta(seconds=LONGEST_TRAVEL_S)
    stored = StationDiscriminants.objects.filter(
        Q(summary__in=[event.pk for event in living]) | Q(summary=None, p_time__range=near)
    ).select_related("station")
    meter = _Meter(living, list(stored))
    found = [_Measured(event=event, rows=meter.rows(event)) for event in living]
    used = {(one.event.pk, row.pk) for one in found for row in one.rows}
    spare = {row.pk: row for row in meter.stored if (row.summary_id, row.pk) not in used}
    renewable = [key for key, row in spare.items() if key in meter.superseded or not _expired(row)]
    return Outcome(store=partial(_store, found, renewable), notes=list(dict.fromkeys(meter.notes)))


def _expired(row: StationDiscriminants) -> bool:
    return samples_are_gone(row.station, *onsets_of(row).span_s(0.0, PARAMETERS))


class _Meter:
    def __init__(self, events: Sequence[Event], stored: Sequence[StationDiscriminants]) -> None:
        self.stored, self.survey, self.notes = stored, RegionalSurvey(), list[str]()
        self.superseded: set[int] = set()
        self._seen = {event: list(self.survey.observations(event)) for event in events}
        self._extracts = extracts_for((one.station, one.span_s) for seen in self._seen.values() for one in seen)

    def rows(self, event: Event) -> list[StationDiscriminants]:
        found = []
        for seen in self._seen[event]:
            if row := self._row(event, seen):
                found.append(row := copy(row))
                row.distance_km = seen.distance_km
        return sorted(found, key=lambda row: row.distance_km)

    def _row(self, event: Event, seen: Observation) -> StationDiscriminants | None:
        """None if the station was not recording."""
        at_station = [row for row in self.stored if row.station_id == seen.station.pk]
        own = next((row for row in at_station if row.summary_id == event.pk), None)
        extract = self._extracts[seen.station]
        data_digest = self.survey.data_digest(seen.station, seen.span_s, extract.fingerprint(seen.span_s))
        digest = fingerprint(seen.onsets, data_digest)
        if own and own.fingerprint == digest:
            return own
        reader, notes = self.survey.reader(seen.station), list[str]()
        if not (channels := reader.chosen_channels(extract, seen.span_s)):
            return None
        record, row = reader.record(extract, channels, seen.onsets, seen.span_s, notes), _empty_row(seen)
        if notes and samples_are_gone(seen.station, *seen.span_s):
            # What was measured stands, with its own onsets, as long as they are those of the same wave.
            alike = [one for one in (own, *at_station) if one and abs(one.p_time - row.p_time) <= _SAME_ONSET]
            if not alike:
                row.take(unmeasured(Reason.EXPIRED))
            return next(iter(alike), row)
        self.notes += notes
        self.superseded |= {own.pk} if own else set()
        row.take(analyse(record, PARAMETERS).result)
        row.sensors = len(record.samples) if record else 0
        row.fingerprint = "" if notes else digest  # A file that could not be read may be restored.
        return row


def _empty_row(seen: Observation) -> StationDiscriminants:
    onsets = seen.onsets
    return StationDiscriminants(
        station=seen.station,
        p_time=to_datetime(onsets.p_time_s),
        s_time=None if onsets.s_time_s is None else to_datetime(onsets.s_time_s),
        p_picked=onsets.p_picked,
        s_picked=onsets.s_picked,
        backazimuth_deg=onsets.backazimuth_deg,
        p_slowness_s_per_km=onsets.p_slowness_s_per_km,
    )


def _store(found: Sequence[_Measured], renewable: Collection[int]) -> None:
    """An event may have got another origin meanwhile. Whoever gave it that has it measured again."""
    lock_events()
    events = Event.objects.filter(pk__in=[one.event.pk for one in found])
    now = {row[0]: row[1:] for row in events.values_list("pk", "preferred_origin", "discriminants__fingerprint")}
    new_summaries, new_rows = [], list[StationDiscriminants]()
    for one in found:
        origin_id, stored_digest = now.get(one.event.pk, (None, None))
        if origin_id != one.event.preferred_origin_id:
            continue
        if not one.rows:
            if stored_digest is not None:
                EventDiscriminants.objects.filter(pk=one.event.pk).delete()
        elif stored_digest is None and all(row.pk is None for row in one.rows):
            new_summaries.append(summary := _summary(one))
            for row in one.rows:
                row.summary = summary
            new_rows += one.rows
        else:
            _replace(one, stored_digest)
    EventDiscriminants.objects.bulk_create(new_summaries)
    StationDiscriminants.objects.bulk_create(new_rows)
    if renewable:
        StationDiscriminants.objects.filter(pk__in=renewable, summary=None).delete()


def _summary(measured: _Measured) -> EventDiscriminants:
    shown = "station_id", "distance_km", "sensors", "p_time", "p_picked", "s_time", "s_picked", "reasons", *NAMES
    digest = fingerprint([[getattr(row, name) for name in shown] for row in measured.rows])
    summary = EventDiscriminants(event_id=measured.event.pk, fingerprint=digest)
    summary.take(combine([row.as_result() for row in measured.rows]))
    return summary


def _replace(measured: _Measured, stored_digest: str | None) -> None:
    """The event's own row is written only if something differs, because that marks the event as updated."""
    key, rows, summary = measured.event.pk, measured.rows, _summary(measured)
    if summary.fingerprint == stored_digest and all(row.summary_id == key for row in rows):
        return
    summary.save()
    StationDiscriminants.objects.filter(summary=key).update(summary=None)
    for row in rows:
        if row.summary_id not in (None, key):  # Another event's, which keeps it.
            row.pk = None
        row.summary = summary
        row.save()
