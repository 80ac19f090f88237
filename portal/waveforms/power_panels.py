"""A detection's SNR trace and its spectrogram as figures."""

import math
from dataclasses import replace

import numpy as np
from django.utils.html import escape

from portal.spelling import number
from portal.waveforms.numbers import rounded
from portal.waveforms.panel_frames import TOP_COLOUR_BAR, axis_title, label, timed_layout, utc
from portal.waveforms.panels import Drawing
from portal.waveforms.sighting import Sighting
from processing.attributes import pictures
from processing.detection.replay import snr_trace
from processing.waveforms.filters import HIGHEST_NYQUIST_SHARE
from processing.waveforms.recipes import LOWEST_HZ, unit_of

_WINDOW_S = 2.0
_HIGHEST_HZ = 50.0
_DEEPEST_DB, _HEADROOM_DB = 60.0, 10.0


def snr(sighting: Sighting) -> Drawing:
    if sighting.beam is None:
        return Drawing(None, "The beam table that made this detection is not known.")
    (block, replay), beam, settings = sighting.replayed, sighting.beam, sighting.parameters.sta_lta
    trace = snr_trace(block, sighting.beams, beam.name, sighting.parameters) if block else None
    if trace is not None:
        first, stop = (max(math.ceil((time_s - trace.start_s) / trace.step_s), 0) for time_s in sighting.span_s)
    if trace is None or not np.isfinite(values := trace.values[first:stop]).any():
        return Drawing(None, f"The archive no longer has the waveforms for beam {beam.name}.")
    top = max(float(np.nanmax(values)), beam.threshold)
    ticks = [step * 10**power for power in range(9) for step in ((1, 2, 5) if top < 50 else (1,))]
    layout = timed_layout(sighting, 120, type="log", range=[math.log10(0.3), math.log10(top) * 1.1 + 0.15])
    layout["yaxis"] |= {"tickvals": ticks, "title": axis_title("STA/LTA")}
    line = {"color": "var(--wave-s)", "width": 1.2, "dash": "dash"}
    level = {"y0": beam.threshold, "y1": beam.threshold, "name": "threshold"}
    layout["shapes"].append({"type": "line", "xref": "paper", "x0": 0, "x1": 1, "line": line} | level)
    layout["annotations"].append(label(f"Threshold {beam.threshold:.3g}", yref="y", y=math.log10(beam.threshold)))
    data = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": escape(beam.name),
            "x0": utc(trace.start_s + first * trace.step_s),
            "dx": 1000 * trace.step_s,
            "y": rounded(values, decimals=3),
            "line": {"color": "var(--accent)", "width": 1.3},
            "hovertemplate": "%{x} UTC<br>SNR %{y:.1f}<extra></extra>",
        }
    ]
    caption = f"The detector's {settings.sta_s:g} s STA over its {settings.lta_s:g} s LTA, on beam {beam.name}."
    if replay:
        peak = {"x": [utc(replay.trigger.peak_s)], "y": [replay.trigger.snr], "text": [number(replay.trigger.snr, 1)]}
        style = {"marker": {"color": "var(--accent)", "size": 7}, "textposition": "top right", "hoverinfo": "skip"}
        data.append({"type": "scatter", "mode": "markers+text", "name": "peak", "cliponaxis": False} | peak | style)
        caption += f" The dot is the highest value in the {settings.peak_s:g} s after the trigger"
        if "parted" in sighting.detection.flags:
            caption += ". This wave was parted from that trigger, and its own SNR is measured in a higher band."
        else:
            caption += ", which is the detection's SNR."
    return Drawing({"data": data, "layout": layout}, caption)


def spectrogram(sighting: Sighting) -> Drawing:
    assert sighting.block is not None
    recipe, block, window_s = sighting.recipe, sighting.block, _WINDOW_S * sighting.stretch
    rate_hz, (start_s, end_s) = block.sampling_rate_hz, sighting.span_s
    top_hz = max(min(HIGHEST_NYQUIST_SHARE * rate_hz / 2, _HIGHEST_HZ / sighting.stretch**2), recipe.high_hz)
    # Without the lower corner, the microseism would leak into every frequency of so short a window.
    wide = replace(recipe, low_hz=max(0.8 / window_s, LOWEST_HZ), high_hz=HIGHEST_NYQUIST_SHARE * rate_hz / 2, order=3)
    rows = wide.rows(block, start_s - window_s / 2, end_s + window_s / 2)
    found = pictures.spectrogram(rows.mean(), rate_hz, window_s)
    if found is None or not np.isfinite(found.power_db).any():
        return Drawing(None, "There are too few unbroken samples for a spectrogram.")
    shown = (found.frequencies_hz >= wide.low_hz) & (found.frequencies_hz <= top_hz)
    power_db, frequencies_hz = found.power_db[shown], found.frequencies_hz[shown]
    # The microseism may be far louder than the arrival, and must not take up all the colours.
    in_band_db = np.nanmax(power_db[frequencies_hz >= min(recipe.low_hz, frequencies_hz[-1])])
    highest_db = float(min(np.nanmax(power_db), in_band_db + _HEADROOM_DB))
    unit = f"dB re 1 ({unit_of(block)})²/Hz"
    image = {
        "type": "heatmap",
        "x0": utc(rows.start_s + found.first_s),
        "dx": 1000 * found.step_s,
        "y0": float(frequencies_hz[0]),
        "dy": float(found.frequencies_hz[1]),
        "z": rounded(power_db, decimals=1),
        "zmin": max(float(np.nanpercentile(power_db, 10)), highest_db - _DEEPEST_DB),
        "zmax": highest_db,
        "zsmooth": "fast",
        "colorscale": "Viridis",
        "colorbar": TOP_COLOUR_BAR | {"nticks": 5, "tickangle": 0},
        "hoverongaps": False,
        "hovertemplate": f"%{{x}} UTC<br>%{{y:.2f}} Hz<br>%{{z:.0f}} {unit}<extra></extra>",
    }
    layout = timed_layout(sighting, 170, range=frequencies_hz[[0, -1]].tolist())
    layout["yaxis"]["title"] = axis_title("Hz")
    layout["margin"]["t"] = 36
    layout["annotations"].append(label(unit))
    of = f"the {recipe.component} {'beam' if sighting.is_array else 'trace'}"
    caption = f"Power density of {of} from {wide.low_hz:.2g} Hz up, in windows of {window_s:.2g} s."
    return Drawing({"data": [image], "layout": layout}, caption)
