"""Paged tables.

A long list is paged by the time and id of its edge row, not by number. Its last page is then as quick as its first,
and a link still shows the same rows after new ones have come in.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest, QueryDict

from portal.reporting import counted
from processing.errors import ParameterError
from processing.times import parse_time

ROWS_PER_PAGE = 100
MOST_COUNTED = 1000
PAGING_PARAMETERS = ("after", "before", "page")


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """Some rows of a list. `previous` and `next` are the query strings of its neighbours, if it has any."""

    rows: list[Any]
    previous: str | None
    next: str | None
    total: str


def requested_page(request: HttpRequest, rows: Any, per_page: int = ROWS_PER_PAGE) -> Page[Any]:
    """For a short list."""
    return Paginator(rows, per_page).get_page(request.GET.get("page"))


def requested_stretch(
    request: HttpRequest, rows: QuerySet[Any, Any], noun: str, *, newest_first: bool = True
) -> Stretch:
    """`rows` have a `time` and an `id`, as attributes or as keys. An edge that cannot be read gives the first page."""
    after, before = _edge(request.GET.get("after")), _edge(request.GET.get("before"))
    found = list(beyond(rows, before or after, descending=newest_first != bool(before))[: ROWS_PER_PAGE + 1])
    more, found = len(found) > ROWS_PER_PAGE, found[:ROWS_PER_PAGE]
    if before and not more:  # Rows have come or gone, or this is the first page again.
        return _stretch(request, rows, noun, list(beyond(rows, None, descending=newest_first)[: ROWS_PER_PAGE + 1]))
    if before:
        return _stretch(request, rows, noun, found[::-1], has_previous=True, has_next=True)
    return _stretch(request, rows, noun, found, has_previous=bool(after), has_next=more)


def beyond(rows: QuerySet[Any, Any], edge: tuple[datetime, int] | None, *, descending: bool) -> QuerySet[Any, Any]:
    """The rows past an edge, in order. A bound on the time alone, even an idle one, has SQLite walk its index."""
    side, sign = ("lt", "-") if descending else ("gt", "")
    if edge:
        past = Q(**{f"time__{side}": edge[0]}) | Q(**{f"id__{side}": edge[1]})
        rows = rows.filter(past, **{f"time__{side}e": edge[0]})
    else:
        rows = rows.filter(time__gte=datetime.min.replace(tzinfo=UTC))
    return rows.order_by(f"{sign}time", f"{sign}id")


def without_paging(query: QueryDict) -> QueryDict:
    """Also without the fields that a form sent empty."""
    kept = QueryDict(mutable=True)
    kept.update({name: str(value) for name, value in query.items() if value and name not in PAGING_PARAMETERS})
    return kept


def _stretch(
    request: HttpRequest,
    everything: QuerySet[Any, Any],
    noun: str,
    rows: list[Any],
    has_previous: bool = False,
    has_next: bool = False,
) -> Stretch:
    has_next, rows = has_next or len(rows) > ROWS_PER_PAGE, rows[:ROWS_PER_PAGE]
    count = everything.order_by().values("id")[: MOST_COUNTED + 1].count() if has_previous or has_next else len(rows)
    return Stretch(
        rows=rows,
        previous=_link(request, "before", rows[0] if rows else None) if has_previous else None,
        next=_link(request, "after", rows[-1]) if has_next else None,
        total=f"Over {MOST_COUNTED:,} {noun}s" if count > MOST_COUNTED else counted(count, noun),
    )


def _link(request: HttpRequest, name: str, row: Any) -> str:
    query = without_paging(request.GET)
    if row is not None:
        values = row if isinstance(row, dict) else vars(row)
        query[name] = f"{values['time'].replace(tzinfo=None).isoformat()}_{values['id']}"
    return f"?{query.urlencode(safe=':,')}"


def _edge(text: str | None) -> tuple[datetime, int] | None:
    time, _, key = (text or "").rpartition("_")
    try:
        return (parse_time(time), int(key)) if key.isdecimal() and len(key) < 19 else None
    except ParameterError:
        return None
