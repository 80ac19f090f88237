"""Remembering where the events that have gone went."""

from typing import Any

from portal.detections.models import Detection
from portal.events.models import Event, RetiredEvent, StationMatch
from portal.events.origins import ANALYST_STATUSES


def note_retirement(instance: Event, using: str, **_: Any) -> None:
    """Runs for every deleted event, whoever deletes it."""
    RetiredEvent.objects.using(using).get_or_create(pk=instance.pk)


def delete_detection(instance: StationMatch, using: str, **_: Any) -> None:
    """A match's detection goes with its origin, whoever deletes that, unless an analyst's event holds it."""
    rows = Detection.objects.using(using).filter(pk=instance.detection_id)
    rows.exclude(arrival__event__origins__status__in=ANALYST_STATUSES).delete()


def retire_into(event_id: int, heir_id: int) -> None:
    """Delete an event whose origins and arrivals have moved to another."""
    Event.objects.filter(pk=event_id).delete()
    RetiredEvent.objects.filter(pk=event_id).update(merged_into_id=heir_id)


def successor_id(event_id: int) -> int | None:
    """The living event that this id has become, through any number of merges. None if it ends in a withdrawal."""
    seen: set[int] = set()
    key: int | None = event_id
    while key is not None and key not in seen:
        seen.add(key)
        if not (row := RetiredEvent.objects.filter(pk=key).first()):
            return key
        key = row.merged_into_id
    return None
