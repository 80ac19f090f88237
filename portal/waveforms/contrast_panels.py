"""A spectrogram detection's A(f, t), D(f, t), beam and slowness plane as figures."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portal.waveforms.numbers import rounded
from portal.waveforms.panel_frames import (
    TOP_COLOUR_BAR,
    axis_title,
    band_text,
    label,
    simulated_label,
    timed_layout,
    utc,
)
from portal.waveforms.panels import Drawing
from portal.waveforms.planes import plane_figure
from portal.waveforms.sighting import Sighting
from processing.attributes.pictures import FkPlane
from processing.detection.spectrogram.pictures import Pictures
from processing.errors import ArraywatchError
from processing.waveforms.recipes import unit_of

_FALL_AND_RISE = [[0, "#2166ac"], [0.5, "#f7f7f7"], [1, "#b2182b"]]


def amplitudes(sighting: Sighting) -> Drawing:
    assert sighting.block is not None
    found, unit = _pictures(sighting), f"log₁₀ of {unit_of(sighting.block)}/√Hz"
    place, values = _in_view(sighting, found, found.log_amplitudes, -found.window_s / 2)
    figure = _image(sighting, found, values, place | {"colorscale": "Viridis"}, unit)
    tapers = sighting.parameters.spectrogram.tapers
    caption = f"Spectra with {tapers:g} tapers, at the middle of windows of {found.window_s:.2g} s. {_sites(found)}"
    return Drawing(figure, caption)


def contrast(sighting: Sighting) -> Drawing:
    found = _pictures(sighting)
    place, values = _in_view(sighting, found, found.contrast)
    reach = round(float(np.nanmax(np.abs(values))), 3)
    figure = _image(sighting, found, values, place | {"colorscale": _FALL_AND_RISE, "zmin": -reach, "zmax": reach}, "D")
    caption = f"log₁₀ of A in the {found.window_s:.2g} s after each time, over A in those before. Red is a rise."
    return Drawing(figure, f"{caption} {_sites(found)}")


def beam(sighting: Sighting) -> Drawing:
    found, detection = _pictures(sighting), sighting.detection
    place, values = _in_view(sighting, found, found.beam)
    layout = timed_layout(sighting, 120, title=axis_title("D"))
    if detection.threshold:
        level = math.log10(detection.threshold)
        line = {"line": {"color": "var(--wave-s)", "width": 1.2, "dash": "dash"}, "name": "threshold"}
        layout["shapes"].append({"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level} | line)
        layout["annotations"].append(label(f"Threshold {level:.2g}", yref="y", y=level))
    style = {"line": {"color": "var(--accent)", "width": 1.3}, "hovertemplate": "%{x} UTC<br>D %{y:.3f}<extra></extra>"}
    data = [{"type": "scatter", "mode": "lines", "y": rounded(values, decimals=4)} | place | style]
    band = band_text(sighting.recipe.low_hz, sighting.recipe.high_hz)
    caption = f"The mean of D at {band}. The SNR is 10 to the power of its peak, which comes before a sharp onset."
    return Drawing({"data": data, "layout": layout}, caption)


def plane(sighting: Sighting) -> Drawing:
    found, detection = _pictures(sighting), sighting.detection
    measured = detection.measurements().vector_s_per_km
    axis, shares = found.slownesses_s_per_km, 100 * found.plane / (found.plane.max() or 1)
    grid = FkPlane(east_s_per_km=axis, north_s_per_km=axis, power_db=shares)
    figure = plane_figure(grid, [("Measured", measured, "cross-thin-open", "#d4145a")])
    image = figure["data"][0]
    image |= {"zmin": 0, "zmax": 100, "hovertemplate": image["hovertemplate"].replace(".1f} dB", ".0f}%")}
    image["colorbar"]["title"]["text"] = "%"
    figure["layout"]["annotations"] += simulated_label(sighting)
    caption = "The strength of the beam of D for each plane wave. Slowness points towards the source."
    if found.distance_km < math.inf:
        caption += f" A circular front from about {found.distance_km:.0f} km fitted better than any, and was taken."
    return Drawing(figure, caption)


def _pictures(sighting: Sighting) -> Pictures:
    if sighting.contrasts is None:
        raise ArraywatchError("The archive no longer has waveforms that spectrogram beams can use at this time.")
    return sighting.contrasts


def _sites(found: Pictures) -> str:
    return f"The mean of {found.sites} sites, aligned on the wave."


def _in_view(
    sighting: Sighting, found: Pictures, values: NDArray, later_s: float = 0.0
) -> tuple[dict[str, Any], NDArray]:
    start_s = found.start_s + later_s
    first, stop = (max(math.floor((time_s - start_s) / found.step_s), 0) for time_s in sighting.span_s)
    return {"x0": utc(start_s + first * found.step_s), "dx": 1000 * found.step_s}, values[..., first : stop + 2]


def _image(sighting: Sighting, found: Pictures, values: NDArray, style: dict[str, Any], unit: str) -> dict[str, Any]:
    image = {
        "type": "heatmap",
        "y": found.frequencies_hz.round(3).tolist(),
        "z": rounded(values, decimals=3),
        "zsmooth": "best",
        "colorbar": TOP_COLOUR_BAR | {"nticks": 5, "tickangle": 0},
        "hoverongaps": False,
        "hovertemplate": "%{x} UTC<br>%{y:.1f} Hz<br>%{z:.2f}<extra></extra>",
    }
    layout = timed_layout(sighting, 150, range=found.frequencies_hz[[0, -1]].tolist())
    layout["yaxis"]["title"] = axis_title("Hz")
    layout["margin"]["t"] = 36
    layout["annotations"].append(label(unit))
    return {"data": [image | style], "layout": layout}
