"""Plotly figures of waveforms, in panels above one another on a common UTC axis."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portal.pages.charts import stacked_axis
from portal.pages.maps import Trace
from portal.spelling import moment
from processing.times import to_datetime

TIME_AXIS = {
    "type": "date",
    "tickformatstops": [
        {"dtickrange": [None, 999], "value": "%H:%M:%S.%2f"},
        {"dtickrange": [999, None], "value": "%H:%M:%S"},
    ],
    "hoverformat": "%Y-%m-%d %H:%M:%S.%L",
    "gridcolor": "var(--line)",
}


def plot_time(time_s: float, decimals: int = 3) -> str:
    return moment(to_datetime(time_s), decimals)


def stacked_layout(
    count: int, panel_px: int, margin_px: dict[str, int], peak_range: tuple[float, float], xaxis: dict[str, Any]
) -> dict[str, Any]:
    """`peak_range` is each panel's range in units of its peak."""
    return {
        "height": panel_px * count + margin_px["t"] + margin_px["b"],
        "margin": margin_px,
        "showlegend": False,
        "meta": {"peak_range": peak_range},
        "shapes": [],
        "annotations": [],
        "xaxis": xaxis | {"anchor": "free", "position": 0},
    }


def add_panel(layout: dict[str, Any], index: int, count: int, samples: NDArray) -> tuple[str, float]:
    """Give the layout a y axis for these samples, and return its name and their peak."""
    suffix, peak = str(index + 1) if index else "", float(np.nanmax(np.abs(samples))) or 1.0
    layout[f"yaxis{suffix}"] = stacked_axis(index, count, peak, layout["meta"]["peak_range"])
    return f"y{suffix}", peak


def sample_line(samples: NDArray, peak: float, figures: int, unit: str, width_px: float) -> Trace:
    """Without its times and its axis. The peak keeps so many significant figures, and a NaN is a gap."""
    rounded = np.round(samples, figures - 1 - math.floor(math.log10(peak))).tolist()
    return {
        "type": "scatter",
        "mode": "lines",
        "y": [value if math.isfinite(value) else None for value in rounded],
        "line": {"color": "var(--text)", "width": width_px},
        "hovertemplate": f"%{{x}} UTC<br>%{{y:.3~g}} {unit}<extra></extra>",
    }
