"""Envelopes of UTC half hours, a column to the second. They are made once, and again when their inputs change."""

import hashlib
import math
from collections.abc import Generator

from portal.archive.index import touching
from portal.archive.models import Segment
from portal.jobs.ledger import fingerprint
from portal.waveforms import shelf
from portal.waveforms.lines import Lines
from portal.waveforms.pieces import Source
from processing.waveforms.envelopes import Envelope

TILE_S = 1800

_METHOD = 1  # Raise it when the same inputs would give other envelopes.
_MINUTE_S = 60


def tiles(source: Source, lines: Lines, start_s: float, end_s: float) -> Generator[Envelope]:
    """Envelopes that together cover the span, in order of time. Each is fetched or made when it is asked for."""
    starts_s = range(int(start_s // TILE_S) * TILE_S, math.ceil(end_s), TILE_S)
    digests = _digests(source, lines, starts_s)
    names = {from_s: fingerprint(source.station.code, repr(lines), from_s) for from_s in starts_s}
    batch = max(int(source.piece_s // TILE_S), 1)
    waiting: list[int] = []
    stored = False
    try:
        for from_s in starts_s:
            digest = digests[from_s]
            found = shelf.fetch(names[from_s], digest) if digest else (Envelope(from_s, 1.0, TILE_S), [])
            if found is None:
                waiting.append(from_s)
            if waiting and (found is not None or len(waiting) == batch or from_s == starts_s[-1]):
                stored = True
                yield _made(source, lines, waiting, names, digests)
                waiting = []
            if found is not None:
                source.notes += found[1]
                yield found[0]
    finally:
        if stored:
            shelf.trim()


def _made(source: Source, lines: Lines, starts_s: list[int], names: dict, digests: dict) -> Envelope:
    """Consecutive tiles in one reading. What a missing file has left incomplete is not kept."""
    known, unreadable = len(source.notes), source.unreadable
    whole = Envelope(starts_s[0], 1.0, TILE_S * len(starts_s))
    for strip in lines.strips(source, starts_s[0], starts_s[-1] + TILE_S):
        whole.add(strip)
    for number, from_s in enumerate(starts_s if source.unreadable == unreadable else []):
        tile = Envelope(from_s, 1.0, TILE_S)
        tile.lines = {label: line[:, number * TILE_S : (number + 1) * TILE_S] for label, line in whole.lines.items()}
        tile.rates_hz = whole.rates_hz
        shelf.store(names[from_s], digests[from_s], tile, list(dict.fromkeys(source.notes[known:])))
    return whole


def _digests(source: Source, lines: Lines, starts_s: range) -> dict[int, str]:
    """Of the metadata, and of the index's checksums of the minutes that each tile reads. Empty without samples."""
    first_s, last_s = lines.needed_span(source, 0, TILE_S)
    channels = {key: one.codes for key, one in source.recorded.items()}
    segments = Segment.objects.filter(**touching(channels, starts_s[0] + first_s, starts_s[-1] + last_s))
    parts: dict[int, list] = {from_s: [] for from_s in starts_s}
    for key, expired, start_s, end_s, checksums in segments.values_list(
        "file__channel", "file__expired", "start_s", "end_s", "minute_checksums"
    ):
        minute = int(start_s // _MINUTE_S)
        for from_s in (one for one in starts_s if one + first_s < end_s and one + last_s > start_s):
            first, stop = (max(int((from_s + edge_s) // _MINUTE_S) - minute, 0) for edge_s in (first_s, last_s))
            if read := bytes(checksums[4 * first : 4 * stop]):
                parts[from_s].append((channels[key], minute + first, expired, read))
    described = fingerprint(_METHOD, repr(source.metadata))
    return {
        from_s: hashlib.sha256(repr((described, sorted(found))).encode()).hexdigest() if found else ""
        for from_s, found in parts.items()
    }
