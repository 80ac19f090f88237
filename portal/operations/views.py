"""The dashboard, the operations page, and what monitoring reads."""

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe
from prometheus_client import generate_latest

from portal.accounts.access import open_to_all
from portal.events.days import latest_days
from portal.events.maps import events_map
from portal.events.models import Event
from portal.events.rows import event_rows, event_values
from portal.jobs.ledger import MOST_ATTEMPTS
from portal.jobs.models import Job
from portal.jobs.recovery import retry
from portal.operations.glance import network_glance
from portal.operations.health import STALLED_S, Status
from portal.operations.models import Alert
from portal.pages.errors import bad_parameter
from portal.pages.lists import beyond
from portal.reporting import counted

_LATEST_EVENTS = 12
_LATEST_DAYS = 7
_NEXT_JOBS, _FAILED_JOBS, _LATEST_ALERTS = 10, 50, 20


@require_safe
def dashboard(request: HttpRequest) -> HttpResponse:
    events = event_rows(beyond(event_values(Event.objects.believable()), None, descending=True)[:_LATEST_EVENTS])
    glance = network_glance()
    context = {
        "events": events,
        "glance": glance,
        "days": latest_days(_LATEST_DAYS),
        "map": events_map(events, [one.latency.station for one in glance.stations]),
    }
    return render(request, "operations/dashboard.html", context)


@require_safe
@never_cache
def operations_page(request: HttpRequest) -> HttpResponse:
    status, jobs = Status.now(), Job.objects.order_by("-start", "subject")
    context = {
        "now": timezone.now(),
        "status": status,
        "stalled": (status.schedule_age_s or 0) > STALLED_S,
        "due": status.count(Job.State.DUE),
        "running": list(jobs.filter(state=Job.State.RUNNING)),
        "next_jobs": list(jobs.filter(state=Job.State.DUE)[:_NEXT_JOBS]),
        "failed": list(jobs.filter(state=Job.State.FAILED)[:_FAILED_JOBS]),
        "failed_count": status.count(Job.State.FAILED),
        "most_attempts": MOST_ATTEMPTS,
        "free_gb": status.free_bytes / 1e9,
        "silent_s": settings.SILENT_AFTER_S,
        "alerts": Alert.objects.order_by("-pk")[:_LATEST_ALERTS],
    }
    return render(request, "operations/operations.html", context)


@require_POST
@permission_required("jobs.change_job", raise_exception=True)
def retry_jobs(request: HttpRequest) -> HttpResponse:
    chosen = request.POST.get("job", "")
    if chosen != "all" and not (chosen.isdecimal() and len(chosen) < 19):
        return bad_parameter(request, "job", "Give a job's id, or all.")
    count = retry(Job.objects.all() if chosen == "all" else Job.objects.filter(pk=chosen), afresh=True)
    messages.info(request, f"Queued {counted(count, 'job')} again, for the schedule or the next `arraywatch process`.")
    return redirect("operations")


@open_to_all
@require_safe
@never_cache
def health(request: HttpRequest) -> HttpResponse:
    try:
        status = Status.now()
    except DatabaseError:
        return JsonResponse({"status": "failing", "problems": ["The database does not answer."]}, status=503)
    told = request.user.is_authenticated if settings.PRIVATE else True  # The problems name stations.
    answer = {"status": status.verdict, "problems": status.failures + status.warnings if told else []}
    return JsonResponse(answer, status=503 if status.failures else 200)


@require_safe
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    return HttpResponse(generate_latest(Status.now()), content_type="text/plain; version=0.0.4; charset=utf-8")
