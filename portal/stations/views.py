"""The pages of stations."""

from typing import Any

from django.db.models import Count, Max, Min, OuterRef, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from portal.archive.index import archived_channels, recorded_spans
from portal.detections.models import Detection
from portal.pages.maps import station_map
from portal.stations.figures import element_offsets_km, geometry_figure
from portal.stations.models import Beam, Station
from processing.times import to_datetime
from processing.waveforms.geometry import aperture_km

_LATEST_DETECTIONS = 15
_LATEST_SPANS = 10


@require_safe
def station_list(request: HttpRequest) -> HttpResponse:
    latest = Detection.objects.filter(station=OuterRef("pk")).order_by("-time").values("time")[:1]
    stations = Station.objects.annotate(element_count=Count("elements"), last_detection=Subquery(latest))
    ordered: list[Station] = list(stations.order_by("code"))
    return render(request, "stations/list.html", {"stations": ordered, "map": station_map(ordered)})


@require_safe
def station_page(request: HttpRequest, code: str) -> HttpResponse:
    station = get_object_or_404(Station, code=code)
    elements, channels, spans_s = list(station.elements.all()), archived_channels(station), recorded_spans(station)
    offsets_km = element_offsets_km(station, elements)
    beam_groups = _beam_groups(station)
    context = {
        "station": station,
        "elements": [
            (element, *offset_km, sorted({one.channel for one in channels if one.site == element.code}))
            for element, offset_km in zip(elements, offsets_km.tolist(), strict=True)
        ],
        "aperture_km": aperture_km(offsets_km),
        "sampling_rates_hz": sorted({f"{channel.sampling_rate_hz:.4g}" for channel in channels}, key=float),
        "spans": [(to_datetime(start_s), to_datetime(end_s)) for start_s, end_s in spans_s[-_LATEST_SPANS:]],
        "earlier_spans": max(0, len(spans_s) - _LATEST_SPANS),
        "beam_groups": beam_groups,
        "beam_count": sum(group["count"] for group in beam_groups),
        "detections": station.detections.select_related("arrival").order_by("-time", "-id")[:_LATEST_DETECTIONS],
        "geometry": geometry_figure(station, elements) if len(elements) > 1 else None,
        "map": station_map([station]) if len(elements) <= 1 else None,
    }
    return render(request, "stations/station.html", context)


def _beam_groups(station: Station) -> list[Any]:
    """A table can have a thousand beams, but only a few kinds and bands."""
    shared = ("low_hz", "high_hz", "kind", "noise")
    groups = Beam.objects.filter(table__station=station).order_by(*shared).values(*shared)
    return list(
        groups.annotate(
            count=Count("id"),
            slowest_km_s=Min("velocity_km_s"),
            lowest_threshold=Min("threshold"),
            highest_threshold=Max("threshold"),
        )
    )
