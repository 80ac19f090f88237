"""The magnitude scales. Amplitudes are zero to peak, in nanometres."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.earth.regions import Box

BODY_WAVE_SCALE = "Veith-Clawson"
BODY_WAVE_RANGE_DEG = (20.0, 100.0)

_NEAREST_KM = 1.0

# Veith and Clawson (1972), raised by log 2 because theirs is for peak-to-peak amplitudes.
_Q_DISTANCES_DEG = (20, 22, 24, 26, 28, 30, 35, 40, 50, 60, 70, 80, 85, 90, 95, 100)
_Q_BY_DEPTH_KM = {
    0: (3.07, 3.15, 3.34, 3.55, 3.72, 3.72, 3.64, 3.62, 3.67, 3.73, 3.79, 3.85, 3.91, 4.06, 4.36, 4.76),
    15: (3.01, 3.12, 3.29, 3.49, 3.63, 3.63, 3.56, 3.54, 3.58, 3.64, 3.70, 3.75, 3.81, 3.96, 4.27, 4.67),
    40: (2.92, 3.01, 3.17, 3.36, 3.48, 3.50, 3.45, 3.41, 3.44, 3.50, 3.56, 3.61, 3.66, 3.82, 4.13, 4.53),
    100: (2.78, 2.91, 3.08, 3.27, 3.37, 3.38, 3.33, 3.29, 3.33, 3.40, 3.46, 3.50, 3.57, 3.72, 4.03, 4.43),
    200: (2.60, 2.76, 2.96, 3.10, 3.14, 3.15, 3.10, 3.08, 3.14, 3.21, 3.28, 3.33, 3.38, 3.56, 3.90, 4.30),
    300: (2.52, 2.69, 2.86, 2.96, 2.99, 2.98, 2.94, 2.93, 3.00, 3.07, 3.15, 3.20, 3.29, 3.45, 3.80, 4.20),
    400: (2.48, 2.65, 2.80, 2.86, 2.86, 2.83, 2.81, 2.82, 2.89, 2.98, 3.06, 3.11, 3.21, 3.38, 3.74, 4.14),
    500: (2.45, 2.58, 2.67, 2.69, 2.68, 2.67, 2.67, 2.70, 2.78, 2.87, 2.96, 3.02, 3.10, 3.30, 3.67, 4.07),
    600: (2.37, 2.47, 2.50, 2.49, 2.48, 2.48, 2.53, 2.57, 2.67, 2.77, 2.86, 2.93, 3.03, 3.24, 3.62, 4.02),
    700: (2.21, 2.24, 2.25, 2.27, 2.29, 2.31, 2.37, 2.43, 2.56, 2.68, 2.78, 2.84, 2.96, 3.18, 3.57, 3.97),
}


@dataclass(frozen=True, kw_only=True)
class LocalScale:
    """ML = log A + spreading log R + attenuation_per_km R + constant, for the events in `box`.

    A is read on a Wood-Anderson seismograph with a gain of 1: its gain of 2080 is part of the constant. R is the
    hypocentral distance in km. The defaults are Norway's, from Alsaker et al. (1991).
    """

    name: str = "Norway"
    box: Box = Box()  # noqa: RUF009
    component: str = "vertical"
    spreading: float = 0.91
    attenuation_per_km: float = 0.00087
    constant: float = -1.67
    farthest_km: float = 1500.0
    deepest_km: float = 80.0

    def reaches(self, distance_km: float, depth_km: float) -> bool:
        return depth_km <= self.deepest_km and math.hypot(distance_km, depth_km) <= self.farthest_km

    def magnitude(self, amplitude_nm: float, distance_km: float, depth_km: float) -> float:
        range_km = max(math.hypot(distance_km, depth_km), _NEAREST_KM)
        loss = self.spreading * math.log10(range_km) + self.attenuation_per_km * range_km
        return math.log10(amplitude_nm) + loss + self.constant


NORWAY = LocalScale()


def local_scale(own: Sequence[LocalScale], latitude: float, longitude: float) -> LocalScale:
    """The scale with the smallest box around the epicentre, or else Norway's."""
    around = [scale for scale in own if scale.box.contains(latitude, longitude)]
    return min(around, key=lambda scale: scale.box.area_deg2, default=NORWAY)


def body_wave_magnitude(amplitude_nm: float, period_s: float, distance_deg: float, depth_km: float) -> float:
    """mb, for a distance within BODY_WAVE_RANGE_DEG."""
    by_depth = [np.interp(distance_deg, _Q_DISTANCES_DEG, row) for row in _Q_BY_DEPTH_KM.values()]
    return math.log10(amplitude_nm / period_s) + float(np.interp(depth_km, list(_Q_BY_DEPTH_KM), by_depth))
