"""What the pages say of a day besides its events."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Count, OuterRef, Subquery

from portal.archive.index import channels_by_station, useful_spans_of
from portal.detections.models import Detection
from portal.events.bulletin import bulletin_kind, day_before, day_span, graded_events
from portal.events.models import Arrival, Event, Origin
from portal.stations.models import Station


@dataclass(frozen=True, kw_only=True)
class DayTally:
    """`events` are those of the bulletin, `reviewed` among them. The doubtful are of grade C, and not decided on."""

    day: date
    events: int
    reviewed: int
    rejected: int
    doubtful_events: int

    @property
    def waiting(self) -> int:
        return self.events - self.reviewed

    @property
    def kind(self) -> str:
        return bulletin_kind(self.reviewed + self.rejected, self.waiting)

    @property
    def detections(self) -> int:
        return Detection.objects.between(*day_span(self.day)).count()


@dataclass(frozen=True, kw_only=True)
class StationDay:
    station: Station
    recorded_h: float
    detections: int
    associated: int


def latest_days(most: int) -> list[DayTally]:
    """Newest first. Stepping along the time indexes stays quick however many rows there are, unlike grouping them."""
    found: list[DayTally] = []
    while len(found) < most and (day := day_before(found[-1].day if found else None)):
        found.append(day_tally(day))
    return found


def day_tally(day: date) -> DayTally:
    events = graded_events().between(*day_span(day)).order_by()
    counts = dict.fromkeys((Origin.Status.REVIEWED.value, Origin.Status.REJECTED.value, "doubtful", "waiting"), 0)
    for grade, status, count in events.values_list("grade", "preferred_origin__status").annotate(Count("id")):
        counts[status if status in counts else "doubtful" if grade == Event.Grade.C else "waiting"] += count
    return DayTally(
        day=day,
        events=counts["reviewed"] + counts["waiting"],
        reviewed=counts["reviewed"],
        rejected=counts["rejected"],
        doubtful_events=counts["doubtful"],
    )


def station_days(day: date, stations: list[Station]) -> list[StationDay]:
    """Those of the stations that recorded or detected anything on the day."""
    start, end = day_span(day)
    # Given a join, PostgreSQL would read the arrivals of all days.
    its_arrival = Subquery(Arrival.objects.filter(detection=OuterRef("pk")).values("detection"))
    rows = Detection.objects.between(start, end).order_by().values_list("station")
    counts = {key: numbers for key, *numbers in rows.annotate(Count("id"), associated=Count(its_arrival))}
    channels, found = channels_by_station(stations), []
    for station in stations:
        detections, associated = counts.get(station.pk, (0, 0))
        spans_s = useful_spans_of(channels[station.pk], start.timestamp(), end.timestamp())
        recorded_h = sum(to_s - from_s for from_s, to_s in spans_s) / 3600
        found.append(StationDay(station=station, recorded_h=recorded_h, detections=detections, associated=associated))
    return [one for one in found if one.recorded_h or one.detections]
