"""The pages of bulletins and events."""

from dataclasses import replace
from datetime import date

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from portal.accounts.rates import costly, heavy
from portal.discriminants.summary import discriminant_section
from portal.events.bulletin import day_after, day_before, day_span
from portal.events.calendar import month_of
from portal.events.completeness import failed_jobs, why_provisional
from portal.events.days import day_tally, station_days
from portal.events.evidence import by_station
from portal.events.explaining import why_graded
from portal.events.maps import event_map, events_map
from portal.events.models import MATCH_PHASE, Bulletin, RetiredEvent
from portal.events.retiring import successor_id
from portal.events.review.proposals import reviews_of
from portal.events.rows import event_rows, event_values
from portal.exchange.selection import all_events
from portal.jobs.windows import window_at
from portal.pages import feeds
from portal.pages.charts import figure_response
from portal.pages.converters import DayConverter
from portal.pages.errors import bad_parameter, withdrawn
from portal.pages.evidence_links import event_downloads, station_links
from portal.pages.lists import beyond, requested_page, requested_stretch
from portal.pages.searching import UNREVIEWED, Search
from portal.source_types.wording import source_type_summary
from portal.stations.models import Station
from portal.surface_waves.summary import surface_waves
from processing.errors import ParameterError

MOST_COMPARED = 20_000

_GRADE_CHOICES = ("A,B", "A", "B", "C", "A,B,C")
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
    start, end = day_span(day)
    search = Search.of(request.GET, start=day.isoformat(), end=end.date().isoformat())
    events = beyond(event_values(search.events), None, descending=False)
    page = requested_page(request, events, _EVENTS_PER_BULLETIN_PAGE)
    rows, stations = event_rows(page), station_days(day, list(Station.objects.all()))
    context = search.context() | {
        "day": day,
        "next_midnight": end.date(),
        "day_before": day_before(day),
        "day_after": day_after(day),
        "month": month_of(day),
        "tally": day_tally(day),
        "filtered": bool(set(search.asked) - {"status"}) and search.asked.urlencode(safe=",") != "grade=A,B,C",
        "unreviewed": UNREVIEWED,
        "page": page,
        "events": rows,
        "stations": stations,
        "provisional": why_provisional(start, end),
        "failed_jobs": failed_jobs(start, end),
        "issue": Bulletin.objects.filter(day=day).exclude(issued=None).first(),
        "map": events_map(rows, [one.station for one in stations]),
    }
    return render(request, "events/bulletin.html", context, status=200 if search.valid else 400)


@require_safe
def event_list(request: HttpRequest) -> HttpResponse:
    search = Search.of(request.GET)
    stretch = requested_stretch(request, event_values(search.events), "event")
    rows = event_rows(stretch.rows)
    context = search.context() | {
        "stretch": stretch,
        "events": rows,
        "map": events_map(rows, list(Station.objects.all())),
    }
    return render(request, "events/list.html", context, status=200 if search.valid else 400)


@require_safe
def events_feed(request: HttpRequest) -> HttpResponse:
    search = Search.of(request.GET)
    for name, messages in search.filters.errors.items():
        return bad_parameter(request, name, " ".join(messages))
    return feeds.events_feed(request, search.events)


@require_safe
def bulletins_feed(request: HttpRequest) -> HttpResponse:
    return feeds.bulletins_feed(request)


@require_safe
def event_page(request: HttpRequest, event_id: int) -> HttpResponse:
    if event_id < 2**63 and RetiredEvent.objects.filter(pk=event_id).exists():
        heir = successor_id(event_id)  # Not for good: a merge can be undone.
        return redirect("event", heir) if heir else withdrawn(request, f"Event {event_id}")
    event = get_object_or_404(all_events(), pk=event_id)
    arrivals = [arrival for at_station in by_station(event.arrivals.all()).values() for arrival in at_station]
    window = window_at(event.time.timestamp())
    context = {
        "provisional": event.preferred_origin.status == "automatic" and why_provisional(window.start, window.end),
        "event": event,
        "origin": event.preferred_origin,
        "reasons": why_graded(event),
        "arrivals": [arrival for arrival in arrivals if arrival.phase != MATCH_PHASE],
        "reviews": reviews_of(event_id),
        "downloads": event_downloads(event),
        "station_links": station_links(event),
        "discriminants": discriminant_section(event, request.GET.get("station")),
        "source_type": source_type_summary(event),
        "surface_waves": surface_waves(event),
        "map": event_map(event, arrivals, list(Station.objects.all())),
    }
    return render(request, "events/event.html", context)


@require_safe
@heavy
def comparison_page(request: HttpRequest) -> HttpResponse:
    # These load the signal processing.
    from portal.events.comparing import ComparisonTooLargeError, compare, reference_names, stored_references
    from portal.events.comparison_form import ComparisonForm
    from portal.events.comparison_report import comparison_map, remarks, scores

    form, names = ComparisonForm(request.GET), reference_names()
    context: dict[str, object] = {"form": form, "names": names, "grade_choices": _GRADE_CHOICES}
    if names and form.is_valid():
        criteria = replace(form.criteria(), most_events=MOST_COMPARED)
        try:
            comparison = compare(stored_references(form.cleaned_data["reference"], criteria), criteria)
        except ParameterError as error:
            form.add_error("start" if isinstance(error, ComparisonTooLargeError) else "reference", str(error))
        else:
            context |= {
                "scores": scores(comparison),
                "remarks": remarks(comparison),
                "page": requested_page(request, comparison.matches),
                "map": comparison_map(comparison.matches, list(Station.objects.all())),
            }
    return render(request, "events/compare.html", context, status=400 if form.errors else 200)


@require_safe
@costly
def event_beams(request: HttpRequest, event_id: int) -> HttpResponse:
    """The event page fetches this figure by itself, so that the page never waits for the archive."""
    from portal.events.beam_figure import beam_figure  # Loads the signal processing.

    return figure_response(beam_figure(get_object_or_404(all_events(), pk=event_id)))
