"""A correlation detection as figures: its channels over the master's, and the stack of their correlation traces."""

import numpy as np

from portal.pages.text import plot_text
from portal.waveforms.numbers import rounded
from portal.waveforms.panel_frames import axis_title, band_text, label, timed_layout, utc
from portal.waveforms.panels import Drawing
from portal.waveforms.repeat_figures import row_line
from portal.waveforms.sighting import Sighting
from processing.detection.correlation.pictures import Alignment
from processing.detection.correlation.templates import Template
from processing.errors import ArraywatchError

_MOST_CHANNELS = 9


def channels(sighting: Sighting) -> Drawing:
    template, shown = _match(sighting)
    live = np.flatnonzero(np.isfinite(shown.coefficients))
    ranked = live[np.argsort(-shown.coefficients[live], kind="stable")]
    chosen = ranked[np.unique(np.linspace(0, len(ranked) - 1, _MOST_CHANNELS).round().astype(int))] if len(live) else []
    start, step_ms, data = {"x0": utc(sighting.time_s)}, 1000 / template.sampling_rate_hz, []
    for place, channel in enumerate(chosen):
        data.append(row_line(template.samples[channel], 0, step_ms, place, "var(--accent)") | start | {"opacity": 0.45})
        data.append(row_line(shown.samples[channel], 0, step_ms, place, "var(--text)") | start)
    names = [f"{plot_text(' '.join(template.channels[one]))}<br>{shown.coefficients[one]:.2f}" for one in chosen]
    ticks = {"tickvals": [-place for place in range(len(chosen))], "ticktext": names, "showgrid": False}
    layout = timed_layout(sighting, 52 * len(chosen), range=[0.5 - len(chosen), 0.5], **ticks)
    layout["annotations"].append(label(band_text(template.low_hz, template.high_hz)))
    caption = "The data, over the master in blue. Each is scaled to its own peak, and has its coefficient at the left."
    some = f" These {len(chosen)} of {len(live)} channels run from the best to the worst." * (len(chosen) < len(live))
    return Drawing({"data": data, "layout": layout}, caption + some)


def stack(sighting: Sighting) -> Drawing:
    template, shown = _match(sighting)
    line = {
        "type": "scatter",
        "mode": "lines",
        "x0": utc(sighting.time_s + shown.lags_s[0]),
        "dx": 1000 / template.sampling_rate_hz,
        "y": rounded(shown.stack, decimals=3),
        "line": {"color": "var(--text)", "width": 0.9},
        "hovertemplate": "%{x} UTC<br>%{y:.2f}<extra></extra>",
    }
    layout = timed_layout(sighting, 170, title=axis_title("Coefficient"))
    layout["shapes"][0] |= {"layer": "below", "opacity": 0.4}
    return Drawing(
        {"data": [line], "layout": layout}, "The mean of all channels, for a window that starts at each time."
    )


def _match(sighting: Sighting) -> tuple[Template, Alignment]:
    template, shown = sighting.alignment
    if template is None:
        raise ArraywatchError("The master's waveforms are gone.")
    if shown is None:
        raise ArraywatchError("The archive no longer has the master's channels from this time.")
    return template, shown
