"""The pages of waveforms, and the data that they fetch. Signal processing is loaded only when it is first needed."""

from datetime import date, timedelta

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_safe

from portal.accounts.rates import costly
from portal.detections.models import Detection
from portal.events.bulletin import day_span
from portal.pages.charts import figure_response
from portal.pages.converters import DayConverter
from portal.pages.errors import bad_parameter
from portal.pages.lists import requested_page
from portal.stations.models import Station
from portal.waveforms.details import detection_details
from portal.waveforms.marks import marks
from portal.waveforms.panels import draw_panels
from processing.errors import ParameterError

_USUAL_PIXELS = 1200


def _detection(detection_id: int) -> Detection:
    related = "station", "beam_table_version", "arrival__event__preferred_origin"
    return get_object_or_404(Detection.objects.select_related(*related), pk=detection_id)


def _refusal(message: str) -> HttpResponse:
    return JsonResponse({"detail": message}, status=400)


@require_safe
def detection_page(request: HttpRequest, detection_id: int) -> HttpResponse:
    return render(request, "waveforms/detection.html", detection_details(_detection(detection_id)))


@require_safe
@costly
def detection_figures(request: HttpRequest, detection_id: int) -> HttpResponse:
    from portal.waveforms.sighting import Sighting

    return figure_response(draw_panels(Sighting(_detection(detection_id))))


@require_safe
def viewer_page(request: HttpRequest) -> HttpResponse:
    from portal.waveforms.forms import LONGEST_SPAN_S, SHORTEST_SPAN_S, ViewForm

    form, codes = ViewForm(request.GET), list(Station.objects.values_list("code", flat=True))
    status = 400 if codes and form.errors else 200
    context = {"form": form, "shown": form.shown(), "station": form.cleaned_data.get("station"), "codes": codes}
    limits = {"shortest_s": SHORTEST_SPAN_S, "longest_s": LONGEST_SPAN_S}
    return render(request, "waveforms/viewer.html", context | limits, status=status)


@require_safe
@costly
def viewer_lines(request: HttpRequest) -> HttpResponse:
    from portal.waveforms.forms import ViewForm, first_error
    from portal.waveforms.viewing import view_data

    if not (form := ViewForm(request.GET)).is_valid():
        return _refusal(": ".join(first_error(form)))
    asked = form.cleaned_data
    station, start_s, end_s = asked["station"], asked["start"].timestamp(), asked["end"].timestamp()
    pixels, first_pixel = asked["pixels"] or _USUAL_PIXELS, asked["first_pixel"] or 0
    try:
        data = view_data(station, asked["lines"], start_s, end_s, pixels, first_pixel)
    except ParameterError as error:
        return _refusal(str(error))
    if asked["lines"].recipe is None and (asked["backazimuth_deg"] is not None or asked["show"] == "beam"):
        data["notes"].append("Beams, steering and rotation need a filter. For the widest, give only a lower corner.")
    data["detections"] = [] if first_pixel else marks(station, start_s, end_s, data["notes"])
    return figure_response(data)


@require_safe
def day_page(request: HttpRequest, code: str, day: date) -> HttpResponse:
    from portal.waveforms.forms import DayForm, first_error

    station, query = get_object_or_404(Station, code=code), request.GET.copy()
    if chosen := query.pop("day", [""])[-1]:
        try:
            place = reverse("station-day", args=[code, DayConverter().to_python(chosen)])
        except ValueError:
            return bad_parameter(request, "day", f"{chosen!r} is not a date. Write it like 2019-01-01.")
        return redirect(f"{place}?{query.urlencode()}".removesuffix("?"))
    if not (form := DayForm(query)).is_valid():
        return bad_parameter(request, *first_error(form))
    detections = station.detections.between(*day_span(day)).select_related("station", "arrival")
    page = requested_page(request, detections)
    query.pop("page", None)
    context = {
        "station": station,
        "day": day,
        "day_before": day - timedelta(days=1) if day > date.min else None,
        "day_after": day + timedelta(days=1) if day < date.max - timedelta(days=1) else None,
        "day_query": query.urlencode(),
        "asked": form.cleaned_data,
        "elements": station.elements.values_list("code", flat=True).distinct(),
        "page": page,
        "detections": page,
    }
    return render(request, "waveforms/day.html", context)


@require_safe
@costly
def day_lines(request: HttpRequest, code: str, day: date) -> HttpResponse:
    from portal.waveforms.days import day_data
    from portal.waveforms.forms import DayForm, first_error

    station = get_object_or_404(Station, code=code)
    if not (form := DayForm(request.GET)).is_valid():
        return _refusal(": ".join(first_error(form)))
    try:
        return figure_response(day_data(station, day, form))
    except ParameterError as error:
        return _refusal(str(error))
