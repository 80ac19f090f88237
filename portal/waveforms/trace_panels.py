"""A detection's beams, elements and components as figures."""

from dataclasses import replace
from typing import Any

import numpy as np
from django.utils.html import escape
from numpy.typing import NDArray

from portal.pages.text import plot_text
from portal.waveforms.marks import marks
from portal.waveforms.numbers import rounded
from portal.waveforms.panel_frames import axis_title, band_text, label, size_text, steering_text, timed_layout, utc
from portal.waveforms.panels import Drawing
from portal.waveforms.sighting import Sighting
from processing.waveforms.recipes import Recipe, row_letter, unit_of
from processing.waveforms.steering import Excerpt

_TRACE_PX = 104
_ELEMENT_PX = 22
_OWN_S, _MOST_OVER_OWN = 2.0, 6.0
_NO_TRACES = "No element recorded this component in this band."


def beam(sighting: Sighting) -> Drawing:
    recipe, aligned = sighting.recipe, sighting.aligned
    heading = f"{recipe.component} {band_text(recipe.low_hz, recipe.high_hz)} · {steering_text(recipe)}"
    traces = [(f"<b>Best</b> {heading}" if sighting.beam else heading.capitalize(), aligned, aligned.mean())]
    caption = "Steered to the direction that was given."
    if sighting.beam:
        traces.append(_detecting_beam(sighting))
        caption = "Above, all elements steered as measured. Below, the beam of the table that triggered."
    elif not recipe.slowness_s_per_km:
        caption = "Not steered, since the detection has no direction and velocity."
    return _stacked(sighting, traces, caption, common_scale=False)


def _detecting_beam(sighting: Sighting) -> tuple[str, Excerpt, NDArray]:
    assert sighting.beam is not None
    assert sighting.block is not None
    row, kind = sighting.beam, sighting.beam.kind
    recipe = Recipe(
        low_hz=row.low_hz,
        high_hz=row.high_hz,
        order=row.order,
        backazimuth_deg=row.backazimuth_deg,
        slowness_s_per_km=1 / row.velocity_km_s if row.velocity_km_s else 0.0,
        elements=row.elements,
    ).fitted(sighting.block.sampling_rate_hz)
    names = ("north", "east") if kind.component == "horizontal" else (kind.component,)
    parts = [sighting.rows(replace(recipe, component=name)) for name in names]
    samples = np.mean([part.mean() if kind.coherent else part.mean_size() for part in parts], axis=0)
    heading = f"{kind.replace('_', ' ')} {band_text(recipe.low_hz, recipe.high_hz)} · {steering_text(recipe)}"
    return f"<b>{escape(row.name)}</b> {heading}", parts[0], samples


def components(sighting: Sighting) -> Drawing:
    assert sighting.block is not None
    recipe, block = sighting.recipe, sighting.block
    rotated = sighting.measured.backazimuth_deg is not None and len(block.select("N", oriented=True))
    traces = []
    for name in ("vertical", "radial", "transverse") if rotated else ("vertical", "north", "east"):
        if len(rows := sighting.rows(replace(recipe, component=name))):
            letter = row_letter(name, oriented=block.rows[rows.rows[0]].oriented)
            title = f"Horizontal {letter}" if letter.isdigit() else name.capitalize()
            traces.append((f"<b>{title}</b> {band_text(recipe.low_hz, recipe.high_hz)}", rows, rows.mean()))
    caption = "On one scale. Radial points away from the source." if rotated else "On one scale."
    return _stacked(sighting, traces, caption, common_scale=True)


def _stacked(
    sighting: Sighting, traces: list[tuple[str, Excerpt, NDArray]], caption: str, *, common_scale: bool
) -> Drawing:
    assert sighting.block is not None
    if not (traces := [trace for trace in traces if np.isfinite(trace[2]).any()]):
        return Drawing(None, _NO_TRACES)
    unit, peaks = unit_of(sighting.block), [_scale(sighting, rows, samples) for _, rows, samples in traces]
    layout = timed_layout(sighting, _TRACE_PX * len(traces))
    data, usual = [], layout["yaxis"]
    for index, ((heading, rows, samples), peak) in enumerate(zip(traces, peaks, strict=True)):
        suffix, peak = str(index + 1) if index else "", max(peaks) if common_scale else peak
        layout[f"yaxis{suffix}"] = usual | {
            "domain": [1 - (index + 1) / len(traces), 1 - (index + 0.1) / len(traces)],
            "range": [-1.1 * peak, 1.6 * peak],
            "nticks": 4,
            "exponentformat": "e",
            "showgrid": False,
            "title": axis_title(unit),
        }
        place = {"yref": f"y{suffix} domain", "yanchor": "top", "xshift": 6, "bgcolor": "var(--veil)"}
        layout["annotations"].append(label(heading, **place))
        hover = f"%{{x}} UTC<br>%{{y:.3~g}} {unit}<extra></extra>"
        data.append(_line(rows, y=rounded(samples), yaxis=f"y{suffix}", hovertemplate=hover))
    layout["xaxis"] |= {"anchor": "free", "position": 0}
    layout["meta"] = {"rescale": "together" if common_scale else "each"}
    layout["annotations"] += _neighbours(sighting)
    return Drawing({"data": data, "layout": layout}, caption)


def _scale(sighting: Sighting, rows: Excerpt, samples: NDArray) -> float:
    """The peak, unless another wave in view is so much larger that this one would be lost."""
    sizes = np.nan_to_num(np.abs(samples))
    own = sizes[rows.span(sighting.time_s, sighting.time_s + _OWN_S * sighting.stretch)].max(initial=0.0)
    return float(min(sizes.max(), _MOST_OVER_OWN * own or np.inf)) or 1.0


def _neighbours(sighting: Sighting) -> list[dict[str, Any]]:
    """Above the figure: this detection, and links to the others in view."""
    found = []
    for mark in marks(sighting.station, *sighting.span_s, []):
        own = mark["url"].endswith(f"/{sighting.detection.pk}/")
        if sighting.detection.detector == "long_period" and not own and mark["phase"] != "LR":
            continue
        text = "▾" + escape("" if own or mark["phase"] in (None, "Px", "Sx") else mark["phase"])
        found.append(
            label(text if own else f'<a href="{mark["url"]}" target="_self">{text}</a>', xref="x", xshift=-6)
            | {"x": mark["time"][:-1].replace("T", " "), "hovertext": escape(mark["text"])}
            | {"font": {"size": 13, "color": "var(--epicentre)"}}
        )
    return found


def elements(sighting: Sighting) -> Drawing:
    assert sighting.block is not None
    block, aligned, recipe = sighting.block, sighting.aligned, sighting.recipe
    if not aligned.valid.any():
        return Drawing(None, _NO_TRACES)
    # In the order in which the wave reaches them.
    order = np.argsort(-aligned.offsets_km @ recipe.vector_s_per_km, kind="stable")
    names = [plot_text(block.rows[aligned.rows[number]].element) for number in order]
    peaks = [_scale(sighting, aligned, samples) for samples in aligned.samples[aligned.valid.any(axis=1)]]
    spacing = float(f"{1.5 * np.median(peaks):.2g}")
    data = []
    for place, (number, name) in enumerate(zip(order, names, strict=True)):
        samples = np.where(aligned.valid[number], aligned.samples[number], np.nan)
        hover = f"{name}<br>%{{x}} UTC<br>%{{customdata:.3~g}} {unit_of(block)}<extra></extra>"
        heights = rounded(np.clip(samples / spacing, -1, 1) - place, decimals=3)
        data.append(_line(aligned, y=heights, customdata=rounded(samples), name=name, hovertemplate=hover))
    ticks = {"tickvals": [-place for place in range(len(names))], "ticktext": names, "showgrid": False}
    height_px = max(_ELEMENT_PX * len(names), min(60 * len(names), 300))
    layout = timed_layout(sighting, height_px, range=[0.2 - len(names), 0.8], **ticks)
    layout["annotations"].append(label(f"{size_text(spacing)} {unit_of(block)} between lines", name="spacing"))
    layout["meta"] = {"rescale": "rows"}
    aligning = "aligned on the wave, and listed as it reaches them" if recipe.slowness_s_per_km else "not aligned"
    caption = f"The {recipe.component} traces, {aligning}. Samples that the detector masks are left out."
    return Drawing({"data": data, "layout": layout}, caption)


def _line(rows: Excerpt, **fields: Any) -> dict[str, Any]:
    times = {"x0": utc(rows.start_s), "dx": 1000 / rows.sampling_rate_hz}
    return {"type": "scatter", "mode": "lines", "line": {"color": "var(--text)", "width": 0.7}} | times | fields
