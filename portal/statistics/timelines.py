"""The calendar of a station's uptime and the timeline of its channels, laid out for a template."""

from dataclasses import dataclass
from datetime import date
from itertools import groupby

from portal.archive.index import without
from portal.spelling import moment
from portal.statistics.coverage import gaps, useful_spans
from portal.statistics.periods import DAY_S, date_of, day_at, days_touching, period_around
from portal.statistics.tables import spell_uptime
from portal.statistics.uptime import UptimeRecord, percent_present
from processing.times import Span, common_spans, to_datetime

_EXACT_DAYS = 31
_FINEST_SHARE = 1 / 500  # Of the timeline's width. Gaps that are closer than this are drawn as one.
_LEVELS = ((100.0, "full"), (99.0, "high"), (90.0, "fair"), (1e-9, "low"), (0.0, "none"))
_TICK_STEPS_S = (1, 10, 60, 300, 900, 1800, 3600, 3 * 3600, 6 * 3600, DAY_S, 2 * DAY_S, 7 * DAY_S)
_MOST_TICKS = 6


@dataclass(frozen=True, kw_only=True)
class CalendarMonth:
    """`cells` has each day's date, the next one, its level and its description. A day outside the span has no level."""

    first: date
    cells: list[tuple[str, str, str, str]]

    @property
    def first_column(self) -> int:
        return self.first.isoweekday()


@dataclass(frozen=True, kw_only=True)
class Timeline:
    """Each row has a channel, its uptime and its pieces: left and width in percent, level and description."""

    rows: list[tuple[str, str, list[tuple[str, str, str, str]]]]
    ticks: list[tuple[str, str]]
    exact: bool


def level(percent: float | None) -> str:
    return "closed" if percent is None else next(name for least, name in _LEVELS if percent >= least)


def calendar_months(record: UptimeRecord) -> list[CalendarMonth]:
    by_day, months = {day_at(one.start_s): one for one in record.by("day")}, []
    for month in record.months:
        days, cells = days_touching(*period_around(day_at(month.start_s), "month")), []
        for day in days:
            percent = by_day[day].percent if day in by_day else None
            text = "no data expected"
            if percent is not None:
                weighted = spell_uptime(by_day[day].channel_weighted_percent)
                text = f"{spell_uptime(percent)}% up, {weighted}% channel-weighted"
            cells.append((str(date_of(day)), str(date_of(day + 1)), level(percent) if day in by_day else "", text))
        months.append(CalendarMonth(first=date_of(days[0]), cells=cells))
    return months


def channel_timeline(record: UptimeRecord) -> Timeline:
    """Over the part of the span in which anything was expected. Up to a month shows each gap, and more shows days."""
    expectation, totals = record.expectation, record.whole.channels
    span = [(record.start_s, min(record.end_s, expectation.horizon_s))]
    expected = {one.name: common_spans(one.spans, span) for one in expectation.channels if one.name in totals}
    if not expected:
        return Timeline(rows=[], ticks=[], exact=True)
    start_s, end_s = min(one[0][0] for one in expected.values()), max(one[-1][1] for one in expected.values())
    exact = end_s - start_s <= _EXACT_DAYS * DAY_S
    useful = useful_spans(expectation, start_s, end_s) if exact else []

    def share(length_s: float) -> str:
        return f"{100 * length_s / (end_s - start_s):.3f}"

    def piece(from_s: float, to_s: float, name: str, text: str = "") -> tuple[str, str, str, str]:
        from_s, to_s = max(from_s, start_s), min(to_s, end_s)
        when = f"{moment(to_datetime(from_s))} to {moment(to_datetime(to_s))}"
        return share(from_s - start_s), share(to_s - from_s), name, f"{text}: {when}"

    rows = []
    for number, channel in enumerate(expectation.channels):
        if own := expected.get(channel.name):
            if exact:
                flaws = _joined(gaps(own, useful[number]), (end_s - start_s) * _FINEST_SHARE)
            else:
                flaws = _flawed_days(record, channel.name)
            flaws += [(*closed, "closed", "Not expected") for closed in without(start_s, end_s, own)]
            pieces = [piece(*flaw) for flaw in flaws]
            rows.append((channel.name, spell_uptime(percent_present(*totals[channel.name])), pieces))
    ticks = [(share(time_s - start_s), label) for time_s, label in _ticks(start_s, end_s)]
    return Timeline(rows=rows, ticks=ticks, exact=exact)


def _joined(missing: list[Span], finest_s: float) -> list[tuple[float, float, str, str]]:
    groups: list[list[Span]] = []
    for gap in missing:
        small = gap[1] - gap[0] < finest_s
        if groups and small and gap[0] - groups[-1][-1][1] < finest_s > groups[-1][0][1] - groups[-1][0][0]:
            groups[-1].append(gap)
        else:
            groups.append([gap])
    return [
        (group[0][0], group[-1][1], *(("none", "No useful data") if len(group) == 1 else ("low", f"{len(group)} gaps")))
        for group in groups
    ]


def _flawed_days(record: UptimeRecord, channel: str) -> list[tuple[float, float, str, str]]:
    flawed = sorted(
        (day, level(percent_present(*seconds)))
        for day, content in record.days.items()
        if (seconds := content["channels"].get(channel)) and seconds[1]
    )
    found = []
    for (_, name), run in groupby(enumerate(flawed), key=lambda one: (one[1][0] - one[0], one[1][1])):
        days = [day for _, (day, _) in run]
        text = "No useful data" if name == "none" else "Gaps"
        found.append((float(days[0] * DAY_S), float((days[-1] + 1) * DAY_S), name, text))
    return found


def _ticks(start_s: float, end_s: float) -> list[tuple[float, str]]:
    """None lies so near the right edge that its label would stick out."""
    last_s = end_s - 0.12 * (end_s - start_s)
    if step_s := next((step for step in _TICK_STEPS_S if (end_s - start_s) / step < _MOST_TICKS), None):
        times_s = range(-int(-start_s // step_s) * step_s, int(last_s) + 1, step_s)
        clock = "%H:%M:%S" if step_s < 60 else "%H:%M"
        return [(at_s, f"{to_datetime(at_s):{clock if at_s % DAY_S else '%d %b'}}") for at_s in times_s]
    firsts = [day for day in days_touching(start_s, last_s) if day * DAY_S >= start_s and date_of(day).day == 1]
    return [(day * DAY_S, f"{date_of(day):%b %Y}") for day in firsts[:: len(firsts) // 4 + 1]]
