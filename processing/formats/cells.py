"""Numbers, coordinates and times as people type them. Each function raises ValueError with the remedy."""

import math
import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

from processing.times import to_datetime

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,' \u2019])\d{3}((?P=mark)\d{3})*([.,]\d+)?")
_FRACTION = re.compile(r"[+-]?\d*([.,])\d+([eE][+-]?\d+)?")
_MINUS_SIGNS = str.maketrans("\u2212\u2013", "--")
_ANGLE = re.compile(r"([NSEW])?\s*(.*?)\s*°?\s*([NSEW])?", re.IGNORECASE)
_SEXAGESIMAL = re.compile(
    r"(-?)(\d{1,3})(?:\s*[°:]\s*|\s)(\d\d?(?:\.\d+)?)"
    r"(?:\s*['\u2032\u2019]|(?:\s*['\u2032\u2019:]\s*|\s)(\d\d?(?:\.\d+)?)\s*(?:[\"\u2033\u201d]|['\u2032\u2019]{2})?)?"
)
_CLOCK = (
    r"(?:(?:[T:,_ ]|, )\s*(?P<hour>\d\d?)(?:[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?P<fraction>[.,]\d+)?)?)?"
    r"(?:\s*(?P<half>[AP]M))?)?\s*(?:Z|(?P<sign>[+-])(?P<zone_hours>\d\d?)(?::?(?P<zone_minutes>[0-5]\d))?)?"
)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[A-Z]{{0,6}}\.?"
_YEAR_LAST = re.compile(r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<other>\d\d?)(?P=mark)(?P<year>\d{4})")
_DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<year>\d{4})[-/.:,](?P<ordinal>\d{3})",
    rf"(?P<day>\d\d?)\.?[- ]{_MONTH}[- ](?P<year>\d{{4}})",
    rf"{_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}})",
    _YEAR_LAST.pattern,
)
_TIMES = [re.compile(date + _CLOCK) for date in _DATES]
_COMPACT_TIME = re.compile(r"((?:18|19|20|21)\d\d)(?:(\d\d)(\d\d)|(\d{3}))(?:[T_ ]?(\d\d):?(\d\d):?(\d\d)|(?![\d.,]))")
_EPOCH_SECONDS = re.compile(r"(\d{9,10}|-\d{6,10})([.,]\d+)?|\d{8}[.,]\d+")
_LONGEST_VALUE = 400  # Patterns need not be quick for longer ones.


def decimal_mark_in(text: str) -> str | None:
    """The decimal mark that a cell proves. 1,234 and 1.234 prove none."""
    match = _FRACTION.fullmatch(text.translate(_MINUS_SIGNS)) if len(text) <= _LONGEST_VALUE else None
    return match[1] if match and not _GROUPED_OR_DECIMAL.fullmatch(match[0]) else None


def parse_number(text: str, decimal_mark: str = ".") -> float:
    """`decimal_mark` is the one that the rest of the table uses. It decides only what 1,234 and 1.234 mean."""
    text = text.translate(_MINUS_SIGNS) if len(text) <= _LONGEST_VALUE else ""
    if _GROUPED_OR_DECIMAL.fullmatch(text):
        if decimal_mark not in text:
            whole, decimal = text[:-4] + text[-3:], text[:-4] + decimal_mark + text[-3:]
            raise ValueError(f"is ambiguous. Write {whole} or {decimal}")
    elif (grouped := _GROUPED.fullmatch(text)) and not (grouped[3] or "").startswith(grouped["mark"]):
        text = text.replace(grouped["mark"], "")
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError("is not a number. Write it like 12.5")
    return float(text)


def parse_coordinate(text: str, hemispheres: str) -> float:
    """Degrees, like -25.5, 25.5W or 25°30'W. `hemispheres` is "NS" or "EW"."""
    match = _ANGLE.fullmatch(" ".join(text.translate(_MINUS_SIGNS).split()) if len(text) <= _LONGEST_VALUE else "")
    assert match is not None
    letter, body = ((match[1] or "") + (match[3] or "")).upper(), match[2].replace(",", ".")
    if parts := _SEXAGESIMAL.fullmatch(body):
        minutes, seconds = float(parts[3]), float(parts[4] or 0)
        if max(minutes, seconds) >= 60:
            raise ValueError("has 60 or more minutes or seconds. Write decimal degrees, like 69.53")
        degrees = (int(parts[2]) + minutes / 60 + seconds / 3600) * (-1 if parts[1] else 1)
    else:
        degrees = parse_number(body)
    if letter and (letter not in tuple(hemispheres) or degrees < 0):
        raise ValueError(f"has the wrong letter or sign. Give either a sign, or {' or '.join(hemispheres)}")
    return -degrees if letter == hemispheres[1] else degrees


def day_first_in(text: str) -> bool | None:
    """Whether a date proves that the day comes before the month, as 13/01/2004 and 01.02.2004 do, or after it."""
    if not (match := _YEAR_LAST.match(text)):
        return None
    return True if int(match["first"]) > 12 or match["mark"] == "." else False if int(match["other"]) > 12 else None


def parse_typed_time(text: str, day_first: bool | None = None) -> datetime:
    """A date by month and day or by day of year, with a time of day; or POSIX seconds. UTC unless it names a zone.

    `day_first` is what the rest of the table shows. It decides only what a date like 01/02/2004 means.
    """
    text = re.sub(r" ?(?<![A-Z])(UTC|GMT)\b", "", text.upper()) if len(text) <= _LONGEST_VALUE else ""
    if _EPOCH_SECONDS.fullmatch(text):
        return to_datetime(float(text.replace(",", ".")))
    if compact := _COMPACT_TIME.match(text):
        year, month, day, ordinal, *clock = compact.groups()
        day = f"{year}-{ordinal}" if ordinal else f"{year}-{month}-{day}"
        text = day + (f"T{':'.join(clock)}" if clock[0] else "") + text[compact.end() :]
    parts = next((match.groupdict() for pattern in _TIMES if (match := pattern.fullmatch(text))), {})
    if "first" in parts:
        if day_first is None and parts["mark"] != "." and int(parts["first"]) != int(parts["other"]):
            day_first = day_first_in(text)
            if day_first is None:
                raise ValueError("is ambiguous: day or month may come first. Write the year first, like 2019-01-31")
        order = ("first", "other") if day_first or parts["mark"] == "." else ("other", "first")
        parts["day"], parts["month"] = (parts[name] for name in order)
    try:
        if parts:
            return _day(parts) + _time_of_day(parts)
    except (ValueError, OverflowError):
        pass
    if re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", text):
        raise ValueError("looks like a spreadsheet's count of days. Format the cell as a date, with the year first")
    raise ValueError("is not a time. Write the year first, like 2019-01-31T00:27:50Z")


def _day(parts: Mapping[str, str]) -> datetime:
    year = int(parts["year"])
    if "ordinal" not in parts:
        month = _MONTHS.index(parts["month"]) + 1 if parts["month"] in _MONTHS else int(parts["month"])
        return datetime(year, month, int(parts["day"]), tzinfo=UTC)
    if (day := datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=int(parts["ordinal"]) - 1)).year != year:
        raise ValueError
    return day


def _time_of_day(parts: Mapping[str, str]) -> timedelta:
    """In UTC. POSIX time has no second 60: it shares its number with the next one."""
    names = "hour", "minute", "second", "zone_hours", "zone_minutes"
    hour, minute, second, zone_hours, zone_minutes = (int(parts[name] or 0) for name in names)
    if hour > (12 if parts["half"] else 23) or minute > 59 or second > 60 or zone_hours > 14:
        raise ValueError
    if parts["sign"] == "-" and not parts["minute"]:
        raise ValueError  # In 2004-01-13-10:30, that is more likely the time of day than a zone.
    hour = hour % 12 + 12 * (parts["half"] == "PM") if parts["half"] else hour
    zone = timedelta(hours=zone_hours, minutes=zone_minutes) * (-1 if parts["sign"] == "-" else 1)
    microseconds = int((parts["fraction"] or ".")[1:7].ljust(6, "0"))
    return timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microseconds) - zone
