"""The plan of an array."""

from collections.abc import Sequence

import numpy as np
from django.utils.html import escape
from numpy.typing import NDArray

from portal.pages.maps import Figure
from portal.stations.models import Element, Station
from processing.earth.geodesy import local_offsets_km

_MOST_LABELS = 30


def element_offsets_km(station: Station, elements: Sequence[Element]) -> NDArray:
    """(east, north) rows, from the reference element."""
    latitudes, longitudes = [one.latitude for one in elements], [one.longitude for one in elements]
    return local_offsets_km(station.latitude, station.longitude, latitudes, longitudes)


def geometry_figure(station: Station, elements: Sequence[Element]) -> Figure:
    east_km, north_km = np.round(element_offsets_km(station, elements), 4).T.tolist()
    trace = {
        "type": "scatter",
        "mode": "markers+text" if len(elements) <= _MOST_LABELS else "markers",
        "x": east_km,
        "y": north_km,
        "text": [escape(element.code) for element in elements],
        "textposition": "top center",
        "textfont": {"size": 10, "color": "var(--muted)"},
        "hovertemplate": "%{text}<br>%{x:.3f} km east, %{y:.3f} km north<extra></extra>",
        "marker": {"symbol": "triangle-up", "size": 9, "color": "var(--accent)"},
        "cliponaxis": False,
    }
    grid = {"gridcolor": "var(--line)", "zerolinecolor": "var(--line)"}
    layout = {
        "xaxis": {"title": {"text": "East (km)", "standoff": 8}, **grid},
        "yaxis": {"title": {"text": "North (km)", "standoff": 8}, "scaleanchor": "x", **grid},
        "margin": {"l": 55, "r": 20, "t": 25, "b": 50},
        "showlegend": False,
    }
    return {"data": [trace], "layout": layout}
