"""A month of bulletins."""

import calendar
from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Count, Q, TextField
from django.db.models.functions import Cast, Substr

from portal.events.bulletin import day_span
from portal.events.models import Event, Origin


@dataclass(frozen=True, kw_only=True)
class CalendarDay:
    day: date
    events: int
    reviewed: bool


@dataclass(frozen=True, kw_only=True)
class Month:
    """Weeks begin on Monday, and None fills their ends. `before` and `after` are days of the neighbouring months."""

    first: date
    weeks: list[list[CalendarDay | None]]
    before: date | None
    after: date | None


def month_of(day: date) -> Month:
    first, last = day.replace(day=1), day.replace(day=calendar.monthrange(day.year, day.month)[1])
    last = min(last, date.max - timedelta(days=1))
    # Both databases spell a time in UTC, and begin with its date. TruncDate would call Python for each row on SQLite.
    its_day = Substr(Cast("preferred_origin__time", TextField()), 1, 10)
    events = Event.objects.between(day_span(first)[0], day_span(last)[1]).believable().order_by()
    accepted = Count("id", filter=Q(preferred_origin__status=Origin.Status.REVIEWED))
    counts = {text: rest for text, *rest in events.values_list(its_day).annotate(Count("id"), accepted=accepted)}

    def cell(number: int) -> CalendarDay | None:
        if not 0 < number <= last.day:
            return None
        total, reviewed = counts.get(day.replace(day=number).isoformat(), (0, 0))
        return CalendarDay(day=day.replace(day=number), events=total, reviewed=0 < total == reviewed)

    return Month(
        first=first,
        weeks=[list(map(cell, week)) for week in calendar.Calendar().monthdayscalendar(day.year, day.month)],
        before=first - timedelta(days=1) if first > date.min else None,
        after=last + timedelta(days=1) if last.year < date.max.year or last.month < 12 else None,
    )
