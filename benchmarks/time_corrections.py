"""Learning a planted pattern of delays in NOA's real noise, and what the corrections then gain."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from benchmarks.large_arrays import summary
from benchmarks.large_scenes import Stage, noa
from processing.source.element_delays import KnownWave, learn_time_corrections, measure_delays
from processing.waveforms.assembly import assemble_block
from processing.waveforms.geometry import backazimuth_of, slowness_vector
from processing.waveforms.time_corrections import delay_field

_REGIONS, _EVENTS_EACH, _REGION_S_PER_KM = 8, 5, 0.003
_DELAYS_S, _OWN_DELAYS_S = 0.15, 0.04


def run() -> None:
    teaching = Stage(noa(), seed=1)
    # Each source region has its own pattern: a smooth part, and a part of each element's own.
    centres = [slowness_vector(360 * n / _REGIONS, teaching.rng.uniform(0.042, 0.078)) for n in range(_REGIONS)]
    patterns = [teaching.field(_DELAYS_S) + teaching.rng.normal(0, _OWN_DELAYS_S, len(teaching.codes)) for _ in centres]

    def plant(stage: Stage, count: int, sizes: tuple[float, float]) -> list:
        return [
            stage.teleseism(
                time_s,
                stage.rng.normal(centres[number % _REGIONS], _REGION_S_PER_KM),
                np.exp(stage.rng.uniform(*np.log(sizes))),
                patterns[number % _REGIONS],
            )
            for number, time_s in enumerate(stage.times_s[:count])
        ]

    known, metadata = plant(teaching, _REGIONS * _EVENTS_EACH, (4, 30)), teaching.metadata()
    block = assemble_block(teaching.traces, metadata, known[0].time_s - 90, known[-1].time_s + 90)
    readings = [
        found
        for one in known
        if (found := measure_delays(block, _wave(one.time_s + teaching.rng.normal(0, 1.5), one.vector_s_per_km)))
    ]
    nodes = learn_time_corrections(readings, metadata.sites)
    misses_s = []
    for node in nodes:
        pattern = patterns[round(node.backazimuth_deg * _REGIONS / 360) % _REGIONS]
        miss_s = np.array([delay_s - pattern[teaching.codes.index(code)] for code, delay_s in node.delays_s])
        misses_s += list(miss_s - miss_s.mean())
    print(f"{len(readings)} of {len(known)} known events were read, and gave {len(nodes)} of {_REGIONS} regions.")
    print(f"Planted delays: {np.std(patterns, axis=1).mean():.3f} s rms. Learnt ones miss by {np.std(misses_s):.3f} s.")

    print("Size | corrections | found as P | median error (s/deg) | within 1 and 2 sigma | onsets")
    for size in (1.5, 10.0):
        waves = plant(stage := Stage(noa(), seed=2), 1000, (size, size))
        for name, used in (("none", ()), ("learnt", nodes)):
            print(f"{size:g} | {name} | {summary(_corrected(stage, used), waves)}", flush=True)


def _corrected(stage: Stage, nodes: tuple) -> list:
    """With the directions that the locator is given."""
    detections, field = stage.detect(nodes), delay_field(nodes, stage.metadata().sites)
    for number, one in enumerate(detections):
        if field and one.backazimuth_deg is not None:
            backazimuth_deg, slowness_s_per_km = field.corrected(one.backazimuth_deg, one.slowness_s_per_km)
            detections[number] = replace(one, backazimuth_deg=backazimuth_deg, slowness_s_per_km=slowness_s_per_km)
    return detections


def _wave(time_s: float, vector: NDArray) -> KnownWave:
    return KnownWave(time_s=time_s, backazimuth_deg=backazimuth_of(vector), slowness_s_per_km=float(np.hypot(*vector)))
