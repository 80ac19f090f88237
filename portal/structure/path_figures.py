"""One path's curves, models and Love-Rayleigh discrepancy as Plotly figures."""

from collections.abc import Sequence
from typing import Any

from portal.pages.charts import axis, chart
from portal.pages.maps import Figure, Trace
from portal.structure.objects import JsonObject
from processing.structure.parameters import WAVES

COLOURS = {"rayleigh": "var(--wave-p)", "love": "var(--wave-s)"}
PERIOD_AXIS = axis("Period (s)", type="log", tickvals=[10, 15, 20, 30, 40, 60, 100, 200])

_SYMBOLS = {"rayleigh": "circle", "love": "square"}
_HEIGHT_PX = 380


def curve_figure(path: JsonObject) -> Figure | None:
    """The mean with its spread, each event's own curve, and what the model predicts."""
    traces = []
    for wave in (one for one in WAVES if path[one]["points"]):
        own, colour = path[wave], COLOURS[wave]
        singles = [(one["periods_s"], one["phase_velocities_km_s"]) for one in own["events"] if one["used"]]
        if len(singles) > 1:
            joined = ([value for curve in column for value in (*curve, None)] for column in zip(*singles, strict=True))
            traces.append(_line("", *joined, color=colour, width=0.6) | {"opacity": 0.4})
        periods_s = _column(own["points"], "period_s")
        traces.append(_line("", periods_s, _column(own["points"], "reference_km_s"), color="var(--faint)", dash="dot"))
        if own["model"]:
            predicted = _column(own["model"]["predicted"], "phase_velocity_km_s")
            traces.append(_line("", periods_s, predicted, color=colour, width=1.3))
        traces.append(_points(wave, own["points"], "phase_velocity_km_s", "deviation_km_s", "km/s"))
    return chart(traces, _HEIGHT_PX, xaxis=PERIOD_AXIS, yaxis=axis("Phase velocity (km/s)")) if traces else None


def model_figure(path: JsonObject) -> Figure | None:
    traces, deepest_km = [], 0.0
    for wave in (one for one in WAVES if path[one]["model"]):
        layers = path[wave]["model"]["layers"]
        depths_km = [layer[edge] for layer in layers for edge in ("top_km", "bottom_km")]
        km_s, low, high = (
            [round(layer["s_velocity_km_s"] + sign * layer["error_km_s"], 3) for layer in layers for _ in range(2)]
            for sign in (0, -1, 1)
        )
        band = _line("", low + high[::-1], depths_km + depths_km[::-1], color=COLOURS[wave], width=0)
        traces.append(band | {"fill": "toself", "fillcolor": COLOURS[wave], "opacity": 0.15})
        model = _line(wave.title(), km_s, depths_km, color=COLOURS[wave], dash="dash" if wave == "love" else "solid")
        traces.append(model | {"hoverinfo": "all", "hovertemplate": "%{y} km: %{x} km/s<extra></extra>"})
        deepest_km = max(deepest_km, depths_km[-1])
    yaxis = axis("Depth (km)", range=[deepest_km, 0])
    return chart(traces, _HEIGHT_PX, xaxis=axis("S velocity (km/s)"), yaxis=yaxis) if traces else None


def discrepancy_figure(path: JsonObject) -> Figure | None:
    if not path["discrepancy"]:
        return None
    points = _points("love", path["discrepancy"]["periods"], "percent", "error_percent", "%")
    yaxis = axis("Love, over the Rayleigh model (%)", zeroline=True, zerolinecolor="var(--muted)", rangemode="tozero")
    return chart([points], 260, xaxis=PERIOD_AXIS, yaxis=yaxis, showlegend=False)


def _column(rows: Sequence[JsonObject], name: str) -> list[Any]:
    return [row[name] for row in rows]


def _line(name: str, x: Sequence[Any], y: Sequence[Any], **line: Any) -> Trace:
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "line": line, "hoverinfo": "skip"} | (
        {"name": name} if name else {"showlegend": False}
    )


def _points(wave: str, rows: Sequence[JsonObject], value: str, error: str, unit: str) -> Trace:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": wave.title(),
        "x": _column(rows, "period_s"),
        "y": _column(rows, value),
        "error_y": {"array": _column(rows, error), "color": COLOURS[wave], "thickness": 1, "width": 2},
        "marker": {"color": COLOURS[wave], "symbol": _SYMBOLS[wave], "size": 6},
        "hovertemplate": f"%{{x}} s: %{{y:.3f}} {unit}<extra></extra>",
    }
