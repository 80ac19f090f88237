"""Uptime as the objects of `export` and the API."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from typing import Any

from portal.exchange.objects import JsonObject
from portal.stations.models import Station
from portal.statistics.expectation import archive_extent, expectation_of
from portal.statistics.periods import completed_span, periods_in
from portal.statistics.store import discard_outdated
from portal.statistics.uptime import Uptime, UptimeRecord
from processing.times import format_time

UPTIME_COLUMNS = (
    "station", "start", "end", "uptime_percent", "channel_weighted_percent", "expected_s", "down_s", "outages",
    "causes", "simulated",
)  # fmt: skip


@dataclass(frozen=True, order=True)
class Place:
    """Names one object: its station's code and the start of its period."""

    code: str
    start_s: float


@dataclass(frozen=True)
class Places(Sequence[Place]):
    """Each station with each period. A page of a long list makes only its own."""

    codes: Sequence[str]
    starts_s: Sequence[float]

    def __len__(self) -> int:
        return len(self.codes) * len(self.starts_s)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(numbers := range(len(self))[index], range):
            return [self[number] for number in numbers]
        station, period = divmod(numbers, len(self.starts_s))
        return Place(self.codes[station], self.starts_s[period])


class UptimeList:
    """By station, and then in order of time. Only the objects that are asked for are computed."""

    def __init__(self, station: Station | None, start: datetime | None, end: datetime | None, period: str) -> None:
        discard_outdated()
        stations = [station] if station else Station.objects.all()
        self._expectations, self._period = {one.code: expectation_of(one) for one in stations}, period
        extent = None if start and end else archive_extent(list(self._expectations.values()))
        span = completed_span(start.timestamp() if start else None, end.timestamp() if end else None, extent, period)
        self.span_s, self._ends_s = span, dict(periods_in(*span, period))
        self.places = Places(sorted(self._expectations), list(self._ends_s))

    def objects(self, places: Sequence[Place]) -> Iterator[JsonObject]:
        """`places` is an unbroken part of this list's."""
        for code, group in groupby(places, key=lambda place: place.code):
            starts_s = [place.start_s for place in group]
            record = UptimeRecord(self._expectations[code], starts_s[0], self._ends_s[starts_s[-1]])
            yield from map(_uptime_object, record.by(self._period))


def flat_uptime(uptime: JsonObject) -> JsonObject:
    return uptime | {
        "outages": [f"{outage['start']}/{outage['end']}" for outage in uptime["outages"]],
        "causes": "; ".join(dict.fromkeys(outage["cause"] for outage in uptime["outages"] if outage["cause"])),
    }


def _uptime_object(uptime: Uptime) -> JsonObject:
    percents = {"uptime_percent": uptime.percent, "channel_weighted_percent": uptime.channel_weighted_percent}
    return {
        "station": uptime.station.code,
        "start": format_time(uptime.start_s),
        "end": format_time(uptime.end_s),
        **{name: None if percent is None else round(percent, 6) for name, percent in percents.items()},
        "expected_s": round(float(uptime.expected_s), 3),
        "down_s": round(float(uptime.down_s), 3),
        "outages": [
            {"start": format_time(one.start_s), "end": format_time(one.end_s), "cause": one.cause or None}
            for one in uptime.outages
        ],
        "simulated": uptime.station.simulated,
    }
