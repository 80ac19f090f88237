"""Short disturbances near a station, such as traffic or cracking ice. They are detections that belong to no event."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.simulation.scenario import Scenario
from processing.simulation.stations import SENSOR, SimulatedStation
from processing.simulation.waves import plane_wave, rayleigh_motion

_LENGTH_S = 16.0
_VELOCITIES_KM_S = (1.8, 3.0)
_FREQUENCIES_HZ = (2.0, 6.0)
_PEAKS_NM_S = (10.0, 50.0)


def burst_counts(scenario: Scenario, station: SimulatedStation) -> Iterator[tuple[int, NDArray]]:
    """For each burst, the index of its first sample and a row for each channel. It is a slow Rayleigh wave.

    On a large array it reaches one subarray only.
    """
    random, rate_hz, layout = scenario.random("bursts", station.code), station.sampling_rate_hz, station.layout()
    span_s = scenario.end_s - scenario.start_s
    times_s = np.arange(round(_LENGTH_S * rate_hz)) / rate_hz - _LENGTH_S / 2
    frequencies_hz = fft.rfftfreq(len(times_s), 1 / rate_hz)
    for _ in range(random.poisson(scenario.bursts_per_hour * span_s / 3600)):
        frequency_hz, peak_nm_s = random.uniform(*_FREQUENCIES_HZ), random.uniform(*_PEAKS_NM_S)
        cycles = frequency_hz * times_s
        pulse_nm = peak_nm_s / (2 * np.pi * frequency_hz) * np.sin(2 * np.pi * cycles) * np.exp(-((cycles / 1.5) ** 2))
        up = fft.rfft(pulse_nm) * SENSOR.counts_per_nm(frequencies_hz)
        backazimuth_deg, slowness_s_per_km = random.uniform(0, 360), 1 / random.uniform(*_VELOCITIES_KM_S)
        offsets_km, reached = layout[0], np.ones(len(layout[0]), dtype=bool)
        if station.subarrays:
            reached = np.array(station.subarrays)[station.site_numbers()] == random.choice(station.subarrays)
            offsets_km = offsets_km - offsets_km[reached].mean(axis=0)
        motion = rayleigh_motion(up)
        spectra = plane_wave(frequencies_hz, (offsets_km, layout[1]), backazimuth_deg, slowness_s_per_km, **motion)
        yield round(random.uniform(0, span_s) * rate_hz), fft.irfft(spectra, len(times_s)) * reached[:, None]
