"""The demo as a newcomer first runs it, without compiled kernels, and what the manual says of its results."""

import shutil
import time

from benchmarks.homes import Home, temporary_home
from processing.simulation.nordic import nordic_scenario


def run() -> None:
    with temporary_home("demo", cold=True) as home:  # The demo takes a home of this name as it is.
        _time("The first run after an install", home)
        shutil.rmtree(home.folder)
        _time("The same with compiled kernels", home)
        scenario = nordic_scenario()
        scores = home.json("compare", home.folder / "truth.csv")
        print(
            f"It finds {scores['found']} of {scores['reference_events']} regional sources, with {scores['false']} "
            f"false events and a median error of {scores['median_error_km']:.1f} km"
        )
        print(f"Its report has {len(home.command('report').output.encode()) / 1e6:.1f} MB")
        print(home.inside("try_table", "XNORD", scenario.start_s, scenario.end_s))
        corrections = home.inside("capability_corrections", scenario.start_s, scenario.end_s)
        print("Fitted less stand-in thresholds:", ", ".join(f"{code} {by:+.1f}" for code, by in corrections.items()))
        sizes = home.inside("largest_hours_kb")
        print("An hour takes up to", ", ".join(f"{size_kb:.1f} kB for {name}" for name, size_kb in sizes.items()))


def _time(title: str, home: Home) -> None:
    started_s = time.monotonic()
    cpu_s = home.command("demo", "--no-serve").cpu_s
    print(f"{title}: {time.monotonic() - started_s:.0f} s on all cores, or {cpu_s:.0f} s of CPU time", flush=True)
