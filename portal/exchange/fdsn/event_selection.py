"""Which events a query of the event service asks for, and in what order."""

from collections.abc import Callable

from django.conf import settings
from django.db.models import Case, Exists, F, OuterRef, Q, QuerySet, Subquery, Value, When
from django.db.models.functions import Coalesce, Lower, NullIf, Round

from portal.events.models import OWN_AGENCY, Event, EventQuerySet, Magnitude, Origin
from portal.events.retiring import successor_id
from portal.exchange.changes import updated_after
from portal.exchange.fdsn.area import Area
from portal.exchange.fdsn.queries import Query
from processing.formats.event_types import QUAKEML_TYPES

CATALOGS: dict[str, Callable[[EventQuerySet], EventQuerySet]] = {
    "bulletin": lambda events: events.believable(),
    "reviewed": lambda events: events.filter(preferred_origin__status=Origin.Status.REVIEWED),
    "reference": lambda events: events.filter(_has_origin(Q(status=Origin.Status.REFERENCE))),
    "all": lambda events: events,
}
NO_TYPE = "unknown"

_BOUNDS = {
    "starttime": "time__gte",
    "endtime": "time__lte",
    "mindepth": "depth_km__gte",
    "maxdepth": "depth_km__lte",
}
_OURS = Q(agency=OWN_AGENCY) & ~Q(status=Origin.Status.REFERENCE)
_DOUBTED = Q(preferred_origin__status=Origin.Status.REJECTED) | Q(
    preferred_origin__status=Origin.Status.AUTOMATIC, grade=Event.Grade.C
)


def catalog_of(query: Query) -> str:
    """An id finds its event wherever it is."""
    return query["catalog"] or ("all" if query["eventid"] else "bulletin")


def own_agency() -> str:
    return settings.AGENCY or OWN_AGENCY


def contributors() -> list[str]:
    others = Origin.objects.exclude(_OURS).exclude(agency="").values_list("agency", flat=True).distinct()
    return list(dict.fromkeys([own_agency(), *sorted(others)]))


def chosen_events(query: Query) -> QuerySet[Event]:
    events = CATALOGS[catalog_of(query)](Event.objects.filter(preferred_origin__isnull=False))
    bounds = {f"preferred_origin__{lookup}": query[name] for name, lookup in _BOUNDS.items() if query[name] is not None}
    events = events.filter(Area.of(query).condition("preferred_origin__latitude", "preferred_origin__longitude"))
    events = events.filter(**bounds)
    if query["eventid"]:
        events = events.filter(pk__in=[successor_id(key) or key for key in query["eventid"]])
    if name := query["contributor"]:
        named = Q(agency__iexact=name) & ~_OURS
        events = events.filter(_has_origin(named | _OURS if name.lower() == own_agency().lower() else named))
    if query["eventtype"]:
        events = _of_types(events, query["eventtype"])
    if query["updatedafter"]:
        events = updated_after(events, query["updatedafter"])
    return _by_magnitude(events, query)


def _has_origin(condition: Q) -> Exists:
    return Exists(Origin.objects.filter(condition, event=OuterRef("pk")))


def _of_types(events: EventQuerySet, types: frozenset[str]) -> EventQuerySet:
    """By the type that QuakeML gives them: see Event.event_type and processing.formats.quakeml_writer."""
    typed = Origin.objects.filter(event=OuterRef("pk"), author="").exclude(event_type="").order_by("secondary", "pk")
    said = Coalesce(
        NullIf("preferred_origin__event_type", Value("")), Subquery(typed.values("event_type")[:1]), Value("")
    )
    events = events.alias(kind=Case(When(_DOUBTED, Value("not existing")), default=Lower(said)))
    wanted = Q(kind__in=["" if name == NO_TYPE else name for name in types])
    return events.filter(wanted | ~Q(kind__in=["", *QUAKEML_TYPES]) if "other event" in types else wanted)


def _by_magnitude(events: EventQuerySet, query: Query) -> QuerySet[Event]:
    """Filtered and ordered. Magnitudes count as they are given, to two decimals."""
    kind, order = query["magnitudetype"].lower(), query["orderby"]
    limits = {"gte": query["minmagnitude"], "lte": query["maxmagnitude"]}
    within = Q(*((f"size__{lookup}", value) for lookup, value in limits.items() if value is not None))
    magnitudes = Magnitude.objects.filter(event=OuterRef("pk")).annotate(size=Round("value", 2))
    if kind not in ("preferred", "all"):
        magnitudes = magnitudes.filter(type__iexact=kind)
    events = events.alias(size=Subquery(magnitudes.values("size")[:1]))
    if kind == "preferred":
        events = events.filter(within)
    elif within or kind != "all":
        events = events.filter(Exists(magnitudes.filter(within)))
    in_time = ("preferred_origin__time", "pk") if order == "time-asc" else ("-preferred_origin__time", "-pk")
    by_size = {"magnitude": [F("size").desc(nulls_last=True)], "magnitude-asc": [F("size").asc(nulls_last=True)]}
    return events.order_by(*by_size.get(order, ()), *in_time)
