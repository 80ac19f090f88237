"""The test for microseisms beside the published settings: in simulated storms, and on the real record at NOA."""

from collections import Counter
from dataclasses import replace

import numpy as np

from benchmarks.storm_scenes import ARRAY, DURATION_S, SPAN_S, draw_trains, is_part_of, plant, real_noise, storm_scene
from processing.detection.long_period.beamforming import Bank
from processing.detection.long_period.detector import scan
from processing.detection.long_period.rules import LongPeriodRules
from processing.detection.long_period.table import beams_for
from processing.detection.result import Detection
from processing.earth.geodesy import azimuth_difference_deg
from processing.simulation.long_waves import Storm, Train
from processing.waveforms.block import Block

SEEDS = range(100, 130)
SETTINGS = {"published": LongPeriodRules(microseism_excess=0), "ours": LongPeriodRules()}


def rayleigh_waves(block: Block, span_s: tuple[float, float]) -> dict[str, list[Detection]]:
    beams = beams_for([row.element for row in block.rows], block.offsets_km)
    return {
        name: [one.detection for one in scan(Bank(block, rules), beams, *span_s) if one.detection.phase_class == "lr"]
        for name, rules in SETTINGS.items()
    }


def count_trains(block: Block, span_s: tuple[float, float], trains: list[Train], storm: Storm) -> Counter[str]:
    tally, first_s = Counter[str](), block.first_index
    for name, found in rayleigh_waves(block, span_s).items():
        for train in trains:
            if any(is_part_of(replace(one, time_s=one.time_s - first_s), train) for one in found):
                stormy = abs(azimuth_difference_deg(train.backazimuth_deg, storm.backazimuth_deg)) <= 15
                tally.update({name: 1, f"{name} stormy": int(stormy)})
    return tally


def _kept(tally: Counter[str]) -> str:
    return (
        f"{tally['ours']} of the {tally['published']} planted trains that they find are kept, "
        f"{tally['ours'] / tally['published']:.1%} (at least 95% are wanted); "
        f"{tally['ours stormy']} of {tally['published stormy']} from within 15 degrees of the storm."
    )


def run() -> None:
    false, trains = Counter[str](), Counter[str]()
    for scene in map(storm_scene, SEEDS):
        false.update({name: len(found) for name, found in rayleigh_waves(scene.noise, SPAN_S).items()})
        trains += count_trains(scene.planted, SPAN_S, scene.trains, scene.storm)
    print(
        f"Simulated storms at {len(ARRAY.sites)} sites, {len(SEEDS) * DURATION_S // 3600} hours. The published "
        f"settings give {false['published']} LR detections of microseisms, and ours {false['ours']}: "
        f"{1 - false['ours'] / false['published']:.1%} fewer (at least 80% are wanted).\n{_kept(trains)}"
    )
    block = real_noise()
    found = rayleigh_waves(block, span_s := (block.start_s, block.start_s + block.length))
    print(f"The real record: they give {len(found['published'])} LR detections, and ours {len(found['ours'])}.")
    trains, random = Counter[str](), np.random.default_rng(0)
    for _ in range(100):
        planted = draw_trains(np.array([random.uniform(3500, 7500)]), Storm(), random)
        trains += count_trains(plant(block, planted, random), span_s, planted, Storm())
    print(f"Simulated trains in that real noise: {_kept(trains)}")
