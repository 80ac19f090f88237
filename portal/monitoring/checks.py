"""Choosing the strong arrivals that channels are checked on, and storing the checks."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from portal.detections.models import Detection
from portal.monitoring.models import ArrivalCheck
from portal.stations.models import Station
from processing.attributes.channel_checks import ChannelCheck

CHECK = np.dtype(
    [("polarity", "u1"), ("clock", "u1"), ("gain", "u1"), ("delay_s", "<f2"), ("gain_ratio", "<f4")]
)  # fmt: skip
APART_S = 30.0

_LEAST_SNR = 10.0
# Slower waves come from nearby, and are not plane. The phase class is no guide: a faulty channel can spoil it.
_SLOWEST_S_PER_KM = 0.3
_EARLIER_CHECKS = 500


class StrongArrival(NamedTuple):
    time_s: float
    snr: float
    backazimuth_deg: float
    slowness_s_per_km: float


def strong_arrivals(station: Station, start: datetime, end: datetime) -> list[StrongArrival]:
    """Each is the strongest for half a minute around, so that two checks never rest on the same waves."""
    apart = timedelta(seconds=APART_S)
    rows = Detection.objects.filter(
        station=station, detector="beam", snr__gte=_LEAST_SNR, backazimuth_deg__isnull=False
    )
    rows = rows.between(start - apart, end + apart).filter(slowness_s_per_km__lte=_SLOWEST_S_PER_KM)
    found = [
        StrongArrival(time.timestamp(), *rest) for time, *rest in rows.values_list("time", *StrongArrival._fields[1:])
    ]
    times_s = np.array([one.time_s for one in found])
    around = zip(np.searchsorted(times_s, times_s - APART_S), np.searchsorted(times_s, times_s + APART_S), strict=True)
    return [
        one
        for one, (first, stop) in zip(found, around, strict=True)
        if start.timestamp() <= one.time_s < end.timestamp() and one is max(found[first:stop], key=lambda x: x.snr)
    ]


def check_row(station: Station, time_s: float, checks: Sequence[ChannelCheck]) -> ArrivalCheck:
    values = np.array([(one.polarity, one.clock, one.gain, one.delay_s, one.gain_ratio) for one in checks], CHECK)
    channels = "\n".join(one.channel for one in checks)
    return ArrivalCheck(station=station, time_s=time_s, channels=channels, values=values.tobytes())


def stored_checks(station: Station, start_s: float, end_s: float) -> dict[str, tuple[NDArray, NDArray]]:
    """By channel: the times and the CHECK records in the span, after some earlier ones that tell how it began."""
    rows = ArrivalCheck.objects.filter(station=station).values_list("time_s", "channels", "values")
    earlier = rows.filter(time_s__lt=start_s).order_by("-time_s")[:_EARLIER_CHECKS]
    by_set, parts = defaultdict(list), defaultdict(list)
    for time_s, channels, values in [*earlier, *rows.filter(time_s__gte=start_s, time_s__lt=end_s)]:
        by_set[channels].append((time_s, values))
    for channels, group in by_set.items():
        times_s = np.array([time_s for time_s, _ in group])
        records = np.frombuffer(b"".join(values for _, values in group), CHECK).reshape(len(group), -1)
        for channel, column in zip(channels.split("\n"), records.T, strict=True):
            parts[channel].append((times_s, column))
    found = {}
    for channel, pieces in sorted(parts.items()):
        times_s, records = (np.concatenate(part) for part in zip(*pieces, strict=True))
        order = times_s.argsort()
        found[channel] = times_s[order], records[order]
    return found
