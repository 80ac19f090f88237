"""Which rows `export` and the API give, and in what order."""

import math
from typing import Any, TypeVar

from django.db.models import Exists, F, OuterRef, Prefetch, Q, QuerySet

from portal.counting import has_more_than
from portal.discriminants.models import StationDiscriminants
from portal.events.models import Arrival, Event, EventQuerySet, Magnitude, Site
from portal.source_types.judging import with_source_types
from portal.stations.models import Beam, Station
from processing.errors import ParameterError

Rows = TypeVar("Rows", bound=QuerySet[Any, Any])

_CODES_TO_LIST = 20
_FEW = 3000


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


def find_site(name: str) -> Site:
    """The site of interest with this name. Letter case is ignored where that leaves no doubt."""
    sites = list(Site.objects.all())
    matches = [site for site in sites if site.name == name] or [
        site for site in sites if site.name.casefold() == name.casefold()
    ]
    if len(matches) == 1:
        return matches[0]
    names = ", ".join(site.name for site in sites[:_CODES_TO_LIST])
    rest = f" and {len(sites) - _CODES_TO_LIST} more" if len(sites) > _CODES_TO_LIST else ""
    remedy = f"Use one of {names}{rest}." if sites else "None has been added in the admin."
    raise ParameterError(f"There is no site of interest {name!r}. {remedy}")


def all_events() -> Any:
    """Every event in time order, with its evidence, and with `time` for a cursor to hold on to."""
    located = Event.objects.filter(preferred_origin__isnull=False)
    at_stations = Prefetch("discriminants__stations", StationDiscriminants.objects.select_related("station"))
    located = located.select_related("discriminants").prefetch_related(at_stations)
    return with_source_types(located.with_evidence()).in_time_order().annotate(time=F("preferred_origin__time"))


def events_seen_at(events: EventQuerySet, station: Station) -> EventQuerySet:
    arrivals = Arrival.objects.filter(detection__station=station)
    return narrowed(events, arrivals.values("event")).filter(Exists(arrivals.filter(event=OuterRef("pk"))))


def events_of_magnitude(events: EventQuerySet, least: float | None, most: float | None) -> EventQuerySet:
    """By the first magnitude, which lists show, to the two decimals that it is given with."""
    if least is None and most is None:
        return events
    lowest = -1e9 if least is None else (math.ceil(round(least * 100, 6)) - 0.5) / 100
    highest = 1e9 if most is None else (math.floor(round(most * 100, 6)) + 0.5) / 100
    within = Magnitude.objects.filter(value__range=(lowest, highest))
    # In the order of Magnitude.Meta. A database joins these far quicker than it sorts each event's magnitudes.
    earlier = Q(measured__gt=OuterRef("measured")) | Q(measured=OuterRef("measured"), pk__lt=OuterRef("pk"))
    first = within.filter(~Exists(Magnitude.objects.filter(earlier, event=OuterRef("event"))), event=OuterRef("pk"))
    return narrowed(events, within.values("event")).filter(Exists(first))


def narrowed(rows: Rows, candidates: QuerySet[Any, Any]) -> Rows:
    """Start from these ids, which include all that a filter will pass, if they are few.

    Otherwise a database reads rows in order until a page is full, and for a rare kind of row that means all of them.
    """
    candidates = candidates.order_by()
    return rows if has_more_than(candidates, _FEW) else rows.filter(pk__in=candidates)


def all_beams() -> QuerySet[Beam]:
    return Beam.objects.select_related("table__station").order_by("table__station__code", "name")
