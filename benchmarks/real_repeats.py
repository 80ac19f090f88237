"""Real masters: a blast at Hukkakero, an earthquake of a swarm, and a blast that is presumed to be at Kiruna."""

from collections.abc import Sequence

import numpy as np

from benchmarks.correlation_reach import part_of
from benchmarks.correlation_scenes import hukkakero, master_at, matches_in
from benchmarks.gain import block_of
from benchmarks.homes import Event, temporary_home, time_s
from benchmarks.real_events import print_discriminants
from benchmarks.recordings import arces, recording_folder
from processing.detection.correlation.stacks import correlate
from processing.detection.correlation.templates import filtered

SWARM_PLACE = "--latitude", 59.822, "--longitude", 7.898
SWARM_MASTER, SWARM_EARLIER = "2021-01-05T17:42:43.3Z", "2021-01-05T17:41:42.64Z"
ORIGIN_ERROR_S = 10  # Of an origin that one array has located.


def run() -> None:
    _hukkakero()
    print_discriminants(_swarm(SWARM_MASTER))
    _swarm(SWARM_EARLIER)
    _kiruna()


def _hukkakero() -> None:
    kev = hukkakero()
    _, *others = matches_in(kev, [master_at(kev, kev.start_s, (3, 59), (2, 8))])
    found = "; ".join(f"{one.correlation:.2f}, with an SNR of {one.snr:.0f}" for one in others)
    print(f"Hukkakero at KEV, besides the master: {found}", flush=True)


def _swarm(origin: str) -> Sequence[Event]:
    folder = recording_folder("noa-swarm-2021")
    with temporary_home() as home:
        home.run(folder / "stations.csv", folder / "waveforms")
        cut = "--window", 30, 80, "--band", 3, 10, "--magnitude", 0
        home.command("add_master", "swarm", "--time", origin, *SWARM_PLACE, *cut)
        home.process()
        events = [event for event in home.json("export", "events") if event["master"]]
    print(f"The swarm, with the master of {origin}")
    for event in events:
        stations = sorted(one["station"] for one in event["arrivals"] if one["phase"] == "Corr")
        print(
            f"  {event['time'][11:22]}, grade {event['grade']}: coefficient {event['correlation']:.2f}, "
            f"{event['magnitudes'][0]['value']:+.1f} units, at {' '.join(stations)}",
            flush=True,
        )
    return events


def _kiruna() -> None:
    with temporary_home() as home:
        home.run(recording_folder("arces-noa-2019"))
        blasts = [event for event in home.events() if event["method"] == "single_array"]
    master = max(blasts, key=lambda event: max((one["value"] for one in event["magnitudes"]), default=-np.inf))
    template = master_at(arces(), time_s(master), (39, 90), (3, 4.5))
    print(f"Kiruna at ARCES, with the master of {master['time']}")
    for blast in (one for one in blasts if one is not master):
        start_s = time_s(blast) + 39
        around = part_of(arces(), start_s - 200, start_s + 250)
        matches = [one for one in matches_in(around, [template]) if abs(one.time_s - start_s) < ORIGIN_ERROR_S]
        data = filtered(block := block_of(around), (template.low_hz, template.high_hz))
        ((_, stack),) = correlate(data.samples, data.valid, [template.pattern_in(block)])
        times_s = block.start_s + np.arange(len(stack.mean)) / block.sampling_rate_hz
        near = stack.mean[np.abs(times_s - start_s) < ORIGIN_ERROR_S]
        verdict = "matches" if any(one.alone for one in matches) else "does not match"
        print(f"  {blast['time'][11:19]} {verdict}: its stack runs from {near.min():.2f} to {near.max():.2f}")
