"""What the particle motion at one three-component site says of an arrival (Jurkevics 1988)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.attributes.phase_class import PhaseClass
from processing.waveforms.geometry import backazimuth_of

_LINEAR_CORRELATION, _LINEAR_SHARE = 0.75, 0.2
_UPRIGHT_RATIO = 0.2  # The horizontals of so steep a wave may be all noise.
_LOWEST_P_RATIO = 2.0  # 63 degrees from the vertical: Pg at 6.2 km/s under a surface with S at 3.25 km/s.


@dataclass(frozen=True, kw_only=True)
class PolarizationLimits:
    """P has at most `p_ratio` times as much power on each horizontal as on the vertical, and S at least `s_ratio`.

    Unless it is almost upright, a P wave's radial and vertical motion correlate by at least `least_correlation`.
    """

    p_ratio: float = 0.75
    s_ratio: float = 1.25
    least_correlation: float = 0.6


@dataclass(frozen=True, kw_only=True)
class Polarization:
    """`incidence_deg` is the main axis's angle from the vertical. `rectilinearity` is 1 for motion along a line."""

    rectilinearity: float
    incidence_deg: float
    phase_class: PhaseClass | None
    backazimuth_deg: float | None
    backazimuth_uncertainty_deg: float | None


@dataclass(frozen=True, kw_only=True, eq=False)
class MotionWindow:
    """The rows of up, north and east motion that a polarization was measured on."""

    samples: NDArray
    span_s: tuple[float, float]
    band_hz: tuple[float, float]
    oriented: bool


def measure_polarization(
    window: NDArray, noise: NDArray, freedom: float, limits: PolarizationLimits, *, oriented: bool = True
) -> Polarization | None:
    """Analyse rows of up, north and east motion with `freedom` independent samples. `noise` precedes the onset."""
    scale = np.abs(window).max(initial=0.0)
    if not scale > 0:
        return None
    covariance = _covariance(window / scale)
    values, axes = np.linalg.eigh(covariance)
    # What was already there, such as the coda of a P wave, says nothing about the new arrival.
    powers = np.diag(covariance)
    gained = np.maximum(powers - np.diag(_covariance(noise / scale)), 0.1 * powers)
    ratio = (gained[1] + gained[2]) / 2 / max(gained[0], 1e-12)
    # The ground moves up and away from the source together, which settles the half turn.
    away = covariance[0, [2, 1]]
    along = away / max(float(np.hypot(*away)), 1e-30)
    across = np.array([along[1], -along[0]])
    level = covariance[np.ix_([2, 1], [2, 1])]
    correlation = float(along @ away) / math.sqrt(max(covariance[0, 0] * (along @ level @ along), 1e-30))
    # A wave that comes in low, as Pg does, is largest on the radial. Unlike S, it still moves along one line.
    linear = correlation >= _LINEAR_CORRELATION and across @ level @ across < _LINEAR_SHARE * (along @ level @ along)
    steep = ratio <= (limits.p_ratio if correlation >= limits.least_correlation else _UPRIGHT_RATIO)
    is_p = steep or (linear and ratio < _LOWEST_P_RATIO)
    backazimuth_deg = uncertainty_deg = None
    if is_p and oriented and correlation >= limits.least_correlation:
        backazimuth_deg = backazimuth_of(-away)
        scatter = covariance[0, 0] * max(across @ level @ across, 0.0) / max(freedom - 1, 1.0)
        uncertainty_deg = math.degrees(math.atan2(math.sqrt(scatter), float(along @ away)))
    return Polarization(
        rectilinearity=float(np.clip(1 - (values[0] + values[1]) / (2 * values[2]), 0, 1)),
        incidence_deg=math.degrees(math.acos(min(abs(axes[0, 2]), 1.0))),
        phase_class=PhaseClass.REGIONAL_P if is_p else PhaseClass.REGIONAL_S if ratio >= limits.s_ratio else None,
        backazimuth_deg=backazimuth_deg,
        backazimuth_uncertainty_deg=uncertainty_deg,
    )


def _covariance(rows: NDArray) -> NDArray:
    return rows @ rows.T / max(rows.shape[1], 1)
