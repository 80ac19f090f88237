"""What the directed search adds to the long-period detector, and how often it takes noise for a wave."""

from collections import Counter
from dataclasses import replace

import numpy as np

from benchmarks.storm_scenes import SPAN_S, draw_trains, is_part_of, plant, real_noise, storm_scene
from processing.association.directed_search import search_box
from processing.association.event_boxes import BoxParameters, EventBox, Source
from processing.association.search_parameters import SearchParameters
from processing.detection.long_period.beamforming import Bank
from processing.detection.long_period.detector import scan
from processing.detection.long_period.table import beams_for
from processing.simulation.long_waves import Storm, Train
from processing.waveforms.block import Block

SEEDS = range(100, 130)
SEARCH = SearchParameters()
_WEAKENED = 0.1


def box_of(train: Train, first_s: float = 0.0) -> EventBox:
    """That of an exact epicentre."""
    origin_s, rules = first_s + train.origin_s, BoxParameters()
    return EventBox(
        source=Source(key=0, time_s=origin_s, latitude=0, longitude=0, expected_ms=5),
        distance_km=train.distance_km,
        backazimuth_deg=train.backazimuth_deg,
        start_s=origin_s + train.distance_km / rules.fastest_km_s,
        end_s=origin_s + train.distance_km / rules.slowest_km_s,
        half_width_deg=rules.half_width_deg,
        distance_spread_km=0.0,
    )


def count(noise: Block, trains: list[Train], storm: Storm, random: np.random.Generator) -> Counter[str]:
    trains = [replace(train, size_nm_s=_WEAKENED * train.size_nm_s) for train in trains]
    beams, first_s = beams_for([row.element for row in noise.rows], noise.offsets_km), noise.first_index
    quiet, planted, tally = Bank(noise), Bank(plant(noise, trains, random)), Counter[str]()
    detected = [one.detection for one in scan(planted, beams, first_s, first_s + noise.length)]
    for train in trains:
        box = box_of(train, first_s)
        side = "stormy" if abs(box.turn_deg(storm.backazimuth_deg)) <= 2 * box.half_width_deg else "calm"
        tally.update({"trains": 1, side: 1, f"{side} false": bool(search_box(quiet, beams, box, SEARCH).waves)})
        if any(one.phase_class == "lr" and box.holds(one) for one in detected):
            tally["detected"] += 1
        else:
            waves = search_box(planted, beams, box, SEARCH).waves
            tally["searched"] += any(is_part_of(replace(one, time_s=one.time_s - first_s), train) for one in waves)
    return tally


def _report(name: str, n: Counter[str]) -> None:
    print(
        f"{name}: of {n['trains']} weak trains the beams find {n['detected']}, and the search {n['searched']} more. "
        f"Without them it finds a wave in {n['stormy false']} of {n['stormy']} boxes that face the storm, "
        f"and in {n['calm false']} of {n['calm']} others."
    )


def run() -> None:
    random, tally = np.random.default_rng(0), Counter[str]()
    for scene in map(storm_scene, SEEDS):
        tally += count(
            scene.noise,
            draw_trains(np.arange(SPAN_S[0] + 1000, SPAN_S[1] - 2500, 3600), scene.storm, random),
            scene.storm,
            random,
        )
    _report("Simulated storms", tally)
    block, tally = real_noise(), Counter[str]()
    for _ in range(150):
        tally += count(block, draw_trains(np.array([random.uniform(3000, 9500)]), Storm(), random), Storm(), random)
    _report("Simulated trains in NOA's real noise", tally)
