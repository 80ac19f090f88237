"""The availability service: when the archive has samples, and so what dataselect would send."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice

from portal.exchange.fdsn.availability_formats import MEDIA_TYPES, Row, availability_lines
from portal.exchange.fdsn.holdings import Wanted, wanted_channels
from portal.exchange.fdsn.parameters import CODES, NODATA, QUALITY, SAMPLE_TIMES, choice, choices, count, number, switch
from portal.exchange.fdsn.queries import Query, TooLargeError
from portal.exchange.fdsn.service import Answer, Method, Service, unless_empty
from portal.exchange.fdsn.spans import has_samples, spans_in

MOST_SORTED_ROWS = 100_000

_BY_CODES = "nslc_time_quality_samplerate"
_ORDERS: dict[str, Callable[[Row], float]] = {
    "latestupdate": lambda row: row.updated_s,
    "latestupdate_desc": lambda row: -row.updated_s,
    "timespancount": lambda row: row.spans,
    "timespancount_desc": lambda row: -row.spans,
}


def _answer(query: Query, extent: bool) -> Answer | None:
    channels, merged = wanted_channels(query), query["merge"] or ()
    shown = extent or bool(query["show"])
    spans = partial(
        _spans,
        by_rate="samplerate" not in merged,
        gap_s=0.0 if extent else query["mergegaps"],
        dated=shown or query["orderby"] != _BY_CODES,
    )
    rows = (row for channel in channels for row in (_extents(spans(channel)) if extent else spans(channel)))
    if (ordered := unless_empty(_ordered(rows, query["orderby"], query["limit"]))) is None:
        return None
    simulated = any(
        has_samples(one.sources, window_s) for one in channels if one.simulated for window_s in one.windows_s
    )
    left_out = {*merged, *(() if shown else ("updated",)), *(() if extent else ("timespanCount", "restriction"))}
    lines = availability_lines(ordered, query["format"], left_out, simulated)
    return Answer(lines, MEDIA_TYPES[query["format"]], simulated)


def _spans(channel: Wanted, by_rate: bool, gap_s: float, dated: bool) -> Iterator[Row]:
    for window_s in channel.windows_s:
        for span in spans_in(channel.sources, window_s, by_rate=by_rate, gap_s=gap_s, dated=dated):
            rate_hz = span.rate_hz if by_rate else 0.0
            yield Row(channel.codes, rate_hz, span.first_s, span.last_s, int(span.updated_s), 1, channel.simulated)


def _extents(spans: Iterable[Row]) -> Iterable[Row]:
    by_rate: dict[float, Row] = {}
    for span in spans:
        if (known := by_rate.setdefault(span.rate_hz, span)) is not span:
            by_rate[span.rate_hz] = known._replace(
                last_s=span.last_s, updated_s=max(known.updated_s, span.updated_s), spans=known.spans + 1
            )
    return by_rate.values()


def _ordered(rows: Iterator[Row], order: str, limit: int | None) -> Iterator[Row]:
    """Rows come in the order of codes and time, which also settles ties."""
    if order == _BY_CODES:
        return islice(rows, limit)
    first = heapq.nsmallest(min(limit or MOST_SORTED_ROWS + 1, MOST_SORTED_ROWS + 1), rows, _ORDERS[order])
    if len(first) > MOST_SORTED_ROWS:
        raise TooLargeError(f"More than {MOST_SORTED_ROWS:,} rows need sorting. Give a limit, or no orderby.")
    return iter(first)


_SELECTION = (*SAMPLE_TIMES, *CODES, QUALITY)
_OUTPUT = (
    count("limit", "The most rows to give."),
    switch("includerestricted", "Has no effect: whoever may read the portal sees all of it."),
    choice("format", "What request gives can be posted to dataselect.", *MEDIA_TYPES),
    NODATA,
)
_MERGE = "Join spans that differ in these, and leave out their columns."
_ORDER = "The order of the rows."

AVAILABILITY = Service(
    name="availability",
    version="1.0.0",
    summary="When each channel has samples in the archive.",
    limit=f"{MOST_SORTED_ROWS:,} rows if they are ordered by update or count",
    methods={
        "query": Method(
            summary="Each unbroken span, from its first sample to its last.",
            parameters=(
                *_SELECTION,
                choices("merge", f"{_MERGE} Overlaps are always joined.", "samplerate", "quality", "overlap"),
                number("mergegaps", "Join spans across gaps of up to this many seconds.", 0, default="0"),
                choices("show", "Add the time at which a span's files were last written.", "latestupdate"),
                choice("orderby", _ORDER, _BY_CODES, "latestupdate", "latestupdate_desc"),
                *_OUTPUT,
            ),
            media_types=tuple(dict.fromkeys(MEDIA_TYPES.values())),
            answer=partial(_answer, extent=False),
            example="limit=100",
        ),
        "extent": Method(
            summary="Each channel's first and last sample, and its number of spans.",
            parameters=(
                *_SELECTION,
                choices("merge", _MERGE, "samplerate", "quality", "overlap"),
                choice("orderby", _ORDER, _BY_CODES, *_ORDERS),
                *_OUTPUT,
            ),
            media_types=tuple(dict.fromkeys(MEDIA_TYPES.values())),
            answer=partial(_answer, extent=True),
            example="limit=100",
        ),
    },
)
