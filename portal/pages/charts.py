"""Plotly charts with two axes, as plain JSON."""

from collections.abc import Sequence
from typing import Any

from django.http import JsonResponse

from portal.pages.maps import Figure, Trace


def chart(traces: Sequence[Trace], height_px: int, **layout: Any) -> Figure:
    legend = {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "font": {"size": 11}, "traceorder": "normal"}
    frame = {"height": height_px, "margin": {"l": 56, "r": 16, "t": 16, "b": 48}, "legend": legend, "showlegend": True}
    return {"data": list(traces), "layout": frame | layout}


def axis(title: str, **options: Any) -> dict[str, Any]:
    look = {"gridcolor": "var(--line)", "zeroline": False, "tickfont": {"size": 11}, "automargin": True}
    return {"title": {"text": title, "standoff": 8, "font": {"size": 12}}, **look, **options}


def stacked_axis(index: int, count: int, peak: float, peak_range: tuple[float, float]) -> dict[str, Any]:
    """The hidden y axis of one of several panels, from the top. Its range is given in units of the trace's peak."""
    domain = [1 - (index + 1) / count, 1 - index / count]
    return {"domain": domain, "range": [end * peak for end in peak_range], "fixedrange": True, "visible": False}


def figure_response(content: dict[str, Any]) -> JsonResponse:
    """Without spaces, which would be a good part of a list of samples."""
    return JsonResponse(content, json_dumps_params={"separators": (",", ":")})
