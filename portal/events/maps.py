"""Maps of many events, and of one with its evidence."""

from collections.abc import Mapping, Sequence

import numpy as np
from django.utils.html import escape
from numpy.typing import NDArray

from portal.events.evidence import wave_type
from portal.events.models import Arrival, Event, Origin, Site
from portal.events.origins import ANALYST_STATUSES
from portal.events.rows import EventRow
from portal.pages.maps import Figure, Trace, close_up, enclosing_circle, line_trace, map_figure, station_trace
from portal.spelling import moment
from portal.stations.models import Station
from processing.earth.geodesy import KM_PER_DEG, destination, distance_and_azimuth

# Shape as well as colour tells them apart. The last is drawn on top.
_KINDS = {
    "Rejected": ("cross-thin", "var(--grade-c)"),
    "Grade C": ("x-thin", "var(--grade-c)"),
    "Reference": ("pentagon", "var(--grade-c)"),
    "Grade B": ("diamond", "var(--grade-b)"),
    "Grade A": ("circle", "var(--grade-a)"),
    "Reviewed": ("square", "var(--reviewed)"),
}
_REGION_KM = 1500.0
_RAY_OVERSHOOT = 1.15
_LONGEST_KM = 170 * KM_PER_DEG
_LARGEST_FILLED_KM = 80 * KM_PER_DEG


def events_map(events: Sequence[EventRow], stations: Sequence[Station]) -> Figure:
    by_kind: dict[str, list[EventRow]] = {kind: [] for kind in _KINDS}
    for event in events:
        by_kind[_kind_of(event)].append(event)
    traces = [_kind_trace(kind, found) for kind, found in by_kind.items()]
    traces.insert(0, station_trace(stations))
    figure, (latitudes, longitudes) = map_figure(traces, *_places(traces)), np.array(_places(traces))
    if stations:  # Beside a teleseism, the network's own events would be one dot.
        middle_latitude, middle_longitude, radius_km = enclosing_circle(*_places(traces[:1]))
        near = (
            distance_and_azimuth(middle_latitude, middle_longitude, latitudes, longitudes)[0] < radius_km + _REGION_KM
        )
        if not near.all():
            figure["layout"]["meta"] = {"close_up": map_figure([], latitudes[near], longitudes[near])["layout"]["geo"]}
    return figure


def _kind_of(event: EventRow) -> str:
    if event.status in ANALYST_STATUSES:
        return event.status.capitalize()
    return f"Grade {event.grade}" if event.grade else "Reference"


def _kind_trace(kind: str, events: Sequence[EventRow]) -> Trace:
    symbol, colour = _KINDS[kind]
    thin = symbol.endswith("thin")
    return {
        "type": "scattergeo",
        "mode": "markers",
        "name": kind,
        "legendrank": len(_KINDS) - list(_KINDS).index(kind),
        "lat": [round(event.latitude, 5) for event in events],
        "lon": [round(event.longitude, 5) for event in events],
        "text": [
            f"{moment(event.time)} UTC<br>{escape(event.region)} {escape(event.magnitude or '')}" for event in events
        ],
        "hoverinfo": "text",
        "customdata": [event.url for event in events],
        "marker": {
            "symbol": symbol,
            "size": 7 if thin else [_size_px(event) for event in events],
            "opacity": 0.9,
            "color": colour,
            "line": {"color": colour, "width": 2} if thin else {"color": "var(--card)", "width": 1},
        },
    }


def _size_px(event: EventRow) -> float:
    return round(min(max(6 + 3 * event.magnitude.value, 7), 26), 1) if event.magnitude else 9


def event_map(event: Event, arrivals: Sequence[Arrival], stations: Sequence[Station]) -> Figure:
    origin, automatic = event.preferred_origin, event.automatic_origin
    assert origin is not None
    others = {"Automatic": automatic} if automatic and automatic.pk != origin.pk else {}
    return origin_map(origin, others, event.site, arrivals, stations)


def origin_map(
    origin: Origin,
    others: Mapping[str, Origin],
    site: Site | None,
    arrivals: Sequence[Arrival],
    stations: Sequence[Station],
) -> Figure:
    """The epicentre and its ellipse, other origins by name, and from each station the back-azimuths it measured."""
    seen_at = {arrival.detection.station_id for arrival in arrivals}
    seeing = station_trace([station for station in stations if station.pk in seen_at])
    silent = station_trace([one for one in stations if one.pk not in seen_at], "No arrival", "var(--faint)")
    steered = [one for one in arrivals if not one.coda and one.direction_defining and one.backazimuth_deg is not None]
    rays = [
        line_trace(
            f"{wave} back-azimuth",
            [backazimuth_ray(arrival) for arrival in steered if wave_type(arrival.phase) == wave],
            line={"color": f"var(--wave-{wave.lower()})", "width": 1.3, "dash": dash},
        )
        for wave, dash in (("P", "solid"), ("S", "dash"))
    ]
    near = [_site_trace(site)] if site else []
    for name, other in others.items():
        near += _origin_traces(other, f"{name} epicentre", f"{name} 90% ellipse", "var(--muted)")
    near += _origin_traces(origin, "Epicentre", "90% ellipse", "var(--epicentre)")
    figure = map_figure([*rays, silent, seeing, *near], *_places([seeing, *near]))
    figure["layout"]["meta"] = {"close_up": close_up(*_places(near))}
    return figure


def _places(traces: Sequence[Trace]) -> tuple[list[float], list[float]]:
    return [x for trace in traces for x in trace["lat"]], [x for trace in traces for x in trace["lon"]]


def _site_trace(site: Site) -> Trace:
    return {
        "type": "scattergeo",
        "mode": "markers",
        "name": "Site of interest",
        "lat": [site.latitude],
        "lon": [site.longitude],
        "text": [escape(site.name)],
        "hoverinfo": "text",
        "marker": {"symbol": "square-open", "size": 10, "color": "var(--station)"},
    }


def backazimuth_ray(arrival: Arrival) -> tuple[NDArray, NDArray]:
    station, backazimuth_deg = arrival.detection.station, arrival.backazimuth_deg
    assert backazimuth_deg is not None
    along_km = np.linspace(0, min(_RAY_OVERSHOOT * arrival.distance_km, _LONGEST_KM), 9)
    return destination(station.latitude, station.longitude, backazimuth_deg, along_km)


def ellipse_outline(origin: Origin) -> tuple[NDArray, NDArray] | None:
    """Clockwise: on a sphere, that is how Plotly knows which side to fill."""
    if origin.ellipse_major_km is None or origin.ellipse_minor_km is None:
        return None
    turn_rad = np.linspace(0, 2 * np.pi, 73)
    along_km, across_km = origin.ellipse_major_km * np.cos(turn_rad), origin.ellipse_minor_km * np.sin(turn_rad)
    azimuth_deg = (origin.ellipse_azimuth_deg or 0.0) + np.degrees(np.arctan2(across_km, along_km))
    distance_km = np.minimum(np.hypot(along_km, across_km), _LONGEST_KM)
    return destination(origin.latitude, origin.longitude, azimuth_deg, distance_km)


def _origin_traces(origin: Origin, name: str, ellipse_name: str, colour: str) -> list[Trace]:
    outline = ellipse_outline(origin)
    ellipse = line_trace(
        ellipse_name,
        [outline] if outline else [],
        line={"color": colour, "width": 1.3},
        fill="toself" if (origin.ellipse_major_km or 0) < _LARGEST_FILLED_KM else "none",
        fillcolor="var(--ellipse)",
    )
    epicentre = {
        "type": "scattergeo",
        "mode": "markers",
        "name": name,
        "lat": [origin.latitude],
        "lon": [origin.longitude],
        "hoverinfo": "name+lat+lon",
        "marker": {"symbol": "star", "size": 11, "color": colour},
    }
    return [ellipse, epicentre]
