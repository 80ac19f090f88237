"""Slowness-azimuth correction tables (SASC), and CSV grids of travel-time corrections."""

import re
from collections import defaultdict
from pathlib import Path

from processing.earth.corrections import SlownessBin, SlownessTable
from processing.earth.travel_times import PHASES
from processing.errors import FormatError
from processing.formats.bundles import is_zip
from processing.formats.cells import parse_number
from processing.formats.rows import Row, Table
from processing.formats.tables import read_table
from processing.formats.text import read_content, read_lines

Node = tuple[float, float, float]
"""Latitude, longitude and the correction in s."""


_GRID_COLUMNS = ("latitude", "longitude", "phase", "correction_s")
_SYNONYMS = {"correction_s": ("correction", "correction_sec", "anomaly_s", "anomaly", "delay_s", "time_correction_s")}
_LARGEST_S = 60.0
_LARGEST_S_PER_DEG = 100.0
_NUMBERS = re.compile(r"[-+\u2212\d.,eE\s]+")
_TITLE = re.compile(r"#\s*([A-Za-z]\w*), \d{8} ")


def is_slowness_table(path: Path) -> bool:
    """It starts with bare numbers, where a grid has a header."""
    rows = [] if is_zip(read_content(path)) else _rows(path)
    return bool(rows and _NUMBERS.fullmatch(text := rows[0].cells["line"]) and len(text.split()) > 1)


def slowness_table_station(path: Path) -> str | None:
    """The array that the table's title names, if it does."""
    return next((match[1] for line in read_lines(path) if (match := _TITLE.match(line))), None)


def read_slowness_table(path: Path) -> SlownessTable:
    """The default vector, the number of bins, and a line for each bin. The modelling errors are not used."""
    if not (rows := _rows(path)):
        raise FormatError(f"{path} holds no numbers. Copy it again.")
    defaults = _numbers(rows[0], (3, 7), "the default east and north corrections and an error")
    count = _numbers(rows[1], (1,), "the number of bins")[0] if rows[1:] else None
    if count != len(rows[2:]):
        said = "no number of bins" if count is None else f"{count:g} as its number of bins, but lists {len(rows[2:])}"
        raise FormatError(f"{path} gives {said}. If it was cut short, copy it again; otherwise mend the number.")
    if max(map(abs, defaults[:2])) > _LARGEST_S_PER_DEG:
        raise rows[0].error("the default correction is too large. Give it in s/deg.")
    return SlownessTable(
        bins=tuple(Table(rows=rows[2:]).convert(_bin)),
        east_s_per_deg=defaults[0],
        north_s_per_deg=defaults[1],
        matrix=tuple(defaults[3:]) or SlownessTable.matrix,
    )


def read_correction_grids(path: Path, station: str, warnings: list[str]) -> dict[str, list[Node]]:
    """By phase. A row without a correction is passed over, and so is one that names another station."""
    table = read_table(path, _GRID_COLUMNS, ["station"], _SYNONYMS)
    grids: dict[str, dict[tuple[float, float], tuple[float, int]]] = defaultdict(dict)

    def add(row: Row) -> None:
        if not row.has("correction_s") or row.text("station", station).casefold() != station.casefold():
            return
        if (phase := row.text("phase").capitalize()) not in PHASES:
            raise row.error(f"the phase {row.text('phase')!r} is not known. Use one of {', '.join(PHASES)}.")
        correction_s = row.number("correction_s", -_LARGEST_S, _LARGEST_S)
        earlier_s, line = grids[phase].setdefault((row.latitude(), row.longitude()), (correction_s, row.line))
        if earlier_s != correction_s:
            raise row.error(f"line {line} gives {phase} another correction at this place. Keep one source depth.")

    table.convert(add)
    warnings += table.warnings
    if not grids:
        raise FormatError(f"{path} has no corrections for {station}. Check the file and --array.")
    return {phase: sorted((*place, value[0]) for place, value in nodes.items()) for phase, nodes in grids.items()}


def _rows(path: Path) -> list[Row]:
    lines = ((number, line.partition("#")[0].strip()) for number, line in enumerate(read_lines(path), 1))
    return [
        Row(source=str(path), line=number, cells={"line": text}) for number, text in lines if text and text != "```"
    ]


def _numbers(row: Row, counts: tuple[int, ...], meaning: str) -> list[float]:
    words = row.cells["line"].split()
    if len(words) not in counts:
        raise FormatError(f"{row.place} has {len(words)} values, not {counts[0]}. Give {meaning}.")
    try:
        return [parse_number(word, "," if "," in word else ".") for word in words]
    except ValueError as error:
        raise row.error(f"a value {error}.") from None


def _bin(row: Row) -> SlownessBin:
    meaning = "the limits of slowness and of azimuth, the two corrections and their errors"
    low, high, low_deg, high_deg, slowness, turn_deg, *_ = _numbers(row, (8,), meaning)
    if not (0 <= low < high and 0 <= low_deg < high_deg <= 360):
        raise row.error("the bin is empty or off the circle. Give each lower limit before its upper one.")
    if abs(slowness) > _LARGEST_S_PER_DEG or abs(turn_deg) > 180:
        raise row.error("the correction is too large. Give it in s/deg and in degrees.")
    return SlownessBin(
        low_s_per_deg=low,
        high_s_per_deg=high,
        low_deg=low_deg,
        high_deg=high_deg,
        slowness_s_per_deg=slowness,
        backazimuth_deg=turn_deg,
    )
