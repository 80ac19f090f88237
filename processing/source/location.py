"""What the regional and the teleseismic locator take and give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.detection.result import Detection
from processing.source.observations import Place

# The radius that holds 90% of a two-dimensional normal distribution, in standard deviations.
ELLIPSE_SIGMAS = math.sqrt(-2 * math.log(0.1))


@dataclass(frozen=True, kw_only=True)
class Pick:
    """A detection with a phase name, one of processing.earth.travel_times.PHASES."""

    place: Place
    phase: str
    detection: Detection


@dataclass(frozen=True, kw_only=True)
class Residuals:
    """Observed minus predicted, after any corrections. `azimuth_deg` points from the event to the station."""

    distance_km: float
    azimuth_deg: float
    time_s: float | None = None
    backazimuth_deg: float | None = None
    slowness_s_per_km: float | None = None


@dataclass(frozen=True, kw_only=True)
class Ellipse:
    """Holds the epicentre with 90% probability. The lengths are semi-axes; the azimuth is that of the major one."""

    major_km: float
    minor_km: float
    azimuth_deg: float


@dataclass(frozen=True, kw_only=True)
class Location:
    """`residuals` follow the order of the picks. A depth without an uncertainty was fixed."""

    time_s: float
    time_uncertainty_s: float
    latitude: float
    longitude: float
    depth_km: float
    depth_uncertainty_km: float | None
    earth_model: str
    ellipse: Ellipse
    azimuthal_gap_deg: float
    rms_s: float
    residuals: tuple[Residuals, ...]

    @property
    def depth_fixed(self) -> bool:
        return self.depth_uncertainty_km is None


def azimuthal_gap_deg(azimuths_deg: Sequence[float]) -> float:
    ordered = np.sort(np.mod(azimuths_deg, 360))
    return float(np.diff(ordered).max(initial=360 - (ordered[-1] - ordered[0])))
