"""The Plotly figures of the coverage page, as plain JSON."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from django.urls import reverse
from django.utils.html import escape

from portal.pages.charts import axis, chart
from portal.pages.maps import Figure, Trace, line_trace, map_figure, station_trace
from portal.spelling import bearing, moment, number
from portal.statistics.tables import Table
from portal.surface_waves.coverage import (
    ASSOCIATED,
    DETECTED,
    MICROSEISM,
    MISSED,
    NEAR_DEG,
    OTHER,
    SEARCHED,
    UNASSOCIATED,
    Chance,
    Coverage,
)
from portal.surface_waves.scene import BOXES
from processing.association.event_boxes import EventBox, event_box
from processing.earth.geodesy import KM_PER_DEG, destination
from processing.times import to_datetime

MOST_DETECTIONS, MOST_BOXES, MOST_EPICENTRES = 4000, 500, 4000

_COLOURS = {DETECTED: "var(--accent)", SEARCHED: "var(--epicentre)", MISSED: "var(--grade-a)"}
_DETECTION_STYLES = {
    OTHER: ("Body wave or noise", "cross-thin", "var(--faint)"),
    MICROSEISM: ("Microseism", "x-thin", "var(--muted)"),
    UNASSOCIATED: ("LR without an event", "circle-open", "var(--reviewed)"),
    ASSOCIATED: ("LR of an event", "circle", _COLOURS[DETECTED]),
    SEARCHED: ("LR by directed search", "diamond", _COLOURS[SEARCHED]),
}
_EVENT_STYLES = {
    MISSED: ("Without LR", "square-open"),
    DETECTED: ("LR from the detector", "circle"),
    SEARCHED: ("LR by directed search", "diamond"),
}
_RESIDUAL_STEP_DEG = 2.5


def timeline(coverage: Coverage) -> tuple[Figure, str]:
    """Detections by time and back-azimuth, with the event boxes, and a note if only the end of the span fits."""
    detections = [one for one in coverage.detections if one["backazimuth_deg"] is not None]
    chances, first = coverage.chances, coverage.start
    if len(detections) > MOST_DETECTIONS:
        first = detections[-MOST_DETECTIONS]["time"]
    if len(chances) > MOST_BOXES:
        first = max(first, to_datetime(chances[-MOST_BOXES].event.source.time_s))
    place, last_s, traces = coverage.station.place, coverage.end.timestamp(), []
    boxes = [(one, event_box(one.event.source, place, BOXES)) for one in chances[-MOST_BOXES:]]
    for name, missed in (("Event with LR", False), ("Event without LR", True)):
        chosen = [(chance, box) for chance, box in boxes if (chance.outcome == MISSED) == missed]
        traces += _box_traces(name, chosen, missed) if chosen else []
        last_s = max([last_s, *(box.end_s for _, box in chosen)])
    for kind, (name, symbol, colour) in _DETECTION_STYLES.items():
        if shown := [one for one in detections if one["kind"] == kind and one["time"] >= first]:
            traces.append(_detection_trace(name, shown, symbol, colour))
    times = [*(to_datetime(box.start_s) for _, box in boxes), *(one["time"] for one in detections[:1])]
    opening = max(first, min(times, default=first) - (coverage.end - first) / 20)
    time_range = [moment(opening), moment(coverage.end if last_s == coverage.end.timestamp() else to_datetime(last_s))]
    xaxis = axis("Time (UTC)", type="date", range=time_range)
    figure = chart(traces, 460, xaxis=xaxis, yaxis=axis("Back-azimuth (°)", range=[0, 360], dtick=45))
    figure["layout"] |= {"meta": {"linked": True}, "hovermode": "closest"}
    cut = f"The figure begins at {moment(first)} UTC, since the span holds too much to draw. Narrow it to see the rest."
    return figure, cut * (first > coverage.start)


def outcome_bars(table: Table, title: str, labels: Sequence[str]) -> Figure:
    traces = [
        {
            "type": "bar",
            "name": name,
            "x": list(labels),
            "y": [round(100 * row[outcome] / row["events"], 1) for row in table.rows],
            "hovertext": [f"{row[outcome]:,} of {row['events']:,}" for row in table.rows],
            "hovertemplate": "%{x}: %{hovertext}, %{y}%<extra></extra>",
            "marker": {"color": _COLOURS[outcome]},
        }
        for outcome, name in ((DETECTED, "Detector"), (SEARCHED, "Directed search"))
    ]
    xaxis = axis(title, type="category", showgrid=False)
    return chart(traces, 260, xaxis=xaxis, yaxis=axis("Events with LR (%)", range=[0, 101], dtick=25), barmode="stack")


def residual_figures(coverage: Coverage) -> tuple[Figure, Figure] | None:
    """The back-azimuth residuals of the detector's associated LR: by direction, and as a histogram."""
    rows = [one for one in coverage.detections if one["kind"] == ASSOCIATED and one["residual_deg"] is not None]
    if not (rows := [one for one in rows if one["backazimuth_deg"] is not None]):
        return None
    residuals_deg, shown = [one["residual_deg"] for one in rows], rows[-MOST_DETECTIONS:]
    reach_deg = _RESIDUAL_STEP_DEG * np.ceil(max(BOXES.half_width_deg + 5, *np.abs(residuals_deg)) / _RESIDUAL_STEP_DEG)
    counts, edges = np.histogram(residuals_deg, round(2 * reach_deg / _RESIDUAL_STEP_DEG), (-reach_deg, reach_deg))
    points = {
        "type": "scatter",
        "mode": "markers",
        "x": [round(one["backazimuth_deg"], 1) for one in shown],
        "y": [round(one["residual_deg"], 1) for one in shown],
        "marker": {"color": _COLOURS[DETECTED], "size": 5, "opacity": 0.7},
        "hovertemplate": "From %{x}°: %{y}°<extra></extra>",
    }
    bars = {
        "type": "bar",
        "x": (edges[:-1] + _RESIDUAL_STEP_DEG / 2).tolist(),
        "y": counts.tolist(),
        "marker": {"color": _COLOURS[DETECTED]},
        "hovertemplate": "Around %{x}°: %{y}<extra></extra>",
    }
    residual_axis = axis("Observed minus predicted (°)", range=[-float(reach_deg), float(reach_deg)])
    direction_axis = axis("Back-azimuth (°)", range=[0, 360], dtick=45)
    count_axis = axis("Detections", **({"dtick": 1} if counts.max() < 6 else {}))
    return (
        chart([points], 260, xaxis=direction_axis, yaxis=residual_axis, shapes=_limits("y", "x"), showlegend=False),
        chart([bars], 260, xaxis=residual_axis, yaxis=count_axis, shapes=_limits("x", "y"), showlegend=False),
    )


def event_map(coverage: Coverage) -> Figure:
    """Centred on the array, so that distance and back-azimuth are true."""
    station, chances = coverage.station, coverage.chances
    chances = sorted(chances, key=lambda one: -one.event.source.expected_ms)[:MOST_EPICENTRES]
    ring = destination(station.latitude, station.longitude, np.arange(0, 361, 5), NEAR_DEG * KM_PER_DEG)
    traces = [line_trace(f"{NEAR_DEG:.0f}°", [ring], line={"color": "var(--muted)", "width": 1, "dash": "dash"})]
    for outcome, (name, symbol) in _EVENT_STYLES.items():
        group = [one for one in chances if one.outcome == outcome]
        sizes = [min(max(3 * (one.magnitude[1] if one.magnitude else 4) - 6, 5), 18) for one in group]
        traces.append(
            {
                "type": "scattergeo",
                "mode": "markers",
                "name": name,
                "lat": [round(one.event.source.latitude, 2) for one in group],
                "lon": [round(one.event.source.longitude, 2) for one in group],
                "marker": {"symbol": symbol, "size": [round(size) for size in sizes], "color": _COLOURS[outcome]},
                **_event_links(group),
            }
        )
    figure = map_figure([*traces, station_trace([station], "Array")], [station.latitude], [station.longitude])
    radius_deg = min(1.15 * max([NEAR_DEG, *(one.distance_deg for one in chances)]), 180.0)
    geo = figure["layout"]["geo"]
    geo["projection"]["scale"] = 180 / radius_deg
    geo["lataxis"]["dtick"] = geo["lonaxis"]["dtick"] = 30
    return figure


def _limits(along: str, across: str) -> list[dict[str, Any]]:
    line = {"type": "line", "line": {"color": "var(--muted)", "width": 1, "dash": "dash"}}
    whole = {f"{across}ref": "paper", f"{across}0": 0, f"{across}1": 1}
    return [
        line | whole | {f"{along}0": edge, f"{along}1": edge} for edge in (-BOXES.half_width_deg, BOXES.half_width_deg)
    ]


def _box_traces(name: str, boxes: Sequence[tuple[Chance, EventBox]], missed: bool) -> list[Trace]:
    """The outlines, and at the start of each a mark that leads to the event."""
    times: list[str | None] = []
    directions: list[float | None] = []
    for _, box in boxes:
        start, end = moment(to_datetime(box.start_s)), moment(to_datetime(box.end_s))
        for low_deg, high_deg in _sectors(box):
            times += [start, end, end, start, start, None]
            directions += [*(round(one, 1) for one in (low_deg, low_deg, high_deg, high_deg, low_deg)), None]
    colour, shared = _COLOURS[MISSED] if missed else "var(--text)", {"type": "scatter", "legendgroup": name}
    line = {"color": colour, "width": 1, "dash": "dot" if missed else "solid"}
    marks = {
        "mode": "markers",
        "showlegend": False,
        "x": [moment(to_datetime(box.start_s)) for _, box in boxes],
        "y": [round(box.backazimuth_deg, 1) for _, box in boxes],
        "marker": {"symbol": "triangle-right", "size": 8, "color": colour},
    }
    return [
        shared | {"mode": "lines", "name": name, "x": times, "y": directions, "line": line, "hoverinfo": "skip"},
        shared | marks | _event_links(chance for chance, _ in boxes),
    ]


def _sectors(box: EventBox) -> Iterator[tuple[float, float]]:
    """Two, if the box reaches across north."""
    for turn_deg in (-360, 0, 360):
        middle_deg = box.backazimuth_deg + turn_deg
        low_deg, high_deg = max(middle_deg - box.half_width_deg, 0.0), min(middle_deg + box.half_width_deg, 360.0)
        if low_deg < high_deg:
            yield low_deg, high_deg


def _event_links(chances: Iterable[Chance]) -> Trace:
    events_url, texts, links = reverse("events"), [], []
    for one in chances:
        size = f"{one.magnitude[0] or 'M'} {number(one.magnitude[1], 1)} " if one.magnitude else ""
        when = f"{moment(to_datetime(one.event.source.time_s))} UTC, {number(one.distance_deg)}° away"
        texts.append(f"{escape(size + one.event.region)}<br>{when}")
        links.append(f"{events_url}{one.event.source.key}/")
    return {"hovertext": texts, "hoverinfo": "text", "customdata": links}


def _detection_trace(name: str, rows: Sequence[dict[str, Any]], symbol: str, colour: str) -> Trace:
    detections_url = reverse("detections")
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": [moment(one["time"]) for one in rows],
        "y": [round(one["backazimuth_deg"], 1) for one in rows],
        "hovertext": [
            f"{moment(one['time'])} UTC, from {bearing(one['backazimuth_deg'])}°<br>"
            f"{number(one['period_s'], 1) or '?'} s, SNR {number(one['snr'], 1) or '?'}"
            for one in rows
        ],
        "hoverinfo": "text",
        "customdata": [f"{detections_url}{one['id']}/" for one in rows],
        "marker": {"symbol": symbol, "size": 7, "color": colour, "line": {"color": colour, "width": 1.2}},
    }
