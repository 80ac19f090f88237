"""`make bench`, or `make bench ARGS="fk detector"` for some of the benchmarks."""

import argparse
import multiprocessing
import os
import platform
import sys
import time
from importlib import import_module
from pathlib import Path

NAMES = (
    "day",
    "detector",
    "fk",
    "memory",
    "gain",
    "intake",
    "limits",
    "bad_day",
    "association",
    "corrections",
    "large_arrays",
    "time_corrections",
    "spectrogram",
    "spectrogram_quality",
    "teleseisms",
    "two_arrays",
    "large_day",
    "long_period",
    "microseisms",
    "directed_search",
    "correlation",
    "correlation_reach",
    "discriminants",
    "source_types",
    "real_events",
    "real_repeats",
    "dispersion",
    "demo",
    "monitoring",
    "workers",
    "replay",
    "statistics",
    "beam_tables",
    "fdsn",
    "export",
    "api",
    "request_sizes",
    "analysis_sizes",
    "pages",
    "waveform_pages",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Run them on a quiet machine.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; default: all")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"there is no benchmark {unknown.pop()}")
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
        os.environ[variable] = "1"
    print(f"{_processor()}, Python {platform.python_version()}")
    failed = []
    for name in names:
        print(f"\n== {name}", flush=True)
        started_s = time.monotonic()
        # Each has a process of its own, since Django's settings can be made only once.
        process = multiprocessing.get_context("fork").Process(target=_run, args=(name,))
        process.start()
        process.join()
        print(f"({name} took {time.monotonic() - started_s:.0f} s)", flush=True)
        if process.exitcode:
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


def _run(name: str) -> None:
    from benchmarks.recordings import MissingRecordingError  # NumPy reads the numbers of threads as it loads.

    try:
        import_module(f"benchmarks.{name}").run()
    except MissingRecordingError as error:
        print(f"Skipped. {error}")


def _processor() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    return next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine())


if __name__ == "__main__":
    main()
