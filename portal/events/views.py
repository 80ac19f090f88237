"""The pages of bulletins and events."""

from datetime import date

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from portal.events.bulletin import day_after, day_before, day_span, graded_events
from portal.events.completeness import failed_jobs, why_provisional
from portal.events.days import grade_counts, station_days
from portal.events.evidence import by_station
from portal.events.maps import event_map, events_map
from portal.events.models import Bulletin, Event
from portal.exchange.filters import EventFilters, parse_grades
from portal.exchange.selection import all_events
from portal.jobs.windows import window_at
from portal.pages.converters import DayConverter
from portal.pages.errors import bad_parameter
from portal.pages.lists import render_list, requested_page
from portal.stations.models import Station
from processing.errors import ParameterError

_SHOWN_GRADES = "A,B"
_GRADE_CHOICES = (_SHOWN_GRADES, "A", "B", "C", "A,B,C")
_ANY_GRADE = "any"  # Also the events that only a reference bulletin has.
_EVENTS_PER_BULLETIN_PAGE = 500


@require_safe
def choose_bulletin(request: HttpRequest) -> HttpResponse:
    """Go to the day that the date field names, or else to the latest."""
    text = request.GET.get("day")
    try:
        day = DayConverter().to_python(text) if text else day_before()
    except ValueError:
        return bad_parameter(request, "day", f"{text!r} is not a date. Write it like 2019-01-01.")
    return redirect("bulletin", day) if day else redirect("dashboard")


@require_safe
def bulletin(request: HttpRequest, day: date) -> HttpResponse:
    try:
        grades = parse_grades(request.GET.get("grade") or _SHOWN_GRADES)
    except ParameterError as error:
        return bad_parameter(request, "grade", str(error))
    start, end = day_span(day)
    events = graded_events().between(start, end).filter(grade__in=grades).with_evidence().in_time_order()
    page = requested_page(request, events, _EVENTS_PER_BULLETIN_PAGE)
    stations = station_days(day, list(Station.objects.all()))
    context = {
        "day": day,
        "next_midnight": end.date(),
        "day_before": day_before(day),
        "day_after": day_after(day),
        "page": page,
        "grades": grades,
        "doubtful_events": grade_counts(day).get(Event.Grade.C, 0),
        "stations": stations,
        "provisional": why_provisional(start, end),
        "failed_jobs": failed_jobs(start, end),
        "issue": Bulletin.objects.filter(day=day).exclude(issued=None).first(),
        "map": events_map(list(page), [one.station for one in stations]),
    }
    return render(request, "events/bulletin.html", context)


@require_safe
def event_list(request: HttpRequest) -> HttpResponse:
    query = request.GET.copy()
    query["grade"] = query.get("grade") or _SHOWN_GRADES
    if query["grade"] == _ANY_GRADE:
        del query["grade"]
    filters = EventFilters(query, all_events().reverse())
    return render_list(request, "events/list.html", filters, grade_choices=(*_GRADE_CHOICES, _ANY_GRADE))


@require_safe
def event_page(request: HttpRequest, event_id: int) -> HttpResponse:
    event = get_object_or_404(all_events(), pk=event_id)
    arrivals = [arrival for at_station in by_station(event.arrivals.all()).values() for arrival in at_station]
    window = window_at(event.time.timestamp())
    context = {
        "provisional": event.preferred_origin.status == "automatic" and why_provisional(window.start, window.end),
        "event": event,
        "origin": event.preferred_origin,
        "arrivals": arrivals,
        "map": event_map(event, arrivals, list(Station.objects.all())),
    }
    return render(request, "events/event.html", context)


@require_safe
def comparison_page(request: HttpRequest) -> HttpResponse:
    from portal.events.comparing import compare, reference_names, stored_references  # Loads the signal processing.
    from portal.events.comparison_form import ComparisonForm
    from portal.events.comparison_report import comparison_map, remarks, scores

    form, names = ComparisonForm(request.GET), reference_names()
    context: dict[str, object] = {"form": form, "names": names, "grade_choices": _GRADE_CHOICES}
    if names and form.is_valid():
        try:
            comparison = compare(stored_references(form.cleaned_data["reference"]), form.criteria())
        except ParameterError as error:
            form.add_error("reference", str(error))
        else:
            context |= {
                "scores": scores(comparison),
                "remarks": remarks(comparison),
                "page": requested_page(request, comparison.matches),
                "map": comparison_map(comparison.matches, list(Station.objects.all())),
            }
    return render(request, "events/compare.html", context, status=400 if form.errors else 200)


@require_safe
def event_beams(request: HttpRequest, event_id: int) -> HttpResponse:
    """The event page fetches this figure by itself, so that the page never waits for the archive."""
    from portal.events.beam_figure import beam_figure  # Loads the signal processing.

    return JsonResponse(beam_figure(get_object_or_404(all_events(), pk=event_id)))
