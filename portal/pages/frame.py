"""What every template can use: filters that spell numbers and times, and the label of simulated data."""

import math
from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache
from typing import Any

from django import template
from django.contrib.auth import get_user_model
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.safestring import mark_safe

from portal import spelling
from portal.accounts.roles import Role, has_role
from portal.events.evidence import evidence
from portal.events.models import Event, Origin
from portal.events.rows import EventRow
from portal.pages.maps import map_key
from portal.reporting import counted
from portal.stations.models import Station
from processing.times import format_time

register = template.Library()

_SECTIONS = {
    "Bulletin": "bulletins", "Events": "events", "Review": "review-queue", "Detections": "detections",
    "Masters": "masters", "Waveforms": "waveforms", "Stations": "stations", "Uptime": "uptime",
    "Statistics": "statistics", "Thresholds": "thresholds", "Compare": "compare", "Operations": "operations",
}  # fmt: skip

for _spell in (
    spelling.bearing, spelling.clock, spelling.duration, spelling.latitude, spelling.longitude, spelling.moment,
    spelling.number, spelling.signed, spelling.significant, counted, evidence, map_key,
):  # fmt: skip
    register.filter(_spell.__name__, _spell)


@register.filter
def words(name: str) -> str:
    """`regional_p` as "regional P"."""
    capitals = {"p": "P", "s": "S", "rg": "Rg", "lr": "LR"}
    return " ".join(capitals.get(word, word) for word in name.split("_"))


@register.filter
def percent(probability: float) -> str:
    """An estimate is never rounded to a certainty."""
    return "Over 99%" if probability > 0.99 else "Under 1%" if probability < 0.01 else f"{probability:.0%}"


@register.filter
def share(percent: float) -> str:
    """Cut, so that an outage is never rounded away."""
    return f"{math.floor(round(10 * percent, 4)) / 10:.1f}%"


@register.filter
def utc(time: datetime | None, form: str = "moment0") -> str:
    """A time that tells the local one on hover. The form is `moment` or `clock`, and the number of decimals."""
    if time is None:
        return ""
    text = getattr(spelling, form[:-1])(time, int(form[-1]))
    return mark_safe(f'<time datetime="{format_time(time)}">{text}</time>')


@register.simple_tag
def options(choices: Iterable[tuple[str, str]], chosen: str | None) -> str:
    """A value from the address that is not among the choices becomes one, so that the form does not drop it."""
    listed, chosen = dict(choices), chosen or ""
    chosen = next((value for value in listed if value.casefold() == chosen.casefold()), chosen)
    listed.setdefault(chosen, chosen)
    rows = ((value, " selected" * (value == chosen), label) for value, label in listed.items())
    return format_html_join("", '<option value="{}"{}>{}</option>', rows)


@register.filter
def grade_badge(event: Event | EventRow) -> str:
    return _grade_badge(event.grade, event.screened_by) if event.grade else ""


@lru_cache(maxsize=256)
def _grade_badge(grade: str, screened_by: str) -> str:
    meaning = Event.Grade(grade).label.capitalize() + f": {screened_by}" * bool(screened_by)
    return format_html('<span class="grade grade-{}" title="{}">{}</span>', grade.lower(), meaning, grade)


@register.filter
def status_badge(origin: Origin | EventRow) -> str:
    if origin.status == Origin.Status.REFERENCE:
        meaning = f"Place and time are from {origin.agency or origin.source}"
    else:
        meaning = f"By {origin.author}" if origin.author else "No analyst has seen it"
    return format_html('<span class="badge badge-{0}" title="{1}">{0}</span>', origin.status, meaning)


@register.filter
def sections(request: HttpRequest | str) -> list[tuple[str, str, bool]]:
    """The label and the address of each part of the portal, and whether the page is in it. An error has no request."""
    path = request.path if isinstance(request, HttpRequest) else ""
    analyst = has_role(getattr(request, "user", None), Role.ANALYST)
    found = [(label, reverse(name)) for label, name in _SECTIONS.items() if analyst or name != "review-queue"]
    return [(label, address, path.startswith(address)) for label, address in found]


@register.filter
def may_act_as(user: Any, role: str) -> bool:
    return has_role(user, Role(role))


@register.simple_tag
def nobody_can_log_in() -> bool:
    return not get_user_model().objects.filter(is_active=True).exists()


def simulated_stations(request: HttpRequest) -> dict[str, Any]:
    """A context processor. The query runs only if the template asks for it."""
    return {"simulated_stations": Station.objects.filter(simulated=True).values_list("code", flat=True)}
