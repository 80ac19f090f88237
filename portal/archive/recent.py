"""When a station has had data, at a cost that does not grow with the years."""

from datetime import date, timedelta

from django.db.models import OuterRef, Subquery

from portal.archive.index import recorded_spans, station_channels
from portal.archive.models import DayFile, RecordedChannel
from portal.stations.models import Station

RECENT_DAYS = 7

_DAY_S = 86400
_EPOCH = date(1970, 1, 1)


def archived_days(station: Station) -> tuple[date, date] | None:
    """The first and the last UTC day with a file."""
    days = DayFile.objects.filter(channel=OuterRef("pk")).values("day")
    channels = RecordedChannel.objects.filter(pk__in=station_channels(station))
    ends = channels.annotate(first=Subquery(days.order_by("day")[:1]), last=Subquery(days.order_by("-day")[:1]))
    found = [day for pair in ends.values_list("first", "last") for day in pair if day is not None]
    return (_EPOCH + timedelta(min(found)), _EPOCH + timedelta(max(found))) if found else None


def recent_spans(station: Station) -> list[tuple[float, float]]:
    """When it gave useful data in its last RECENT_DAYS days."""
    days = archived_days(station)
    return recorded_spans(station, ((days[1] - _EPOCH).days + 1 - RECENT_DAYS) * _DAY_S) if days else []
