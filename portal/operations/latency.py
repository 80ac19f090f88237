"""How far each station's data and processing have got."""

from dataclasses import dataclass
from datetime import datetime

from django.conf import settings
from django.db.models import OuterRef, Subquery
from django.utils import timezone

from portal.archive.index import channels_by_station, last_useful_s
from portal.detections.models import Detection
from portal.stations.models import Station
from processing.times import to_datetime

# A station that has had no data for this long belongs to an archive, not to a live network.
_RETIRED_S = 7 * 86400.0


@dataclass(frozen=True, kw_only=True)
class StationLatency:
    """`latency_s` is the age of the newest useful sample. A station may have none."""

    station: Station
    last_sample: datetime | None
    latency_s: float | None
    last_detection: datetime | None

    @property
    def state(self) -> str:
        if self.latency_s is None:
            return "no waveforms"
        return (
            "live"
            if self.latency_s <= settings.SILENT_AFTER_S
            else "silent"
            if self.latency_s < _RETIRED_S
            else "archive"
        )


def station_latencies() -> list[StationLatency]:
    """Samples that a bad clock has dated into the future do not count."""
    now_s, found = timezone.now().timestamp(), []
    newest = Detection.objects.filter(station=OuterRef("pk")).order_by("-time").values("time")[:1]
    stations = list(Station.objects.annotate(last_detection=Subquery(newest)))
    channels = channels_by_station(stations)
    ends_s = last_useful_s((key for own in channels.values() for key in own), now_s)
    for station in stations:
        last_s = max((ends_s[key] for key in channels[station.pk] if key in ends_s), default=None)
        found.append(
            StationLatency(
                station=station,
                last_sample=None if last_s is None else to_datetime(last_s),
                latency_s=None if last_s is None else max(now_s - last_s, 0.0),
                last_detection=station.last_detection,
            )
        )
    return found
