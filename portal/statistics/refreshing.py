"""Making summaries ahead of their readers. This only saves time: a reader makes any that are missing."""

from portal.stations.models import Station
from portal.statistics.counts import CountRecord
from portal.statistics.expectation import expectation_of
from portal.statistics.models import ChangedDay, Summary
from portal.statistics.periods import DAY_S, day_at, now_s
from portal.statistics.store import discard_outdated, runs_of, writing
from portal.statistics.uptime import UptimeRecord


def refresh_summaries() -> None:
    """Looks only at the days that have changed. Today's changes wait until it is over."""
    discard_outdated()
    waiting = ChangedDay.objects.filter(writer=ChangedDay.DISCARDED, day__lt=day_at(now_s()))
    if not (changed := sorted(waiting.values_list("kind", "day"))):
        return
    stations = list(Station.objects.all())
    expectations = [expectation_of(station) for station in stations]
    for kind in Summary.Kind:
        for days in runs_of([day for its_kind, day in changed if its_kind == kind]):
            span = days.start * DAY_S, days.stop * DAY_S
            with writing():
                waiting.filter(kind=kind, day__in=days).delete()
            if kind == Summary.Kind.UPTIME:
                for expectation in expectations:
                    UptimeRecord(expectation, *span)
            else:
                for station in (None, *stations):
                    CountRecord(station, *span)
