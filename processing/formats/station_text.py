"""The text format of FDSN station services, at the level of stations or of channels."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from processing.errors import FormatError
from processing.formats.bundles import is_zip
from processing.formats.calibration import response_from_stages
from processing.formats.rows import Row, Table
from processing.formats.site_epochs import (
    SiteEpoch,
    has_position,
    location_code,
    metadata_from_epochs,
    without_position,
)
from processing.formats.tables import parse_table
from processing.formats.text import decode, read_content, split_lines
from processing.waveforms.metadata import ChannelEpoch, Site, StationMetadata

# Services spell the header in several ways, but the order of the columns is fixed.
_STATION_COLUMNS = ("network", "station", "latitude", "longitude", "elevation", "description", "start", "end")
_CHANNEL_COLUMNS = (
    "network", "station", "location", "channel", "latitude", "longitude", "elevation", "depth", "azimuth", "dip",
    "description", "scale", "scale frequency", "scale unit", "sample rate", "start", "end",
)  # fmt: skip
_HEADER = re.compile(r'[#"\s]*net\w*["\s]*\|', re.IGNORECASE)
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_NAMED = ("station", "channel", "latitude", "longitude", "azimuth", "dip", "start")
_SYNONYMS = {
    "location": ("loc",), "channel": ("chan", "cha"), "elevation": ("elev",), "scale frequency": ("scalefreq",),
    "scale unit": ("scaleunits",), "start": ("starttime",), "end": ("endtime",),
}  # fmt: skip


def is_station_text(lines: Sequence[str]) -> bool:
    rows = (_cells(line) for line in lines if not line.startswith("#"))
    return any(
        len(cells) in (len(_STATION_COLUMNS), len(_CHANNEL_COLUMNS)) and _DATE.match(cells[-2]) for cells in rows
    ) or any(map(_is_channel_header, lines))


def read_station_text(path: Path, skipped: list[str]) -> StationMetadata:
    content = read_content(path)
    lines = [] if is_zip(content) else split_lines(decode(content), path)
    rows = (
        _row(path, number, _cells(line))
        for number, line in enumerate(lines, 1)
        if "|" in line and any(_cells(line)) and not line.lstrip().startswith("#") and not _HEADER.match(line)
    )
    header = is_zip(content) or any(map(_is_channel_header, lines[:200]))
    table = _parse(content, str(path)) if header else Table(rows=tuple(rows))
    return metadata_from_epochs(filter(None, table.convert(lambda row: _epoch(row, skipped))), table.warnings)


def _parse(content: bytes, source: str) -> Table:
    """By the names in the header, which still hold when a list of channels has been through a spreadsheet."""
    optional = [name for name in (*_CHANNEL_COLUMNS, "array") if name not in _NAMED]
    return parse_table(content, source, _NAMED, optional, _SYNONYMS)


def _is_channel_header(line: str) -> bool:
    try:
        return "azimuth" in line.lower() and "array" not in _parse(line.encode(), "").columns
    except FormatError:
        return False


def _cells(line: str) -> list[str]:
    return [cell.strip().strip('"\0') for cell in line.split("|")]


def _row(path: Path, number: int, cells: Sequence[str]) -> Row:
    for columns in (_STATION_COLUMNS, _CHANNEL_COLUMNS):
        if len(cells) == len(columns):
            return Row(source=str(path), line=number, cells=dict(zip(columns, cells, strict=True)))
    fault = f"the row has {len(cells)} fields. FDSN station text has 8 for a station and 17 for a channel."
    return Row(source=str(path), line=number, cells={}, fault=fault)


def _epoch(row: Row, skipped: list[str]) -> SiteEpoch | None:
    network, code = row.code("network", "network") if row.text("network", "") else "", row.code("station")
    if not (row.has("latitude") and row.has("longitude") and has_position(row.latitude(), row.longitude())):
        skipped.append(without_position(row.place, code))
        return None
    site = Site(
        network=network,
        code=code,
        latitude=row.latitude(),
        longitude=row.longitude(),
        elevation_m=row.optional_number("elevation"),
    )
    start_s = row.time("start").timestamp() if row.has("start") else -math.inf
    end_s = row.time("end").timestamp() if row.has("end") else math.inf
    if "channel" not in row.cells:
        return SiteEpoch(site=site, start_s=start_s, end_s=end_s)
    channel = ChannelEpoch(
        network=network,
        site=code,
        location=location_code(row.text("location", "")),
        channel=row.text("channel"),
        start_s=start_s,
        end_s=end_s,
        azimuth_deg=row.optional_number("azimuth", -360, 360),
        dip_deg=row.optional_number("dip", -90, 90),
        sampling_rate_hz=row.optional_number("sample rate") or None,
        response=response_from_stages(
            row.optional_number("scale"), row.text("scale unit", ""), row.optional_number("scale frequency")
        ),
    )
    return SiteEpoch(site=site, start_s=start_s, end_s=end_s, channels=(channel,))
