"""The pages of masters. Signal processing is loaded only when it is first needed."""

from datetime import timedelta

from django.contrib import messages
from django.db.models import Count
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from portal.accounts.rates import costly, heavy
from portal.accounts.roles import Role, role_required
from portal.events.master_editing import change_master
from portal.events.master_history import all_masters, believable_matches, history_figure, is_searching
from portal.events.models import Event
from portal.masters.models import MOST_MASTERS, Master
from portal.pages.charts import figure_response
from portal.pages.lists import requested_page
from portal.reporting import Reporter
from processing.errors import ArraywatchError

_SHOWN = {"best": ("The best matches", "-correlation"), "latest": ("The latest", "-time")}
_OWN_EVENT = timedelta(seconds=0.5)


@require_safe
def master_list(request: HttpRequest) -> HttpResponse:
    return render(request, "masters/list.html", {"page": requested_page(request, all_masters()), "most": MOST_MASTERS})


@require_safe
def master_page(request: HttpRequest, master_id: int) -> HttpResponse:
    master = get_object_or_404(all_masters(), pk=master_id)
    templates = sorted(master.templates.all(), key=lambda one: (-one.channels, -(one.snr or 0)))
    simulated = any(one.station.simulated for one in templates)
    origins = master.origins.filter(secondary=False).select_related("event__preferred_origin")
    context = {
        "master": master,
        "templates": templates,
        "simulated": simulated,
        "searching": master.active and is_searching(),
        "history": history_figure(master, simulated),
        "page": requested_page(request, origins.annotate(stations=Count("station_matches")).order_by("-time", "pk")),
        "station_choices": [(one.station.code, one.station.code) for one in templates],
        "shown_choices": [(name, words) for name, (words, _) in _SHOWN.items()],
        "station": request.GET.get("station") or (templates[0].station.code if templates else ""),
        "shown": request.GET.get("shown") if request.GET.get("shown") in _SHOWN else "best",
    }
    return render(request, "masters/master.html", context)


@require_safe
@heavy
def master_waveforms(request: HttpRequest, master_id: int) -> HttpResponse:
    from portal.waveforms.repeat_figures import MOST_REPEATS, master_figure

    master, code = get_object_or_404(Master, pk=master_id), request.GET.get("station")
    if (template := next((one for one in master.templates.in_brief() if one.station.code == code), None)) is None:
        return figure_response({"figure": None, "notes": ["The master has no waveforms of this station."]})
    own = master.time - _OWN_EVENT, master.time + _OWN_EVENT
    order = _SHOWN.get(request.GET.get("shown", ""), _SHOWN["best"])[1]
    origins = believable_matches(master).exclude(time__range=own).order_by(order, "pk")[:MOST_REPEATS]
    return figure_response(master_figure(template, sorted(origins, key=lambda one: one.time)))


@require_safe
@costly
def event_match(request: HttpRequest, event_id: int) -> HttpResponse:
    from portal.waveforms.repeat_figures import match_figure

    if (match := get_object_or_404(Event, pk=event_id).match) is None:
        raise Http404("The event matches no master.")
    return figure_response(match_figure(match))


@require_POST
@role_required(Role.ANALYST)
@heavy
def make_master(request: HttpRequest, event_id: int) -> HttpResponse:
    from portal.events.new_masters import master_of_event

    event, reporter = get_object_or_404(Event, pk=event_id), Reporter()
    try:
        master = master_of_event(event, reporter, request.user.get_username())
    except ArraywatchError as error:
        messages.error(request, str(error))
        return redirect("event", event_id)
    for message in (*reporter.warnings, *reporter.skipped):
        messages.warning(request, message)
    return redirect("master", master.pk)


@require_POST
@role_required(Role.OPERATOR)
def switch_master(request: HttpRequest, master_id: int) -> HttpResponse:
    change_master(get_object_or_404(Master, pk=master_id), {"active": request.POST.get("active") == "true"})
    return redirect("master", master_id)
