"""Noting why a station was down."""

from portal.stations.models import Station
from portal.statistics.expectation import expectation_of, joint_extent
from portal.statistics.models import OutageNote
from portal.statistics.periods import completed_span
from portal.statistics.store import discard_outdated, writing
from portal.statistics.uptime import UptimeRecord
from processing.errors import ParameterError


def note_cause(station: Station, start_s: float, end_s: float, cause: str, author: str) -> None:
    """Give the outages that overlap this span a cause, in place of any that they had. An empty cause clears it.

    A page shows an outage cut to its period, but the note covers all of it.
    """
    discard_outdated()
    expectation = expectation_of(station)
    span = completed_span(None, None, joint_extent([expectation.extent, (start_s, end_s)]), "month")
    outages = UptimeRecord(expectation, *span).whole.outages
    if not (chosen := [one for one in outages if one.start_s < end_s and one.end_s > start_s]):
        raise ParameterError(f"{station} has no outage at that time. Late data may have filled it.")
    with writing():
        for outage in chosen:
            _clear(station, outage.start_s, outage.end_s)
            if cause:
                OutageNote.objects.create(
                    station=station, start_s=outage.start_s, end_s=outage.end_s, cause=cause, author=author
                )


def _clear(station: Station, start_s: float, end_s: float) -> None:
    """Late data may have split a noted outage. Its other parts keep their cause."""
    for note in OutageNote.objects.filter(station=station, start_s__lt=end_s, end_s__gt=start_s):
        rests = (note.start_s, start_s), (end_s, note.end_s)
        note.delete()
        for note.start_s, note.end_s in rests:
            if note.end_s > note.start_s:
                note.pk = None
                note.save()
