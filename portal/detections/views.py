"""The list of detections."""

from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_safe

from portal.detections.models import Detection
from portal.exchange.filters import DetectionFilters
from portal.pages.lists import render_list


@require_safe
def detection_list(request: HttpRequest) -> HttpResponse:
    detections = Detection.objects.select_related("station", "arrival").reverse()
    return render_list(request, "detections/list.html", DetectionFilters(request.GET, detections))
