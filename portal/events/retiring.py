"""Remembering where the events that have gone went."""

from typing import Any

from portal.events.models import Event, RetiredEvent


def note_retirement(instance: Event, using: str, **_: Any) -> None:
    """Runs for every deleted event, whoever deletes it."""
    RetiredEvent.objects.using(using).get_or_create(pk=instance.pk)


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
