"""The correlation detector's speed beside ObsPy's `correlate_template`, and its memory, on a simulated hour."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from obspy.signal.cross_correlation import correlate_template

from benchmarks import scenes
from benchmarks.commands import usage_of
from benchmarks.memory import LIMIT_MB
from benchmarks.timing import fastest_in_turns_s, fastest_s, report
from processing.detection.correlation.detector import search, search_block
from processing.detection.correlation.proposal import BANDS_HZ
from processing.detection.correlation.rules import CorrelationRules
from processing.detection.correlation.stacks import correlate
from processing.detection.correlation.templates import Template, cut_template, filtered
from processing.waveforms.assembly import assemble_block
from processing.waveforms.gridding import cut
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.trace import Trace

RATE_HZ = 40.0
BAND_HZ = (2.0, 8.0)
REQUIRED = 8
SPAN_S = scenes.START_S, scenes.START_S + 3600


def hour(axes: str = "Z", seed: int = 0) -> tuple[list[Trace], StationMetadata]:
    metadata, offsets_km = scenes.ring_array()
    traces = []
    for number, axis in enumerate(axes):
        samples = (100 * scenes.noisy_hour(offsets_km, RATE_HZ, arrivals=20, seed=seed + number)).astype(np.int32)
        traces += scenes.as_traces(metadata, samples, RATE_HZ, f"BH{axis}")
    return traces, metadata


def masters(
    traces: list[Trace], metadata: StationMetadata, lengths_s: Sequence[float], bands_hz: Sequence[tuple[float, float]]
) -> list[Template]:
    """One at each of the hour's arrivals, so each has a match to measure."""
    templates = []
    for number, (time_s, length_s) in enumerate(zip(np.linspace(60, 3540, 20), lengths_s, strict=True)):
        choice = {"window_s": (-length_s / 2, length_s / 2), "band_hz": bands_hz[number % len(bands_hz)]}
        origin_s = scenes.START_S + time_s
        templates.append(cut_template(traces, metadata, master=str(number), station="SIM", origin_s=origin_s, **choice))
    return [template for template in templates if template]


def peer_stack(samples: NDArray, template: NDArray) -> NDArray:
    return sum(map(correlate_template, samples, template)) / len(template)


def speed(name: str, lengths_s: Sequence[float]) -> None:
    traces, metadata = hour()
    templates, block = masters(traces, metadata, lengths_s, [BAND_HZ]), assemble_block(traces, metadata, *SPAN_S)
    assert block is not None
    data = filtered(block, BAND_HZ)
    doubles, valid = data.samples.astype(float), np.ones_like(data.valid)

    def ours() -> dict:
        return dict(correlate(data.samples, valid, [template.pattern_in(block) for template in templates]))

    def peer(samples: NDArray) -> list[NDArray]:
        return [peer_stack(samples, template.samples.astype(samples.dtype)) for template in templates]

    stacks = ours()
    error = max(np.abs(stacks[number].mean - stack).max() for number, stack in enumerate(peer(doubles)))
    print(f"{len(templates)} masters {name}. The mean coefficients differ from ObsPy's by at most {error:.1g}.")
    ours_s, peer_s = fastest_in_turns_s(ours, lambda: peer(data.samples), 2)
    report("  coefficients, ObsPy in float32", ours_s, peer_s, REQUIRED)
    report("  coefficients, ObsPy in float64", *fastest_in_turns_s(ours, lambda: peer(doubles), 1), REQUIRED)
    whole_s = fastest_s(lambda: list(search_block(block, templates, CorrelationRules(), [])), 3)
    print(f"  with the filter, noise, matches and f-k, which ObsPy is spared: {peer_s / whole_s:.1f} times, in float32")


def search_with_200_masters(axes: str, longest_s: float) -> None:
    """A process of its own runs this."""
    traces, metadata = hour(axes)
    kinds = masters(traces, metadata, np.linspace(20, longest_s, 20), BANDS_HZ[2:4])
    templates = [
        replace(one, master=f"{one.master}-{n}", samples=one.samples.copy()) for one in kinds for n in range(10)
    ]

    def read(start_s: float, end_s: float) -> list[Trace]:
        return [part for trace in traces if (part := cut(trace, start_s, end_s))]

    matches = search(read, RATE_HZ * len(traces), metadata, *SPAN_S, templates)
    assert len({match.master for match in matches}) == 200


def run() -> None:
    print("An hour of 25 channels at 40 Hz")
    speed("of 50 s", [50.0] * 20)
    speed("of 20 lengths from 10 to 100 s", np.linspace(10, 100, 20).tolist())
    for axes in "Z", "ZNE":
        used_mb = usage_of(f"from {__name__} import *; search_with_200_masters({axes!r}, 110)").peak_mb
        verdict = "meets" if used_mb < LIMIT_MB else "MISSES"
        print(f"200 masters of 20 to 110 s, {25 * len(axes)} channels: {used_mb:.0f} MB, {verdict} {LIMIT_MB}")
