"""What a simulated station records."""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.earth.geodesy import distance_and_azimuth
from processing.simulation.bursts import burst_counts
from processing.simulation.long_waves import Train, storm_spectra, train_spectra
from processing.simulation.noise import ground_noise_counts
from processing.simulation.scenario import Scenario
from processing.simulation.signals import signal_counts
from processing.simulation.stations import SENSOR, SimulatedStation
from processing.waveforms.trace import Trace
from processing.waveforms.useful import true_runs

FULL_SCALE_COUNTS = 2**23 - 1

_SPIKE_DECAYS = 16
_LONGEST_TRAIN_S = 8000  # What comes after the end must not wrap round to the start.


def record(scenario: Scenario, station: SimulatedStation) -> list[Trace]:
    """Noise and signals in the counts of a 24-bit digitizer, cut where there is an outage. Always the same."""
    rate_hz = station.sampling_rate_hz
    length = round((scenario.end_s - scenario.start_s) * rate_hz)
    counts = ground_noise_counts(scenario, station, length)
    signals = filter(None, (signal_counts(scenario, source, station) for source in scenario.sources))
    for first, rows in chain(
        signals, burst_counts(scenario, station), _spike_counts(scenario, station), _long_wave_counts(scenario, station)
    ):
        start, stop = max(first, 0), min(first + rows.shape[1], length)
        if start < stop:
            counts[:, start:stop] += rows[:, start - first : stop - first]
    traces = []
    for channel, row in zip(station.channels(), counts, strict=True):
        samples = np.rint(row.clip(-FULL_SCALE_COUNTS, FULL_SCALE_COUNTS)).astype(np.int32)
        traces += [
            Trace(
                network=channel.network,
                site=channel.site,
                channel=channel.channel,
                start_s=scenario.start_s + start / rate_hz,
                sampling_rate_hz=rate_hz,
                samples=samples[start:stop],
            )
            for start, stop in _working_runs(scenario, station, channel.site, length)
        ]
    return traces


def _spike_counts(scenario: Scenario, station: SimulatedStation) -> Iterator[tuple[int, NDArray]]:
    for spike in (one for one in scenario.spikes if one.station == station.code):
        decay = max(spike.decay_s * station.sampling_rate_hz, 1e-3)
        shape = spike.counts * np.exp(-np.arange(round(_SPIKE_DECAYS * decay) + 1) / decay)
        struck = [not spike.sites or channel.site in spike.sites for channel in station.channels()]
        yield round((spike.time_s - scenario.start_s) * station.sampling_rate_hz), np.outer(struck, shape)


def _long_wave_counts(scenario: Scenario, station: SimulatedStation) -> Iterator[tuple[int, NDArray]]:
    """On the verticals of a large array."""
    sources = [one for one in scenario.sources if one.rayleigh_nm_s]
    if not station.subarrays or not (sources or scenario.storm):
        return
    (offsets_km, axes), site, random = station.layout(), station.sites[0], scenario.random("long waves", station.code)
    length_s = math.ceil(scenario.end_s - scenario.start_s)
    duration_s = 2 * fft.next_fast_len((length_s + _LONGEST_TRAIN_S) // 2, real=True)
    parts = [storm_spectra(scenario.storm, offsets_km, duration_s, random)] if scenario.storm else []
    for source in sources:
        path = distance_and_azimuth(site.latitude, site.longitude, source.latitude, source.longitude)
        train = Train(
            origin_s=source.time_s - scenario.start_s,
            distance_km=float(path[0]),
            backazimuth_deg=float(path[1]),
            size_nm_s=source.rayleigh_nm_s,
        )
        parts.append(train_spectra(train, offsets_km, duration_s, scenario.random("train", source.name, station.code)))
    frequencies_hz, rate_hz = np.maximum(fft.rfftfreq(duration_s), 1e-9), station.sampling_rate_hz
    gains = (rate_hz * SENSOR.counts_per_nm(frequencies_hz) / (2j * np.pi * frequencies_hz)).astype(np.complex64)
    rows = fft.irfft(np.sum(parts, axis=0) * gains * (axes == 0)[:, None], round(duration_s * rate_hz))
    yield 0, rows[:, : round(length_s * rate_hz)]


def _working_runs(scenario: Scenario, station: SimulatedStation, site: str, length: int) -> list[list[int]]:
    working = np.ones(length, dtype=bool)
    for outage in scenario.outages:
        if outage.station == station.code and outage.site in (None, site):
            edges_s = np.array([outage.start_s, outage.end_s]) - scenario.start_s
            start, stop = np.ceil(edges_s * station.sampling_rate_hz).clip(0, length).astype(int)
            working[start:stop] = False
    return true_runs(working).tolist()
