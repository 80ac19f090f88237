"""Plotly figures of uptime and of detections, as plain JSON."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from django.utils.html import escape

from portal.pages.maps import Figure, Trace
from portal.statistics.counting import SECTOR_DEG, SECTORS, VELOCITY_EDGES_KM_S
from portal.statistics.counts import CountRecord
from portal.statistics.tables import spell_uptime
from portal.statistics.uptime import UptimeRecord
from processing.times import to_datetime

MOST_BEAMS = 15

# From pale to dark in even steps of lightness, so that it also reads in grey.
_SCALE = [[0, "#fdeeb3"], [0.3, "#f9b35a"], [0.6, "#e0602f"], [0.8, "#a82259"], [1, "#5b1a78"]]


def uptime_bars(record: UptimeRecord) -> Figure:
    labels = [f"{to_datetime(one.start_s):%b %Y}" for one in record.months]
    series = (
        ("Any channel", "var(--accent)", [one.percent for one in record.months]),
        ("Channel-weighted", "var(--faint)", [one.channel_weighted_percent for one in record.months]),
    )
    traces = [
        _bars(name, colour, x=labels, y=percents, hovertext=[escape(spell_uptime(one)) for one in percents])
        | {"hovertemplate": "%{x}: %{hovertext}%"}
        for name, colour, percents in series
    ]
    slack = max(0, 4 - len(labels)) / 2 + 0.5
    xaxis = _axis("", type="category", range=[-slack, len(labels) - 1 + slack], nticks=6, tickangle=0)
    return _figure(traces, 220, xaxis=xaxis, yaxis=_axis("Uptime (%)", range=[0, 101], dtick=25))


def direction_figure(record: CountRecord) -> Figure:
    """Linear in colour, so that a busy source stands out as it does in the counts."""
    edges = [f"{edge:g}" for edge in VELOCITY_EDGES_KM_S]
    classes = [f"under {edges[0]}", *(f"{low}\N{EN DASH}{high}" for low, high in pairwise(edges)), f"over {edges[-1]}"]
    counts = record.by_direction
    trace = {
        "type": "heatmap",
        "x": [(sector + 0.5) * SECTOR_DEG for sector in range(SECTORS)],
        "y": classes,
        "z": [[count or None for count in row] for row in counts.tolist()],
        "zmin": 0,
        "zmax": max(5, int(counts.max())),
        "colorscale": _SCALE,
        "colorbar": {"thickness": 10, "outlinewidth": 0, "xpad": 4},
        "hoverongaps": False,
        "hovertemplate": f"%{{z:,}} from %{{x}} ± {SECTOR_DEG / 2:g}° at %{{y}} km/s<extra></extra>",
    }
    xaxis = _axis("Back-azimuth (°)", range=[0, 360], dtick=90)
    return _figure([trace], 300, xaxis=xaxis, yaxis=_axis("Velocity (km/s)", type="category", showgrid=False, dtick=1))


def hour_figure(record: CountRecord) -> Figure:
    counts, associated = record.by_hour
    traces = _stacked("y", counts, associated, x=list(range(24)), offset=0.08, width=0.84)
    xaxis, yaxis = _axis("Hour of day (UTC)", range=[0, 24], dtick=3, showgrid=False), _axis("Detections")
    return _figure(traces, 300, xaxis=xaxis, yaxis=yaxis | _whole_ticks(counts.max()), barmode="stack")


def beam_figure(record: CountRecord) -> Figure:
    names, counts, associated = zip(*record.by_beam[:MOST_BEAMS], strict=True)
    traces = _stacked("x", counts, associated, y=[escape(name) for name in names], orientation="h")
    shares = [f" {part / whole:.0%}" for part, whole in zip(associated, counts, strict=True)]
    traces[1] |= {"text": shares, "textposition": "outside", "cliponaxis": False, "constraintext": "none"}
    xaxis = _axis("Detections, and the share associated", range=[0, 1.15 * counts[0]]) | _whole_ticks(counts[0])
    yaxis = _axis("", type="category", range=[max(len(names), 6) - 0.5, -0.5], dtick=1, ticklabelstandoff=4)
    return _figure(traces, 300, xaxis=xaxis, yaxis=yaxis, barmode="stack")


def _stacked(axis: str, counts: Any, associated: Any, **shared: Any) -> list[Trace]:
    return [
        _bars("Associated", "var(--accent)", **{axis: np.asarray(associated).tolist()}, **shared),
        _bars("Unassociated", "var(--faint)", **{axis: np.subtract(counts, associated).tolist()}, **shared),
    ]


def _bars(name: str, colour: str, **fields: Any) -> Trace:
    return {"type": "bar", "name": name, "marker": {"color": colour}, **fields}


def _whole_ticks(most: int) -> dict[str, Any]:
    return {"dtick": 1} if most < 6 else {}


def _axis(title: str, **fields: Any) -> dict[str, Any]:
    lines = {"gridcolor": "var(--line)", "zeroline": False, "automargin": True, "fixedrange": True}
    return {"title": {"text": title, "standoff": 6}, **lines, **fields}


def _figure(traces: Sequence[Trace], height: int, **layout: Any) -> Figure:
    frame = {
        "height": height,
        "margin": {"l": 10, "r": 14, "t": 30, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
    }
    return {"data": list(traces), "layout": frame | layout}
