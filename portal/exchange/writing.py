"""JSON and CSV text, a row at a time, so that a list of any length needs the same memory."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

FORMATS = ("json", "csv")


def json_lines(objects: Iterable[dict[str, Any]]) -> Iterator[str]:
    """One JSON list, with an object on each line."""
    empty = True
    for item in objects:
        yield ("[\n" if empty else ",\n") + json.dumps(item, allow_nan=False)
        empty = False
    yield "[]\n" if empty else "\n]\n"


def csv_lines(columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> Iterator[str]:
    """A header, then the named columns of each row. What is unknown is an empty cell."""
    yield _csv_line(columns)
    for row in rows:
        yield _csv_line([_cell(row[column]) for column in columns])


def _csv_line(cells: Sequence[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return " ".join(value) if isinstance(value, list) else value
