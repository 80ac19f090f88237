"""Following what people do to events."""

from collections.abc import Collection
from datetime import datetime
from typing import Any

from portal.detections.models import Detection
from portal.events.models import Arrival, Event, Origin, Review
from portal.jobs.ledger import run_job
from portal.jobs.models import Job
from portal.surface_waves.models import Verdict
from processing.association.event_boxes import DIRECTED, LR
from processing.times import merge_spans, to_datetime


def record_verdicts(review: Review, **_: Any) -> None:
    """A saved event's LR arrivals are the analyst's, and those that it no longer has are not to come back."""
    made = Origin.objects.filter(pk__in=review.before["made_origins"], status=Origin.Status.REVIEWED)
    if not (homes := list(made.order_by("pk").values_list("event", flat=True))):
        return
    living = set(
        Event.objects.filter(pk__in=[row["id"] for row in review.before["events"]]).values_list("pk", flat=True)
    )
    merged = [row["id"] for row in review.before["events"] if row["id"] not in living]
    had = {
        row["detection_id"]
        for row in review.before["arrivals"]
        if row["phase"] == LR and row["event_id"] in (homes[0], *merged)
    }
    saved = list(Arrival.objects.filter(event__in=homes, phase=LR).select_related("detection"))
    verdicts = [_verdict(one.event_id, one.detection, kept=True) for one in saved]
    staying = {one.detection_id for one in saved if one.event_id == homes[0]}
    verdicts += [_verdict(homes[0], one, kept=False) for one in Detection.objects.filter(pk__in=had - staying)]
    inherited = {one.detection_id: one for one in Verdict.objects.standing().filter(event_id__in=merged)}
    for old in inherited.values():
        if not old.kept and old.detection_id not in staying:
            old.pk, old.event_id = None, homes[0]
            verdicts.append(old)
    for verdict in verdicts:
        verdict.review = review
    Verdict.objects.bulk_create(verdicts)


def _verdict(event_id: int, detection: Detection, *, kept: bool) -> Verdict:
    return Verdict(
        event_id=event_id, detection=detection, station_id=detection.station_id, time=detection.time, kept=kept
    )


def follow_edit(times: Collection[datetime], **_: Any) -> list[str]:
    """Bring these events and their rivals up to date at once, since no scheduler need be running."""
    from portal.surface_waves.following import follow_window  # Loads the signal processing.
    from portal.surface_waves.planning import KIND, plan_surface_waves
    from portal.surface_waves.scene import BOXES

    reach_s, notes = BOXES.longest_travel_s, []
    for span_s in merge_spans((time.timestamp() - reach_s, time.timestamp() + reach_s) for time in times):
        span = to_datetime(span_s[0]), to_datetime(span_s[1])
        jobs = Job.objects.filter(kind=KIND).touching(*span)
        # An undo puts back earlier arrivals and magnitudes, though no input may seem to have changed.
        jobs.exclude(fingerprint="").update(fingerprint="edited")
        plan_surface_waves(*span)
        for key in list(jobs.filter(state=Job.State.DUE).values_list("pk", flat=True)):
            run_job(key, follow_window)
        errors = jobs.filter(state=Job.State.FAILED).values_list("error", flat=True)
        notes += [f"The surface waves were not looked at again: {error}" for error in errors]
    return list(dict.fromkeys(notes))


def delete_directed(instance: Event, using: str, **_: Any) -> None:
    """What was found only because of an event goes with it. A merge has moved its arrivals by now."""
    rows = Detection.objects.using(using).filter(arrival__event=instance, arrival__phase=LR)
    if keys := [key for key, flags in rows.values_list("pk", "flags") if DIRECTED in flags]:
        Detection.objects.using(using).filter(pk__in=keys).delete()
