"""Bringing in reference bulletins."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from django.db import transaction

from portal.events.comparison import Entry
from portal.events.joining import StoredOrigins, is_copy, join_references, kept_apart, same_issuer
from portal.events.models import Event, Magnitude, Origin, Site
from portal.events.origins import choose_preferred_origin, disagreement, lock_events
from portal.events.sites import nearest_site
from portal.jobs.changes import note_processed_windows
from portal.reporting import Reporter, counted
from processing.earth.regions import region_name
from processing.errors import ArraywatchError
from processing.formats.bulletins import read_bulletins
from processing.formats.reference_events import ReferenceEvent, ReferenceOrigin
from processing.times import to_datetime

_ORIGIN_FIELDS = (
    "time", "latitude", "longitude", "depth_km", "depth_fixed", "time_uncertainty_s", "depth_uncertainty_km",
    "ellipse_major_km", "ellipse_minor_km", "ellipse_azimuth_deg", "azimuthal_gap_deg", "rms_s", "agency", "event_type",
    "ground_truth",
)  # fmt: skip
_MAGNITUDE_FIELDS = ("type", "value", "agency", "uncertainty", "station_count")
_IN_FULL = 100
_BATCH = 500
_HEARD_AFTER_S = (0, 3600, 7200)  # A record that begins after an event may still hold its surface waves.
# How an incoming event may relate to a stored origin, from the surest down.
_COPY, _SAME_ID, _REVISION, _AGREES = range(4)


@dataclass(kw_only=True, eq=False)
class _Incoming:
    """Rows that are not saved yet. The prime origin is the first."""

    origins: list[Origin]
    magnitudes: list[Magnitude]
    tells_ground_truth: bool

    @property
    def prime(self) -> Origin:
        return self.origins[0]


def _read_files(
    paths: Sequence[Path], reporter: Reporter, partial: bool
) -> Iterator[tuple[Path, list[ReferenceEvent]]]:
    """Each bulletin without a fault or, if `partial`, what is sound of each. The rest is reported."""
    problems: list[str] = []
    for bulletin in read_bulletins(paths, problems):
        path, faults = Path(bulletin.source), bulletin.faults
        for fault in faults[:_IN_FULL]:
            reporter.skip(fault.message)
        if more := [fault.place for fault in faults[_IN_FULL:]]:
            reporter.skip(f"{path} has {counted(len(more), 'more fault')}, at {', '.join(more)}.")
        if faults and not partial:
            reporter.skip(f"Nothing of {path} is imported. Mend it, or give --partial to take what is sound.")
            continue
        for message in bulletin.skipped[:_IN_FULL]:
            reporter.skip(message)
        if bulletin.skipped[_IN_FULL:]:
            reporter.skip(f"{path}: {len(bulletin.skipped) - _IN_FULL:,} more events have no origin.")
        for message in bulletin.warnings:
            reporter.warn(message)
        if bulletin.events or not (faults or bulletin.skipped):
            yield path, bulletin.events
    for problem in problems:
        reporter.skip(problem)


def import_events(paths: Sequence[Path], reporter: Reporter, *, partial: bool = False) -> None:
    """An event that is imported again is left alone or, if its bulletin has revised it, updated.

    A damaged file is refused whole unless `partial`: with its prime origin lost, an event would get another one.
    """
    used, changed = False, False
    seen: set[int] = set()
    for path, events in _read_files(paths, reporter, partial):
        with transaction.atomic():
            lock_events()
            counts = _store_events(events, path.name, seen)
            if counts.total() > counts["already there"]:
                note_processed_windows(event.prime.time_s + later_s for event in events for later_s in _HEARD_AFTER_S)
        kinds = ("joined to known events", "updated", "already there")
        others = "".join(f", {counts[kind]:,} {kind}" for kind in kinds if counts[kind])
        reporter.note(f"{path}: {counted(counts['new'], 'new event')}{others}.")
        used, changed = True, changed or counts.total() > counts["already there"]
    if not used:
        raise ArraywatchError("No events could be imported. Mend what is listed above and try again.")
    if changed:
        reporter.note("`arraywatch process` measures their magnitudes, and `arraywatch compare` scores against them.")


def references_in_files(paths: Sequence[Path], reporter: Reporter) -> list[Entry]:
    """For a comparison that stores nothing. An origin that several files hold counts once."""
    entries: dict[tuple[float, float, float], Entry] = {}
    for path, events in _read_files(paths, reporter, partial=True):
        for event in events:
            entry = Entry(origin=_origin_row(event.prime, path.name, event.identifier))
            for size in event.magnitudes[:1]:
                entry = replace(entry, magnitude=size.value, magnitude_type=size.type)
            entries.setdefault((event.prime.time_s, event.prime.latitude, event.prime.longitude), entry)
    if not entries:
        raise ArraywatchError("The files hold no event to compare with. Give a bulletin that has some.")
    return list(entries.values())


def _store_events(events: Sequence[ReferenceEvent], source: str, seen: set[int]) -> Counter[str]:
    """`seen` gathers the origins that one command has dealt with, so that a copy in a later file changes nothing."""
    counts = Counter[str]()
    distinct = {event.prime: event for event in reversed(events)}
    counts["already there"] = len(events) - len(distinct)
    if not distinct:
        return counts
    listed = sorted(distinct.values(), key=lambda event: event.prime.time_s)
    span_s = listed[0].prime.time_s, listed[-1].prime.time_s
    incoming, stored = [_incoming(event, source) for event in listed], StoredOrigins(*span_s)
    pairs, sites = _pair(incoming, stored), list(Site.objects.all())
    new = [one for one in incoming if one not in pairs]
    _create(new, sites)
    counts["new"] = len(new)
    entries = _stored_entries(stored.all)
    for one, (relation, old) in pairs.items():
        if relation == _AGREES:
            _save(one, old.event)
            choose_preferred_origin(old.event, sites)
            counts["joined to known events"] += 1
            continue
        if not one.tells_ground_truth:
            one.prime.ground_truth = old.ground_truth
        repeated = relation == _COPY and old.pk in seen and one.prime.ground_truth == old.ground_truth
        if repeated or _unchanged(one, old, entries[old.event_id]):
            one.prime.pk = old.pk
            counts["already there"] += 1
        else:
            _revise(one, old, stored, sites)
            counts["updated"] += 1
    seen.update(one.prime.pk for one in incoming)
    if counts["updated"] or new:
        join_references(*span_s)
    return counts


def _pair(incoming: Sequence[_Incoming], stored: StoredOrigins) -> dict[_Incoming, tuple[int, Origin]]:
    """One to one, since the events of one file are all different."""
    claims = []
    for number, one in enumerate(incoming):
        for old in stored.near(one.prime):
            apart = disagreement(one.prime, old)
            if (relation := _relation(one.prime, old, apart, stored)) is not None:
                claims.append((relation, old.event.grade == Event.Grade.C, apart, number, old.pk, old))
    pairs: dict[_Incoming, tuple[int, Origin]] = {}
    taken = set()
    for relation, _, _, number, _, old in sorted(claims, key=lambda claim: claim[:5]):
        if incoming[number] not in pairs and old.event_id not in taken:
            pairs[incoming[number]] = relation, old
            taken.add(old.event_id)
    return pairs


def _relation(new: Origin, old: Origin, apart: float, stored: StoredOrigins) -> int | None:
    if is_copy(new, old):
        return _COPY
    if same_issuer(new, old):
        if new.source_event and old.source_event:
            return _SAME_ID if new.source_event == old.source_event else None
        return _REVISION if apart <= 1 else None
    return _AGREES if apart <= 1 and not kept_apart([new], stored.by_event[old.event_id]) else None


def _incoming(event: ReferenceEvent, source: str) -> _Incoming:
    origins = [_origin_row(origin, source, event.identifier) for origin in event.origins]
    for origin in origins[1:]:
        origin.secondary = True
    magnitudes = [
        Magnitude(
            type=_fitted(one.type, 16),
            value=one.value,
            agency=_fitted(one.agency, 32),
            uncertainty=one.uncertainty,
            station_count=one.station_count,
        )
        for one in event.magnitudes
    ]
    return _Incoming(origins=origins, magnitudes=magnitudes, tells_ground_truth=event.prime.ground_truth is not None)


def _origin_row(origin: ReferenceOrigin, source: str, identifier: str) -> Origin:
    ellipse = origin.ellipse
    return Origin(
        method=Origin.Method.IMPORTED,
        status=Origin.Status.REFERENCE,
        agency=_fitted(origin.agency, 32),
        ground_truth=bool(origin.ground_truth),
        time=to_datetime(origin.time_s),
        time_uncertainty_s=origin.time_uncertainty_s,
        latitude=origin.latitude,
        longitude=origin.longitude,
        depth_km=origin.depth_km,
        depth_uncertainty_km=origin.depth_uncertainty_km,
        depth_fixed=origin.depth_fixed,
        region=region_name(origin.latitude, origin.longitude),
        ellipse_major_km=ellipse.major_km if ellipse else None,
        ellipse_minor_km=ellipse.minor_km if ellipse else None,
        ellipse_azimuth_deg=ellipse.azimuth_deg if ellipse else None,
        azimuthal_gap_deg=origin.azimuthal_gap_deg,
        rms_s=origin.rms_s,
        event_type=_fitted(origin.event_type, 40),
        source=_fitted(source, 200),
        source_event=_fitted(identifier, 200),
    )


def _fitted(text: str, length: int) -> str:
    """PostgreSQL refuses a text that is too long or holds a NUL, and both databases a file name that is not UTF-8."""
    return text.replace("\0", "").encode(errors="replace").decode()[:length]


def _create(new: Sequence[_Incoming], sites: Sequence[Site]) -> None:
    events = Event.objects.bulk_create([Event() for _ in new], batch_size=_BATCH)
    for one, event in zip(new, events, strict=True):
        for origin in one.origins:
            origin.event = event
    Origin.objects.bulk_create([origin for one in new for origin in one.origins], batch_size=_BATCH)
    for one, event in zip(new, events, strict=True):
        event.preferred_origin = one.prime
        event.site, event.site_distance_km = nearest_site(one.prime, sites)
        for magnitude in one.magnitudes:
            magnitude.event, magnitude.origin = event, one.prime
    Event.objects.bulk_update(events, ["preferred_origin", "site", "site_distance_km"], batch_size=100)
    Magnitude.objects.bulk_create([magnitude for one in new for magnitude in one.magnitudes], batch_size=_BATCH)


def _save(one: _Incoming, event: Event) -> None:
    for origin in one.origins:
        origin.event = event
        origin.save()
    for magnitude in one.magnitudes:
        magnitude.event, magnitude.origin = event, one.prime
    Magnitude.objects.bulk_create(one.magnitudes)


def _stored_entries(origins: Sequence[Origin]) -> dict[int, list[Origin | Magnitude]]:
    """The secondary origins and the imported magnitudes of each event, in the order in which they were stored."""
    entries: dict[int, list[Origin | Magnitude]] = defaultdict(list)
    if origins:
        events = Origin.objects.filter(time__range=(origins[0].time, origins[-1].time)).values("event_id")
        for rows in (
            Origin.objects.filter(secondary=True, status=Origin.Status.REFERENCE),
            Magnitude.objects.filter(measured=False),
        ):
            for row in rows.filter(event__in=events).order_by("pk"):
                entries[row.event_id].append(row)
    return entries


def _unchanged(one: _Incoming, old: Origin, entries: Sequence[Origin | Magnitude]) -> bool:
    def values(rows: Sequence[Origin | Magnitude], fields: Sequence[str]) -> list[list[object]]:
        return [[getattr(row, name) for name in fields] for row in rows]

    listed = [row for row in entries if isinstance(row, Origin)]
    origins = [old, *(row for row in listed if (row.source, row.source_event) == (old.source, old.source_event))]
    magnitudes = [row for row in entries if isinstance(row, Magnitude) and row.origin_id == old.pk]
    same_origins = values(one.origins, _ORIGIN_FIELDS) == values(origins, _ORIGIN_FIELDS)
    return same_origins and values(one.magnitudes, _MAGNITUDE_FIELDS) == values(magnitudes, _MAGNITUDE_FIELDS)


def _revise(one: _Incoming, old: Origin, stored: StoredOrigins, sites: Sequence[Site]) -> None:
    """The origin keeps its id. If it has moved away from its event's other origins, it leaves the event."""
    others = [origin for origin in stored.by_event[old.event_id] if origin is not old]
    leaves = others and not is_copy(one.prime, old) and all(disagreement(one.prime, other) > 1 for other in others)
    old.listed_beside().delete()
    (old.magnitudes.all() if leaves else old.magnitudes.filter(measured=False)).delete()
    event, one.prime.pk = Event.objects.create() if leaves else old.event, old.pk
    _save(one, event)
    if leaves:
        choose_preferred_origin(old.event, sites)
    choose_preferred_origin(event, sites)
