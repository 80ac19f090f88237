"""An event as an analyst wants it, and the version of the stored event that this started from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from portal.events.evidence import onsets
from portal.events.models import Arrival, Event, Origin, RetiredEvent, Review, ReviewedEvent
from portal.events.models.events import EVENT_TYPES
from portal.events.origins import ANALYST_STATUSES
from portal.events.retiring import successor_id
from portal.jobs.ledger import fingerprint
from portal.spelling import moment
from processing.errors import ArraywatchError


class ReviewConflict(ArraywatchError):
    """The event is no longer as the analyst saw it. `version` is its present one, or None if it has gone."""

    def __init__(self, message: str, event_id: int, version: str | None) -> None:
        super().__init__(message)
        self.event_id, self.version = event_id, version


@dataclass(frozen=True, kw_only=True)
class Direction:
    """From an analyst's f-k analysis."""

    backazimuth_deg: float
    slowness_s_per_km: float
    backazimuth_uncertainty_deg: float | None = None
    slowness_uncertainty_s_per_km: float | None = None


@dataclass(frozen=True, kw_only=True)
class Reading:
    """A detection with a phase name, or a new pick at a station. What is None stays as the detector measured it."""

    phase: str
    detection: int | None = None
    station: str | None = None
    time: datetime | None = None
    direction: Direction | None = None
    defining: bool = True
    direction_defining: bool = True


@dataclass(frozen=True, kw_only=True)
class Proposal:
    """The readings are located, at `depth_km` if it is given, unless the origin with the id `held_origin` is kept.

    `merged` has the version of each event that is to become part of this one. `split_off` make a new event.
    """

    readings: tuple[Reading, ...]
    depth_km: float | None = None
    held_origin: int | None = None
    event_type: str = ""
    comment: str = ""
    merged: Mapping[int, str] = field(default_factory=dict)
    split_off: tuple[Reading, ...] = ()


def current_proposal(event: Event) -> Proposal:
    """Ground truth is kept until an analyst lets it go, and so is an origin that the arrivals did not make."""
    origin, arrivals = event.preferred_origin, list(event.arrivals.all())
    assert origin is not None
    given = origin.held == Origin.Held.HYPOCENTRE or origin.method == Origin.Method.CORRELATION
    held = origin if given or not onsets(arrivals) else None
    let_go = max((one.pk for one in event.origins.all() if one.status == Origin.Status.REVIEWED), default=0)
    held = next((one for one in event.ranked_origins if one.ground_truth and one.pk > let_go), held)
    return Proposal(
        readings=tuple(map(reading_of, arrivals)),
        depth_km=origin.depth_km if origin.held == Origin.Held.DEPTH else None,
        held_origin=held.pk if held else None,
        event_type=event.event_type if event.event_type in EVENT_TYPES else "",
    )


def reading_of(arrival: Arrival) -> Reading:
    direction = None
    if arrival.pick_backazimuth_deg is not None and arrival.pick_slowness_s_per_km is not None:
        direction = Direction(
            backazimuth_deg=arrival.pick_backazimuth_deg,
            slowness_s_per_km=arrival.pick_slowness_s_per_km,
            backazimuth_uncertainty_deg=arrival.pick_backazimuth_uncertainty_deg,
            slowness_uncertainty_s_per_km=arrival.pick_slowness_uncertainty_s_per_km,
        )
    return Reading(
        phase=arrival.phase,
        detection=arrival.detection_id,
        station=arrival.detection.station.code,
        time=arrival.pick_time,
        direction=direction,
        defining=arrival.defining,
        direction_defining=arrival.direction_defining,
    )


def version_of(event: Event) -> str:
    """Changes with each decision, and when processing changes the arrivals. Read the event `with_evidence`."""
    decisions = sorted(origin.pk for origin in event.origins.all() if origin.status in ANALYST_STATUSES)
    arrivals = sorted((one.detection_id, one.phase, one.defining, one.time.timestamp()) for one in event.arrivals.all())
    return fingerprint(event.pk, decisions, arrivals)[:16]


def unchanged_event(event_id: int, version: str | None) -> Event:
    """The event with its evidence, if it still has this version. None stands for any."""
    event = Event.objects.with_evidence().filter(pk=event_id).first()
    if event is None:
        heir = successor_id(event_id)
        fate = f"has been merged into event {heir}" if heir and heir != event_id else "is no longer there"
        raise ReviewConflict(f"Event {event_id} {fate}. Nothing was saved.", event_id, None)
    if version is not None and version != (now := version_of(event)):
        raise ReviewConflict(f"Event {event_id} has changed: {_last_change(event)}. Nothing was saved.", event_id, now)
    return event


def reviews_of(event_id: int) -> list[Review]:
    """Oldest first, with those that were undone, and those of the events that were merged into it."""
    keys, merged = {event_id}, {event_id}
    while merged := set(RetiredEvent.objects.filter(merged_into_id__in=merged).values_list("pk", flat=True)) - keys:
        keys |= merged
    reviews = ReviewedEvent.objects.filter(event_id__in=keys).values("review")
    return list(Review.objects.filter(pk__in=reviews).defer("before"))


def _last_change(event: Event) -> str:
    changes = [(one.created, f"{one.author} saved it as {one.get_action_display()}") for one in reviews_of(event.pk)]
    changes += [(one.undone, f"{one.undone_by} undid a save") for one in reviews_of(event.pk) if one.undone]
    assert event.preferred_origin is not None
    if not changes or (event.preferred_origin.status not in ANALYST_STATUSES and "undid" not in max(changes)[1]):
        return "processing or another review gave it other arrivals"
    time, what = max(changes)
    return f"{what} at {moment(time)} UTC"
