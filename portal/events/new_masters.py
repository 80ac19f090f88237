"""Making a master from what a person has chosen. The rest is taken from the bulletin, or proposed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from django.db import transaction

from portal.archive.index import recorded_spans
from portal.events.hosts import other_origins
from portal.events.inputs import load_regions
from portal.events.joining import REACH_S
from portal.events.master_editing import check_master
from portal.events.measuring import magnitude_at
from portal.events.models import Event, Origin
from portal.events.models.events import EVENT_TYPES
from portal.events.origins import disagreement, lock_events
from portal.masters.models import ELLIPSE_FIELDS, LATEST_WINDOW_S, MOST_MASTERS, Master, Template
from portal.masters.waveforms import Pair, cut
from portal.reporting import Reporter
from portal.stations.places import NetworkStation, load_stations
from processing.detection.correlation.proposal import propose_window_s
from processing.detection.correlation.rules import check_choice
from processing.earth.geodesy import distance_and_azimuth
from processing.earth.regions import region_index
from processing.errors import ArraywatchError, ParameterError
from processing.times import format_time

_HYPOCENTRE = "time", "latitude", "longitude", "depth_km"
_FAINT_SNR = 1.5
_ANY_WINDOW_S, _ANY_BAND_HZ = (0.0, 60.0), (1.0, 10.0)


@dataclass(frozen=True, kw_only=True)
class MasterChoice:
    """It needs a time and a place, or an event that has them. Without `stations`, all that recorded it are used."""

    name: str
    event_id: int | None = None
    time: datetime | None = None
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    magnitude_type: str | None = None
    event_type: str | None = None
    search_from: datetime | None = None
    window_s: Pair | None = None
    band_hz: Pair | None = None
    stations: Sequence[str] = ()

    def given(self) -> dict[str, Any]:
        """The fields of a Master."""
        names = (field.name for field in fields(self) if field.name not in ("window_s", "band_hz", "stations"))
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def cutting(self) -> dict[str, list[Any]]:
        """What was given of the rest, as JSON."""
        rest = {"window_s": self.window_s, "band_hz": self.band_hz, "stations": sorted(set(self.stations))}
        return {name: list(value) for name, value in rest.items() if value}


def add_master(
    choice: MasterChoice, reporter: Reporter, author: str = "", *, replace: bool = False
) -> tuple[Master, bool]:
    """The master, and whether anything changed. With `replace`, one of the same name is made anew under its id."""
    old = Master.objects.filter(name=choice.name).first() if "\0" not in choice.name else None
    if old and not replace:
        if not _is_as_chosen(old, choice):
            raise ParameterError(f"There is already another master {old.name!r}. Choose another name, or replace it.")
        return old, False
    master = _described(choice, author)
    if not old:
        _check_room()  # Before the cutting, and again under the lock.
    templates = _cut_templates(master, choice, reporter)
    if master.magnitude is None and (measured := magnitude_at(_origin_of(master), [one.station for one in templates])):
        master.magnitude_type, master.magnitude = measured[0], min(max(round(measured[1], 2), -5.0), 10.0)
    with transaction.atomic():
        lock_events()
        if not old and Master.objects.filter(name=master.name).exists():
            raise ParameterError(f"Someone has just made a master {master.name!r}. Choose another name.")
        if not old:
            _check_room()
        if old and _is_copy(old, master, templates):
            return old, False
        master.pk = old.pk if old else None
        master.save()
        master.templates.all().delete()
        for template in templates:
            template.master = master
            template.save()
    return master, True


def master_of_event(event: Event, reporter: Reporter, author: str) -> Master:
    """With everything proposed. It is named after its event, and the site of interest that this is near."""
    if old := Master.objects.filter(event_id=event.pk).first():
        return old
    site = "-".join(re.findall(r"[^\W_]+", event.site.name))[:12] if event.site else ""
    return add_master(MasterChoice(name=f"{site or 'event'}-{event.pk}", event_id=event.pk), reporter, author)[0]


def _check_room() -> None:
    if Master.objects.count() >= MOST_MASTERS:
        raise ParameterError(f"There are {MOST_MASTERS} masters, which is the limit. Delete one first.")


def _described(choice: MasterChoice, author: str) -> Master:
    """What was not given comes from the event that was named, or else from the one at that time and place."""
    given, event, taken = choice.given(), None, dict[str, Any]()
    if choice.event_id is not None:
        if (event := Event.objects.filter(pk=choice.event_id).first()) is None or event.preferred_origin is None:
            raise ParameterError(f"There is no event {choice.event_id}.")
        names = [*_HYPOCENTRE, *["time_uncertainty_s"] * ("time" not in given)]
        names += () if {"latitude", "longitude"} & given.keys() else ELLIPSE_FIELDS
        taken = {name: getattr(event.preferred_origin, name) for name in names}
    elif missing := [name for name in _HYPOCENTRE[:3] if name not in given]:
        raise ParameterError(f"A master needs its {' and '.join(missing)}, or else the id of an event.")
    master = Master(**taken | given, chosen=choice.cutting(), author=author)
    check_master(master)
    if not 1800 <= master.time.year <= 3000:
        raise ParameterError("Give the master a time between the years 1800 and 3000.")
    if event := event or _event_at(master):
        master.event_id = event.pk
        if choice.event_type is None and event.event_type in EVENT_TYPES:
            master.event_type = event.event_type
        sizes = event.magnitudes.filter(value__range=(-5, 10)).exclude(type__istartswith="ms")
        size = (sizes.filter(type=choice.magnitude_type) if choice.magnitude_type else sizes).first()
        if size and master.magnitude is None:
            master.magnitude, master.magnitude_type = round(size.value, 2), size.type or "M"
    return master


def _origin_of(master: Master) -> Origin:
    return Origin(**{name: getattr(master, name) for name in _HYPOCENTRE})


def _event_at(master: Master) -> Event | None:
    ours, time_s = _origin_of(master), master.time.timestamp()
    rows = other_origins(time_s - REACH_S, time_s + REACH_S).filter(event__in=Event.objects.undoubted())
    apart, key = min(((disagreement(ours, one), one.event_id) for one in rows), default=(2.0, 0))
    return Event.objects.filter(pk=key).first() if apart <= 1 else None


def _cut_templates(master: Master, choice: MasterChoice, reporter: Reporter) -> list[Template]:
    check_choice(choice.window_s or _ANY_WINDOW_S, choice.band_hz or _ANY_BAND_HZ)
    if choice.window_s and choice.window_s[0] > LATEST_WINDOW_S:
        raise ParameterError(f"The window must start within {LATEST_WINDOW_S:g} s of the origin.")
    origin_s, templates, reasons = master.time.timestamp(), [], []
    for station in _stations(choice.stations):
        window_s, notes = choice.window_s or _proposed_window_s(master, station), list[str]()
        if not recorded_spans(station.row, origin_s + window_s[0], origin_s + window_s[1]):
            reasons += [f"{station.row.code} recorded nothing in the window."] * bool(choice.stations)
            continue
        try:
            template = cut(station.row, origin_s, window_s, choice.band_hz, notes)
        except ArraywatchError as error:
            template, notes = None, [str(error)]
        said = [f"{station.row.code}: {note.rstrip('.')}." for note in notes]
        if template:
            templates.append(template)
            for note in said:
                reporter.warn(note)
        else:
            reasons += said or [f"{station.row.code} has no usable waveforms in the window."]
    if not templates:
        raise ParameterError(
            f"No waveforms can be cut for a master at {format_time(master.time)}. "
            + (" ".join(reasons) or "No station recorded it. Check the time, and ingest its waveforms first.")
        )
    for reason in reasons:
        reporter.skip(reason)
    if all(one.snr is not None and one.snr < _FAINT_SNR for one in templates):
        reporter.warn(f"{master.name} hardly stands out of the noise at any station. Check its time, window and band.")
    return templates


def _stations(codes: Sequence[str]) -> list[NetworkStation]:
    stations = load_stations()
    if unknown := sorted(set(codes) - {one.row.code for one in stations}):
        known = ", ".join(one.row.code for one in stations[:20]) or "those that `import_stations` has added"
        raise ParameterError(f"There is no station {unknown[0]!r}. Use one of {known}.")
    return [one for one in stations if not codes or one.row.code in codes]


def _proposed_window_s(master: Master, station: NetworkStation) -> Pair:
    regions, place = load_regions(), station.place
    region = regions[int(region_index(regions, master.latitude, master.longitude))]
    distance_km = float(distance_and_azimuth(master.latitude, master.longitude, place.latitude, place.longitude)[0])
    depth_km = region.depth_km if master.depth_km is None else max(master.depth_km, 0.0)
    return propose_window_s(region.model, distance_km, depth_km, station.aperture_km)


def _is_as_chosen(master: Master, choice: MasterChoice) -> bool:
    same_cut = all(master.chosen.get(name) == value for name, value in choice.cutting().items())
    return same_cut and all(getattr(master, name) == value for name, value in choice.given().items())


def _is_copy(old: Master, new: Master, templates: Sequence[Template]) -> bool:
    names = [field.attname for field in Master._meta.concrete_fields if field.name not in ("id", "author", "created")]
    cuts = [{one.station_id: bytes(one.waveforms) for one in own} for own in (old.templates.all(), templates)]
    return all(getattr(old, name) == getattr(new, name) for name in names) and cuts[0] == cuts[1]
