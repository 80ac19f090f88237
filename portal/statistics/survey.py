"""Some stations over a span: what a page, a table or the report is about."""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from urllib.parse import urlencode

from portal.spelling import moment
from portal.stations.models import Station
from portal.statistics.counts import CountRecord, processed_extent
from portal.statistics.expectation import Expectation, archive_extent, expectation_of, joint_extent
from portal.statistics.periods import DAY_S, completed_span, date_of, day_at, days_touching, period_around, periods_in
from portal.statistics.store import discard_outdated
from portal.statistics.uptime import UptimeRecord
from processing.times import Span, to_datetime

_DEFAULT_MONTHS = 12


class Survey:
    """An open side reaches to the edge of the month with the first or the last data, but at most a year back."""

    def __init__(self, station: Station | None, start: datetime | None, end: datetime | None) -> None:
        discard_outdated()
        self.stations: Sequence[Station] = [station] if station else list(Station.objects.all())
        self._expectations: dict[Station, Expectation] = {}
        self._uptimes: dict[Station, UptimeRecord] = {}
        self._counts: dict[Station | None, CountRecord] = {}
        extent = None if start and end else self._extent()
        self.start_s, self.end_s = completed_span(
            start.timestamp() if start else None, end.timestamp() if end else None, extent, "month"
        )
        if not start and len(self.months) > _DEFAULT_MONTHS:
            self.start_s = self.months[-_DEFAULT_MONTHS][0]

    @property
    def empty(self) -> bool:
        return not self.stations or self.end_s <= self.start_s

    @property
    def months(self) -> list[Span]:
        return list(periods_in(self.start_s, self.end_s, "month"))

    @cached_property
    def title(self) -> str:
        if self.start_s % DAY_S or self.end_s % DAY_S:
            return f"{moment(to_datetime(self.start_s))} to {moment(to_datetime(self.end_s))} UTC"
        first, last = date_of(day_at(self.start_s)), date_of(day_at(self.end_s) - 1)
        if (self.start_s, self.end_s) == period_around(day_at(self.start_s), "month"):
            return f"{first:%B %Y}"
        return " to ".join(f"{day.day} {day:%B %Y}" for day in dict.fromkeys([first, last]))

    @cached_property
    def query(self) -> str:
        """The span, for a link to the same figures."""
        times = {"start": self.start_s, "end": self.end_s}
        return urlencode({name: to_datetime(time_s).isoformat()[:-6] for name, time_s in times.items()})

    @cached_property
    def days_query(self) -> str:
        """The same for a page that takes its first and its last day."""
        days = days_touching(self.start_s, self.end_s)
        return urlencode({"first": date_of(days[0]), "last": date_of(days[-1])})

    def uptime(self, station: Station) -> UptimeRecord:
        if station not in self._uptimes:
            self._uptimes[station] = UptimeRecord(self._expectation(station), self.start_s, self.end_s)
        return self._uptimes[station]

    def counts(self, station: Station | None) -> CountRecord:
        if station not in self._counts:
            self._counts[station] = CountRecord(station, self.start_s, self.end_s)
        return self._counts[station]

    def _expectation(self, station: Station) -> Expectation:
        if station not in self._expectations:
            self._expectations[station] = expectation_of(station)
        return self._expectations[station]

    def _extent(self) -> Span | None:
        recorded = archive_extent([self._expectation(station) for station in self.stations])
        return joint_extent([recorded, *map(processed_extent, self.stations)])
