"""What the archive's index holds of what was expected."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from portal.archive.index import touching, united, without
from portal.archive.models import UsefulInterval
from portal.statistics.expectation import Expectation
from portal.statistics.store import Content
from processing.times import Span, common_spans, merge_spans

_MARGIN_S = 3600.0  # Enough of the neighbours to tell a gap at the edge from a slip of the clock.
_ROUNDING_S = 1e-5


def useful_spans(expectation: Expectation, start_s: float, end_s: float) -> list[list[Span]]:
    """For each expected channel, when it gave useful data in and around the span. Duplicates count once."""
    rows, extent = defaultdict(list), expectation.extent
    if extent and start_s - _MARGIN_S < extent[1] and end_s + _MARGIN_S > extent[0]:
        keys = [key for channel in expectation.channels for key in channel.recorded]
        intervals = UsefulInterval.objects.filter(**touching(keys, start_s - _MARGIN_S, end_s + _MARGIN_S))
        for key, from_s, to_s, rate_hz in intervals.values_list(
            "file__channel", "start_s", "end_s", "sampling_rate_hz"
        ):
            rows[key].append((from_s, to_s, rate_hz))
    return [
        [span[:2] for span in united(span for key in channel.recorded for span in rows[key])]
        for channel in expectation.channels
    ]


def measure_coverage(expectation: Expectation, spans: Sequence[Span]) -> list[Content]:
    """The content of an uptime summary for each of some spans, which are in order of time."""
    useful = useful_spans(expectation, spans[0][0], spans[-1][1])
    found = []
    for span in spans:
        channels, station_expected, station_useful = {}, list[Span](), list[Span]()
        for channel, own in zip(expectation.channels, useful, strict=True):
            station_useful += (within := common_spans(own, [span]))
            if expected := common_spans(channel.spans, [span]):
                station_expected += expected
                channels[channel.name] = [length_s(expected), length_s(gaps(expected, within))]
        expected = merge_spans(station_expected)
        outages = gaps(expected, merge_spans(station_useful))
        found.append({"expected_s": length_s(expected), "outages": outages, "channels": channels})
    return found


def gaps(expected: Iterable[Span], useful: Sequence[Span]) -> list[Span]:
    return [gap for start_s, end_s in expected for gap in without(start_s, end_s, useful, _ROUNDING_S)]


def length_s(spans: Iterable[Span]) -> float:
    return sum(end_s - start_s for start_s, end_s in spans)
