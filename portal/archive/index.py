"""Questions that the index answers without reading any waveform."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from django.db.models import Max, Min, OuterRef, QuerySet, Subquery

from portal.archive.models import DayFile, RecordedChannel, Segment, UsefulInterval
from portal.jobs.remembering import once_per_job
from portal.stations.models import Element, Station
from processing.times import Span

_DAY_S, _MINUTE_S = 86400, 60
_CHECKSUM_BYTES = 4
BRIDGED_SAMPLES = 0.75  # A clock that slips leaves a gap of a fraction of a sample. No sample is missing there.


@dataclass(frozen=True, kw_only=True)
class ArchivedChannel:
    """One channel at one rate, from its first sample to the end of its last. The angles are its files' latest."""

    network: str
    site: str
    location: str
    channel: str
    sampling_rate_hz: float
    start_s: float
    end_s: float
    azimuth_deg: float | None = None
    dip_deg: float | None = None


@once_per_job
def station_channels(station: Station) -> dict[int, RecordedChannel]:
    """By id."""
    return channels_by_station([station])[station.pk]


def channels_by_station(stations: Iterable[Station]) -> dict[int, dict[int, RecordedChannel]]:
    """By ids. A missing network code matches any, but data go to the element that names their network, if one does."""
    found: dict[int, dict[int, RecordedChannel]] = {station.pk: {} for station in stations}
    codes = Element.objects.filter(station__in=list(found)).values("code")
    named, at_site = defaultdict[tuple[str, str], set[int]](set), defaultdict[str, set[int]](set)
    for key, network, code in Element.objects.filter(code__in=codes).values_list("station", "network", "code"):
        named[network, code].add(key)
        at_site[code].add(key)
    for channel in RecordedChannel.objects.filter(site__in=codes):
        unnamed = named["", channel.site] if channel.network else at_site[channel.site]
        for key in (named[channel.network, channel.site] or unnamed) & found.keys():
            found[key][channel.pk] = channel
    return found


def touching(channels: Iterable[int], start_s: float, end_s: float) -> dict[str, Any]:
    """The filter for segments or intervals in a span. The bounds on the day let the database use its index."""
    conditions: dict[str, Any] = {"file__channel__in": list(channels)}
    if start_s > -math.inf:
        conditions |= {"file__day__gte": start_s // _DAY_S - 1, "end_s__gt": start_s}
    if end_s < math.inf:
        conditions |= {"file__day__lte": end_s // _DAY_S, "start_s__lt": end_s}
    return conditions


def united(spans: Iterable[tuple[float, float, float]]) -> list[tuple[float, float, float]]:
    """The union of (start, end, sampling rate) spans, in order of time."""
    union: list[tuple[float, float, float]] = []
    for start_s, end_s, rate_hz in sorted(spans):
        if not union or (start_s - union[-1][1]) * max(rate_hz, union[-1][2]) > BRIDGED_SAMPLES:
            union.append((start_s, end_s, rate_hz))
        elif end_s > union[-1][1]:
            union[-1] = union[-1][0], end_s, rate_hz
    return union


def without(
    start_s: float, end_s: float, spans: Iterable[tuple[float, float]], shortest_s: float = 0.0
) -> list[tuple[float, float]]:
    """The parts of a span, longer than `shortest_s`, that lie in none of the others."""
    left = []
    for from_s, to_s in [*sorted(spans), (end_s, end_s)]:
        if min(from_s, end_s) - start_s > shortest_s:
            left.append((start_s, min(from_s, end_s)))
        start_s = max(start_s, to_s)
    return left


def expired_spans(station: Station, start_s: float = -math.inf, end_s: float = math.inf) -> list[tuple[float, float]]:
    """When at least one channel had samples that are no longer kept. Results from then cannot be made again."""
    segments = Segment.objects.filter(file__expired=True, **touching(station_channels(station), start_s, end_s))
    return [span[:2] for span in united(segments.values_list("start_s", "end_s", "sampling_rate_hz").distinct())]


def recorded_spans(station: Station, start_s: float = -math.inf, end_s: float = math.inf) -> list[tuple[float, float]]:
    """When at least one channel gave useful data, cut to the span."""
    return useful_spans_of(station_channels(station), start_s, end_s)


def useful_spans_of(channels: Iterable[int], start_s: float, end_s: float) -> list[tuple[float, float]]:
    intervals = UsefulInterval.objects.filter(**touching(channels, start_s, end_s))
    spans = united(intervals.values_list("start_s", "end_s", "sampling_rate_hz").distinct())
    return [(max(first_s, start_s), min(last_s, end_s)) for first_s, last_s, _ in spans]


def last_useful_s(channels: Iterable[int], before_s: float) -> dict[int, float]:
    """The end of each channel's last interval that starts before a time. The cost does not grow with the years."""
    own = UsefulInterval.objects.filter(
        file__channel=OuterRef("pk"), file__day__lte=before_s // _DAY_S, start_s__lt=before_s
    )
    newest = Subquery(own.order_by("-file__day", "-end_s").values("end_s")[:1])
    ends_s = RecordedChannel.objects.filter(pk__in=list(channels)).values_list("pk", newest)
    return {key: end_s for key, end_s in ends_s if end_s is not None}


def archive_fingerprint(station: Station, start_s: float, end_s: float) -> str:
    """A digest of the samples, their times and their calibration in the UTC minutes that the span touches."""
    return archive_fingerprints([(station, (start_s, end_s))])[station, (start_s, end_s)]


def archive_fingerprints(needs: Iterable[tuple[Station, Span]]) -> dict[tuple[Station, Span], str]:
    """The same for many spans. Those of a station that start on one day share a query."""
    batches, digests = defaultdict(list), {}
    for station, span_s in needs:
        batches[station, span_s[0] // _DAY_S].append(span_s)
    for (station, _), spans_s in batches.items():
        channels, (starts_s, ends_s) = station_channels(station), zip(*spans_s, strict=True)
        segments = Segment.objects.filter(**touching(channels, min(starts_s), max(ends_s)))
        rows = list(segments.values_list("end_s", "file__channel", "start_s", "minute_checksums"))
        for start_s, end_s in spans_s:
            own = (row[1:] for row in rows if row[0] > start_s and row[2] < end_s)
            digests[station, (start_s, end_s)] = checksums_fingerprint(own, channels, start_s, end_s)
    return digests


def checksums_fingerprint(
    rows: Iterable[tuple[int, float, bytes | memoryview]],
    channels: dict[int, RecordedChannel],
    start_s: float,
    end_s: float,
) -> str:
    """From the channel, the start and the minutes' checksums of each segment that touches the span."""
    by_channel = defaultdict(list)
    for channel, first_s, checksums in rows:
        first_minute = first_s // _MINUTE_S
        first = int(max(start_s / _MINUTE_S - first_minute, 0))
        stop = math.ceil(min(end_s / _MINUTE_S - first_minute, len(checksums)))
        if any(wanted := bytes(checksums[_CHECKSUM_BYTES * first : _CHECKSUM_BYTES * stop])):
            by_channel[channels[channel].codes].append((first_s, int(first_minute) + first, wanted))
    parts = [(codes, [part[1:] for part in sorted(set(parts))]) for codes, parts in sorted(by_channel.items())]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def archived_channels(station: Station, start_s: float = -math.inf, end_s: float = math.inf) -> list[ArchivedChannel]:
    """As the segments that touch the span show them."""
    channels = station_channels(station)
    return _describe(channels, Segment.objects.filter(**touching(channels, start_s, end_s)))


def latest_channels(station: Station) -> list[ArchivedChannel]:
    """Each channel as its last day shows it. The cost does not grow with the years."""
    channels = station_channels(station)
    newest = DayFile.objects.filter(channel=OuterRef("pk")).order_by("-day", "-pk").values("pk")[:1]
    files = (
        RecordedChannel.objects.filter(pk__in=channels).annotate(file=Subquery(newest)).values_list("file", flat=True)
    )
    return _describe(channels, Segment.objects.filter(file__in=list(files)))


def _describe(channels: dict[int, RecordedChannel], segments: QuerySet[Segment]) -> list[ArchivedChannel]:
    groups = (
        segments.values_list("file__channel", "sampling_rate_hz", "azimuth_deg", "dip_deg")
        .annotate(first_s=Min("start_s"), last_s=Max("end_s"))
        .order_by("last_s")
    )
    found: dict[tuple, ArchivedChannel] = {}
    for channel, rate_hz, azimuth_deg, dip_deg, first_s, last_s in groups:
        network, site, location, code = channels[channel].codes
        earlier = found.get(key := (site, network, location, code, rate_hz)) or ArchivedChannel(
            network=network,
            site=site,
            location=location,
            channel=code,
            sampling_rate_hz=rate_hz,
            start_s=first_s,
            end_s=last_s,
        )
        found[key] = replace(
            earlier,
            start_s=min(first_s, earlier.start_s),
            end_s=last_s,
            azimuth_deg=earlier.azimuth_deg if azimuth_deg is None else azimuth_deg,
            dip_deg=earlier.dip_deg if dip_deg is None else dip_deg,
        )
    return [found[key] for key in sorted(found)]
