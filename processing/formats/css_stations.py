"""The CSS 3.0 tables `site` and `sitechan`, in their fixed columns or merely parted by spaces."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from processing.formats.calibration import orientation_from_up
from processing.formats.rows import Row, Table
from processing.formats.site_epochs import (
    SiteEpoch,
    has_position,
    metadata_from_epochs,
    open_ended,
    signed_longitude,
    without_position,
)
from processing.formats.text import read_lines
from processing.waveforms.geometry import site_offsets_km
from processing.waveforms.metadata import ChannelEpoch, Site, StationMetadata

_DAY_S = 86400
_SAME_PLACE_KM = 0.05
_DATES = r"(?P<ondate>\d{7}|-1)\s+"
_REAL = r"[-+]?\d+(?:[.,]\d*)?"
SITE_ROW = re.compile(
    rf"\s*(?P<sta>\S+)\s+{_DATES}(?P<offdate>\d{{7}}|-1)\s+(?P<lat>{_REAL})\s+(?P<lon>{_REAL})\s+(?P<elev>{_REAL})\s"
    rf".*?\s*(?P<statype>(?<!\S)\S{{1,4}})\s+(?P<refsta>\S+)\s+{_REAL}\s+{_REAL}(?:\s+\S+){{0,2}}\s*"
)
SITECHAN_ROW = re.compile(
    rf"\s*(?P<sta>\S+)\s+(?P<chan>\S+)\s+{_DATES}-?\d+\s+(?P<offdate>\d{{7}}|-1)\s+(?P<ctype>[A-Za-z-]+)\s+{_REAL}\s+"
    rf"(?P<hang>{_REAL})\s+(?P<vang>{_REAL})(?:\s.*)?"
)
_COMMENT = re.compile(r"^\s*#|\bondate\b", re.IGNORECASE)
_LONGEST_ROW = 400


def has_rows(lines: Sequence[str], pattern: re.Pattern[str]) -> bool:
    return any(pattern.fullmatch(line[:_LONGEST_ROW]) for line in lines)


def read_css_sites(path: Path, skipped: list[str]) -> StationMetadata:
    """Sites that share a `refsta` are an array. A row of type `ar` is the array itself, and no element."""
    rows = _table(path, SITE_ROW, "site").convert(lambda row: (row, _site_epoch(row, skipped)))
    metadata = metadata_from_epochs(_abutting([epoch for _, epoch in rows if epoch]))
    array_rows = {row.text("sta") for row, _ in rows if row.text("statype").lower() == "ar"}
    by_code = {site.code: site for site in metadata.sites}
    members = defaultdict(list)
    for site in metadata.sites:
        if site.array and not (site.code in array_rows and site.array == site.code):
            members[site.array].append(site)
    # Some tables give every element the type `ar`, and one of them as `refsta`.
    for code, elements in members.items():
        centre = by_code.get(code)
        if centre and centre not in elements and (code not in array_rows or elements[0].code in array_rows):
            elements.append(centre)
    arrays = {code: elements for code, elements in members.items() if len(elements) > 1 or code in array_rows}
    sites = {site.code: replace(site, array=None) for site in metadata.sites if site.code not in arrays}
    for code, elements in arrays.items():
        reference = _element_at(by_code.get(code), elements)
        sites |= {site.code: replace(site, array=code, reference=site is reference) for site in elements}
    return StationMetadata(
        sites=tuple(sites.values()), channels=tuple(channel for channel in metadata.channels if channel.site in sites)
    )


def read_css_channels(path: Path, skipped: list[str]) -> StationMetadata:
    """The channels alone: their sites come from a `site` table. Beams (`ctype` b or i) are left out."""
    table = _table(path, SITECHAN_ROW, "sitechan")
    # ObsPy writes the dip where the angle from up belongs. Its verticals, at -90, give such a table away.
    dips = -90 in table.convert(lambda row: row.number("vang"))
    rows = table.convert(lambda row: (row.text("ctype").lower(), _channel(row, dips)))
    channels = [channel for kind, channel in rows if kind not in ("b", "i")]
    starts = {(channel.site, channel.channel, channel.start_s) for channel in channels}
    return StationMetadata(
        sites=(),
        notes=(f"{path} has vang -90, so its vang is read as the dip, not as the angle from up.",) if dips else (),
        channels=tuple(
            replace(one, end_s=one.end_s - _DAY_S)
            if (one.site, one.channel, one.end_s - _DAY_S) in starts and one.end_s - _DAY_S > one.start_s
            else open_ended(one)
            for one in channels
        ),
    )


def _table(path: Path, pattern: re.Pattern[str], name: str) -> Table:
    rows: list[Row] = []
    for number, text in enumerate(read_lines(path), 1):
        line = text[:_LONGEST_ROW].replace("\0", " ").replace('"', " ")
        # A title or a line of column names has no date or position, of which a damaged row would keep something.
        if (re.search(r"\d{5}|\d\.\d", line) or (rows and re.search(r"\w", line))) and not _COMMENT.search(line):
            match = pattern.fullmatch(line)
            fault = "" if match else f"this is not a row of a CSS 3.0 {name} table. Mend it, or start it with #."
            rows.append(Row(source=str(path), line=number, cells=match.groupdict() if match else {}, fault=fault))
    return Table(rows=rows)


def _site_epoch(row: Row, skipped: list[str]) -> SiteEpoch | None:
    if -999 in (row.number("lat"), row.number("lon")) or not has_position(row.latitude("lat"), row.longitude("lon")):
        skipped.append(without_position(row.place, row.text("sta")))
        return None
    site = Site(
        code=row.code("sta"),
        latitude=row.latitude("lat"),
        longitude=signed_longitude(row.longitude("lon")),
        elevation_m=None if row.number("elev") == -999 else round(row.number("elev", -13, 9) * 1000, 6),
        array=row.code("refsta", "array") if row.has("refsta") else None,
    )
    return SiteEpoch(site=site, start_s=_day_s(row, "ondate", -math.inf), end_s=_end_s(row))


def _channel(row: Row, dips: bool) -> ChannelEpoch:
    azimuth_deg, dip_deg = orientation_from_up(row.number("hang"), row.number("vang") + 90 * dips)
    return ChannelEpoch(
        site=row.text("sta"),
        channel=row.text("chan"),
        start_s=_day_s(row, "ondate", -math.inf),
        end_s=_end_s(row),
        azimuth_deg=azimuth_deg,
        dip_deg=dip_deg,
    )


def _end_s(row: Row) -> float:
    """`offdate` is the last day in service, unless the next epoch starts on that day."""
    return _day_s(row, "offdate", math.inf) + _DAY_S


def _abutting(epochs: Sequence[SiteEpoch]) -> list[SiteEpoch]:
    starts = {(epoch.site.code, epoch.start_s) for epoch in epochs}
    return [
        replace(epoch, end_s=epoch.end_s - _DAY_S)
        if (epoch.site.code, epoch.end_s - _DAY_S) in starts and epoch.end_s - _DAY_S > epoch.start_s
        else epoch
        for epoch in epochs
    ]


def _day_s(row: Row, column: str, open_s: float) -> float:
    year, day = divmod(row.integer(column), 1000)
    if not 1000 <= year < 2200:
        return open_s
    if not 1 <= day <= 366:
        raise row.error(f"{column} is {row.text(column)}. Give the year and the day of the year, like 2004013.")
    return datetime(year, 1, 1, tzinfo=UTC).timestamp() + (day - 1) * _DAY_S


def _element_at(centre: Site | None, elements: Sequence[Site]) -> Site | None:
    if centre is None or centre in elements:
        return centre
    distances_km = [math.hypot(*offset_km) for offset_km in site_offsets_km(elements, centre)]
    return elements[distances_km.index(min(distances_km))] if min(distances_km) < _SAME_PLACE_KM else None
