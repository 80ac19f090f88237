"""The one reader of tables that people type or save from a spreadsheet.

    table = read_table(path, required=["station", "time"], optional=["snr"])
    readings = table.convert(lambda row: Reading(row.text("station"), row.time("time"), row.optional_number("snr")))

A cell is read by the `Row` method for its type, which raises FormatError with the file, line, column and remedy.
"""

import csv
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from processing.errors import ArraywatchError, FormatError
from processing.formats.cells import decimal_mark_in, parse_coordinate, parse_number, parse_typed_time
from processing.formats.text import decode, read_bytes

T = TypeVar("T")

SYNONYMS: Mapping[str, Sequence[str]] = {
    "station": ("sta", "stn", "station_code", "sta_code", "station_id"),
    "network": ("net", "network_code"),
    "latitude": ("lat", "stla"),
    "longitude": ("lon", "long", "lng", "stlo"),
    "elevation_m": ("elevation", "elev", "elev_m", "altitude", "altitude_m", "alt", "height", "height_m", "stel"),
    "elevation_km": ("elev_km", "altitude_km", "height_km"),
    "time": ("datetime", "timestamp", "onset", "onset_time", "arrival_time"),
    "backazimuth_deg": ("backazimuth", "baz", "bazi"),
    "velocity_km_s": ("velocity", "vel", "apparent_velocity", "apparent_velocity_km_s", "vapp"),
}

_SPACES = " "
_DELIMITERS = (",", ";", "\t", "|", _SPACES)
_LINES_ABOVE_HEADER = 200
_FAULTS_LISTED = 50
_UNKNOWN = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_YES, _NO = {"yes", "y", "true", "t", "1", "x"}, {"no", "n", "false", "f", "0"}
# A spreadsheet's error in the first column, such as #N/A, starts a faulty row and not a comment.
_COMMENT = re.compile(r"```|#(?!N/A\b|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)")
_WORD = re.compile(r'"[^"]*"|\S+')


@dataclass(frozen=True, kw_only=True)
class Row:
    """One row's cells, trimmed, under the names that the caller asked for. A missing column reads as empty."""

    source: str
    line: int
    cells: Mapping[str, str]
    decimal_mark: str = "."
    fault: str = ""

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.line}"

    def error(self, message: str) -> FormatError:
        return FormatError(f"{self.place}: {message}")

    def has(self, column: str) -> bool:
        """False for an empty cell, and for NA, null and their like."""
        return self._cell(column).lower() not in _UNKNOWN

    def text(self, column: str, default: str | None = None) -> str:
        """Without a default, an empty cell is an error."""
        text = self._cell(column)
        if "\ufffd" in text:
            raise self.error(f"{column} {text!r} has letters in an unknown encoding. Save the file as UTF-8.")
        if not text and default is None:
            raise self.error(f"{column} is empty. Fill it in or remove the row.")
        return text or default or ""

    def number(self, column: str, low: float = -math.inf, high: float = math.inf) -> float:
        return self._within(column, self._parsed(column, lambda text: parse_number(text, self.decimal_mark)), low, high)

    def optional_number(self, column: str, low: float = -math.inf, high: float = math.inf) -> float | None:
        return self.number(column, low, high) if self.has(column) else None

    def integer(self, column: str, low: float = -math.inf, high: float = math.inf) -> int:
        if not (value := self.number(column, low, high)).is_integer():
            raise self.error(f"{column} is {value:g}. Give a whole number.")
        return int(value)

    def flag(self, column: str, default: bool = False) -> bool:
        if not self.has(column):
            return default
        if (word := self._cell(column).lower()) not in _YES | _NO:
            raise self.error(f"{column} is {self._cell(column)!r}. Write yes or no.")
        return word in _YES

    def time(self, column: str) -> datetime:
        return self._parsed(column, parse_typed_time)

    def latitude(self, column: str = "latitude") -> float:
        return self._within(column, self._parsed(column, lambda text: parse_coordinate(text, "NS")), -90, 90)

    def longitude(self, column: str = "longitude") -> float:
        """In [-180, 180], also where the table counts from 0 to 360."""
        degrees = self._within(column, self._parsed(column, lambda text: parse_coordinate(text, "EW")), -180, 360)
        return round(degrees - 360, 10) if degrees > 180 else degrees

    def _cell(self, column: str) -> str:
        if self.fault:
            raise self.error(self.fault)
        return self.cells.get(column, "")

    def _parsed(self, column: str, parse: Callable[[str], T]) -> T:
        text = self.text(column)
        try:
            return parse(text)
        except ValueError as error:
            raise self.error(f"{column} {text!r} {error}.") from None

    def _within(self, column: str, value: float, low: float, high: float) -> float:
        if not low <= value <= high:
            bounds = f"from {low:g} to {high:g}" if high < math.inf else f"of {low:g} or more"
            raise self.error(f"{column} is {value:g}. Give a value {bounds}.")
        return value


@dataclass(frozen=True, kw_only=True)
class Table:
    """`columns` are the wanted ones that the header has; `other_columns` are the rest, as the file spells them."""

    columns: tuple[str, ...]
    other_columns: tuple[str, ...]
    rows: tuple[Row, ...]

    def convert(self, function: Callable[[Row], T]) -> list[T]:
        """Apply a function to every row. It is all or nothing: one FormatError lists the bad rows."""
        results, faults = [], []
        for row in self.rows:
            try:
                results.append(function(row))
            except ArraywatchError as error:
                faults.append(str(error) if str(error).startswith(row.place) else f"{row.place}: {error}")
        if len(faults) > _FAULTS_LISTED:
            faults[_FAULTS_LISTED:] = [f"{len(faults) - _FAULTS_LISTED:,} more rows have faults."]
        if faults:
            raise FormatError("\n".join(faults))
        return results


def read_table(
    path: Path | str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    synonyms: Mapping[str, Sequence[str]] | None = None,
) -> Table:
    """Read the table under the first line that names all required columns. `synonyms` add to SYNONYMS."""
    return parse_table(read_bytes(Path(path)), str(path), required, optional, synonyms)


def parse_table(
    content: bytes,
    source: str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    synonyms: Mapping[str, Sequence[str]] | None = None,
) -> Table:
    """As `read_table`, for an upload. `source` names it in errors."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise FormatError(f"{source} is a workbook or a zip file. Save the table as CSV.")
    # Compatibility forms, such as full-width digits and no-break spaces, become the plain characters.
    lines = unicodedata.normalize("NFKC", decode(content)).replace("\u200b", "").split("\n")
    wanted = [*required, *optional]
    names = {
        _key(spelling): name
        for name in wanted
        for spelling in (*SYNONYMS.get(name, ()), *(synonyms or {}).get(name, ()))
    } | {_key(name): name for name in wanted}
    index, delimiter, header = _find_header(lines, source, required, names)
    places = _column_places(header, names, f"{source}, line {index + 1}")

    records = [
        (line, cells)
        for line, cells in _records(lines, index, delimiter, header, source)
        if any(cells) and not _COMMENT.match(cells[0]) and cells != header
    ]
    picked = [{name: cells[at] for name, at in places.items() if at < len(cells)} for _, cells in records]
    marks = {decimal_mark_in(cell) for cells in picked for cell in cells.values()} - {None}
    mark = "," if marks == {","} or (not marks and delimiter == ";" and _any_comma(picked)) else "."
    rows = (
        Row(source=source, line=line, cells=named, decimal_mark=mark, fault=_fault(cells, header, delimiter))
        for (line, cells), named in zip(records, picked, strict=True)
    )
    others = tuple(title for at, title in enumerate(header) if title and at not in places.values())
    return Table(columns=tuple(places), other_columns=others, rows=tuple(rows))


def _any_comma(rows: Sequence[Mapping[str, str]]) -> bool:
    return any(re.fullmatch(r"[+-]?\d+,\d+", cell) for cells in rows for cell in cells.values())


def _key(title: str) -> str:
    """Case, spaces, punctuation and a unit that changes nothing do not count: Lat. (deg N) is lat."""
    words = re.findall("[a-z0-9]+", title.lower())
    while len(words) > 1 and words[-1] in ("deg", "degrees", "utc", "n", "e"):
        words.pop()
    return "".join(words)


def _find_header(
    lines: Sequence[str], source: str, required: Sequence[str], names: Mapping[str, str]
) -> tuple[int, str, list[str]]:
    candidates = []
    for index, line in enumerate(lines[:_LINES_ABOVE_HEADER]):
        for delimiter in _DELIMITERS:
            header = _split(line.lstrip("#"), delimiter)
            found = {names[key] for key in map(_key, header) if key in names}
            # A comment or a title may well mention the columns, so a plain, delimited line goes before it.
            prose = delimiter == _SPACES and any(mark in line for mark in _DELIMITERS[:-1])
            rank = (sum(name not in found for name in required), prose, line.startswith("#"), delimiter == _SPACES)
            if found:
                candidates.append((rank, index, -len(found), delimiter, header, found))
        if candidates and not any(min(candidates)[0]):
            break
    expected = f"Start the table with a line like {','.join(required)}."
    if not candidates:
        raise FormatError(f"{source} {'has no header' if any(map(str.strip, lines)) else 'is empty'}. {expected}")
    _, index, _, delimiter, header, found = min(candidates)
    if missing := [name for name in required if name not in found]:
        raise FormatError(f"{source}, line {index + 1}: the header has no column {' or '.join(missing)}. {expected}")
    return index, delimiter, header


def _column_places(header: Sequence[str], names: Mapping[str, str], place: str) -> dict[str, int]:
    """A column's own name goes before its synonyms."""
    places = {}
    for name in dict.fromkeys(names[key] for key in map(_key, header) if key in names):
        matches = [at for at, title in enumerate(header) if names.get(_key(title)) == name]
        matches = [at for at in matches if _key(header[at]) == _key(name)] or matches
        if len(matches) > 1:
            raise FormatError(f"{place}: columns {matches[0] + 1} and {matches[1] + 1} both give {name}. Remove one.")
        places[name] = matches[0]
    return places


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        return [word.strip('"') for word in _WORD.findall(line)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _records(
    lines: Sequence[str], header_index: int, delimiter: str, header: Sequence[str], source: str
) -> Iterator[tuple[int, list[str]]]:
    """Each record below the header, with the number of the line on which it starts."""
    first = header_index + 2
    body = ["" if _COMMENT.match(line.lstrip()) else line.rstrip(" ") for line in lines[header_index + 1 :]]
    if delimiter == _SPACES:
        for number, line in enumerate(body, first):
            yield number, _aligned_cells(line, lines[header_index], len(header))
        return
    # The last, empty line shows whether a quote was left open: if so, it does not come back as a record.
    reader = csv.reader([f"{line}\n" for line in [*body, ""]], delimiter=delimiter, skipinitialspace=True)
    number = first
    try:
        for cells in reader:
            if cells and reader.line_num > len(body):
                raise csv.Error
            yield number, [" ".join(cell.split()) for cell in cells]
            number = first + reader.line_num
    except csv.Error:
        raise FormatError(f'{source}, line {number}: a quotation mark (") is not closed. Close or remove it.') from None


def _aligned_cells(line: str, header_line: str, count: int) -> list[str]:
    """Words, if there is one for each column. Otherwise each run of words goes to the title that it stands under."""
    words = _split(line, _SPACES)
    titles = [title.span() for title in _WORD.finditer(re.sub("^#", " ", header_line))]
    runs = list(re.finditer(r"\S+( \S+)*", line))
    under = [[at for at, (a, b) in enumerate(titles) if a < run.end() and run.start() < b] for run in runs]
    if all(len(ats) == 1 for ats in under) and len({ats[0] for ats in under}) == len(runs):
        cells = {ats[0]: run[0].strip('"') for ats, run in zip(under, runs, strict=True)}
        return [cells.get(at, "") for at in range(count)]
    return [run[0] for run in runs] if len(words) != count and len(runs) == count else words


def _fault(cells: Sequence[str], header: Sequence[str], delimiter: str) -> str:
    width = max(at for at, title in enumerate(header) if title) + 1
    if any(cells[width:]) or (delimiter == _SPACES and len(cells) < width):
        remedy = "Use decimal points, and quote cells that hold a comma" if delimiter == "," else "Give one per column"
        return f"the row has {len(cells)} cells, but the header has {width}. {remedy}."
    return ""
