"""What a proposal changes, in words, for the analyst before saving and for the event's history."""

from collections.abc import Iterator, Sequence

from portal.events.models import Arrival, Event, Origin
from portal.events.review.solving import Solution
from portal.spelling import bearing, clock, number, signed
from processing.earth.geodesy import distance_and_azimuth

_NOTICEABLE_KM, _NOTICEABLE_S = 0.05, 0.005


def changes_in_words(event: Event | None, solution: Solution) -> list[str]:
    if event is None or event.preferred_origin is None:
        return []
    found = list(_arrival_changes(list(event.arrivals.all()), solution.arrivals))
    if solution.origin.event_type != event.event_type:
        found.append(f"Type: {solution.origin.event_type or 'none'}.")
    return found + list(_origin_changes(event.preferred_origin, solution.origin))


def _origin_changes(old: Origin, new: Origin) -> Iterator[str]:
    distance_km, azimuth_deg = map(
        float, distance_and_azimuth(old.latitude, old.longitude, new.latitude, new.longitude)
    )
    if distance_km >= _NOTICEABLE_KM:
        yield f"Epicentre moved {number(distance_km, 1)} km towards {bearing(azimuth_deg)}°."
    if abs(later_s := (new.time - old.time).total_seconds()) >= _NOTICEABLE_S:
        yield f"Origin time {signed(later_s, 2)} s."
    if new.depth_km != old.depth_km:
        yield f"Depth {number(new.depth_km)} km."


def _arrival_changes(before: Sequence[Arrival], after: Sequence[Arrival]) -> Iterator[str]:
    old = {arrival.detection_id: arrival for arrival in before}
    for new in after:
        name = f"{new.detection.station.code} {new.phase}"
        if (was := old.pop(new.detection.pk, None)) is None:
            yield f"Added {name} at {clock(new.time, 2)}."
            continue
        if was.phase != new.phase:
            yield f"Renamed {new.detection.station.code} {was.phase} to {new.phase}."
        elif was.defining != new.defining:
            yield f"{name} is {'' if new.defining else 'not '}used."
        if was.time != new.time:
            yield f"Moved {name} by {signed((new.time - was.time).total_seconds(), 2)} s."
        if (was.backazimuth_deg, was.slowness_s_per_km) != (new.backazimuth_deg, new.slowness_s_per_km):
            yield f"{name} comes from {bearing(new.backazimuth_deg)}° at {number(new.velocity_km_s, 1)} km/s."
        if was.direction_defining != new.direction_defining:
            yield f"The direction of {name} is {'' if new.direction_defining else 'not '}used."
    yield from (f"Removed {one.detection.station.code} {one.phase} at {clock(one.time, 2)}." for one in old.values())
