"""Repeats beside their master: the waveforms at the left, and the stack of their correlation traces at the right."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portal.archive.reading import read_traces
from portal.events.beam_figure import thinned
from portal.events.models import Origin, StationMatch
from portal.masters.models import Template
from portal.masters.waveforms import waveforms_of
from portal.pages.charts import axis, chart
from portal.pages.text import plot_text
from portal.reporting import counted
from portal.spelling import moment
from portal.stations.beam_tables import station_parameters
from portal.stations.metadata import station_metadata
from portal.waveforms.numbers import rounded
from portal.waveforms.panel_frames import band_text, label
from processing.detection.correlation import templates as science
from processing.detection.correlation.pictures import Alignment, align
from processing.detection.correlation.rules import CUT_MARGIN_S
from processing.errors import ArraywatchError

MOST_REPEATS, MOST_STATIONS = 12, 6
MARGIN_S = 10.0

_MOST_POINTS = 6000
_ROW_PX = 62


@dataclass(frozen=True, kw_only=True, eq=False)
class Row:
    """`behind` is drawn faintly under `samples`. Both have the times of the `template`."""

    name: str
    template: science.Template
    samples: NDArray
    behind: NDArray | None = None
    alignment: Alignment | None = None
    colour: str = "var(--text)"


def aligned(
    row: Template, template: science.Template, origin_s: float, notes: list[str], margin_s: float = MARGIN_S
) -> Alignment | None:
    reach_s = margin_s + CUT_MARGIN_S
    try:
        traces = read_traces(row.station, origin_s + row.from_s - reach_s, origin_s + row.to_s + reach_s, notes)
        limits = station_parameters(row.station).quality
        return align(traces, station_metadata(row.station), template, origin_s, limits, margin_s)
    except ArraywatchError as error:
        notes.append(f"{row.station.code}: {error}")
        return None


def master_figure(row: Template, origins: Sequence[Origin]) -> dict[str, Any]:
    """The master, these repeats and their sum, on the channel where they agree best."""
    notes, template = list[str](), waveforms_of(row)
    found = [(one, shown) for one in origins if (shown := aligned(row, template, one.time.timestamp(), notes))]
    channel = _best_channel([shown for _, shown in found]) if found else 0
    name = _channel_name(template, channel)
    rows = [Row(name=f"Master, {name}", template=template, samples=template.samples[channel], colour="var(--accent)")]
    rows += [
        Row(name=moment(one.time, 1), template=template, samples=shown.samples[channel], alignment=shown)
        for one, shown in found
    ]
    if len(found) > 1:
        # Each counts by its share of signal, or the noise of the weak ones would be all there is to see.
        weights = np.nan_to_num([shown.coefficients[channel] for _, shown in found]).clip(0)
        total = weights @ np.nan_to_num([_unit(shown.samples[channel]) for _, shown in found])
        words = f"Stack of {counted(len(found), 'repeat')}"
        rows.append(Row(name=words, template=template, samples=total, behind=rows[0].samples, colour="var(--wave-s)"))
    if missing := len(origins) - len(found):
        notes.append(f"The archive has no waveforms of {counted(missing, 'repeat')} at {row.station.code}.")
    return {"figure": _figure(rows, row.station.simulated), "notes": list(dict.fromkeys(notes))}


def match_figure(origin: Origin) -> dict[str, Any]:
    """One repeat over its master, on the best channel of each of the best stations."""
    notes, rows, simulated = list[str](), [], False
    matches = list(origin.matches_by_strength())
    for match in matches[:MOST_STATIONS]:
        if (row := template_behind(match)) is None:
            notes.append("The master's waveforms are gone.")
        elif shown := aligned(row, template := waveforms_of(row), match.origin_s, notes):
            channel, simulated = _best_channel([shown]), simulated or row.station.simulated
            name = f"{plot_text(row.station.code)}: {_channel_name(template, channel)}"
            waves = {"samples": shown.samples[channel], "behind": template.samples[channel]}
            rows.append(Row(name=name, template=template, alignment=shown, **waves))
        else:
            notes.append(f"The archive has no waveforms of this event from {row.station.code}.")
    if len(matches) > MOST_STATIONS:
        notes.append(f"Not shown: {counted(len(matches) - MOST_STATIONS, 'station')} with a weaker match.")
    return {"figure": _figure(rows, simulated) if rows else None, "notes": list(dict.fromkeys(notes))}


def template_behind(match: StationMatch) -> Template | None:
    rows = Template.objects.filter(master__origins=match.origin_id, station=match.detection.station_id)
    return rows.select_related("station").first()


def row_line(samples: NDArray, first: float, step: float, place: int, colour: str) -> dict[str, Any]:
    """A line that fills the row with this number, counted from the top."""
    peak = float(np.nanmax(np.abs(samples), initial=0.0)) or 1.0
    points, width = thinned(samples.astype(float), _MOST_POINTS)
    line = {"type": "scatter", "mode": "lines", "line": {"color": colour, "width": 0.7}, "hoverinfo": "x"}
    return line | {"x0": first, "dx": step * width, "y": rounded(0.36 * points / peak - place, decimals=3)}


def _unit(samples: NDArray) -> NDArray:
    return samples / (np.sqrt(np.nansum(np.square(samples, dtype=float))) or 1.0)


def _best_channel(alignments: Sequence[Alignment]) -> int:
    return int(np.nansum([one.coefficients.round(3) for one in alignments], axis=0).argmax())


def _channel_name(template: science.Template, channel: int) -> str:
    return f"{plot_text(' '.join(template.channels[channel]))}, {band_text(template.low_hz, template.high_hz)}"


def _figure(rows: Sequence[Row], simulated: bool) -> dict[str, Any]:
    traces, labels = [], [label("Simulated", x=1, xanchor="right")] * simulated
    for place, row in enumerate(rows):
        times = row.template.window_s[0], 1 / row.template.sampling_rate_hz
        if row.behind is not None:
            traces.append(row_line(row.behind, *times, place, "var(--accent)") | {"opacity": 0.45})
        traces.append(row_line(row.samples, *times, place, row.colour))
        top = {"yref": "y", "y": 0.3 - place}
        labels.append(label(row.name, **top))
        if shown := row.alignment:
            traces.append(row_line(shown.stack, shown.lags_s[0], times[1], place, row.colour) | {"xaxis": "x2"})
            if np.isfinite(middle := shown.stack[len(shown.stack) // 2]):
                labels.append(label(f"{middle:.2f}", x=1, xanchor="right", **top))
    return chart(
        traces,
        _ROW_PX * len(rows) + 80,
        showlegend=False,
        hovermode="closest",
        margin={"l": 12, "r": 12, "t": 24, "b": 48},
        annotations=labels,
        xaxis=axis("Time after the origin (s)", domain=[0, 0.76]),
        xaxis2=axis("Lag (s)", domain=[0.8, 1], range=[-MARGIN_S, MARGIN_S], anchor="y"),
        yaxis={"range": [0.5 - len(rows), 0.6], "visible": False, "fixedrange": True},
    )
