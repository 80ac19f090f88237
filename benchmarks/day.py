"""`process` on a simulated day, from archive to bulletin, beside the floor: ObsPy only decoding the same miniSEED.

`python -m benchmarks.day [PART...] [--keep FOLDER]` runs some of the parts, and keeps the archives for the next run.
Times are CPU time, with start-up and with that of child processes. Kernels are compiled beforehand.
"""

import argparse
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import obspy

from benchmarks.busy_day import ARRAYS, arrival_count, repeat_day, write_day
from benchmarks.commands import COMMAND, Usage, usage_of
from benchmarks.timing import fastest_s, verdict
from processing.simulation.stations import SimulatedStation

MOST_RATIO, GOAL_RATIO = 40, 15
MOST_TEN_DAY_RATIO, MOST_MEMORY_RATIO = 11, 1.1
MOST_HELP_S, MOST_EXPORT_S = 1, 2
PARTS = ("array", "start", "network", "ten_days")

_RUNS = 7
_BY_STAGE = "from benchmarks.stage_clock import main; main()"


@dataclass(frozen=True, kw_only=True)
class _Day:
    usage: Usage
    floor_s: float

    @property
    def ratio(self) -> float:
        return self.usage.cpu_s / self.floor_s

    def __str__(self) -> str:
        usage = self.usage
        return f"{usage.cpu_s:.1f} s, {usage.peak_mb:.0f} MB; floor {self.floor_s:.2f} s; {self.ratio:.1f} times"


def run(parts: Sequence[str] = PARTS, keep: Path | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = keep or Path(scratch)
        single = _archived(folder, ARRAYS[:1], days=1)
        with _copy_of(single) as settings:
            usage_of(COMMAND, "process", "--workers", 1, "--end", "2020-09-14T03:00", **settings)
            if "start" in parts:
                _time_start(settings)
        if "array" in parts or "ten_days" in parts:
            days = sorted((_process(single) for _ in range(_RUNS)), key=lambda day: day.ratio)
            one, ratio = days[_RUNS // 2], days[_RUNS // 2].ratio
            print(f"One array, {arrival_count(ARRAYS[0])} simulated arrivals: {one}, {verdict(ratio, MOST_RATIO)}")
            print(f"That is the median of {_RUNS} runs, from {days[0].ratio:.1f} to {days[-1].ratio:.1f} times")
            print(f"The goal: {verdict(ratio, GOAL_RATIO)}\n{one.usage.output}")
        if "array" in parts:
            print(f"The same with two workers: {_process(single, workers=2).usage.cpu_s:.1f} s")
        if "network" in parts:
            six = _process(_archived(folder, ARRAYS, days=1))
            print(f"Six arrays: {six}, {verdict(six.ratio, MOST_RATIO)}\n{six.usage.output}")
        if "ten_days" in parts:
            ten = _process(_archived(folder, ARRAYS[:1], days=10))
            longer, larger = ten.usage.cpu_s / one.usage.cpu_s, ten.usage.peak_mb / one.usage.peak_mb
            print(f"Ten days of one array: {ten}")
            print(f"  {longer:.1f} times one day's time, {verdict(longer, MOST_TEN_DAY_RATIO)}")
            print(f"  {larger:.2f} times its memory, {verdict(larger, MOST_MEMORY_RATIO)}")
    print(f"Load average: {os.getloadavg()[1]:.1f} on {os.cpu_count()} cores")


def _archived(folder: Path, arrays: Sequence[SimulatedStation], days: int) -> Path:
    """A home that holds these recordings, and has not been processed."""
    home = folder / f"{len(arrays)}-arrays-{days}-days"
    if home.exists():
        return home
    for array in arrays:
        if not (day := folder / "data" / array.code).exists():
            write_day(day, array)
        for command in "import_stations", "ingest":
            usage_of(COMMAND, command, day, **_settings(home))
        with tempfile.TemporaryDirectory() as later:
            for number in range(1, days):
                repeat_day(day, Path(later, str(number)), number)
            if days > 1:
                usage_of(COMMAND, "ingest", later, **_settings(home))
    return home


def _settings(home: Path) -> dict[str, str]:
    return {"ARRAYWATCH_HOME": str(home), "DATABASE_URL": "", "CELERY_BROKER_URL": ""}


@contextmanager
def _copy_of(home: Path) -> Iterator[dict[str, str]]:
    with tempfile.TemporaryDirectory() as copy:
        shutil.copytree(home, copy, ignore=shutil.ignore_patterns("archive"), dirs_exist_ok=True)
        Path(copy, "archive").symlink_to((home / "archive").resolve())
        yield _settings(Path(copy))


def _process(home: Path, workers: int = 1) -> _Day:
    def decode() -> None:
        for path in (home / "archive").rglob("*.D.*"):
            obspy.read(path, "MSEED")

    before_s = fastest_s(decode, 2)
    with _copy_of(home) as settings:
        usage = usage_of(_BY_STAGE, "process", "--workers", workers, "--strict", **settings)
    return _Day(usage=usage, floor_s=min(before_s, fastest_s(decode, 2)))


def _time_start(settings: dict[str, str]) -> None:
    export = "export", "events", "--end", "2020-09-14T03:00", "--format"
    cases = [(("--help",), MOST_HELP_S), (("process", "--help"), MOST_HELP_S)]
    for words, most_s in cases + [((*export, name), MOST_EXPORT_S) for name in ("csv", "quakeml")]:
        cpu_s = min(usage_of(COMMAND, *words, **settings).cpu_s for _ in range(3))
        print(f"arraywatch {' '.join(words)}: {cpu_s:.2f} s, {verdict(cpu_s, most_s)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.day")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default: all")
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    run(arguments.parts or PARTS, arguments.keep)
