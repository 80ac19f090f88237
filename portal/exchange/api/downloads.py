"""Whole lists as files, which are streamed and so need the same memory at any length."""

from django.http import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import NotFound
from rest_framework.request import Request

from portal.exchange.api.beams import BEAMS
from portal.exchange.api.events import DETECTIONS, EVENTS
from portal.exchange.api.listings import TABLE_FORMATS, Listing, answers_in, format_option
from portal.exchange.api.operations import Handler, Query, Resource, operation, with_options
from portal.exchange.api.shapes import many, ref
from portal.exchange.api.stations import CHANNELS, STATIONS
from portal.exchange.api.statistics import uptime_file
from portal.exchange.filters import UptimeFilters

SUBJECTS = ("events", "detections", "stations", "channels", "beams", "uptime")


def _downloading(listing: Listing) -> Handler:
    answers, options = listing.answers(many(ref(listing.component))), listing.options(paged=False)

    @operation(f"export_{listing.name}", f"Download {listing.name}, unpaged", answers, query=options)
    def download(view: Resource, request: Request, query: Query) -> HttpResponseBase:
        return listing.download(request, query)

    return download


class Downloads(Resource):
    events, detections, stations, channels, beams = map(_downloading, (EVENTS, DETECTIONS, STATIONS, CHANNELS, BEAMS))

    @operation(
        "export_uptime",
        "Download uptime, unpaged",
        answers_in(TABLE_FORMATS, many(ref("Uptime"))),
        query=with_options(UptimeFilters, format=format_option(TABLE_FORMATS)),
    )
    def uptime(self, request: Request, query: Query) -> HttpResponseBase:
        return uptime_file(request, query)

    @extend_schema(exclude=True)
    def unknown(self, request: Request, subject: str) -> HttpResponseBase:
        raise NotFound(f"There is no download of {subject}. Use one of {', '.join(SUBJECTS)}.")
