"""The dashboard."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from portal.events.days import latest_days
from portal.events.maps import events_map
from portal.exchange.selection import all_events
from portal.stations.models import Station

_LATEST_EVENTS = 12
_LATEST_DAYS = 7


@require_safe
def dashboard(request: HttpRequest) -> HttpResponse:
    events = list(all_events().believable().reverse()[:_LATEST_EVENTS])
    stations = list(Station.objects.all())
    context = {
        "events": events,
        "stations": stations,
        "days": latest_days(_LATEST_DAYS),
        "map": events_map(events, stations),
    }
    return render(request, "operations/dashboard.html", context)
