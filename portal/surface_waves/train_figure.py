"""An event's Rayleigh trains as one Plotly figure: a beam for each array, with its box, its LR and its Ms peak."""

from dataclasses import dataclass
from typing import Any

from django.utils.html import escape
from numpy.typing import NDArray

from portal.events.models import Event
from portal.pages.charts import axis
from portal.pages.maps import Figure
from portal.pages.stacks import add_panel, plot_time, sample_line, stacked_layout
from portal.spelling import bearing, number, significant
from portal.surface_waves.following import Recording, steering_wave
from portal.surface_waves.scene import Crossing
from portal.surface_waves.summary import crossings_of
from processing.association.event_boxes import LR
from processing.source.surface_magnitude import REFERENCE_PERIOD_S, SURFACE_WAVE_TYPE
from processing.waveforms.filters import band_filter
from processing.waveforms.geometry import slowness_vector
from processing.waveforms.steering import filtered_rows

_BAND_HZ = 1 / 60, 1 / 15
_USUAL_SLOWNESS_S_PER_KM = 1 / 3.6
_LEAD_S = 900.0
_PANEL_PX, _MARGIN_PX = 150, {"l": 12, "r": 12, "t": 12, "b": 52}
_PEAK_RANGE = (-1.1, 1.9)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Train:
    """One sample a second, NaN in a gap. `marks` are names and times."""

    crossing: Crossing
    start_s: float
    samples: NDArray
    heading: str
    unit: str
    marks: list[tuple[str, float]]


def train_figure(event: Event) -> dict[str, Any]:
    """The figure, which is None without waveforms, and notes on what it lacks."""
    notes: list[str] = []
    trains = [train for crossing in crossings_of(event) if (train := _train(event, crossing, notes))]
    notes += ["The archive has no waveforms of these boxes."] * (not trains and not notes)
    return {"figure": _figure(trains) if trains else None, "notes": list(dict.fromkeys(notes))}


def _train(event: Event, crossing: Crossing, notes: list[str]) -> _Train | None:
    station, box = crossing.station, crossing.box
    recording = Recording(station, box, notes)
    if recording.bank is None:
        return None
    block = recording.bank.block
    waves = [one.measurements() for one in event.arrivals.all() if one.phase == LR and one.detection.station == station]
    wave = steering_wave(waves)
    backazimuth_deg = wave.backazimuth_deg or 0.0 if wave else box.backazimuth_deg
    slowness_s_per_km = (wave and wave.slowness_s_per_km) or _USUAL_SLOWNESS_S_PER_KM
    rows, band = block.select("Z", recording.elements), band_filter(*_BAND_HZ, 2, block.sampling_rate_hz)
    traces = filtered_rows(block, rows, band, box.start_s - _LEAD_S, recording.span_s[1])
    if not traces.valid.any():
        return None
    sizes = [one for one in event.magnitudes.all() if one.measured and one.type == SURFACE_WAVE_TYPE]
    peaks = [row for one in sizes for row in one.station_values.all() if row.station_id == station.pk]
    steering = f"{bearing(backazimuth_deg)}° {number(1 / slowness_s_per_km, 1)} km/s{'' if wave else ' (predicted)'}"
    calibrated = all(block.rows[row].units_per_nm(box.start_s, 1 / REFERENCE_PERIOD_S) for row in rows)
    return _Train(
        crossing=crossing,
        start_s=traces.start_s,
        samples=traces.aligned(slowness_vector(backazimuth_deg, slowness_s_per_km)).mean(),
        heading=f"<b>{escape(station.code)}</b> {number(box.distance_deg)}° away · {steering}",
        unit="nm/s" if calibrated else "units",
        marks=[(LR, one.time_s) for one in waves] + [(SURFACE_WAVE_TYPE, row.time.timestamp()) for row in peaks],
    )


def _figure(trains: list[_Train]) -> Figure:
    xaxis = axis("Time (UTC)", type="date", hoverformat="%Y-%m-%d %H:%M:%S")
    layout = stacked_layout(len(trains), _PANEL_PX, _MARGIN_PX, _PEAK_RANGE, xaxis)
    traces = []
    for index, train in enumerate(trains):
        yaxis, peak = add_panel(layout, index, len(trains), train.samples)
        line = sample_line(train.samples, peak, figures=4, unit=train.unit, width_px=0.8)
        traces.append(line | {"x0": plot_time(train.start_s, 1), "dx": 1000, "yaxis": yaxis})
        _decorate(layout, train, f"{yaxis} domain", peak)
    return {"data": traces, "layout": layout}


def _decorate(layout: dict[str, Any], train: _Train, panel: str, peak: float) -> None:
    box, label = train.crossing.box, {"yref": panel, "showarrow": False}
    shade = {"type": "rect", "layer": "below", "fillcolor": "var(--highlight)", "line": {"width": 0}}
    layout["shapes"].append(
        shade | {"x0": plot_time(box.start_s, 1), "x1": plot_time(box.end_s, 1), "yref": panel, "y0": 0, "y1": 0.86}
    )
    heading = f"{train.heading} · ±{significant(peak, 2)} {train.unit}"
    corner = {"xref": "paper", "x": 0, "xanchor": "left", "y": 1, "yanchor": "top"}
    layout["annotations"].append(label | corner | {"text": heading, "font": {"size": 11, "color": "var(--muted)"}})
    named = set()
    for name, time_s in sorted(train.marks):
        colour, time = "var(--accent)" if name == LR else "var(--epicentre)", plot_time(time_s, 1)
        line = {"color": colour, "width": 1.2, "dash": "solid" if name == LR else "dot"}
        layout["shapes"].append(
            {"type": "line", "x0": time, "x1": time, "yref": panel, "y0": 0, "y1": 0.8, "line": line}
        )
        if name not in named:
            place = {"x": time, "y": 0.79, "yanchor": "middle", "xanchor": "right" if name == LR else "left"}
            layout["annotations"].append(
                label | place | {"text": f"<b>{name}</b>", "font": {"size": 11, "color": colour}}
            )
        named.add(name)
