"""Telling a file's format from its first bytes."""

import re
from enum import Enum
from pathlib import Path

from processing.errors import FormatError
from processing.formats.css_stations import SITE_ROW, SITECHAN_ROW, has_rows
from processing.formats.gse2 import is_gse2
from processing.formats.sac import byte_order
from processing.formats.station_csv import REQUIRED
from processing.formats.station_text import is_station_text
from processing.formats.tables import parse_table
from processing.formats.text import decode, read_bytes
from processing.formats.wfdisc import is_wfdisc

# Version 2: a sequence number, a quality letter, codes, a year and day, and a time of day. Version 3: "MS" and a 3.
MINISEED_RECORD = re.compile(
    rb"[\d \0]{6}[DRQM][ \0].{12}(?:[\x07\x08].[\0\x01].|.[\x07\x08].[\0\x01])[\0-\x17][\0-\x3b][\0-\x3c]"
    rb"|MS\x03.{5}.[\x07\x08].[\0\x01][\0-\x17][\0-\x3b][\0-\x3c]",
    re.DOTALL,
)
SEED_VOLUME = re.compile(rb"\d{6}V[ *]0(?:05|08|10|11)")

_HEAD_BYTES = 1 << 15
_HEAD_LINES = 200
_STATIONXML = re.compile(r"<(\w+:)?FDSNStationXML\b")


class Format(Enum):
    STATION_CSV = "station CSV"
    STATION_TEXT = "FDSN station text"
    STATIONXML = "StationXML"
    CSS_SITE = "CSS site table"
    CSS_SITECHAN = "CSS sitechan table"
    MINISEED = "miniSEED"
    SAC = "SAC"
    GSE2 = "GSE2"
    WFDISC = "CSS wfdisc"

    @property
    def holds_waveforms(self) -> bool:
        return self in (Format.MINISEED, Format.SAC, Format.GSE2, Format.WFDISC)


def sniff(path: Path) -> Format | None:
    head = read_bytes(path, _HEAD_BYTES)
    if MINISEED_RECORD.match(head) or SEED_VOLUME.match(head):
        return Format.MINISEED
    if byte_order(head):
        return Format.SAC
    if len(MINISEED_RECORD.findall(head)) > 1 and b"ustar" not in head[:512] and not head.startswith(b"PK"):
        return Format.MINISEED  # Its first record is damaged.
    text = decode(head)
    if text.lstrip().startswith("<"):
        return Format.STATIONXML if _STATIONXML.search(text) else None
    lines = text.split("\n")
    if is_gse2(lines):
        return Format.GSE2
    return None if "\0" in text else _table_format(lines[:_HEAD_LINES])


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
