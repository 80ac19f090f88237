"""How a large array's teleseismic events fared with the analysts: Fyen and Paulsen (1994), table 7.3.1."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

from portal.detections.models import Detection
from portal.events.models import MATCH_PHASE, Arrival, Origin
from portal.stations.models import Station
from portal.statistics.periods import date_of, day_at
from portal.statistics.survey import Survey
from portal.statistics.tables import TOTAL, Column, Table, count_column, decimal_column
from processing.times import to_datetime

_REGIONAL_PHASES = {"Pn", "Pg", "Sn", "Sg", "Lg", "Rg"}
_SAME_PHASE_S = 30.0  # What follows a teleseismic phase sooner is its coda.
_EDGE_S = 1800.0  # An event's later phases, which may lie inside a span when its first does not.


class _Count(NamedTuple):
    """Its share is taken of the sum of the counts `among`. `reported` is NORSAR's count, for 19 days of 1994."""

    name: str
    code: str
    meaning: str
    among: str
    reported: int


_COUNTS = (
    _Count("local_masked", "1A", "Local events that were masked", "local", 89),
    _Count("accepted_masked", "1B", "Accepted events that were masked in error", "accepted", 2),
    _Count("local_unmasked", "1C", "Local events that were not masked", "local", 49),
    _Count("accepted_confirmed", "2A", "Accepted events that the small array confirmed", "accepted", 139),
    _Count("small_array_only", "2B", "The small array's teleseismic phases with no accepted event", "accepted", 56),
    _Count("accepted_unconfirmed", "2C", "Accepted events that it did not confirm", "accepted", 46),
    _Count("accepted", "3A", "Accepted as teleseisms", "decided", 185),
    _Count("weak_or_secondary", "3B", "Rejected as weak or a secondary phase", "decided", 99),
    _Count("spike_or_noise", "3C", "Rejected as a spike or noise", "decided", 117),
    _Count("classified", "", "Rightly masked or confirmed (1A and 2A)", "decided", 228),
)
_REPORTED_WHOLES = {"local": 138, "accepted": 185, "decided": 539}
_COLUMNS = (
    Column("station"),
    Column("small_array"),
    Column("day", "Day"),
    *(count_column(one.name, one.code) for one in _COUNTS),
    count_column("local", ""),
    count_column("decided", "Decided"),
    count_column("undecided", "Undecided"),
)
_SHARE_COLUMNS = (
    Column("code", "Count"),
    Column("meaning", "Meaning"),
    count_column("count", "Number"),
    decimal_column("percent", "%", 1),
    Column("among", "Of events"),
    decimal_column("reported_percent", "% in 1994", 1),
)


def two_array_table(survey: Survey, stations: Sequence[Station]) -> Table:
    """For each pair of which either array is among the stations: each day that has an event, and the total."""
    from portal.stations.places import load_pairs  # It loads the signal processing.

    rows = []
    for large, small in load_pairs():
        if large in stations or small in stations:
            by_day = _count_days(large, small, survey)
            named = {f"{date_of(day)}": by_day[day] for day in sorted(by_day)}
            pair = {"station": large.code, "small_array": small.code, "simulated": large.simulated}
            rows += [
                pair | {column.name: counts[column.name] for column in _COLUMNS if column.numeric} | {"day": day}
                for day, counts in (named | {TOTAL: sum(named.values(), Counter[str]())}).items()
            ]
    return Table(name="two_arrays", columns=_COLUMNS, rows=rows)


def two_array_sections(survey: Survey) -> list[dict[str, Any]]:
    table, sections = two_array_table(survey, survey.stations), []
    for _, rows in groupby(table.rows, lambda row: (row["station"], row["small_array"])):
        *days, total = rows
        shares = [
            one._asdict()
            | {"count": total[one.name], "reported_percent": 100 * one.reported / _REPORTED_WHOLES[one.among]}
            | {"percent": 100 * total[one.name] / total[one.among] if total[one.among] else None}
            for one in _COUNTS
        ]
        shown = Table(name="shares", columns=_SHARE_COLUMNS, rows=shares)
        sections.append({"total": total, "shares": shown, "days": replace(table, rows=days)})
    return sections


def _count_days(large: Station, small: Station, survey: Survey) -> dict[int, Counter[str]]:
    by_day, explaining = defaultdict[int, Counter[str]](Counter), set()
    for event_id, time_s, kinds in _events(large, survey):
        if survey.start_s <= time_s < survey.end_s:
            by_day[day_at(time_s)].update(kinds)
        if "accepted" in kinds or "undecided" in kinds:
            explaining.add(event_id)
    for time_s, event_ids in _teleseismic_phases(small, survey):
        # On a day that no analyst has looked at, every phase would count.
        if time_s >= survey.start_s and by_day.get(day_at(time_s), Counter())["decided"] and not event_ids & explaining:
            by_day[day_at(time_s)]["small_array_only"] += 1
    return by_day


def _events(large: Station, survey: Survey) -> Iterator[tuple[int, float, list[str]]]:
    """Each event that was declared as a teleseism, with its first onset at the array and the counts that it adds to."""
    arrivals = Arrival.objects.filter(
        detection__station=large,
        detection__time__range=(to_datetime(survey.start_s - _EDGE_S), to_datetime(survey.end_s + _EDGE_S)),
        event__in=Origin.objects.filter(method=Origin.Method.TELESEISMIC, status=Origin.Status.AUTOMATIC).values(
            "event"
        ),
    )
    arrivals = arrivals.exclude(phase=MATCH_PHASE)
    ordered = arrivals.select_related("detection", "event__preferred_origin").order_by("event", "detection__time")
    for event_id, group in groupby(ordered.iterator(), lambda arrival: arrival.event_id):
        own = list(group)
        yield event_id, own[0].detection.time.timestamp(), _kinds(own)


def _kinds(arrivals: Sequence[Arrival]) -> list[str]:
    event, flags = arrivals[0].event, {flag for one in arrivals for flag in one.detection.flags}
    verdict = event.preferred_origin
    if verdict is None or verdict.status not in (Origin.Status.REVIEWED, Origin.Status.REJECTED):
        return ["undecided"]
    masked = event.screened_by.startswith("Masked") or "masked" in arrivals[0].detection.flags
    # An analyst may also relocate a local event, or merge it into the regional one, instead of rejecting it.
    renamed = any(one.phase in _REGIONAL_PHASES for one in arrivals) or all(one.coda for one in arrivals)
    accepted = verdict.status == Origin.Status.REVIEWED
    if renamed if accepted else verdict.rejection_reason == Origin.Rejection.LOCAL_EVENT:
        return ["decided", "local", *(["local_masked", "classified"] if masked else ["local_unmasked"])]
    if not accepted:
        return ["decided", verdict.rejection_reason]
    support = ["accepted_confirmed", "classified"] if "confirmed" in flags else ["accepted_unconfirmed"]
    return ["decided", "accepted", *support, *["accepted_masked"] * masked]


def _teleseismic_phases(small: Station, survey: Survey) -> list[tuple[float, set[int | None]]]:
    """The onset of each, and the events that its detections belong to."""
    found = Detection.objects.filter(station=small, phase_class="teleseismic_p")
    found = found.between(to_datetime(survey.start_s - _SAME_PHASE_S), to_datetime(survey.end_s))
    phases: list[tuple[float, set[int | None]]] = []
    last_s = float("-inf")
    for time, event_id in found.values_list("time", "arrival__event").iterator():
        if time.timestamp() - last_s > _SAME_PHASE_S:
            phases.append((time.timestamp(), set()))
        phases[-1][1].add(event_id)
        last_s = time.timestamp()
    return phases
