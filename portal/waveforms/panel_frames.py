"""What the figures of a detection's page share."""

from typing import TYPE_CHECKING, Any

from portal.pages.stacks import TIME_AXIS, plot_time
from portal.spelling import bearing, number, significant
from processing.waveforms.recipes import Recipe

if TYPE_CHECKING:
    from portal.waveforms.sighting import Sighting

MARGIN_PX = {"l": 58, "r": 12, "t": 22, "b": 26}
SMALL_FONT = {"size": 11, "color": "var(--muted)"}
COLOUR_BAR = {"thickness": 10, "outlinewidth": 0, "tickfont": SMALL_FONT}
TOP_COLOUR_BAR = COLOUR_BAR | {
    "orientation": "h", "x": 1, "xanchor": "right", "y": 1.02, "yanchor": "bottom", "len": 0.4, "ypad": 2,
    "thickness": 7,
}  # fmt: skip


def axis_title(text: str) -> dict[str, Any]:
    return {"text": text, "font": SMALL_FONT, "standoff": 4}


def utc(time_s: float) -> str:
    return plot_time(time_s + 5e-4)


def size_text(size: float) -> str:
    return significant(size, 2) if size > 1e-3 or not size else f"{size:.1e}"


def band_text(low_hz: float, high_hz: float) -> str:
    return f"{low_hz:.3g}-{high_hz:.3g} Hz"


def steering_text(recipe: Recipe) -> str:
    if not recipe.slowness_s_per_km:
        return "not steered"
    return f"{bearing(recipe.backazimuth_deg)}° {number(1 / recipe.slowness_s_per_km, 1)} km/s"


def label(text: str, **place: Any) -> dict[str, Any]:
    usual = {"xref": "paper", "yref": "paper", "x": 0, "y": 1, "xanchor": "left", "yanchor": "bottom"}
    return {"text": text, "showarrow": False, "font": SMALL_FONT} | usual | place


def simulated_label(sighting: "Sighting", y: float = 0) -> list[dict[str, Any]]:
    """A figure may be saved and shown without its page."""
    place = {"x": 1, "y": y, "xanchor": "right", "bgcolor": "var(--veil)"}
    return [label("Simulated", **place)] * sighting.station.simulated


def timed_layout(sighting: "Sighting", height_px: int, **yaxis: Any) -> dict[str, Any]:
    """With the onset, its uncertainty, and an analyst's pick."""
    shapes = [_upright(sighting.time_s, color="var(--epicentre)", width=1.5)]
    if doubt_s := sighting.detection.time_uncertainty_s:
        ends = {"x0": utc(sighting.time_s - doubt_s), "x1": utc(sighting.time_s + doubt_s)}
        shapes.append(_upright(0, width=0) | ends | {"type": "rect", "fillcolor": "var(--ellipse)"})
    if sighting.arrival and sighting.arrival.pick_time:
        shapes.append(_upright(sighting.arrival.time.timestamp(), color="var(--wave-s)", width=1.5, dash="dash"))
    span = [utc(time_s) for time_s in sighting.span_s]
    return {
        "height": height_px + MARGIN_PX["t"] + MARGIN_PX["b"],
        "margin": dict(MARGIN_PX),
        "showlegend": False,
        "hovermode": "closest",
        "shapes": shapes,
        "annotations": simulated_label(sighting),
        "xaxis": TIME_AXIS | {"range": span, "tickfont": SMALL_FONT, "tickangle": 0},
        "yaxis": {"fixedrange": True, "zeroline": False, "gridcolor": "var(--line)", "tickfont": SMALL_FONT} | yaxis,
    }


def _upright(time_s: float, **line: Any) -> dict[str, Any]:
    return {"type": "line", "x0": utc(time_s), "x1": utc(time_s), "yref": "paper", "y0": 0, "y1": 1, "line": line}
