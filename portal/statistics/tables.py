"""A table that shows on a page and downloads as CSV."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from portal.spelling import moment, number
from processing.formats.csv_writer import guarded, line_writer
from processing.times import format_time, to_datetime

TOTAL = "all"


@dataclass(frozen=True)
class Column:
    """`name` heads it in CSV, and `heading` on a page. One without a heading is only in CSV."""

    name: str
    heading: str = ""
    spell: Callable[[Any], str] | None = None
    numeric: bool = False

    def text(self, value: Any) -> str:
        if value is None:
            return "\N{EN DASH}" if self.numeric else ""
        return self.spell(value) if self.spell else str(value)


@dataclass(frozen=True, kw_only=True)
class Table:
    name: str
    columns: Sequence[Column]
    rows: Sequence[dict[str, Any]]

    @property
    def shown_columns(self) -> list[Column]:
        return [column for column in self.columns if column.heading]

    def totals(self) -> "Table | None":
        """Only the totals, if it has those of several stations."""
        rows = [row for row in self.rows if row.get("month") == TOTAL]
        return replace(self, rows=rows) if len(rows) > 1 else None

    def shown_rows(self) -> list[tuple[bool, list[tuple[str, bool]]]]:
        """Whether each row is a total, and the text of each cell with whether it is a number."""
        columns = self.shown_columns
        return [
            (row.get("month") == TOTAL, [(column.text(row[column.name]), column.numeric) for column in columns])
            for row in self.rows
        ]

    def rows_with_texts(self) -> list[tuple[dict[str, Any], dict[str, str]]]:
        return [(row, {column.name: column.text(row[column.name]) for column in self.columns}) for row in self.rows]

    def csv(self) -> str:
        line = line_writer()
        lines = [line([*(column.name for column in self.columns), "simulated"])]
        for row in self.rows:
            cells = [_cell(column, row[column.name]) for column in self.columns]
            lines.append(line([*cells, "yes" if row["simulated"] else "no"]))
        return "".join(lines)

    def data_url(self) -> str:
        return f"data:text/csv;charset=utf-8;base64,{b64encode(self.csv().encode()).decode()}"


def count_column(name: str, heading: str) -> Column:
    return Column(name, heading, "{:,}".format, numeric=True)


def decimal_column(name: str, heading: str, decimals: int) -> Column:
    return Column(name, heading, lambda value: f"{value:z,.{decimals}f}", numeric=True)


def uptime_column(name: str, heading: str) -> Column:
    return Column(name, heading, spell_uptime, numeric=True)


def time_column(name: str, heading: str = "") -> Column:
    return Column(name, heading, _spell_time)


def spell_uptime(percent: float | None) -> str:
    """To two decimals, but never so that a short outage passes for none, or a little data for no data."""
    text = number(percent, 2)
    return ">99.99" if text == "100.00" and percent != 100 else "<0.01" if text == "0.00" and percent else text


def spell_length(length_s: float) -> str:
    if length_s < 60:
        return f"{length_s:.3g} s"
    minutes, seconds = divmod(round(length_s), 60)
    parts = (minutes // 1440, "d"), (minutes // 60 % 24, "h"), (minutes % 60, "min"), (seconds, "s")
    first = next(at for at, (amount, _) in enumerate(parts) if amount)
    return " ".join(f"{amount} {unit}" for amount, unit in parts[first : first + 2] if amount)


def _spell_time(time_s: float) -> str:
    return moment(to_datetime(time_s))


def _cell(column: Column, value: Any) -> Any:
    if column.spell is _spell_time and value is not None:
        return format_time(value)
    if isinstance(value, str):
        return guarded(value)
    return round(value, 6) if isinstance(value, float) else value
