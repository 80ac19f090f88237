"""The index of many short spans, asked for at once. A query for each would cost nearly as much as reading it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property

from django.db.models import Q

from portal.archive.index import checksums_fingerprint, station_channels, touching
from portal.archive.models import RecordedChannel, Segment, UsefulInterval
from portal.archive.reading import read_segments
from portal.stations.models import Station
from processing.times import Span, merge_spans
from processing.waveforms.trace import Trace

_MOST_CONDITIONS = 100  # SQLite limits the depth of an expression.
_NEAR_S = 1800.0  # What lies between spans this near costs less to read than a condition that leaves it out.


class Extract:
    """One station's index in some spans, as it was when first needed. Ask only about what lies within them."""

    def __init__(self, station: Station, spans_s: Iterable[Span]) -> None:
        self.station, self.channels = station, station_channels(station)
        merged = merge_spans((start_s, end_s + _NEAR_S) for start_s, end_s in spans_s)
        merged = [(start_s, end_s - _NEAR_S) for start_s, end_s in merged]
        self._within = Q(**touching(self.channels, merged[0][0], merged[-1][1]))
        if 1 < len(merged) <= _MOST_CONDITIONS:
            self._within &= Q(*(Q(end_s__gt=start_s, start_s__lt=end_s) for start_s, end_s in merged), _connector=Q.OR)

    def traces(
        self, span_s: Span, notes: list[str], channels: Mapping[int, RecordedChannel] | None = None
    ) -> list[Trace]:
        """As `read_traces` gives them, of all channels or of some."""
        channels = self.channels if channels is None else channels
        segments = [one for one in self._touching(*span_s) if one.file.channel_id in channels]
        return read_segments(segments, channels, *span_s, notes, self.station.code)

    def fingerprint(self, span_s: Span) -> str:
        """As `archive_fingerprint` gives it."""
        rows = ((one.file.channel_id, one.start_s, one.minute_checksums) for one in self._touching(*span_s))
        return checksums_fingerprint(rows, self.channels, *span_s)

    def useful_rates_hz(self, span_s: Span) -> set[tuple[int, float]]:
        """The id and the rate of each channel that has, or had, useful data in the span."""
        return {row[2:] for row in self._intervals if row[0] < span_s[1] and row[1] > span_s[0]}

    def _touching(self, start_s: float, end_s: float) -> list[Segment]:
        return [one for one in self._segments if one.start_s < end_s and one.end_s > start_s]

    @cached_property
    def _segments(self) -> list[Segment]:
        return list(Segment.objects.filter(self._within).select_related("file").defer("ranks"))

    @cached_property
    def _intervals(self) -> list[tuple[float, float, int, float]]:
        intervals = UsefulInterval.objects.filter(self._within)
        return list(intervals.values_list("start_s", "end_s", "file__channel", "sampling_rate_hz"))


def extracts_for(needs: Iterable[tuple[Station, Span]]) -> dict[Station, Extract]:
    spans_s = defaultdict(list)
    for station, span_s in needs:
        spans_s[station].append(span_s)
    return {station: Extract(station, spans) for station, spans in spans_s.items()}
