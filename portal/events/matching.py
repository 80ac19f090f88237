"""Recognising stored events among those just found, so that they keep their ids."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from django.db.models import Q

from portal.detections.models import CORRELATION_DETECTOR
from portal.events.kinds import EventKind, kind_of
from portal.events.models import Arrival, Event, Origin
from portal.events.origins import ANALYST_STATUSES, disagreement, located_origin
from processing.association import result as association
from processing.association.event_boxes import LR
from processing.times import to_datetime

_OF_LATER_STAGES = Q(phase=LR, detection__detector="long_period") | Q(detection__detector=CORRELATION_DETECTOR)


@dataclass(frozen=True, kw_only=True, eq=False)
class FoundEvent:
    """`origin` is not saved yet, and `arrivals` are listed under the ids of their detections."""

    result: association.Event
    origin: Origin
    arrivals: dict[int, association.Arrival]

    @property
    def defining(self) -> set[int]:
        return {key for key, arrival in self.arrivals.items() if not arrival.coda}


@dataclass(kw_only=True, eq=False)
class StoredEvent:
    """`detections` and `defining` are ids. `origin` is the one that this `kind` of association gave it, if any."""

    kind: EventKind
    row: Event
    origins: list[Origin]
    detections: set[int] = field(default_factory=set)
    defining: set[int] = field(default_factory=set)
    stations: set[str] = field(default_factory=set)

    @property
    def origin(self) -> Origin | None:
        return next(filter(self.kind.made, self.origins), None)

    @property
    def foreign(self) -> bool:
        """Whether only the other kind of association has declared it."""
        return self.origin is None and any(map(kind_of, self.origins))

    @property
    def primes(self) -> list[Origin]:
        """Without those that a reference bulletin lists but does not prefer. A match finds its event by itself."""
        return [one for one in self.origins if not one.secondary and one.method != Origin.Method.CORRELATION]

    @property
    def reviewed(self) -> bool:
        return any(origin.status in ANALYST_STATUSES for origin in self.origins)

    @property
    def rejected(self) -> bool:
        preferred = self.row.preferred_origin_id
        return any(origin.pk == preferred and origin.status == Origin.Status.REJECTED for origin in self.origins)


def found_events(events: Sequence[association.Event], ids: Mapping[str, Sequence[int]]) -> list[FoundEvent]:
    """`ids` are those of the detections in each station's log."""
    return [
        FoundEvent(
            result=event,
            origin=located_origin(event.location, event.method),
            arrivals={ids[arrival.station][arrival.index]: arrival for arrival in event.arrivals},
        )
        for event in events
    ]


def load_events(start_s: float, end_s: float, kind: EventKind) -> list[StoredEvent]:
    """The events with an origin or an arrival in the span. Surface waves and matches come later, and do not count."""
    span = to_datetime(start_s), to_datetime(end_s)
    located = Origin.objects.filter(time__range=span).values("event_id")
    own = Arrival.objects.exclude(_OF_LATER_STAGES)
    heard = own.filter(detection__time__range=span).values("event_id")
    rows = Event.objects.filter(Q(pk__in=located) | Q(pk__in=heard)).order_by("pk")
    if not (events := {row.pk: StoredEvent(kind=kind, row=row, origins=[]) for row in rows}):
        return []
    for origin in Origin.objects.filter(event__in=events):
        origin.event = events[origin.event_id].row
        events[origin.event_id].origins.append(origin)
    arrivals = own.filter(event__in=events)
    for key, detection, coda, code in arrivals.values_list("event", "detection", "coda", "detection__station__code"):
        events[key].stations.add(code)
        events[key].detections.add(detection)
        if not coda:
            events[key].defining.add(detection)
    return list(events.values())


def match_events(found: Sequence[FoundEvent], stored: Collection[StoredEvent]) -> dict[FoundEvent, StoredEvent]:
    """Pair events one to one: first those that explain the same detections, then those whose origins agree."""
    stored = [event for event in stored if event.reviewed or not event.foreign]
    holders = {detection: event for event in stored for detection in event.defining}
    claims = []
    for number, new in enumerate(found):
        for old, shared in Counter(holders[key] for key in new.defining if key in holders).items():
            if 2 * shared >= min(len(old.defining), len(new.defining)):
                claims.append((-float(shared), not old.reviewed, old.row.pk, number, old))
        for old in stored:
            # An event that other detections still explain is another event, however near it lies.
            # But an analyst's event stays behind when its waves are detected anew, or were picked by hand.
            if not old.reviewed and old.origin and old.detections and old.detections.isdisjoint(new.arrivals):
                continue
            if (apart := min((disagreement(new.origin, origin) for origin in old.primes), default=2.0)) <= 1:
                claims.append((apart, not old.reviewed, old.row.pk, number, old))
    pairs: dict[FoundEvent, StoredEvent] = {}
    for *_, number, old in sorted(claims, key=lambda claim: claim[:4]):
        if found[number] not in pairs and old not in pairs.values() and not _outgrows(found[number], old):
            pairs[found[number]] = old
    return pairs


def _outgrows(new: FoundEvent, old: StoredEvent) -> bool:
    """Whether it rests mostly on stations that the analyst who rejected the old event had not seen."""
    if not (old.rejected and old.stations):
        return False
    unseen = sum(arrival.station not in old.stations for arrival in new.result.defining)
    return 2 * unseen > len(new.result.defining)
