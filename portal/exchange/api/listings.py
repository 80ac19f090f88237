"""A kind of object as a paged list, as one object and as a download, in each of its formats."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.db.models import F, QuerySet
from django.http import HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from portal.counting import has_more_than
from portal.exchange import parameters
from portal.exchange.api import shapes
from portal.exchange.api.operations import JSON, Answers, Handler, Query, Resource, operation, with_options
from portal.exchange.exporting import EVENT_FORMATS, Format
from portal.exchange.filters import Filters
from portal.exchange.objects import JsonObject
from portal.exchange.paging import DEFAULT_LIMIT, MAX_LIMIT, Page, may_be_null, page_of_rows
from portal.exchange.parameters import Parameter
from portal.exchange.writing import csv_lines, geojson_lines, in_pieces, json_lines, point_feature
from processing.errors import ParameterError

TABLE_FORMATS = {name: EVENT_FORMATS[name] for name in ("json", "csv")}
MAP_FORMATS = TABLE_FORMATS | {"geojson": EVENT_FORMATS["geojson"]}
MOST_ROWS, MOST_EVENTS = 2_000_000, 200_000


@dataclass(frozen=True, kw_only=True)
class Listing:
    """`orderings` has the key to sort by under each name, the default first. Only a column may be null."""

    name: str
    component: str
    rows: Callable[[], QuerySet[Any]]
    objects: Callable[[Any], Iterable[JsonObject]]
    filters: type[Filters]
    orderings: Mapping[str, Any] = field(default_factory=lambda: {"id": F("pk")})
    formats: Mapping[str, Format] = field(default_factory=lambda: TABLE_FORMATS)
    # In CSV, and a function that turns an object into such a row.
    columns: Sequence[str] = ()
    flat: Callable[[JsonObject], JsonObject] = dict
    most_downloaded: int = MOST_ROWS

    def options(self, *, paged: bool, **others: Parameter) -> type[Filters]:
        names = [sign + name for name in self.orderings for sign in ("", "-")]
        ordering = parameters.one_of(f"A minus sign reverses the order. The default is {names[0]}.", names)
        paging = paging_options() if paged else {}
        return with_options(self.filters, **others, ordering=ordering, format=format_option(self.formats), **paging)

    def answers(self, in_json: shapes.Shape) -> Answers:
        return answers_in(self.formats, in_json)

    def chosen(self, query: Query) -> QuerySet[Any]:
        return query.filtered(self.rows())

    def lines(self, rows: QuerySet[Any], format_name: str) -> Iterator[Any]:
        objects = self.objects(rows)
        if format_name == "geojson":
            return in_pieces(geojson_lines(map(_feature, objects)))
        return table_lines(objects, format_name, self.columns, self.flat)

    def page(self, request: Request, query: Query, **extras: Any) -> HttpResponseBase:
        """Only JSON has a place for the next page's address, so the other formats give all unless asked for a page."""
        format_name = query["format"] or "json"
        if format_name != "json" and not (query["limit"] or query["cursor"]):
            return self.download(request, query)
        ordering = self._ordering(query)
        page = page_of_rows(self._sorted(self.chosen(query), ordering), ordering, request, query["limit"], **extras)
        rows = self._sorted(self.rows().filter(pk__in=page.items), ordering)
        if format_name == "json":
            return linked(Response({**page.links, **page.extras, "results": list(self.objects(rows))}), page)
        return linked(file(request, self.lines(rows, format_name), self.name, self.formats[format_name]), page)

    def download(self, request: Request, query: Query) -> HttpResponseBase:
        if has_more_than(chosen := self.chosen(query), self.most_downloaded):
            raise ParameterError(
                f"More than {self.most_downloaded:,} {self.name} match, which is the limit of one download. "
                f"Narrow the filters, or page through /api/v1/{self.name}/ with `limit`."
            )
        rows, format_name = self._sorted(chosen, self._ordering(query)), query["format"] or "json"
        return file(request, self.lines(rows, format_name), self.name, self.formats[format_name])

    def one(self, request: Request, query: Query, **lookup: Any) -> HttpResponseBase | None:
        rows, format_name = self.rows().filter(**lookup), query["format"] or "json"
        if format_name == "json":
            return next(map(Response, self.objects(rows)), None)
        name = "-".join([self.component.lower(), *map(str, lookup.values())])
        return file(request, self.lines(rows, format_name), name, self.formats[format_name]) if rows.exists() else None

    def listing(self, summary: str) -> Handler:
        """A view's `list`."""
        answers, options = self.answers(shapes.page(shapes.ref(self.component))), self.options(paged=True)

        @operation(f"{self._prefix}_list", summary, answers, query=options)
        def list_objects(view: Resource, request: Request, query: Query) -> HttpResponseBase:
            return self.page(request, query)

        return list_objects

    def retrieving(self, lookup: str = "id") -> Handler:
        """A view's `retrieve`."""
        what, answers = self.component.lower(), self.answers(shapes.ref(self.component))
        options = with_options(format=format_option(self.formats))

        @operation(f"{self._prefix}_get", f"Get a {what}", answers, query=options, path=(lookup,))
        def get_object(view: Resource, request: Request, query: Query, key: str) -> HttpResponseBase:
            if (response := self.one(request, query, **{lookup: key})) is None:
                raise NotFound(f"There is no {what} {key}.")
            return response

        return get_object

    @property
    def _prefix(self) -> str:
        return self.name.replace("-", "_")

    def _ordering(self, query: Query) -> str:
        return query["ordering"] or next(iter(self.orderings))

    def _sorted(self, rows: QuerySet[Any], ordering: str) -> QuerySet[Any]:
        rows, key = rows.annotate(sort_key=self.orderings[ordering.lstrip("-")]), F("sort_key")
        nulls = may_be_null(rows) or None  # Saying so needlessly would keep PostgreSQL from using an index.
        if ordering.startswith("-"):
            return rows.order_by(key.desc(nulls_last=nulls), "-pk")
        return rows.order_by(key.asc(nulls_first=nulls), "pk")


def paging_options() -> dict[str, Parameter]:
    return {
        "limit": parameters.whole_number(f"The size of a page. The default is {DEFAULT_LIMIT}.", 1, MAX_LIMIT),
        "cursor": Parameter("Where a page starts. Take it from `next` or `previous`.", str, {"type": "string"}),
    }


def format_option(formats: Iterable[str]) -> Parameter:
    return parameters.one_of("The default is json.", list(formats))


def answers_in(formats: Mapping[str, Format], in_json: shapes.Shape) -> Answers:
    media_types = {one.media_type.partition(";")[0]: one for one in formats.values()}
    special = {JSON: in_json, "application/geo+json": shapes.ref("FeatureCollection")}
    return {
        (200, name): special.get(name, shapes.FILE if one.binary else shapes.text())
        for name, one in media_types.items()
    }


def table_lines(
    objects: Iterable[JsonObject], format_name: str, columns: Sequence[str], flat: Callable[[JsonObject], JsonObject]
) -> Iterator[str]:
    return in_pieces(json_lines(objects) if format_name == "json" else csv_lines(columns, map(flat, objects)))


def file(request: Request, pieces: Iterable[Any], name: str, kind: Format) -> StreamingHttpResponse:
    response = StreamingHttpResponse(() if request.method == "HEAD" else pieces, content_type=kind.media_type)
    safe = "".join(letter if letter.isalnum() or letter in "-_" else "_" for letter in name)
    response["Content-Disposition"] = str(content_disposition_header(True, f"{safe}.{kind.suffix}"))
    return response


def linked(response: HttpResponseBase, page: Page) -> HttpResponseBase:
    relations = {"next": page.links["next"], "prev": page.links["previous"]}
    if header := ", ".join(f'<{url}>; rel="{name}"' for name, url in relations.items() if url):
        response["Link"] = header
    return response


def _feature(place: JsonObject) -> JsonObject:
    return point_feature(place, place["latitude"], place["longitude"]) | {"id": place.get("id") or place["code"]}
