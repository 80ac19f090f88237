"""The rows of a table. A cell is read by the method for its type, whose FormatError names the place and the remedy."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import groupby
from typing import TypeVar

from processing.errors import ArraywatchError, FormatError
from processing.formats.cells import parse_coordinate, parse_number, parse_typed_time
from processing.formats.layouts import SPREADSHEET_ERROR
from processing.formats.site_epochs import code_fault, signed_longitude
from processing.formats.workbooks import UNCALCULATED

T = TypeVar("T")

_FAULTS_IN_FULL = 100
_UNKNOWN = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_YES, _NO = {"yes", "y", "true", "t", "1", "x"}, {"no", "n", "false", "f", "0"}
_CONTROL = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029]")
_SPREADSHEET_ERROR = re.compile(SPREADSHEET_ERROR)
_CLOCK_ONLY = re.compile(r"\d{1,2}(:\d\d|\.\d\d\.\d\d(?!\d))")
_MIDNIGHT = re.compile("[T ]00:00(:00)?$")


@dataclass(frozen=True, kw_only=True)
class Spelling:
    """What a whole table shows of its habits. `doubts` gathers a warning for each kind of guess that was made."""

    decimal_mark: str = "."
    day_first: bool | None = None
    legacy: bool = False
    doubts: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, slots=True)
class Row:
    """One row's cells, trimmed, under the names that the caller asked for. A missing column reads as empty."""

    source: str
    line: int
    cells: Mapping[str, str]
    spelling: Spelling = field(default_factory=Spelling)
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
        text = self._readable(column, self._cell(column))
        if not text and default is None:
            raise self.error(f"{column} is empty. Fill it in or remove the row.")
        return text or default or ""

    def words(self, column: str) -> list[str]:
        """A list in one cell, which may run over several lines."""
        return self._readable(column, re.sub(r"[,;\s]+", " ", self._cell(column))).split()

    def code(self, column: str, kind: str = "station") -> str:
        """The code of a station, an array or a network."""
        if fault := code_fault(kind, code := self.text(column)):
            raise self.error(fault)
        return code

    def number(self, column: str, low: float = -math.inf, high: float = math.inf) -> float:
        value = self._parsed(column, lambda text: parse_number(text, self.spelling.decimal_mark))
        return self._within(column, value, low, high)

    def optional_number(self, column: str, low: float = -math.inf, high: float = math.inf) -> float | None:
        return self.number(column, low, high) if self.has(column) else None

    def integer(self, column: str, low: float = -math.inf, high: float = math.inf) -> int:
        if not (value := self.number(column, low, high)).is_integer():
            raise self.error(f"{column} is {value:g}. Give a whole number.")
        return int(value)

    def flag(self, column: str, default: bool = False) -> bool:
        if not self.has(column):
            return default
        if (word := self.text(column).lower()) not in _YES | _NO:
            raise self.error(f"{column} is {shown(self.text(column))}. Write yes or no.")
        return word in _YES

    def time(self, column: str) -> datetime:
        """A time of day takes its day from the column `date`."""
        dated = self.has("date") and _CLOCK_ONLY.match(self._cell(column))
        day = _MIDNIGHT.sub("", self.text("date")) + " " if dated else ""
        return self._parsed(column, lambda text: parse_typed_time(text, self.spelling.day_first), day)

    def latitude(self, column: str = "latitude") -> float:
        return self._within(column, self._parsed(column, lambda text: parse_coordinate(text, "NS")), -90, 90)

    def longitude(self, column: str = "longitude") -> float:
        """In [-180, 180], also where the table counts from 0 to 360."""
        degrees = self._within(column, self._parsed(column, lambda text: parse_coordinate(text, "EW")), -180, 360)
        return signed_longitude(degrees)

    def _cell(self, column: str) -> str:
        if self.fault:
            raise self.error(self.fault)
        return self.cells.get(column, "")

    def _readable(self, column: str, text: str) -> str:
        if not text.isprintable() and _CONTROL.search(text):
            raise self.error(f"{column} {shown(text)} has a tab, a line break or a control character. Type it again.")
        if text.startswith("#") and _SPREADSHEET_ERROR.match(text):
            if text == UNCALCULATED:
                raise self.error(f"{column} is a formula without a result. Open the workbook, and save it again.")
            raise self.error(f"{column} is the spreadsheet's error {shown(text)}. Mend the cell.")
        if "\ufffd" in text:
            raise self.error(f"{column} {shown(text)} has letters in an unknown encoding. Save the file as UTF-8.")
        if self.spelling.legacy and any(one > "\xbf" and one.isalpha() and one != "μ" for one in text):
            self.spelling.doubts.setdefault(
                "encoding",
                f"{self.place}: the file is not UTF-8, so {column} was read in Windows-1252, as {shown(text)}. "
                "If that is wrong, save the file as UTF-8.",
            )
        return " ".join(text.split()) if "  " in text else text

    def _parsed(self, column: str, parse: Callable[[str], T], prefix: str = "") -> T:
        text = prefix + self.text(column)
        try:
            return parse(text)
        except ValueError as error:
            raise self.error(f"{column} {shown(text)} {error}.") from None

    def _within(self, column: str, value: float, low: float, high: float) -> float:
        if not low <= value <= high:
            bounds = f"from {low:g} to {high:g}" if high < math.inf else f"of {low:g} or more"
            raise self.error(f"{column} is {value:g}. Give a value {bounds}.")
        return value


@dataclass(frozen=True, kw_only=True)
class Table:
    """`columns` are the wanted ones that the header has; `other_columns` are the rest, as the file spells them."""

    rows: Sequence[Row]
    columns: tuple[str, ...] = ()
    other_columns: tuple[str, ...] = ()
    spelling: Spelling = field(default_factory=Spelling)

    @property
    def warnings(self) -> list[str]:
        """Complete once the rows have been read."""
        return list(self.spelling.doubts.values())

    def convert(self, function: Callable[[Row], T]) -> list[T]:
        """Apply a function to every row. It is all or nothing: one FormatError lists the bad rows."""
        results, faults, more = [], list[str](), list[int]()
        for row in self.rows:
            try:
                results.append(function(row))
            except ArraywatchError as error:
                if len(faults) < _FAULTS_IN_FULL:
                    faults.append(str(error) if str(error).startswith(row.place) else f"{row.place}: {error}")
                else:
                    more.append(row.line)
        if more:
            faults.append(f"{self.rows[0].source}: {len(more):,} more rows have faults, on {line_list(more)}.")
        if faults:
            raise FormatError("\n".join(faults))
        return results


def shown(text: str) -> str:
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def line_list(numbers: Sequence[int]) -> str:
    """Like "lines 3-5, 9"."""
    runs = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda one: one[1] - one[0]))
    return ("lines " if numbers[1:] else "line ") + ", ".join(
        f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs
    )
