"""The cost of a survey beside the detector's, and how planted events and faults come out."""

from collections import Counter
from dataclasses import replace

import numpy as np

from benchmarks.homes import temporary_home, time_s
from benchmarks.recordings import ARCES_NOA_SPAN_S, arces, recording_folder
from benchmarks.timing import fastest_s
from processing.attributes.channel_checks import Verdict, check_channels
from processing.detection.design import design_beams
from processing.detection.detector import detect
from processing.detection.layout import layout_of_traces
from processing.earth.models import earth_model
from processing.simulation.nordic import nordic_scenario
from processing.simulation.recording import record
from processing.simulation.scenario import Scenario, Source, SourceKind
from processing.simulation.stations import SimulatedStation
from processing.source import thresholds
from processing.source.magnitudes import NORWAY
from processing.source.target_levels import target_levels
from processing.waveforms.geometry import Geometry, slowness_vector
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.noise_levels import NOISE_STEP_S, channel_noise
from processing.waveforms.trace import Trace

HOUR_S = 3600
ARRIVALS_PER_HOUR = 4
# The onset of the one teleseism that ARCES recorded clearly.
TELESEISM_S = 1546312332.0
KIRUNA = "Kiruna", 67.84, 20.19
FAULTS = {
    "reversed": ("polarity", -1.0, 0.0), "gain 3": ("gain", 3.0, 0.0), "gain 1/3": ("gain", 1 / 3, 0.0),
    "clock +0.1 s": ("clock", 1.0, 0.1), "clock -0.5 s": ("clock", 1.0, -0.5), "clock +2 s": ("clock", 1.0, 2.0),
}  # fmt: skip


def run() -> None:
    scenario = nordic_scenario()
    recorded = {station: record(scenario, station) for station in scenario.stations}
    cost(scenario, scenario.stations[0], recorded[scenario.stations[0]])
    planted_events(scenario, recorded)
    planted_faults()
    real_blasts()


def cost(scenario: Scenario, station: SimulatedStation, traces: list[Trace]) -> None:
    metadata, start_s = _metadata(station), scenario.start_s + HOUR_S / 2
    table = design_beams(layout_of_traces(traces, metadata))
    blasts = [source for source in scenario.sources if source.kind == SourceKind.MINE_BLAST]
    beams = [beam for blast in blasts for beam in _beams(blast, station)]
    found = detect(traces, metadata, start_s, start_s + HOUR_S, table).detections
    strongest = sorted(found, key=lambda one: -one.snr)[:ARRIVALS_PER_HOUR]

    def cells(step_s: int) -> range:
        return range(int(start_s // step_s), int((start_s + HOUR_S) // step_s))

    parts = {
        "noise": lambda: channel_noise(traces, metadata, cells(NOISE_STEP_S)),
        f"{len(blasts)} sites": lambda: target_levels(traces, metadata, beams, cells(thresholds.STEP_S)),
        f"{len(strongest)} arrivals": lambda: [_check(traces, metadata, one) for one in strongest],
    }
    detector_s = fastest_s(lambda: detect(traces, metadata, start_s, start_s + HOUR_S, table), 3)
    times_s = {name: fastest_s(work, 3) for name, work in parts.items()}
    print(
        f"An hour of {len(traces)} simulated channels: detector {1000 * detector_s:.0f} ms; "
        + ", ".join(f"{name} {1000 * took_s:.0f} ms" for name, took_s in times_s.items())
        + f": {sum(times_s.values()) / detector_s:.0%} of the detector"
    )


def planted_events(scenario: Scenario, recorded: dict[SimulatedStation, list[Trace]]) -> None:
    """The limit at each source's own place and origin time, less its true magnitude."""
    network, single = [], []
    for source in (one for one in scenario.sources if one.kind != SourceKind.TELESEISM and one.magnitude >= 1):
        origins, by_station = range(cell := int(source.time_s // thresholds.STEP_S), cell + 1), []
        for station, traces in recorded.items():
            if beams := _beams(source, station):
                levels = target_levels(traces, _metadata(station), beams, thresholds.cells_needed(beams, origins))
                by_phase = {beam.phase: row for beam, row in zip(beams, levels, strict=True)}
                by_station.append(list(thresholds.wave_magnitudes(beams, by_phase, 1).values()))
        for excesses, waves in (network, [wave for one in by_station for wave in one]), (single, by_station[0]):
            limit = thresholds.upper_limit(waves, thresholds.SIGMA)[0] + thresholds.SHARED_ERROR
            excesses.append(limit - source.magnitude)
    for name, excesses in ("the network", network), ("one array", single):
        print(f"Limit less true ML, {len(excesses)} simulated events, {name}: {_spread(excesses)}")


def planted_faults() -> None:
    """Each fault in each channel in turn, on a real teleseism."""
    real = arces()
    found = detect(real.traces, real.metadata, TELESEISM_S - 10, TELESEISM_S + 10).detections
    arrival = max(found, key=lambda one: one.snr)
    for name, (kind, factor, late_s) in FAULTS.items():
        tally, sizes = Counter(), []
        for bad in real.traces:
            damaged = replace(bad, samples=factor * bad.samples, start_s=bad.start_s + late_s)
            for check in _check([damaged if one is bad else one for one in real.traces], real.metadata, arrival):
                own = check.channel.startswith(f"{bad.site}.")
                for aspect in ("polarity", "gain", "clock"):
                    if own and aspect == kind:
                        tally[getattr(check, aspect).name.lower()] += 1
                    else:
                        tally["false"] += getattr(check, aspect) == Verdict.FAULTY
                if own and getattr(check, kind) == Verdict.FAULTY:
                    sizes.append({"gain": check.gain_ratio, "clock": check.delay_s}.get(kind, -1))
        print(
            f"ARCES, {name}: {tally['faulty']} of {len(real.traces)} found, "
            f"sized {min(sizes):.2f} to {max(sizes):.2f}; {tally['sound']} taken for sound; "
            f"{tally['false']} false verdicts"
        )


def real_blasts() -> None:
    """Through the commands, beside arraywatch's own ML. NOA is sampled too slowly to take part."""
    with temporary_home() as home:
        home.inside("add_site", *KIRUNA)
        home.run(recording_folder("arces-noa-2019"))
        blasts = [event for event in home.events() if event["method"] == "single_array" and event["magnitudes"]]
        limits = dict(home.inside("upper_limits", KIRUNA[0], *ARCES_NOA_SPAN_S))
        correction = home.inside("capability_corrections", *ARCES_NOA_SPAN_S)["ARCES"]
    sizes, excesses = [], []
    for blast in blasts:
        if (limit := limits.get(int(time_s(blast) // thresholds.STEP_S))) is not None:
            sizes.append(blast["magnitudes"][0]["value"])
            excesses.append(limit - sizes[-1])
    print(f"Limit less ML, {len(sizes)} real blasts of ML {min(sizes):.1f} to {max(sizes):.1f}: {_spread(excesses)}")
    print(f"The median limit at Kiruna is ML {np.median(list(limits.values())):.1f}")
    print(f"The fitted threshold of ARCES less the stand-in: {correction:+.1f}")


def _spread(values: list[float]) -> str:
    low, median, high = np.percentile(values, [0, 50, 100])
    return f"{median:+.2f} ({low:+.2f} to {high:+.2f})"


def _check(traces: list[Trace], metadata: StationMetadata, detection) -> list:
    vector = slowness_vector(detection.backazimuth_deg, detection.slowness_s_per_km)
    return check_channels(traces, metadata, detection.time_s, vector)


def _metadata(station: SimulatedStation) -> StationMetadata:
    return StationMetadata(sites=station.sites, channels=tuple(station.channels()))


def _beams(source: Source, station: SimulatedStation) -> list[thresholds.TargetBeam]:
    target = thresholds.Target(
        latitude=source.latitude, longitude=source.longitude, radius_km=10.0, model=earth_model("fescan"), scale=NORWAY
    )
    centre = station.sites[0]
    return thresholds.target_beams(target, centre.latitude, centre.longitude, Geometry.of(station.sites).offsets_km)
