"""The beams that an analyst picks on, and f-k analysis of a window that they choose."""

import base64
from dataclasses import replace
from typing import Any

from portal.stations.beam_tables import station_parameters
from portal.stations.models import Station
from portal.waveforms.beams import form_beam
from portal.waveforms.pieces import Source
from portal.waveforms.planes import plane_around, plane_figure
from processing.attributes.direction import find_direction
from processing.errors import ParameterError
from processing.waveforms.recipes import Recipe
from processing.waveforms.steering import component_rows, filtered_rows, rotated

LONGEST_FK_S = 60.0
_FK_CONTEXT_S = 60.0  # For the masks, the prefilter and the crossing of a wide array.


def beam_to_pick_on(station: Station, recipe: Recipe, start_s: float, end_s: float) -> dict[str, Any]:
    """Each unbroken run of samples, as little-endian float32 in base 64. A missing component falls back."""
    notes: list[str] = []
    for component in dict.fromkeys(
        [recipe.component, *(["north"] if recipe.component != "vertical" else []), "vertical"]
    ):
        if parts := form_beam(station, replace(recipe, component=component), start_s, end_s, notes):
            runs = [
                {
                    "start": 1000 * run_s,
                    "sampling_rate_hz": part.sampling_rate_hz,
                    "samples": base64.b64encode(samples.astype("<f4").tobytes()).decode(),
                }
                for part in parts
                for run_s, samples in part.runs()
            ]
            return {"runs": runs, "component": component, "unit": parts[0].unit, "band_hz": parts[0].band_hz}
    return {"runs": [], "problem": " ".join(dict.fromkeys(notes)) or "no waveforms"}


def analyse_window(station: Station, recipe: Recipe, start_s: float, end_s: float) -> dict[str, Any]:
    """The window is at the reference element. A wide array is searched around the recipe's steering."""
    if not 2 / recipe.high_hz <= (length_s := end_s - start_s) <= LONGEST_FK_S:
        raise ParameterError(
            f"The window is {length_s:.2f} s long. This band needs {2 / recipe.high_hz:.2f} to {LONGEST_FK_S:.0f} s."
        )
    span_s = start_s - _FK_CONTEXT_S, end_s + _FK_CONTEXT_S
    source = Source(station, *span_s, [])
    if (block := source.block(source.traces(*span_s), *span_s)) is None:
        raise ParameterError(f"The archive has no waveforms of {station.code} at this time.")
    recipe, rules = recipe.fitted(block.sampling_rate_hz), station_parameters(station).fk
    band_hz, component = (recipe.low_hz, recipe.high_hz), recipe.component
    prefilter = rules.prefilter(*band_hz, recipe.order, block.sampling_rate_hz)
    rows = component_rows(block, "vertical" if component == "vertical" else "transverse", (), recipe.high_hz)
    traces = filtered_rows(block, rows, prefilter, *span_s)
    if component in ("radial", "transverse"):
        traces = rotated(traces, component, recipe.backazimuth_deg)
    elif component != "vertical":
        traces = rotated(traces, "radial", 180.0 if component == "north" else 270.0)
    chosen = replace(rules, lead_s=0.0, min_length_s=length_s, max_length_s=length_s)
    found = (
        find_direction(traces, start_s, 2 / sum(band_hz), band_hz, recipe.vector_s_per_km, chosen)
        if len(traces)
        else None
    )
    if found is None:
        raise ParameterError(
            f"f-k analysis needs three {component} traces without a gap in the window, and not on one line."
        )
    fk = found.fk
    direction = {
        "backazimuth_deg": fk.backazimuth_deg or 0.0,
        "slowness_s_per_km": fk.slowness_s_per_km,
        "backazimuth_uncertainty_deg": fk.backazimuth_uncertainty_deg or 180.0,
        "slowness_uncertainty_s_per_km": fk.slowness_uncertainty_s_per_km,
    }
    doubts = {
        "Noise alone could give this power.": fk.relative_power <= fk.chance_power,
        "The peak lies at the edge of the search.": fk.at_edge,
        "Another peak is nearly as high.": fk.quality == 4,
    }
    points = [
        ("Peak", fk.vector_s_per_km, "cross-thin-open", "#d4145a"),
        ("Before", recipe.vector_s_per_km, "circle-open", "#ff8c1a"),
    ]
    return {
        "direction": direction,
        "relative_power": fk.relative_power,
        "traces": len(found.rows),
        "band_hz": band_hz,
        "doubts": [text for text, applies in doubts.items() if applies],
        "figure": plane_figure(plane_around(found.window, rules, fk.vector_s_per_km), points),
    }
