"""How a table lies in its lines: where its header is, and what parts its cells."""

import csv
import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from processing.errors import FormatError
from processing.formats import limits

SPACES = " "
LINES_ABOVE_HEADER = 200
SPREADSHEET_ERROR = r"#(?:N/A\b|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|FORMULA!|#{3,}$)"

_DELIMITERS = (",", ";", "\t", "|", SPACES)
# A spreadsheet's error in the first column, such as #N/A, starts a faulty row and not a comment.
_COMMENT = re.compile(rf"```|%|//|(?!{SPREADSHEET_ERROR}(?<!#))#")
_CLOSING_COMMENT = re.compile(r"\s#\s")
_RULE = re.compile(r"(?=.*[-=_]{3})[-=_+:|,;\s]+")
_WORD = re.compile(r'"[^"]*"|\S+')
_RUN = re.compile(r"\S+(?: \S+)*")
_UNIT = r"(?:\([^()]*\)|\[[^\[\]]*\]|(?:k?m|ft|feet|deg|Hz|UTC|k?m/s|s/km|s/deg)(?!\S))"
_TITLE = re.compile(rf'"[^"]*"|\S+(?: {_UNIT})?')
# A time with spaces in it, or a coordinate with its letter, is one value.
_VALUE = re.compile(
    r'"[^"]*"|\d{1,4}[-/.][-/.\d]{3,8} \d\d?:\S+(?: (?:UTC|GMT|Z|[+-]\d\d:\d\d|[+-]\d{4})(?!\S))?'
    r"|[\d.,°]+ [NSEW](?!\S)|\S+"
)


@dataclass(frozen=True, kw_only=True)
class Header:
    """`index` counts lines from 0. `spans` are the places of the titles, where spaces part them."""

    index: int
    delimiter: str
    titles: list[str]
    spans: list[tuple[int, int]]
    found: set[str]


def title_key(title: str) -> str:
    """Case, spaces, punctuation and a unit that changes nothing do not count: Lat. (deg N) is lat."""
    words = re.findall("[a-z0-9]+", title.lower())
    while len(words) > 1 and words[-1] in ("deg", "degree", "degrees", "utc", "gmt", "n", "e"):
        words.pop()
    return "".join(words)


def find_header(lines: Sequence[str], required: Sequence[str], names: Mapping[str, str]) -> Header | None:
    """The line that names the most required columns. `names` gives the column for each title's key."""
    best: tuple[tuple, Header] | None = None
    for index, line in enumerate(lines[:LINES_ABOVE_HEADER]):
        for delimiter in _DELIMITERS:
            if not (header := _header(line, index, delimiter, names)).found:
                continue
            # A comment or a title may well mention the columns, so a plain, delimited line goes before it.
            prose = delimiter == SPACES and any(mark in line for mark in _DELIMITERS[:-1])
            missing = sum(name not in header.found for name in required)
            rank = (missing, prose, bool(_COMMENT.match(line)), delimiter == SPACES), -len(header.found), index
            best = (rank, header) if best is None or rank < best[0] else best
        if best and not any(best[0][0]):
            break
    return best[1] if best else None


def records(lines: Sequence[str], header: Header, source: str) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row below the header, with the number of the line on which it starts."""
    first, body = header.index + 2, [_without_comment(line, header) for line in lines[header.index + 1 :]]
    rows: Iterator[tuple[int, list[str]]]
    if header.delimiter == SPACES:
        ends = [end for _, end in header.spans]
        rows = ((number, _aligned_cells(line, header, ends)) for number, line in enumerate(body, first))
    else:
        rows = _delimited(body, first, header.delimiter, source)
    for number, cells in rows:
        if any(cells) and not _COMMENT.match(cells[0]) and cells != header.titles:
            if len(cells) > limits.TABLE_COLUMNS.most and any(cells[limits.TABLE_COLUMNS.most :]):
                raise limits.TABLE_COLUMNS.error(f"{source}, line {number}")
            if max(map(len, cells)) > limits.CELL_LENGTH.most:
                raise limits.CELL_LENGTH.error(f"{source}, line {number}")
            yield number, cells


def lined_up(lines: list[str], header: Header, required_at: Sequence[int]) -> bool:
    """Whether runs of tabs only line the columns up, as in typed text, and stand for no empty cells.

    That shows where cells would otherwise fall between the titles, or leave a required column empty.
    """
    if header.delimiter != "\t":
        return False
    rows = [row for line in lines[header.index + 1 :] if any(row := _without_comment(line, header).split("\t"))]
    if all(len(row) == len(header.titles) for row in rows):
        return False  # A spreadsheet writes rectangles.
    titled = [at for at, title in enumerate(header.titles) if title]
    gaps = [at for at in range(titled[0], titled[-1]) if not header.titles[at]]
    if gaps and any(row[at] for row in rows for at in gaps[: bisect_right(gaps, len(row) - 1)]):
        return True
    full = all(sum(map(bool, row)) == len(titled) for row in rows)
    return full and any(not row[at] for row in rows for at in required_at if at < len(row))


def _header(line: str, index: int, delimiter: str, names: Mapping[str, str]) -> Header:
    line = line.lstrip("#%").rjust(len(line))
    spans = _title_spans(line, names) if delimiter == SPACES else []
    titles = [line[start:end].strip('"') for start, end in spans]
    if delimiter != SPACES and (delimiter in line or delimiter == ","):
        titles = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    keys = map(title_key, titles[: limits.TABLE_COLUMNS.most])
    found = {names[key] for key in keys if key in names}
    return Header(index=index, delimiter=delimiter, titles=titles, spans=spans, found=found)


def _title_spans(line: str, names: Mapping[str, str]) -> list[tuple[int, int]]:
    """Words with one space between them are one title, like Back azimuth, unless only apart they name a column."""
    runs = list(_RUN.finditer(line[: 20 * limits.TABLE_COLUMNS.most]))
    whole, spans = {names.get(title_key(run[0])) for run in runs} | {None}, []
    for run in runs:
        words = list(_TITLE.finditer(line, *run.span()))
        apart = title_key(run[0]) not in names and any(names.get(title_key(word[0])) not in whole for word in words)
        spans += [word.span() for word in words] if apart else [run.span()]
    return spans


def _without_comment(line: str, header: Header) -> str:
    if _COMMENT.match(line.lstrip()) or _RULE.fullmatch(line):
        return ""
    if "#" in line and (mark := _CLOSING_COMMENT.search(line)):
        before, after = line[: mark.start()], line[mark.end() :]
        in_last_cell = header.delimiter not in after or before.count(header.delimiter) >= len(header.titles) - 1
        if (in_last_cell or header.delimiter == SPACES) and not before.count('"') % 2 and '"' not in after[-1:]:
            line = before
    return line.rstrip(" ")


def _delimited(body: Sequence[str], first: int, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    # The last, empty line shows whether a quote was left open: if so, it does not come back as a record.
    reader = csv.reader((f"{line}\n" for line in chain(body, [""])), delimiter=delimiter, skipinitialspace=True)
    number = first
    try:
        for cells in reader:
            if cells and reader.line_num > len(body):
                raise csv.Error
            if any(cells):
                yield number, [cell.strip(" \t\n\0") for cell in cells]
            number = first + reader.line_num
    except csv.Error:
        raise FormatError(f'{source}, line {number}: a quotation mark (") is not closed. Close or remove it.') from None


def _aligned_cells(line: str, header: Header, ends: Sequence[int]) -> list[str]:
    """Each run of words goes to the title that it stands under. Where that fails, there must be a value for each."""
    count, runs = len(ends), list(_RUN.finditer(line))
    values, words = _VALUE.findall(line), _WORD.findall(line)
    under = {}
    for run in runs:
        at = bisect_right(ends, run.start())
        if at < count and header.spans[at][0] < run.end() and (at + 1 == count or run.end() <= header.spans[at + 1][0]):
            under[at] = run[0]
    if len(under) == len(runs) and not (len(runs) <= 2 and count == len(values)):
        cells = [under.get(at, "") for at in range(count)]
    else:
        choices = [run[0] for run in runs], values, words
        cells = next((one for one in choices if len(one) == count), values)
    return [cell.strip('"\0') for cell in cells]
