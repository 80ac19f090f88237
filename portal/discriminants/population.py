"""Two discriminants of many events, by event type."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import cycle
from statistics import median
from typing import Any

from django.db.models import Exists, OuterRef, Prefetch
from django.urls import reverse
from django.utils.html import escape

from portal.discriminants.models import EventDiscriminants, StationDiscriminants
from portal.discriminants.summary import spelt
from portal.events.models import Event, EventQuerySet, Origin
from portal.pages.charts import axis, chart
from portal.pages.maps import Figure, Trace
from portal.spelling import moment
from portal.stations.models import Station
from processing.source.discriminants.values import QUANTITIES

# Of typed events, and of the others. The few that are typed are not to be crowded out.
MOST_EVENTS = 1500
UNTYPED = "not typed"

_LOOKS = {
    UNTYPED: ("var(--faint)", "circle-open"),
    "earthquake": ("var(--wave-p)", "circle"),
    "mining explosion": ("var(--wave-s)", "star"),
    "quarry blast": ("var(--wave-s)", "diamond"),
    "explosion": ("var(--epicentre)", "triangle-up"),
}
_OTHER_COLOURS = "var(--reviewed)", "var(--text)", "var(--epicentre)"
_OTHER_SYMBOLS = "square", "cross", "x", "triangle-down", "pentagon", "hourglass", "bowtie"


@dataclass(frozen=True, kw_only=True)
class Point:
    event: Event
    x: float
    y: float


@dataclass(frozen=True, kw_only=True)
class Population:
    """The newest events that have both values, by type. It is `cut` if there are older ones."""

    x: str
    y: str
    groups: dict[str, list[Point]]
    cut: bool

    @property
    def count(self) -> int:
        return sum(map(len, self.groups.values()))

    @property
    def medians(self) -> list[tuple[str, int, str, str]]:
        """Each type, its number of events, and the median of each value."""
        return [
            (name, len(points), spelt(self.x, median(p.x for p in points)), spelt(self.y, median(p.y for p in points)))
            for name, points in self.groups.items()
        ]

    @property
    def figure(self) -> Figure:
        others, url = zip(cycle(_OTHER_COLOURS), cycle(_OTHER_SYMBOLS)), reverse("events")
        traces = [self._trace(name, _LOOKS.get(name) or next(others), url) for name in self.groups]
        return chart(traces, 520, xaxis=_axis(self.x), yaxis=_axis(self.y), hovermode="closest", meta={"linked": True})

    def _trace(self, name: str, look: tuple[str, str], events_url: str) -> Trace:
        points, label = self.groups[name], escape(name.capitalize())
        values = f"{QUANTITIES[self.x].title}: %{{x:.3~r}}<br>{QUANTITIES[self.y].title}: %{{y:.3~r}}"
        return {
            "name": label,
            "mode": "markers",
            "x": [float(f"{one.x:.4g}") for one in points],
            "y": [float(f"{one.y:.4g}") for one in points],
            "text": [_caption(one.event) for one in points],
            "customdata": [f"{events_url}{one.event.pk}/" for one in points],
            "marker": {"color": look[0], "symbol": look[1], "size": 6 if name == UNTYPED else 9},
            "hovertemplate": f"%{{text}}<br>{values}<extra></extra>",
        }


def population(events: EventQuerySet, x: str, y: str, station: Station | None = None) -> Population:
    """With a station, the values are its own, as in the report. Otherwise they are the events' medians."""
    rows: Any = StationDiscriminants.objects.filter(station=station) if station else EventDiscriminants.objects
    key = "summary" if station else "event"
    rows = rows.filter(**{f"{x}__isnull": False, f"{y}__isnull": False})
    typed = Exists(Origin.objects.filter(event=OuterRef("pk")).exclude(event_type=""))
    origins = Origin.objects.only("event", "event_type", "author", "secondary", "time", "region")
    events = events.filter(Exists(rows.filter(**{key: OuterRef("pk")}))).order_by("-preferred_origin__time", "-pk")
    groups, cut = defaultdict[str, list[Point]](list), False
    for part in events.filter(~typed), events.filter(typed):
        newest = list(part.prefetch_related(Prefetch("origins", origins))[: MOST_EVENTS + 1])
        chosen, cut = {event.pk: event for event in newest[:MOST_EVENTS]}, cut or len(newest) > MOST_EVENTS
        for pk, x_value, y_value in rows.filter(**{f"{key}__in": list(chosen)}).order_by(key).values_list(key, x, y):
            groups[chosen[pk].event_type or UNTYPED].append(Point(event=chosen[pk], x=x_value, y=y_value))
    ordered = sorted(groups, key=lambda name: (name != UNTYPED, name))  # The untyped lie beneath.
    return Population(x=x, y=y, groups={name: groups[name] for name in ordered}, cut=cut)


def _axis(name: str) -> dict[str, Any]:
    scale = {"type": "log", "tickformat": "~r", "nticks": 5}  # With more, Plotly labels each digit, and they collide.
    return axis(QUANTITIES[name].title, **(scale if QUANTITIES[name].logarithmic else {}))


def _caption(event: Event) -> str:
    origin = event.ranked_origins[0]
    return f"{moment(origin.time)} UTC<br>{escape(origin.region)}"
