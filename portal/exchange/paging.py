"""Cursor paging for the API. A late page costs as much as the first, and new rows shift nothing.

The REST framework's own cursor holds only the time, and loses rows when it pages back through equal times.
"""

import json
from base64 import urlsafe_b64decode, urlsafe_b64encode
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from django.core.exceptions import ValidationError as UnreadableValue
from django.db.models import BooleanField, Func, Q, QuerySet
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


@dataclass(frozen=True)
class Page:
    items: Sequence[Any]
    links: dict[str, str | None]
    extras: dict[str, str] = field(default_factory=dict)


class _Narrowest(Func):
    """Of two bounds on one column, such as a cursor and `start`, SQLite seeks by one and scans up to the other."""

    template, output_field = "%(expressions)s", BooleanField()

    def as_sqlite(self, compiler: Any, connection: Any, **extra: Any) -> Any:
        return self.as_sql(compiler, connection, template="likelihood(%(expressions)s, 0.1)", **extra)


def page_of_rows(
    rows: QuerySet[Any], ordering: str, request: Request, limit: int | None, as_of: str | None = None, key: str = "pk"
) -> Page:
    """The `key` of each row of a page. The rows are in the order of their `sort_key` and then of their `key`.

    `ordering` names that order, with a minus sign if it falls. A cursor names the row to go on from, and hands on
    the first page's `as_of`.
    """
    limit, side, cursor = limit or DEFAULT_LIMIT, _AFTER, request.query_params.get("cursor")
    parts = [rows := rows.prefetch_related(None)]
    if cursor:
        with _reading_cursor():
            side, value, row_id, *_ = _read(cursor, ordering)
            way = "gt" if (side == _AFTER) != ordering.startswith("-") else "lt"
            parts = _beyond(rows if side == _AFTER else rows.reverse(), way, value, key, row_id)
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
        return _link(request, side, ordering, str(row[0]), row[1], *extras.values())

    links = {
        "next": link(_AFTER, page[-1]) if page and has_next else None,
        "previous": link(_BEFORE, page[0]) if page and has_previous else None,
    }
    return Page([row_id for _, row_id in page], links, extras)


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


def _beyond(rows: QuerySet[Any], way: str, value: str, key: str, row_id: int) -> list[QuerySet[Any]]:
    """The rest of the rows with the cursor's value, and those past it. Asked for apart, each is a seek in an index."""
    if not (value.isprintable() and type(row_id) is int and abs(row_id) <= LARGEST_ID):
        raise ValueError(value)
    equal, past = Q(sort_key=value) & Q((f"{key}__{way}", row_id)), Q((f"sort_key__{way}", value))
    if not isinstance(rows.query.annotations["sort_key"], Col):  # No index has it, and one scan is enough.
        return [rows.filter(equal | past)]
    return [rows.filter(equal), rows.filter(_Narrowest(past))]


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
