"""A joint beam's detection as figures: the beams of both arrays, and how well each slowness matched."""

import numpy as np
from django.utils.html import escape
from scipy.interpolate import griddata

from portal.pages.text import plot_text
from portal.waveforms.numbers import rounded
from portal.waveforms.panel_frames import band_text, label, simulated_label, timed_layout, utc
from portal.waveforms.panels import Drawing
from portal.waveforms.planes import plane_figure
from portal.waveforms.sighting import Sighting
from processing.attributes.pictures import FkPlane
from processing.detection.joint_beam import Match
from processing.errors import ArraywatchError

_PLANE_POINTS = 101


def beams(sighting: Sighting) -> Drawing:
    match, detection = _match(sighting), sighting.detection
    rows = {plot_text(sighting.station.code): match.large, plot_text(detection.beam): match.small, "Joint": match.joint}
    spacing, data = 2 * float(np.abs(match.joint).max()), []
    times = {"x0": utc(match.times_s[0]), "dx": 1000 * float(np.diff(match.times_s).mean())}
    for place, (name, samples) in enumerate(rows.items()):
        line = {"color": "var(--accent)" if samples is rows["Joint"] else "var(--text)", "width": 0.8}
        hover = f"{name}<br>%{{x}} UTC<br>%{{customdata:.1f}} times the noise<extra></extra>"
        values = {"y": rounded(samples / spacing - place, decimals=3), "customdata": rounded(samples, decimals=2)}
        data.append({"type": "scatter", "mode": "lines", "line": line, "hovertemplate": hover} | times | values)
    ticks = {"tickvals": [0, -1, -2], "ticktext": list(rows), "showgrid": False}
    layout = timed_layout(sighting, 280, range=[-2.6, 0.6], **ticks)
    layout["annotations"].append(label(band_text(match.band.low_hz, match.band.high_hz)))
    caption = (
        f"{detection.beam} detected this wave and {sighting.station.code} did not, so {sighting.station.code} was "
        "steered at it. Each beam is in units of its own noise."
    )
    return Drawing({"data": data, "layout": layout}, caption)


def plane(sighting: Sighting) -> Drawing:
    match = _match(sighting)
    vectors = match.vectors_s_per_km
    east, north = (np.linspace(axis.min(), axis.max(), _PLANE_POINTS) for axis in vectors.T)
    scores = griddata(vectors, match.scores, tuple(np.meshgrid(east, north)))
    points = [
        ("Measured", match.vector_s_per_km, "cross-thin-open", "#d4145a"),
        (escape(sighting.detection.beam), vectors.mean(axis=0), "circle-open", "#ff9f1c"),
    ]
    figure = plane_figure(FkPlane(east_s_per_km=east, north_s_per_km=north, power_db=scores), points)
    image = figure["data"][0]
    image |= {"zmin": 0, "zmax": round(match.score, 2), "hovertemplate": image["hovertemplate"].replace(" dB", "")}
    image["colorbar"]["title"]["text"] = "Score"
    figure["layout"]["annotations"] += simulated_label(sighting)
    caption = "How well each beam matches the small array's, in standard deviations of the noise. The best is the SNR."
    return Drawing(figure, caption)


def _match(sighting: Sighting) -> Match:
    if sighting.joint_match is None:
        raise ArraywatchError("The archive no longer has the waveforms of both arrays from this time.")
    return sighting.joint_match
