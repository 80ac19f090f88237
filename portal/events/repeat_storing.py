"""Replacing the correlation origins of a window, with their detections."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.db.models import Max, Q

from portal.detections.models import CORRELATION_DETECTOR, Detection
from portal.events.hosts import find_hosts
from portal.events.inputs import Setup
from portal.events.joining import REACH_S
from portal.events.models import MATCH_PHASE, Arrival, Event, Magnitude, Origin, Site, StationMatch
from portal.events.models.magnitudes import RELATIVE_SCALE
from portal.events.origins import ANALYST_STATUSES, choose_preferred_origin, disagreement, lock_events
from portal.events.retiring import retire_into
from portal.jobs.windows import Window, window_at
from portal.masters.models import Master, MatchValues
from portal.stations.models import Station
from processing.detection import result
from processing.detection.correlation.results import Match, Repeat
from processing.earth.geodesy import distance_and_azimuth
from processing.times import to_datetime

_SAME_TIME_S, _RIVALS_KM = 4.0, 50.0  # Masters that lie nearer compete for one event.
_COPIED = [field.name for field in MatchValues._meta.fields]


@dataclass(frozen=True, kw_only=True, eq=False)
class FoundRepeat:
    """`origin` is not saved yet."""

    result: Repeat
    origin: Origin


def store_repeats(window: Window, span_s: tuple[float, float], found: Sequence[FoundRepeat], setup: Setup) -> None:
    """`found` covers the span, which reaches beyond the window. A match that an analyst has seen stays as it was."""
    lock_events()
    masters, sites = set(Master.objects.values_list("pk", flat=True)), list(Site.objects.all())
    found = [new for new in found if new.origin.master_id in masters]
    rows = Origin.objects.filter(method=Origin.Method.CORRELATION, time__range=tuple(map(to_datetime, span_s)))
    decided = Max("event__origins", filter=Q(event__origins__status__in=ANALYST_STATUSES))
    stored = list(rows.annotate(decided=decided).order_by("time", "pk"))
    seen = {old for old in stored if old.pk < (old.decided or 0)}
    owned = {old for old in stored if window_at(old.time.timestamp()) == window} - seen
    pairs = _pair(found, stored)
    found = [new for new in found if pairs.get(new) not in seen]
    hosts = find_hosts([new.origin for new in found], {old.event_id for old in seen}, setup)
    for old in owned - set(pairs.values()):
        _withdraw(old, sites)
    for number, new in enumerate(found):
        if pairs.get(new) in owned or window_at(new.result.origin_s) == window:
            _save(new, pairs.get(new), hosts.get(number), sites)


def _pair(found: Sequence[FoundRepeat], stored: Sequence[Origin]) -> dict[FoundRepeat, Origin]:
    """One to one, the nearest in time first."""
    claims = [
        (apart_s, number, old.pk, old)
        for number, new in enumerate(found)
        for old in stored
        if (apart_s := abs((old.time - new.origin.time).total_seconds())) <= REACH_S and _is_same(new, old, apart_s)
    ]
    pairs: dict[FoundRepeat, Origin] = {}
    for _, number, _, old in sorted(claims, key=lambda claim: claim[:3]):
        if found[number] not in pairs and old not in pairs.values():
            pairs[found[number]] = old
    return pairs


def _is_same(new: FoundRepeat, old: Origin, apart_s: float) -> bool:
    """Its master may have been moved, beaten by another, or have left it to another."""
    if old.master_name in new.result.rivals or disagreement(new.origin, old) <= 1:
        return True
    distance_km, _ = distance_and_azimuth(old.latitude, old.longitude, new.origin.latitude, new.origin.longitude)
    return apart_s <= _SAME_TIME_S and (old.master_name == new.result.master or bool(distance_km <= _RIVALS_KM))


def _save(new: FoundRepeat, old: Origin | None, host_id: int | None, sites: Sequence[Site]) -> None:
    if host_id is None:
        alone = old and not Origin.objects.filter(event=old.event_id, secondary=False).exclude(pk=old.pk).exists()
        host_id = old.event_id if old and alone else Event.objects.create().pk
    origin = new.origin
    origin.pk, origin.event_id = old.pk if old else None, host_id
    if old and old.event_id != host_id:
        _release(old)
    origin.save()
    _save_matches(origin, new.result.matches)
    if old and old.event_id != host_id:
        if not Origin.objects.filter(event=old.event_id).exists():
            retire_into(old.event_id, host_id)
        else:
            choose_preferred_origin(Event.objects.get(pk=old.event_id), sites)
    choose_preferred_origin(Event.objects.get(pk=host_id), sites)


def _save_matches(origin: Origin, matches: Sequence[Match]) -> None:
    """A station's detection keeps its id. The arrivals of an event that an analyst has decided on are the analyst's."""
    stations = Station.objects.in_bulk([one.station for one in matches], field_name="code")
    earlier = {row.detection.station_id: row for row in origin.station_matches.select_related("detection")}
    frozen = Detection.objects.filter(station_match__origin=origin).frozen_ids()
    decided = Origin.objects.filter(event=origin.event_id, status__in=ANALYST_STATUSES).exists()
    for match in matches:
        if (station := stations.get(match.station)) is None:
            continue
        row = earlier.pop(station.pk, None) or StationMatch(origin=origin, detection=Detection(station=station))
        if (detection := row.detection).pk in frozen:
            continue
        detection.set_measurements(_measurements(match))
        detection.save()
        for name in _COPIED:
            setattr(row, name, getattr(match, name))
        row.save()
        if decided:
            Arrival.objects.filter(detection=detection).delete()
        else:
            _save_arrival(origin, detection)
    StationMatch.objects.filter(pk__in=[row.pk for row in earlier.values()]).delete()


def _measurements(match: Match) -> result.Detection:
    values = {name: getattr(match, name) for name in ("time_s", "snr", "threshold", "low_hz", "high_hz")}
    return result.Detection(detector=CORRELATION_DETECTOR, beam=match.master, **values)


def _save_arrival(origin: Origin, detection: Detection) -> None:
    station = detection.station
    distance_km, azimuth_deg = map(
        float, distance_and_azimuth(origin.latitude, origin.longitude, station.latitude, station.longitude)
    )
    values = {"event_id": origin.event_id, "phase": MATCH_PHASE, "distance_km": distance_km, "azimuth_deg": azimuth_deg}
    Arrival.objects.update_or_create(
        detection=detection, defaults=values | {"defining": False, "direction_defining": False}
    )


def _withdraw(old: Origin, sites: Sequence[Site]) -> None:
    """Its event lives on if it has another origin."""
    _release(old)
    Origin.objects.filter(pk=old.pk).delete()
    choose_preferred_origin(Event.objects.get(pk=old.event_id), sites)


def _release(old: Origin) -> None:
    """Give an event back what it had without this origin. What was read from its waveforms may not be read again."""
    others = list(Origin.objects.filter(event=old.event_id, secondary=False).exclude(pk=old.pk).order_by("pk"))
    verdict = next((one for one in others if one.associated), None)
    vouched = any(one.status == Origin.Status.REVIEWED for one in others)
    Event.objects.filter(pk=old.event_id).update(
        preferred_origin=None,
        grade=verdict.grade if verdict else Event.Grade.A * vouched,
        screened_by=verdict.screened_by if verdict else "",
    )
    Magnitude.objects.filter(event=old.event_id, measured=True, scale__startswith=RELATIVE_SCALE).delete()
    magnitudes = Magnitude.objects.filter(origin=old)
    if others:
        magnitudes.update(origin=verdict or others[0])
    else:
        magnitudes.delete()
