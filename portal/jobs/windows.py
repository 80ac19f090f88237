"""UTC-aligned windows, the unit of all work."""

import math
from dataclasses import dataclass
from datetime import datetime

from django.conf import settings

from processing.times import to_datetime


@dataclass(frozen=True, order=True)
class Window:
    """From `start_s` up to, but not including, `end_s`, in POSIX seconds."""

    start_s: int
    end_s: int

    @property
    def start(self) -> datetime:
        return to_datetime(self.start_s)

    @property
    def end(self) -> datetime:
        return to_datetime(self.end_s)


def window_at(time_s: float) -> Window:
    start_s = math.floor(time_s / settings.WINDOW_S) * settings.WINDOW_S
    return Window(start_s, start_s + settings.WINDOW_S)


def windows_touching(start_s: float, end_s: float) -> list[Window]:
    """The windows that share any time with the span, which excludes its end."""
    starts_s = range(window_at(start_s).start_s, math.ceil(end_s), settings.WINDOW_S) if end_s > start_s else ()
    return [window_at(one_s) for one_s in starts_s]


def widened(start: datetime | None, end: datetime | None, reach_s: float) -> tuple[datetime | None, datetime | None]:
    """From the first to the last of the windows within reach of a span. An open end stays open."""
    return (
        window_at(start.timestamp() - reach_s).start if start else None,
        window_at(end.timestamp() + reach_s).end if end else None,
    )
