"""What arrays, horizontal beams and the f-k rules gain: simulated P, SV and SH arrivals, planted in real noise.

An arrival's size is the rms of its first second, over that of the noise in its band on a vertical sensor.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from benchmarks import scenes
from benchmarks.recordings import Recording, arces, psar
from processing.attributes.direction import FkRules
from processing.attributes.fk import FkResult, search_fk, window_spectra
from processing.detection.beams import Beam
from processing.detection.design import design_beams
from processing.detection.detector import detect
from processing.detection.layout import layout_of_traces
from processing.detection.result import Detection
from processing.detection.sta_lta import StaLta
from processing.detection.triggers import Trigger, find_triggers, reduce_triggers
from processing.waveforms.assembly import assemble_block
from processing.waveforms.block import Block
from processing.waveforms.filters import band_filter
from processing.waveforms.geometry import slowness_vector
from processing.waveforms.steering import filtered_rows

FALSE_PER_HOUR = 10
INTERVAL_S = 60.0
ON_TIME_S = (-2.0, 4.0)  # A trigger is the end of an STA window, so it comes after the onset.


@dataclass(frozen=True)
class Wave:
    """`motion` is the share of the amplitude that is vertical, radial and transverse."""

    name: str
    motion: tuple[float, float, float]
    velocities_km_s: tuple[float, float]
    band_hz: tuple[float, float]


P = Wave("P", (0.8, 0.6, 0.0), (6.0, 9.0), (2.0, 8.0))
SV = Wave("SV", (0.6, 0.8, 0.0), (3.5, 4.8), (1.5, 5.0))
SH = Wave("SH", (0.2, 0.0, 0.98), (3.5, 4.8), (1.5, 5.0))  # Scattering puts a little on the vertical.


def block_of(recording: Recording) -> Block:
    block = assemble_block(recording.traces, recording.metadata, recording.start_s, recording.end_s)
    assert block is not None
    return block


def planted(recording: Recording, wave: Wave, size: float) -> tuple[Recording, NDArray]:
    """A copy with an arrival each minute, and their times, back-azimuths and velocities as rows."""
    rng, block = np.random.default_rng([ord(wave.name[-1]), round(100 * size)]), block_of(recording)
    rate_hz = block.sampling_rate_hz
    band_hz = wave.band_hz[0], min(wave.band_hz[1], 0.44 * rate_hz)
    noise = filtered_rows(block, block.select("Z"), band_filter(*band_hz, 3, rate_hz), *recording.span_s)
    counts = size * 1.4826 * np.median(np.abs(noise.samples[noise.valid]))
    traces = [replace(trace, samples=trace.samples.astype(np.float64)) for trace in recording.traces]
    offsets_km = {row.element: offset for row, offset in zip(block.rows, block.offsets_km, strict=True)}
    truths = []
    for time_s in np.arange(recording.start_s + 2 * INTERVAL_S, recording.end_s - INTERVAL_S, INTERVAL_S):
        truths.append(truth := (time_s + rng.uniform(0, 10), rng.uniform(0, 360), rng.uniform(*wave.velocities_km_s)))
        sine, cosine = np.sin(np.radians(truth[1])), np.cos(np.radians(truth[1]))
        up, radial, transverse = wave.motion
        shares = {"Z": up, "N": transverse * sine - radial * cosine, "E": -radial * sine - transverse * cosine}
        shapes = {axis: scenes.wavelet(rng, rate_hz, band_hz, 1.5) for axis in "ZH"}
        for trace in traces:
            axis = trace.channel[-1]
            at_s = truth[0] - trace.start_s + scenes.delays_s(offsets_km[trace.site][None], *truth[1:])
            scenes.plant(trace.samples[None], rate_hz, shapes["Z" if axis == "Z" else "H"], at_s, counts * shares[axis])
    return replace(recording, traces=traces), np.array(truths)


def beam_tables(recording: Recording) -> dict[str, list[Beam]]:
    layout = layout_of_traces(recording.traces, recording.metadata)
    assert layout is not None
    centre = min(layout.elements, key=lambda element: np.hypot(*element.offset_km))
    sensor = design_beams(replace(layout, elements=(replace(centre, horizontal=False),)))
    beams = design_beams(layout)
    tables = {
        "one sensor": [replace(beam, elements=(centre.code,)) for beam in sensor],
        "vertical beams": [beam for beam in beams if not beam.kind.horizontal],
    }
    return tables | ({"with horizontals": beams} if any(beam.kind.horizontal for beam in beams) else {})


def triggers_of(block: Block, beams: Sequence[Beam]) -> list[Trigger]:
    return reduce_triggers(find_triggers(block, beams, StaLta()), StaLta())


def at_false_alarm_rate(block: Block, beams: Sequence[Beam], allowed: float) -> tuple[list[Beam], float]:
    """The beams with all thresholds moved by one factor, until the bare recording gives the triggers allowed."""
    low, high = 0.2, 4.0
    for _ in range(9):
        middle = (low * high) ** 0.5
        low, high = (low, middle) if len(triggers_of(block, _scaled(beams, middle))) <= allowed else (middle, high)
    return _scaled(beams, high), high


def _scaled(beams: Sequence[Beam], factor: float) -> list[Beam]:
    return [replace(beam, threshold=1 + factor * (beam.threshold - 1)) for beam in beams]


def found_share(triggers: Sequence[Trigger], truths: NDArray) -> float:
    lags_s = np.array([trigger.time_s for trigger in triggers]) - truths[:, :1]
    return float(((lags_s >= ON_TIME_S[0]) & (lags_s <= ON_TIME_S[1])).any(axis=1).mean())


def size_of_half(sizes: NDArray, shares: NDArray) -> float:
    """The size at which half of the arrivals are detected. Sizes are in falling order."""
    return float(np.exp(np.interp(-0.5, -np.minimum.accumulate(shares), np.log(sizes))))


def detection_rates(recording: Recording, waves: Sequence[Wave], sizes: NDArray) -> None:
    hours, bare, tables = (recording.end_s - recording.start_s) / 3600, block_of(recording), {}
    for name, beams in beam_tables(recording).items():
        tables[name], factor = at_false_alarm_rate(bare, beams, FALSE_PER_HOUR * hours)
        print(
            f"{name}: {len(beams)} beams, with {len(triggers_of(bare, beams)) / hours:.0f} triggers an hour as "
            f"designed, and {FALSE_PER_HOUR} with the thresholds' excess over 1 times {factor:.2f}"
        )
    shares = np.zeros((len(waves), len(tables), len(sizes)))
    for number, wave in enumerate(waves):
        for place, size in enumerate(sizes):
            changed, truths = planted(recording, wave, size)
            block = block_of(changed)
            shares[number, :, place] = [found_share(triggers_of(block, beams), truths) for beams in tables.values()]
    halves = np.array([[size_of_half(sizes, row) for row in rows] for rows in shares])
    print(f"% of {len(truths)} found, by size".ljust(25), *(f"{size:5.2f}" for size in sizes), " half at")
    for wave, rows, half in zip(waves, shares, halves, strict=True):
        for name, row, size in zip(tables, rows, half, strict=True):
            print(f"  {wave.name:3}{name:20}", *(f"{100 * share:5.0f}" for share in row), f"{size:8.2f}")
    if "with horizontals" in tables:
        counts = 1 / halves  # Where the b-value is 1, the number of arrivals above a size falls as its inverse.
        gains = ", ".join(f"{wave.name} {row[2] / row[1] - 1:+.0%}" for wave, row in zip(waves, counts, strict=True))
        print(f"Detections gained by horizontal beams: {counts[:, 2].sum() / counts[:, 1].sum() - 1:+.0%} ({gains})")


def fixed_windows(block: Block, found: Detection) -> list[FkResult]:
    """The f-k of 3 s from 0.5 s before the onset, in the detecting band: with the prefilter, and without."""
    rules, rate_hz, band_hz = FkRules(), block.sampling_rate_hz, (found.low_hz, found.high_hz)
    span_s = found.time_s - 0.5, found.time_s + 2.5
    filtered = filtered_rows(block, block.select("Z"), rules.prefilter(*band_hz, 3, rate_hz), *span_s)
    filtered = filtered.only(filtered.valid.all(axis=1))
    raw = block.samples[filtered.rows, slice(*map(block.index_at, span_s))].astype(float)
    windows = (window_spectra(samples, rate_hz, filtered.offsets_km, *band_hz) for samples in (filtered.samples, raw))
    return [search_fk(spectra, rules.limit_s_per_km) for spectra in windows]


def fk_rules(name: str, recording: Recording, truths: NDArray | None = None) -> None:
    block, powers, errors = block_of(recording), [], []
    for one in detect(recording.traces, recording.metadata, *recording.span_s).detections:
        if one.phase_class in (None, "noise") or one.backazimuth_deg is None:
            continue
        fixed = fixed_windows(block, one)
        if truths is not None:
            time_s, backazimuth_deg, velocity_km_s = truths[np.abs(truths[:, 0] - one.time_s).argmin()]
            if abs(time_s - one.time_s) > 2:
                continue
            vectors = [slowness_vector(one.backazimuth_deg, one.slowness_s_per_km)]
            vectors += [fk.vector_s_per_km for fk in fixed]
            errors.append(np.linalg.norm(vectors - slowness_vector(backazimuth_deg, 1 / velocity_km_s), axis=1))
        powers.append([one.relative_power, *(fk.relative_power for fk in fixed)])
    means = np.mean(powers, axis=0)
    print(f"{name}, {len(powers)} detections")
    print("  mean relative power ", *(f"{mean:8.3f}" for mean in means), f"  rules {means[0] / means[1] - 1:+.1%}")
    if errors:
        print("  median error in s/km", *(f"{error:8.4f}" for error in np.median(errors, axis=0)))


def run() -> None:
    print("PSAR, three components at 40 Hz")
    detection_rates(psar(), [P, SV, SH], 16 * 0.5 ** np.arange(0, 4.5, 0.5))
    print("\nARCES, verticals at 10 Hz")
    detection_rates(arces(), [P, SV], 2 * 0.5 ** np.arange(0, 4.5, 0.5))
    print("\nf-k by the rules, in a fixed 3 s window with the prefilter, and in that window without it")
    fk_rules("ARCES as recorded", arces())
    for wave in P, SV:
        fk_rules(f"ARCES with {wave.name} of size 1", *planted(arces(), wave, 1))
