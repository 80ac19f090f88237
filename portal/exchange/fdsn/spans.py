"""The unbroken spans in which a channel has samples, from the index alone."""

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from django.conf import settings
from django.db.models import F, Max, Min, QuerySet

from portal.archive.index import BRIDGED_SAMPLES, touching
from portal.archive.models import Segment
from portal.exchange.fdsn.holdings import Sources
from portal.exchange.fdsn.queries import Window

# The archive's spans leave out their end, and it keeps times to the microsecond. This takes in a sample on the end.
INCLUDING_S = 2e-6

_LAST_SAMPLE_S = F("end_s") - 1.0 / F("sampling_rate_hz")


@dataclass(kw_only=True, slots=True)
class Span:
    """From the first sample to the last. `end_s` is when the next was due, and `rate_hz` the highest rate in it."""

    first_s: float
    last_s: float
    rate_hz: float
    end_s: float
    updated_s: float = 0.0

    @property
    def length_s(self) -> float:
        return self.last_s - self.first_s + 1 / self.rate_hz


def has_samples(sources: Sources, window_s: Window) -> bool:
    return _kept_segments(sources, window_s).exists()


def extent_s(sources: Sources, window_s: Window) -> Window | None:
    """The first and the last sample, cut to the window."""
    found = _kept_segments(sources, window_s).aggregate(first=Min("start_s"), last=Max(_LAST_SAMPLE_S))
    return None if found["first"] is None else (max(found["first"], window_s[0]), min(found["last"], window_s[1]))


def spans_in(
    sources: Sources, window_s: Window, *, by_rate: bool = False, gap_s: float = 0.0, dated: bool = False
) -> Iterator[Span]:
    """In order of time, and cut to the window. Gaps of up to `gap_s` are bridged. `dated` costs a look at each file."""
    for span in _joined(_segments(sources, window_s, dated), by_rate, gap_s):
        span.first_s, span.last_s = max(span.first_s, window_s[0]), min(span.last_s, window_s[1])
        span.last_s = max(span.first_s, span.last_s)  # Either may have been rounded.
        yield span


def _kept_segments(sources: Sources, window_s: Window) -> QuerySet[Segment]:
    near = Segment.objects.filter(file__expired=False, **touching(sources, window_s[0], window_s[1] + INCLUDING_S))
    if window_s[0] == -math.inf:
        return near
    return near.alias(last_s=_LAST_SAMPLE_S).filter(last_s__gte=window_s[0] - INCLUDING_S)


def _segments(sources: Sources, window_s: Window, dated: bool) -> Iterator[Span]:
    rows = _kept_segments(sources, window_s).order_by("start_s", "end_s")
    seen_path, written_s = "", 0.0
    for start_s, end_s, rate_hz, path in rows.values_list(
        "start_s", "end_s", "sampling_rate_hz", "file__path"
    ).iterator():
        if dated and path != seen_path:
            seen_path, written_s = path, _written_s(path, end_s)
        yield Span(first_s=start_s, last_s=end_s - 1 / rate_hz, rate_hz=rate_hz, end_s=end_s, updated_s=written_s)


def _written_s(path: str, otherwise_s: float) -> float:
    """The path of a file in place is absolute."""
    try:
        return Path(settings.ARCHIVE_ROOT, path).stat().st_mtime
    except OSError:
        return otherwise_s


def _joined(segments: Iterable[Span], by_rate: bool, gap_s: float) -> Iterator[Span]:
    """Each rate has its own open span. A finished one waits until no open one starts before it."""
    growing: dict[float, Span] = {}
    finished: list[tuple[float, int, Span]] = []
    order = count()
    for segment in segments:
        for rate_hz, span in list(growing.items()):
            bridged_s = max(gap_s + INCLUDING_S, BRIDGED_SAMPLES / max(span.rate_hz, segment.rate_hz))
            if segment.first_s - span.end_s > bridged_s:
                heapq.heappush(finished, (span.first_s, next(order), growing.pop(rate_hz)))
        span = growing.setdefault(segment.rate_hz if by_rate else 0.0, segment)
        span.last_s, span.end_s = max(span.last_s, segment.last_s), max(span.end_s, segment.end_s)
        span.rate_hz, span.updated_s = max(span.rate_hz, segment.rate_hz), max(span.updated_s, segment.updated_s)
        while finished and finished[0][0] <= min(one.first_s for one in growing.values()):
            yield heapq.heappop(finished)[2]
    yield from sorted([*(one for _, _, one in finished), *growing.values()], key=lambda one: one.first_s)
