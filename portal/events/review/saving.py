"""Storing an analyst's decisions. Each is one transaction, with a record from which it can be undone."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date

from django.db import transaction

from portal.detections.models import ANALYST_DETECTOR, Detection
from portal.events.inputs import load_setup
from portal.events.issuing import reissue_bulletins
from portal.events.models import MATCH_PHASE, Arrival, Event, Magnitude, Origin, Review, ReviewedEvent
from portal.events.origins import choose_preferred_origin, lock_events
from portal.events.retiring import retire_into
from portal.events.review.changes import changes_in_words
from portal.events.review.naming import named_by_origin
from portal.events.review.proposals import Proposal, current_proposal, unchanged_event
from portal.events.review.snapshots import take_snapshot
from portal.events.review.solving import Solution, analyst_copy, solve
from portal.events.signals import announce_edit, review_saved
from processing.errors import ArraywatchError, ParameterError


@dataclass(frozen=True, kw_only=True)
class Saved:
    """`event_id` is None once the making of an event is undone. `notes` are for the analyst to read."""

    review: Review
    event_id: int | None
    split_off_id: int | None = None
    notes: list[str]


def accept(event_id: int | None, version: str | None, author: str, proposal: Proposal | None = None) -> Saved:
    """Without a proposal, the event is accepted as it stands. Without an event, a new one is made."""
    event = None if event_id is None else unchanged_event(event_id, version)
    if proposal is None:
        assert event is not None
        proposal = current_proposal(event)
    if event_id in proposal.merged:
        raise ParameterError("An event cannot be merged with itself.")
    for key, its_version in proposal.merged.items():
        unchanged_event(key, its_version)
    solution, parted = solve(proposal, event, load_setup())  # Outside the lock, since it may take a second.
    solutions = [solution, parted] if parted else [solution]
    with transaction.atomic():
        lock_events()
        event = None if event_id is None else unchanged_event(event_id, version)
        merged = [unchanged_event(key, its_version) for key, its_version in proposal.merged.items()]
        rewritten = [one.pk for one in (event, *merged) if one]
        donors = donors_of([arrival for one in solutions for arrival in one.arrivals], rewritten)
        days = days_of([*rewritten, *donors])
        summary = [f"Merged with event {one.pk}." for one in merged] + changes_in_words(event, solution)
        review = Review(action=_action(event, proposal), author=author, comment=proposal.comment.strip())
        review.before = take_snapshot([*rewritten, *donors])
        homes = [event or _new_event(review), *([_new_event(review)] if parted else [])]
        review.before["split_from"] = homes[0].pk if parted and event else None
        picks = analyst_picks(rewritten)
        matched = Arrival.objects.filter(event__in=rewritten, phase=MATCH_PHASE).exists()
        Arrival.objects.filter(event__in=rewritten).delete()
        for one in merged:
            _absorb(one, homes[0])
        if matched and all(arrival.phase != MATCH_PHASE for arrival in solution.arrivals):
            Origin.objects.filter(event=homes[0], method=Origin.Method.CORRELATION).update(secondary=True)
        for home, part in zip(homes, solutions, strict=True):
            home.grade = home.grade or Event.Grade.A  # The analyst vouches for what processing did not declare.
            _store_arrivals(home, part)
            _store_origin(home, part.origin, Origin.Status.REVIEWED, review)
        Detection.objects.filter(pk__in=picks, arrival=None).delete()
        summary += [f"Event {homes[1].pk} was split off from event {homes[0].pk}."] if parted else []
        summary += [f"Took detections of event {key} for event {homes[0].pk}." for key in donors]
        _record(review, summary, {*rewritten, *donors, *(home.pk for home in homes)})
    keys = [home.pk for home in homes]
    notes = [warning for one in solutions for warning in one.warnings] + _follow_up(keys, days)
    return Saved(review=review, event_id=keys[0], split_off_id=keys[1] if parted else None, notes=notes)


def reject(
    event_id: int, version: str | None, author: str, reason: str, comment: str = "", event_type: str | None = None
) -> Saved:
    """It keeps its detections, so that processing does not declare it again, and its type unless one is given."""
    if reason not in Origin.Rejection.values:
        raise ParameterError(f"{reason!r} is no reason to reject. Use {', '.join(Origin.Rejection.values)}.")
    with transaction.atomic():
        lock_events()
        event = unchanged_event(event_id, version)
        days, source = days_of([event_id]), event.arrivals_origin
        assert source is not None
        origin = analyst_copy(source)
        origin.rejection_reason, origin.held = reason, source.held
        origin.event_type = event.event_type if event_type is None else event_type
        review = Review(action=Review.Action.REJECT, author=author, comment=comment.strip())
        review.before = take_snapshot([event_id])
        _store_origin(event, origin, Origin.Status.REJECTED, review)
        _record(review, [f"Reason: {Origin.Rejection(reason).label}."], [event_id])
    return Saved(review=review, event_id=event_id, notes=_follow_up([event_id], days))


def merge(
    event_id: int, version: str | None, author: str, other_id: int, other_version: str, comment: str = ""
) -> Saved:
    """The other event's arrivals are named anew, by what this one predicts."""
    event, other = unchanged_event(event_id, version), unchanged_event(other_id, other_version)
    proposal = current_proposal(event)
    assert event.preferred_origin is not None
    joining = named_by_origin(list(other.arrivals.all()), proposal.readings, event.preferred_origin, load_setup())
    proposal = replace(
        proposal,
        readings=(*proposal.readings, *joining),
        merged={other_id: other_version},
        event_type=proposal.event_type or current_proposal(other).event_type,
        comment=comment,
    )
    return accept(event_id, version, author, proposal)


def split(event_id: int, version: str | None, author: str, detection_ids: Collection[int], comment: str = "") -> Saved:
    """These detections make a new event, under the phase names that they have."""
    proposal = current_proposal(unchanged_event(event_id, version))
    if strangers := set(detection_ids) - {reading.detection for reading in proposal.readings}:
        raise ParameterError(f"Detection {min(strangers)} is not an arrival of event {event_id}.")
    if not detection_ids:
        raise ParameterError("Name the detections to split off.")
    kept = tuple(reading for reading in proposal.readings if reading.detection not in detection_ids)
    parted = tuple(reading for reading in proposal.readings if reading.detection in detection_ids)
    return accept(event_id, version, author, replace(proposal, readings=kept, split_off=parted, comment=comment))


def donors_of(arrivals: Sequence[Arrival], rewritten: Collection[int]) -> list[int]:
    """The other events that would lose detections. Another analyst's cannot, nor one that would fall apart."""
    keys = [arrival.detection.pk for arrival in arrivals if arrival.detection.pk]
    if Detection.objects.filter(pk__in=keys).count() < len(keys):
        raise ParameterError("Processing has just withdrawn one of the detections. Load the event again.")
    taken = list(Arrival.objects.filter(detection__in=keys).exclude(event__in=rewritten))
    lost = Counter(arrival.event_id for arrival in taken if arrival.defining)
    donors = Event.objects.filter(pk__in={arrival.event_id for arrival in taken}).with_arrivals().order_by("pk")
    for donor in donors:
        assert donor.preferred_origin is not None
        status, defining = donor.preferred_origin.status, sum(one.defining for one in donor.arrivals.all())
        if status == Origin.Status.REVIEWED:
            raise ParameterError(
                f"Event {donor.pk} has been accepted with some of these detections. Merge it, or remove them there."
            )
        if status != Origin.Status.REJECTED and lost[donor.pk] and 2 * lost[donor.pk] >= defining:
            raise ParameterError(f"Event {donor.pk} rests on some of these detections. Merge it, or reject it first.")
    return [donor.pk for donor in donors]


def publish(days: Collection[date]) -> list[str]:
    """Write the bulletins of these days again. The decision stands even if that fails."""
    try:
        reissue_bulletins(days)
    except ArraywatchError as error:
        return [str(error)]
    return []


def _follow_up(event_ids: Sequence[int], days: set[date]) -> list[str]:
    from portal.events.measuring import measure_now  # Loads the signal processing.

    times = set(Origin.objects.filter(event__in=event_ids).values_list("time", flat=True))
    return measure_now(event_ids) + announce_edit(times) + publish(days | days_of(event_ids))


def days_of(event_ids: Collection[int]) -> set[date]:
    return {time.date() for time in Origin.objects.filter(event__in=event_ids).values_list("time", flat=True)}


def _action(event: Event | None, proposal: Proposal) -> str:
    if event is None:
        return Review.Action.CREATE
    if proposal.merged:
        return Review.Action.MERGE
    return Review.Action.SPLIT if proposal.split_off else Review.Action.ACCEPT


def _new_event(review: Review) -> Event:
    review.before["made_events"].append((event := Event.objects.create()).pk)
    return event


def analyst_picks(event_ids: Collection[int]) -> list[int]:
    picks = Detection.objects.filter(arrival__event__in=event_ids, detector=ANALYST_DETECTOR)
    return list(picks.values_list("pk", flat=True))


def _absorb(other: Event, heir: Event) -> None:
    """A grade goes with the automatic origin that earned it. An event keeps one match."""
    yielding = Origin.objects.filter(event=other).exclude(status=Origin.Status.REFERENCE)
    declared = Origin.objects.filter(status=Origin.Status.AUTOMATIC, secondary=False)
    if not declared.filter(event=heir, method=Origin.Method.CORRELATION).exists():
        yielding = yielding.exclude(method=Origin.Method.CORRELATION)
    declared = declared.exclude(method=Origin.Method.CORRELATION)
    if declared.filter(event=other).exists() and not declared.filter(event=heir).exists():
        heir.grade, heir.screened_by, heir.probability = other.grade, other.screened_by, other.probability
        yielding = yielding.exclude(status=Origin.Status.AUTOMATIC)
    yielding.update(secondary=True)
    Origin.objects.filter(event=other).update(event=heir)
    Magnitude.objects.filter(event=other, measured=False).update(event=heir)
    retire_into(other.pk, heir.pk)


def _store_arrivals(event: Event, solution: Solution) -> None:
    for arrival in solution.arrivals:
        if arrival.detection.pk is None:
            arrival.detection.save()
        arrival.event, arrival.detection = event, arrival.detection
    Arrival.objects.filter(detection__in=[arrival.detection_id for arrival in solution.arrivals]).delete()
    Arrival.objects.bulk_create(solution.arrivals)


def _store_origin(event: Event, origin: Origin, status: str, review: Review) -> None:
    origin.event, origin.status = event, status
    origin.author, origin.created, origin.comment = review.author, review.created, review.comment
    origin.save()
    review.before["made_origins"].append(origin.pk)
    choose_preferred_origin(event)


def _record(review: Review, summary: Sequence[str], event_ids: Collection[int]) -> None:
    review.summary = " ".join(summary)
    review.save()
    ReviewedEvent.objects.bulk_create(ReviewedEvent(review=review, event_id=key) for key in sorted(event_ids))
    review_saved.send(sender=Review, review=review)
