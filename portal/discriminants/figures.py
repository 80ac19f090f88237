"""One station's record, spectrogram, spectrum and cepstrum, as in Öberg et al. (2004), figures 6.4.6 to 6.4.9."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from portal.archive.extracts import Extract
from portal.discriminants.measuring import onsets_of
from portal.discriminants.models import StationDiscriminants
from portal.discriminants.planning import PARAMETERS
from portal.discriminants.reading import StationReader
from portal.pages.charts import axis, chart
from portal.pages.maps import Figure, Trace
from portal.spelling import clock
from processing.source.discriminants.cepstrum import Cepstrum
from processing.source.discriminants.measuring import Analysis, analyse
from processing.source.discriminants.records import Record
from processing.source.discriminants.values import REASON_WORDS, STRONG_MODULATION
from processing.waveforms.filters import HIGHEST_NYQUIST_SHARE

_HEIGHT_PX = 500
_BEFORE_S, _AFTER_S, _AFTER_S_WAVE_S = 20.0, 80.0, 20.0
_COLUMNS = 200
_MOST_ROWS = 160
_TRACE_BINS = 1500
_RANGE_DB = 50.0


def record_figure(row: StationDiscriminants) -> dict[str, Any]:
    """The figure, which is None without waveforms, and notes on what it lacks."""
    s_after_s = (row.s_time - row.p_time).total_seconds() if row.s_time else 0.0
    after_s = max(_AFTER_S, s_after_s + _AFTER_S_WAVE_S)
    return _drawn(row, after_s, lambda _, record, __: _record(row, record, after_s))


def spectra_figure(row: StationDiscriminants) -> dict[str, Any]:
    return _drawn(row, 0.0, lambda found, _, notes: _spectra(found, notes))


def _drawn(
    row: StationDiscriminants, after_s: float, draw: Callable[[Analysis, Record, list[str]], Figure | None]
) -> dict[str, Any]:
    reader, onsets, notes = StationReader(row.station, PARAMETERS), onsets_of(row), list[str]()
    start_s, end_s = reader.span_s(onsets)
    shown_s = start_s, max(end_s, onsets.p_time_s + after_s)
    extract = Extract(row.station, [shown_s])
    channels = reader.chosen_channels(extract, (start_s, end_s))
    found = analyse(reader.record(extract, channels, onsets, shown_s, notes), PARAMETERS)
    if found.velocity is None:
        return {"figure": None, "notes": notes or [f"{row.station.code} has no usable vertical record of this event."]}
    return {"figure": draw(found, found.velocity, notes), "notes": notes}


def _record(row: StationDiscriminants, record: Record, after_s: float) -> Figure:
    rate_hz, samples = record.sampling_rate_hz, record.cut(-_BEFORE_S, _BEFORE_S + after_s)
    sensor = int(np.argmax(np.isfinite(samples).sum(axis=1)))
    onsets = [("P", 0.0, record.p_picked, "var(--wave-p)")]
    onsets += [("S", record.s_minus_p_s, True, "var(--wave-s)")] * (record.s_s is not None and record.s_picked)
    title = f"Seconds after {'P' if row.p_picked else 'the predicted P'} at {clock(row.p_time, 1)} UTC"
    line = {"type": "line", "yref": "paper", "y0": 0, "y1": 1}
    label = {"yref": "paper", "y": 1, "xanchor": "right", "yanchor": "top", "showarrow": False}
    return chart(
        [_seismogram(samples[sensor], rate_hz), _spectrogram(samples, rate_hz, record.nyquist_hz)],
        _HEIGHT_PX,
        showlegend=False,
        xaxis=axis(title, range=[-_BEFORE_S, after_s], anchor="y2"),
        yaxis=axis("nm/s" if record.responses[sensor] else "Uncalibrated", domain=[0.72, 1], fixedrange=True),
        yaxis2=axis("Frequency (Hz)", domain=[0, 0.68], showgrid=False),
        shapes=[
            line | {"x0": at_s, "x1": at_s, "line": {"color": colour, "width": 1, "dash": "solid" if picked else "dot"}}
            for _, at_s, picked, colour in onsets
        ],
        annotations=[
            label | {"x": at_s, "text": name, "font": {"color": colour, "size": 12}} for name, at_s, _, colour in onsets
        ],
    )


def _seismogram(samples: NDArray, rate_hz: float) -> Trace:
    """The least and the greatest of each few samples."""
    step = max(len(samples) // _TRACE_BINS, 2)
    bins = samples[: len(samples) // step * step].reshape(-1, step)
    return {
        "y": _listed(np.column_stack([bins.min(axis=1), bins.max(axis=1)]).ravel()),
        "x0": -_BEFORE_S,
        "dx": step / 2 / rate_hz,
        "mode": "lines",
        "line": {"color": "var(--text)", "width": 0.7},
        "hoverinfo": "skip",
    }


def _spectrogram(samples: NDArray, rate_hz: float, nyquist_hz: float) -> Trace:
    """The mean of the sensors that have each segment whole."""
    count = round(PARAMETERS.segment_s * rate_hz)
    hop = min(samples.shape[1] // _COLUMNS, count)
    hz, times_s, power = signal.spectrogram(samples, rate_hz, "hamming", count, count - hop)
    shown = np.flatnonzero(hz <= HIGHEST_NYQUIST_SHARE * nyquist_hz)[:_MOST_ROWS]
    with np.errstate(divide="ignore", invalid="ignore"):
        level_db = 10 * np.log10(np.nansum(power[:, shown], axis=0) / np.isfinite(power[:, shown]).sum(axis=0))
    known = level_db[np.isfinite(level_db)]
    top_db, floor_db = (known.max(), np.percentile(known, 5)) if len(known) else (0.0, -_RANGE_DB)
    return {
        "type": "heatmap",
        "x": _listed(times_s - _BEFORE_S),
        "y": _listed(hz[shown]),
        "z": [_listed(levels) for levels in np.round(level_db - top_db)],
        "zmin": float(min(floor_db - top_db, -10)),
        "zmax": 0,
        "yaxis": "y2",
        "colorscale": "Viridis",
        "zsmooth": "best",
        "colorbar": {"title": {"text": "dB"}, "len": 0.68, "y": 0, "yanchor": "bottom", "thickness": 10, "xpad": 4},
        "hoverongaps": False,
        "hovertemplate": "%{x:.1f} s<br>%{y:.1f} Hz<br>%{z} dB<extra></extra>",
    }


def _spectra(found: Analysis, notes: list[str]) -> Figure | None:
    """The spectrum is shown even where it is too weak to fit, since that explains why."""
    traces, panels, reasons = list[Trace](), list[tuple[dict[str, Any], dict[str, Any]]](), found.result.reasons
    if spectrum := found.displacement:
        traces.append(_curve("P", spectrum.frequencies_hz, spectrum.signal, "var(--wave-p)"))
        traces.append(_curve("Noise", spectrum.frequencies_hz, spectrum.noise, "var(--faint)"))
        if lines := found.fit:
            corners_hz = np.array([lines.low_hz, lines.corner_hz, lines.high_hz])
            traces.append(_curve("Fit", corners_hz, lines.amplitude(corners_hz), "var(--wave-s)", "dash"))
        panels.append(
            (
                axis("Frequency (Hz)", type="log", tickvals=[1, 2, 3, 5, 10, 20, 30, 50, 100]),
                axis("Displacement (nm/√Hz)", type="log", dtick=1, exponentformat="power"),
            )
        )
    if reason := reasons.get("spectral_misfit"):
        notes.append(f"No spectrum is fitted, because {REASON_WORDS[reason].clause}.")
    if ripple := found.cepstrum:
        own = {"showlegend": False} | ({"xaxis": "x2", "yaxis": "y2"} if panels else {})
        traces += [trace | own for trace in _cepstrum(ripple)]
        panels.append((axis("Lag (s)", range=[0, PARAMETERS.lags_s[1]]), axis("Cepstrum", rangemode="tozero")))
    else:
        notes.append(f"There is no cepstrum, because {REASON_WORDS[reasons['cepstral_peak']].clause}.")
    layout = {}
    for suffix, (x, y), domain in zip(("", "2"), panels, ([0.52, 1], [0, 0.38]), strict=False):
        layout[f"xaxis{suffix}"] = x | {"anchor": f"y{suffix}"}
        layout[f"yaxis{suffix}"] = y | {"anchor": f"x{suffix}", "domain": domain if len(panels) > 1 else [0, 1]}
    return chart(traces, _HEIGHT_PX, **layout) if panels else None


def _cepstrum(ripple: Cepstrum) -> list[Trace]:
    limit = _curve("Strong", np.array(PARAMETERS.lags_s), np.full(2, STRONG_MODULATION), "var(--faint)", "dot")
    caption = {"text": ["", "strong modulation"], "textposition": "top left", "textfont": {"size": 11}}
    peak = _curve("Peak", np.array([ripple.lag_s]), np.array([ripple.peak]), "var(--epicentre)")
    return [
        _curve("Cepstrum", ripple.lags_s, ripple.power, "var(--epicentre)"),
        peak | {"mode": "markers", "marker": {"color": "var(--epicentre)"}},
        limit | caption | {"mode": "lines+text", "cliponaxis": False},
    ]


def _curve(name: str, x: NDArray, y: NDArray, colour: str, dash: str = "solid") -> Trace:
    line = {"color": colour, "width": 1.5, "dash": dash}
    hover = f"{name}<br>%{{x:.3~r}}: %{{y:.3~r}}<extra></extra>"
    return {"name": name, "x": _listed(x), "y": _listed(y), "mode": "lines", "line": line, "hovertemplate": hover}


def _listed(values: NDArray) -> list[float | None]:
    """To four figures. A gap is null."""
    return [float(f"{value:.4g}") if math.isfinite(value) else None for value in values.tolist()]
