"""The pages of uptime and statistics, their tables as CSV, and the report."""

from collections.abc import Callable
from typing import Any

from csp.decorators import csp_replace
from django import forms
from django.contrib.auth.decorators import permission_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_POST, require_safe

from portal.accounts.rates import costly, heavy
from portal.exchange.filters import SpanFilters
from portal.pages.errors import bad_parameter
from portal.pages.lists import requested_page
from portal.stations.models import Station
from portal.statistics.data_requests import request_section
from portal.statistics.notes import note_cause
from portal.statistics.periods import MOST_DRAWN_YEARS, MOST_LISTED_YEARS, check_years
from portal.statistics.report import report_html
from portal.statistics.sections import TABLES, count_tables, pattern_section, uptime_section
from portal.statistics.survey import Survey
from portal.statistics.two_arrays import two_array_sections
from processing.errors import ParameterError

_STATIONS_PER_PAGE = 10


class _NoteForm(forms.Form):
    station = forms.ModelChoiceField(Station.objects.all(), to_field_name="code")
    start_s = forms.FloatField(min_value=-6.2e10, max_value=2.5e11)  # What a date can hold.
    end_s = forms.FloatField(min_value=-6.2e10, max_value=2.5e11)
    cause = forms.CharField(max_length=200, required=False)


@require_safe
@costly
def uptime_page(request: HttpRequest) -> HttpResponse:
    def content(survey: Survey, stations: list[Station]) -> dict[str, Any]:
        return {"sections": [uptime_section(survey, station) for station in stations]}

    return _page(request, "statistics/uptime.html", content, MOST_DRAWN_YEARS, _STATIONS_PER_PAGE)


@require_safe
@costly
def statistics_page(request: HttpRequest) -> HttpResponse:
    def content(survey: Survey, stations: list[Station]) -> dict[str, Any]:
        sections = [pattern_section(survey, station) for station in stations]
        return {"tables": count_tables(survey, stations), "sections": sections, "requests": request_section(survey)}

    return _page(request, "statistics/statistics.html", content)


@require_safe
@costly
def two_arrays_page(request: HttpRequest) -> HttpResponse:
    def content(survey: Survey, stations: list[Station]) -> dict[str, Any]:
        return {"sections": two_array_sections(survey), "page": requested_page(request, stations[:1])}  # One page.

    return _page(request, "statistics/two_arrays.html", content)


@require_safe
@costly
def table_download(request: HttpRequest, name: str) -> HttpResponse:
    if name not in TABLES:
        raise Http404
    return _file(request, f"{name}.csv", "text/csv", lambda survey: TABLES[name](survey, survey.stations).csv())


@require_safe
@csp_replace({"script-src": ["'unsafe-inline'"]})  # The file's own policy narrows this to its three scripts.
@heavy
def report_page(request: HttpRequest) -> HttpResponse:
    return _file(request, "report.html", "text/html", report_html, MOST_DRAWN_YEARS)


@require_POST
@permission_required("statistics.add_outagenote", raise_exception=True)
def note_outage(request: HttpRequest) -> HttpResponse:
    form = _NoteForm(request.POST)
    for name, errors in form.errors.items():
        return bad_parameter(request, name, str(errors[0]))
    try:
        note_cause(**form.cleaned_data, author=request.user.get_username())
    except ParameterError as error:
        return bad_parameter(request, "start_s", str(error))
    return redirect(f"{reverse('uptime')}?{request.GET.urlencode()}#outages-{form.cleaned_data['station'].pk}")


def _survey(request: HttpRequest, most_years: int, shown: int | None = None) -> tuple[forms.Form, Survey | None]:
    """Without a survey, the form has errors. `shown` is how many of its stations count, if not all."""
    form = SpanFilters(request.GET, Station.objects.none()).form
    if form.is_valid():
        try:
            survey = Survey(*(form.cleaned_data[name] for name in ("station", "start", "end")))
            check_years(len(survey.stations[:shown]), survey.start_s, survey.end_s, most_years)
            return form, survey
        except ParameterError as error:
            form.add_error("start", str(error))
    return form, None


def _page(
    request: HttpRequest,
    template_name: str,
    content: Callable[[Survey, list[Station]], dict[str, Any]],
    most_years: int = MOST_LISTED_YEARS,
    shown: int | None = None,
) -> HttpResponse:
    form, survey = _survey(request, most_years, shown)
    codes = Station.objects.values_list("code", flat=True)
    context: dict[str, Any] = {"form": form, "survey": survey, "station_codes": codes}
    if survey and not survey.empty:
        page = requested_page(request, survey.stations, _STATIONS_PER_PAGE)
        context |= {"page": page, **content(survey, list(page))}
    return render(request, template_name, context, status=200 if survey else 400)


def _file(
    request: HttpRequest, name: str, media_type: str, text: Callable[[Survey], str], most_years: int = MOST_LISTED_YEARS
) -> HttpResponse:
    form, survey = _survey(request, most_years)
    if survey is None:
        field, errors = next(iter(form.errors.items()))
        return bad_parameter(request, field, str(errors[0]))
    try:
        response = HttpResponse(text(survey), content_type=f"{media_type}; charset=utf-8")
    except ParameterError as error:
        return bad_parameter(request, "start", str(error))
    response["Content-Disposition"] = str(content_disposition_header(media_type == "text/csv", name))
    return response
