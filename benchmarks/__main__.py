"""`make bench`, or `make bench ARGS="fk detector"` for some of the benchmarks."""

import argparse
import os
import platform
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
    "monitoring",
    "workers",
    "replay",
    "statistics",
    "beam_tables",
    "fdsn",
    "export",
    "api",
    "request_sizes",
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
    from benchmarks.recordings import MissingRecordingError  # NumPy reads those variables as it loads.

    for name in names:
        print(f"\n== {name}", flush=True)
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
