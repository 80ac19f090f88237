"""The peak memory and processor time of `export`, for all simulated rows and for a small part of them.

It runs on SQLite, and on PostgreSQL too if TEST_DATABASE_URL names a server on which it may make a database.
The time is that of the command with its start-up, and without that of a PostgreSQL server.
"""

import os
import subprocess
import sys
import tempfile
import uuid
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

from benchmarks.copying import fill_with_copies, moment

MOST_GROWTH = 1.1

_DETECTIONS, _EVENTS, _ARRIVALS, _STATIONS = 1_000_000, 20_000, 6, 3
_START, _STEP_S = datetime(2023, 1, 1, tzinfo=UTC), 30
_FORMATS = {"detections": ("json", "csv", "css"), "events": ("json", "quakeml", "ims")}
_POSTGRESQL_FORMATS = {"detections": ("csv",), "events": ("quakeml",)}  # The database changes only how rows are read.
# Memory rises over the first thousand events, until the garbage collector keeps pace with their model instances.
_SMALL_PART = {"detections": 0.01, "events": 0.1}
# The kernel's own figure for a child would include the memory of the process that started it.
_COMMAND = """
import sys, time
from portal.cli import main
main()
peak = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(peak, time.process_time(), file=sys.stderr)
"""


def run() -> None:
    _measure("SQLite", "")
    if not (server := os.environ.get("TEST_DATABASE_URL")):
        print("Set TEST_DATABASE_URL to run it on PostgreSQL too.")
        return
    import psycopg

    name, parts = f"arraywatch_bench_{uuid.uuid4().hex}", urlsplit(server)
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            _measure("PostgreSQL", f"{parts.scheme}://{parts.netloc}/{name}?{parts.query}")
        finally:
            connection.execute(f"DROP DATABASE {name}")


def _measure(label: str, url: str) -> None:
    with tempfile.TemporaryDirectory() as home:
        environment = os.environ | {"ARRAYWATCH_HOME": home, "DATABASE_URL": url}
        subprocess.run([sys.executable, "-m", "benchmarks.export"], env=environment, check=True)
        print(f"{label}: {_DETECTIONS:,} simulated detections, and {_EVENTS:,} events with {_ARRIVALS} arrivals each")
        for subject, formats in (_POSTGRESQL_FORMATS if url else _FORMATS).items():
            end = _START + timedelta(seconds=_STEP_S * _DETECTIONS * _SMALL_PART[subject])
            for name in formats:
                few_mb, _, _ = _export(environment, subject, "--format", name, "--end", end.isoformat())
                all_mb, time_s, size = _export(environment, subject, "--format", name)
                verdict = "meets" if all_mb <= MOST_GROWTH * few_mb else "MISSES"
                print(
                    f"  {subject:10} {name:7} {size / 1e6:4.0f} MB in {time_s:3.0f} s. Peak memory {all_mb:.0f} MB, "
                    f"and {few_mb:.0f} MB for {_SMALL_PART[subject]:.0%}: {all_mb / few_mb:.2f} times, "
                    f"{verdict} {MOST_GROWTH}",
                    flush=True,
                )


def _export(environment: dict[str, str], *words: str) -> tuple[float, float, int]:
    """Its peak memory in MB, its processor time, and the bytes that it printed."""
    command = [sys.executable, "-c", _COMMAND, "export", *words]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        size = sum(map(len, iter(lambda: process.stdout.read(1 << 20), b"")))
        said = process.stderr.read().decode()
    if process.returncode:
        sys.exit(said)
    peak_kb, time_s = said.split()[-2:]
    return int(peak_kb) * 1024 / 1e6, float(time_s), size


def _simulate() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    import django

    django.setup()
    from django.db import connection, transaction

    from portal.database import ensure_database
    from portal.detections.models import Detection
    from portal.events.models import Arrival, Event, Magnitude, Origin, StationMagnitude
    from portal.stations.models import Station

    ensure_database()
    if Station.objects.exists():
        sys.exit("This home is in use. Run `python -m benchmarks export` instead.")
    share = _DETECTIONS // _EVENTS
    event_step_s = share * _STEP_S
    with transaction.atomic():
        for key in range(1, _STATIONS + 1):
            Station.objects.create(id=key, code=f"XSIM{key}", kind="array", latitude=70, longitude=key, simulated=True)
        texts = {"detector": "beam", "beam": "P4-8_120", "phase_class": "regional_p", "component": "vertical"}
        fill_with_copies(
            Detection(station_id=1, time=_START, **texts),
            _DETECTIONS,
            time=moment(_START, f"{_STEP_S} * n"),
            station_id="1 + n % 3",
        )
        fill_with_copies(Event(grade="A", preferred_origin_id=1), _EVENTS, preferred_origin_id="n + 1")
        origin = Origin(event_id=1, time=_START, method="network", region="Sweden")
        fill_with_copies(origin, _EVENTS, event_id="n + 1", time=moment(_START, f"{event_step_s} * n"))
        links = {"event_id": f"n / {_ARRIVALS} + 1", "detection_id": f"n / {_ARRIVALS} * {share} + n % {_ARRIVALS} + 1"}
        fill_with_copies(Arrival(event_id=1, detection_id=1, phase="Pn"), _EVENTS * _ARRIVALS, **links)
        magnitude = Magnitude(event_id=1, origin_id=1, type="ML", measured=True)
        fill_with_copies(magnitude, _EVENTS, event_id="n + 1", origin_id="n + 1")
        peak = StationMagnitude(magnitude_id=1, station_id=1, time=_START, channels=9)
        links = {
            "magnitude_id": "n / 3 + 1",
            "station_id": "1 + n % 3",
            "time": moment(_START, f"{event_step_s} * (n / 3)"),
        }
        fill_with_copies(peak, _EVENTS * _STATIONS, **links)
    if connection.vendor == "postgresql":
        connection.cursor().execute("VACUUM ANALYZE")  # As the server does by itself within a minute.


if __name__ == "__main__":
    _simulate()
