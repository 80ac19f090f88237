"""The queue, the review page, and the calls that the page makes."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.html import format_html
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from portal.accounts.rates import costly
from portal.accounts.roles import Role, role_required
from portal.events.explaining import why_graded
from portal.events.models import Event, Origin, RetiredEvent, Review
from portal.events.models.events import EVENT_TYPES
from portal.events.review import saving, undoing
from portal.events.review.messages import LONGEST_COMMENT, MOST_READINGS
from portal.events.review.proposals import ReviewConflict, reviews_of, unchanged_event
from portal.events.rows import event_rows
from portal.exchange.selection import all_events, find_station
from portal.json_fields import Strict
from portal.pages.errors import bad_parameter
from portal.pages.lists import requested_stretch
from portal.workbench import desk, requests
from portal.workbench.queue import ORDER_CHOICES, Queue
from processing.errors import ArraywatchError, ParameterError

_LATEST_SAVES = 8


@require_safe
@never_cache
@role_required(Role.ANALYST)
def queue_page(request: HttpRequest) -> HttpResponse:
    queue = Queue.of(request.GET)
    stretch = requested_stretch(request, queue.values, "event", newest_first=queue.newest_first)
    context = queue.search.context() | {
        "queue": queue.query,
        "order_choices": ORDER_CHOICES,
        "stretch": stretch,
        "events": event_rows(stretch.rows),
        "saves": Review.objects.defer("before").prefetch_related("events").reverse()[:_LATEST_SAVES],
    }
    return render(request, "workbench/queue.html", context, status=200 if queue.search.valid else 400)


@require_safe
@never_cache
@role_required(Role.ANALYST)
def review_page(request: HttpRequest, event_id: int) -> HttpResponse:
    if event_id < 2**63 and RetiredEvent.objects.filter(pk=event_id).exists():
        return redirect("event", event_id)
    event = get_object_or_404(all_events(), pk=event_id)
    context = {
        "event": event,
        "origin": event.preferred_origin,
        "reasons": why_graded(event),
        "reviews": reviews_of(event_id),
        "undoable": undoing.undoable_review(event_id),
        "next_address": Queue.of(request.GET).address_after(event.time, event_id),
    }
    return _render_desk(request, desk.desk_of_event(event), context)


@require_safe
@never_cache
@role_required(Role.ANALYST)
def new_event_page(request: HttpRequest) -> HttpResponse:
    chosen = request.GET.getlist("detection")
    if not 0 < len(chosen) <= MOST_READINGS or not all(text.isdecimal() and len(text) < 19 for text in chosen):
        return bad_parameter(request, "detection", "Choose one or more detections in the list of detections.")
    try:
        return _render_desk(request, desk.desk_of_detections(sorted(set(map(int, chosen)))), {})
    except ParameterError as error:
        return bad_parameter(request, "detection", str(error))


def _render_desk(request: HttpRequest, start: dict[str, Any], context: dict[str, Any]) -> HttpResponse:
    context |= {
        "desk": start,
        "queue": Queue.of(request.GET).query,
        "map": start["preview"].pop("map"),
        "event_types": EVENT_TYPES,
        "rejections": Origin.Rejection.choices,
        "longest_comment": LONGEST_COMMENT,
    }
    return render(request, "workbench/desk.html", context)


def _call(kind: type[Strict]) -> Callable[[Callable[..., dict[str, Any]]], Any]:
    """Decorates a function from the fields of a request to its answer. What the analyst can mend is a `problem`."""

    def decorate(answer: Callable[..., dict[str, Any]]) -> Any:
        @require_POST
        @role_required(Role.ANALYST)
        @costly
        @wraps(answer)
        def view(request: HttpRequest) -> HttpResponse:
            try:
                return JsonResponse(answer(request, **requests.read_request(kind, request.body)))
            except ReviewConflict as error:
                return JsonResponse(
                    {"problem": str(error), "conflict": {"event": error.event_id, "version": error.version}}
                )
            except ArraywatchError as error:
                return JsonResponse({"problem": str(error)})

        return view

    return decorate


def _event(event_id: int | None) -> Event | None:
    return unchanged_event(event_id, None) if event_id else None


@_call(requests.PreviewRequest)
def preview(request: HttpRequest, event: int | None, proposal: Any) -> dict[str, Any]:
    return desk.preview(proposal, _event(event))


@_call(requests.JoinRequest)
def join(request: HttpRequest, event: int | None, proposal: Any, reading: Any, other: int | None) -> dict[str, Any]:
    return desk.joining(proposal, _event(event), reading, other)


@_call(requests.SurroundingsRequest)
def surroundings(request: HttpRequest, event: int | None, proposal: Any, span_s: Any) -> dict[str, Any]:
    return desk.around(proposal, _event(event), span_s)


@_call(requests.SignalRequest)
def beam(request: HttpRequest, station: str, recipe: Any, span_s: Any) -> dict[str, Any]:
    from portal.workbench.signals import Recipe, beam_to_pick_on  # Loads the signal processing.

    return beam_to_pick_on(find_station(station), Recipe(**recipe), *span_s)


@_call(requests.SignalRequest)
def fk(request: HttpRequest, station: str, recipe: Any, span_s: Any) -> dict[str, Any]:
    from portal.workbench.signals import Recipe, analyse_window

    return analyse_window(find_station(station), Recipe(**recipe), *span_s)


@_call(requests.SaveRequest)
def save(request: HttpRequest, event: int | None, version: str | None, proposal: Any, stay: bool) -> dict[str, Any]:
    onward = None if stay or not event else _address_after(request, event)
    saved = saving.accept(event, version, request.user.get_username(), proposal)
    split_off = f" Event {saved.split_off_id} was split off." if saved.split_off_id else ""
    gone = [reverse("review", args=[key]) for key in proposal.merged]
    if onward and onward.partition("?")[0] in gone:
        onward = _address_after(request, saved.event_id)
    return _done(request, saved, f"is {saved.review.get_action_display()}.{split_off}", onward)


@_call(requests.RejectRequest)
def reject(
    request: HttpRequest, event: int, version: str, reason: str, comment: str, event_type: str
) -> dict[str, Any]:
    onward = _address_after(request, event)
    return _done(
        request,
        saving.reject(event, version, request.user.get_username(), reason, comment, event_type),
        "is rejected.",
        onward,
    )


@_call(requests.UndoRequest)
def undo(request: HttpRequest, event: int, version: str) -> dict[str, Any]:
    return _done(
        request, undoing.undo(event, version, request.user.get_username()), "is as it was before that save.", None
    )


CALLS = (preview, join, surroundings, beam, fk, save, reject, undo)


def _address_after(request: HttpRequest, event_id: Any) -> str:
    origin = unchanged_event(event_id, None).preferred_origin
    assert origin is not None
    return Queue.of(request.GET).address_after(origin.time, event_id)


def _done(request: HttpRequest, saved: saving.Saved, outcome: str, onward: str | None) -> dict[str, Any]:
    query = Queue.of(request.GET).query.rstrip("?")
    if saved.event_id is None:
        messages.info(request, "The event that was made is gone again.")
        return {"address": reverse("review-queue") + query}
    own = reverse("review", args=[saved.event_id]) + query
    messages.info(
        request, format_html('<a href="{}">Event {}</a> {} {}', own, saved.event_id, outcome, " ".join(saved.notes))
    )
    return {"address": onward or own}
