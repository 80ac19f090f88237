"""Stations and waveforms from an FDSN data centre.

What to ask for follows from the index alone: the channels' epochs, less what the archive has. So there is no state to
lose, an interrupted fetch carries on where it stopped, and a gap is asked for again until it is filled.
"""

import io
import math
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from portal.archive.centre import Centre, CentreError, Line, StoppedError
from portal.archive.index import touching, without
from portal.archive.intake import store_live
from portal.archive.listing import listed_stations
from portal.archive.models import RecordedChannel, Segment
from portal.archive.pending import DAY_S
from portal.archive.selection import Selection, choose
from portal.archive.service import OUTAGES, Outage, ServiceLog
from portal.reporting import Reporter, counted, listed
from portal.stations.importing import import_metadata
from processing.errors import ArraywatchError, ParameterError
from processing.formats.miniseed import decode_miniseed
from processing.formats.overlaps import part, samples_before
from processing.formats.recording import Recording
from processing.formats.sds import Codes
from processing.times import format_time, merge_spans

CHUNK_S = 3600
POLL_S = 30.0

_CHANNELS_PER_REQUEST = 100
_GAPS_PER_CHANNEL = 10
_FAILURES_IN_A_ROW = 3
_SHORTEST_SPLIT_S = 60
_LONGEST_CATCH_UP_S = 7 * DAY_S

_Spans = list[tuple[float, float]]


def fetch(centre: str, selection: Selection, start_s: float, end_s: float, reporter: Reporter) -> None:
    """Import the stations, and archive what is missing of their waveforms. It is an error if the span stays empty."""
    if start_s >= (end_s := min(end_s, time.time())):
        raise ParameterError("--start lies in the future. Use --follow to wait for data.")
    feed = _Feed(Centre(centre), selection, reporter, span_s=(start_s, end_s), again=True)
    feed.import_stations(start_s, end_s)
    chunks, failures, asked = _chunks(start_s, end_s), 0, False
    with reporter.progress(f"Fetching {selection.array or 'waveforms'}", len(chunks)) as advance:
        for chunk in chunks:
            for lines in feed.requests(*chunk):
                asked = True
                try:
                    feed.download(lines)
                    failures = 0
                except CentreError as error:
                    if (failures := failures + 1) >= _FAILURES_IN_A_ROW:
                        raise ArraywatchError(f"{error} Run the command again later to carry on.") from None
                    reporter.skip(f"{_spelled(lines)}: {error} Run the command again to ask for it once more.")
            advance()
    span = f"from {format_time(start_s)} to {format_time(end_s)}"
    if not (held := feed.held(start_s, end_s)):
        raise ArraywatchError(f"{centre} gave no waveforms of {selection.array or 'these stations'} {span}.")
    if feed.fetched:
        reporter.note(f"Archived {counted(len(feed.fetched), 'channel')} {span}.")
    else:
        reporter.note(
            f"{centre} has no more than the archive." if asked else "The archive already has these waveforms."
        )
    if silent := [".".join(codes) for codes in feed.epochs if codes not in held]:
        reporter.warn(f"No data came for {listed(silent)}. A later `fetch` asks for them again.")


def follow(
    centre: str,
    reporter: Reporter,
    stop: threading.Event,
    *,
    array: str | None = None,
    select: str | None = None,
    network: str | None = None,
    location: str | None = None,
    channel: str | None = None,
    start_s: float | None = None,
) -> None:
    """Poll for new data until `stop` is set. Only ParameterError, for arguments that can never work, is raised."""
    outage = Outage(f"Following {centre}", ServiceLog(reporter))
    while not stop.is_set():
        try:
            selection = choose(array, select, network, location, channel)
        except ParameterError:
            raise
        except OUTAGES as error:
            stop.wait(outage.failed(error))
        else:
            follow_selections(centre, [selection], reporter, stop, start_s)


def follow_selections(
    centre: str, selections: Sequence[Selection], reporter: Reporter, stop: threading.Event, start_s: float | None
) -> None:
    log = ServiceLog(reporter)
    followers = [_Follower(_Feed(Centre(centre, stop), selection, log), start_s) for selection in selections]
    while not stop.is_set():
        for follower in followers:
            try:
                follower.poll()
                follower.outage.ended()
            except StoppedError:
                return
            except ParameterError:
                raise
            except OUTAGES as error:
                follower.outage.failed(error)
        stop.wait(POLL_S)


class _Feed:
    """One selection at one centre. Samples outside `span_s` are dropped. `again` asks for expired ones too."""

    def __init__(
        self,
        centre: Centre,
        selection: Selection,
        reporter: Reporter,
        span_s: tuple[float, float] = (-math.inf, math.inf),
        again: bool = False,
    ) -> None:
        self.centre, self.selection, self.reporter = centre, selection, reporter
        self.epochs: dict[Codes, _Spans] = {}
        self.fetched: set[str] = set()
        self._span_s, self._again = span_s, again
        self._met: set[tuple[str, str]] = set()

    def import_stations(self, start_s: float, end_s: float | None) -> None:
        metadata, chosen = listed_stations(self.centre, self.selection, start_s, end_s, self.reporter)
        channels, spans_s = [], defaultdict(list)
        for epoch in metadata.channels:
            if chosen.has_channel(codes := (epoch.network, epoch.site, epoch.location, epoch.channel)):
                channels.append(epoch)
                if epoch.end_s > start_s and (end_s is None or epoch.start_s < end_s):
                    spans_s[codes].append((epoch.start_s, epoch.end_s))
        if not spans_s:
            raise ArraywatchError(
                f"{self.centre.name} lists no channel {chosen.channel} of {chosen.array or 'these stations'} at that "
                "time. Check the codes, --channel and the dates."
            )
        import_metadata(replace(metadata, channels=tuple(channels)), self.reporter, chosen.array)
        self.epochs = {codes: merge_spans(spans) for codes, spans in sorted(spans_s.items())}

    def held(self, start_s: float, end_s: float) -> dict[Codes, list[tuple[float, float, float]]]:
        """The (start, end, sampling rate) of each channel's segments in the span."""
        named = RecordedChannel.objects.filter(site__in={codes[1] for codes in self.epochs})
        channels = {one.pk: one.codes for one in named if one.codes in self.epochs}
        segments = Segment.objects.filter(**touching(channels, start_s, end_s))
        segments = segments.filter(file__expired=False) if self._again else segments
        found = defaultdict(list)
        for channel, from_s, to_s, rate_hz in segments.values_list(
            "file__channel", "start_s", "end_s", "sampling_rate_hz"
        ):
            found[channels[channel]].append((from_s, to_s, rate_hz))
        return dict(found)

    def requests(self, start_s: float, end_s: float) -> Iterator[list[Line]]:
        held, missing = self.held(start_s, end_s), []
        for codes, epochs_s in self.epochs.items():
            spans = held.get(codes, [])
            shortest_s = 0.999 / max(rate_hz for _, _, rate_hz in spans) if spans else 0.0  # No sample fits in less.
            gaps_s = [
                gap_s
                for from_s, to_s in epochs_s
                for gap_s in without(max(from_s, start_s), min(to_s, end_s), (one[:2] for one in spans), shortest_s)
            ]
            if len(gaps_s) > _GAPS_PER_CHANNEL:
                gaps_s = [(gaps_s[0][0], gaps_s[-1][1])]
            if gaps_s:
                missing.append([(codes, *gap_s) for gap_s in gaps_s])
        for at in range(0, len(missing), _CHANNELS_PER_REQUEST):
            yield [line for lines in missing[at : at + _CHANNELS_PER_REQUEST] for line in lines]

    def download(self, lines: Sequence[Line]) -> None:
        """Raises CentreError only for a failure that may pass."""
        try:
            content = self.centre.waveforms(lines)
        except CentreError as error:
            if error.passing:
                raise
            if not (error.status == 413 and (halves := _halves(lines))):
                self.reporter.skip(f"{_spelled(lines)}: {error}" if self._again else str(error))
                return
            for half in halves:
                self.download(half)
            return
        problems: list[str] = []
        recordings = map(self._cut, decode_miniseed(io.BytesIO(content), self.centre.name, problems))
        intake = store_live(filter(None, recordings), self.reporter, self._met)
        if intake.merged.changed_files:
            self.fetched |= intake.channels
        if problems:
            self.reporter.skip(
                f"{_spelled(lines)}: the answer was not all sound miniSEED. Its sound records were kept."
            )

    def _cut(self, recording: Recording) -> Recording | None:
        """Centres send whole records."""
        trace = recording.trace
        first, stop = (samples_before(trace, time_s) for time_s in self._span_s)
        wanted = first < stop and (trace.network, trace.site, trace.location, trace.channel) in self.epochs
        return replace(recording, trace=part(trace, first, stop)) if wanted else None


class _Follower:
    """Each poll asks for what is missing of the last hour. Once an hour, it asks for the gaps of the last day."""

    def __init__(self, feed: _Feed, start_s: float | None) -> None:
        self._feed, self._start_s = feed, start_s
        self.outage = Outage(f"Following {feed.selection.array or 'stations'} at {feed.centre.name}", feed.reporter)
        self._polled_s = self._swept_s = self._imported_s = -math.inf

    def poll(self) -> None:
        feed, now_s = self._feed, time.time()
        if now_s - self._imported_s > DAY_S:
            self._import_stations(now_s)
        if self._start_s is None:
            self._start_s = self._resumption_s(now_s)
        sweep = now_s - self._swept_s > CHUNK_S
        from_s = max(self._start_s, min(self._polled_s, now_s - (DAY_S if sweep else CHUNK_S)))
        while from_s < now_s:
            for lines in feed.requests(from_s, to_s := min(from_s + CHUNK_S, now_s)):
                feed.download(lines)
            from_s, self._polled_s = to_s, max(self._polled_s, to_s)
        self._swept_s = now_s if sweep else self._swept_s

    def _import_stations(self, now_s: float) -> None:
        first_s = now_s - _LONGEST_CATCH_UP_S
        try:
            self._feed.import_stations(first_s if self._start_s is None else self._start_s, None)
            self._imported_s = now_s
        except CentreError as error:
            if not self._feed.epochs:
                raise
            self._feed.reporter.warn(f"The stations were not refreshed. {error}")
            self._imported_s = now_s - DAY_S + CHUNK_S

    def _resumption_s(self, now_s: float) -> float:
        """A day before the archive's last data of the week, but not before its first. With none, an hour ago."""
        spans = [span for spans in self._feed.held(now_s - _LONGEST_CATCH_UP_S, now_s).values() for span in spans]
        return max(min(spans)[0], max(span[1] for span in spans) - DAY_S) if spans else now_s - CHUNK_S


def _chunks(start_s: float, end_s: float) -> _Spans:
    hours = range(math.floor(start_s / CHUNK_S), math.ceil(end_s / CHUNK_S))
    return [(max(hour * CHUNK_S, start_s), min((hour + 1) * CHUNK_S, end_s)) for hour in hours]


def _halves(lines: Sequence[Line]) -> list[Sequence[Line]]:
    if len(lines) > 1:
        return [lines[: len(lines) // 2], lines[len(lines) // 2 :]]
    codes, start_s, end_s = lines[0]
    middle_s = (start_s + end_s) / 2
    return [[(codes, start_s, middle_s)], [(codes, middle_s, end_s)]] if end_s - start_s > _SHORTEST_SPLIT_S else []


def _spelled(lines: Sequence[Line]) -> str:
    sites = listed({codes[1] for codes, _, _ in lines}, limit=2)
    return f"{sites} from {format_time(min(one[1] for one in lines))} to {format_time(max(one[2] for one in lines))}"
