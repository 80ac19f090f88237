"""Fields of fixed width, for the formats that Fortran programs read by column. What is unknown is blank."""

import math
import unicodedata
from datetime import UTC, datetime, timedelta

# Letters that Unicode does not take apart into a plain one and an accent.
_PLAIN_LETTERS = str.maketrans(
    {"ø": "o", "Ø": "O", "æ": "ae", "Æ": "AE", "ß": "ss", "ð": "d", "Ð": "D", "đ": "d", "þ": "th", "Þ": "Th", "ł": "l"}
)


def columns(*fields: tuple[int, str], width: int = 0) -> str:
    """A line with each text at its column, counted from 1. It is padded to `width`, or else ends with its last text."""
    line = ""
    for column, text in fields:
        assert len(line) < column, f"{line!r} runs into column {column}"
        line = line.ljust(column - 1) + text
    return line.rstrip().ljust(width) + "\n"


def decimal(value: float | None, width: int, decimals: int) -> str:
    """With fewer decimals if need be, and blank if even that does not fit.

    It always has a point: Fortran would read 12345 in an F5.1 field as 1234.5.
    """
    if value is not None and math.isfinite(value):
        for fewer in range(decimals, -1, -1):
            text = f"{value:z#{width}.{fewer}f}"
            if len(text) == width:
                return text
    return " " * width


def capped(value: float | None, width: int, decimals: int) -> str:
    """For an error or an SNR, where a value too large for the field must still look large."""
    return decimal(None if value is None else min(value, 10 ** (width - 1) - 1), width, decimals)


def significant(value: float | None, width: int, decimals: int) -> str:
    """With more decimals where a small value would keep fewer than three figures."""
    if value and math.isfinite(value):
        decimals = max(decimals, min(2 - math.floor(math.log10(abs(value))), width))
    return decimal(value, width, decimals)


def whole(value: float | None, width: int) -> str:
    text = f"{round(value):{width}d}" if value is not None and math.isfinite(value) else ""
    return text if len(text) == width else " " * width


def turned(angle_deg: float | None, decimals: int, turn_deg: int = 360) -> float | None:
    """Rounded, so that 359.97 comes out as 0.0 and not as 360.0."""
    return None if angle_deg is None or not math.isfinite(angle_deg) else round(angle_deg, decimals) % turn_deg


def identifier(number: int, width: int = 8) -> str:
    """The last digits of one that is too long."""
    return f"{number % 10**width:{width}d}"


def ascii_text(text: str, width: int | None = None) -> str:
    """On one line, in characters of one byte each."""
    if text.isascii() and text.isprintable():
        return " ".join(text.split())[:width]
    if not text.isascii():
        parts = unicodedata.normalize("NFKD", text.translate(_PLAIN_LETTERS))
        text = "".join(part for part in parts if not unicodedata.combining(part))
    return "".join(one if " " <= one <= "~" else "?" for one in " ".join(text.split()))[:width]


def rounded(time: datetime, decimals: int) -> datetime:
    """In UTC. Round before taking a time apart, so that 59.9996 s carries into the minute, and on into the year."""
    step_us = 10 ** (6 - decimals)
    return time.astimezone(UTC) + timedelta(microseconds=step_us // 2 - (time.microsecond + step_us // 2) % step_us)


def slashed_time(time: datetime, decimals: int) -> str:
    """As GSE2.0 and IMS1.0 write it: 2019/01/01 00:27:50.250."""
    return rounded(time, decimals).isoformat(" ", "microseconds").replace("-", "/")[: 20 + decimals]
