"""UTC days and months. A day is known by its number since 1970."""

import math
from collections.abc import Iterator
from datetime import date, timedelta

from django.utils import timezone

from processing.errors import ParameterError
from processing.times import Span

DAY_S = 86400
PERIODS = ("day", "month")

# Stations times years, in one request. The commands have no such limit.
MOST_DRAWN_YEARS, MOST_LISTED_YEARS = 200, 2000

_EPOCH = date(1970, 1, 1)
_LONGEST_YEARS = 100


def now_s() -> float:
    return timezone.now().timestamp()


def day_at(time_s: float) -> int:
    return math.floor(time_s / DAY_S)


def date_of(day: int) -> date:
    return _EPOCH + timedelta(days=day)


def days_touching(start_s: float, end_s: float) -> range:
    return range(day_at(start_s), math.ceil(end_s / DAY_S)) if end_s > start_s else range(0)


def period_around(day: int, period: str) -> Span:
    if period == "day":
        return day * DAY_S, (day + 1) * DAY_S
    first = day - date_of(day).day + 1
    following = first + 32 - date_of(first + 31).day
    return first * DAY_S, following * DAY_S


def periods_in(start_s: float, end_s: float, period: str) -> Iterator[Span]:
    """The days or months that a span touches, cut to it."""
    while start_s < end_s:
        to_s = min(period_around(day_at(start_s), period)[1], end_s)
        yield start_s, to_s
        start_s = to_s


def completed_span(start_s: float | None, end_s: float | None, extent: Span | None, period: str) -> Span:
    """An open side reaches to the edge of the period that has the first or the last data. The future is cut off.

    A span that starts after all data, and has no end, reaches to the present.
    """
    present_s, open_ended = now_s(), end_s is None
    if start_s is not None and start_s >= present_s:
        return present_s, present_s
    if extent:
        first_s, last_s = min(extent[0], present_s), min(extent[1], present_s)
        start_s = period_around(day_at(first_s), period)[0] if start_s is None else start_s
        end_s = period_around(day_at(max(last_s - 1e-3, first_s)), period)[1] if end_s is None else end_s
    if start_s is None:
        return present_s, present_s
    if end_s is None or (open_ended and end_s <= start_s):
        end_s = present_s
    end_s = max(start_s, min(end_s, present_s))
    if end_s - start_s > _LONGEST_YEARS * 366 * DAY_S:
        raise ParameterError(f"The span is longer than {_LONGEST_YEARS} years. Give a later start.")
    return start_s, end_s


def check_years(stations: int, start_s: float, end_s: float, most: int = MOST_LISTED_YEARS) -> None:
    """Each day of each station costs time, whether it has data or not."""
    if (years := stations * (end_s - start_s) / (366 * DAY_S)) > most:
        raise ParameterError(
            f"{stations:,} stations over this span make {math.ceil(years):,} years of data, and the limit is {most:,}. "
            "Give a later start, or choose one station."
        )
