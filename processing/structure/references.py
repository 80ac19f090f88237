"""Reference curves: the phase velocities of seven kinds of crust, and the times at which a train can arrive.

They are tabulated so that measuring needs no mode solver. tests/processing/structure/earths.py has their models.
"""

from functools import cache

import numpy as np
import scipy
from numpy.typing import NDArray

from processing.structure.parameters import FINE_PERIODS_S, Wave

TABLE_PERIODS_S = (8, 10, 12.5, 16, 20, 25, 30, 40, 50, 70, 100, 140, 200, 250)
TABLE_KM_S = {
    "rayleigh": {
        "continent": (3.222, 3.269, 3.339, 3.460, 3.611, 3.766, 3.866, 3.968, 4.019, 4.086, 4.180, 4.336, 4.655, 4.980),
        "shield": (3.295, 3.333, 3.388, 3.483, 3.617, 3.787, 3.922, 4.072, 4.144, 4.218, 4.296, 4.425, 4.716, 5.029),
        "rift": (3.191, 3.268, 3.379, 3.530, 3.652, 3.736, 3.782, 3.831, 3.862, 3.920, 4.028, 4.216, 4.572, 4.916),
        "basin": (2.683, 2.838, 2.981, 3.158, 3.358, 3.573, 3.716, 3.865, 3.940, 4.032, 4.143, 4.310, 4.637, 4.967),
        "mountains": (3.109, 3.136, 3.172, 3.230, 3.313, 3.437, 3.564, 3.754, 3.858, 3.964, 4.080, 4.256, 4.596, 4.933),
        "plateau": (3.012, 3.033, 3.057, 3.090, 3.133, 3.198, 3.280, 3.482, 3.676, 3.905, 4.069, 4.251, 4.586, 4.923),
        "ocean": (2.433, 3.452, 3.761, 3.852, 3.895, 3.925, 3.947, 3.978, 4.004, 4.054, 4.147, 4.311, 4.639, 4.967),
    },
    "love": {
        "continent": (3.561, 3.610, 3.673, 3.766, 3.872, 3.997, 4.103, 4.259, 4.359, 4.483, 4.606, 4.744, 4.945, 5.115),
        "shield": (3.640, 3.683, 3.738, 3.819, 3.915, 4.036, 4.148, 4.330, 4.455, 4.603, 4.731, 4.864, 5.054, 5.216),
        "rift": (3.520, 3.586, 3.669, 3.781, 3.892, 4.000, 4.077, 4.177, 4.240, 4.332, 4.445, 4.587, 4.800, 4.982),
        "basin": (2.703, 2.912, 3.121, 3.341, 3.538, 3.742, 3.909, 4.143, 4.283, 4.440, 4.579, 4.724, 4.930, 5.103),
        "mountains": (3.431, 3.464, 3.505, 3.563, 3.633, 3.723, 3.813, 3.976, 4.105, 4.280, 4.445, 4.612, 4.838, 5.023),
        "plateau": (3.321, 3.346, 3.375, 3.415, 3.461, 3.521, 3.586, 3.722, 3.860, 4.101, 4.346, 4.561, 4.814, 5.010),
        "ocean": (4.210, 4.263, 4.301, 4.334, 4.359, 4.381, 4.399, 4.431, 4.460, 4.516, 4.603, 4.723, 4.914, 5.081),
    },
}
# What each kind costs in chi-square, in the order of the table: most stations stand on ordinary continent.
RARITY = np.array([0.0, 0.0, 1.0, 1.0, 1.0, 3.0, 4.0])

_GROUP_PERIODS_S = (10, 20, 30, 40, 60, 100, 200)
_SLOWEST_KM_S = {"rayleigh": (2.4, 2.5, 2.65, 2.9, 3.2, 3.35, 3.3), "love": (2.7, 2.8, 2.9, 3.0, 3.25, 3.7, 4.0)}
_FASTEST_KM_S = {"rayleigh": (3.7, 4.0, 4.05, 4.1, 4.1, 4.1, 3.95), "love": (4.4, 4.5, 4.5, 4.5, 4.55, 4.6, 4.6)}


@cache
def reference_curves_km_s(wave: Wave) -> NDArray:
    """As [kind of crust, fine period]. The first is ordinary continent."""
    return scipy.interpolate.PchipInterpolator(TABLE_PERIODS_S, list(TABLE_KM_S[wave].values()), axis=1)(FINE_PERIODS_S)


def group_limits_km_s(wave: Wave, periods_s: NDArray) -> tuple[NDArray, NDArray]:
    """The slowest and the fastest group velocity of the fundamental mode, over a long path of any kind."""
    slowest, fastest = (np.interp(periods_s, _GROUP_PERIODS_S, one[wave]) for one in (_SLOWEST_KM_S, _FASTEST_KM_S))
    return slowest, fastest
