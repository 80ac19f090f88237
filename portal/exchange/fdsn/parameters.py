"""The kinds of query parameters, and those that several services share."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from portal.exchange.fdsn.codes import parse_patterns
from processing.errors import ParameterError
from processing.times import parse_time

_LARGEST_COUNT = 2**31 - 1


@dataclass(frozen=True)
class Parameter:
    """`kind` is its type in XML Schema, and `default` is spelt as in a query."""

    name: str
    meaning: str
    kind: str = "string"
    parse: Callable[[str], Any] = str
    alias: str = ""
    default: str = ""
    options: tuple[str, ...] = ()


def time(name: str, meaning: str, alias: str = "") -> Parameter:
    return Parameter(name, meaning, "dateTime", parse_time, alias)


def codes(name: str, meaning: str, alias: str = "") -> Parameter:
    return Parameter(name, meaning, parse=parse_patterns, alias=alias, default="*")


def number(
    name: str, meaning: str, low: float = -math.inf, high: float = math.inf, alias: str = "", default: str = ""
) -> Parameter:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ParameterError(f"{text!r} is not a number.")
        if not low <= value <= high:
            allowed = f"from {low:g} to {high:g}" if high < math.inf else f"{low:g} or more"
            raise ParameterError(f"{text} is out of range. Give {allowed}.")
        return value

    return Parameter(name, meaning, "double", parse, alias, default)


def count(name: str, meaning: str, default: str = "") -> Parameter:
    def parse(text: str) -> int:
        if not (text.isdecimal() and len(text) <= 10 and 1 <= int(text) <= _LARGEST_COUNT):
            raise ParameterError(f"{text!r} is not a whole number from 1 to {_LARGEST_COUNT}.")
        return int(text)

    return Parameter(name, meaning, "int", parse, default=default)


def switch(name: str, meaning: str, default: str = "false") -> Parameter:
    return Parameter(name, meaning, "boolean", lambda text: _option(text, ("true", "false")) == "true", default=default)


def choice(name: str, meaning: str, *options: str) -> Parameter:
    """The first option is the default."""
    return Parameter(name, meaning, parse=lambda text: _option(text, options), default=options[0], options=options)


def choices(name: str, meaning: str, *options: str) -> Parameter:
    """Any number of the options, parted by commas."""

    def parse(text: str) -> frozenset[str]:
        return frozenset(_option(item.strip(), options) for item in text.split(","))

    return Parameter(name, meaning, parse=parse, options=options)


def _option(text: str, options: tuple[str, ...]) -> str:
    for option in options:
        if option.lower() == text.lower():
            return option
    raise ParameterError(f"{text!r} is not one of {', '.join(options)}.")


CODES = (
    codes("network", "Network codes, parted by commas, with * and ? as wildcards.", "net"),
    codes("station", "Station codes. Those of an array are its elements' codes.", "sta"),
    codes("location", "Location codes. The empty one is --.", "loc"),
    codes("channel", "Channel codes.", "cha"),
)
SAMPLE_TIMES = (
    time("starttime", "Samples at or after this time.", "start"),
    time("endtime", "Samples at or before this time.", "end"),
)
QUALITY = choices("quality", "All data have quality D, which B, M and * also select.", "B", "D", "M", "Q", "R", "*")
NODATA = Parameter(
    "nodata",
    "The status of an empty answer.",
    "int",
    lambda text: int(_option(text, ("204", "404"))),
    default="204",
    options=("204", "404"),
)
