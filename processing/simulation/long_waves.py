"""Rayleigh waves of 7 to 100 s at an array: an ocean storm's, and the dispersed train of a distant earthquake.

Both come as spectra of the vertical ground velocity in nm/s, a row for each offset, on the frequencies of a real FFT
of `duration_s`. They are scaled for one sample a second, and end at 0.5 Hz.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, integrate, interpolate

from processing.simulation.waves import delay_factors

# Measured at NOA on 2019-01-01 from 00:15 to 03:30, in a storm: Hz, and (nm/s)^2/Hz that the sites have in common.
_STORM_DENSITY = (
    (0.005, 200), (0.02, 120), (0.027, 170), (0.035, 700), (0.047, 1.5e3), (0.051, 4e3), (0.059, 3.4e4),
    (0.066, 1.8e5), (0.073, 2.8e5), (0.082, 1.6e5), (0.094, 5.8e4), (0.105, 2.6e4), (0.113, 8e4), (0.125, 2.2e6),
    (0.14, 5e7), (0.15, 1.1e8), (0.17, 1e8), (0.2, 1.5e7), (0.3, 1.2e6), (0.4, 1.2e5), (0.5, 1e4),
)  # fmt: skip
_SITE_DENSITY = ((0.004, 8e4), (0.016, 800), (0.023, 230), (0.035, 160), (0.06, 200), (0.5, 200))
_SITE_SCATTER = 0.4  # Of the logarithm of a site's own noise.
_SECTOR_DEG = 10
# Periods in s, and velocities in km/s: of phase under the array, and of energy along two kinds of path.
_PERIODS_S = (7, 10, 15, 18, 22, 26, 30, 38, 50, 100)
_PHASE_KM_S = (3.15, 3.25, 3.4, 3.48, 3.59, 3.7, 3.8, 3.9, 4.0, 4.15)
_CONTINENT_KM_S = (3.0, 3.0, 2.95, 2.95, 3.05, 3.2, 3.35, 3.6, 3.78, 3.8)
_OCEAN_KM_S = (1.5, 2.0, 3.0, 3.5, 3.8, 3.92, 3.98, 4.0, 3.97, 3.8)
_QUALITY = 300.0
_ECHOES, _ECHO_SIZE, _ECHO_DELAY, _ECHO_TURN_DEG = 4, 0.25, 0.04, 15.0


@dataclass(frozen=True, kw_only=True)
class Storm:
    """The defaults are those of the record at NOA.

    `share` of the power comes from around `backazimuth_deg` with a deviation of `spread_deg`, and the rest from all
    round. The amplitude from each direction swells and fades within `burst_s`, and `burstiness` is the deviation of
    its logarithm. `level` multiplies all amplitudes, and `stretch` all periods.
    """

    backazimuth_deg: float = 278.0
    spread_deg: float = 14.0
    share: float = 0.88
    burstiness: float = 0.15
    burst_s: float = 120.0
    level: float = 1.0
    stretch: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Train:
    """The waves leave the source `origin_s` after the first sample. `ocean_share` of their path lies under the sea.

    `size_nm_s` is the largest velocity. The source's spectrum of velocity is highest at `source_period_s`: deep and
    large sources have long ones. Weaker copies follow from other directions, as on real paths.
    """

    origin_s: float
    distance_km: float
    backazimuth_deg: float
    size_nm_s: float
    ocean_share: float = 0.3
    source_period_s: float = 18.0

    def arrival_s(self, period_s: NDArray | float) -> NDArray:
        over_land, at_sea = (1 / _curve(one, period_s) for one in (_CONTINENT_KM_S, _OCEAN_KM_S))
        return self.origin_s + self.distance_km * (over_land + self.ocean_share * (at_sea - over_land))


def phase_velocity_km_s(period_s: NDArray | float) -> NDArray:
    return _curve(_PHASE_KM_S, period_s)


def storm_spectra(storm: Storm, offsets_km: NDArray, duration_s: int, random: np.random.Generator) -> NDArray:
    frequencies_hz = fft.rfftfreq(duration_s)
    size = storm.level * _amplitudes(_STORM_DENSITY, frequencies_hz * storm.stretch)
    turns_deg = np.arange(-180, 180, _SECTOR_DEG)
    bell = np.exp(-0.5 * (turns_deg / storm.spread_deg) ** 2)
    shares = storm.share * bell / bell.sum() + (1 - storm.share) / len(bell)
    swell, slow = random.standard_normal(duration_s), np.exp(-2 * (frequencies_hz * storm.burst_s) ** 2)
    spectra = np.zeros((len(offsets_km), len(frequencies_hz)), np.complex64)
    for turn_deg, share in zip(turns_deg, shares, strict=True):
        # Half of the swelling is common to all directions.
        bursts = fft.irfft(fft.rfft(swell + random.standard_normal(duration_s)) * slow, duration_s)
        gain = np.exp(storm.burstiness * bursts / bursts.std() - storm.burstiness**2)
        wave = fft.rfft(gain * random.standard_normal(duration_s)) * size * math.sqrt(share)
        spectra += wave.astype(np.complex64) * _crossing(offsets_km, frequencies_hz, storm.backazimuth_deg + turn_deg)
    return spectra


def site_noise_spectra(count: int, duration_s: int, random: np.random.Generator) -> NDArray:
    """What each site has of its own: tilt and the sensor's noise."""
    levels = np.exp(_SITE_SCATTER * random.standard_normal((count, 1)))
    white = fft.rfft(random.standard_normal((count, duration_s), dtype=np.float32))
    return (white * levels * _amplitudes(_SITE_DENSITY, fft.rfftfreq(duration_s))).astype(np.complex64)


def train_spectra(train: Train, offsets_km: NDArray, duration_s: int, random: np.random.Generator) -> NDArray:
    """What arrives after `duration_s` comes round again at the start."""
    frequencies_hz = fft.rfftfreq(duration_s)
    periods_s = 1 / np.maximum(frequencies_hz, 1e-6)
    travel_s = train.arrival_s(periods_s) - train.origin_s
    source = np.exp(-0.5 * (np.log(periods_s / train.source_period_s) / 0.6) ** 2) / (1 + (10 / periods_s) ** 12)
    size = source * np.exp(-np.pi * frequencies_hz * travel_s / _QUALITY)
    cycles = integrate.cumulative_trapezoid(travel_s, frequencies_hz, initial=0)
    spectra, centre = np.zeros((len(offsets_km), len(size)), np.complex64), np.zeros(len(size), complex)
    for echo in range(_ECHOES + 1):
        later, turn_deg = (random.exponential(_ECHO_DELAY), random.normal(0, _ECHO_TURN_DEG)) if echo else (0, 0)
        phase = frequencies_hz * train.origin_s + cycles * (1 + later) + random.uniform()
        # Short waves are scattered more.
        wave = size * np.exp(-2j * np.pi * phase) * (_ECHO_SIZE * np.minimum(20 / periods_s, 1.5) if echo else 1)
        spectra += wave * _crossing(offsets_km, frequencies_hz, train.backazimuth_deg + turn_deg)
        centre += wave
    return spectra * np.float32(train.size_nm_s / np.abs(fft.irfft(centre, duration_s)).max())


def _curve(values: tuple[float, ...], period_s: NDArray | float) -> NDArray:
    return interpolate.pchip_interpolate(_PERIODS_S, values, np.clip(period_s, _PERIODS_S[0], _PERIODS_S[-1]))


def _amplitudes(density: tuple[tuple[float, float], ...], frequencies_hz: NDArray) -> NDArray:
    """What turns white noise of variance 1, whose one-sided density is 2, into noise of this density."""
    known_hz, levels = np.log(density).T
    return np.sqrt(np.exp(np.interp(np.log(np.maximum(frequencies_hz, 1e-6)), known_hz, levels)) / 2)


def _crossing(offsets_km: NDArray, frequencies_hz: NDArray, backazimuth_deg: float) -> NDArray:
    angle_rad = math.radians(backazimuth_deg)
    behind_km = -offsets_km @ np.array([math.sin(angle_rad), math.cos(angle_rad)])
    return delay_factors(frequencies_hz / phase_velocity_km_s(1 / np.maximum(frequencies_hz, 1e-6)), behind_km)
