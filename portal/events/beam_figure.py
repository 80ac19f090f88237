"""An event's beams with their picks, as one Plotly figure: panels above one another on a common UTC axis."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from django.utils.html import escape
from numpy.typing import NDArray

from portal.events.beams import PickedBeam, picked_beams
from portal.events.evidence import wave_type
from portal.events.inputs import load_setup
from portal.events.models import Arrival, Event
from portal.events.predicting import place_of, prediction_at
from portal.pages.maps import Figure, Trace
from portal.pages.stacks import TIME_AXIS, add_panel, plot_time, sample_line, stacked_layout
from portal.spelling import bearing, moment, number, significant
from processing.times import to_datetime

MOST_POINTS = 20_000
_PANEL_PX = 112
_MARGIN_PX = {"l": 12, "r": 12, "t": 28, "b": 58}
# A panel's range in units of its peak. The room above is for the heading and the names of the picks.
_PEAK_RANGE = (-1.1, 2.0)
_PICK_TOP = 0.74


def beam_figure(event: Event) -> dict[str, Any]:
    """The figure, which is None without waveforms, and notes on what it lacks."""
    notes: list[str] = []
    beams = picked_beams(list(event.arrivals.all()), notes)
    return {"figure": _figure(beams, _unpicked(event, beams)) if beams else None, "notes": list(dict.fromkeys(notes))}


def _unpicked(event: Event, beams: Sequence[PickedBeam]) -> dict[PickedBeam, dict[str, float]]:
    """The predicted times of the phases that a beam should show, but has no pick of."""
    setup, origin, found = load_setup(), event.arrivals_origin, {}
    assert origin is not None
    for beam in beams:
        prediction, picked = prediction_at(origin, place_of(beam.lead), setup), {one.phase for one in beam.arrivals}
        picked |= {"Sg", "Lg"} if picked & {"Sg", "Lg"} else set()
        end_s = beam.start_s + len(beam.samples) / beam.sampling_rate_hz
        found[beam] = {
            phase: time_s
            for phase in prediction.expected
            if wave_type(phase) == beam.wave
            and phase not in picked
            and beam.start_s < (time_s := prediction.times_s[phase]) < end_s
        }
    return found


def _figure(beams: Sequence[PickedBeam], unpicked: Mapping[PickedBeam, Mapping[str, float]]) -> Figure:
    end_s = max(beam.start_s + len(beam.samples) / beam.sampling_rate_hz for beam in beams)
    xaxis = {
        "range": [plot_time(min(beam.start_s for beam in beams)), plot_time(end_s)],
        "title": {"text": f"Time (UTC), from {to_datetime(beams[0].start_s).date().isoformat()}", "standoff": 8},
    }
    layout = stacked_layout(len(beams), _PANEL_PX, _MARGIN_PX, _PEAK_RANGE, TIME_AXIS | xaxis)
    traces = []
    for index, beam in enumerate(beams):
        axis, peak = add_panel(layout, index, len(beams), beam.samples)
        panel = f"{axis} domain"
        traces.append(_beam_trace(beam, axis, peak))
        layout["annotations"].append(_heading(beam, panel, peak))
        for arrival in beam.arrivals:
            layout["shapes"] += _pick_lines(arrival, beam.wave, panel)
        for phase, time_s in unpicked[beam].items():
            layout["shapes"].append(_upright(time_s, panel, 0.02, color="var(--faint)", width=1, dash="dot"))
            layout["annotations"].append(_predicted_name(phase, time_s, panel))
        # The first name stands left of its line and the others right, so that close picks stay legible.
        for order, arrival in enumerate(one for one in beam.arrivals if not one.coda):
            layout["annotations"].append(_pick_name(arrival, beam.wave, panel, "left" if order else "right"))
    return {"data": traces, "layout": layout}


def thinned(samples: NDArray, most_points: int) -> tuple[NDArray, float]:
    """The minimum and maximum of each few samples, so that no spike is lost, and the samples per point."""
    if len(samples) <= most_points:
        return samples, 1.0
    width = math.ceil(len(samples) / (most_points // 2))
    bins = np.pad(samples, (0, -len(samples) % width), constant_values=np.nan).reshape(-1, width)
    return np.column_stack([np.fmin.reduce(bins, axis=1), np.fmax.reduce(bins, axis=1)]).ravel(), width / 2


def _beam_trace(beam: PickedBeam, axis: str, peak: float) -> Trace:
    points, step = thinned(beam.samples.astype(float), MOST_POINTS)
    return sample_line(points, peak, figures=5, unit=beam.unit, width_px=0.7) | {
        "name": f"{escape(beam.lead.detection.station.code)} {beam.wave}",
        "x0": plot_time(beam.start_s),
        "dx": 1000 * step / beam.sampling_rate_hz,
        "yaxis": axis,
    }


def _heading(beam: PickedBeam, panel: str, peak: float) -> dict[str, Any]:
    lead, detection = beam.lead, beam.lead.detection
    component = "transverse" if detection.component == "horizontal" and lead.backazimuth_deg is not None else None
    parts = [
        f"{number(beam.arrivals[0].distance_km)} km",
        f"{component or detection.component or 'vertical'} {beam.band_hz[0]:.3g}-{beam.band_hz[1]:.3g} Hz",
    ]
    if lead.backazimuth_deg is not None:
        velocity = f" {number(lead.velocity_km_s, 1)} km/s" if lead.velocity_km_s else ""
        parts.append(f"{bearing(lead.backazimuth_deg)}°{velocity}")
    parts.append(f"±{significant(peak, 2) if peak > 1e-3 else f'{peak:.1e}'} {beam.unit}")
    return {
        "text": f"<b>{escape(detection.station.code)}</b> {' · '.join(parts)}",
        "xref": "paper",
        "x": 0,
        "xanchor": "left",
        "yref": panel,
        "y": 1,
        "yanchor": "top",
        "showarrow": False,
        "bgcolor": "var(--card)",
        "font": {"size": 11, "color": "var(--muted)"},
    }


def _pick_lines(arrival: Arrival, wave: str, panel: str) -> Iterator[dict[str, Any]]:
    time_s, colour = arrival.time.timestamp(), f"var(--wave-{wave.lower()})"
    if arrival.coda:
        yield _upright(time_s, panel, _PICK_TOP - 0.2, color="var(--faint)", width=1.5)
        return
    yield _upright(time_s, panel, 0.02, color=colour, width=1.5)
    if arrival.time_residual_s is not None:
        yield _upright(time_s - arrival.time_residual_s, panel, 0.02, color=colour, width=1, dash="dot")


def _upright(time_s: float, panel: str, bottom: float, **line: Any) -> dict[str, Any]:
    time = plot_time(time_s)
    return {"type": "line", "x0": time, "x1": time, "yref": panel, "y0": bottom, "y1": _PICK_TOP, "line": line}


def _pick_name(arrival: Arrival, wave: str, panel: str, anchor: str) -> dict[str, Any]:
    return {
        "text": f"<b>{escape(arrival.phase)}</b>",
        "hovertext": f"{moment(arrival.time, 2)} UTC",
        "x": moment(arrival.time, 3),
        "yref": panel,
        "xanchor": anchor,
        "y": _PICK_TOP,
        "yanchor": "middle",
        "showarrow": False,
        "font": {"size": 11, "color": f"var(--wave-{wave.lower()})"},
    }


def _predicted_name(phase: str, time_s: float, panel: str) -> dict[str, Any]:
    place = {"x": plot_time(time_s), "xanchor": "left", "yref": panel, "y": 0, "yanchor": "bottom"}
    return {"text": phase, "showarrow": False, "font": {"size": 10, "color": "var(--muted)"}, **place}
