"""Ground noise: each sensor's own, and the ocean's microseisms, which cross an array as Rayleigh waves."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.simulation.scenario import Scenario
from processing.simulation.stations import SENSOR, SimulatedStation
from processing.simulation.waves import anti_alias, plane_wave, rayleigh_motion

# Displacement in nm^2/Hz at 1 Hz, and its fall with frequency: a quiet site on bedrock.
NOISE_AT_1_HZ = 4.0
NOISE_SLOPE = -4.5
MICROSEISM_NM = 250.0
MICROSEISM_HZ = 0.2
MICROSEISM_BACKAZIMUTHS_DEG = (265.0, 290.0, 320.0)
MICROSEISM_KM_S = 3.2

_NOISE_FLAT_BELOW_HZ = 0.3
_MICROSEISM_LOG_WIDTH = 0.3


def ground_noise_counts(scenario: Scenario, station: SimulatedStation, length: int) -> NDArray:
    """A row of `length` samples for each channel."""
    rate_hz, padded = station.sampling_rate_hz, fft.next_fast_len(length, real=True)
    frequencies_hz = fft.rfftfreq(padded, 1 / rate_hz)
    # This scale gives unit random spectra a one-sided density of 1 nm^2/Hz.
    to_counts = (
        SENSOR.counts_per_nm(frequencies_hz) * anti_alias(frequencies_hz, rate_hz) * np.sqrt(padded * rate_hz / 2)
    )
    to_counts *= station.noise_level
    density = NOISE_AT_1_HZ * np.hypot(frequencies_hz, _NOISE_FLAT_BELOW_HZ) ** NOISE_SLOPE
    own = (np.sqrt(density) * to_counts).astype(np.complex64)
    microseisms = _microseism_spectra(scenario, station, frequencies_hz[frequencies_hz < 6 * MICROSEISM_HZ])
    rows = np.empty((len(microseisms), length), dtype=np.float32)
    for row, channel, microseism in zip(rows, station.channels(), microseisms, strict=True):
        spectrum = own * _random_spectrum(scenario.random("noise", channel.site, channel.channel), len(own))
        spectrum[: len(microseism)] += microseism * to_counts[: len(microseism)]
        row[:] = fft.irfft(spectrum, padded)[:length]
    return rows


def _microseism_spectra(scenario: Scenario, station: SimulatedStation, frequencies_hz: NDArray) -> NDArray:
    random, layout = scenario.random("microseism", station.code), station.layout()
    bell = np.exp(-0.5 * (np.log(np.maximum(frequencies_hz, 1e-6) / MICROSEISM_HZ) / _MICROSEISM_LOG_WIDTH) ** 2)
    area_hz = MICROSEISM_HZ * _MICROSEISM_LOG_WIDTH * np.sqrt(2 * np.pi) * np.exp(_MICROSEISM_LOG_WIDTH**2 / 2)
    size = MICROSEISM_NM * np.sqrt(bell / area_hz / len(MICROSEISM_BACKAZIMUTHS_DEG))
    spectra = np.zeros((len(layout[1]), len(frequencies_hz)), dtype=complex)
    for backazimuth_deg in MICROSEISM_BACKAZIMUTHS_DEG:
        motion = rayleigh_motion(size * _random_spectrum(random, len(size)))
        spectra += plane_wave(frequencies_hz, layout, backazimuth_deg, 1 / MICROSEISM_KM_S, **motion)
    return spectra


def _random_spectrum(random: np.random.Generator, length: int) -> NDArray:
    return random.standard_normal(2 * length, dtype=np.float32).view(np.complex64) * np.float32(0.5**0.5)
