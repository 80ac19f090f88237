"""A detection's f-k or beampacking plane, or its particle motion, as a figure."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portal.spelling import bearing, clock, number
from portal.waveforms.numbers import rounded
from portal.waveforms.panel_frames import band_text, label, simulated_label
from portal.waveforms.panels import Drawing
from portal.waveforms.planes import axis, plane_around, plane_figure
from portal.waveforms.sighting import Sighting
from processing.attributes.beampacking import Packed, PackWindow, beampack, pack_span_s
from processing.attributes.direction import Direction, FkWindow, find_direction
from processing.attributes.fk import FkResult
from processing.attributes.polarization import MotionWindow
from processing.times import to_datetime
from processing.waveforms.geometry import slowness_vector
from processing.waveforms.recipes import unit_of
from processing.waveforms.steering import filtered_rows

_RIVAL_DB = 0.05
_MOTION_S = 1.5


def fk(sighting: Sighting) -> Drawing:
    replay, detection, rules = sighting.replayed[1], sighting.detection, sighting.parameters.fk
    if replay and replay.fk_window:
        window, component, remark = replay.fk_window, replay.fk_component, ""
        found = replay.detection.vector_s_per_km
    elif fresh := _fresh_direction(sighting):
        window, component, remark = fresh.window, "vertical", _fresh_remark(fresh.fk)
        found = fresh.fk.vector_s_per_km
    else:
        return Drawing(None, "f-k analysis needs three elements without a gap that do not stand on one line.")
    stored = _vector(detection.backazimuth_deg, detection.slowness_s_per_km)
    plane = plane_around(window, rules, found)
    if (rival_db := -plane.power_near_db(found)) > _RIVAL_DB and isinstance(window, FkWindow):
        remark += f" Once the traces are aligned, another direction fits {rival_db:.1f} dB better: doubt this one."
    points = [("Measured" if sighting.beam else "Given", stored, "cross-thin-open", "#d4145a")]
    if sighting.beam and sighting.beam.kind.coherent:
        points.append(("Detecting beam", sighting.beam.slowness_vector_s_per_km, "circle-open", "#ff8c1a"))
    if (arrival := sighting.arrival) and arrival.remeasured:
        points.append(
            ("Analyst", _vector(arrival.backazimuth_deg, arrival.slowness_s_per_km), "x-thin-open", "#d4145a")
        )
    figure = plane_figure(plane, points)
    figure["layout"]["annotations"] += simulated_label(sighting)
    if isinstance(window, PackWindow):
        steering = "with" if window.pack.traces.corrections else "without"
        remark = f" Each point is a beam of its own, steered {steering} time corrections.{remark}"
    traces = f"{len(window.pack.traces if isinstance(window, PackWindow) else window.spectra.offsets_km)} {component}"
    caption = f"Beam power of {traces} traces, {_window_text(window)}. Slowness points towards the source.{remark}"
    return Drawing(figure, caption)


def _fresh_direction(sighting: Sighting) -> Direction | Packed | None:
    """For a detection whose direction the detector did not measure."""
    assert sighting.block is not None
    block, recipe, rules = sighting.block, sighting.recipe, sighting.parameters.fk
    band_hz, onset_s = (recipe.low_hz, recipe.high_hz), sighting.measured.time.timestamp()
    prefilter = rules.prefilter(*band_hz, recipe.order, block.sampling_rate_hz)
    traces = filtered_rows(block, block.select("Z", (), recipe.high_hz), prefilter, onset_s - 60, onset_s + 60)
    period_s = sighting.detection.period_s or 2 / sum(band_hz)
    packing = sighting.parameters.beampacking
    if packing.applies(traces.offsets_km, "vertical", recipe.slowness_s_per_km):
        return beampack(traces, pack_span_s(onset_s, period_s), band_hz, recipe.vector_s_per_km, packing.limit_s_per_km)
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


def _window_text(window: FkWindow | PackWindow | MotionWindow) -> str:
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
        "xaxis": axis(f"{names[0]} ({unit})", 0, reach) | framed | {"domain": [0, 0.42]},
        "yaxis": axis(names[1], 0, reach) | framed | {"scaleanchor": "x"},
        "xaxis2": axis(f"{name} ({unit})", 0, reach) | framed | {"domain": [0.58, 1], "anchor": "y2"},
        "yaxis2": axis("Up", 0, reach) | framed | {"scaleanchor": "x2", "anchor": "x2"},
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
