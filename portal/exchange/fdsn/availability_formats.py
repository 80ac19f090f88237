"""The four formats of the availability service."""

import json
import re
import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby, islice
from typing import Any, NamedTuple

from django.conf import settings

from portal.exchange.fdsn.codes import BLANK
from portal.exchange.fdsn.service import TEXT
from processing.formats.csv_writer import guarded
from processing.formats.inventory import SIMULATED_NOTICE
from processing.formats.sds import Codes
from processing.times import exact_time

MEDIA_TYPES = {"text": TEXT, "geocsv": "text/csv", "json": "application/json", "request": TEXT}


class Row(NamedTuple):
    """One span, or the extent of several."""

    codes: Codes
    rate_hz: float
    first_s: float
    last_s: float
    updated_s: int
    spans: int
    simulated: bool


class _Column(NamedTuple):
    key: str
    title: str
    width: int
    unit: str = "unitless"
    kind: str = "string"


_COLUMNS = (
    _Column("network", "Network", 8),
    _Column("station", "Station", 7),
    _Column("location", "Location", 8),
    _Column("channel", "Channel", 7),
    _Column("quality", "Quality", 7),
    _Column("samplerate", "SampleRate", 10, "hertz", "float"),
    _Column("earliest", "Earliest", 27, "ISO_8601", "datetime"),
    _Column("latest", "Latest", 27, "ISO_8601", "datetime"),
    _Column("updated", "Updated", 20, "ISO_8601", "datetime"),
    _Column("timespanCount", "TimeSpans", 9, kind="integer"),
    _Column("restriction", "Restriction", 0),
)
_TIMES = ("earliest", "latest")
_SPANS_PER_SOURCE = 10_000

_Values = dict[str, Any]


def availability_lines(rows: Iterable[Row], name: str, left_out: Collection[str], simulated: bool) -> Iterator[str]:
    columns = [column for column in _COLUMNS if column.key not in left_out]
    values = map(_values, rows)
    notice = [f"#{SIMULATED_NOTICE}\n"] if simulated else []
    if name == "json":
        yield from _json(values, [*(column.key for column in columns), "simulated"])
    elif name == "geocsv":
        yield "#dataset: GeoCSV 2.0\n#delimiter: |\n"
        yield from [f"#comment: {SIMULATED_NOTICE}\n"] if simulated else []
        yield f"#field_unit: {'|'.join(column.unit for column in columns)}\n"
        yield f"#field_type: {'|'.join(column.kind for column in columns)}\n"
        yield "|".join(column.title for column in columns) + "\n"
        yield from ("|".join(_cell(row[column.key]) for column in columns) + "\n" for row in values)
    elif name == "request":
        keys = [*(column.key for column in _COLUMNS[:4]), *_TIMES]
        yield from notice
        yield from (" ".join(_word(row[key]) for key in keys) + "\n" for row in values)
    else:
        yield _aligned([f"#{columns[0].title}", *(column.title for column in columns[1:])], columns)
        yield from notice
        yield from (_aligned([_word(row[column.key]) for column in columns], columns) for row in values)


def _values(row: Row) -> _Values:
    times = exact_time(row.first_s), exact_time(row.last_s), _whole_seconds(row.updated_s)
    cells = *row.codes, "D", row.rate_hz, *times, row.spans, "RESTRICTED" if settings.PRIVATE else "OPEN"
    return {column.key: cell for column, cell in zip(_COLUMNS, cells, strict=True)} | {"simulated": row.simulated}


def _whole_seconds(time_s: float) -> str:
    return exact_time(time_s)[:19] + "Z"


def _word(value: Any) -> str:
    """Blanks part the fields. A blank inside a code becomes a wildcard, so that the code can still be asked for."""
    return re.sub(r"\s", "?", str(value)) or BLANK


def _cell(value: Any) -> str:
    return guarded(re.sub(r"[|\r\n]", "?", str(value)))


def _aligned(words: Sequence[str], columns: Sequence[_Column]) -> str:
    return " ".join(word.ljust(column.width) for word, column in zip(words, columns, strict=True)).rstrip() + "\n"


def _json(rows: Iterable[_Values], keys: Sequence[str]) -> Iterator[str]:
    yield f'{{"created": "{_whole_seconds(time.time())}", "version": 1.0, "datasources": ['
    if "timespanCount" in keys:
        sources: Iterable[_Values] = ({key: row[key] for key in keys} for row in rows)
    else:
        sources = _with_timespans(rows, [key for key in keys if key not in _TIMES])
    for number, source in enumerate(sources):
        yield (",\n" if number else "\n") + json.dumps(source)
    yield "\n]}\n"


def _with_timespans(rows: Iterable[_Values], keys: Sequence[str]) -> Iterator[_Values]:
    """Rows that follow each other and differ only in time are one source. A very long one comes in several parts."""
    for source, group in groupby(rows, lambda row: {key: row[key] for key in keys if key != "updated"}):
        while part := list(islice(group, _SPANS_PER_SOURCE)):
            updated = {"updated": max(row["updated"] for row in part)} if "updated" in keys else {}
            yield source | updated | {"timespans": [[row[key] for key in _TIMES] for row in part]}
