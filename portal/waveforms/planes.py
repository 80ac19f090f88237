"""The f-k or beampacking plane of a window, as a figure."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portal.pages.maps import Figure
from portal.waveforms.numbers import rounded
from portal.waveforms.panel_frames import COLOUR_BAR, SMALL_FONT, label
from processing.attributes.beampacking import TELESEISMIC_S_PER_KM, PackWindow
from processing.attributes.direction import FkRules, FkWindow
from processing.attributes.pictures import FkPlane, fk_plane, pack_plane
from processing.waveforms.geometry import aperture_km

# A name, a slowness vector, and the symbol and colour of its marker.
Point = tuple[str, NDArray | None, str, str]

_RINGS_KM_S = (3.0, 4.0, 6.0, 12.0, 16.0, 24.0)
_DEEPEST_DB = -12
_LOBES = 4  # From the middle of a wide array's plane to its edge.
AXIS = {"fixedrange": True, "zeroline": False, "showgrid": False, "tickfont": SMALL_FONT, "constrain": "domain"}


def plane_around(window: FkWindow | PackWindow, rules: FkRules, found_s_per_km: NDArray) -> FkPlane:
    if isinstance(window, PackWindow):
        return pack_plane(window, max(TELESEISMIC_S_PER_KM, 1.1 * float(np.abs(found_s_per_km).max())))
    centre, array_km = np.zeros(2), aperture_km(window.spectra.offsets_km)
    limit = max(rules.limit_s_per_km, 1.1 * float(np.abs(found_s_per_km).max()))
    if array_km > rules.compact_km:  # Its peak would be too small to see.
        centre = found_s_per_km
        limit = min(limit, _LOBES * 2 * math.pi / (window.spectra.rms_angular_rad_s * array_km))
    return fk_plane(window, centre, limit)


def plane_figure(plane: FkPlane, points: Sequence[Point]) -> Figure:
    east, north = plane.east_s_per_km, plane.north_s_per_km
    centre, limit = np.array([east[0] + east[-1], north[0] + north[-1]]).round(9) / 2, float(east[-1] - east[0]) / 2
    image = {
        "type": "heatmap",
        "x": east.tolist(),
        "y": north.tolist(),
        "z": rounded(plane.power_db, decimals=2),
        "zmin": _DEEPEST_DB,
        "zmax": 0,
        "zsmooth": "fast",
        "colorscale": "Viridis",
        "colorbar": COLOUR_BAR | {"len": 0.8, "xpad": 4, "title": {"text": "dB", "font": SMALL_FONT}},
        "hovertemplate": "East %{x:.3f}, north %{y:.3f} s/km<br>%{z:.1f} dB<extra></extra>",
    }
    rings = [velocity for velocity in _RINGS_KM_S if 1 / velocity > limit / 6]
    layout = {
        "margin": {"l": 56, "r": 58, "t": 30, "b": 42},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": SMALL_FONT},
        "showlegend": True,
        "xaxis": axis("East slowness (s/km)", centre[0], limit),
        "yaxis": axis("North slowness (s/km)", centre[1], limit) | {"scaleanchor": "x"},
        "shapes": [_ring(1 / velocity) for velocity in rings],
        "annotations": [_ring_name(velocity, centre) for velocity in rings],
    }
    marks = [_point(name, at, symbol, colour) for name, at, symbol, colour in points if at is not None]
    return {"data": [image, *marks], "layout": layout}


def axis(title: str, middle: float, reach: float) -> dict[str, Any]:
    title_at = {"text": title, "font": SMALL_FONT, "standoff": 6}
    return AXIS | {"title": title_at, "range": [float(middle - reach), float(middle + reach)]}


def _ring(radius: float) -> dict[str, Any]:
    corners = {"x0": -radius, "y0": -radius, "x1": radius, "y1": radius}
    return {"type": "circle", "line": {"color": "rgba(255, 255, 255, 0.45)", "width": 0.8}} | corners


def _ring_name(velocity_km_s: float, centre: NDArray) -> dict[str, Any]:
    """At the top of the ring or, on a plane that lies off the origin, a little beside its middle."""
    angle = math.atan2(*centre) + 0.25 if centre.any() else 0.0
    place = {"x": math.sin(angle) / velocity_km_s, "y": math.cos(angle) / velocity_km_s, "xanchor": "center"}
    return label(f"{velocity_km_s:g} km/s", xref="x", yref="y", font={"size": 10, "color": "white"}, **place)


def _point(name: str, at: NDArray, symbol: str, colour: str) -> dict[str, Any]:
    marker = {"symbol": symbol, "size": 12, "color": colour, "line": {"width": 1.8}}
    place = {"x": [float(at[0])], "y": [float(at[1])], "hoverinfo": "name"}
    return {"type": "scatter", "mode": "markers", "name": name, "marker": marker} | place
