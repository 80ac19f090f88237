"""Plotly figures of uptime and of detections, as plain JSON."""

import math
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

_FONT = {"size": 11}
# From clear to solid, so that it reads on a light page, on a dark one and in grey.
_SCALE = [[0, "rgba(245,190,90,0.15)"], [0.4, "rgba(240,150,50,0.7)"], [0.7, "rgb(222,80,40)"], [1, "rgb(176,20,120)"]]
_MOST_MONTH_LABELS = 12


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
    return _figure(traces, 220, xaxis=_month_axis(labels), yaxis=_axis("Uptime (%)", range=[0, 101], dtick=25))


def request_bars(months: Sequence[dict[str, Any]]) -> Figure:
    labels = [f"{to_datetime(row['start']):%b %Y}" for row in months]
    others = [row["requests"] - row["waveform_requests"] for row in months]
    traces = [
        _bars("For waveforms", "var(--accent)", x=labels, y=[row["waveform_requests"] for row in months]),
        _bars("Others", "var(--faint)", x=labels, y=others),
    ]
    yaxis = _axis("Requests") | _whole_ticks(max(row["requests"] for row in months))
    return _figure(traces, 220, xaxis=_month_axis(labels), yaxis=yaxis, barmode="stack")


def _month_axis(labels: Sequence[str]) -> dict[str, Any]:
    slack = max(0, 4 - len(labels)) / 2 + 0.5
    xaxis = _axis("", type="category", range=[-slack, len(labels) - 1 + slack], tickangle=0, showgrid=False)
    named = labels[:: (len(labels) - 1) // _MOST_MONTH_LABELS + 1]
    years = ["", *(label[4:] for label in named)]
    # With many months, only every other name fits a phone.
    texts = [
        label.replace(" ", "<br>") if label[4:] != year else label[:3] if len(named) < 9 or at % 2 == 0 else ""
        for at, (label, year) in enumerate(zip(named, years, strict=False))
    ]
    return xaxis | {"tickvals": named, "ticktext": texts}


def direction_figure(record: CountRecord) -> Figure:
    """The colour follows the logarithm, so that a mine still shows beside a noise source many times as busy."""
    edges = [f"{edge:g}" for edge in VELOCITY_EDGES_KM_S]
    classes = [f"under {edges[0]}", *(f"{low}\N{EN DASH}{high}" for low, high in pairwise(edges)), f"over {edges[-1]}"]
    counts = record.by_direction
    most = max(5, int(counts.max()))
    least = max(1, min(int(np.median(counts[counts > 0])), most // 10))
    marks = [step * 10**power for power in range(10) for step in ((1, 2, 5) if most < 100 * least else (1, 3))]
    trace = {
        "type": "heatmap",
        "x": [(sector + 0.5) * SECTOR_DEG for sector in range(SECTORS)],
        "y": classes,
        "z": [[round(math.log10(count), 3) if count else None for count in row] for row in counts.tolist()],
        "text": counts.tolist(),
        "zmin": math.log10(least) - 0.15,
        "zmax": math.log10(most),
        "colorscale": _SCALE,
        "colorbar": {"thickness": 10, "outlinewidth": 0, "xpad": 4, "tickfont": _FONT}
        | {"tickvals": np.log10(marks).tolist(), "ticktext": [f"{mark:,}" for mark in marks]},
        "hoverongaps": False,
        "hovertemplate": f"%{{text}} from %{{x}} ± {SECTOR_DEG / 2:g}° at %{{y}} km/s<extra></extra>",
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
    xaxis = _axis("Detections, and % associated", range=[0, 1.25 * counts[0]]) | _whole_ticks(counts[0])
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
    return {"title": {"text": title, "standoff": 6, "font": _FONT}, "tickfont": _FONT, **lines, **fields}


def _figure(traces: Sequence[Trace], height: int, **layout: Any) -> Figure:
    frame = {
        "height": height,
        "margin": {"l": 10, "r": 14, "t": 30, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal", "font": _FONT},
    }
    return {"data": list(traces), "layout": frame | layout}
