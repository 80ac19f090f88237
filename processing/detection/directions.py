"""Giving a detection the direction of a wave that was fitted without f-k analysis."""

import math
from dataclasses import replace

from numpy.typing import NDArray

from processing.attributes.fk import FkResult
from processing.detection.result import Detection


def with_slowness(detection: Detection, vector_s_per_km: NDArray, covariance_s2_per_km2: NDArray) -> Detection:
    """Its back-azimuth, slowness and their uncertainties mean the same as those of an f-k result."""
    wave = FkResult(
        vector_s_per_km=vector_s_per_km,
        covariance_s2_per_km2=covariance_s2_per_km2,
        relative_power=math.nan,
        chance_power=math.nan,
        quality=0,
        at_edge=False,
    )
    return replace(
        detection,
        backazimuth_deg=wave.backazimuth_deg,
        backazimuth_uncertainty_deg=wave.backazimuth_uncertainty_deg,
        slowness_s_per_km=wave.slowness_s_per_km,
        slowness_uncertainty_s_per_km=wave.slowness_uncertainty_s_per_km,
    )
