"""The filters of the pages that list events. They are the API's, with defaults that hide what is doubtful."""

from dataclasses import dataclass
from typing import Any

from django.http import QueryDict
from django.urls import reverse

from portal.events.models import Event, Origin, Site
from portal.exchange.exporting import DETECTION_FORMATS, EVENT_FORMATS
from portal.exchange.filters import EventFilters
from portal.stations.models import Station

ANY_GRADE = "any"  # Also the events that only a reference bulletin has.
GRADE_CHOICES = (
    ("", "A, B or accepted"), ("A", "A"), ("B", "B"), ("C", "C"), ("A,B,C", "A, B and C"), (ANY_GRADE, "Any, or none"),
)  # fmt: skip
UNREVIEWED = f"{Origin.Status.AUTOMATIC},{Origin.Status.REFERENCE}"
STATUS_CHOICES = (
    ("", "Not rejected"),
    ("reviewed", "Reviewed"),
    (UNREVIEWED, "Not reviewed"),
    ("rejected", "Rejected"),
)
_PLACE = (
    "min_latitude",
    "max_latitude",
    "min_longitude",
    "max_longitude",
    "latitude",
    "longitude",
    "radius_km",
    "min_depth_km",
    "max_depth_km",
)


@dataclass(frozen=True, kw_only=True)
class Search:
    """`asked` is what the user gave. `query` asks the API for the same events."""

    asked: QueryDict
    query: QueryDict
    filters: EventFilters

    @classmethod
    def of(cls, given: QueryDict, **fixed: str) -> "Search":
        asked = asked_of(given, EventFilters)
        query = asked.copy()
        for name, text in fixed.items():
            query[name] = text
        if "grade" not in query and "rejected" not in query.get("status", "").lower():
            query.setdefault("believable", "true")
        elif "status" not in query:
            query["status"] = ",".join(one for one in Origin.Status.values if one != Origin.Status.REJECTED)
        if query.get("grade") == ANY_GRADE:
            del query["grade"]
        filters = EventFilters(query, Event.objects.filter(preferred_origin__isnull=False))
        return cls(asked=asked, query=query, filters=filters)

    @property
    def valid(self) -> bool:
        return self.filters.is_valid()

    @property
    def events(self) -> Any:
        return self.filters.qs if self.valid else Event.objects.none()

    def context(self) -> dict[str, Any]:
        """What the filter form and the download links need."""
        return {
            "asked": self.asked,
            "errors": self.filters.errors,
            "by_place": any(name in self.asked for name in _PLACE),
            "grade_choices": GRADE_CHOICES,
            "status_choices": STATUS_CHOICES,
            "station_choices": station_choices(),
            "site_choices": [("", "Any"), *((name, name) for name in Site.objects.values_list("name", flat=True))],
            "downloads": downloads("events", self.query),
        }


def asked_of(given: QueryDict, filters: Any) -> QueryDict:
    """The filters among the parameters, without those that a form sent empty."""
    asked = QueryDict(mutable=True)
    asked.update({name: str(text) for name, text in given.items() if text and name in filters.base_filters})
    return asked


def station_choices() -> list[tuple[str, str]]:
    return [("", "All"), *((code, code) for code in Station.objects.values_list("code", flat=True))]


def downloads(subject: str, query: QueryDict) -> list[tuple[str, str]]:
    """The label and address of the whole list in each format."""
    address, chosen = reverse("api:export", args=[subject]), query.urlencode(safe=":,")
    formats = EVENT_FORMATS if subject == "events" else DETECTION_FORMATS
    return [(one.label, f"{address}?format={name}" + f"&{chosen}" * bool(chosen)) for name, one in formats.items()]
