"""The events that wait for an analyst."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.http import QueryDict
from django.urls import reverse

from portal.events.rows import event_values
from portal.pages.lists import beyond
from portal.pages.searching import UNREVIEWED, Search

ORDER_CHOICES = (("", "Newest first"), ("oldest", "Oldest first"))


@dataclass(frozen=True, kw_only=True)
class Queue:
    """Its filters and its order travel in the address from event to event."""

    search: Search
    newest_first: bool

    @classmethod
    def of(cls, given: QueryDict) -> "Queue":
        return cls(search=Search.of(given, status=UNREVIEWED), newest_first=given.get("order") != "oldest")

    @property
    def query(self) -> str:
        asked = self.search.asked.copy()
        asked.update({} if self.newest_first else {"order": "oldest"})
        return f"?{asked.urlencode(safe=':,')}"

    @property
    def values(self) -> Any:
        return event_values(self.search.events)

    def address_after(self, time: datetime, event_id: int) -> str:
        """Of the next event. At the end it is the queue's own, which lists any that were skipped."""
        row = beyond(self.values, (time, event_id), descending=self.newest_first).exclude(pk=event_id).first()
        return (reverse("review", args=[row["id"]]) if row else reverse("review-queue")) + self.query.rstrip("?")
