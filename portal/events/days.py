"""What the pages say of a day besides its events."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Count

from portal.archive.index import recorded_spans
from portal.detections.models import Detection
from portal.events.bulletin import day_before, day_span, graded_events
from portal.events.models import Event
from portal.stations.models import Station


@dataclass(frozen=True, kw_only=True)
class DayCounts:
    day: date
    events: int
    doubtful_events: int
    detections: int


@dataclass(frozen=True, kw_only=True)
class StationDay:
    station: Station
    recorded_h: float
    detections: int
    associated: int


def latest_days(most: int) -> list[DayCounts]:
    """Newest first. Stepping along the time indexes stays quick however many rows there are, unlike grouping them."""
    found: list[DayCounts] = []
    while len(found) < most and (day := day_before(found[-1].day if found else None)):
        grades = grade_counts(day)
        doubtful = grades.pop(Event.Grade.C, 0)
        detections = Detection.objects.between(*day_span(day)).count()
        found.append(DayCounts(day=day, events=sum(grades.values()), doubtful_events=doubtful, detections=detections))
    return found


def grade_counts(day: date) -> dict[str, int]:
    return dict(graded_events().between(*day_span(day)).order_by().values_list("grade").annotate(Count("id")))


def station_days(day: date, stations: list[Station]) -> list[StationDay]:
    """Those of the stations that recorded or detected anything on the day."""
    start, end = day_span(day)
    counts = (
        Detection.objects.between(start, end).order_by().values_list("station").annotate(Count("id"), Count("arrival"))
    )
    by_station = {station_id: numbers for station_id, *numbers in counts}
    found = []
    for station in stations:
        detections, associated = by_station.get(station.pk, (0, 0))
        spans_s = recorded_spans(station, start.timestamp(), end.timestamp())
        recorded_s = sum(min(to_s, end.timestamp()) - max(from_s, start.timestamp()) for from_s, to_s in spans_s)
        found.append(
            StationDay(station=station, recorded_h=recorded_s / 3600, detections=detections, associated=associated)
        )
    return [one for one in found if one.recorded_h or one.detections]
