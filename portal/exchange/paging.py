"""Cursor paging for the API. A late page costs as much as the first, and new rows shift nothing.

The REST framework's own cursor holds only the time, and loses rows when it pages back through equal times.
"""

import json
import operator
from base64 import urlsafe_b64decode, urlsafe_b64encode
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

from django.core.exceptions import ValidationError as UnreadableValue
from django.db.models import DateTimeField, Q, QuerySet
from django.db.models.expressions import Col
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.utils.urls import replace_query_param

from portal.exchange.parameters import LARGEST_ID
from portal.exchange.uptime import Place
from processing.errors import ParameterError
from processing.times import format_time, parse_time

DEFAULT_LIMIT = 100
MAX_LIMIT = 1000

_AFTER, _BEFORE = "gt", "lt"
_BOUNDS = {"gt": operator.gt, "gte": operator.ge, "lt": operator.lt, "lte": operator.le}


@dataclass(frozen=True)
class Page:
    items: Sequence[Any]
    links: dict[str, str | None]
    extras: dict[str, str] = field(default_factory=dict)


def page_of_rows(
    rows: QuerySet[Any], ordering: str, request: Request, limit: int | None, as_of: str | None = None, key: str = "pk"
) -> Page:
    """The `key` of each row of a page. The order is that of their `sort_key`, with null as the least, and `key`.

    `ordering` names it, with a minus sign if it falls. A cursor names the row to go on from, and hands on the first
    page's `as_of`.
    """
    limit, side, cursor = limit or DEFAULT_LIMIT, _AFTER, request.query_params.get("cursor")
    falling = ordering.startswith("-")
    with _reading_cursor() if cursor else nullcontext():
        side, *edge = _read(cursor, ordering)[:3] if cursor else [side]
        parts = _parts(rows.prefetch_related(None), key, falling != (side == _BEFORE), edge if cursor else None)
    as_of = as_of and (carried_as_of(request) or as_of)
    found: list[tuple[Any, int]] = []
    for part in parts:
        found += part.values_list("sort_key", key)[: limit + 1 - len(found)]
    page, more = found[:limit], len(found) > limit
    if side == _BEFORE:
        page.reverse()
    has_previous, has_next = (more, True) if side == _BEFORE else (bool(cursor), more)
    extras = {"as_of": as_of} if as_of else {}

    def link(side: str, row: tuple[Any, int]) -> str:
        return _link(request, side, ordering, None if row[0] is None else str(row[0]), row[1], *extras.values())

    links = {
        "next": link(_AFTER, page[-1]) if page and has_next else None,
        "previous": link(_BEFORE, page[0]) if page and has_previous else None,
    }
    return Page([row_id for _, row_id in page], links, extras)


def may_be_null(rows: QuerySet[Any]) -> bool:
    return isinstance(column := rows.query.annotations["sort_key"], Col) and column.target.null


def carried_as_of(request: Request) -> str | None:
    """The `as_of` of the first page, if this is a later one."""
    if not (cursor := request.query_params.get("cursor")):
        return None
    with _reading_cursor():
        return next((format_time(parse_time(text)) for text in _decoded(cursor)[4:]), None)


def page_of_places(places: Sequence[Place], request: Request, limit: int | None) -> Page:
    """The same for the sorted places of the uptime list."""
    first, stop = 0, (limit := limit or DEFAULT_LIMIT)
    if cursor := request.query_params.get("cursor"):
        with _reading_cursor():
            side, code, start_s = _read(cursor, "uptime")
            edge = (bisect_right if side == _AFTER else bisect_left)(places, Place(code, float(start_s)))
        first, stop = (edge, edge + limit) if side == _AFTER else (max(0, edge - limit), edge)

    def link(side: str, place: Place) -> str:
        return _link(request, side, "uptime", place.code, place.start_s)

    page = places[first:stop]
    links = {
        "next": link(_AFTER, page[-1]) if page and stop < len(places) else None,
        "previous": link(_BEFORE, page[0]) if page and first else None,
    }
    return Page(page, links)


def _parts(rows: QuerySet[Any], key: str, falling: bool, edge: list[Any] | None) -> list[QuerySet[Any]]:
    """The rows beyond the one with this value and id, nearest first, in parts that are each one seek in an index."""
    way, sign, column = "lt" if falling else "gt", "-" * falling, rows.query.annotations["sort_key"]
    rows = rows.order_by(f"{sign}sort_key", sign + key)
    unknown = [rows.filter(sort_key=None)] if may_be_null(rows) else []
    known = rows.filter(sort_key__isnull=False) if unknown else rows
    if edge is None:
        return [known, *unknown] if falling else [*unknown, known]
    value, row_id = edge
    if not ((value is None or value.isprintable()) and type(row_id) is int and abs(row_id) <= LARGEST_ID):
        raise ValueError(edge)
    later = Q((f"{key}__{way}", row_id))
    if value is None:
        return [part.filter(later) for part in unknown] + [known] * (not falling)
    if isinstance(column.output_field, DateTimeField):
        value = parse_time(value)
    equal, past = Q(sort_key=value), Q((f"sort_key__{way}", value))
    if not isinstance(column, Col):  # No index has it, and one scan is enough.
        return [rows.filter(equal & later | past)]
    value = column.output_field.to_python(value)
    ties, rest = _without_bounds(rows, value, "gt", "lt").filter(equal, later), _without_bounds(rows, value, way)
    return [ties, rest.filter(past), *unknown * falling]


def _without_bounds(rows: QuerySet[Any], value: Any, *ways: str) -> QuerySet[Any]:
    """Drop those bounds on the sort key that this value of a cursor is within, and so makes needless.

    Given both `start` and a cursor, SQLite would seek to the first, and scan from there to the second.
    """

    def needless(term: Any) -> bool:
        name = getattr(term, "lookup_name", "")
        return name in _BOUNDS and name[:2] in ways and term.lhs == column and _BOUNDS[name](value, term.rhs)

    column, where = (rows := rows.all()).query.annotations["sort_key"], rows.query.where
    where.children = [term for term in where.children if not needless(term)]
    return rows


def _link(request: Request, *parts: Any) -> str:
    cursor = urlsafe_b64encode(json.dumps(parts, separators=(",", ":")).encode())
    return replace_query_param(request.build_absolute_uri(), "cursor", cursor.decode().rstrip("="))


def _decoded(cursor: str) -> list[Any]:
    return list(json.loads(urlsafe_b64decode(cursor + "==")))


def _read(cursor: str, ordering: str) -> list[Any]:
    side, its_ordering, *rest = _decoded(cursor)
    if side not in (_AFTER, _BEFORE) or its_ordering != ordering:
        raise ValueError(cursor)
    return [side, *rest]


@contextmanager
def _reading_cursor() -> Iterator[None]:
    try:
        yield
    except (UnreadableValue, AttributeError, OverflowError, ParameterError, RecursionError, TypeError, ValueError):
        raise ValidationError({"cursor": ["This is no cursor of this list. Follow `next` or `previous`."]}) from None
