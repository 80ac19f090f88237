"""CSV with cells that no spreadsheet takes for a formula, and that can be read back as they were."""

import csv
import re
from collections.abc import Callable, Iterable
from typing import Any

# Where commas are decimal signs, a spreadsheet starts a new cell at a semicolon.
_PLACE, _FORMULA = r"(^|;)", r"(?='*(?: *[=@]|[\t\r]|[+-].))"
_BARE, _GUARDED = re.compile(_PLACE + _FORMULA, re.DOTALL), re.compile(f"{_PLACE}'{_FORMULA}", re.DOTALL)
_NUMBER = re.compile(r"[+-](\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)


class _Echo:
    def write(self, line: str) -> str:
        return line[:-2] + "\n"


def line_writer() -> Callable[[Iterable[Any]], str]:
    """A function from cells to their line. Python quotes only those line ends that it would write itself."""
    return csv.writer(_Echo(), lineterminator="\r\n").writerow


def guarded(text: str) -> str:
    """With an apostrophe before whatever starts like a formula. A signed number stays a number."""
    return text if _NUMBER.fullmatch(text) else _BARE.sub(r"\1'", text)


def unguarded(cell: str) -> str:
    """The text that `guarded` was given."""
    return _GUARDED.sub(r"\1", cell) if "'" in cell else cell
