"""The periods, and the rules of the two-station method."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Wave = Literal["rayleigh", "love"]
WAVES: tuple[Wave, ...] = ("rayleigh", "love")

# 100 to 5 mHz. The report's map is at 80 mHz, which is 12.5 s.
PERIODS_S = np.array(
    [10, 11, 12.5, 14, 16, 18, 20, 22.5, 25, 27.5, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100, 120, 140, 160, 180, 200]
)
# The phase is followed on finer steps, so that it cannot turn unseen between two periods.
STEPS_PER_PERIOD = 3
FINE_PERIODS_S = np.interp(
    np.arange(STEPS_PER_PERIOD * (len(PERIODS_S) - 1) + 1) / STEPS_PER_PERIOD, np.arange(len(PERIODS_S)), PERIODS_S
)


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The angle is that of NORSAR Scientific Report 2-2004, 6.5.3. The shortest path and its share of a wavelength
    follow 6.5.4: paths of 48 km served down to 20 mHz, and those to the middle of the array were too short.
    """

    most_angle_deg: float = 7.0
    shortest_path_km: float = 40.0
    longest_path_km: float = 3000.0
    least_path_wavelengths: float = 0.24

    nearest_event_km: float = 500.0
    farthest_event_km: float = 15_000.0  # Beyond, the wave that went the long way round arrives with it.
    least_event_wavelengths: float = 3.0
    deepest_event_km: float = 200.0
    least_magnitude: float = 3.0  # Only to spare work. Above it the signal decides, where the report asks for Ms 5.
    most_direction_error_deg: float = 3.0
    most_distance_error_share: float = 0.1

    least_snr: float = 3.0
    least_coherence: float = 0.85
    least_band_ratio: float = 1.4
    least_error_share: float = 0.003  # What events or paths have in common does not average out.
    most_error_share: float = 0.06


RULES = Rules()
