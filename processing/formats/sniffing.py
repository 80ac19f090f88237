"""Telling a file's format from its first bytes."""

import re
from enum import Enum
from pathlib import Path

from processing.errors import FormatError
from processing.formats import limits
from processing.formats.bundles import is_bundle, is_packed, is_zip
from processing.formats.css_stations import SITE_ROW, SITECHAN_ROW, has_rows
from processing.formats.dataless import seed_headers
from processing.formats.gse2 import is_gse2
from processing.formats.opening import Stream, streamed
from processing.formats.sac import byte_order
from processing.formats.station_csv import REQUIRED
from processing.formats.station_text import is_station_text
from processing.formats.tables import parse_table, sheet_heads
from processing.formats.text import decode
from processing.formats.wfdisc import is_wfdisc

# Version 2: a sequence number, a quality letter, codes, a year and day, and a time of day. Version 3: "MS" and a 3.
MINISEED_RECORD = re.compile(
    rb"[\d \0]{6}[DRQM][ \0].{12}(?:[\x07\x08].[\0\x01].|.[\x07\x08].[\0\x01])[\0-\x17][\0-\x3b][\0-\x3c]"
    rb"|MS\x03.{5}.[\x07\x08].[\0\x01][\0-\x17][\0-\x3b][\0-\x3c]",
    re.DOTALL,
)
SEED_VOLUME = re.compile(rb"\d{6}V[ *]0(?:05|08|10|11)")

_HEAD_LINES = 200
_STATIONXML = re.compile(r"<(\w+:)?FDSNStationXML\b")


class Format(Enum):
    STATION_CSV = "station CSV"
    STATION_TEXT = "FDSN station text"
    STATIONXML = "StationXML"
    DATALESS = "dataless SEED"
    CSS_SITE = "CSS site table"
    CSS_SITECHAN = "CSS sitechan table"
    FULL_SEED = "full SEED"
    MINISEED = "miniSEED"
    SAC = "SAC"
    GSE2 = "GSE2"
    WFDISC = "CSS wfdisc"
    BUNDLE = "a zip or tar file"

    @property
    def holds_waveforms(self) -> bool:
        return self in (Format.MINISEED, Format.FULL_SEED, Format.SAC, Format.GSE2, Format.WFDISC)

    @property
    def holds_stations(self) -> bool:
        return self is Format.FULL_SEED or not (self.holds_waveforms or self is Format.BUNDLE)


def sniff(path: Path) -> Format | None:
    """A compressed file has the format of what it holds."""
    with streamed(path) as stream:
        return Format.BUNDLE if is_packed(stream.head) and is_bundle(path) else sniff_stream(stream)


def sniff_stream(stream: Stream) -> Format | None:
    """For what is known to be no bundle."""
    head = stream.head
    if is_zip(head):
        return next(filter(None, map(_table_format, workbook_heads(stream))), None)
    if SEED_VOLUME.match(head):
        return Format.FULL_SEED if seed_headers(stream)[1] else Format.DATALESS
    if MINISEED_RECORD.match(head):
        return Format.MINISEED
    if byte_order(head):
        return Format.SAC
    if len(MINISEED_RECORD.findall(head)) > 1:
        return Format.MINISEED  # Its first record is damaged.
    text = decode(head)
    if text.lstrip().startswith("<"):
        return Format.STATIONXML if _STATIONXML.search(text) else None
    lines = text.split("\n")
    if is_gse2(lines):
        return Format.GSE2
    return None if has_binary(text) else _table_format(lines[:_HEAD_LINES])


def has_binary(text: str) -> bool:
    """More than the stray NUL that a fixed-width export leaves behind a name."""
    return text.count("\0") > 2 + 0.005 * len(text)


def workbook_heads(stream: Stream) -> list[list[str]]:
    """Nothing for one that cannot be read, which may well be no input. If it is named, its reader says why."""
    try:
        return sheet_heads(stream.whole(limits.WORKBOOK_BYTES), "")
    except FormatError:
        return []


def _table_format(lines: list[str]) -> Format | None:
    if is_wfdisc(lines):
        return Format.WFDISC
    if has_rows(lines, SITE_ROW):
        return Format.CSS_SITE
    if has_rows(lines, SITECHAN_ROW):
        return Format.CSS_SITECHAN
    if is_station_text(lines):
        return Format.STATION_TEXT
    for line in lines:
        if "la" in line.lower():
            try:
                table = parse_table(line.encode(), "", REQUIRED, ["time"])
            except FormatError:
                continue
            # A list of picks may have these columns too, but with a time. A sentence may have the words.
            if "time" not in table.columns and (len(table.other_columns) < 6 or re.search("[,;\t|]|  ", line)):
                return Format.STATION_CSV
    return None
