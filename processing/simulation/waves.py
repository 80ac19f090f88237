"""Plane waves across a station, as spectra with a row for each channel."""

import math

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.geometry import plane_wave_delays_s, slowness_vector

_SURFACE_S_KM_S = 3.5
_RAYLEIGH_ELLIPTICITY = 0.7


def plane_wave(
    frequencies_hz: NDArray,
    layout: tuple[NDArray, NDArray],
    backazimuth_deg: float,
    slowness_s_per_km: float,
    *,
    up: NDArray,
    radial: NDArray,
    transverse: NDArray,
) -> NDArray:
    """The spectra at each channel, from those at the reference site. Radial is away from the source."""
    offsets_km, axes = layout
    sin, cos = math.sin(math.radians(backazimuth_deg)), math.cos(math.radians(backazimuth_deg))
    motion = np.stack([up, -cos * radial + sin * transverse, -sin * radial - cos * transverse], dtype=np.complex64)
    delays_s = plane_wave_delays_s(offsets_km, slowness_vector(backazimuth_deg, slowness_s_per_km))
    return motion[axes] * delay_factors(frequencies_hz, delays_s)


def delay_factors(frequencies_hz: NDArray, delays_s: NDArray) -> NDArray:
    """For each delay, what a spectrum is multiplied by."""
    # In single precision, the sine and cosine are many times quicker than the complex exponential.
    angles_rad = np.outer((-2 * np.pi * delays_s).astype(np.float32), frequencies_hz.astype(np.float32))
    shifts = np.empty(angles_rad.shape, dtype=np.complex64)
    shifts.real, shifts.imag = np.cos(angles_rad), np.sin(angles_rad)
    return shifts


def p_radial_over_vertical(slowness_s_per_km: float) -> float:
    """At a free surface, P moves the ground at twice the angle of incidence of an S wave with its slowness."""
    return math.tan(2 * math.asin(min(slowness_s_per_km * _SURFACE_S_KM_S, 0.5)))


def rayleigh_motion(up: NDArray) -> dict[str, NDArray]:
    """Retrograde: at the top of its ellipse the ground moves towards the source."""
    return {"up": up, "radial": 1j * _RAYLEIGH_ELLIPTICITY * up, "transverse": 0 * up}


def anti_alias(frequencies_hz: NDArray, sampling_rate_hz: float) -> NDArray:
    """The gain of a digitizer's filter: 1 in its pass band, and next to nothing at the Nyquist frequency."""
    return 1 / np.sqrt(1 + (frequencies_hz / (0.4 * sampling_rate_hz)) ** 40)
