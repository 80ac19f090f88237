"""An array's response and its beams, drawn in slowness space. North is up, and a point lies towards its source."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from django.utils.html import escape
from numpy.typing import NDArray

from portal.pages.maps import Figure
from processing.detection.beams import Beam, BeamKind
from processing.waveforms.geometry import aperture_km
from processing.waveforms.transfer import array_response

_GRID_POINTS = 121
_WIDEST_S_PER_KM = 0.5
_LOBES_SHOWN = 8
_FLOOR_DB = -20
_RING_VELOCITIES_KM_S = (2, 3, 4, 6, 8, 12, 20, 40)
# Beams of several kinds share their steering, so the symbols are made to be seen through each other.
_MARKERS = {
    BeamKind.VERTICAL: {"symbol": "circle", "size": 5, "color": "var(--wave-p)"},
    BeamKind.RADIAL: {"symbol": "circle-open", "size": 9, "color": "var(--wave-s)"},
    BeamKind.TRANSVERSE: {"symbol": "x-thin-open", "size": 6, "color": "var(--epicentre)"},
    BeamKind.INCOHERENT_VERTICAL: {"symbol": "square-open", "size": 12, "color": "var(--text)"},
    BeamKind.INCOHERENT_HORIZONTAL: {"symbol": "diamond-open", "size": 12, "color": "var(--muted)"},
}
_NOISE_MARKER = {"symbol": "star", "size": 11, "color": "var(--text)"}


def band_name(low_hz: float, high_hz: float) -> str:
    return f"{low_hz:g}-{high_hz:g}"


def response_figure(offsets_km: NDArray, low_hz: float, high_hz: float) -> Figure:
    """A large array's lobes are narrow, so it is shown only out to its first few."""
    limit_s_per_km = min(_WIDEST_S_PER_KM, _LOBES_SHOWN / (aperture_km(offsets_km) * (low_hz + high_hz) / 2))
    axis_s_per_km = np.linspace(-limit_s_per_km, limit_s_per_km, _GRID_POINTS)
    power_db = 10 * np.log10(np.maximum(array_response(offsets_km, low_hz, high_hz, axis_s_per_km), 1e-6))
    step_s_per_km = float(axis_s_per_km[1] - axis_s_per_km[0])
    trace = {
        "type": "heatmap",
        "z": (power_db.round(1) + 0.0).tolist(),
        **{"x0": -limit_s_per_km, "dx": step_s_per_km, "y0": -limit_s_per_km, "dy": step_s_per_km},
        **{"zmin": _FLOOR_DB, "zmax": 0, "zsmooth": "best", "colorscale": "Viridis"},
        "colorbar": {
            **{"orientation": "h", "thickness": 8, "len": 0.8, "y": 1.01, "yanchor": "bottom", "ypad": 2},
            **{"outlinewidth": 0, "ticksuffix": " dB", "tickfont": {"size": 10}, "dtick": 5},
        },
        "hovertemplate": "%{z:.1f} dB<br>%{x:.3f} s/km east, %{y:.3f} s/km north<extra></extra>",
    }
    return {"data": [trace], "layout": _plane(limit_s_per_km)}


def beam_figure(beams: Sequence[Beam]) -> Figure:
    groups = defaultdict(list)
    for beam in beams:
        groups["noise" if beam.noise else beam.kind].append(beam)
    traces = [
        _beam_trace(groups[kind], kind.replace("incoherent_", "incoh. "), marker)
        for kind, marker in (*_MARKERS.items(), ("noise", _NOISE_MARKER))
        if kind in groups
    ]
    limit_s_per_km = 1.1 * max([0.05, *(1 / beam.velocity_km_s for beam in beams if beam.velocity_km_s)])
    legend = {"orientation": "h", "x": 0.5, "xanchor": "center", "y": 1, "yanchor": "bottom", "font": {"size": 10}}
    layout = _plane(limit_s_per_km) | _rings(limit_s_per_km) | {"showlegend": True, "legend": legend}
    return {"data": traces, "layout": layout | {"hovermode": "closest"}}


def _beam_trace(beams: Sequence[Beam], name: str, marker: dict[str, Any]) -> dict[str, Any]:
    east, north = np.round([beam.slowness_vector_s_per_km for beam in beams], 5).T.tolist()
    return {
        "type": "scatter",
        "mode": "markers",
        "name": f"{name} ({len(beams)})",
        "x": east,
        "y": north,
        "text": [_described(beam) for beam in beams],
        "hovertemplate": "%{text}<extra></extra>",
        "marker": marker | ({"size": marker["size"] * 0.6} if len(beams) > 300 else {}),
    }


def _described(beam: Beam) -> str:
    steering = f"{beam.backazimuth_deg:.0f}° at {beam.velocity_km_s:.3g} km/s" if beam.velocity_km_s else "not steered"
    return (
        f"{escape(beam.name)}<br>{band_name(beam.low_hz, beam.high_hz)} Hz, threshold {beam.threshold:g}<br>{steering}"
    )


def _plane(limit_s_per_km: float) -> dict[str, Any]:
    axis = {"range": [-limit_s_per_km, limit_s_per_km], "constrain": "domain", "showgrid": False, "nticks": 7}
    axis |= {"zerolinecolor": "var(--line)", "ticks": "outside", "tickcolor": "var(--faint)", "ticklen": 3}
    return {
        "xaxis": {"title": {"text": "Slowness east (s/km)", "standoff": 8}, **axis},
        "yaxis": {"title": {"text": "Slowness north (s/km)", "standoff": 8}, "scaleanchor": "x", **axis},
        "margin": {"l": 58, "r": 14, "t": 45, "b": 48},
    }


def _rings(limit_s_per_km: float) -> dict[str, Any]:
    """Circles of apparent velocity, as many as leave room for their labels."""
    radii: dict[int, float] = {}
    room_s_per_km = limit_s_per_km
    for velocity_km_s in _RING_VELOCITIES_KM_S:
        if 0.2 * limit_s_per_km < (radius := 1 / velocity_km_s) < room_s_per_km:
            radii[velocity_km_s], room_s_per_km = radius, radius - 0.15 * limit_s_per_km
    line = {"color": "var(--faint)", "width": 1, "dash": "dot"}
    label = {"showarrow": False, "bgcolor": "var(--veil)", "borderpad": 0}
    return {
        "shapes": [
            {"type": "circle", "x0": -radius, "x1": radius, "y0": -radius, "y1": radius, "line": line, "layer": "below"}
            for radius in radii.values()
        ],
        "annotations": [
            {"x": at, "y": -at, "text": f"{velocity_km_s} km/s", "font": {"size": 10, "color": "var(--muted)"}, **label}
            for velocity_km_s, radius in radii.items()
            for at in [radius / math.sqrt(2)]
        ],
    }
