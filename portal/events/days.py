"""What the pages say of a day besides its events."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Count

from portal.archive.index import recorded_spans
from portal.detections.models import Detection
from portal.events.bulletin import bulletin_kind, day_before, day_span, graded_events
from portal.events.models import Event, Origin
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
