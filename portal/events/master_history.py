"""What has become of a master."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db.models import Count, Max, Prefetch, Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from portal.events.models import Event, Origin
from portal.jobs.models import Change, Job
from portal.masters.models import SEARCH_KIND, Master, Template
from portal.pages.charts import axis, chart
from portal.pages.text import plot_text
from portal.spelling import moment

MOST_PLOTTED = 5000


def all_masters() -> QuerySet[Any]:
    """With their templates, and with the number of their `repeats` in the bulletin and the `last_repeat`."""
    status = "origins__event__preferred_origin__status"
    good = Q(origins__event__grade__in=(Event.Grade.A, Event.Grade.B)) | Q(**{status: Origin.Status.REVIEWED})
    good &= Q(**{f"{status}__in": [one for one in Origin.Status.values if one != Origin.Status.REJECTED]})
    good &= Q(origins__secondary=False)
    rows = Master.objects.annotate(repeats=Count("origins", filter=good), last_repeat=Max("origins__time", filter=good))
    return rows.order_by("name").prefetch_related(Prefetch("templates", Template.objects.in_brief()))


def believable_matches(master: Master) -> QuerySet[Origin]:
    """The master's own event is among them."""
    return master.origins.filter(secondary=False, event__in=Event.objects.believable().values("pk"))


def is_searching() -> bool:
    """Whether work is left on the archive. There always is some on live data."""
    live = timezone.now() - timedelta(seconds=3 * settings.WINDOW_S)
    jobs = Job.objects.filter(kind=SEARCH_KIND).queued()
    return Change.objects.touching(None, live).exists() or jobs.touching(None, live).exists()


def history_figure(master: Master, simulated: bool) -> dict[str, Any] | None:
    """The magnitude and the coefficient of its latest repeats, over time."""
    names = "event", "time", "magnitude_difference", "correlation"
    if not (rows := list(believable_matches(master).order_by("-time").values_list(*names)[:MOST_PLOTTED])):
        return None
    keys, times, differences, coefficients = zip(*rows, strict=True)
    events_url, known = reverse("events"), master.magnitude is not None
    shared = {"x": [moment(time, 1) for time in times], "customdata": [f"{events_url}{key}/" for key in keys]}
    sizes = [difference + (master.magnitude or 0.0) for difference in differences]
    return chart(
        [_markers(sizes, "y", "var(--accent)") | shared, _markers(coefficients, "y2", "var(--wave-s)") | shared],
        340,
        showlegend=False,
        hovermode="closest",
        meta={"linked": True},
        xaxis=axis("Time (UTC)" + ", simulated" * simulated, type="date", anchor="y2"),
        yaxis=axis(plot_text(master.magnitude_type) if known else "Magnitude difference", domain=[0.45, 1]),
        yaxis2=axis("Coefficient", domain=[0, 0.38], range=[0, 1.08]),
    )


def _markers(values: Sequence[float], y_axis: str, colour: str) -> dict[str, Any]:
    return {
        "type": "scatter",
        "mode": "markers",
        "y": [round(value, 2) for value in values],
        "yaxis": y_axis,
        "marker": {"color": colour, "size": 8 if len(values) < 200 else 4},
        "hovertemplate": "%{x} UTC<br>%{y:.2f}<extra></extra>",
    }
