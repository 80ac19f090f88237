"""Numbers, coordinates and times as people type them. Each function raises ValueError with the remedy."""

import math
import re
from datetime import UTC, datetime, timedelta

from processing.errors import ParameterError
from processing.times import parse_time, to_datetime

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,' \u2019])\d{3}((?P=mark)\d{3})*([.,]\d+)?")
_FRACTION = re.compile(r"[+-]?\d*([.,])\d+([eE][+-]?\d+)?")
_MINUS_SIGNS = str.maketrans("\u2212\u2013", "--")
_ANGLE = re.compile(r"([NSEW])?\s*(.*?)\s*°?\s*([NSEW])?", re.IGNORECASE)
_SEXAGESIMAL = re.compile(r"(-?)(\d+)\s*°\s*([\d.,]+)\s*['\u2032]\s*(?:([\d.,]+)\s*(?:\"|''|\u2033|\u2032\u2032))?")
_CLOCK = r"(?:[T:, ]\s*(\d{1,2})[:.](\d\d)(?:[:.](\d\d)([.,]\d+)?)?)?\s*(Z|[+-]\d\d(?::?\d\d)?)?"
_CALENDAR_TIME = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})" + _CLOCK)
_ORDINAL_TIME = re.compile(r"(\d{4})[-/.](\d{3})" + _CLOCK)
_EPOCH_SECONDS = re.compile(r"\d{9,10}([.,]\d+)?")


def decimal_mark_in(text: str) -> str | None:
    """The decimal mark that a cell proves. 1,234 and 1.234 prove none."""
    match = _FRACTION.fullmatch(text.translate(_MINUS_SIGNS))
    return match[1] if match and not _GROUPED_OR_DECIMAL.fullmatch(match[0]) else None


def parse_number(text: str, decimal_mark: str = ".") -> float:
    """`decimal_mark` is the one that the rest of the table uses. It decides only what 1,234 and 1.234 mean."""
    text = text.translate(_MINUS_SIGNS)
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
    match = _ANGLE.fullmatch(text.translate(_MINUS_SIGNS))
    assert match is not None
    letter, body = ((match[1] or "") + (match[3] or "")).upper(), match[2].replace(",", ".")
    if parts := _SEXAGESIMAL.fullmatch(body):
        minutes, seconds = parse_number(parts[3]), parse_number(parts[4] or "0")
        if max(minutes, seconds) >= 60:
            raise ValueError("has 60 or more minutes or seconds. Write decimal degrees, like 69.53")
        degrees = (int(parts[2]) + minutes / 60 + seconds / 3600) * (-1 if parts[1] else 1)
    else:
        degrees = parse_number(body)
    if letter and (letter not in tuple(hemispheres) or degrees < 0):
        raise ValueError(f"has the wrong letter or sign. Give either a sign, or {' or '.join(hemispheres)}")
    return -degrees if letter == hemispheres[1] else degrees


def parse_typed_time(text: str) -> datetime:
    """Year first, by month and day or by day of year; or POSIX seconds. It is UTC unless it names a zone."""
    text = re.sub(r"\s*\b(UTC|GMT)", "", text.upper())
    try:
        if _EPOCH_SECONDS.fullmatch(text):
            return to_datetime(float(text.replace(",", ".")))
        if match := _ORDINAL_TIME.fullmatch(text):
            day = datetime(int(match[1]), 1, 1, tzinfo=UTC) + timedelta(days=int(match[2]) - 1)
            if day.year == int(match[1]):
                return _at_clock_time(day, *match.groups()[2:])
        elif match := _CALENDAR_TIME.fullmatch(text):
            day = datetime(int(match[1]), int(match[2]), int(match[3]), tzinfo=UTC)
            return _at_clock_time(day, *match.groups()[3:])
        else:
            return parse_time(text)
    except (ValueError, OverflowError, ParameterError):
        pass
    raise ValueError("is not a time. Write the year first, like 2019-01-31T00:27:50Z")


def _at_clock_time(day: datetime, *parts: str | None) -> datetime:
    hour, minute, second, fraction, zone = parts
    leap = second == "60"  # POSIX time has no second 60: it shares its number with the next one.
    clock = f"{hour or 0:0>2}:{minute or '00'}:{'59' if leap else second or '00'}{fraction or ''}{zone or ''}"
    return parse_time(f"{day.date()}T{clock}") + timedelta(seconds=leap)
