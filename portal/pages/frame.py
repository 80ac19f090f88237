"""What every template can use: filters that spell numbers and times, and the label of simulated data."""

from typing import Any

from django import template
from django.contrib.auth import get_user_model
from django.http import HttpRequest

from portal import spelling
from portal.accounts.roles import Role, has_role
from portal.events.evidence import evidence
from portal.pages.maps import map_key
from portal.reporting import counted
from portal.stations.models import Station

register = template.Library()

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
def may_act_as(user: Any, role: str) -> bool:
    return has_role(user, Role(role))


@register.simple_tag
def nobody_can_log_in() -> bool:
    return not get_user_model().objects.filter(is_active=True).exists()


def simulated_stations(request: HttpRequest) -> dict[str, Any]:
    """A context processor. The query runs only if the template asks for it."""
    return {"simulated_stations": Station.objects.filter(simulated=True).values_list("code", flat=True)}
