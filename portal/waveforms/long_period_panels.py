"""A long-period detection's SNR, its test for microseisms, its wave train and its f-k plane as figures."""

from typing import Any

import numpy as np

from portal.waveforms.numbers import rounded
from portal.waveforms.panel_frames import (
    TOP_COLOUR_BAR,
    axis_title,
    label,
    simulated_label,
    timed_layout,
    utc,
)
from portal.waveforms.panels import Drawing
from portal.waveforms.planes import plane_figure
from portal.waveforms.sighting import Sighting
from processing.association.event_boxes import DIRECTED
from processing.attributes.pictures import spectra_plane
from processing.detection.beams import Beam
from processing.detection.long_period import following, wave_train
from processing.detection.long_period.beamforming import Bank
from processing.detection.long_period.measuring import LIMIT_S_PER_KM, Piece
from processing.detection.long_period.microseism import weigh_train
from processing.detection.long_period.rules import STEP_S
from processing.errors import ArraywatchError

_LEAST_POWER = 0.6


def snr(sighting: Sighting) -> Drawing:
    (bank, beam), detection = _bank_and_beam(sighting), sighting.detection
    if DIRECTED in detection.flags:
        return Drawing(None, "An event's box led to this wave. Its SNR is over the median of the half hour before.")
    ratios = bank.ratios([beam])
    shown = (ratios.times_s >= sighting.span_s[0]) & (ratios.times_s <= sighting.span_s[1])
    values = np.where(ratios.snr[shown, 0] > 0, ratios.snr[shown, 0], np.nan)
    layout = timed_layout(sighting, 110, title=axis_title("STA/LTA"), rangemode="tozero")
    line = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": beam.threshold, "y1": beam.threshold}
    layout["shapes"].append(line | {"line": {"color": "var(--wave-s)", "width": 1.2, "dash": "dash"}})
    layout["annotations"].append(label(f"Threshold {beam.threshold:g}", yref="y", y=beam.threshold))
    trace = {"type": "scatter", "mode": "lines", "x0": utc(ratios.times_s[shown][0]), "dx": 1000 * STEP_S}
    trace |= {"y": rounded(values, decimals=2), "line": {"color": "var(--accent)", "width": 1.3}}
    caption = f"The STA of {bank.rules.sta_lta(beam).sta_s:.0f} s over the LTA, on beam {beam.name}."
    return Drawing({"data": [trace | {"hovertemplate": "%{x} UTC<br>%{y}<extra></extra>"}], "layout": layout}, caption)


def excess(sighting: Sighting) -> Drawing:
    (bank, beam), found = _bank_and_beam(sighting), sighting.detection.measurements()
    if not found.period_s or not (picture := wave_train.picture_train(bank, beam, found.time_s, found.vector_s_per_km)):
        return Drawing(None, "Too little was recorded before this wave to know the background.")
    evidence, shown = weigh_train(picture, found.time_s, found.period_s), picture.times_s >= sighting.span_s[0]
    periods_s, rules = wave_train.PERIODS_S.round(1).tolist(), bank.rules
    image = {"type": "heatmap", "x0": utc(picture.times_s[shown][0]), "dx": 1000 * wave_train.STEP_S, "y": periods_s}
    levels_db = 10 * np.log10(np.maximum(picture.excess[:, shown], 0.01))
    image |= {"z": rounded(levels_db, decimals=1), "zmin": 0, "zmax": max(20, round(float(np.nanmax(levels_db))))}
    image |= {"colorscale": "Viridis", "colorbar": TOP_COLOUR_BAR, "hoverongaps": False}
    image["hovertemplate"] = "%{x} UTC<br>%{y} s<br>%{z} dB<extra></extra>"
    curve = {
        "type": "scatter",
        "mode": "lines",
        "x": [*map(utc, evidence.curve_s)],
        "y": periods_s,
        "hoverinfo": "skip",
    }
    layout = timed_layout(sighting, 170, title=axis_title("Period (s)"), type="log", tickvals=[12, 15, 20, 30, 50])
    layout["margin"]["t"] = 36
    layout["annotations"].append(label("dB"))
    caption = (
        f"The beam's power over its median in the hour around it. The wave reaches "
        f"{evidence.excess:,.0f} times that, and the other periods score {evidence.dispersion:.0f} along the dashed "
        f"curve. A microseism stays under {rules.microseism_excess:g} and {rules.microseism_dispersion:g}."
    )
    data = [image, curve | {"line": {"color": "white", "width": 1.2, "dash": "dash"}}]
    return Drawing({"data": data, "layout": layout}, caption)


def along(sighting: Sighting) -> Drawing:
    (bank, beam), guess = _bank_and_beam(sighting), sighting.detection.measurements().vector_s_per_km
    stretches = following.follow_train(bank, beam.elements, sighting.span_s, guess)
    if not (stretches := [one for one in stretches if one.fk.relative_power >= _LEAST_POWER and one.fk.velocity_km_s]):
        return Drawing(None, "No window holds one plane wave.")
    sizes = np.array([one.size for one in stretches])
    marker = {"color": "var(--accent)", "size": (3 + 7 * sizes / sizes.max()).round(1).tolist(), "line": {"width": 0}}
    middle_deg = sighting.detection.backazimuth_deg or 0.0
    rows = {
        "Period (s)": ([one.period_s for one in stretches], None),
        "km/s": ([one.fk.velocity_km_s for one in stretches], [2.6, 5.0]),
        "From (°)": (
            [((one.fk.backazimuth_deg or 0) - middle_deg + 180) % 360 - 180 + middle_deg for one in stretches],
            None,
        ),
    }
    layout, data = timed_layout(sighting, 95 * len(rows)), list[dict[str, Any]]()
    usual, times = layout["yaxis"], [utc(one.time_s) for one in stretches]
    for index, (title, (values, limits)) in enumerate(rows.items()):
        suffix, domain = str(index + 1) if index else "", [1 - (index + 1) / len(rows), 1 - (index + 0.15) / len(rows)]
        layout[f"yaxis{suffix}"] = usual | {"domain": domain, "title": axis_title(title), "nticks": 4, "range": limits}
        points = {"type": "scatter", "mode": "markers", "x": times, "y": rounded(np.array(values), decimals=2)}
        hover = f"%{{x}} UTC<br>{title} %{{y}}<extra></extra>"
        data.append(points | {"yaxis": f"y{suffix}", "marker": marker, "hovertemplate": hover})
    ticks_deg = range(-360, 721, 45 if np.ptp(data[-1]["y"]) > 50 else 10)
    layout["yaxis3"] |= {"tickvals": list(ticks_deg), "ticktext": [str(one % 360) for one in ticks_deg]}
    layout["xaxis"] |= {"anchor": "free", "position": 0}
    caption = (
        f"f-k in windows of {following.WINDOW_S} s that hold one plane wave. A larger dot is a larger wave. "
        "An event's long, fast waves come first."
    )
    return Drawing({"data": data, "layout": layout}, caption)


def plane(sighting: Sighting) -> Drawing:
    (bank, beam), found = _bank_and_beam(sighting), sighting.detection.measurements()
    length_s = round(bank.rules.fk_periods * (found.period_s or 1 / beam.low_hz))
    piece = Piece.of(bank.filtered(beam), found.time_s, 2 * length_s)
    start = round(found.time_s - piece.first_s - length_s / 6) if piece else 0
    if not (spectra := piece and piece.spectra(start, start + length_s, found.vector_s_per_km, np.zeros(2))):
        return Drawing(None, "Too few elements recorded this wave.")
    points = [
        ("Measured", found.vector_s_per_km, "cross-thin-open", "#d4145a"),
        ("Detecting beam", beam.slowness_vector_s_per_km, "circle-open", "#ff9f1c"),
    ]
    figure = plane_figure(spectra_plane(spectra, np.zeros(2), LIMIT_S_PER_KM), points)
    figure["layout"]["annotations"] += simulated_label(sighting)
    return Drawing(figure, f"Beam power in {length_s} s around the wave. Slowness points towards the source.")


def _bank_and_beam(sighting: Sighting) -> tuple[Bank, Beam]:
    if sighting.bank is None:
        raise ArraywatchError("The archive no longer has broadband waveforms from this time.")
    found = sighting.detection
    if not (found.low_hz and found.high_hz):
        raise ArraywatchError("The detection has no band.")
    return sighting.bank, sighting.beam or Beam(name=found.beam or "L", low_hz=found.low_hz, high_hz=found.high_hz)
