"""Simulated faults in a copy of a real recording. The seed decides where each one falls."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np
import obspy
from numpy.typing import NDArray

from processing.waveforms.gridding import cut
from processing.waveforms.trace import Trace

# Where the faults of all channels at once fall: anywhere but on an onset, 5 to 30 s from one, or within 2 s of one.
Placing = Literal["anywhere", "near", "on"]

ROLES = ("dead", "hissing", "spiky", "noisy", "bursting", "reversed", "gappy", "mistimed", "truncated", "duplicated")
RUINOUS = ("dead", "hissing", "noisy", "reversed", "mistimed")

_CLEAR_S = 5.0
_ONCE_FOR_ALL = 3


@dataclass(kw_only=True)
class Damage:
    """One array's traces, each to be a file of its own. `sites` names the element that has each of the `ROLES`."""

    traces: list[Trace]
    sites: dict[str, str]
    log: list[tuple[str, float, float]] = field(default_factory=list)  # Fault, time and size, of those in all channels.


def damaged(traces: Sequence[Trace], onsets_s: Sequence[float], placing: Placing, rng: np.random.Generator) -> Damage:
    """Every kind of fault at once, in an array of one trace for each element. Single channels fail on onsets too."""
    chosen = dict(zip(ROLES, rng.permutation(len(traces)).tolist(), strict=False))
    clock = _Clock(traces, np.array(onsets_s), rng)
    size = float(np.median([np.median(np.abs(np.diff(one.samples, 2))) for one in traces]))  # Of the short periods.
    whole = [replace(one, samples=one.samples.copy()) for one in traces]
    _spoil_samples({role: whole[number] for role, number in chosen.items()}, size, clock, rng)
    damage = Damage(traces=[], sites={role: traces[number].site for role, number in chosen.items()})
    for _ in range(_ONCE_FOR_ALL):
        time_s, height, width = clock.place(placing), size * _between(rng, 3, 1e4), rng.integers(1, 4)
        damage.log.append(("spike", time_s, height / size))
        for trace in whole:
            trace.samples[_index(trace, time_s) :][:width] += height
    channels = [[one] for one in whole]
    for _ in range(12):
        time_s, length_s = clock.often_on_an_onset(), _between(rng, 0.2, 120)
        channels[chosen["gappy"]] = _without(channels[chosen["gappy"]], time_s - length_s / 2, time_s + length_s / 2)
    for _ in range(_ONCE_FOR_ALL):
        length_s = _between(rng, 0.2, 2 if placing == "on" else 60)
        damage.log.append(("gap", time_s := clock.place(placing, length_s), length_s))
        channels = [_without(parts, time_s, time_s + length_s) for parts in channels]
    jump_s = rng.choice([-1, 1]) * _between(rng, 0.2, 30)
    channels[chosen["mistimed"]] = _shifted(channels[chosen["mistimed"]], clock.place("anywhere"), np.inf, jump_s)
    # The whole array's clock jumps, and is set right later. One of the two leaves a gap, and the other an overlap.
    jump_s = float(rng.choice([-1, 1]) * _between(rng, 0.2, 2))
    jump_s = jump_s if abs(jump_s) < 1 else round(jump_s)  # Clocks often jump by whole seconds.
    from_s, to_s = sorted(clock.place(placing, abs(jump_s)) for _ in range(2))
    damage.log += [("jump", from_s, jump_s), ("jump", to_s, -jump_s)]
    damage.traces = [part for parts in channels for part in _shifted(parts, from_s, to_s, jump_s)]
    return damage


def write_files(damage: Damage, folder: Path, rng: np.random.Generator) -> Path:
    """As SAC files, of which one element's come twice and once more as miniSEED. Returns the one that is cut short."""
    folder.mkdir(parents=True, exist_ok=True)
    paths: dict[str, list[Path]] = {}
    for number, trace in enumerate(damage.traces):
        header = {"network": trace.network, "station": trace.site, "location": trace.location}
        header |= {"channel": trace.channel, "sampling_rate": trace.sampling_rate_hz, "starttime": trace.start_s}
        recorded, path = obspy.Trace(trace.samples, header), folder / f"{trace.id}.{number}.sac"
        recorded.write(str(path), "SAC")
        paths.setdefault(trace.site, []).append(path)
        if trace.site == damage.sites["duplicated"]:
            recorded.write(str(folder / f"Copy of {path.name}"), "SAC")
            recorded.write(str(path.with_suffix(".mseed")), "MSEED")
    longest = max(paths[damage.sites["truncated"]], key=lambda path: path.stat().st_size)
    content = longest.read_bytes()
    longest.write_bytes(content[: round(len(content) * rng.uniform(0.3, 0.9))])
    return longest


class _Clock:
    """Draws the times of faults."""

    def __init__(self, traces: Sequence[Trace], onsets_s: NDArray, rng: np.random.Generator) -> None:
        self.span_s = max(one.start_s for one in traces) + 60, min(one.end_s for one in traces) - 120
        self.onsets_s, self.rng = onsets_s, rng

    def place(self, placing: Placing, length_s: float = 0.0) -> float:
        """The start of a fault of this length."""
        while True:
            onset_s, side = float(self.rng.choice(self.onsets_s)), self.rng.choice([-1, 1])
            if placing == "on":
                return onset_s + self.rng.uniform(-2, 2) - length_s / 2
            near_s = onset_s + side * self.rng.uniform(_CLEAR_S, 30) - length_s * (side < 0)
            time_s = float(near_s if placing == "near" else self.rng.uniform(*self.span_s))
            if (np.abs(self.onsets_s - time_s - length_s / 2) >= _CLEAR_S + length_s / 2).all():
                return time_s

    def often_on_an_onset(self) -> float:
        return self.place("on" if self.rng.random() < 0.25 else "anywhere")


def _spoil_samples(traces: dict[str, Trace], size: float, clock: _Clock, rng: np.random.Generator) -> None:
    dead, hissing, spiky, noisy, bursting = (traces[role].samples for role in ROLES[:5])
    first = rng.integers(len(dead) // 2)
    dead[first:] = rng.choice([0, dead[first]])
    hissing[:] = size * _between(rng, 0.003, 1) * rng.standard_normal(len(hissing))
    for _ in range(200):
        place = _index(traces["spiky"], clock.often_on_an_onset())
        spiky[place : place + rng.integers(1, 4)] += rng.choice([-1, 1]) * size * _between(rng, 3, 1e4)
    noisy += size * _between(rng, 1, 30) * rng.standard_normal(len(noisy))
    for _ in range(20):
        burst = bursting[_index(traces["bursting"], clock.often_on_an_onset()) :]
        burst = burst[: round(_between(rng, 1, 40) * traces["bursting"].sampling_rate_hz)]
        burst += size * _between(rng, 3, 300) * rng.standard_normal(len(burst))
    traces["reversed"].samples[:] *= -1


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    """Evenly in the logarithm."""
    return float(low * (high / low) ** rng.random())


def _index(trace: Trace, time_s: float) -> int:
    return round((time_s - trace.start_s) * trace.sampling_rate_hz)


def _within(traces: Sequence[Trace], start_s: float, end_s: float) -> Iterator[Trace]:
    return (part for trace in traces if (part := cut(trace, start_s, end_s)))


def _without(traces: Sequence[Trace], start_s: float, end_s: float) -> list[Trace]:
    return [*_within(traces, -np.inf, start_s), *_within(traces, end_s, np.inf)]


def _shifted(traces: Sequence[Trace], start_s: float, end_s: float, jump_s: float) -> list[Trace]:
    moved = [replace(one, start_s=one.start_s + jump_s) for one in _within(traces, start_s, end_s)]
    return [*_without(traces, start_s, end_s), *moved]
