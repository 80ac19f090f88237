"""Where an event's evidence can be looked at and downloaded."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse

from portal.archive.index import archived_channels
from portal.events.evidence import by_station, without_surface_waves
from portal.events.models import Event
from portal.exchange.exporting import EVENT_FORMATS
from processing.times import format_time

_BEFORE, _AFTER = timedelta(seconds=30), timedelta(seconds=60)


@dataclass(frozen=True, kw_only=True)
class StationLinks:
    code: str
    viewer: str
    miniseed: str
    stationxml: str


def event_downloads(event: Event) -> list[tuple[str, str]]:
    address = reverse("api:event-detail", args=[event.pk])
    return [(one.label, f"{address}?format={name}") for name, one in EVENT_FORMATS.items()]


def station_links(event: Event) -> list[StationLinks]:
    """Of the stations that saw it, and whose waveforms the archive has."""
    found = []
    for station, arrivals in by_station(without_surface_waves(event.arrivals.all())).items():
        first = arrivals[0]
        start, end = first.time - _BEFORE, arrivals[-1].time + _AFTER
        if sites := sorted({one.site for one in archived_channels(station, start.timestamp(), end.timestamp())}):
            span = {"start": format_time(start), "end": format_time(end)}
            view: dict[str, Any] = {"station": station.code, **span}
            if first.backazimuth_deg is not None and first.velocity_km_s:
                view |= {"backazimuth_deg": round(first.backazimuth_deg), "velocity_km_s": f"{first.velocity_km_s:.3g}"}
            wanted = urlencode({"sta": ",".join(sites), **span}, safe=":,")
            found.append(
                StationLinks(
                    code=station.code,
                    viewer=f"{reverse('waveforms')}?{urlencode(view, safe=':')}",
                    miniseed=f"/fdsnws/dataselect/1/query?{wanted}",
                    stationxml=f"/fdsnws/station/1/query?{wanted}&level=response",
                )
            )
    return found
