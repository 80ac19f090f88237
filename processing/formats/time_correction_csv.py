"""An array's time corrections as CSV: element, slowness, back-azimuth and delay."""

from collections import defaultdict
from collections.abc import Collection

from processing.earth.geodesy import KM_PER_DEG
from processing.errors import FormatError
from processing.formats.rows import Row, Table
from processing.formats.tables import header_columns, parse_table, sheet_heads
from processing.waveforms.metadata import CorrectionNode

_COLUMNS = ("element", "backazimuth_deg", "delay_s")
_SLOWNESSES = ("slowness_s_per_km", "slowness_s_per_deg", "slowness")
_SYNONYMS = {
    "element": ("site", "station", "sta", "sensor", "element_code"),
    "backazimuth_deg": ("azimuth",),
    "delay_s": ("delay", "delay_sec", "correction", "correction_s", "time_correction", "time_correction_s"),
}
_PLACE = ("latitude", "longitude")
_LARGEST_S = 3.0
_LARGEST_S_PER_KM = 0.5


def has_time_corrections(content: bytes, source: str) -> bool:
    """Its header names a direction or an element, where that of a travel-time grid names a place."""
    wanted = ["element", "backazimuth_deg", *_SLOWNESSES, *_PLACE]
    found = set().union(*(header_columns(lines, wanted) for lines in sheet_heads(content, source)))
    return bool(found) and found.isdisjoint(_PLACE)


def parse_time_corrections(
    content: bytes, source: str, elements: Collection[str], notes: list[str]
) -> tuple[CorrectionNode, ...]:
    """A row without a delay is passed over. So is one of an element that the array does not have, with a note."""
    table = parse_table(content, source, _COLUMNS, _SLOWNESSES, _SYNONYMS)
    column, scale = _slowness_column(table, source, notes)
    codes, unknown = {code.casefold(): code for code in elements}, set()
    nodes: dict[tuple[float, float], dict[str, tuple[float, int]]] = defaultdict(dict)

    def add(row: Row) -> None:
        if not row.has("delay_s"):
            return
        slowness_s_per_km = round(row.number(column, 0, _LARGEST_S_PER_KM * scale) / scale, 6)
        backazimuth_deg = row.number("backazimuth_deg", -180, 360) % 360 if slowness_s_per_km else 0.0
        delay_s = row.number("delay_s", -_LARGEST_S, _LARGEST_S)
        if (code := codes.get(row.text("element").casefold())) is None:
            unknown.add(row.text("element"))
            return
        earlier_s, line = nodes[backazimuth_deg, slowness_s_per_km].setdefault(code, (delay_s, row.line))
        if earlier_s != delay_s:
            raise row.error(f"line {line} gives {code} another delay for this direction. Keep one.")

    table.convert(add)
    notes += table.warnings
    if not nodes:
        raise FormatError(f"{source} has no delay for an element of this array. Check the file and the array's code.")
    if unknown:
        names = ", ".join(sorted(unknown)[:10]) + ", ..." * (len(unknown) > 10)
        notes.append(f"{source}: the array has no element {names}, so those rows were left out.")
    return tuple(
        CorrectionNode(
            backazimuth_deg=backazimuth_deg,
            slowness_s_per_km=slowness_s_per_km,
            delays_s=tuple(sorted((code, delay_s) for code, (delay_s, _) in delays.items())),
        )
        for (backazimuth_deg, slowness_s_per_km), delays in sorted(nodes.items())
    )


def _slowness_column(table: Table, source: str, notes: list[str]) -> tuple[str, float]:
    """Its name, and what 1 s/km is in it. P has 0.01 to 0.12 s/km or 1 to 14 s/deg, so its values show its unit."""
    if (column := next((name for name in _SLOWNESSES if name in table.columns), None)) is None:
        raise FormatError(f"{source} has no slownesses. Add a column {_SLOWNESSES[0]} or {_SLOWNESSES[1]}.")
    per_deg = column == "slowness_s_per_deg"
    if column == "slowness":
        values = [value for value in table.convert(lambda row: row.optional_number(column, 0)) if value]
        if per_deg := max(values, default=0) > _LARGEST_S_PER_KM:
            if min(values) < _LARGEST_S_PER_KM / 4:
                raise FormatError(
                    f"{source} has slownesses from {min(values):g} to {max(values):g}, which fit no one unit. "
                    f"Name the column {_SLOWNESSES[0]} or {_SLOWNESSES[1]}."
                )
            notes.append(f"{source}: the slownesses were read as s/deg. Name the column {_SLOWNESSES[1]} to say so.")
    return column, KM_PER_DEG if per_deg else 1.0
