"""How often spectrogram beams are right, on real noise from NOA with simulated and with real regional waves.

The recordings have only 20 quiet minutes. More noise is made by giving each subarray a stretch of its own, which keeps
local disturbances and parts the few real waves.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import obspy
from numpy.typing import NDArray

from benchmarks.recordings import recording_folder
from processing.detection.parameters import DetectorParameters
from processing.detection.result import Detection
from processing.detection.spectrogram.detector import detect_by_spectrogram
from processing.earth.geodesy import destination
from processing.formats.obspy_objects import traces_from_stream
from processing.formats.station_csv import read_station_csv
from processing.simulation.phases import Phase, true_phases
from processing.simulation.scenario import Scenario, Source, SourceKind
from processing.simulation.signals import signal_counts
from processing.simulation.stations import SimulatedStation
from processing.waveforms.assembly import assemble_block
from processing.waveforms.block import Block
from processing.waveforms.metadata import Site, StationMetadata

FOLDER = "noa-swarm-2021"
QUIET, SWARM = ("0702", "1047", "1515", "2040", "2146"), "1742"
SWARM_DEG = 234.5
# The record also has the S of the event a minute earlier.
SWARM_ONSETS_S = {"regional_p": (1609868599.0,), "regional_s": (1609868565.5, 1609868626.0)}
LENGTH_S = 236
TRIALS = 450
PARAMETERS = DetectorParameters()


@cache
def noa_sites() -> tuple[Site, ...]:
    sites = read_station_csv(recording_folder(FOLDER) / "stations.csv", []).sites
    return tuple(site for site in sites if site.array == "NOA")


def recorded(name: str) -> Block:
    (path,) = recording_folder(FOLDER).glob(f"waveforms/2021-01-05-{name}-*")
    traces = traces_from_stream(obspy.read(path).select(network="NO", channel="BHZ"))
    start_s = round(traces[0].start_s) + 2
    block = assemble_block(traces, StationMetadata(sites=noa_sites()), start_s, start_s + LENGTH_S)
    assert block is not None
    return block


def noises(random: np.random.Generator, count: int) -> Iterator[Block]:
    blocks = [recorded(name) for name in QUIET]
    subarrays = np.array([row.element[:3] for row in blocks[0].rows])
    for _ in range(count):
        samples, valid = blocks[0].samples.copy(), blocks[0].valid.copy()
        for rows in (np.flatnonzero(subarrays == name) for name in np.unique(subarrays)):
            source = blocks[random.integers(len(blocks))]
            steps, good = (
                np.roll(part, shift, axis=1)
                for shift in random.integers(source.length, size=1)
                for part in source.differences(rows, 0, source.length)
            )
            samples[rows], valid[rows] = steps.cumsum(axis=1), good
        yield replace(blocks[0], samples=samples, valid=valid)


def found_in(block: Block) -> list[Detection]:
    return [one for one, _ in detect_by_spectrogram(block, PARAMETERS)]


def planted(random: np.random.Generator, nearest_km: float, farthest_km: float) -> Iterator[tuple[Block, list[Phase]]]:
    """From well under the threshold to far above it."""
    for seed, block in enumerate(noises(random, TRIALS)):
        sites = sorted(
            (one for one in noa_sites() if one.reference or block.select("Z", (one.code,)).size),
            key=lambda one: (not one.reference, one.code),
        )
        groups = np.unique([site.code[:3] for site in sites], return_inverse=True)[1]
        station = SimulatedStation(code="NOA", sites=tuple(sites), subarrays=tuple((groups - groups[0]) % 7))
        distance_km = float(np.exp(random.uniform(np.log(nearest_km), np.log(farthest_km))))
        place = destination(sites[0].latitude, sites[0].longitude, random.uniform(0, 360), distance_km)
        source = Source(
            name="planted",
            kind=(SourceKind.EARTHQUAKE, SourceKind.MINE_BLAST)[seed % 2],
            time_s=block.start_s + 30 - distance_km / 8,
            latitude=float(place[0]),
            longitude=float(place[1]),
            depth_km=5,
            magnitude=random.uniform(-0.3, 1.7) + 1.7 * np.log10(max(distance_km, 40) / 100),
        )
        scenario = Scenario(stations=(station,), start_s=block.start_s, end_s=block.start_s + LENGTH_S, seed=seed)
        first, rows = signal_counts(scenario, source, station) or (0, np.zeros((len(sites), 0)))
        part = rows[1:, : block.length - first]
        block.samples[:, first : first + part.shape[1]] += part
        yield block, true_phases(scenario, source, station)


def errors(one: Detection, phases: list[Phase]) -> list[float]:
    """Whether it is right; then its errors in time, back-azimuth and slowness, and its uncertainties of them."""
    slowness = one.slowness_s_per_km or 0.0
    phase = min(phases, key=lambda phase: abs(phase.time_s - one.time_s) + 30 * abs(phase.slowness_s_per_km - slowness))
    turn_deg = ((one.backazimuth_deg or 0) - phase.backazimuth_deg + 180) % 360 - 180
    late_s, deviation_deg = one.time_s - phase.time_s, one.backazimuth_uncertainty_deg or 180
    right = one.phase_class == ("regional_p" if phase.is_p else "regional_s") and abs(turn_deg) < 15 and abs(late_s) < 3
    deviations = [one.time_uncertainty_s or 0, deviation_deg, one.slowness_uncertainty_s_per_km or 0]
    return [right, late_s, turn_deg, slowness - phase.slowness_s_per_km, *deviations]


def _describe(name: str, rows: NDArray) -> None:
    median, covered = (
        np.median(np.abs(rows[:, 1:4]), axis=0),
        (np.abs(rows[:, 1:4]) <= 1.645 * rows[:, 4:]).mean(axis=0),
    )
    print(
        f"{name}: {rows[:, 0].sum():.0f} of {len(rows)} right; median errors {median[0]:.2f} s, "
        f"{median[1]:.1f} degrees, {median[2]:.4f} s/km; "
        f"the 90% intervals hold {', '.join(f'{share:.0%}' for share in covered)}"
    )


def run() -> None:
    random = np.random.default_rng(9)
    alarms = sum(len(found_in(block)) for block in noises(random, 2 * TRIALS))
    print(f"False alarms: {alarms} in {2 * TRIALS * (LENGTH_S - 6) / 3600:.0f} hours of recombined real noise")
    for span_km in (100, 1000), (10, 100):
        found = [(one, phases) for block, phases in planted(random, *span_km) for one in found_in(block)]
        rows = np.array([errors(*pair) for pair in found])
        weak = np.array([np.log(one.snr or 1) < 1.5 * np.log(one.threshold or 1) for one, _ in found])
        _describe(f"Simulated waves from {span_km[0]} to {span_km[1]} km", rows)
        _describe("  those under 1.5 times the threshold", rows[weak])
    swarm, right, total = recorded(SWARM), 0, 0
    for block in noises(random, TRIALS):
        block.samples[:] += swarm.samples * 10 ** random.uniform(-1.0, -0.3)
        for one in found_in(replace(block, first_index=swarm.first_index, valid=block.valid & swarm.valid)):
            onsets_s, total = np.array(SWARM_ONSETS_S.get(one.phase_class or "", ())), total + 1
            right += (np.abs(one.time_s - onsets_s) < 3).any() and abs((one.backazimuth_deg or 0) - SWARM_DEG) < 15
    print(f"The real P and S of the swarm, weakened 2 to 10 times: {right} of {total} right")
