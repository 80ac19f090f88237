"""Lists that a program can keep a copy of, by asking what has changed."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

from django.db.models import F, QuerySet
from django.http import HttpResponseBase
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from portal.exchange import changes, parameters
from portal.exchange.api.listings import Listing, linked
from portal.exchange.api.operations import Query
from portal.exchange.filters import Filters
from portal.exchange.objects import JsonObject
from portal.exchange.paging import carried_as_of, page_of_rows
from portal.exchange.parameters import Parameter
from processing.times import format_time, parse_time

REASONS = ("merged", "withdrawn", "unmatched")

_PAGED = (
    "Only what has changed since this time, in order of change, with what has gone under `removed`. "
    "Give the `as_of` of your last copy."
)
_UNPAGED = "Only what has changed since this time. A download does not tell of what has gone."


@dataclass(frozen=True, kw_only=True)
class TrackedListing(Listing):
    """`heirs` gives, for those of some ids that were merged away, the id that each has become."""

    heirs: Callable[[Collection[int]], dict[int, int]] = lambda keys: {}

    def options(self, *, paged: bool, **others: Parameter) -> type[Filters]:
        return super().options(paged=paged, updated_after=parameters.time(_PAGED if paged else _UNPAGED), **others)

    def chosen(self, query: Query) -> QuerySet[Any]:
        rows = super().chosen(query)
        return changes.updated_after(rows, query["updated_after"]) if query["updated_after"] else rows

    def page(self, request: Request, query: Query, **extras: Any) -> HttpResponseBase:
        if not query["updated_after"]:
            return super().page(request, query, as_of=format_time(changes.horizon()))
        if query["ordering"]:
            raise ValidationError({"ordering": ["With updated_after, the order is that of change. Leave this out."]})
        if query["format"] not in (None, "json"):
            remedy = f"Only json can tell of what has gone. For the rest alone, use /api/v1/export/{self.name}/."
            raise ValidationError({"format": [remedy]})
        return self._page_of_changes(request, query)

    def _page_of_changes(self, request: Request, query: Query) -> HttpResponseBase:
        """What changes during the walk gets a stamp beyond `as_of`, and so waits for the next one."""
        as_of = carried_as_of(request) or format_time(changes.settle_updates())
        stamps = changes.stamps_between(self.rows().model, query["updated_after"], parse_time(as_of))
        stamps = stamps.annotate(sort_key=F("updated_ms"))
        page = page_of_rows(stamps, "change", request, query["limit"], as_of, key="object_id")
        matching = query.filtered(self.rows().filter(pk__in=page.items))
        found = {one["id"]: one for one in self.objects(matching.order_by())}
        removed = list(self._removed([key for key in page.items if key not in found]))
        results = [found[key] for key in page.items if key in found]
        return linked(Response({**page.links, **page.extras, "removed": removed, "results": results}), page)

    def _removed(self, keys: list[int]) -> Iterator[JsonObject]:
        living = set(self.rows().filter(pk__in=keys).prefetch_related(None).values_list("pk", flat=True))
        heirs = self.heirs(set(keys) - living)
        for key in keys:
            reason = "unmatched" if key in living else "merged" if key in heirs else "withdrawn"
            yield {"id": key, "reason": reason, "merged_into": heirs.get(key)}
