"""The environment lines of an AutoDRM request, which limit the products that follow them."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from fnmatch import translate
from functools import lru_cache, partial
from typing import Any

Range = tuple[float | None, float | None]

BULLETIN_TYPES = {"ALL": "ALL", "REVIEWED": "REVIEWED", "REB": "REVIEWED", "AUTOMATIC": "AUTOMATIC", "SEL": "AUTOMATIC"}
BLANK_CODE = "--"

_TIME = re.compile(
    r"(\d{4})[/-](\d\d?)[/-](\d\d?)(?:[ T](\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?Z?)?", re.ASCII | re.IGNORECASE
)
_TO = re.compile(r"(?:^|\s)TO(?:\s|$)", re.IGNORECASE)
_YEARS = range(1900, 3000)
_MOST_ITEMS, _LONGEST_ITEM = 500, 32


@dataclass(frozen=True, kw_only=True)
class Environment:
    """An empty list, or a side of a range that is None, sets no limit. Lists are in upper case."""

    time: tuple[datetime, datetime] | None = None
    networks: tuple[str, ...] = ()
    stations: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    locations: tuple[str, ...] = ()
    events: tuple[int, ...] = ()
    latitude: Range = (None, None)
    longitude: Range = (None, None)
    depth_km: Range = (None, None)
    magnitude: Range = (None, None)
    magnitude_types: tuple[str, ...] = ()
    bulletin_type: str = "ALL"
    relative_to_events: bool = False


def matches(patterns: Sequence[str], *codes: str) -> bool:
    """Whether any of the codes fits a list, in which * is any characters and ? is one. Letter case is ignored."""
    return not patterns or any(_expression(tuple(patterns)).match(code.upper() or BLANK_CODE) for code in codes)


@lru_cache(maxsize=16)
def _expression(patterns: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile("|".join(translate(one.replace("[", "[[]")) for one in patterns))


def limited(environment: Environment, keyword: str, text: str) -> Environment:
    """After one more line. A keyword alone lifts its limit. Raises ValueError with the cause and the remedy."""
    name, read = LIMITS[keyword]
    return replace(environment, **{name: read(text) if text else getattr(Environment(), name)})


def _span(text: str) -> tuple[datetime, datetime]:
    sides = [side.strip() for side in _TO.split(text)]
    if len(sides) != 2 or not all(sides):
        raise ValueError("Give a start and an end, like TIME 2019/01/01 00:27 TO 2019/01/01 00:30.")
    start, end = map(_time, sides)
    if end <= start:
        raise ValueError("The end must be later than the start. A date alone means its midnight.")
    return start, end


def _time(text: str) -> datetime:
    if match := _TIME.fullmatch(text):
        year, month, day, hour, minute = (int(part or 0) for part in match.groups()[:5])
        seconds = float(match[6] or 0)
        if year in _YEARS and minute < 60 and seconds < 61 and (hour < 24 or (hour, minute, seconds) == (24, 0, 0)):
            try:
                return datetime(year, month, day, tzinfo=UTC) + timedelta(hours=hour, minutes=minute, seconds=seconds)
            except ValueError:
                pass
    raise ValueError(f"{text!r} is not a time. Write it like 2019/01/01 00:27:50.")


def _range(lowest: float, highest: float, text: str, *, may_wrap: bool = False) -> Range:
    sides = [side.strip() for side in _TO.split(text)]
    if len(sides) != 2:
        raise ValueError("Give a range, like 2 TO 5, 2 TO, or TO 5.")
    low, high = (_number(side, lowest, highest) if side else None for side in sides)
    if low is not None and high is not None and low > high and not may_wrap:
        raise ValueError("Give the lower limit first.")
    return low, high


def _longitudes(text: str) -> Range:
    """From west to east, so 175 TO -175 and 175 TO 185 both lie across the antimeridian."""
    west, east = _range(-180, 360, text, may_wrap=True)
    if west is not None and east is not None and east - west >= 360:
        return None, None
    return west - 360 if west and west > 180 else west, east - 360 if east and east > 180 else east


def _number(text: str, lowest: float, highest: float) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not lowest <= value <= highest:
        raise ValueError(f"{text!r} is not a number from {lowest:g} to {highest:g}.")
    return value


def _codes(text: str) -> tuple[str, ...]:
    items = tuple(dict.fromkeys(text.upper().replace(",", " ").split()))
    if not items:
        raise ValueError("The list is empty. Give codes parted by commas, or the keyword alone to lift its limit.")
    if len(items) > _MOST_ITEMS or max(map(len, items)) > _LONGEST_ITEM:
        raise ValueError(f"A list has up to {_MOST_ITEMS} items of up to {_LONGEST_ITEM} characters. Use * and ?.")
    return items


def _event_ids(text: str) -> tuple[int, ...]:
    for item in (items := _codes(text)):
        if item != "*" and not (item.isascii() and item.isdecimal() and len(item) <= 18):
            raise ValueError(f"{item!r} is not an event's number.")
    return () if "*" in items else tuple(map(int, items))


def _bulletin_type(text: str) -> str:
    """The IDC's names, such as IDC_REB and SEL3, stand for ours."""
    if (name := text.upper().removeprefix("IDC_").rstrip("123")) not in BULLETIN_TYPES:
        raise ValueError(f"There is no bulletin {text!r}. Use REVIEWED, AUTOMATIC or ALL.")
    return BULLETIN_TYPES[name]


def _relative(text: str) -> bool:
    if text.upper() not in ("BULLETIN", "EVENT", "ORIGIN"):
        raise ValueError("Write RELATIVE_TO BULLETIN.")
    return True


LIMITS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "TIME": ("time", _span),
    "NET_LIST": ("networks", _codes),
    "STA_LIST": ("stations", _codes),
    "CHAN_LIST": ("channels", _codes),
    "AUX_LIST": ("locations", _codes),
    "EVENT_LIST": ("events", _event_ids),
    "LAT": ("latitude", partial(_range, -90, 90)),
    "LON": ("longitude", _longitudes),
    "DEPTH": ("depth_km", partial(_range, -100, 6371)),
    "MAG": ("magnitude", partial(_range, -100, 100)),
    "MAG_TYPE": ("magnitude_types", _codes),
    "BULL_TYPE": ("bulletin_type", _bulletin_type),
    "RELATIVE_TO": ("relative_to_events", _relative),
}
