"""What the benchmarks of growing requests share."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from typing import Any

from benchmarks.timing import verdict

_MOST_GROWTH = 12  # Ten, and the noise of a measurement.


def run_in_new_home(module: str) -> None:
    with tempfile.TemporaryDirectory() as home:
        settings = {"ARRAYWATCH_HOME": home, "DATABASE_URL": "", "DJANGO_SETTINGS_MODULE": "portal.settings"}
        settings["ARRAYWATCH_RATE_LIMITS"] = "off"  # A fast machine would pass the rate of heavy requests.
        subprocess.run([sys.executable, "-m", module], env=os.environ | settings, check=True)


def new_client() -> Any:
    """Of a portal with an empty database."""
    import django

    django.setup()
    from django.test import Client

    from portal.database import ensure_database

    ensure_database()
    return Client(headers={"host": "localhost"})


def peak_mb(work: Callable[[], object]) -> float:
    """The most that Python and NumPy held at once."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def report_growth(name: str, usual_s: float, large_s: float, usual_mb: float, large_mb: float) -> None:
    growths = large_s / usual_s, large_mb / usual_mb
    print(
        f"{name}: {1000 * usual_s:.0f} ms and {usual_mb:.1f} MB. Ten times that takes {growths[0]:.1f} times the time "
        f"and {growths[1]:.1f} times the memory: {verdict(max(growths), _MOST_GROWTH)}",
        flush=True,
    )
