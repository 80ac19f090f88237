"""Events as the lines of a list. Plain rows are several times quicker to read than models, and take three queries."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import F, QuerySet
from django.urls import reverse

from portal.events.models import MATCH_PHASE, Arrival, Event, Magnitude, Origin, Site
from processing.simulation import SIMULATED_AGENCY

# From these on an event stands out. A mine blast is seldom above ML 3.
NOTABLE_LOCAL_MAGNITUDE, NOTABLE_MAGNITUDE = 3.0, 5.0

_OF_ORIGIN = (
    "time", "latitude", "longitude", "depth_km", "depth_fixed", "ellipse_major_km", "region", "status", "agency",
    "source", "author", "created", "event_type", "rejection_reason", "master_name", "correlation",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class EventRow:
    """Place and time are those of the preferred origin. `stations` are in the order of their first arrival."""

    id: int
    url: str
    grade: str
    screened_by: str
    site_name: str | None
    site_kind: str | None
    time: datetime
    latitude: float
    longitude: float
    depth_km: float | None
    depth_fixed: bool
    ellipse_major_km: float | None
    region: str
    status: str
    agency: str
    source: str
    author: str
    created: datetime | None
    event_type: str
    rejection_reason: str
    master_name: str
    correlation: float | None
    magnitude: Magnitude | None
    stations: list[str]
    phases: int
    simulated: bool

    @property
    def standing_out(self) -> str:
        """Why it is important, if it is."""
        if self.status == Origin.Status.REJECTED or (self.grade == Event.Grade.C and not self.author):
            return ""
        if self.site_kind == Site.Kind.TEST_SITE:
            return "Near a test site"
        least = NOTABLE_LOCAL_MAGNITUDE if self.magnitude and self.magnitude.type.upper() == "ML" else NOTABLE_MAGNITUDE
        return f"Magnitude {least:g} or more" if self.magnitude and round(self.magnitude.value, 1) >= least else ""

    @property
    def counts(self) -> str:
        return f"{len(self.stations)} / {self.phases}"

    @property
    def remark(self) -> str:
        if self.rejection_reason:
            return Origin.Rejection(self.rejection_reason).label.capitalize()
        match = f"Matches {self.master_name} by {self.correlation:.2f}" if self.master_name else ""
        return (not self.author and self.screened_by) or self.event_type.capitalize() or match


def event_values(events: QuerySet[Event]) -> QuerySet[Any, Any]:
    """The query for `event_rows`, to order and slice."""
    columns = {name: F(f"preferred_origin__{name}") for name in _OF_ORIGIN}
    return events.filter(preferred_origin__isnull=False).values(
        "id", "grade", "screened_by", site_name=F("site__name"), site_kind=F("site__kind"), **columns
    )


def event_rows(values: Iterable[dict[str, Any]]) -> list[EventRow]:
    rows = list(values)
    keys = [row["id"] for row in rows]
    magnitudes = Magnitude.objects.filter(event__in=keys).only("event", "type", "value", "agency")
    first = {magnitude.event_id: magnitude for magnitude in magnitudes.reverse()}
    heard: dict[int, list[tuple[str, bool, bool]]] = defaultdict(list)
    arrivals = Arrival.objects.filter(event__in=keys).order_by("detection__time")
    for key, code, simulated, coda, phase in arrivals.values_list(
        "event", "detection__station__code", "detection__station__simulated", "coda", "phase"
    ):
        heard[key].append((code, simulated, not coda and phase != MATCH_PHASE))
    events_url = reverse("events")
    return [
        EventRow(
            **row,
            url=f"{events_url}{row['id']}/",
            magnitude=first.get(row["id"]),
            stations=list(dict.fromkeys(code for code, _, _ in heard[row["id"]])),
            phases=sum(named for _, _, named in heard[row["id"]]),
            simulated=row["agency"] == SIMULATED_AGENCY or any(simulated for _, simulated, _ in heard[row["id"]]),
        )
        for row in rows
    ]
