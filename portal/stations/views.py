"""The pages of stations."""

from datetime import date
from typing import Any

from django.db.models import Count, OuterRef, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from portal.archive.index import latest_channels
from portal.archive.recent import archived_days, recent_spans
from portal.detections.models import Detection
from portal.pages.maps import station_map
from portal.stations.band_view import band_view, families
from portal.stations.beam_tables import current_beams
from portal.stations.figures import element_offsets_km, geometry_figure
from portal.stations.models import Station
from processing.times import to_datetime
from processing.waveforms.geometry import aperture_km

_LATEST_DETECTIONS = 15
_LATEST_SPANS = 4


@require_safe
def station_list(request: HttpRequest) -> HttpResponse:
    latest = Detection.objects.filter(station=OuterRef("pk")).order_by("-time").values("time")[:1]
    stations = Station.objects.annotate(element_count=Count("elements"), last_detection=Subquery(latest))
    ordered: list[Station] = list(stations.order_by("code"))
    return render(request, "stations/list.html", {"stations": ordered, "map": station_map(ordered)})


@require_safe
def station_page(request: HttpRequest, code: str) -> HttpResponse:
    station = get_object_or_404(Station, code=code)
    elements, channels, beams = list(station.elements.all()), latest_channels(station), current_beams(station)
    offsets_km = element_offsets_km(station, elements)
    detections = list(station.detections.select_related("arrival").order_by("-time", "-id")[:_LATEST_DETECTIONS])
    context: dict[str, Any] = {
        "station": station,
        "elements": [
            (element, *offset_km, sorted({one.channel for one in channels if one.site == element.code}))
            for element, offset_km in zip(elements, offsets_km.tolist(), strict=True)
        ],
        "aperture_km": aperture_km(offsets_km),
        "sampling_rates_hz": sorted({f"{channel.sampling_rate_hz:.4g}" for channel in channels}, key=float),
        "families": families(beams),
        "beam_count": len(beams),
        "detections": detections,
        "has_surface_waves": any(beam.long_period for beam in beams),
        **_data_spans(station),
    }
    if len(elements) > 1:
        context |= band_view(beams, elements, offsets_km, request.GET)
        context["geometry"] = geometry_figure(station, elements, context["chosen"])
    else:
        context["map"] = station_map([station])
    return render(request, "stations/station.html", context)


def _data_spans(station: Station) -> dict[str, Any]:
    days, spans_s = archived_days(station), recent_spans(station)
    shown = [(to_datetime(start_s), to_datetime(end_s)) for start_s, end_s in spans_s[-_LATEST_SPANS:]]
    last_day: date | None = to_datetime(spans_s[-1][1] - 1).date() if spans_s else days and days[1]
    return {"days": days, "spans": shown, "day": last_day}
