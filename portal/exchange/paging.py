"""Cursor paging for the API. A late page costs as much as the first, and new rows shift nothing.

The REST framework's own cursor holds only the time, and loses rows when it pages back through equal times.
"""

import json
from base64 import urlsafe_b64decode, urlsafe_b64encode
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import Any

from django.core.exceptions import ValidationError as UnreadableValue
from django.db.models import Q
from rest_framework.exceptions import ValidationError
from rest_framework.pagination import BasePagination
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from portal.exchange.uptime import Place

DEFAULT_LIMIT = 100
MAX_LIMIT = 1000
PAGING_PARAMETERS = ("cursor", "limit")

_AFTER, _BEFORE = "gt", "lt"
_BAD_CURSOR = {"cursor": ["This is no cursor of this list. Follow `next` or `previous`."]}


class Cursor(BasePagination):
    """Pages in the order of the view's `sort_key`, and then of the id. A cursor names the row to go on from."""

    def paginate_queryset(self, queryset: Any, request: Request, view: Any = None) -> list[Any]:
        key, limit, cursor = view.sort_key, _limit(request), request.query_params.get("cursor")
        rows, side = queryset.order_by(key, "id"), _AFTER
        if cursor:
            rows, side = _beyond(rows, key, cursor)
        found = list(rows[: limit + 1])
        page, more = found[:limit], len(found) > limit
        if side == _BEFORE:
            page.reverse()
        has_previous, has_next = (more, True) if side == _BEFORE else (bool(cursor), more)
        self._links = {
            "next": _link(request, _AFTER, key, page[-1]) if page and has_next else None,
            "previous": _link(request, _BEFORE, key, page[0]) if page and has_previous else None,
        }
        return page

    def get_paginated_response(self, data: Any) -> Response:
        return Response({**self._links, "results": data})


def page_of_places(places: Sequence[Place], request: Request) -> tuple[Sequence[Place], dict[str, str | None]]:
    """The same for the sorted places of the uptime list: those of the page, and its links."""
    limit, first = _limit(request), 0
    stop = limit
    if cursor := request.query_params.get("cursor"):
        try:
            side, key, code, start_s = json.loads(urlsafe_b64decode(cursor + "=="))
            if side not in (_AFTER, _BEFORE) or key != "uptime":
                raise ValueError(cursor)
            edge = (bisect_right if side == _AFTER else bisect_left)(places, Place(code, float(start_s)))
        except (OverflowError, TypeError, ValueError):
            raise ValidationError(_BAD_CURSOR) from None
        first, stop = (edge, edge + limit) if side == _AFTER else (max(0, edge - limit), edge)

    def link(side: str, place: Place) -> str:
        return _link(request, side, "uptime", {"uptime": place.code, "id": place.start_s})

    page = places[first:stop]
    return page, {
        "next": link(_AFTER, page[-1]) if page and stop < len(places) else None,
        "previous": link(_BEFORE, page[0]) if page and first else None,
    }


def _limit(request: Request) -> int:
    text = request.query_params.get("limit") or str(DEFAULT_LIMIT)
    if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= MAX_LIMIT):
        raise ValidationError({"limit": [f"{text!r} is no page size. Give a whole number from 1 to {MAX_LIMIT}."]})
    return int(text)


def _link(request: Request, side: str, key: str, row: Any) -> str:
    values = row if isinstance(row, dict) else vars(row)
    cursor = urlsafe_b64encode(json.dumps([side, key, str(values[key]), values["id"]]).encode())
    return replace_query_param(request.build_absolute_uri(), "cursor", cursor.decode().rstrip("="))


def _beyond(rows: Any, key: str, cursor: str) -> tuple[Any, str]:
    """The rows on the cursor's side of its row, nearest first."""
    try:
        side, its_key, value, row_id = json.loads(urlsafe_b64decode(cursor + "=="))
        if side not in (_AFTER, _BEFORE) or its_key != key or not value.isprintable():
            raise ValueError(cursor)
        # The first condition follows from the second, but only it lets the database seek in its index.
        beyond = Q((f"{key}__{side}e", value)) & (Q((f"{key}__{side}", value)) | Q((f"id__{side}", row_id)))
        return (rows if side == _AFTER else rows.reverse()).filter(beyond), side
    except (UnreadableValue, AttributeError, OverflowError, TypeError, ValueError):
        raise ValidationError(_BAD_CURSOR) from None
