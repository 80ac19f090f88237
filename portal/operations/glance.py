"""Each station at a glance, for the dashboard."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Count, TextField
from django.db.models.functions import Cast, Substr
from django.utils import timezone

from portal.detections.models import Detection
from portal.operations.latency import StationLatency, station_latencies
from portal.statistics.expectation import expectation_of
from portal.statistics.store import discard_outdated
from portal.statistics.uptime import UptimeRecord
from processing.times import to_datetime

HOURS = 24
_BAR_PX = 20


@dataclass(frozen=True, kw_only=True)
class StationGlance:
    latency: StationLatency
    hourly_detections: list[int]
    uptime_percent: float | None

    @property
    def detections(self) -> int:
        return sum(self.hourly_detections)

    @property
    def bars(self) -> str:
        """An SVG path with a bar for each hour, scaled to the busiest."""
        most = max(self.hourly_detections) or 1
        heights = (math.ceil(_BAR_PX * count / most) for count in self.hourly_detections)
        return "".join(f"M{4 * hour + 2} {_BAR_PX}v-{height}" for hour, height in enumerate(heights) if height)


@dataclass(frozen=True, kw_only=True)
class Glance:
    """The span is the last day if any station is live, and otherwise the last day of the data."""

    start: datetime
    end: datetime
    stations: list[StationGlance]


def network_glance() -> Glance:
    latencies, now = station_latencies(), timezone.now()
    latest = [time for one in latencies for time in (one.last_sample, one.last_detection) if time and time <= now]
    end = now if not latest or any(one.state in ("live", "silent") for one in latencies) else max(latest)
    last_hour = to_datetime(3600 * (math.ceil(round(end.timestamp()) / 3600) - 1))
    hours = [last_hour - timedelta(hours=back) for back in reversed(range(HOURS))]
    its_hour = Substr(Cast("time", TextField()), 1, 13)
    rows = Detection.objects.without_matches().between(hours[0], last_hour + timedelta(hours=1)).order_by()
    counts = {(key, hour): count for key, hour, count in rows.values_list("station", its_hour).annotate(Count("id"))}
    discard_outdated()
    stations = [
        StationGlance(
            latency=one,
            hourly_detections=[counts.get((one.station.pk, f"{hour.date()} {hour.hour:02}"), 0) for hour in hours],
            uptime_percent=_uptime_percent(one, hours[0], end),
        )
        for one in latencies
    ]
    return Glance(start=hours[0], end=end, stations=stations)


def _uptime_percent(latency: StationLatency, start: datetime, end: datetime) -> float | None:
    if latency.last_sample is None:
        return None
    return UptimeRecord(expectation_of(latency.station), start.timestamp(), end.timestamp()).whole.percent
