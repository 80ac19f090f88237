"""Uptime, and the tables of the statistics pages."""

import math
from collections.abc import Iterable
from typing import Any

from django.http import HttpResponseBase
from django.urls import reverse
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from portal.exchange.api.errors import blamed_on
from portal.exchange.api.listings import (
    TABLE_FORMATS,
    answers_in,
    file,
    format_option,
    linked,
    paging_options,
    table_lines,
)
from portal.exchange.api.operations import Query, Resource, operation, with_options
from portal.exchange.api.shapes import page, ref
from portal.exchange.filters import SpanFilters, UptimeFilters
from portal.exchange.objects import JsonObject
from portal.exchange.paging import page_of_places
from portal.exchange.uptime import UPTIME_COLUMNS, UptimeList, flat_uptime
from portal.statistics.periods import check_years
from portal.statistics.sections import TABLES
from portal.statistics.survey import Survey
from portal.statistics.tables import Column, time_column
from processing.times import format_time

_ONE_PAGE = {"next": None, "previous": None}


def _uptime(query: Query) -> UptimeList:
    with blamed_on("start"):
        return UptimeList(query["station"], query["start"], query["end"], query["period"] or "day")


def uptime_file(request: Request, query: Query, objects: Iterable[JsonObject] | None = None) -> HttpResponseBase:
    """Without `objects`, all that the query asks for."""
    if objects is None:
        uptime = _uptime(query)
        with blamed_on("start"):
            check_years(len(uptime.places.codes), *uptime.span_s)
        objects = uptime.objects(uptime.places)
    name = query["format"] or "json"
    return file(request, table_lines(objects, name, UPTIME_COLUMNS, flat_uptime), "uptime", TABLE_FORMATS[name])


def _value(column: Column, value: Any) -> Any:
    if value is not None and column.spell is time_column("").spell:
        return format_time(value)
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    return None if value == "" else value


class Uptime(Resource):
    @operation(
        "uptime_list",
        "List each station's uptime by day or month",
        answers_in(TABLE_FORMATS, page(ref("Uptime"))),
        query=with_options(UptimeFilters, format=format_option(TABLE_FORMATS), **paging_options()),
    )
    def list(self, request: Request, query: Query) -> HttpResponseBase:
        if query["format"] == "csv" and not (query["limit"] or query["cursor"]):
            return uptime_file(request, query)
        found = page_of_places((uptime := _uptime(query)).places, request, query["limit"])
        if query["format"] == "csv":
            return linked(uptime_file(request, query, uptime.objects(found.items)), found)
        return linked(Response({**found.links, "results": [*uptime.objects(found.items)]}), found)


class Statistics(Resource):
    lookup_field, lookup_value_regex = "table", "[a-z_]+"

    @operation("statistics_list", "List the tables of statistics", {200: page(ref("StatisticsTable"))})
    def list(self, request: Request, query: Query) -> HttpResponseBase:
        urls = {name: request.build_absolute_uri(reverse("api:statistics-detail", args=[name])) for name in TABLES}
        return Response(_ONE_PAGE | {"results": [{"table": name, "url": url} for name, url in urls.items()]})

    @operation(
        "statistics_get",
        "Get a table of statistics",
        answers_in(TABLE_FORMATS, ref("Statistics")),
        query=with_options(SpanFilters, format=format_option(TABLE_FORMATS)),
        path=("table",),
    )
    def retrieve(self, request: Request, query: Query, name: str) -> HttpResponseBase:
        """It is always one page. Without a span, it covers the months that have data, but at most the last twelve."""
        if name not in TABLES:
            raise NotFound(f"There is no table {name}. Use one of {', '.join(TABLES)}.")
        with blamed_on("start"):
            survey = Survey(query["station"], query["start"], query["end"])
            check_years(len(survey.stations), survey.start_s, survey.end_s)
            table = TABLES[name](survey, survey.stations)
        if query["format"] == "csv":
            return file(request, [table.csv()], name, TABLE_FORMATS["csv"])
        rows = [
            {column.name: _value(column, row[column.name]) for column in table.columns}
            | {"simulated": row["simulated"]}
            for row in table.rows
        ]
        span = {"start": format_time(survey.start_s), "end": format_time(survey.end_s)}
        return Response({"table": name, **span, **_ONE_PAGE, "results": rows})
