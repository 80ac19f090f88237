"""Daily bulletins."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from django.db.models import CharField, Count, F, Q
from django.db.models.functions import Cast, Substr
from django.http import HttpResponseBase
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from portal.events.bulletin import bulletin_text, day_span
from portal.events.completeness import failed_jobs, why_provisional
from portal.events.models import Bulletin, Event, Origin
from portal.exchange import filters, parameters
from portal.exchange.api.listings import Listing, answers_in, file, format_option
from portal.exchange.api.operations import Query, Resource, operation, with_options
from portal.exchange.api.shapes import ref
from portal.exchange.exporting import DETECTION_FORMATS, EVENT_FORMATS, event_lines
from portal.exchange.objects import JsonObject, event_object
from portal.exchange.selection import all_events
from portal.pages.converters import DayConverter
from portal.stations.models import Station
from processing.times import format_time

_FORMATS = EVENT_FORMATS | {"text": DETECTION_FORMATS["text"]}
_COUNTS = ("event_count", "reviewed_count")
_STATUS = "preferred_origin__status"


def _counts(first: date, last: date) -> dict[Any, JsonObject]:
    """By day. Both databases spell a time in UTC with its date first, and cutting that off is the quickest way."""
    events = Event.objects.between(day_span(first)[0], day_span(last)[1]).believable()
    by_day = events.values(day=Substr(Cast("preferred_origin__time", CharField()), 1, 10))
    counts = by_day.annotate(
        event_count=Count("pk"), reviewed_count=Count("pk", filter=Q((_STATUS, Origin.Status.REVIEWED)))
    )
    return {row["day"]: {name: row[name] for name in _COUNTS} for row in map(dict, counts.order_by())}


def _bulletin_objects(bulletins: Iterable[Bulletin]) -> Iterator[JsonObject]:
    rows = list(bulletins)
    days = [row.day for row in rows]
    counts, simulated = _counts(min(days), max(days)) if days else {}, Station.objects.filter(simulated=True).exists()
    for row in rows:
        yield {
            "day": row.day.isoformat(),
            "final": row.final,
            "issued": row.issued and format_time(row.issued),
            "revised": row.revised and format_time(row.revised),
            "revision": row.revision,
            **counts.get(row.day.isoformat(), dict.fromkeys(_COUNTS, 0)),
            "simulated": simulated,
        }


BULLETINS = Listing(
    name="bulletins",
    component="Bulletin",
    rows=Bulletin.objects.all,
    objects=_bulletin_objects,
    filters=filters.BulletinFilters,
    orderings={"day": F("day")},
    columns=("day", "final", "issued", "revised", "revision", "event_count", "reviewed_count", "simulated"),
)


class Bulletins(Resource):
    lookup_field, lookup_value_regex = "day", "[0-9]{4}-[0-9]{2}-[0-9]{2}"

    list = BULLETINS.listing("List the days that have been processed")

    @operation(
        "bulletins_get",
        "Get a day's bulletin, with its events",
        answers_in(_FORMATS, ref("WholeBulletin")),
        query=with_options(
            reviewed=parameters.truth("Only the events that an analyst has accepted."), format=format_option(_FORMATS)
        ),
        path=("day",),
    )
    def retrieve(self, request: Request, query: Query, text: str) -> HttpResponseBase:
        """The events of grade A or B and the reviewed ones, without the rejected."""
        try:
            day = DayConverter().to_python(text)
        except ValueError:
            raise NotFound(f"{text} is not a date.") from None
        span, format_name = day_span(day), query["format"] or "json"
        events = all_events().between(*span).believable()
        if query["reviewed"]:
            events = events.filter(Q((_STATUS, Origin.Status.REVIEWED)))
        if format_name == "text":
            plain = bulletin_text(*span, only_reviewed=bool(query["reviewed"]))
            return file(request, [plain], f"bulletin-{day}", _FORMATS["text"])
        if format_name != "json":
            return file(request, event_lines(events, format_name), f"bulletin-{day}", _FORMATS[format_name])
        (found,) = _bulletin_objects([Bulletin.objects.filter(day=day).first() or Bulletin(day=day)])
        caveats = {"provisional": why_provisional(*span) or None, "failed_jobs": failed_jobs(*span)}
        return Response(found | caveats | {"events": list(map(event_object, events.iterator(chunk_size=200)))})
