"""Planted long waves at a simulated large array: a plain packet, storms and dispersed trains."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import fft

from processing.detection.long_period.table import beams_for
from processing.simulation.long_waves import Train, site_noise_spectra, storm_spectra, train_spectra
from processing.simulation.stations import large_array
from processing.waveforms.block import Block, Row
from processing.waveforms.geometry import slowness_vector
from processing.waveforms.long_period import long_period_block
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.response import Response
from processing.waveforms.trace import Trace

T0 = 1_600_002_000.0  # A whole hour.
RATE_HZ = 4.0
ARRAY = large_array("XSTOR", 61.0, 12.0, sites_per_subarray=2, sampling_rate_hz=RATE_HZ)
OFFSETS_KM = ARRAY.layout()[0]
BEAMS = beams_for([site.code for site in ARRAY.sites], OFFSETS_KM)
SPAN_S = T0, T0 + 3600


@dataclass(frozen=True)
class Packet:
    """Eight cycles of displacement, which rise and fall within one."""

    time_s: float = T0 + 2400
    backazimuth_deg: float = 63.0
    velocity_km_s: float = 3.6
    period_s: float = 20.0
    amplitude_nm: float = 500.0


PACKET = Packet()


def metadata_of():
    """One count is 1 nm/s."""
    flat = Response(sensitivity=1e9, unit="m/s")
    return StationMetadata(sites=ARRAY.sites, channels=tuple(replace(one, response=flat) for one in ARRAY.channels()))


@cache
def traces_of(*packets, noise_nm_s=40.0):
    times_s = T0 + np.arange(3600 * RATE_HZ) / RATE_HZ
    rows = np.random.default_rng(4).normal(0, noise_nm_s, (len(OFFSETS_KM), len(times_s)))
    for one in packets:
        delays_s = -OFFSETS_KM @ slowness_vector(one.backazimuth_deg, 1 / one.velocity_km_s)
        cycles = (times_s - one.time_s - delays_s[:, None]) / one.period_s
        motion_nm = one.amplitude_nm * np.minimum(cycles, 8 - cycles).clip(0, 1) * np.sin(2 * np.pi * cycles)
        rows += np.gradient(motion_nm, 1 / RATE_HZ, axis=1)
    return [
        Trace(
            network="XX",
            site=site.code,
            channel="BHZ",
            start_s=T0,
            sampling_rate_hz=RATE_HZ,
            samples=row.astype(np.float32),
        )
        for site, row in zip(ARRAY.sites, rows, strict=True)
    ]


def block_of(*packets, **options):
    return long_period_block(traces_of(*packets, **options), metadata_of(), *SPAN_S)


def train_from(backazimuth_deg, **size):
    return Train(origin_s=9000, distance_km=6000, backazimuth_deg=backazimuth_deg, ocean_share=0.0, **size)


@cache
def storm_block(storm, trains=(), duration_s=6 * 3600):
    random = np.random.default_rng(2)
    spectra = storm_spectra(storm, OFFSETS_KM, duration_s, random)
    spectra += site_noise_spectra(len(OFFSETS_KM), duration_s, random)
    spectra += sum(train_spectra(train, OFFSETS_KM, duration_s, random) for train in trains)
    rows = tuple(Row(element=site.code, axis="Z", oriented=True, nyquist_hz=0.5) for site in ARRAY.sites)
    valid = np.ones((len(rows), duration_s), dtype=bool)
    return Block(
        first_index=0,
        sampling_rate_hz=1.0,
        rows=rows,
        offsets_km=OFFSETS_KM,
        samples=fft.irfft(spectra),
        valid=valid,
        clipped=~valid,
    )
