"""How far below the beams the correlation detector reaches in real noise, and how often it is wrong."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import obspy

from benchmarks.correlation_scenes import (
    Signal,
    described,
    master_at,
    matches_in,
    one_site,
    simulated,
    swarm,
    with_copies,
)
from benchmarks.gain import block_of, size_of_half
from benchmarks.recordings import Recording, arces, psar, recording_folder
from processing.detection.correlation.combining import combine_matches
from processing.detection.correlation.noise import background
from processing.detection.correlation.proposal import BANDS_HZ
from processing.detection.correlation.results import Match
from processing.detection.correlation.stacks import correlate
from processing.detection.correlation.templates import Template, filtered
from processing.detection.detector import detect
from processing.waveforms.gridding import cut

GOAL = 1.0
INTERVAL_S = 150.0
STEP = 0.2  # Of magnitude, between two scales.
MASTERS = 40
KIRUNA_P_S = obspy.UTCDateTime("2019-01-01T00:27:49").timestamp


def part_of(recording: Recording, start_s: float, end_s: float) -> Recording:
    traces = [part for trace in recording.traces if (part := cut(trace, start_s, end_s))]
    return replace(recording, traces=traces, start_s=start_s, end_s=end_s)


def loud_scale(recording: Recording, signal: Signal) -> float:
    """At which the signal's largest step is a few hundred times the noise's usual one."""
    step = np.median(np.abs(np.diff(recording.traces[0].samples.astype(float))))
    return float(300 * step / max(np.abs(np.diff(wave)).max() for wave in signal.waves.values()))


def planted_master(
    recording: Recording, signal: Signal, scale: float, band_hz: tuple[float, float] | None = None
) -> Template:
    """Cut with the real noise of the record's start. So that this cannot match itself, it is searched only later."""
    origin_s = recording.start_s + 40
    own = with_copies(part_of(recording, origin_s - 120, origin_s + 400), [(signal, origin_s)], scale)
    template = master_at(own, origin_s, signal.window_s, band_hz)
    assert template is not None
    return template


def kiruna_blast() -> Signal:
    """As recorded, less the microseism. Its times are after P."""
    waves = {}
    for trace in part_of(arces(), KIRUNA_P_S - 10, KIRUNA_P_S + 70).traces:
        one = obspy.Trace(trace.samples.astype(float), {"sampling_rate": trace.sampling_rate_hz})
        waves[trace.site, "Z"] = one.detrend().taper(0.05).filter("highpass", freq=1.5).data
    return Signal(waves, -10.0, (-2.0, 50.0))


def reach(
    name: str, recording: Recording, master: Signal, scale: float, shot: Callable[[int], Signal], first: float
) -> None:
    """Weaken the copies, from the `first` difference of magnitude, until both detectors have lost most of them."""
    template = planted_master(recording, master, scale)
    origins_s = np.arange(recording.start_s + 2 * INTERVAL_S, recording.end_s - INTERVAL_S, INTERVAL_S)
    origins_s += np.random.default_rng(0).uniform(0, 10, len(origins_s))
    copies = [(shot(number), origin_s) for number, origin_s in enumerate(origins_s)]

    def onsets_s(one: Recording) -> np.ndarray:
        found = detect(one.traces, one.metadata, *one.span_s).detections
        return np.array([detection.time_s for detection in found if detection.phase_class != "noise"])

    bare_s, beams, ours, errors_s, misses = onsets_s(recording), [1.0], [1.0], [], []
    while beams[-1] > 0.2 or ours[-1] > 0.2:
        difference = first - STEP * (len(ours) - 1)
        changed = with_copies(recording, copies, scale * 10**difference)
        after_s = onsets_s(changed) if beams[-1] > 0.2 else bare_s
        after_s = after_s[(np.abs(after_s[:, None] - bare_s) > 1).all(axis=1)] - origins_s[:, None]
        beams.append(((after_s >= master.window_s[0]) & (after_s <= master.window_s[1])).any(axis=1).mean())
        repeats = combine_matches(matches_in(changed, [template]))
        right = [(one, error_s) for one in repeats for error_s in one.origin_s - origins_s if abs(error_s) < 0.5]
        ours.append(len(right) / len(origins_s))
        errors_s += [error_s for _, error_s in right]
        misses += [one.magnitude_difference - difference for one, _ in right]
    assert min(beams[1], ours[1]) > 0.5, "The first copies must be strong enough for both."
    sizes = 10 ** (-STEP * np.arange(len(ours) - 1))
    gain = np.log10(size_of_half(sizes, np.array(beams[1:])) / size_of_half(sizes, np.array(ours[1:])))
    print(
        f"{name}: {gain:.2f}, {'meets' if gain >= GOAL else 'misses'} the goal of {GOAL:g}\n  {len(origins_s)} copies, "
        f"{template.length_s:.0f} s at {template.low_hz:g}-{template.high_hz:g} Hz. Errors: "
        f"{1000 * np.std(errors_s):.1f} ms rms, magnitude {np.mean(misses):+.2f} +- {np.std(misses):.2f}"
    )


def simulated_reach(name: str, recording: Recording, distance_km: float, likeness: float = 1.0) -> None:
    def shot(number: int) -> Signal:
        return simulated(recording, 70.0, distance_km, likeness=likeness, shot=number + 1)

    master = shot(-1)
    reach(name, recording, master, loud_scale(recording, master), shot, -1.4)


def random_masters(recording: Recording) -> list[Template]:
    """Simulated blasts from all directions, 20 to 400 km away, in the bands that the station can hold."""
    rng, rate_hz, templates = np.random.default_rng(1), recording.traces[0].sampling_rate_hz, []
    bands_hz = [band_hz for band_hz in BANDS_HZ if band_hz[0] <= rate_hz / 5]
    for number in range(MASTERS):
        signal = simulated(recording, rng.uniform(0, 360), 20 * 20 ** rng.uniform())
        template = planted_master(recording, signal, loud_scale(recording, signal), bands_hz[number % len(bands_hz)])
        templates.append(replace(template, master=str(number)))
    return templates


def tell(name: str, matches: Sequence[Match], extent: str) -> None:
    events = sum(
        len(combine_matches(one for one in matches if one.master == own)) for own in {m.master for m in matches}
    )
    highest = max((match.snr for match in matches), default=None)
    weak = f"{len(matches)} matches from an SNR of 5, the highest {highest:.1f}" if highest else "no match reaches 5"
    print(f"{name}: {events} false events in {extent}; {weak}")


def false_alarms(name: str, recordings: Sequence[Recording]) -> None:
    """The recordings, which are of one time, form a network."""
    matches: list[Match] = []
    for number, recording in enumerate(recordings):
        later = replace(recording, start_s=recording.start_s + 200)
        matches += [replace(one, station=str(number)) for one in matches_in(later, random_masters(recording))]
    hours = (later.end_s - later.start_s) / 3600
    tell(name, matches, f"{MASTERS * hours:.0f} master-hours, on {hours:.1f} h of data")


def reversed_swarm() -> None:
    """Run backwards, a real master keeps its spectrum and its bursts but can have no true match."""
    origin_s, matches = obspy.UTCDateTime("2021-01-05T17:42:43.3").timestamp, []
    choices = [((from_s, from_s + 50), band_hz) for from_s in (10, 30, 50, 70) for band_hz in BANDS_HZ[1:4]]
    for code, recording in swarm().items():
        cuts = {str(choice): master_at(recording, origin_s, *choice) for choice in choices}
        templates = [
            replace(one, master=k, station=code, samples=one.samples[:, ::-1]) for k, one in cuts.items() if one
        ]
        matches += matches_in(recording, templates)
    hours = sum(trace.end_s - trace.start_s - 50 for trace in recording.traces if trace.channel[-1] == "Z") / 3600
    tell(
        "NOA and 13 stations, real masters reversed",
        matches,
        f"{len(choices) * hours:.0f} master-hours, on {hours:.1f} h",
    )


def unrelated_earthquakes() -> None:
    events = obspy.read_events(recording_folder("grsn-regional") / "events.xml")
    origins_s = [event.origins[0].time.timestamp for event in events]
    choices = [(window_s, band_hz) for window_s in ((10, 100), (20, 60), (50, 70)) for band_hz in BANDS_HZ[:3]]
    matches = []
    for code, recording in described("grsn-regional").items():
        cuts = {str((time_s, one)): master_at(recording, time_s, *one) for time_s in origins_s for one in choices}
        for time_s in origins_s:
            others = [replace(one, master=k, station=code) for k, one in cuts.items() if one and one.origin_s != time_s]
            matches += matches_in(replace(recording, start_s=time_s - 10, end_s=time_s + 220), others)
    pairs = len(choices) * len(origins_s) * (len(origins_s) - 1)
    tell("Five German earthquakes at five stations", matches, f"{pairs} pairs of a master and another event")


def unrelated_neighbours(name: str, recording: Recording, count: int = 20) -> None:
    """The hardest case: loud events with the master's direction, distance and envelope, but their own waveforms."""
    times_s = recording.start_s + INTERVAL_S * np.arange(1, count + 1)
    shots = [simulated(recording, 70.0, 150.0, likeness=1e-9, shot=number) for number in range(count)]
    quiet = part_of(recording, recording.start_s, times_s[-1] + INTERVAL_S)
    loud = with_copies(quiet, list(zip(shots, times_s, strict=True)), loud_scale(recording, shots[0]))
    templates = [one for time_s in times_s if (one := master_at(loud, time_s, shots[0].window_s))]
    matches = [one for one in matches_in(loud, templates) if abs(one.origin_s - float(one.master)) > 1]
    tell(name, matches, f"{count * (count - 1)} pairs")


def hourly_highest(recording: Recording) -> None:
    block, highest = block_of(recording), []
    for template in random_masters(recording):
        if template.sampling_rate_hz == block.sampling_rate_hz:
            data = filtered(block, (template.low_hz, template.high_hz))
            ((_, stack),) = correlate(data.samples, data.valid, [template.pattern_in(block)])
            snrs = stack.levelled / background(stack.levelled, stack.counts > 0, block.start_s, block.sampling_rate_hz)
            highest.append(snrs[round(200 * block.sampling_rate_hz) :].max())
    low, middle, high = np.percentile(highest, [10, 50, 90])
    print(
        f"PSAR, the hour's highest SNR of {len(highest)} masters: median {middle:.1f}, 80% from {low:.1f} to {high:.1f}"
    )


def run_reach() -> None:
    print("Magnitude units between the sizes at which the beams and the correlation detector find half of the copies")
    blast = kiruna_blast()
    reach("ARCES, a real blast", arces(), blast, 1.0, lambda _: blast, -0.6)
    simulated_reach("ARCES, a simulated blast at 300 km", arces(), 300.0)
    simulated_reach("PSAR, a simulated blast at 150 km", psar(), 150.0)
    simulated_reach("PSAR, shots that correlate by 0.7", psar(), 150.0, 0.7)
    simulated_reach("One three-component site of PSAR", one_site(psar()), 150.0)


def run_false_alarms() -> None:
    print(f"{MASTERS} simulated masters on real recordings, with whatever real signals these hold")
    grsn = described("grf-1991", "GRF", ("GRA", "GRB", "GRC"))
    false_alarms("ARCES", [arces()])
    false_alarms("PSAR", [psar()])
    false_alarms("The 13 sites of PSAR as single stations", [one_site(psar(), number) for number in range(13)])
    false_alarms("YKA", list(described("yka-2012", "YKA", ("YK",)).values()))
    false_alarms("GRF and 6 vertical stations", list(grsn.values()))
    hourly_highest(psar())
    reversed_swarm()
    unrelated_earthquakes()
    unrelated_neighbours("Unrelated simulated blasts at one place, ARCES", arces())
    unrelated_neighbours("Unrelated simulated blasts at one place, PSAR", psar())


def run() -> None:
    run_reach()
    print()
    run_false_alarms()
