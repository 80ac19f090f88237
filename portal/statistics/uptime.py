"""Uptime by both definitions of NORSAR Scientific Report 2-2004, section 4.2."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from portal.stations.models import Station
from portal.statistics.coverage import length_s, measure_coverage
from portal.statistics.expectation import Expectation
from portal.statistics.models import OutageNote, Summary
from portal.statistics.periods import DAY_S, day_at, days_touching, periods_in
from portal.statistics.store import Content, runs_of, summaries
from processing.times import merge_spans

_UNSTORED_DAYS_AT_ONCE = 400


@dataclass(frozen=True, kw_only=True)
class Outage:
    """No channel gave useful data."""

    start_s: float
    end_s: float
    cause: str


@dataclass(frozen=True, kw_only=True)
class Uptime:
    """Of one station over one period. `channels` has the seconds for which each was expected, and was missing."""

    station: Station
    start_s: float
    end_s: float
    expected_s: float
    outages: list[Outage]
    channels: dict[str, list[float]]

    @property
    def down_s(self) -> float:
        return length_s((one.start_s, one.end_s) for one in self.outages)

    @property
    def percent(self) -> float | None:
        return percent_present(self.expected_s, self.down_s)

    @property
    def channel_weighted_percent(self) -> float | None:
        return percent_present(*(sum(one[side] for one in self.channels.values()) for side in (0, 1)))


def percent_present(expected_s: float, missing_s: float) -> float | None:
    return max(0.0, 100 * (1 - missing_s / expected_s)) if expected_s else None


class UptimeRecord:
    """A station's days over a span. Call `discard_outdated` first."""

    def __init__(self, expectation: Expectation, start_s: float, end_s: float) -> None:
        self.expectation, self.station, self.start_s, self.end_s = expectation, expectation.station, start_s, end_s
        self.days = _daily_coverage(expectation, start_s, min(end_s, expectation.horizon_s))
        self._notes = list(OutageNote.objects.filter(station=self.station, start_s__lt=end_s, end_s__gt=start_s))

    @cached_property
    def whole(self) -> Uptime:
        return self._over(self.start_s, self.end_s)

    @cached_property
    def months(self) -> list[Uptime]:
        return list(self.by("month"))

    def by(self, period: str) -> Iterator[Uptime]:
        return (self._over(*span) for span in periods_in(self.start_s, self.end_s, period))

    def _over(self, start_s: float, end_s: float) -> Uptime:
        days = [self.days[day] for day in days_touching(start_s, end_s) if day in self.days]
        return Uptime(
            station=self.station,
            start_s=start_s,
            end_s=end_s,
            expected_s=sum(day["expected_s"] for day in days),
            outages=[self._outage(*span) for span in merge_spans(tuple(one) for day in days for one in day["outages"])],
            channels=days[0]["channels"] if len(days) == 1 else _added(day["channels"] for day in days),
        )

    def _outage(self, start_s: float, end_s: float) -> Outage:
        causes = [note.cause for note in self._notes if note.start_s < end_s and note.end_s > start_s]
        return Outage(start_s=start_s, end_s=end_s, cause="; ".join(dict.fromkeys(causes)))


def _added(parts: Iterable[dict[str, list[float]]]) -> dict[str, list[float]]:
    totals = defaultdict[str, list[float]](lambda: [0.0, 0.0])
    for channels in parts:
        for name, (expected_s, missing_s) in channels.items():
            total = totals[name]
            total[0] += expected_s
            total[1] += missing_s
    return dict(totals)


def _daily_coverage(expectation: Expectation, start_s: float, end_s: float) -> dict[int, Content]:
    """Whole days between the first and the last data are stored. Parts of days, and empty years, are not."""
    spans = {day_at(span[0]): span for span in periods_in(start_s, end_s, "day")}
    recorded = days_touching(*expectation.extent) if expectation.extent else range(0)
    whole = [day for day, (from_s, to_s) in spans.items() if to_s - from_s == DAY_S and day in recorded]

    def measure(days: range) -> list[Content]:
        return measure_coverage(expectation, [spans[day] for day in days])

    found = summaries(Summary.Kind.UPTIME, expectation.station.pk, expectation.bases(whole), measure)
    for days in runs_of(sorted(spans.keys() - found.keys()), _UNSTORED_DAYS_AT_ONCE):
        found |= zip(days, measure(days), strict=True)
    return found
