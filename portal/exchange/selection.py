"""Which rows `export` and the API give, and in what order."""

from typing import Any

from django.db.models import F, QuerySet

from portal.events.models import Arrival, Event, EventQuerySet
from portal.stations.models import Beam, Station
from processing.errors import ParameterError

_CODES_TO_LIST = 20


def find_station(code: str) -> Station:
    """The station with this code. Letter case is ignored where that leaves no doubt."""
    stations = list(Station.objects.all())
    matches = [station for station in stations if station.code == code] or [
        station for station in stations if station.code.casefold() == code.casefold()
    ]
    if len(matches) == 1:
        return matches[0]
    if not stations:
        raise ParameterError(f"There is no station {code!r}: none has been imported. See `arraywatch import_stations`.")
    if array := Station.objects.filter(elements__code=code).first():
        raise ParameterError(f"{code!r} is an element of {array.code}, not a station. Use {array.code}.")
    codes = ", ".join(station.code for station in stations[:_CODES_TO_LIST])
    rest = f" and {len(stations) - _CODES_TO_LIST} more" if len(stations) > _CODES_TO_LIST else ""
    raise ParameterError(f"There is no station {code!r}. Use one of {codes}{rest}.")


def all_events() -> Any:
    """Every event in time order, with its evidence, and with `time` for a cursor to hold on to."""
    located = Event.objects.filter(preferred_origin__isnull=False)
    return located.with_evidence().in_time_order().annotate(time=F("preferred_origin__time"))


def events_seen_at(events: EventQuerySet, station: Station) -> EventQuerySet:
    return events.filter(pk__in=Arrival.objects.filter(detection__station=station).values("event_id"))


def all_beams() -> QuerySet[Beam]:
    return Beam.objects.select_related("table__station").order_by("table__station__code", "name")
