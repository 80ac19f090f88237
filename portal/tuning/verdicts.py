"""What the stored bulletin knows of an event of a trial. To lose a rejected event is a gain."""

from collections.abc import Sequence
from datetime import timedelta

from portal.events.models import Event, Origin
from portal.events.origins import ANALYST_STATUSES, disagreement
from portal.tuning.comparing import Record, origin_of

_REACH = timedelta(seconds=30)


def add_verdicts(changes: Sequence[Record]) -> None:
    """Give each change the id of the stored event whose origin agrees best, if any does, and the word on that event."""
    for change in changes:
        ours = origin_of(change["active"] or change["draft"])
        near = Origin.objects.filter(time__range=(ours.time - _REACH, ours.time + _REACH))
        apart, key = min(((disagreement(ours, origin), origin.event_id) for origin in near), default=(2.0, 0))
        event = Event.objects.filter(pk=key).first() if apart <= 1 else None
        change["event"], change["verdict"] = (event.pk, _verdict(event)) if event else (None, "")


def _verdict(event: Event) -> str:
    if event.preferred_origin and event.preferred_origin.status in ANALYST_STATUSES:
        return event.preferred_origin.status
    return "reference" if event.origins.filter(status=Origin.Status.REFERENCE).exists() else "automatic"
