"""The plan of an array."""

from collections.abc import Collection, Sequence

import numpy as np
from django.utils.html import escape
from numpy.typing import NDArray

from portal.pages.maps import Figure
from portal.stations.models import Element, Station
from processing.earth.geodesy import local_offsets_km
from processing.waveforms.geometry import aperture_km

_LABEL_SHARES = (0.13, 0.05)  # The width and height of a label, as shares of the aperture.


def element_offsets_km(station: Station, elements: Sequence[Element]) -> NDArray:
    """(east, north) rows, from the reference element."""
    latitudes, longitudes = [one.latitude for one in elements], [one.longitude for one in elements]
    return local_offsets_km(station.latitude, station.longitude, latitudes, longitudes)


def geometry_figure(station: Station, elements: Sequence[Element], chosen: Collection[str] = ()) -> Figure:
    """If some are `chosen`, by their codes, the others are drawn hollow."""
    east_km, north_km = np.round(element_offsets_km(station, elements), 4).T.tolist()
    symbols = ["triangle-up" if not chosen or one.code in chosen else "triangle-up-open" for one in elements]
    trace = {
        "type": "scatter",
        "mode": "markers+text",
        "x": east_km,
        "y": north_km,
        "text": _labels(elements, np.column_stack([east_km, north_km])),
        "hovertext": [escape(element.code) for element in elements],
        "textposition": "top center",
        "textfont": {"size": 10, "color": "var(--muted)"},
        "hovertemplate": "%{hovertext}<br>%{x:.3f} km east, %{y:.3f} km north<extra></extra>",
        "marker": {"symbol": symbols, "size": 9, "color": "var(--accent)"},
        "cliponaxis": False,
    }
    grid = {"gridcolor": "var(--line)", "zerolinecolor": "var(--line)"}
    layout = {
        "xaxis": {"title": {"text": "East (km)", "standoff": 8}, **grid},
        "yaxis": {"title": {"text": "North (km)", "standoff": 8}, "scaleanchor": "x", **grid},
        "margin": {"l": 55, "r": 20, "t": 45, "b": 50},
        "showlegend": False,
    }
    return {"data": [trace], "layout": layout}


def _labels(elements: Sequence[Element], offsets_km: NDArray) -> list[str]:
    """From the centre outwards, each element that has room for its code."""
    room_km, labels = max(aperture_km(offsets_km), 0.001) * np.array(_LABEL_SHARES), [""] * len(elements)
    placed: list[int] = []
    for number in np.argsort(np.hypot(*offsets_km.T), kind="stable"):
        east, north = ((offsets_km - offsets_km[number]) / room_km).T
        covers_a_marker = ((np.abs(east) < 0.55) & (north > 0.1) & (north < 1.3)).any()
        if not covers_a_marker and not ((np.abs(east[placed]) < 1) & (np.abs(north[placed]) < 1)).any():
            placed.append(number)
            labels[number] = escape(elements[number].code)
    return labels
