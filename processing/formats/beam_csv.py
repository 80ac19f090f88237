"""Beam tables as CSV or workbooks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from processing.detection.beams import Beam, BeamKind
from processing.errors import FormatError
from processing.formats import limits
from processing.formats.rows import Row
from processing.formats.speed_cells import SPEED_COLUMNS, check_speed_unit, velocity_km_s
from processing.formats.tables import parse_table
from processing.formats.text import read_content

BEAM_COLUMNS = tuple(field.name for field in fields(Beam))

_REQUIRED = ("name", "low_hz", "high_hz")
_SYNONYMS = {
    "name": ("beam", "beam_name"),
    "station": ("array",),
    "kind": ("type", "beam_type"),
    "low_hz": ("low", "fmin", "fmin_hz", "flow", "flow_hz", "freqmin"),
    "high_hz": ("high", "fmax", "fmax_hz", "fhigh", "fhigh_hz", "freqmax"),
    "order": ("filter_order",),
    "backazimuth_deg": ("azimuth", "azi", "az"),
    "threshold": ("thr", "thresh"),
}
_IGNORED = {"id", "simulated", "comment", "comments", "note", "notes"}


@dataclass(frozen=True, kw_only=True)
class BeamFile:
    """`lines` has the line of each beam's name."""

    source: str
    beams: list[Beam]
    lines: Mapping[str, int]
    warnings: list[str]


def beam_row(beam: Beam) -> dict[str, Any]:
    """A beam's cells, under BEAM_COLUMNS."""
    return {**vars(beam), "kind": beam.kind.value, "elements": list(beam.elements)}


def read_beams(path: Path, station_code: str) -> BeamFile:
    """Of a table of several stations, only this one's rows are read."""
    return parse_beams(read_content(path, limits.TABLE_BYTES), str(path), station_code)


def parse_beams(content: bytes, source: str, station_code: str) -> BeamFile:
    """The same for an upload. `source` names it in messages."""
    optional = [name for name in (*BEAM_COLUMNS, *SPEED_COLUMNS, "station") if name not in _REQUIRED]
    table = parse_table(content, source, _REQUIRED, optional, _SYNONYMS, most_rows=limits.BEAMS)
    check_speed_unit(table, source)
    first_lines: dict[tuple[str, str], int] = {}

    def listed(row: Row) -> tuple[str, int, Beam]:
        station, beam = row.text("station", ""), _beam(row)
        if (line := first_lines.setdefault((station.casefold(), beam.name), row.line)) != row.line:
            raise row.error(f"line {line} is also named {beam.name}. Rename one.")
        return station, row.line, beam

    rows = table.convert(listed)
    notes, ours = table.warnings, station_code.casefold()
    if len(stations := {station.casefold(): station for station, _, _ in rows if station}) > 1:
        others = ", ".join(sorted(station for key, station in stations.items() if key != ours))
        if ours not in stations:
            raise FormatError(f"{source} has beams for {others}, but none for {station_code}.")
        count, rows = len(rows), [row for row in rows if row[0].casefold() in (ours, "")]
        notes.append(f"{source}: {count - len(rows):,} of {count:,} rows were passed over: they are for {others}.")
    if not rows:
        raise FormatError(f"{source} has no beams. Give a row for each, as `export beams --format csv` does.")
    lines: dict[str, int] = {}
    for _, line, beam in rows:
        if lines.setdefault(beam.name, line) != line:
            raise FormatError(f"{source}, line {line}: line {lines[beam.name]} is also named {beam.name}. Rename one.")
    notes += [
        f"{source}: the column {title!r} is unknown and was passed over. The columns are {', '.join(BEAM_COLUMNS)}."
        for title in table.other_columns
        if title.lower() not in _IGNORED
    ]
    return BeamFile(source=source, beams=[beam for _, _, beam in rows], lines=lines, warnings=notes)


def _beam(row: Row) -> Beam:
    velocity = velocity_km_s(row)
    steered = velocity not in (None, math.inf)
    kind = "_".join(row.text("kind", BeamKind.VERTICAL).lower().replace("-", " ").split())
    if (steered or kind in (BeamKind.RADIAL, BeamKind.TRANSVERSE)) and not row.has("backazimuth_deg"):
        raise row.error("a steered or rotated beam needs a backazimuth_deg. Fill it in.")
    given: dict[str, Any] = {"kind": kind}
    if row.has("order"):
        given["order"] = row.integer("order")
    if row.has("threshold"):
        given["threshold"] = row.number("threshold")
    return Beam(
        name=row.text("name"),
        low_hz=row.number("low_hz"),
        high_hz=row.number("high_hz"),
        velocity_km_s=velocity if steered else None,
        backazimuth_deg=(row.optional_number("backazimuth_deg", -360, 360) or 0.0) % 360 % 360,
        elements=tuple(row.words("elements")),
        noise=row.flag("noise"),
        **given,
    )
