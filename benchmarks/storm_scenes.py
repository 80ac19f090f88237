"""Simulated storms at a large array, each recorded twice: as it is, and with Rayleigh trains planted in it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from benchmarks.large_scenes import noa
from processing.detection.beams import Beam
from processing.detection.long_period.beamforming import Bank
from processing.detection.result import Detection
from processing.earth.geodesy import azimuth_difference_deg
from processing.simulation.long_waves import Storm, Train, site_noise_spectra, storm_spectra, train_spectra
from processing.simulation.stations import large_array
from processing.waveforms.block import Block, Row
from processing.waveforms.long_period import long_period_block

ARRAY = large_array("XSTOR", 61.0, 12.65, aperture_km=75.0)
DURATION_S = 12 * 3600
SPAN_S = (3000.0, DURATION_S - 1000.0)

_TRAIN_EVERY_S = 5400
_STORM_NM_S = 80.0  # The rms of the storm at NOA between 10 and 50 s.
_SIZES_NM_S = (40.0, 1200.0)


@dataclass(frozen=True, kw_only=True)
class Scene:
    storm: Storm
    trains: list[Train]
    noise: Block
    planted: Block


def storm_scene(seed: int) -> Scene:
    """Storms vary around that at NOA in level, period, spread and burstiness, and come from any direction."""
    random, offsets_km = np.random.default_rng(seed), ARRAY.layout()[0]
    storm = Storm(
        backazimuth_deg=random.uniform(0, 360),
        spread_deg=random.uniform(10, 20),
        burstiness=random.uniform(0.1, 0.25),
        level=np.exp(random.uniform(-0.7, 0.7)),
        stretch=random.uniform(0.9, 1.2),
    )
    spectra = storm_spectra(storm, offsets_km, DURATION_S, random)
    samples = fft.irfft(spectra + site_noise_spectra(len(offsets_km), DURATION_S, random), DURATION_S)
    rows = tuple(Row(element=site.code, axis="Z", oriented=True, nyquist_hz=0.5) for site in ARRAY.sites)
    valid = np.ones(samples.shape, dtype=bool)
    noise = Block(
        first_index=0, sampling_rate_hz=1.0, rows=rows, offsets_km=offsets_km, samples=samples, valid=valid,
        clipped=~valid,
    )  # fmt: skip
    trains = draw_trains(np.arange(SPAN_S[0] + 1000, SPAN_S[1] - 2500, _TRAIN_EVERY_S), storm, random)
    return Scene(storm=storm, trains=trains, noise=noise, planted=plant(noise, trains, random))


def real_noise() -> Block:
    """NOA's record of a storm, in nm/s, up to the P wave of the Alaskan earthquake."""
    real = noa()
    block = long_period_block(real.traces, real.metadata, real.start_s - 900, real.end_s)
    assert block is not None
    filtered = Bank(block).filtered(Beam(name="storm", low_hz=0.02, high_hz=0.1, order=6))
    return replace(block, samples=block.samples * np.float32(_STORM_NM_S / np.median(filtered.samples.std(axis=1))))


def draw_trains(times_s: NDArray, storm: Storm, random: np.random.Generator) -> list[Train]:
    """Their waves of 4 km/s arrive at these times. One in three comes from within 15 degrees of the storm."""
    trains = []
    for time_s in times_s:
        distance_km, widest_deg = random.uniform(1700, 14000), random.choice([15, 180, 180])
        trains.append(
            Train(
                origin_s=time_s - distance_km / 4,
                distance_km=distance_km,
                backazimuth_deg=(storm.backazimuth_deg + random.uniform(-widest_deg, widest_deg)) % 360,
                size_nm_s=storm.level * np.exp(random.uniform(*np.log(_SIZES_NM_S))),
                ocean_share=random.uniform(0, 0.8),
                source_period_s=np.exp(random.uniform(np.log(10), np.log(30))),
            )
        )
    return trains


def plant(noise: Block, trains: list[Train], random: np.random.Generator) -> Block:
    samples, length = noise.samples.copy(), 8192
    for train in trains:
        first = max(round(float(train.arrival_s(40.0))) - 2000, 0)
        shifted = replace(train, origin_s=train.origin_s - first)
        part = samples[:, first : first + length]
        waves = fft.irfft(train_spectra(shifted, noise.offsets_km, length, random), length)
        part += waves[:, : part.shape[1]]
    return replace(noise, samples=samples)


def is_part_of(detection: Detection, train: Train) -> bool:
    """The train's echoes come up to a tenth later, and from the side."""
    times_s = train.arrival_s(np.geomspace(12, 60, 20))
    in_time = times_s.min() - 100 < detection.time_s < times_s.max() + 0.1 * (times_s.max() - train.origin_s) + 100
    return bool(in_time and abs(azimuth_difference_deg(detection.backazimuth_deg, train.backazimuth_deg)) < 25)
