"""The page of an array's surface waves, its tables as CSV, and the figure of an event's wave trains."""

from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.http import content_disposition_header, urlencode
from django.views.decorators.http import require_safe

from portal.accounts.rates import costly
from portal.exchange.filters import SpanFilters
from portal.exchange.selection import all_events
from portal.pages.charts import figure_response
from portal.pages.errors import bad_parameter
from portal.stations.models import Station
from portal.surface_waves import coverage as limits
from portal.surface_waves.coverage import Coverage, long_period_arrays, usual_span
from portal.surface_waves.figures import event_map, outcome_bars, residual_figures, timeline
from portal.surface_waves.scene import BOXES
from portal.surface_waves.tables import MAGNITUDE_STEP, TABLES
from processing.times import format_time

_SHOWN = ("detections", "events", "attributes", "sizes", "months", "magnitudes")


@require_safe
@costly
def coverage_page(request: HttpRequest) -> HttpResponse:
    arrays = long_period_arrays()
    form, coverage = _coverage(request, arrays)
    context = {"form": form, "arrays": arrays, "coverage": coverage} | (_content(coverage) if coverage else {})
    return render(request, "surface_waves/coverage.html", context, status=400 if form.errors else 200)


@require_safe
@costly
def table_download(request: HttpRequest, name: str) -> HttpResponse:
    form, coverage = _coverage(request, long_period_arrays())
    for field, errors in form.errors.items():
        return bad_parameter(request, field, str(errors[0]))
    if name not in TABLES or coverage is None:
        raise Http404
    response = HttpResponse(TABLES[name](coverage).csv(), content_type="text/csv; charset=utf-8")
    response["Content-Disposition"] = str(content_disposition_header(True, f"surface-waves-{name}.csv"))
    return response


@require_safe
@costly
def event_trains(request: HttpRequest, event_id: int) -> HttpResponse:
    """The event page fetches this figure by itself, so that the page never waits for the archive."""
    from portal.surface_waves.train_figure import train_figure  # Loads the signal processing.

    return figure_response(train_figure(get_object_or_404(all_events(), pk=event_id)))


def _coverage(request: HttpRequest, arrays: list[Station]) -> tuple[forms.Form, Coverage | None]:
    form = SpanFilters(request.GET, Station.objects.none()).form
    if not form.is_valid():
        return form, None
    station = form.cleaned_data["station"] or next(iter(arrays), None)
    if station not in arrays:
        return form, None
    coverage = Coverage(station, *usual_span(station, form.cleaned_data["start"], form.cleaned_data["end"]))
    if excess := coverage.excess():
        form.add_error("start", excess)
    return form, None if excess else coverage


def _content(coverage: Coverage) -> dict[str, Any]:
    tables = {name: TABLES[name](coverage) for name in _SHOWN}
    figure, cut = timeline(coverage)
    months, magnitudes = tables["months"], tables["magnitudes"]
    steps = [
        f"{row['magnitude_from']:.1f}\N{EN DASH}{row['magnitude_from'] + MAGNITUDE_STEP:.1f}" for row in magnitudes.rows
    ]
    span = {"start": format_time(coverage.start), "end": format_time(coverage.end)}
    return {
        "query": urlencode({"station": coverage.station.code, **span}),
        "tables": tables,
        "timeline": figure,
        "cut": cut,
        "month_bars": outcome_bars(months, "Month", [row["month"] for row in months.rows]),
        "magnitude_bars": outcome_bars(magnitudes, "Magnitude", steps),
        "residuals": residual_figures(coverage),
        "map": event_map(coverage),
        "boxes": BOXES,
        "limits": limits,
    }
