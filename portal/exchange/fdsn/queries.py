"""Reading a query from a URL, or from the lines of a POST."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from portal.exchange.fdsn.codes import ANY, Patterns
from portal.exchange.fdsn.parameters import CODES, Parameter
from processing.errors import ArraywatchError, ParameterError

MOST_LINES = 10_000
MOST_WILDCARDS = 1000

Window = tuple[float, float]

_CODE_NAMES = tuple(parameter.name for parameter in CODES)
_RANGES = (
    ("starttime", "endtime"),
    *((f"min{name}", f"max{name}") for name in ("latitude", "radius", "depth", "magnitude")),
)


class TooLargeError(ArraywatchError):
    """The query is sound, but asks for more than a service gives at once."""


@dataclass(frozen=True)
class Line:
    """Channels, and a window that includes both of its ends."""

    codes: tuple[Patterns, ...]
    window_s: Window


@dataclass(frozen=True)
class Query:
    """Each parameter's value, which is None if it has neither been given nor a default. A URL makes one line."""

    values: Mapping[str, Any]
    lines: Sequence[Line]

    def __getitem__(self, name: str) -> Any:
        return self.values[name]


def read_query(parameters: Sequence[Parameter], pairs: Iterable[tuple[str, str]], body: str | None = None) -> Query:
    """`pairs` come from the URL, and `body` from a POST."""
    by_name = {name: one for one in parameters for name in (one.name, one.alias) if name}
    given: dict[str, Any] = {}
    for name, text in pairs:
        _add(given, by_name, name, text)
    rows = []
    for number, row in _numbered(body or ""):
        if "=" in row or "network" not in by_name:
            name, _, text = row.partition("=")
            _add(given, by_name, name, text, f"Line {number}: ")
        else:
            rows.append((number, row))
    if len(rows) > MOST_LINES:
        raise TooLargeError(f"The request has {len(rows):,} lines of channels. Send at most {MOST_LINES:,} at a time.")
    if rows and (clash := next((name for name in _CODE_NAMES if name in given), None)):
        raise ParameterError(f"{clash} cannot be given beside lines of channels. Put the codes in the lines.")
    if body is not None and not rows and not given:
        raise ParameterError("The request is empty. Send lines like NO ARA0 -- BHZ 2019-01-01 2019-01-02.")
    values = {one.name: one.parse(one.default) if one.default else None for one in parameters} | given
    _check_ranges(values)
    lines = [_posted_line(number, row, values, by_name) for number, row in rows] or [_line(values)]
    lists = (*values.values(), *(codes for line in lines for codes in line.codes))
    if sum(map(len, {wild for one in lists if isinstance(one, Patterns) for wild in one.wild})) > MOST_WILDCARDS:
        raise TooLargeError(f"The request has over {MOST_WILDCARDS:,} codes with wildcards. Send it in parts.")
    return Query(values, lines)


def _numbered(body: str) -> Iterator[tuple[int, str]]:
    for number, row in enumerate(map(str.strip, body.splitlines()), 1):
        if row and not row.startswith("#"):
            yield number, row


def _add(given: dict[str, Any], by_name: Mapping[str, Parameter], name: str, text: str, place: str = "") -> None:
    name, text = name.strip(), text.strip()
    if (parameter := by_name.get(name.lower())) is None:
        hint = "".join(f" Did you mean {near}?" for near in get_close_matches(name.lower()[:40], by_name, 1, 0.75))
        raise ParameterError(f"{place}{name[:40]!r} is not a parameter of this service.{hint}")
    if parameter.name in given:
        raise ParameterError(f"{place}{parameter.name} is given twice. Give it once, with commas in a list.")
    try:
        if not text.isprintable() or not (text or parameter.name == "location"):
            raise ParameterError("the value is empty, or is not plain text.")
        given[parameter.name] = parameter.parse(text)
    except ParameterError as error:
        raise ParameterError(f"{place}{name}: {error}") from None


def _check_ranges(values: Mapping[str, Any], place: str = "") -> None:
    for low, high in _RANGES:
        if values.get(low) is not None and values.get(high) is not None and values[low] > values[high]:
            raise ParameterError(f"{place}{low} lies beyond {high}. Swap them.")


def _posted_line(number: int, row: str, values: Mapping[str, Any], by_name: Mapping[str, Parameter]) -> Line:
    """A time that is left out, or is *, is that of the parameters."""
    place, fields = f"Line {number}: ", row.split()
    if len(fields) not in (4, 6):
        raise ParameterError(f"{place}{row[:80]!r} is not NETWORK STATION LOCATION CHANNEL START END.")
    own: dict[str, Any] = {}
    for name, text in zip((*_CODE_NAMES, "starttime", "endtime"), fields, strict=False):
        if text != "*":
            _add(own, by_name, name, text, place)
    _check_ranges(own := {**values, **own}, place)
    return _line(own)


def _line(values: Mapping[str, Any]) -> Line:
    start, end = values["starttime"], values["endtime"]
    window_s = start.timestamp() if start else -math.inf, end.timestamp() if end else math.inf
    return Line(tuple(values.get(name, ANY) for name in _CODE_NAMES), window_s)
