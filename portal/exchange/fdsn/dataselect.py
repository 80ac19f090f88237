"""The dataselect service: the archive's samples as miniSEED."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace

from portal.archive.reading import read_channels
from portal.exchange.fdsn.holdings import Wanted, wanted_channels
from portal.exchange.fdsn.parameters import CODES, NODATA, QUALITY, SAMPLE_TIMES, choice, number, switch
from portal.exchange.fdsn.queries import Query, TooLargeError
from portal.exchange.fdsn.service import MINISEED, Answer, Method, Service, unless_empty
from portal.exchange.fdsn.spans import INCLUDING_S, Span, spans_in
from processing.errors import ArraywatchError
from processing.formats.miniseed_writer import miniseed_records

MOST_SAMPLES = 500_000_000
MOST_RUNS = 100_000

_LIMIT = f"{MOST_SAMPLES:,} samples in {MOST_RUNS:,} unbroken runs"
_PIECE_SAMPLES = 1 << 19

_log = logging.getLogger(__name__)


def _answer(query: Query) -> Answer | None:
    found = _plan(query)
    faults: set[str] = set()
    if records := unless_empty(_records(found, faults)):
        return Answer(records, MINISEED, simulated=any(channel.simulated for channel, _ in found))
    if faults:
        raise ArraywatchError("The files with these waveforms cannot be read. The server's standard error tells why.")
    return None


def _plan(query: Query) -> list[tuple[Wanted, Span]]:
    """All that is to be sent, from the index alone."""
    found, samples = [], 0.0
    for channel in wanted_channels(query):
        for span in _chosen_spans(channel, query):
            found.append((channel, span))
            samples += span.length_s * span.rate_hz
            if round(samples) > MOST_SAMPLES or len(found) > MOST_RUNS:
                raise TooLargeError(f"An answer holds at most {_LIMIT}. Ask for fewer channels or a shorter time.")
    return found


def _chosen_spans(channel: Wanted, query: Query) -> Iterable[Span]:
    spans = (
        span
        for window_s in channel.windows_s
        for span in spans_in(channel.sources, window_s)
        if span.length_s + INCLUDING_S >= query["minimumlength"]
    )
    if not query["longestonly"]:
        return spans
    longest = max(spans, key=lambda span: round(span.length_s, 5), default=None)
    return [longest] if longest else []


def _records(found: Iterable[tuple[Wanted, Span]], faults: set[str]) -> Iterator[bytes]:
    """A file that cannot be read leaves a gap, and is logged once."""
    for channel, span in found:
        start_s, end_s = span.first_s, span.last_s + INCLUDING_S
        while start_s < end_s:
            notes: list[str] = []
            stop_s = min(start_s + _PIECE_SAMPLES / span.rate_hz, end_s)
            for trace in read_channels(channel.sources, start_s, stop_s, notes, ".".join(channel.codes)):
                yield miniseed_records(replace(trace, network=channel.codes[0]))
            for note in set(notes) - faults:
                _log.warning(note)
            faults.update(notes)
            start_s = stop_s


DATASELECT = Service(
    name="dataselect",
    version="1.1.0",
    summary="Waveforms from the archive, as miniSEED.",
    limit=_LIMIT,
    methods={
        "query": Method(
            summary="The samples in a window, in counts. None comes twice.",
            parameters=(
                *SAMPLE_TIMES,
                *CODES,
                QUALITY,
                number("minimumlength", "Leave out unbroken runs shorter than this, in seconds.", 0, default="0"),
                switch("longestonly", "Give only the longest unbroken run of each channel."),
                choice("format", "Both mean miniSEED.", "miniseed", "mseed"),
                NODATA,
            ),
            media_types=(MINISEED,),
            answer=_answer,
        )
    },
)
