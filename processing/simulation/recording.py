"""What a simulated station records."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from processing.simulation.bursts import burst_counts
from processing.simulation.noise import ground_noise_counts
from processing.simulation.scenario import Scenario
from processing.simulation.signals import signal_counts
from processing.simulation.stations import SimulatedStation
from processing.waveforms.trace import Trace
from processing.waveforms.useful import true_runs

FULL_SCALE_COUNTS = 2**23 - 1

_SPIKE_DECAYS = 16


def record(scenario: Scenario, station: SimulatedStation) -> list[Trace]:
    """Noise and signals in the counts of a 24-bit digitizer, cut where there is an outage. Always the same."""
    rate_hz = station.sampling_rate_hz
    length = round((scenario.end_s - scenario.start_s) * rate_hz)
    counts = ground_noise_counts(scenario, station, length)
    signals = filter(None, (signal_counts(scenario, source, station) for source in scenario.sources))
    for first, rows in chain(signals, burst_counts(scenario, station), _spike_counts(scenario, station)):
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


def _working_runs(scenario: Scenario, station: SimulatedStation, site: str, length: int) -> list[list[int]]:
    working = np.ones(length, dtype=bool)
    for outage in scenario.outages:
        if outage.station == station.code and outage.site in (None, site):
            edges_s = np.array([outage.start_s, outage.end_s]) - scenario.start_s
            start, stop = np.ceil(edges_s * station.sampling_rate_hz).clip(0, length).astype(int)
            working[start:stop] = False
    return true_runs(working).tolist()
