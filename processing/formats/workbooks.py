"""The sheets of an .xlsx workbook, as the lines of a CSV file. Line numbers are the sheet's row numbers."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, time
from typing import Any
from xml.etree.ElementTree import Element

from processing.errors import FormatError
from processing.formats import limits
from processing.formats.bundles import can_unpack, open_zip
from processing.formats.opening import damage_explained
from processing.formats.xml_records import BLOCK_LENGTH, MalformedError, xml_records

UNCALCULATED = "#FORMULA!"

_NEEDED_PART = re.compile(
    r"(?!.*(calcChain|pivotCache/|externalLinks/|comments|threadedComments/)).*\.(xml|rels)", re.I
)
_STREAMED_PART = re.compile(r"xl/(worksheets/[^/]*|sharedStrings)\.xml", re.IGNORECASE)
_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")


@dataclass
class _Survey:
    """What openpyxl does not tell when it reads row by row. Rows and columns count from 1."""

    width: int = 0
    uncalculated: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    merged_down_to: dict[int, dict[int, int]] = field(default_factory=lambda: defaultdict(dict))


def read_sheets(content: bytes, source: str, most_rows: int | None = None) -> dict[str, list[str]]:
    """The visible sheets, by name. A merged cell's value stands in each of its rows."""
    import openpyxl  # Slow to import.

    try:
        checked, surveys = _checked(content, source)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(checked, read_only=True, data_only=True, keep_links=False)
            sheets, size = dict[str, list[str]](), 0
            for sheet in book.worksheets:
                survey = surveys[sheet._worksheet_path]  # type: ignore[attr-defined]
                if sheet.sheet_state == "visible" and survey.width:
                    lines = sheets[sheet.title] = []
                    for line in _lines(sheet, survey, most_rows):
                        lines.append(line)
                        size += len(line) + 1
                        limits.TABLE_BYTES.check(size, source)
                        limits.TABLE_LINES.check(len(lines), source)
            return sheets
    except Exception as error:  # What openpyxl raises for a damaged file is of no one kind.
        if isinstance(error, FormatError) and not isinstance(error, MalformedError):
            raise
        raise FormatError(f"{source} is a damaged workbook. Save it again, or save the table as CSV.") from None


def _checked(content: bytes, source: str) -> tuple[io.BytesIO, dict[str, _Survey]]:
    """A copy with only those parts that our own reader of XML has passed. The other parsers see nothing else."""
    book, copy, surveys = open_zip(io.BytesIO(content), source), io.BytesIO(), {}
    parts = [part for part in book.infolist() if _NEEDED_PART.fullmatch(part.filename) and can_unpack(part)]
    limits.WORKBOOK_BYTES.check(sum(part.file_size for part in parts), source)
    others = (part for part in parts if not _STREAMED_PART.fullmatch(part.filename))
    limits.WORKBOOK_PART_BYTES.check(sum(part.file_size for part in others), source)
    with zipfile.ZipFile(copy, "w") as target:
        for part in {part.filename: part for part in parts}.values():
            with damage_explained(source), book.open(part) as file:
                blocks = list(iter(lambda: file.read(BLOCK_LENGTH), b""))
            surveys[part.filename] = _survey(blocks, source)
            target.writestr(part.filename, b"".join(blocks))
    return copy, surveys


def _survey(blocks: list[bytes], source: str) -> _Survey:
    from openpyxl.utils.cell import range_boundaries

    survey, row = _Survey(), 0
    for _, element in xml_records(blocks, source, ("row", "si", "mergeCell")):
        if element.tag == "row":
            row = int(float(element.get("r") or row + 1))
            limits.TABLE_LINES.check(row, source)
            _survey_row(element, row, survey)
            limits.TABLE_COLUMNS.check(survey.width, f"{source}, line {row}")
        elif element.tag == "mergeCell":
            left, top, _, bottom = range_boundaries(element.get("ref", ""))
            survey.merged_down_to[top or 0][left or 0] = bottom or 0
    return survey


def _survey_row(cells: Element, row: int, survey: _Survey) -> None:
    from openpyxl.utils.cell import column_index_from_string

    column = 0
    for cell in cells:
        column = column_index_from_string(place.rstrip("0123456789")) if (place := cell.get("r")) else column + 1
        if len(cell):
            survey.width = max(survey.width, column)
            if cell.find("f") is not None and not cell.findtext("v") and cell.get("t") != "str":
                survey.uncalculated[row].append(column)


def _lines(sheet: Any, survey: _Survey, most_rows: int | None) -> Iterator[str]:
    sheet.reset_dimensions()  # Some programs state them wrongly, which would hide rows.
    merged: dict[int, tuple[int, str]] = {}
    for number, cells in enumerate(sheet.iter_rows(max_row=most_rows, max_col=survey.width), 1):
        texts = [_text(cell) for cell in cells]
        for column in survey.uncalculated.get(number, ()):
            texts[column - 1] = UNCALCULATED
        for column, bottom in survey.merged_down_to.get(number, {}).items():
            if 0 < column <= survey.width:
                merged[column] = bottom, texts[column - 1]
        for column, (bottom, text) in merged.items():
            texts[column - 1] = text if number <= bottom else texts[column - 1]
        # A CSV file that was opened with the wrong delimiter has all of a line in its first column.
        yield texts[0] if survey.width == 1 else ",".join(map(_quoted, texts))


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        # A number's own cell is never in doubt, as 1.234 in a text may be.
        return f"{value!r}0" if _THREE_DECIMALS.fullmatch(repr(value)) else repr(value)
    if type(value) is int and not cell.number_format.strip("0"):
        return f"{value:0{min(len(cell.number_format), 16)}d}"  # A code like 00 or 007.
    return str(value).replace("\r", "\t").replace("\n", "\t")


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search('[,"\t#]', text) else text
