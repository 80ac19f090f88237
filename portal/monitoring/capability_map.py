"""The map of the network's detection capability."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from contourpy import FillType, contour_generator
from django.utils.html import escape
from numpy.typing import NDArray
from plotly.colors import sample_colorscale

from portal.events.models import Site
from portal.monitoring.capability import Listener, capability
from portal.pages.maps import Figure, enclosing_circle, map_figure, station_trace
from portal.stations.models import Station
from processing.earth.geodesy import KM_PER_DEG, destination

_NODES = 121
_AROUND_KM = 500.0
_DRAWN_BEYOND = 1.6  # So that a reader can zoom out.
_FARTHEST_KM = 120 * KM_PER_DEG  # The grid's corners then stay short of the opposite point.
_STEPS = (0.1, 0.2, 0.25, 0.5, 1.0)
_MOST_BANDS = 9
_BEYOND_ALL = 100.0
_OPACITY = 0.5


def capability_map(
    stations: Sequence[Station], listening: Sequence[Listener], least: int, sites: Mapping[Site, str]
) -> tuple[Figure, list[tuple[str, str]]]:
    """The figure, and the lower bound and colour of each band. Each site comes with its link."""
    heard = [one.station for one in listening]
    latitude, longitude, radius_km = enclosing_circle([one.latitude for one in heard], [one.longitude for one in heard])
    radius_km += _AROUND_KM
    marks = [
        station_trace([one for one in stations if one not in heard], "Left out", "var(--faint)"),
        station_trace(heard),
        {
            "type": "scattergeo",
            "mode": "markers",
            "name": "Site of interest",
            "lat": [site.latitude for site in sites],
            "lon": [site.longitude for site in sites],
            "text": [escape(site.name) for site in sites],
            "hoverinfo": "text",
            "customdata": list(sites.values()),
            "marker": {"symbol": "square-open", "size": 8, "color": "var(--station)", "line": {"width": 1.5}},
        },
    ]
    figure = map_figure(marks, *destination(latitude, longitude, np.arange(0, 360, 30), 0.8 * radius_km))
    along_km = np.linspace(-1, 1, _NODES) * min(_DRAWN_BEYOND * radius_km, _FARTHEST_KM)

    def places(east_km: NDArray, north_km: NDArray) -> tuple[NDArray, NDArray]:
        return destination(latitude, longitude, np.degrees(np.arctan2(east_km, north_km)), np.hypot(east_km, north_km))

    magnitudes = capability(listening, least, *places(*np.meshgrid(along_km, along_km)))
    if np.isnan(magnitudes).all():
        return figure, []
    figure["layout"]["geo"] |= {"showlakes": False, "coastlinecolor": "var(--muted)"}
    bounds = _bounds(magnitudes, np.hypot(*np.meshgrid(along_km, along_km)) <= radius_km)
    colours = sample_colorscale("Viridis", np.linspace(1, 0.15, len(bounds) - 1))
    contours = contour_generator(along_km, along_km, magnitudes, fill_type=FillType.OuterOffset)
    key: list[tuple[str, str]] = []
    for (low, high), colour in zip(itertools.pairwise(bounds), colours, strict=True):
        polygons = [
            # On a sphere, Plotly fills what lies inside a clockwise ring.
            [np.column_stack(places(*ring[::-1].T)[::-1]).round(3).tolist() for ring in np.split(points, ends[1:-1])]
            for points, ends in zip(*contours.filled(low, high), strict=True)
        ]
        label = f"{low:zg} to {high:zg}" if key else f"under {high:zg}"
        label = f"over {low:zg}" if high == _BEYOND_ALL else label
        figure["data"].insert(0, _band_trace([one for one in map(_sound_rings, polygons) if one], colour))
        key.append((label, colour.replace("rgb", "rgba").replace(")", f", {_OPACITY})")))
    return figure, key


def _bounds(magnitudes: NDArray, in_view: NDArray) -> list[float]:
    """Round steps over what is in view. The few nodes beside a station or at the rim get no bands of their own."""
    shown = magnitudes[in_view] if np.isfinite(magnitudes[in_view]).any() else magnitudes
    lowest, highest = np.nanpercentile(shown, [1, 95])
    step = next((one for one in _STEPS if highest - lowest <= one * (_MOST_BANDS - 1)), _STEPS[-1])
    first = math.floor(lowest / step) + 1
    inner = [round(n * step, 2) for n in range(first, max(math.floor(highest / step), first) + 1)]
    return [-_BEYOND_ALL, *inner, _BEYOND_ALL]


def _sound_rings(rings: list[list[list[float]]]) -> list[list[list[float]]]:
    """Rounding can turn a tiny ring inside out, and it would then fill the whole Earth."""
    sound = [len(ring) > 3 and np.ptp(ring, axis=0).min() > 0.05 for ring in rings]
    return list(itertools.compress(rings, sound)) if sound[0] else []


def _band_trace(polygons: list[Any], colour: str) -> dict[str, Any]:
    feature = {"type": "Feature", "id": "band", "geometry": {"type": "MultiPolygon", "coordinates": polygons}}
    return {
        "type": "choropleth",
        "geojson": {"type": "FeatureCollection", "features": [feature]},
        "locations": ["band"] if polygons else [],
        "z": [0],
        "hoverinfo": "skip",
        "colorscale": [[0, colour], [1, colour]],
        "showscale": False,
        "marker": {"opacity": _OPACITY, "line": {"width": 0}},
    }
