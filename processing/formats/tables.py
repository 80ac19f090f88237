"""The one reader of tables that people type or save from a spreadsheet.

table = read_table(path, required=["station", "time"], optional=["snr"])
readings = table.convert(lambda row: Reading(row.text("station"), row.time("time"), row.optional_number("snr")))
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path

from processing.errors import FormatError
from processing.formats import limits
from processing.formats.bundles import is_zip, only_content
from processing.formats.cells import day_first_in, decimal_mark_in
from processing.formats.csv_writer import unguarded
from processing.formats.layouts import LINES_ABOVE_HEADER, SPACES, Header, find_header, lined_up, records, title_key
from processing.formats.opening import streamed_upload
from processing.formats.rows import Row, Spelling, Table, shown
from processing.formats.text import decode, is_legacy, read_content, split_lines
from processing.formats.workbooks import read_sheets

Synonyms = Mapping[str, Sequence[str]]

SYNONYMS: Synonyms = {
    "station": ("sta", "stn", "station_code", "sta_code", "station_id"),
    "network": ("net", "network_code"),
    "latitude": ("lat", "stla"),
    "longitude": ("lon", "long", "lng", "stlo"),
    "elevation_m": ("elevation", "elev", "elev_m", "altitude", "altitude_m", "alt", "height", "height_m", "stel"),
    "elevation_km": ("elev_km", "altitude_km", "height_km"),
    "time": ("datetime", "timestamp", "onset", "onset_time", "arrival_time", "time_s"),
    "backazimuth_deg": ("backazimuth", "baz", "bazi", "backaz"),
    "velocity_km_s": (
        "velocity", "vel", "apparent_velocity", "apparent_velocity_km_s", "vapp", "app_vel", "vel_km_s", "vapp_km_s",
        "velocity_km_per_s", "velocity_km_sec",
    ),
    "slowness_s_per_km": ("slowness_s_km", "slowness_sec_km", "slow_s_km", "slow_s_per_km"),
    "slowness_s_per_deg": ("slowness_s_deg", "slowness_sec_deg", "slow_s_deg", "slow_s_per_deg"),
}  # fmt: skip

_OTHER_WORKBOOK = b"\xd0\xcf\x11\xe0"
_TOTALS = re.compile(r"(?i:(grand |sub)?totals?|average):?|(Sum|Mean|sum|mean):?")


def read_table(
    path: Path | str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    synonyms: Synonyms | None = None,
    most_rows: limits.Limit = limits.TABLE_LINES,
) -> Table:
    """Read the table under the first line that names all required columns. `synonyms` add to SYNONYMS."""
    return parse_table(read_content(Path(path), limits.TABLE_BYTES), str(path), required, optional, synonyms, most_rows)


def parse_table(
    content: bytes,
    source: str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    synonyms: Synonyms | None = None,
    most_rows: limits.Limit = limits.TABLE_LINES,
) -> Table:
    """As `read_table`, for an upload. `source` names it in errors."""
    content = only_content(streamed_upload(content, source), limits.TABLE_BYTES)
    if content.startswith(_OTHER_WORKBOOK):
        raise FormatError(f"{source} is an old or a locked workbook. Save it as .xlsx without a password, or as CSV.")
    names, legacy = _names([*required, *optional], synonyms), False
    if is_zip(content):
        source, lines = _sheet_with(required, names, content, source)
    else:
        legacy = is_legacy(content)
        lines = split_lines(_plain(decode(content, western=True)), source, limits.TABLE_LINES)
    header = _header(lines, source, required, names)
    full_rows = header.delimiter == SPACES
    places = _column_places(header, names, synonyms or {}, source)
    if lined_up(lines, header, [places[name] for name in required]):
        lines = [re.sub("\t+", "\t", line.strip()) for line in lines]
        header, full_rows = _header(lines, source, required, names), True
        places = _column_places(header, names, synonyms or {}, source)
    table = _table(
        islice(records(lines, header, source), most_rows.most + 1), header, places, source, legacy, full_rows
    )
    most_rows.check(len(table.rows), source)
    return table


def header_columns(lines: Sequence[str], wanted: Sequence[str], synonyms: Synonyms | None = None) -> set[str]:
    """Which of these columns the likeliest header among a file's first lines has."""
    header = find_header([_plain(line) for line in lines[:LINES_ABOVE_HEADER]], wanted, _names(wanted, synonyms))
    return header.found if header else set()


def sheet_heads(content: bytes, source: str) -> list[list[str]]:
    """The first lines of a text, or of each sheet of a workbook."""
    if is_zip(content):
        return [_checked(lines, source) for lines in read_sheets(content, source, LINES_ABOVE_HEADER).values()]
    return [decode(content[: limits.LINE_LENGTH.most]).split("\n")[:LINES_ABOVE_HEADER]]


def _names(wanted: Sequence[str], synonyms: Synonyms | None) -> dict[str, str]:
    return {
        title_key(spelling): name
        for name in wanted
        for spelling in (*SYNONYMS.get(name, ()), *(synonyms or {}).get(name, ()))
    } | {title_key(name): name for name in wanted}


def _plain(text: str) -> str:
    """Compatibility forms, such as full-width digits and no-break spaces, become the plain characters."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")).replace("\u200b", "")


def _checked(lines: Sequence[str], source: str) -> list[str]:
    return split_lines(_plain("\n".join(lines)), source, limits.TABLE_LINES)


def _sheet_with(
    required: Sequence[str], names: Mapping[str, str], content: bytes, source: str
) -> tuple[str, list[str]]:
    """The one sheet that has the table. Failing that the likeliest, whose header will then be blamed."""
    sheets = {name: _checked(lines, source) for name, lines in read_sheets(content, source).items()}
    if not sheets:
        raise FormatError(f"{source} is empty, or all its sheets are hidden.")
    headers = {name: header for name, lines in sheets.items() if (header := find_header(lines, required, names))}
    fitting = [
        name
        for name, header in headers.items()
        if header.found >= set(required)
        and (header.delimiter != SPACES or len(headers) == 1)  # A sheet of notes may mention the columns.
        and any(records(sheets[name], header, source))
    ]
    if fitting[1:]:
        raise FormatError(
            f"{source} has such a table on each of the sheets {', '.join(map(shown, fitting))}. "
            "Hide all but one, or save each as a file of its own."
        )
    name = fitting[0] if fitting else max(headers, key=lambda one: len(headers[one].found), default=next(iter(sheets)))
    return f"{source}, sheet {shown(name)}" if len(sheets) > 1 else source, sheets[name]


def _header(lines: Sequence[str], source: str, required: Sequence[str], names: Mapping[str, str]) -> Header:
    expected = f"Start the table with a line like {','.join(required)}."
    if (header := find_header(lines, required, names)) is None:
        raise FormatError(f"{source} {'has no header' if any(map(str.strip, lines)) else 'is empty'}. {expected}")
    place = f"{source}, line {header.index + 1}"
    if any(header.titles[limits.TABLE_COLUMNS.most :]):
        raise limits.TABLE_COLUMNS.error(place)
    if missing := [name for name in required if name not in header.found]:
        raise FormatError(f"{place}: the header has no column {' or '.join(missing)}. {expected}")
    return header


def _column_places(header: Header, names: Mapping[str, str], synonyms: Synonyms, source: str) -> dict[str, int]:
    """A column's own name goes first, then its usual synonyms, and then the first of the caller's."""
    keys, places = [title_key(title) for title in header.titles[: limits.TABLE_COLUMNS.most]], {}
    for name in dict.fromkeys(names[key] for key in keys if key in names):
        matches = [at for at, key in enumerate(keys) if names.get(key) == name]
        for spellings in ([name], SYNONYMS.get(name, ()), synonyms.get(name, ())[:1]):
            matches = [at for at in matches if keys[at] in map(title_key, spellings)] or matches
        if len(matches) > 1:
            raise FormatError(
                f"{source}, line {header.index + 1}: columns {matches[0] + 1} and {matches[1] + 1} both give {name}. "
                "Remove one."
            )
        places[name] = matches[0]
    return places


def _table(
    rows: Iterable[tuple[int, list[str]]],
    header: Header,
    places: Mapping[str, int],
    source: str,
    legacy: bool,
    full_rows: bool,
) -> Table:
    doubts: dict[str, str] = {}
    width, needed = max(at for at, title in enumerate(header.titles) if title) + 1, max(places.values()) + 1
    found, cells = [], list[str]()
    for line, cells in rows:
        fault = ""
        if any(cells[width:]) or (full_rows and len(cells) < width):
            commas = header.delimiter == ","
            remedy = "Use decimal points, and quote cells that hold a comma" if commas else "Give one per column"
            fault = f"the row has {len(cells)} cells, but the header has {width}. {remedy}."
        elif len(cells) < needed and "short" not in doubts:
            doubts["short"] = (
                f"{source}, line {line}: the row has {len(cells)} cells, but the header has {width}. The last ones "
                "are taken as empty, here and in any such row. Check that no other is missing."
            )
        found.append((line, {name: unguarded(cells[at]) for name, at in places.items() if at < len(cells)}, fault))
    if found[1:] and _TOTALS.fullmatch(label := next(filter(None, cells))):
        found[-1] = *found[-1][:2], f"a last row called {label} sums the others up. Remove it."
    spelling = _spelling([named for _, named, _ in found], header.delimiter, legacy, doubts)
    return Table(
        columns=tuple(places),
        other_columns=tuple(title for at, title in enumerate(header.titles) if title and at not in places.values()),
        rows=[
            Row(source=source, line=line, cells=named, spelling=spelling, fault=fault) for line, named, fault in found
        ],
        spelling=spelling,
    )


def _spelling(rows: Sequence[Mapping[str, str]], delimiter: str, legacy: bool, doubts: dict[str, str]) -> Spelling:
    commas = [cell for cells in rows for cell in cells.values() if "," in cell]
    proved = any(decimal_mark_in(cell) for cell in commas)
    likely = delimiter == ";" and any(re.fullmatch(r"[+-]?\d+,\d+", cell) for cell in commas)
    points = (decimal_mark_in(cell) == "." for cells in rows for cell in cells.values())
    orders = {day_first_in(cells[name]) for cells in rows for name in ("time", "date") if name in cells} - {None}
    return Spelling(
        decimal_mark="," if (proved or likely) and not any(points) else ".",
        day_first=orders.pop() if len(orders) == 1 else None,
        legacy=legacy,
        doubts=doubts,
    )
