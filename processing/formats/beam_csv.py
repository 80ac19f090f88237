"""Beam tables as CSV."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from processing.detection.beams import Beam, BeamKind
from processing.errors import FormatError
from processing.formats.tables import Row, parse_table
from processing.formats.text import read_bytes

BEAM_COLUMNS = tuple(field.name for field in fields(Beam))

_REQUIRED = ("name", "low_hz", "high_hz")
_SYNONYMS = {"name": ["beam"], "station": ["array"], "threshold": ["thr"]}
_IGNORED = {"id", "simulated", "comment", "comments", "note", "notes"}


def beam_row(beam: Beam) -> dict[str, Any]:
    """A beam's cells, under BEAM_COLUMNS."""
    return {**vars(beam), "kind": beam.kind.value, "elements": list(beam.elements)}


def read_beams(path: Path, station_code: str) -> tuple[list[Beam], list[str]]:
    """A table's beams, and warnings for the user. Of a table of several stations, only this one's rows are read."""
    return parse_beams(read_bytes(path), str(path), station_code)


def parse_beams(content: bytes, source: str, station_code: str) -> tuple[list[Beam], list[str]]:
    """The same for an upload. `source` names it in messages."""
    optional = [name for name in (*BEAM_COLUMNS, "station") if name not in _REQUIRED]
    table = parse_table(content, source, _REQUIRED, optional, _SYNONYMS)
    rows = table.convert(lambda row: (row.text("station", ""), row.line, _beam(row)))
    notes, ours = [], station_code.casefold()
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
    return [beam for _, _, beam in rows], notes


def _beam(row: Row) -> Beam:
    steered = row.has("velocity_km_s") and row.text("velocity_km_s").lower() not in ("inf", "infinite", "infinity")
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
        velocity_km_s=row.number("velocity_km_s") if steered else None,
        backazimuth_deg=(row.optional_number("backazimuth_deg", -360, 360) or 0.0) % 360,
        elements=tuple(row.text("elements", "").replace(",", " ").replace(";", " ").split()),
        noise=row.flag("noise"),
        **given,
    )
