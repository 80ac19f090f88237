"""The teleseismic bulletin of simulated detection lists: what it finds, how well, and how honestly."""

import time
from collections.abc import Sequence

import numpy as np

from benchmarks.simulated_teleseisms import NORDIC_APERTURES_KM, WORLD_APERTURES_KM, miss, simulate, true_event
from processing.association.distant.associator import associate_teleseisms
from processing.source.observations import Place

NETWORKS = {
    "One large array": {place: km for place, km in NORDIC_APERTURES_KM.items() if place.code == "NOA"},
    "One small array": {place: km for place, km in NORDIC_APERTURES_KM.items() if place.code == "ARCES"},
    "Five Nordic arrays": NORDIC_APERTURES_KM,
    "Six arrays around the world": WORLD_APERTURES_KM,
}
SEEDS = range(100, 110)


def run() -> None:
    print("Simulated. Grades A and B. An event is false if it is noise, or a second event from one earthquake.")
    for name, apertures_km in NETWORKS.items():
        print(f"{name}: {_score(apertures_km, SEEDS)}", flush=True)


def _score(apertures_km: dict[Place, float], seeds: Sequence[int]) -> str:
    misses, seen, found_by_several, several, false, cpu_s = [], 0, 0, 0, 0, 0.0
    for seed in seeds:
        logs, truth = simulate(seed, apertures_km)
        started_s = time.process_time()
        events = [event for event in associate_teleseisms(logs).events if event.grade != "C"]
        cpu_s += time.process_time() - started_s
        found = set()
        for event in sorted(events, key=lambda one: -len(one.defining)):
            if (true := true_event(event, truth)) and true not in found:
                found.add(true)
                misses.append(miss(event.location, true.source))
            else:
                false += 1
        seen += len(truth)
        several += sum(len(true.first) > 1 for true in truth)
        found_by_several += sum(len(true.first) > 1 for true in found)
    errors_km, covered = np.transpose(misses)
    joined = f" ({found_by_several / several:.0%} of those that two arrays saw)" if several else ""
    return (
        f"finds {len(misses) / seen:.0%} of {seen} detected events{joined}, {false / (false + len(misses)):.1%} false, "
        f"median error {np.median(errors_km):.0f} km, {covered.mean():.0%} inside the 90% ellipse, "
        f"{cpu_s / len(seeds):.1f} s a day"
    )
