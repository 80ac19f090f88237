"""Masking, confirmation and the joint beam, on the simulated waveforms of a large and a small array at one site.

The large array's beams alone make a teleseismic bulletin first, as NORSAR's did. Its events are then looked for in
the bulletin of both arrays.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from processing.association.associator import associate
from processing.association.distant.associator import associate_teleseisms
from processing.association.distant.masking import RegionalEvent, station_masks
from processing.association.distant.parameters import MASKED, SLOWEST_FIRST_S_PER_KM, TeleseismParameters
from processing.association.logs import StationLog
from processing.association.result import Event
from processing.detection import joint_beam
from processing.detection.detector import detect
from processing.detection.result import Detection
from processing.earth.geodesy import KM_PER_DEG, destination, local_offsets_km
from processing.earth.regions import model_regions
from processing.simulation.phases import true_phases
from processing.simulation.recording import record
from processing.simulation.scenario import Scenario, Source, SourceKind, Spike
from processing.simulation.stations import SimulatedStation, large_array, ring_array
from processing.source.observations import Place
from processing.waveforms.assembly import assemble_block
from processing.waveforms.geometry import Geometry, slowness_vector
from processing.waveforms.trace import Trace

LARGE = large_array("XSTOR", 61.0, 11.2, delay_scatter_s=0.05)
SMALL = ring_array("XLITE", 60.85, 11.4, [(3, 0.15), (5, 0.35), (7, 0.7), (9, 1.5)], three_component_ring=2)
OFFSET_KM = local_offsets_km(61.0, 11.2, [60.85], [11.4])[0]
SEEDS, HOURS = range(100, 140), 2
LOCAL_PER_HOUR, TELESEISMS_PER_HOUR, SPIKES_PER_HOUR = 2, 6, 2
RULES = joint_beam.JointRules()


def scenario_of(seed: int) -> Scenario:
    random, start_s = np.random.default_rng(seed), 1_700_002_800 + 86400 * seed
    end_s, sources = start_s + 3600 * HOURS, []
    for kind, per_hour in (SourceKind.EARTHQUAKE, LOCAL_PER_HOUR), (SourceKind.TELESEISM, TELESEISMS_PER_HOUR):
        for time_s in random.uniform(start_s + 120, end_s - 240, random.poisson(per_hour * HOURS)):
            far = kind == SourceKind.TELESEISM
            distance_km = random.uniform(28, 92) * KM_PER_DEG if far else np.exp(random.uniform(*np.log([20, 900])))
            least = 4.1 if far else 1.2 + 1.3 * np.log10(max(distance_km, 50) / 100)
            latitude, longitude = map(float, destination(61.0, 11.2, random.uniform(0, 360), distance_km))
            sources.append(
                Source(
                    name=f"{kind} {len(sources)}",
                    kind=kind if far or random.random() < 0.4 else SourceKind.MINE_BLAST,
                    time_s=time_s - far * (150 + 7 * distance_km / KM_PER_DEG),
                    latitude=latitude,
                    longitude=longitude,
                    depth_km=30.0 if far else 2.0,
                    magnitude=least + random.exponential(0.43 if far else 0.6),
                )
            )
    codes = np.array([site.code for site in LARGE.sites])
    spikes = [
        Spike(
            station=LARGE.code,
            sites=tuple(codes[np.equal(LARGE.subarrays, random.integers(7))][: random.choice([1, 6])]),
            time_s=time_s,
            counts=10 ** random.uniform(3.5, 6),
            decay_s=random.choice([0.0, 0.3]),
        )
        for time_s in random.uniform(start_s, end_s, SPIKES_PER_HOUR * HOURS)
    ]
    return Scenario(
        stations=(LARGE, SMALL),
        sources=tuple(sources),
        spikes=tuple(spikes),
        start_s=start_s,
        end_s=end_s,
        seed=seed,
        bursts_per_hour=4,
    )


def metadata_of(scenario: Scenario, station: SimulatedStation):
    return replace(scenario, stations=(station,)).metadata()


def log_of(scenario: Scenario, station: SimulatedStation, traces: list[Trace]) -> StationLog:
    site, span_s = station.sites[0], (scenario.start_s, scenario.end_s)
    return StationLog(
        place=Place(code=station.code, latitude=site.latitude, longitude=site.longitude),
        detections=detect(traces, metadata_of(scenario, station), *span_s).detections,
        working_spans=[span_s],
        aperture_km=Geometry.of(station.sites).aperture_km,
    )


def joint_detection(scenario: Scenario, traces: list[list[Trace]], cue: Detection, early_s: float = 0.0):
    """With `early_s`, the large array's samples are those of that much earlier, which lack the wave."""
    span_s = cue.time_s - joint_beam.BEFORE_S, cue.time_s + joint_beam.AFTER_S
    shifted = [replace(one, start_s=one.start_s + early_s) for one in traces[0]], traces[1]
    blocks = [
        assemble_block(own, metadata_of(scenario, station), *span_s, highest_hz=joint_beam.HIGHEST_HZ)
        for own, station in zip(shifted, scenario.stations, strict=True)
    ]
    match = joint_beam.best_match(*blocks, OFFSET_KM, cue, RULES) if all(blocks) else None
    return match and joint_beam.joint_detection(match, SMALL.code, RULES)


def cause_of(scenario: Scenario, detection: Detection, station: SimulatedStation = LARGE) -> Source | None:
    """The teleseism whose P it is, or else the source whose waves are passing."""
    vector, passing = detection.vector_s_per_km, None
    for source in scenario.sources:
        first, *_ = phases = true_phases(scenario, source, station)
        if source.kind != SourceKind.TELESEISM:
            passing = source if first.time_s - 10 < detection.time_s < phases[-1].time_s + 90 else passing
            continue
        miss_s_per_km = np.hypot(*(vector - slowness_vector(first.backazimuth_deg, first.slowness_s_per_km)))
        if -3 < detection.time_s - first.time_s < 30 and miss_s_per_km < 0.025:
            return source
    return passing


def causes(scenario: Scenario, events: list[Event]) -> list[Source | None]:
    """Of the events that the large array has a part in."""
    firsts = (next((one for one in event.defining if one.station == LARGE.code), None) for event in events)
    return [cause_of(scenario, first.detection) for first in firsts if first]


def logs_of(scenario: Scenario) -> tuple[list[list[Trace]], StationLog, StationLog, list[Detection]]:
    """The traces, both logs with the joint beam's detections, and the small array's phases that it was steered at."""
    traces = [record(scenario, station) for station in scenario.stations]
    large, small = (log_of(scenario, *pair) for pair in zip(scenario.stations, traces, strict=True))
    cues = joint_beam.unanswered(small.detections, large.detections, OFFSET_KM)
    joint = [one for cue in cues if (one := joint_detection(scenario, traces, cue))]
    return (
        traces,
        replace(large, detections=sorted([*large.detections, *joint], key=lambda one: one.time_s)),
        small,
        cues,
    )


def is_local(source: Source | None) -> bool:
    return source is not None and source.kind != SourceKind.TELESEISM


def count_masking(seed: int) -> Counter[str]:
    scenario, tally = scenario_of(seed), Counter[str]()
    _, large, small, _ = logs_of(scenario)
    beams = replace(large, detections=[one for one in large.detections if one.detector == "beam"])
    regional = [RegionalEvent.of(event) for event in associate([large, small])]
    result = associate_teleseisms([large, small], regional)
    alone, both = (
        causes(scenario, [event for event in one.events if event.grade != "C"])
        for one in (associate_teleseisms([beams]), result)
    )
    real = [{one for one in found if one and not is_local(one)} for found in (alone, both)]
    for name, found, own in zip(("alone", "both"), (alone, both), real, strict=True):
        tally[f"{name} real"], tally[f"{name} local"] = len(own), sum(map(is_local, found))
        tally[f"{name} other"] = len(found) - len(own) - tally[f"{name} local"]
    masked = causes(scenario, [event for event in result.events if event.screened_by.startswith(MASKED)])
    tally["lost"], tally["faded"] = (
        len(ones) for ones in (real[0] - real[1] & set(masked), real[0] - real[1] - set(masked))
    )
    confirmed = (large.detections[at] for (_, at), flag in result.flags.items() if flag == "confirmed")
    tally["confirmed"] = len({cause_of(scenario, one) for one in confirmed} & real[1])
    believable = [one for one in regional if one.believable]
    masks = station_masks([large, small], believable, model_regions(), TeleseismParameters())[LARGE.code]
    for one in beams.detections:
        if 0 < (one.slowness_s_per_km or 0) <= SLOWEST_FIRST_S_PER_KM and is_local(cause_of(scenario, one)):
            masked = any(mask.start_s <= one.time_s <= mask.end_s for mask in masks)
            tally.update({"fast": 1, "fast masked": masked, "fast noise": one.phase_class == "noise"})
    return tally


def count_joint_beams(seed: int) -> Counter[str]:
    """The large array stands on noisier ground here, or it would seldom miss what the small one detects."""
    scenario, tally = replace(scenario_of(seed), stations=(replace(LARGE, noise_level=5.0), SMALL)), Counter[str]()
    traces, large, small, cues = logs_of(scenario)
    real = [cue for cue in cues if (cause := cause_of(scenario, cue, SMALL)) and not is_local(cause)]
    tally["cues"] = len({cause_of(scenario, cue, SMALL) for cue in real if _is_first(scenario, cue, SMALL)})
    for one in (one for one in large.detections if one.detector == "joint_beam"):
        tally["joint"] += 1
        if _is_first(scenario, one, LARGE):
            true = true_phases(scenario, cause_of(scenario, one), LARGE)[0]
            miss = slowness_vector(one.backazimuth_deg, one.slowness_s_per_km)
            miss -= slowness_vector(true.backazimuth_deg, true.slowness_s_per_km)
            tally.update({"first": 1, "sharp": np.hypot(*miss) * KM_PER_DEG < 0.5})
    for cue in (one for one in small.detections if one.phase_class == "teleseismic_p"):
        for early_s in (early_s for early_s in (211.0, 307.0, 419.0) if cue.time_s - early_s > scenario.start_s + 150):
            tally.update({"decoys": 1, "fooled": bool(joint_detection(scenario, traces, cue, early_s))})
    return tally


def _is_first(scenario: Scenario, detection: Detection, station: SimulatedStation) -> bool:
    cause = cause_of(scenario, detection, station)
    return bool(
        cause and not is_local(cause) and detection.time_s - true_phases(scenario, cause, station)[0].time_s < 3
    )


def run() -> None:
    n = sum(map(count_masking, SEEDS), Counter[str]())
    print(
        f"Simulated: {len(SEEDS) * HOURS} hours. Local events gave the large array {n['fast']} triggers with a "
        f"teleseismic slowness. {n['fast masked'] / n['fast']:.1%} lie under a mask (aim: 90%), and beampacking "
        f"had already classed {n['fast noise'] / n['fast']:.1%} as noise. Teleseisms of grade A or B:"
    )
    for name, title in ("alone", "Its beams alone"), ("both", "Both arrays"):
        print(f"{title}: {n[f'{name} real']} real, {n[f'{name} local']} from local events, {n[f'{name} other']} other")
    print(
        f"Masked: {n['lost']} real ones, {n['lost'] / n['alone real']:.1%} (aim: 1%). {n['faded']} more fell to "
        f"grade C for other reasons, such as the small array's silence. Confirmed: {n['confirmed']}."
    )
    n = sum(map(count_joint_beams, SEEDS[:12]), Counter[str]())
    print(
        f"Joint beam: it found {n['first']} of {n['cues']} P waves that only the small array had, {n['sharp']} of them "
        f"within 0.5 s/deg, and made {n['joint'] - n['first']} other detections. "
        f"It found {n['fooled']} of {n['decoys']} waves that were not there."
    )
