"""Which event a reference origin belongs to."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import timedelta

from portal.events.kinds import TELESEISMIC
from portal.events.models import Arrival, Event, Magnitude, Origin
from portal.events.origins import choose_preferred_origin, disagreement, hypocentre_of
from portal.events.retiring import retire_into
from processing.association.distant.known_sources import misfit_to_source
from processing.earth.geodesy import distance_and_azimuth
from processing.source.distant_locator import USUAL_DEPTH_KM
from processing.times import to_datetime

# No two origins of one event lie farther apart in time, not even an origin and its revision.
REACH_S = 60.0

# Formats round differently, so one origin read from two files differs by up to this much.
_ROUNDING_S, _ROUNDING_KM = 0.06, 0.15


class StoredOrigins:
    """The origins around a span that speak for their events, which those that a bulletin only lists do not."""

    def __init__(self, start_s: float, end_s: float) -> None:
        span = to_datetime(start_s - 2 * REACH_S), to_datetime(end_s + 2 * REACH_S)
        rows = Origin.objects.filter(time__range=span, secondary=False).select_related("event")
        self.all = list(rows.order_by("time", "pk"))
        self.by_event: dict[int, list[Origin]] = defaultdict(list)
        for origin in self.all:
            self.by_event[origin.event_id].append(origin)

    def near(self, origin: Origin) -> list[Origin]:
        reach = timedelta(seconds=REACH_S)
        first = bisect_left(self.all, origin.time - reach, key=lambda one: one.time)
        return self.all[first : bisect_right(self.all, origin.time + reach, key=lambda one: one.time)]


def is_reference(origin: Origin) -> bool:
    return origin.status == Origin.Status.REFERENCE


def same_issuer(one: Origin, other: Origin) -> bool:
    """Whether two reference origins come from one agency or, where an agency is not named, from one file."""
    if not (is_reference(one) and is_reference(other)):
        return False
    return one.agency == other.agency if one.agency and other.agency else one.source == other.source


def is_copy(one: Origin, other: Origin) -> bool:
    if not (is_reference(one) and is_reference(other)) or not (one.agency == other.agency or same_issuer(one, other)):
        return False
    if abs((one.time - other.time).total_seconds()) > _ROUNDING_S:
        return False
    return bool(distance_and_azimuth(one.latitude, one.longitude, other.latitude, other.longitude)[0] <= _ROUNDING_KM)


def kept_apart(ones: Iterable[Origin], others: Iterable[Origin]) -> bool:
    """What one bulletin lists as two events stays two, however near they are."""
    others = list(others)
    return any(same_issuer(one, other) for one in ones for other in others)


def join_references(start_s: float, end_s: float) -> None:
    """Give the events that only reference bulletins have to the located events that now agree with them.

    Call it inside a transaction that has locked the events.
    """
    reach_s = 2 * max(REACH_S, TELESEISMIC.longest_move_s)
    around = Origin.objects.filter(time__range=(to_datetime(start_s - reach_s), to_datetime(end_s + reach_s)))
    if not around.filter(status=Origin.Status.REFERENCE).exists():
        return
    stored = StoredOrigins(start_s, end_s)
    claims = [
        (other.event.grade == Event.Grade.C, apart, key, other.event_id)
        for key, origins in stored.by_event.items()
        if all(map(is_reference, origins))
        for origin in origins
        for other in stored.near(origin)
        if not is_reference(other) and (apart := disagreement(origin, other)) <= 1
    ]
    for *_, key, target in sorted(claims):
        _join(key, target)
    for *_, key, target in sorted(_teleseism_claims(start_s, end_s)):
        _join(key, target)


def _teleseism_claims(start_s: float, end_s: float) -> Iterator[tuple[bool, float, int, int]]:
    """One array may put a teleseism a thousand km and minutes off. So the reference is held against its arrivals."""
    reach_s = TELESEISMIC.longest_move_s
    wide, wider = ((to_datetime(start_s - times * reach_s), to_datetime(end_s + times * reach_s)) for times in (1, 2))
    ours = Origin.objects.filter(time__range=wide, method=Origin.Method.TELESEISMIC).values("event")
    arrivals = Arrival.objects.filter(event__in=ours, defining=True).select_related("event", "detection__station")
    by_event: dict[Event, list[Arrival]] = defaultdict(list)
    for arrival in arrivals:
        by_event[arrival.event].append(arrival)
    if not by_event:
        return
    alone = Origin.objects.filter(time__range=wider, status=Origin.Status.REFERENCE, secondary=False, event__grade="")
    references = list(alone.order_by("time"))
    for event, own in by_event.items():
        readings = [(one.detection.station.place, one.measurements()) for one in own]
        first_s = min(one.time_s for _, one in readings)
        low, high = (
            bisect_left(references, to_datetime(at_s), key=lambda one: one.time)
            for at_s in (first_s - reach_s, first_s)
        )
        for origin in references[low:high]:
            if (misfit := misfit_to_source(hypocentre_of(origin, USUAL_DEPTH_KM), readings)) <= 1:
                yield event.grade == Event.Grade.C, misfit, origin.event_id, event.pk


def _join(key: int, target: int) -> None:
    """Unless it has already gone elsewhere, or one bulletin lists the two apart."""
    moving, there = (list(Origin.objects.filter(event=one)) for one in (key, target))
    primes = ([origin for origin in origins if not origin.secondary] for origins in (moving, there))
    if not moving or not all(map(is_reference, moving)) or kept_apart(*primes):
        return
    Magnitude.objects.filter(event=key, measured=True).delete()
    for model in (Origin, Magnitude, Arrival):
        model.objects.filter(event=key).update(event=target)
    retire_into(key, target)
    choose_preferred_origin(Event.objects.get(pk=target))
