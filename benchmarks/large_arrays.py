"""What a large array's teleseismic detector finds, rejects and measures, with simulated waves in NOA's real noise."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from benchmarks.large_scenes import Planted, Stage, found_as_p, misses_in_sigmas, near, noa
from processing.detection.result import Detection
from processing.earth.geodesy import KM_PER_DEG
from processing.waveforms.subarrays import subarrays

_FAULT_FLAGS = {"spike", "subarray"}


def run() -> None:
    directions()
    faults()


def directions() -> None:
    print("Delays (s) | size | found as P | median error (s/deg) | within 1 and 2 sigma | onsets | taken for a fault")
    for deviation_s in (0.0, 0.08, 0.15):
        for size in (1.5, 3.0, 20.0):
            stage = Stage(noa(), seed=round(size + 1000 * deviation_s))
            waves = [stage.teleseism(at_s, stage.direction(), size, stage.field(deviation_s)) for at_s in stage.times_s]
            detections = stage.detect()
            lost = sum(_rejected(near(detections, wave.time_s)) for wave in waves)
            print(f"{deviation_s:.2f} | {size:g} | {summary(detections, waves)} | {lost}", flush=True)


def summary(detections: list[Detection], waves: list[Planted]) -> str:
    pairs = [(found, wave) for wave in waves if (found := found_as_p(detections, wave))]
    errors = [np.hypot(*(found.vector_s_per_km - wave.vector_s_per_km)) * KM_PER_DEG for found, wave in pairs]
    sigmas = np.abs([misses_in_sigmas(*pair) for pair in pairs])
    vector, onset = (f"{np.mean(part < 1):.0%}, {np.mean(part < 2):.0%}" for part in (sigmas[:, :2], sigmas[:, 2]))
    return f"{len(pairs)} of {len(waves)} | {np.median(errors):.2f} | {vector} | {onset}"


def faults() -> None:
    print("Fault | planted | no trigger | flagged | other noise | classed as a wave")
    kinds: dict[str, Callable[[Stage, float, float], None]] = {
        "Spike in one element": _spike,
        "Burst in one element": _burst,
        "Spike in one subarray": _subarray_spike,
        "Blast beside one subarray": _blast,
        "Spike in all elements": _common_spike,
    }
    for seed, (name, plant) in enumerate(kinds.items()):
        stage = Stage(noa(), seed)
        for time_s in stage.times_s:
            plant(stage, time_s, 10 ** stage.rng.uniform(0.7, 2.7))
        detections = stage.detect()
        fates = Counter(_fate(near(detections, time_s, 6, 15)) for time_s in stage.times_s)
        print(f"{name} | {len(stage.times_s)} | {' | '.join(str(fates[fate]) for fate in range(4))}", flush=True)


def _rejected(close: list[Detection]) -> bool:
    return _fate(close) == 1


def _fate(close: list[Detection]) -> int:
    if any(one.phase_class != "noise" for one in close):
        return 3
    return 1 if any(_FAULT_FLAGS & set(one.flags) for one in close) else 2 if close else 0


def _one_subarray(stage: Stage) -> np.ndarray:
    groups = subarrays(stage.offsets_km)
    return np.flatnonzero(groups == stage.rng.choice(groups))


def _spike(stage: Stage, time_s: float, size: float) -> None:
    stage.spike([stage.rng.integers(len(stage.codes))], time_s, 3 * size)


def _subarray_spike(stage: Stage, time_s: float, size: float) -> None:
    stage.spike(_one_subarray(stage), time_s, 3 * size)


def _common_spike(stage: Stage, time_s: float, size: float) -> None:
    stage.spike(range(len(stage.codes)), time_s, 3 * size)


def _burst(stage: Stage, time_s: float, size: float) -> None:
    stage.add(stage.rng.integers(len(stage.codes)), time_s, size * stage.wave(1.5))


def _blast(stage: Stage, time_s: float, size: float) -> None:
    """An Rg wave from within a few km of an element. It spreads on a circle, and fades by e in each 5 km."""
    place_km = stage.offsets_km[stage.rng.integers(len(stage.codes))] + stage.rng.normal(0, 3, 2)
    distances_km, wave = np.linalg.norm(stage.offsets_km - place_km, axis=1), stage.wave(1.5)
    sizes = np.exp(-distances_km / 5) / np.sqrt(distances_km + 1)
    for number, distance_km in enumerate(distances_km):
        stage.add(number, time_s + distance_km / 3, size * sizes[number] / sizes.max() * wave)
