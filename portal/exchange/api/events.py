"""Events and detections, to read."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from django.db.models import F, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.http import HttpResponseBase
from django.urls import reverse
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from portal.detections.models import Detection
from portal.events.models import Magnitude, RetiredEvent
from portal.events.retiring import successor_id
from portal.exchange import exporting, filters
from portal.exchange.api.listings import MOST_EVENTS, format_option
from portal.exchange.api.operations import Query, Resource, operation, with_options
from portal.exchange.api.shapes import many, page, ref, time
from portal.exchange.api.updates import TrackedListing
from portal.exchange.objects import detection_object, detection_rows, event_object
from portal.exchange.selection import all_events
from processing.times import format_time

_UNKNOWN = -1e9  # Sorts below every magnitude.


@dataclass(frozen=True, kw_only=True)
class _Events(TrackedListing):
    def chosen(self, query: Query) -> QuerySet[Any]:
        events: Any = super().chosen(query)
        return exporting.fit_to_send(events, query["format"] or "json", query["status"], query["grade"])

    def lines(self, rows: QuerySet[Any], format_name: str) -> Iterator[Any]:
        return exporting.event_lines(rows, format_name)


@dataclass(frozen=True, kw_only=True)
class _Detections(TrackedListing):
    def lines(self, rows: Any, format_name: str) -> Iterator[Any]:
        return exporting.detection_lines(rows, format_name)


def _heirs(event_ids: Collection[int]) -> dict[int, int]:
    merged = RetiredEvent.objects.filter(pk__in=event_ids).exclude(merged_into_id=None).values_list("pk", flat=True)
    return {key: heir for key in merged if (heir := successor_id(key)) not in (None, key)}


EVENTS = _Events(
    name="events",
    component="Event",
    rows=all_events,
    objects=lambda events: map(event_object, events),
    filters=filters.EventFilters,
    orderings={
        "time": F("preferred_origin__time"),
        "id": F("pk"),
        "magnitude": Coalesce(Subquery(Magnitude.objects.filter(event=OuterRef("pk")).values("value")[:1]), _UNKNOWN),
    },
    formats=exporting.EVENT_FORMATS,
    most_downloaded=MOST_EVENTS,
    heirs=_heirs,
)
DETECTIONS = _Detections(
    name="detections",
    component="Detection",
    rows=Detection.objects.all,
    objects=lambda detections: map(detection_object, detection_rows(detections)),
    filters=filters.DetectionFilters,
    orderings={"time": F("time"), "id": F("pk"), "snr": F("snr")},
    formats=exporting.DETECTION_FORMATS,
)
RETIRED = {302: ref("MergedEvent"), 410: ref("WithdrawnEvent")}


def _tracked_page(component: str) -> dict[str, Any]:
    shape = page(ref(component), as_of=time("The same on every page. Give it as updated_after the next time."))
    shape["properties"]["removed"] = many(ref("Removal"), "Only with updated_after.")
    return shape


def what_became_of(request: Request, event_id: int) -> Response:
    """The redirect is temporary, because an analyst can undo a merge."""
    if (retired := RetiredEvent.objects.filter(pk=event_id).first()) is None:
        raise NotFound(f"There is no event {event_id}.")
    if (heir := successor_id(event_id)) is None:
        return Response({"detail": f"Event {event_id} was withdrawn.", "retired": format_time(retired.retired)}, 410)
    assert request.resolver_match is not None
    query = request.query_params.urlencode()
    location = reverse(request.resolver_match.view_name, args=[heir]) + (f"?{query}" if query else "")
    body = {"detail": f"Event {event_id} was merged into event {heir}.", "merged_into": heir}
    return Response(body, 302, headers={"Location": location})


class EventReading(Resource):
    @operation("events_list", "List events", EVENTS.answers(_tracked_page("Event")), query=EVENTS.options(paged=True))
    def list(self, request: Request, query: Query) -> HttpResponseBase:
        """All of them, with grade C and the rejected, unless they are filtered."""
        return EVENTS.page(request, query)

    @operation(
        "events_get",
        "Get an event, with its origins, arrivals and magnitudes",
        {**EVENTS.answers(ref("Event")), **RETIRED},
        query=with_options(format=format_option(EVENTS.formats)),
        path=("id",),
    )
    def retrieve(self, request: Request, query: Query, key: str) -> HttpResponseBase:
        return EVENTS.one(request, query, pk=key) or what_became_of(request, int(key))


class DetectionReading(Resource):
    @operation(
        "detections_list",
        "List detections",
        DETECTIONS.answers(_tracked_page("Detection")),
        query=DETECTIONS.options(paged=True),
    )
    def list(self, request: Request, query: Query) -> HttpResponseBase:
        return DETECTIONS.page(request, query)

    retrieve = DETECTIONS.retrieving()
