"""How far each station's data and processing have got."""

from dataclasses import dataclass
from datetime import datetime

from django.conf import settings
from django.db.models import Max
from django.utils import timezone

from portal.archive.index import station_channels, touching
from portal.archive.models import UsefulInterval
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
        return "live" if self.latency_s <= settings.SILENT_S else "silent" if self.latency_s < _RETIRED_S else "archive"


def station_latencies() -> list[StationLatency]:
    now, found = timezone.now(), []
    for station in Station.objects.all():
        last_s = _last_sample_s(station, now.timestamp())
        times = Detection.objects.filter(station=station).order_by("-time").values_list("time", flat=True)
        found.append(
            StationLatency(
                station=station,
                last_sample=None if last_s is None else to_datetime(last_s),
                latency_s=None if last_s is None else max(now.timestamp() - last_s, 0.0),
                last_detection=times.first(),
            )
        )
    return found


def _last_sample_s(station: Station, now_s: float) -> float | None:
    """Samples that a bad clock has dated into the future do not count."""
    channels = station_channels(station)
    for since_s in now_s - 86400, -float("inf"):  # The first search spares a live station a look at all its years.
        intervals = UsefulInterval.objects.filter(**touching(channels, since_s, now_s))
        if (last_s := intervals.aggregate(last_s=Max("end_s"))["last_s"]) is not None:
            return last_s
    return None
