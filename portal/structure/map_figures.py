"""All paths at one period as Plotly figures: on a map, and by azimuth (NORSAR Scientific Report 2-2004, 6.5.3)."""

from collections.abc import Sequence

import numpy as np
from django.urls import reverse
from django.utils.html import escape

from portal.pages.charts import axis, chart
from portal.pages.maps import Figure, Trace, close_up, line_trace, map_figure
from portal.structure.ends import place_of
from portal.structure.models import CurvePoint, PhaseMap
from portal.structure.objects import JsonObject
from portal.structure.path_figures import COLOURS

MOST_DRAWN_PATHS = 60

# Slow is red and fast is blue, as is usual.
_SHADES = ("#b2182b", "#ef8a62", "#fddbc7", "#e8e8e8", "#d1e5f0", "#67a9cf", "#2166ac")
_FINEST_STEP_KM_S = 0.01


def velocity_map(points: Sequence[CurvePoint], found: PhaseMap | None) -> Figure:
    """Without a map, only the paths."""
    ends = {end.pk: end for point in points for end in (point.path.first, point.path.second)}.values()
    paths = [np.transpose([place_of(one.path.first), place_of(one.path.second)]) for one in points]
    drawn = [(path[0], path[1]) for path in paths] if len(paths) <= MOST_DRAWN_PATHS else []
    sites: Trace = {
        "type": "scattergeo",
        "mode": "markers",
        "name": "Site",
        "lat": [end.latitude for end in ends],
        "lon": [end.longitude for end in ends],
        "text": [escape(end.code) for end in ends],
        "hoverinfo": "text",
        "marker": {"symbol": "triangle-up", "size": 9, "color": "var(--station)"},
    }
    traces = [*_cell_traces(found), line_trace("Path", drawn, line={"color": "var(--muted)", "width": 0.8}), sites]
    figure = map_figure(traces, sites["lat"], sites["lon"])
    figure["layout"]["geo"] = close_up(sites["lat"], sites["lon"], margin=1.3)
    return figure


def _cell_traces(found: PhaseMap | None) -> list[Trace]:
    if found is None or not found.cells:
        return []
    km_s, mean_km_s = np.array([cell["phase_velocity_km_s"] for cell in found.cells]), found.summary["mean_km_s"]
    middle = len(_SHADES) // 2
    step_km_s = max(np.ceil(100 * np.abs(km_s - mean_km_s).max() / (middle + 0.5)) / 100, _FINEST_STEP_KM_S)
    shades, traces = np.rint((km_s - mean_km_s) / step_km_s).clip(-middle, middle) + middle, []
    for shade, colour in enumerate(_SHADES):
        rings = [
            np.transpose([*found.cells[at]["corners"], found.cells[at]["corners"][0]])
            for at in np.flatnonzero(shades == shade)
        ]
        name = f"{mean_km_s + (shade - middle) * step_km_s:.2f} km/s"
        style = {"fill": "toself", "fillcolor": colour, "opacity": 0.85, "line": {"color": colour, "width": 0}}
        traces.append(line_trace(name, [(ring[1], ring[0]) for ring in rings], meta="■", **style))
    return traces


def azimuth_figure(points: Sequence[CurvePoint], anisotropy: JsonObject | None) -> Figure:
    colour = COLOURS[points[0].wave]
    traces: list[Trace] = [
        {
            "type": "scatter",
            "mode": "markers",
            "x": [one.path.azimuth_deg for one in points],
            "y": [one.phase_velocity_km_s for one in points],
            "error_y": {"array": [one.error_km_s for one in points], "color": colour, "thickness": 0.8, "width": 0},
            "text": [escape(str(one.path)) for one in points],
            "customdata": [reverse("path", args=[one.path_id]) for one in points],
            "marker": {"color": colour, "size": 6},
            "hovertemplate": "%{text}: %{y:.3f} km/s<extra></extra>",
        }
    ]
    if anisotropy:
        azimuths_deg = np.arange(0, 181, 5)
        swing = anisotropy["percent"] / 100 * np.cos(2 * np.radians(azimuths_deg - anisotropy["fast_azimuth_deg"]))
        fit = {"x": azimuths_deg.tolist(), "y": (anisotropy["mean_km_s"] * (1 + swing)).round(4).tolist()}
        traces.append(
            {"type": "scatter", "mode": "lines", "line": {"color": "var(--muted)"}, "hoverinfo": "skip"} | fit
        )
    xaxis = axis("Azimuth of the path (°)", range=[-3, 183], dtick=30)
    return chart(traces, 380, xaxis=xaxis, yaxis=axis("Phase velocity (km/s)"), showlegend=False, meta={"linked": True})
