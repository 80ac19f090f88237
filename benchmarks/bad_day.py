"""The real record of ARCES and NOA with simulated faults of every kind, through the commands, beside the clean one."""

import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import get_args

import numpy as np

from benchmarks.damage import RUINOUS, Damage, Placing, damaged, write_files
from benchmarks.homes import Event, Home, time_s
from benchmarks.recordings import recording_folder
from processing.earth.geodesy import distance_and_azimuth
from processing.formats.sac import read_sac

SEEDS = range(3000, 3010)
SAME_ONSET_S = 10.0
ARRAYS = {"ARCES": "NO.AR*", "NOA": "NO.N*"}


@dataclass(frozen=True, kw_only=True)
class Day:
    """The bulletin's events, which are those of grades A and B, and all that the commands said."""

    events: list[Event]
    messages: str


@dataclass(frozen=True, kw_only=True)
class Comparison:
    kept: list[tuple[Event, Event]]
    lost: list[Event]
    gained: list[Event]

    @property
    def shifts_km(self) -> list[float]:
        places = [[event[name] for event in pair for name in ("latitude", "longitude")] for pair in self.kept]
        return [float(distance_and_azimuth(*four)[0]) for four in places]

    @property
    def magnitude_shifts(self) -> list[float | None]:
        """For each event that had a magnitude. None if it has none now."""
        pairs = [(clean["magnitudes"], bad["magnitudes"]) for clean, bad in self.kept if clean["magnitudes"]]
        return [bad[0]["value"] - clean[0]["value"] if bad else None for clean, bad in pairs]


def process(waveforms: Path, folder: Path) -> Day:
    home = Home(folder)
    messages = home.run(recording_folder("arces-noa-2019") / "stations.csv", waveforms).messages
    return Day(events=home.events(), messages=messages)


def clean_day(home: Path) -> Day:
    return process(recording_folder("arces-noa-2019") / "waveforms", home)


def spoil(clean: Day, placing: Placing, seed: int, folder: Path) -> dict[str, Damage]:
    """Write a copy in which both arrays have every fault, placed by the onsets of the clean day's events."""
    rng, damages = np.random.default_rng([seed, get_args(Placing).index(placing)]), {}
    for name, pattern in ARRAYS.items():
        paths = sorted((recording_folder("arces-noa-2019") / "waveforms").glob(pattern))
        traces = [recording.trace for path in paths for recording in read_sac(path, [])]
        onsets_s = [at_s for event in clean.events for station, at_s in _onsets(event) if station == name]
        damages[name] = damaged(traces, onsets_s, placing, rng)
        write_files(damages[name], folder, rng)
    return damages


def thin(damages: Mapping[str, Damage], folder: Path) -> Path:
    """The control: the clean record, less the elements of which little or nothing can be saved."""
    folder.mkdir(parents=True)
    ruined = {damage.sites[role] for damage in damages.values() for role in RUINOUS}
    for path in (recording_folder("arces-noa-2019") / "waveforms").iterdir():
        if path.name.split(".")[1] not in ruined:
            (folder / path.name).symlink_to(path)
    return folder


def restore(array: str, folder: Path) -> None:
    """Put the clean files of one array back into a spoilt copy."""
    for path in folder.glob(f"*{ARRAYS[array]}"):
        path.unlink()
    for path in (recording_folder("arces-noa-2019") / "waveforms").glob(ARRAYS[array]):
        (folder / path.name).symlink_to(path)


def compare(clean: Sequence[Event], bad: Sequence[Event]) -> Comparison:
    """Two events are the same if they are of one kind, and at least half the onsets of the second are the first's."""
    kept, lost, left = [], [], list(bad)
    for event in clean:
        same = max(left, key=lambda other: _shared(event, other), default=None)
        if same and _shared(event, same) >= 0.5:
            kept.append((event, same))
            left.remove(same)
        else:
            lost.append(event)
    return Comparison(kept=kept, lost=lost, gained=left)


def _onsets(event: Event) -> list[tuple[str, float]]:
    phases = [one for one in event["arrivals"] if not one["coda"]]
    return [(one["station"], time_s(one)) for one in phases]


def _shared(clean: Event, bad: Event) -> float:
    known, onsets = _onsets(clean), _onsets(bad)
    same = [any(code == other and abs(at_s - was_s) < SAME_ONSET_S for other, was_s in known) for code, at_s in onsets]
    return float(np.mean(same)) * (clean["method"] == bad["method"])


def _report(label: str, days: Sequence[Comparison]) -> None:
    shifts_km: dict[str, list[float]] = {"regional": [], "teleseismic": []}
    for day in days:
        for (event, _), shift_km in zip(day.kept, day.shifts_km, strict=True):
            shifts_km["teleseismic" if event["method"] == "teleseismic" else "regional"].append(shift_km)
    sizes = [shift for day in days for shift in day.magnitude_shifts]
    changes = np.abs([shift for shift in sizes if shift is not None] or [np.nan])
    kept, lost, gained = (sum(len(getattr(day, name)) for day in days) for name in ("kept", "lost", "gained"))
    whole = sum(not (day.lost or day.gained) for day in days)
    print(f"{label}: {kept} events kept, {lost} lost and {gained} gained. {whole} of {len(days)} days are the same.")
    for kind, values_km in shifts_km.items():
        if values_km:
            print(f"  {kind} epicentres move {np.median(values_km):.0f} km (median), at most {max(values_km):.0f}.")
    print(f"  Magnitudes move {np.median(changes):.2f}, at most {changes.max():.2f}; {sizes.count(None)} are lost.")
    for name in ("lost", "gained"):
        times = sorted(event["time"][11:19] for day in days for event in getattr(day, name))
        print(f"  {name.capitalize()}: {', '.join(times) or 'none'}", flush=True)


def _trial(clean: Day, placing: Placing, variant: str, seed: int) -> Comparison:
    with tempfile.TemporaryDirectory() as scratch:
        damages = spoil(clean, placing, seed, files := Path(scratch, "files"))
        if variant == "control":
            files = thin(damages, Path(scratch, "thinned"))
        elif variant == "ARCES alone":
            restore("NOA", files)
        return compare(clean.events, process(files, Path(scratch, "home")).events)


def run(seeds: Sequence[int] = SEEDS) -> None:
    with tempfile.TemporaryDirectory() as folder:
        clean = clean_day(Path(folder))
    print(f"The clean record has {len(clean.events)} events.")
    cases: list[tuple[Placing, str]] = [("anywhere", "ARCES alone"), ("anywhere", "control")]
    for placing, variant in [*cases, *((one, "both arrays") for one in get_args(Placing))]:
        with ThreadPoolExecutor(2) as pool:  # Nothing is timed.
            _report(f"{placing}, {variant}", list(pool.map(partial(_trial, clean, placing, variant), seeds)))
