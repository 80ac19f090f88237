"""Taking back the last save of an event."""

from collections.abc import Collection
from datetime import datetime, timedelta
from itertools import product

from django.db import transaction
from django.utils import timezone

from portal.detections.models import Detection
from portal.events.kinds import KINDS, REGIONAL, REPEATS_JOB
from portal.events.models import Arrival, Event, Magnitude, Origin, RetiredEvent, Review, StationMagnitude
from portal.events.origins import ANALYST_STATUSES, choose_preferred_origin, lock_events
from portal.events.retiring import retire_into
from portal.events.review.proposals import unchanged_event
from portal.events.review.saving import Saved, analyst_picks, days_of, publish
from portal.events.review.snapshots import Snapshot, rows_of
from portal.events.signals import announce_edit
from portal.jobs.changes import note_changes
from portal.jobs.models import Job
from portal.reporting import counted
from portal.stations.models import Station
from processing.errors import ParameterError


def last_review(event_id: int) -> Review | None:
    """The last that touched the event and stands."""
    return Review.objects.filter(events__event_id=event_id, undone=None).last()


def undoable_review(event_id: int) -> Review | None:
    """The one that `undo` takes back. A save that only took detections from this event is undone from its own."""
    review = last_review(event_id)
    return (
        review
        if review and Origin.objects.filter(event=event_id, pk__in=review.before["made_origins"]).exists()
        else None
    )


def undo(event_id: int, version: str | None, author: str) -> Saved:
    """Every event that the save touched is put back. The record of the save stays, marked as undone."""
    with transaction.atomic():
        lock_events()
        unchanged_event(event_id, version)
        if (review := last_review(event_id)) is None:
            raise ParameterError(f"Event {event_id} has no save to undo.")
        if review != undoable_review(event_id):
            taker = Origin.objects.filter(pk__in=review.before["made_origins"]).values_list("event", flat=True).first()
            raise ParameterError(f"The last save took detections from this event for event {taker}. Undo it there.")
        keys, before = list(review.events.values_list("event_id", flat=True)), review.before
        _check_nothing_builds_on(review, keys)
        days, times = days_of(keys), set(Origin.objects.filter(event__in=keys).values_list("time", flat=True))
        restored = _restore_events(before, keys)
        notes = _restore_arrivals(before, restored)
        _restore_origins(before, restored)
        _restore_magnitudes(before)
        review.undone, review.undone_by = timezone.now(), author
        review.save()
    # Not inside the lock, for which a job may be waiting with its own row in hand.
    times |= set(Origin.objects.filter(event__in=keys).values_list("time", flat=True))
    _associate_again(times, review.created)
    notes += announce_edit(times)
    living = list(Event.objects.filter(pk__in=keys).order_by("pk").values_list("pk", flat=True))
    home = event_id if event_id in living else next(iter(living), None)
    return Saved(review=review, event_id=home, notes=notes + publish(days | days_of(keys)))


def _check_nothing_builds_on(review: Review, keys: Collection[int]) -> None:
    for key in keys:
        if (later := last_review(key)) and later != review:
            raise ParameterError(f"{later.author} has saved event {key} since. Undo that first.")
    detections = [row["detection_id"] for row in review.before["arrivals"]]
    holders = Arrival.objects.filter(detection__in=detections, event__preferred_origin__status__in=ANALYST_STATUSES)
    if holder := holders.exclude(event__in=keys).first():
        raise ParameterError(
            f"Detection {holder.detection_id} now belongs to event {holder.event_id}, which an analyst has decided on. "
            "Undo that first."
        )


def _restore_events(before: Snapshot, keys: Collection[int]) -> list[int]:
    """Bring back those that the save merged. One that processing has withdrawn since stays away."""
    origins = Origin.objects.filter(pk__in=[row["id"] for row in before["origins"]]).values_list("pk", flat=True)
    origins = origins.filter(event__in=keys)
    alive = {row["event_id"] for row in before["origins"] if row["id"] in set(origins)}
    alive |= set(Event.objects.filter(pk__in=keys).exclude(pk__in=before["made_events"]).values_list("pk", flat=True))
    for event in rows_of(Event, before["events"]):
        if event.pk in alive and not Event.objects.filter(pk=event.pk).exists():
            event.preferred_origin, event.site = None, None
            event.save(force_insert=True)
            RetiredEvent.objects.filter(pk=event.pk).delete()
    return sorted(alive)


def _restore_arrivals(before: Snapshot, restored: Collection[int]) -> list[str]:
    rewritten = [*restored, *before["made_events"]]
    picks = analyst_picks(rewritten)
    Arrival.objects.filter(event__in=rewritten).delete()
    stations = set(Station.objects.values_list("pk", flat=True))
    for pick in rows_of(Detection, before["picks"]):
        if pick.station_id in stations:
            pick.save()
    arrivals = [arrival for arrival in rows_of(Arrival, before["arrivals"]) if arrival.event_id in restored]
    present = set(Detection.objects.filter(pk__in=[one.detection_id for one in arrivals]).values_list("pk", flat=True))
    taken, _ = Arrival.objects.filter(detection__in=present).delete()
    Arrival.objects.bulk_create(arrival for arrival in arrivals if arrival.detection_id in present)
    Detection.objects.filter(pk__in=picks, arrival=None).delete()
    gone = len(arrivals) - len(present)
    notes = [f"Processing has withdrawn {counted(gone, 'detection')} since, which cannot come back."] * bool(gone)
    return notes + [f"Took back {counted(taken, 'detection')} from another automatic event."] * bool(taken)


def _restore_origins(before: Snapshot, restored: Collection[int]) -> None:
    made, keys = before["made_events"], [*restored, *before["made_events"]]
    Origin.objects.filter(pk__in=before["made_origins"]).delete()
    for row in before["origins"]:
        # A revised reference origin may have left for another event.
        if Origin.objects.filter(pk=row["id"], event__in=keys).update(
            event=row["event_id"], secondary=row["secondary"]
        ):
            Magnitude.objects.filter(origin=row["id"], measured=False).update(event=row["event_id"])
    # An event that processing had not declared loses what processing has added, which is then declared in full.
    declared = {row["event_id"] for row in before["origins"] if row["status"] == Origin.Status.AUTOMATIC}
    verdicts = {event.pk: event for event in rows_of(Event, before["events"])}
    for key in set(keys) - declared:
        Origin.objects.filter(event=key, status=Origin.Status.AUTOMATIC).delete()
        old = verdicts.get(key, Event())
        Event.objects.filter(pk=key).update(grade=old.grade, screened_by=old.screened_by, probability=old.probability)
    for key in made:
        if before["split_from"] and not Origin.objects.filter(event=key).exists():
            retire_into(key, before["split_from"])
    Event.objects.filter(pk__in=keys).update(preferred_origin=None)
    for event in Event.objects.filter(pk__in=keys):
        choose_preferred_origin(event)


def _restore_magnitudes(before: Snapshot) -> None:
    keys = [row["id"] for row in before["events"]]
    Magnitude.objects.filter(event__in=[*keys, *before["made_events"]], measured=True).delete()
    origins = set(Origin.objects.filter(event__in=keys).values_list("pk", "event"))
    magnitudes = [one for one in rows_of(Magnitude, before["magnitudes"]) if (one.origin_id, one.event_id) in origins]
    kept = {magnitude.pk for magnitude in Magnitude.objects.bulk_create(magnitudes)}
    stations = set(Station.objects.values_list("pk", flat=True))
    for row in rows_of(StationMagnitude, before["station_magnitudes"]):
        if row.magnitude_id in kept and row.station_id in stations:
            row.detection = Detection.objects.filter(pk=row.detection_id or 0).first()
            row.save(force_insert=True)


def _associate_again(times: Collection[datetime], since: datetime) -> None:
    """What association has found since the save was held back by it."""
    reaches_s = {kind.job: kind.longest_move_s for kind in KINDS} | {REPEATS_JOB: REGIONAL.longest_move_s}
    for time, (kind, reach_s) in product(times, reaches_s.items()):
        start, end = (time + timedelta(seconds=sign * reach_s) for sign in (-1, 1))
        with transaction.atomic():
            if Job.objects.filter(kind=kind, finished__gte=since).touching(start, end).update(fingerprint=""):
                note_changes([(start.timestamp(), end.timestamp())])
