"""Maps of many events, and of one with its evidence."""

from collections.abc import Sequence

import numpy as np
from django.urls import reverse
from django.utils.html import escape
from numpy.typing import NDArray

from portal.events.evidence import wave_type
from portal.events.models import Arrival, Event, Origin, Site
from portal.pages.maps import Figure, Trace, line_trace, map_figure, station_trace
from portal.spelling import moment
from portal.stations.models import Station
from processing.earth.geodesy import KM_PER_DEG, destination

# Shape as well as colour tells the grades apart.
_SYMBOLS = {"C": "x-thin", "B": "diamond", "A": "circle"}
_RAY_OVERSHOOT = 1.15
_LONGEST_KM = 170 * KM_PER_DEG
_LARGEST_FILLED_KM = 80 * KM_PER_DEG


def events_map(events: Sequence[Event], stations: Sequence[Station]) -> Figure:
    traces = [_grade_trace(grade, [event for event in events if event.grade == grade]) for grade in _SYMBOLS]
    traces.insert(0, station_trace(stations))
    return map_figure(traces, [x for one in traces for x in one["lat"]], [x for one in traces for x in one["lon"]])


def _grade_trace(grade: str, events: Sequence[Event]) -> Trace:
    origins = [event.preferred_origin for event in events if event.preferred_origin]
    colour = f"var(--grade-{grade.lower()})"
    outline = {"color": colour, "width": 2} if grade == "C" else {"color": "var(--card)", "width": 1}
    return {
        "type": "scattergeo",
        "mode": "markers",
        "name": f"Grade {grade}",
        "legendrank": ord(grade),
        "lat": [round(origin.latitude, 5) for origin in origins],
        "lon": [round(origin.longitude, 5) for origin in origins],
        "text": [f"{moment(origin.time)} UTC<br>{escape(origin.region)}" for origin in origins],
        "hoverinfo": "text",
        "customdata": [reverse("event", args=[origin.event_id]) for origin in origins],
        "marker": {"symbol": _SYMBOLS[grade], "size": 7 if grade == "C" else 11, "color": colour, "line": outline},
    }


def event_map(event: Event, arrivals: Sequence[Arrival], stations: Sequence[Station]) -> Figure:
    """The epicentre and its ellipse, and from each station the back-azimuths that it measured."""
    origin, automatic = event.preferred_origin, event.automatic_origin
    assert origin is not None
    seen_at = {arrival.detection.station_id for arrival in arrivals}
    seeing = station_trace([station for station in stations if station.pk in seen_at])
    silent = station_trace([one for one in stations if one.pk not in seen_at], "No arrival", "var(--faint)")
    steered = [one for one in arrivals if not one.coda and one.backazimuth_deg is not None]
    rays = [
        line_trace(
            f"{wave} back-azimuth",
            [backazimuth_ray(arrival) for arrival in steered if wave_type(arrival.phase) == wave],
            line={"color": f"var(--wave-{wave.lower()})", "width": 1.3, "dash": dash},
        )
        for wave, dash in (("P", "solid"), ("S", "dash"))
    ]
    framed = [seeing, *([_site_trace(event.site)] if event.site else [])]
    if automatic and automatic.pk != origin.pk:
        framed += _origin_traces(automatic, "Automatic epicentre", "Automatic 90% ellipse", "var(--muted)")
    framed += _origin_traces(origin, "Epicentre", "90% ellipse", "var(--epicentre)")
    latitudes, longitudes = ([x for trace in framed for x in trace[axis]] for axis in ("lat", "lon"))
    return map_figure([*rays, silent, *framed], latitudes, longitudes)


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
