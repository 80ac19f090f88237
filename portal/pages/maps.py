"""Plotly maps, as plain JSON. A colour such as var(--land) is filled in from the style sheet by the browser."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from django.urls import reverse
from django.utils.html import escape
from numpy.typing import ArrayLike

from portal.stations.models import Station
from processing.earth.geodesy import KM_PER_DEG, distance_and_azimuth, frame_position, local_frames

Figure = dict[str, Any]
Trace = dict[str, Any]

_SMALLEST_RADIUS_KM = 200.0
_CLOSEST_RADIUS_KM = 10.0
_HIGHEST_MIDDLE_DEG = 89.9
_MARGIN = 1.25
_GRID_STEPS_DEG = (1, 2, 5, 10, 15, 30)
_MOST_LABELS = 30
_CROWDED_SHARE = 0.2  # Of the network's radius: about the width of a label.
_SIDES = ("top center", "middle right", "bottom center", "middle left")
_GLYPHS = {
    "circle": "●", "diamond": "◆", "x-thin": "✕", "triangle-up": "▲", "star": "★", "square-open": "□",
    "square": "■", "pentagon": "⬟", "cross-thin": "+", "solid": "━", "dash": "╍",
}  # fmt: skip


def map_figure(traces: Sequence[Trace], latitudes: ArrayLike, longitudes: ArrayLike) -> Figure:
    """A square map that opens on the given points."""
    latitude, longitude, radius_km = enclosing_circle(latitudes, longitudes)
    geo = _geo(latitude, longitude, max(_SMALLEST_RADIUS_KM, _MARGIN * radius_km))
    layout = {"geo": geo, "margin": dict.fromkeys("lrtb", 0), "showlegend": False}
    return {"data": [trace for trace in traces if trace["lat"]], "layout": layout}


def _geo(latitude: float, longitude: float, radius_km: float) -> dict[str, Any]:
    """Azimuthal equidistant about the middle, so that neither a pole nor the antimeridian is a special place."""
    radius_deg = min(180.0, radius_km / KM_PER_DEG)
    latitude = min(max(latitude, -_HIGHEST_MIDDLE_DEG), _HIGHEST_MIDDLE_DEG)
    narrowing, west = np.cos(np.radians(latitude)), 30 * round(longitude / 30) - 90
    return {
        "projection": {
            "type": "azimuthal equidistant",
            "rotation": {"lat": latitude, "lon": longitude},
            "scale": 180 / radius_deg,
        },
        "center": {"lat": latitude, "lon": longitude},
        "fitbounds": False,
        "resolution": 50,
        # Plotly fits these ranges to the frame at a scale of 1. They give the whole disc only if the point opposite
        # the middle lies well inside them.
        "lataxis": {"range": [-90, 90], **_grid(radius_deg)},
        "lonaxis": {"range": [west, west + 360], **_grid(radius_deg / narrowing)},
        "bgcolor": "var(--sea)",
        "showframe": False,
        "showland": True,
        "landcolor": "var(--land)",
        "showlakes": True,
        "lakecolor": "var(--sea)",
        "coastlinecolor": "var(--coast)",
        "coastlinewidth": 0.6,
        "showcountries": True,
        "countrycolor": "var(--coast)",
        "countrywidth": 0.6,
    }


def close_up(latitudes: ArrayLike, longitudes: ArrayLike, margin: float = 2.0) -> dict[str, Any]:
    """The `geo` of a layout that zooms in on these points."""
    latitude, longitude, radius_km = enclosing_circle(latitudes, longitudes)
    return _geo(latitude, longitude, max(_CLOSEST_RADIUS_KM, margin * radius_km))


def map_key(figure: Figure) -> list[tuple[str, str, str]]:
    """The name, glyph and colour of each trace. A trace may give its glyph as `meta`.

    The key stands under the map, where it can hide nothing.
    """
    key = []
    for trace in sorted(figure["data"], key=lambda one: one.get("legendrank", 1000)):
        style = trace.get("marker") or trace["line"]
        glyph = "○" if "fill" in trace else _GLYPHS.get(style.get("symbol") or style.get("dash", "solid"), "●")
        key.append((trace["name"], trace.get("meta", glyph), style["color"]))
    return key


def enclosing_circle(latitudes: ArrayLike, longitudes: ArrayLike) -> tuple[float, float, float]:
    """The latitude, longitude and radius in km of a small circle around the points; with none, the whole Earth."""
    points = local_frames(latitudes, longitudes)[:, 2]
    if not len(points):
        return 0.0, 0.0, 180 * KM_PER_DEG
    # The middle of their box, not their mean: a swarm must not push a lone station to the edge.
    latitude, longitude = frame_position(np.tile((points.min(axis=0) + points.max(axis=0)) / 2, (3, 1)))
    return latitude, longitude, float(distance_and_azimuth(latitude, longitude, latitudes, longitudes)[0].max())


def _grid(radius_deg: float) -> dict[str, Any]:
    step_deg = next((step for step in _GRID_STEPS_DEG if step >= radius_deg / 2.5), _GRID_STEPS_DEG[-1])
    return {"showgrid": True, "dtick": step_deg, "tick0": 0, "gridcolor": "var(--graticule)", "gridwidth": 0.5}


def line_trace(name: str, paths: Iterable[tuple[ArrayLike, ArrayLike]], **style: Any) -> Trace:
    """Separate lines along great circles, each given by its latitudes and its longitudes."""
    latitudes: list[float | None] = []
    longitudes: list[float | None] = []
    for path_latitudes, path_longitudes in paths:
        latitudes += [*np.round(np.asarray(path_latitudes), 5).tolist(), None]
        longitudes += [*np.round(np.asarray(path_longitudes), 5).tolist(), None]
    places = {"lat": latitudes[:-1], "lon": longitudes[:-1]}
    return {"type": "scattergeo", "mode": "lines", "name": name, "hoverinfo": "skip", **places, **style}


def station_trace(stations: Sequence[Station], name: str = "Station", colour: str = "var(--station)") -> Trace:
    codes = [escape(station.code) for station in stations]
    return {
        "type": "scattergeo",
        "mode": "markers+text" if len(stations) <= _MOST_LABELS else "markers",
        "name": name,
        "lat": [station.latitude for station in stations],
        "lon": [station.longitude for station in stations],
        "text": codes,
        "textposition": label_sides(stations) if len(stations) <= _MOST_LABELS else "bottom center",
        "textfont": {"size": 11, "color": colour},
        "hoverinfo": "text",
        "customdata": [reverse("station", args=[station.code]) for station in stations],
        "marker": {"symbol": "triangle-up", "size": 12, "color": colour, "line": {"color": "var(--card)", "width": 1}},
    }


def label_sides(stations: Sequence[Station]) -> list[str]:
    """Below the marker, or else on the side away from a close neighbour."""
    latitudes, longitudes = [one.latitude for one in stations], [one.longitude for one in stations]
    crowded_km, sides = _CROWDED_SHARE * enclosing_circle(latitudes, longitudes)[2], []
    for index, station in enumerate(stations):
        distances_km, azimuths_deg = distance_and_azimuth(station.latitude, station.longitude, latitudes, longitudes)
        distances_km[index] = np.inf
        nearest = distances_km.argmin()
        away = _SIDES[round(azimuths_deg[nearest] / 90 + 2) % 4]
        sides.append(away if distances_km[nearest] < crowded_km else "bottom center")
    return sides


def station_map(stations: Sequence[Station]) -> Figure:
    trace = station_trace(stations)
    return map_figure([trace], trace["lat"], trace["lon"])
