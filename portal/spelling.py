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
