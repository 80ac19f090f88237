"""Which channels a station should have, and when."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from django.conf import settings
from django.db.models import OuterRef, Subquery

from portal.archive.index import station_channels
from portal.archive.models import RecordedChannel, Segment
from portal.jobs.ledger import fingerprint
from portal.stations.models import Channel, Element, Station
from portal.statistics.periods import DAY_S, now_s
from processing.times import Span, common_spans, merge_spans
from processing.waveforms.metadata import networks_match

_FORMAT = 1  # Raise this when the content of a summary changes.
# SEED instrument codes of clocks, voltages, mass positions, weather and logs. They go on when the sensors are dead.
_HOUSEKEEPING = "ACEIKMOQRW"


@dataclass(frozen=True, kw_only=True)
class ExpectedChannel:
    """`recorded` has the ids of its data in the archive: with and without a network code, say."""

    name: str
    recorded: list[int]
    spans: list[Span]


@dataclass(frozen=True, kw_only=True)
class Expectation:
    """`extent` is from the station's first sample to its last. Time after `horizon_s` is not judged yet."""

    station: Station
    channels: list[ExpectedChannel]
    extent: Span | None
    horizon_s: float

    def bases(self, days: Iterable[int]) -> dict[int, str]:
        """A digest of what was expected on each day. Opening or closing a channel leaves other days' digests alone."""
        edges_s = sorted({edge_s for channel in self.channels for span in channel.spans for edge_s in span})
        known: dict[tuple[int, int], str] = {}
        found = {}
        for day in days:
            start_s, end_s = day * DAY_S, (day + 1) * DAY_S
            if (between := (bisect_right(edges_s, start_s), bisect_left(edges_s, end_s))) not in known:
                parts = [
                    (one.name, one.recorded, [(float(a - start_s), float(b - start_s)) for a, b in spans])
                    for one in self.channels
                    if (spans := common_spans(one.spans, [(start_s, end_s)]))
                ]
                known[between] = fingerprint(_FORMAT, parts)
            found[day] = known[between]
        return found


def expectation_of(station: Station) -> Expectation:
    recorded = {key: one for key, one in station_channels(station).items() if _is_signal(one.code)}
    extents = _extents(recorded)
    extent = joint_extent(extents.values())
    elements = list(Element.objects.filter(station=station).order_by("code", "-network"))
    listed, closing_s = _listed_spans(station, extent[0] if extent else math.inf)

    ids, spans = defaultdict[tuple[int, str, str], list[int]](list), defaultdict(list, listed)
    for key, (first_s, _) in sorted(extents.items()):
        one = recorded[key]
        owners = [each for each in elements if each.code == one.site and networks_match(each.network, one.network)]
        if not owners:  # It has joined another station this very moment.
            continue
        owner, code = owners[0].pk, one.code.upper()
        if (channel := (owner, one.location, code)) not in listed and (owner, "*", code) in listed:
            channel = owner, "*", code
        ids[channel].append(key)
        if channel not in listed:
            spans[channel].append((first_s, closing_s.get(owner, math.inf)))

    sites = [element.code for element in elements]
    names = {element.pk: str(element) if sites.count(element.code) > 1 else element.code for element in elements}
    channels = [
        ExpectedChannel(
            name=".".join((names.get(key[0], ""), key[1].strip("*"), key[2])),
            recorded=ids[key],
            spans=merge_spans(spans[key]),
        )
        for key in sorted(spans, key=lambda key: (names.get(key[0], ""), *key))
    ]
    # Live data are always a little behind. That is no outage until the station counts as silent.
    present_s = now_s()
    live = extent is not None and present_s - settings.SILENT_AFTER_S <= extent[1] < present_s
    horizon_s = extent[1] if extent and live else present_s
    return Expectation(station=station, channels=channels, extent=extent, horizon_s=horizon_s)


def joint_extent(extents: Iterable[Span | None]) -> Span | None:
    known = [extent for extent in extents if extent]
    return (min(first_s for first_s, _ in known), max(last_s for _, last_s in known)) if known else None


def archive_extent(expectations: Sequence[Expectation]) -> Span | None:
    """Of these stations' data or, if they have none, of any station's."""
    own = joint_extent(one.extent for one in expectations)
    return own or joint_extent(expectation_of(station).extent for station in Station.objects.all())


def _is_signal(code: str) -> bool:
    return len(code) != 3 or not code.isupper() or code[1] not in _HOUSEKEEPING


def _extents(channels: Iterable[int]) -> dict[int, Span]:
    segments = Segment.objects.filter(file__channel=OuterRef("pk"))
    rows = RecordedChannel.objects.filter(pk__in=list(channels)).values_list(
        "pk",
        Subquery(segments.order_by("file__day", "start_s").values("start_s")[:1]),
        Subquery(segments.order_by("-file__day", "-end_s").values("end_s")[:1]),
    )
    return {key: (first_s, last_s) for key, first_s, last_s in rows if first_s is not None}


def _listed_spans(
    station: Station, first_data_s: float
) -> tuple[dict[tuple[int, str, str], list[Span]], dict[int, float]]:
    """The epochs of each (element, location, code), and when each site closed that has epochs as a whole."""
    listed, closing_s = defaultdict(list), dict[int, float]()
    epochs = Channel.objects.filter(element__station=station)
    for element, location, code, start, end, rate_hz in epochs.values_list(
        "element", "location", "code", "start", "end", "sampling_rate_hz"
    ):
        end_s = end.timestamp() if end else math.inf
        if code == "*":
            closing_s[element] = max(end_s, closing_s.get(element, -math.inf))
        elif rate_hz != 0 and _is_signal(code):
            listed[element, location, code.upper()].append((start.timestamp() if start else first_data_s, end_s))
    return dict(listed), closing_s
