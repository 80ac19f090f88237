"""Fundamental-mode Rayleigh and Love waves of a given dispersion, as a three-component sensor records them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.earth.geodesy import distance_and_azimuth
from processing.waveforms.metadata import Site
from processing.waveforms.response import Response
from processing.waveforms.trace import Trace

Dispersion = Callable[[NDArray], NDArray]
"""From periods in s to phase velocities in km/s."""

_BAND_HZ = (0.0025, 0.0045, 0.11, 0.14)
_ELLIPTICITY = 0.75


@dataclass(frozen=True, kw_only=True)
class Quake:
    """`snr` is the ratio of its spectrum to that of 1000 s of noise. A wave without a dispersion is left out."""

    time_s: float
    latitude: float
    longitude: float
    rayleigh: Dispersion | None = None
    love: Dispersion | None = None
    snr: float = 50.0


def seismometer(corner_s: float, sensitivity: float = 1e9) -> Response:
    pole = 2 * np.pi / corner_s * (-1 + 1j) / np.sqrt(2)
    return Response(sensitivity=sensitivity, poles_rad_s=(pole, pole.conjugate()), zeros_rad_s=(0j, 0j))


def record_quake(
    quake: Quake,
    site: Site,
    rng: np.random.Generator,
    *,
    response: Response | None = None,
    rate_hz: float = 1.0,
    lead_s: float = 1000.0,
    turn_deg: float = 0.0,
    channels: tuple[str, ...] = ("LHZ", "LHN", "LHE"),
) -> list[Trace]:
    """Up, and two horizontals that point `turn_deg` clockwise of north and east, from `lead_s` before the origin."""
    distance_km, backazimuth_deg = distance_and_azimuth(site.latitude, site.longitude, quake.latitude, quake.longitude)
    length = round((lead_s + distance_km / 2.2 + 700) * rate_hz)
    size = fft.next_fast_len(length, real=True)
    frequencies_hz = fft.rfftfreq(size, 1 / rate_hz)[1:]
    source = quake.snr * np.sqrt(1000) * rate_hz * np.interp(frequencies_hz, _BAND_HZ, (0, 1, 1, 0))
    periods_s = np.clip(1 / frequencies_hz, 1 / _BAND_HZ[-1], 1 / _BAND_HZ[0])
    up, transverse = (
        source * np.exp(-2j * np.pi * frequencies_hz * (lead_s + distance_km / law(periods_s))) if law else 0 * source
        for law in (quake.rayleigh, quake.love)
    )
    away = 1j * _ELLIPTICITY * up  # Retrograde: the ground moves away from the source, and then up.
    cosine, sine = np.cos(np.radians(backazimuth_deg - turn_deg)), np.sin(np.radians(backazimuth_deg - turn_deg))
    spectra = np.array([up, -away * cosine + transverse * sine, -away * sine - transverse * cosine])
    spectra += fft.rfft(rng.standard_normal((3, size)) * np.sqrt(rate_hz))[:, 1:]
    if response:
        spectra *= response.counts_per_nm(frequencies_hz) / (2j * np.pi * frequencies_hz)
    samples = fft.irfft(np.pad(spectra, ((0, 0), (1, 0))), size)[:, :length].astype(np.float32)
    start_s = quake.time_s - lead_s
    return [
        Trace(
            network=site.network, site=site.code, channel=code, start_s=start_s, sampling_rate_hz=rate_hz, samples=row
        )
        for code, row in zip(channels, samples, strict=False)
    ]
