"""Numbers, places and times as people read them, on pages and in the terminal. What is unknown is empty."""

import math
from datetime import UTC, datetime


def number(value: float | None, decimals: int = 0) -> str:
    return "" if value is None or not math.isfinite(value) else f"{value:z.{decimals}f}"


def signed(value: float | None, decimals: int = 0) -> str:
    return "" if value is None or not math.isfinite(value) else f"{value:+z.{decimals}f}"


def significant(value: float | None, figures: int = 3) -> str:
    """Without an exponent, for amplitudes, which span many powers of ten."""
    if not value or not math.isfinite(value):
        return number(value)
    rounded = float(f"{value:.{figures}g}")
    return number(rounded, max(0, figures - 1 - math.floor(math.log10(abs(rounded)))))


def rounded(value: float | None, decimals: int) -> float | None:
    """For JSON, where what is unknown is null."""
    return None if value is None else round(value, decimals)


def bearing(angle_deg: float | None) -> str:
    """Whole degrees, from 0 to 359."""
    return "" if angle_deg is None or not math.isfinite(angle_deg) else str(round(angle_deg) % 360)


def latitude(degrees: float, decimals: int = 2) -> str:
    return f"{abs(degrees):.{decimals}f} {'S' if round(degrees, decimals) < 0 else 'N'}"


def longitude(degrees: float, decimals: int = 2) -> str:
    return f"{abs(degrees):.{decimals}f} {'W' if round(degrees, decimals) < 0 else 'E'}"


def clock(time: datetime, decimals: int = 0) -> str:
    """The time of day in UTC. It is cut, not rounded, so that it never spills into the next day."""
    return time.astimezone(UTC).strftime("%H:%M:%S.%f")[: 9 + decimals].rstrip(".")


def moment(time: datetime, decimals: int = 0) -> str:
    """The date and time in UTC. Plotly reads this form as it stands, whatever the browser's zone."""
    return f"{time.astimezone(UTC).date().isoformat()} {clock(time, decimals)}"


def duration(length_s: float | None) -> str:
    """In the largest unit of which there are two or more."""
    if length_s is None:
        return ""
    units = (("years", 365.25 * 86400), ("days", 86400), ("h", 3600), ("min", 60))
    unit, unit_s = next((one for one in units if length_s >= 2 * one[1]), ("s", 1))
    return f"{length_s / unit_s:.0f} {unit}"
