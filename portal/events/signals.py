"""How the apps above this one learn of what people do to events."""

from collections.abc import Collection
from datetime import datetime

from django.dispatch import Signal

# With `review`, inside the transaction that saves it.
review_saved = Signal()
# With `times`, the origin times of events that a person has just changed. Each receiver returns notes for that person.
events_edited = Signal()


def announce_edit(times: Collection[datetime]) -> list[str]:
    """Call it after the transaction."""
    return [note for _, notes in events_edited.send(sender=None, times=times) for note in notes or ()]
