"""Plotly figures of limits and of noise, as plain JSON."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from django.urls import reverse
from django.utils.html import escape
from numpy.typing import NDArray

from portal.monitoring.peaks import Peak
from portal.pages.maps import Figure, Trace
from portal.spelling import clock, moment
from processing.source.thresholds import STEP_S
from processing.times import to_datetime

_AXIS = {"gridcolor": "var(--line)", "linecolor": "var(--line)", "zeroline": False, "automargin": True}
_LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": {"size": 11}}
_MARGIN = {"l": 10, "r": 14, "t": 34, "b": 10}
_MARKER_LIFT = 0.07
_MOST_COLUMNS = 720
_ROW_PX = 13
_RANGE_DB = 12
_QUIET_TO_LOUD = [[0, "rgb(11,111,184)"], [0.5, "rgba(141,152,163,0.18)"], [1, "rgb(222,96,10)"]]


def limit_figure(origins: range, limits: NDArray, stations: NDArray, peaks: Sequence[Peak], scale: str) -> Figure:
    """From the day's first limit to its last. A time without one is a break in the line."""
    known = np.flatnonzero(np.isfinite(limits))
    shown = slice(known[0], known[-1] + 1)
    times = _even_times(origins[known[0]] * STEP_S, STEP_S)
    line = {"type": "scatter", "mode": "lines", "showlegend": False, **times}
    traces = [
        line | {"y": _listed(limits[shown], 2), "line": {"color": "var(--accent)", "width": 1.2}}
        | {"hovertemplate": "%{x|%H:%M:%S}: %{y:.2f}<extra></extra>"},
        line | {"y": np.nan_to_num(stations[shown]).astype(int).tolist(), "yaxis": "y2", "fill": "tozeroy"}
        | {"line": {"color": "var(--faint)", "width": 1, "shape": "hv"}, "fillcolor": "var(--highlight)"}
        | {"hovertemplate": "%{x|%H:%M:%S}: %{y} stations<extra></extra>"},
        _peak_trace("Event at the site", [one for one in peaks if one.at_site], "star", "var(--epicentre)"),
        _peak_trace("Event elsewhere", [x for x in peaks if x.event and not x.at_site], "diamond", "var(--grade-a)"),
        _peak_trace("No event", [one for one in peaks if not one.event], "circle-open", "var(--muted)"),
    ]  # fmt: skip
    most = int(np.nanmax(stations))
    ends = [moment(to_datetime((origins.start + cell) * STEP_S)) for cell in (shown.start, shown.stop)]
    layout = {
        "height": 400,
        "margin": _MARGIN,
        "legend": _LEGEND,
        "showlegend": True,
        "meta": {"linked": True},
        "xaxis": _AXIS | {"type": "date", "anchor": "y2", "range": ends, "title": _title("Origin time (UTC)")},
        "yaxis": _AXIS | {"domain": [0.19, 1], "title": _title(f"90% upper limit ({scale})")},
        "yaxis2": _AXIS | {"domain": [0, 0.13], "range": [0, 1.15 * most], "tickvals": [0, most], "fixedrange": True}
        | {"title": _title("Stations")},
    }  # fmt: skip
    return {"data": [trace for trace in traces if trace["y"]], "layout": layout}


def _peak_trace(name: str, peaks: Sequence[Peak], symbol: str, colour: str) -> Trace:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": [moment(peak.time) for peak in peaks],
        "y": [round(peak.limit + _MARKER_LIFT, 2) for peak in peaks],
        "text": [f"{clock(peak.time)}: {peak.limit:z.2f}<br>{peak.event or name}" for peak in peaks],
        "hoverinfo": "text",
        "customdata": [reverse("event", args=[peak.event.pk]) if peak.event else "" for peak in peaks],
        "marker": {"symbol": symbol, "size": 12 if symbol == "star" else 8, "color": colour},
    }


def noise_figure(start_s: float, step_s: float, logs: Mapping[tuple[str, bool], NDArray], unit: str) -> Figure:
    """Each channel's level, and below it each one's difference from the others of its direction.

    `logs` has the logarithm of the rms by channel and whether it is vertical.
    """
    table, vertical = np.array(list(logs.values())), np.array([key[1] for key in logs])
    names, known = [escape(channel) for channel, _ in logs], np.flatnonzero(np.isfinite(table).any(axis=0))
    table, group = table[:, known[0] : known[-1] + 1], -(-int(known[-1] + 1 - known[0]) // _MOST_COLUMNS)
    times = _even_times(start_s + known[0] * step_s, step_s * group)
    table = np.pad(table, ((0, 0), (0, -table.shape[1] % group)), constant_values=np.nan)
    table = _median(table.reshape(len(table), -1, group), axis=2)
    usual = {up: _median(table[vertical == up], axis=0) for up in (True, False) if (vertical == up).any()}
    line = {"type": "scatter", "mode": "lines" if table.shape[1] > 60 else "lines+markers", **times}
    line |= {"hovertemplate": f"%{{fullData.name}}<br>%{{x}}: %{{y:.3g}} {unit}<extra></extra>", "marker": {"size": 3}}
    faint = {"showlegend": False, "opacity": 0.5, "line": {"color": "var(--faint)", "width": 0.7}}
    traces: list[Trace] = [
        line | faint | {"name": name, "y": _rms(row)} for name, row in zip(names, table, strict=True)
    ]
    for up, row in usual.items():
        name, colour = ("verticals", "var(--wave-p)") if up else ("horizontals", "var(--wave-s)")
        traces.append(line | {"name": f"Median of {name}", "y": _rms(row), "line": {"color": colour, "width": 1.8}})
    layout: dict[str, Any] = {
        "height": 320,
        "margin": _MARGIN,
        "legend": _LEGEND,
        "showlegend": True,
        "xaxis": _AXIS | {"type": "date"},
        "yaxis": _AXIS | {"type": "log", "dtick": "D2", "minorloglabels": "complete", "title": _title(f"rms ({unit})")},
    }
    if vertical.sum() >= 3:
        rows_px = max(_ROW_PX * len(names), 100)
        share = rows_px / (rows_px + 270)
        heatmap = {"type": "heatmap", "yaxis": "y2", "y": names, "zmin": -_RANGE_DB, "zmax": _RANGE_DB, "ygap": 1}
        heatmap |= {"z": [_listed(20 * (row - usual[up]), 1) for row, up in zip(table, vertical, strict=True)], **times}
        heatmap |= {"colorscale": _QUIET_TO_LOUD, "showscale": False, "hoverongaps": False}
        traces.append(heatmap | {"hovertemplate": "%{y}<br>%{x}: %{z:+.1f} dB<extra></extra>"})
        layout["height"] += rows_px + 20
        layout["xaxis"]["anchor"], layout["yaxis"]["domain"] = "y2", [share + 20 / (rows_px + 270), 1]
        layout["yaxis2"] = _AXIS | {"domain": [0, share], "type": "category", "autorange": "reversed", "dtick": 1}
        layout["yaxis2"] |= {"showgrid": False, "tickfont": {"size": 10}}
    return {"data": traces, "layout": layout}


def _even_times(start_s: float, step_s: float) -> dict[str, Any]:
    return {"x0": moment(to_datetime(start_s)), "dx": 1000 * step_s}


def _title(text: str) -> dict[str, Any]:
    return {"text": text, "font": {"size": 12}, "standoff": 8}


def _listed(values: NDArray, decimals: int) -> list[float | None]:
    return [None if value != value else value for value in values.round(decimals).tolist()]


def _rms(logs: NDArray) -> list[float | None]:
    return [None if value != value else float(f"{value:.3g}") for value in (10**logs).tolist()]


def _median(values: NDArray, axis: int) -> NDArray:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Where all are NaN, so is the median.
        return np.nanmedian(values, axis=axis)
