"""The list of detections."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from portal.detections.models import Detection
from portal.detections.registry import detector_names
from portal.exchange.filters import DetectionFilters
from portal.pages.frame import words
from portal.pages.lists import requested_stretch
from portal.pages.searching import asked_of, downloads, station_choices
from processing.attributes.phase_class import PhaseClass


@require_safe
def detection_list(request: HttpRequest) -> HttpResponse:
    """A bad filter gives the page with its message and no rows, so that the user can mend it in place."""
    asked = asked_of(request.GET, DetectionFilters)
    filters = DetectionFilters(asked, Detection.objects.select_related("station", "arrival"))
    context = {
        "asked": asked,
        "errors": filters.errors,
        "stretch": None if filters.errors else requested_stretch(request, filters.qs, "detection"),
        "station_choices": station_choices(),
        "class_choices": [("", "All"), *((kind.value, words(kind.value)) for kind in PhaseClass)],
        "detector_choices": [("", "All"), *((name, words(name)) for name in detector_names())],
        "event_choices": [("", "Either"), ("true", "Yes"), ("false", "No")],
        "downloads": downloads("detections", asked),
    }
    return render(request, "detections/list.html", context, status=400 if filters.errors else 200)
