"""A detection's f-k plane, or its particle motion, as a figure."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portal.spelling import bearing, clock, number
from portal.waveforms.numbers import rounded
from portal.waveforms.panel_frames import COLOUR_BAR, SMALL_FONT, band_text, label, simulated_label
from portal.waveforms.panels import Drawing
from portal.waveforms.sighting import Sighting
from processing.attributes.direction import Direction, FkWindow, find_direction
from processing.attributes.fk import FkResult
from processing.attributes.pictures import fk_plane
from processing.attributes.polarization import MotionWindow
from processing.times import to_datetime
from processing.waveforms.geometry import aperture_km, slowness_vector
from processing.waveforms.recipes import unit_of
from processing.waveforms.steering import filtered_rows

_RINGS_KM_S = (3.0, 4.0, 6.0, 12.0, 16.0, 24.0)
_DEEPEST_DB = -12
_RIVAL_DB = 0.05
_LOBES = 4  # From the middle of a wide array's plane to its edge.
_MOTION_S = 1.5
_AXIS = {"fixedrange": True, "zeroline": False, "showgrid": False, "tickfont": SMALL_FONT, "constrain": "domain"}


def fk(sighting: Sighting) -> Drawing:
    replay, detection, rules = sighting.replayed[1], sighting.detection, sighting.parameters.fk
    if replay and replay.fk_window:
        window, component, remark = replay.fk_window, replay.fk_component, ""
        found = slowness_vector(replay.detection.backazimuth_deg or 0.0, replay.detection.slowness_s_per_km or 0.0)
    elif fresh := _fresh_direction(sighting):
        window, component, remark = fresh.window, "vertical", _fresh_remark(fresh.fk)
        found = fresh.fk.vector_s_per_km
    else:
        return Drawing(None, "f-k analysis needs three elements without a gap that do not stand on one line.")
    stored = _vector(detection.backazimuth_deg, detection.slowness_s_per_km)
    centre, array_km = np.zeros(2), aperture_km(window.spectra.offsets_km)
    limit = max(rules.limit_s_per_km, 1.1 * float(np.abs(found).max()))
    if array_km > rules.compact_km:  # Its peak would be too small to see.
        centre = found
        limit = min(limit, _LOBES * 2 * math.pi / (window.spectra.rms_angular_rad_s * array_km))
    plane = fk_plane(window, centre, limit)
    if (rival_db := -plane.power_near_db(found)) > _RIVAL_DB:
        remark += f" Once the traces are aligned, another direction fits {rival_db:.1f} dB better: doubt this one."
    image = {
        "type": "heatmap",
        "x": plane.east_s_per_km.tolist(),
        "y": plane.north_s_per_km.tolist(),
        "z": rounded(plane.power_db, decimals=2),
        "zmin": _DEEPEST_DB,
        "zmax": 0,
        "zsmooth": "fast",
        "colorscale": "Viridis",
        "colorbar": COLOUR_BAR | {"len": 0.8, "xpad": 4, "title": {"text": "dB", "font": SMALL_FONT}},
        "hovertemplate": "East %{x:.3f}, north %{y:.3f} s/km<br>%{z:.1f} dB<extra></extra>",
    }
    points = [("Measured" if sighting.beam else "Given", stored, "cross-thin-open", "#d4145a")]
    if sighting.beam and sighting.beam.kind.coherent:
        points.append(("Detecting beam", sighting.beam.slowness_vector_s_per_km, "circle-open", "#ff8c1a"))
    if (arrival := sighting.arrival) and arrival.remeasured:
        points.append(
            ("Analyst", _vector(arrival.backazimuth_deg, arrival.slowness_s_per_km), "x-thin-open", "#d4145a")
        )
    rings = [velocity for velocity in _RINGS_KM_S if 1 / velocity > limit / 6]
    layout = {
        "margin": {"l": 56, "r": 58, "t": 30, "b": 42},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": SMALL_FONT},
        "showlegend": True,
        "xaxis": _axis("East slowness (s/km)", centre[0], limit),
        "yaxis": _axis("North slowness (s/km)", centre[1], limit) | {"scaleanchor": "x"},
        "shapes": [_ring(1 / velocity) for velocity in rings],
        "annotations": [_ring_name(velocity, centre) for velocity in rings] + simulated_label(sighting),
    }
    data = [image, *(_point(name, at, symbol, colour) for name, at, symbol, colour in points if at is not None)]
    traces = f"{len(window.spectra.offsets_km)} {component} traces"
    caption = f"Beam power of {traces}, {_window_text(window)}. Slowness points towards the source.{remark}"
    return Drawing({"data": data, "layout": layout}, caption)


def _fresh_direction(sighting: Sighting) -> Direction | None:
    """For a detection whose direction the detector did not measure."""
    assert sighting.block is not None
    block, recipe, rules = sighting.block, sighting.recipe, sighting.parameters.fk
    band_hz, onset_s = (recipe.low_hz, recipe.high_hz), sighting.measured.time.timestamp()
    prefilter = rules.prefilter(*band_hz, recipe.order, block.sampling_rate_hz)
    traces = filtered_rows(block, block.select("Z", (), recipe.high_hz), prefilter, onset_s - 60, onset_s + 60)
    period_s = sighting.detection.period_s or 2 / sum(band_hz)
    return find_direction(traces, onset_s, period_s, band_hz, recipe.vector_s_per_km, rules) if len(traces) else None


def _fresh_remark(peak: FkResult) -> str:
    where = f"{bearing(peak.backazimuth_deg)}° and {number(peak.velocity_km_s, 1)} km/s" if peak.velocity_km_s else "0"
    doubt = ", which noise alone could give" if peak.relative_power <= peak.chance_power else ""
    power = f"with a relative power of {peak.relative_power:.2f}{doubt}"
    return f" This analysis was made for the page, and is not stored. It peaks at {where}, {power}."


def _vector(backazimuth_deg: float | None, slowness_s_per_km: float | None) -> NDArray | None:
    if slowness_s_per_km is None or (slowness_s_per_km and backazimuth_deg is None):
        return None
    return slowness_vector(backazimuth_deg or 0.0, slowness_s_per_km)


def _axis(title: str, middle: float, reach: float) -> dict[str, Any]:
    title_at = {"text": title, "font": SMALL_FONT, "standoff": 6}
    return _AXIS | {"title": title_at, "range": [float(middle - reach), float(middle + reach)]}


def _ring(radius: float) -> dict[str, Any]:
    corners = {"x0": -radius, "y0": -radius, "x1": radius, "y1": radius}
    return {"type": "circle", "line": {"color": "rgba(255, 255, 255, 0.45)", "width": 0.8}} | corners


def _ring_name(velocity_km_s: float, centre: NDArray) -> dict[str, Any]:
    """At the top of the ring or, on a plane that lies off the origin, a little beside its middle."""
    angle = math.atan2(*centre) + 0.25 if centre.any() else 0.0
    place = {"x": math.sin(angle) / velocity_km_s, "y": math.cos(angle) / velocity_km_s, "xanchor": "center"}
    return label(f"{velocity_km_s:g} km/s", xref="x", yref="y", font={"size": 10, "color": "white"}, **place)


def _point(name: str, at: NDArray, symbol: str, colour: str) -> dict[str, Any]:
    marker = {"symbol": symbol, "size": 12, "color": colour, "line": {"width": 1.8}}
    place = {"x": [float(at[0])], "y": [float(at[1])], "hoverinfo": "name"}
    return {"type": "scatter", "mode": "markers", "name": name, "marker": marker} | place


def _window_text(window: FkWindow | MotionWindow) -> str:
    start_s, end_s = window.span_s
    return f"{band_text(*window.band_hz)}, in {end_s - start_s:.1f} s from {clock(to_datetime(start_s), 1)}"


def polarization(sighting: Sighting) -> Drawing:
    assert sighting.block is not None
    replay = sighting.replayed[1]
    if (motion := replay.motion if replay and replay.motion else _fresh_motion(sighting)) is None:
        return Drawing(None, "Polarization needs three components without a gap.")
    up, north, east = motion.samples
    backazimuth_deg = sighting.measured.backazimuth_deg if motion.oriented else None
    if backazimuth_deg is None:
        along, name = np.linalg.eigh(np.array([east, north]) @ np.array([east, north]).T)[1][:, -1], "Main horizontal"
    else:
        along, name = -slowness_vector(backazimuth_deg, 1.0), "Radial"
    reach, unit = 1.1 * float(max(np.abs(up).max(), np.hypot(east, north).max())) or 1.0, unit_of(sighting.block)
    names = ("East", "North") if motion.oriented else ("Horizontal 2", "Horizontal 1")
    framed = {"zeroline": True, "zerolinecolor": "var(--line)", "nticks": 4}
    layout: dict[str, Any] = {
        "margin": {"l": 52, "r": 12, "t": 24, "b": 42},
        "showlegend": False,
        "xaxis": _axis(f"{names[0]} ({unit})", 0, reach) | framed | {"domain": [0, 0.42]},
        "yaxis": _axis(names[1], 0, reach) | framed | {"scaleanchor": "x"},
        "xaxis2": _axis(f"{name} ({unit})", 0, reach) | framed | {"domain": [0.58, 1], "anchor": "y2"},
        "yaxis2": _axis("Up", 0, reach) | framed | {"scaleanchor": "x2", "anchor": "x2"},
        "annotations": [label("From above"), label("From the side", x=0.58), *simulated_label(sighting, y=1)],
    }
    data = [_path(east, north), _path(along @ np.array([east, north]), up) | {"xaxis": "x2", "yaxis": "y2"}]
    caption = f"Ground motion at {_window_text(motion)}."
    if backazimuth_deg is not None:
        tip = {"x1": float(-reach * along[0]), "y1": float(-reach * along[1])}
        line = {"color": "var(--epicentre)", "width": 1.5, "dash": "dash"}
        layout["shapes"] = [{"type": "line", "x0": 0, "y0": 0, "line": line} | tip]
        caption += " The dashed line points to the source. A P wave moves up and away from it together."
    return Drawing({"data": data, "layout": layout}, caption)


def _fresh_motion(sighting: Sighting) -> MotionWindow | None:
    assert sighting.block is not None
    recipe, start_s = sighting.recipe, sighting.measured.time.timestamp()
    span_s = start_s, start_s + max(_MOTION_S, 2 / recipe.low_hz)
    parts = [replace(recipe, component=name).rows(sighting.block, *span_s) for name in ("vertical", "north", "east")]
    if not all(len(part) == 1 and part.valid.all() for part in parts):
        return None
    return MotionWindow(
        samples=np.concatenate([part.samples for part in parts]),
        span_s=span_s,
        band_hz=(recipe.low_hz, recipe.high_hz),
        oriented=sighting.block.rows[parts[1].rows[0]].oriented,
    )


def _path(across: NDArray, upward: NDArray) -> dict[str, Any]:
    line = {"color": "var(--accent)", "width": 1.2, "shape": "spline"}
    return {"type": "scatter", "mode": "lines", "x": rounded(across), "y": rounded(upward), "line": line} | {
        "hoverinfo": "x+y"
    }
