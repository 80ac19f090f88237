"""One worker against two on a simulated backlog, with a PostgreSQL and a Redis of the benchmark's own."""

import tempfile
import time
from contextlib import closing
from pathlib import Path

from benchmarks.backlog import STATIONS, write_backlog
from tests.services import Installation, Postgres, Redis

BACKLOG_HOURS = (24, 96)
START_S = 1_600_041_600.0  # A midnight.
REQUIRED = 1.7

_COSTS = (
    "SELECT kind, count(*), sum(extract(epoch FROM finished - started)) FROM jobs_job GROUP BY kind ORDER BY 3 DESC"
)


def run() -> None:
    for hours in BACKLOG_HOURS:
        _compare(hours)


def _compare(hours: int) -> None:
    with tempfile.TemporaryDirectory() as scratch, closing(Postgres()) as postgres, closing(Redis()) as redis:
        home, ingested = Path(scratch, "home"), postgres.new_database()
        data = write_backlog(Path(scratch, "data"), START_S, hours)
        for command in "import_stations", "ingest":
            Installation(home, DATABASE_URL=ingested).run(command, data)
        warm = Installation(home, DATABASE_URL=postgres.new_database(like=ingested))
        warm.run("process", "--end", "2020-09-14T01:00")  # Compiles the kernels, if need be.
        times_s, bulletins = [], []
        for count in 1, 2:
            settings = {"DATABASE_URL": postgres.new_database(like=ingested), "CELERY_BROKER_URL": redis.url}
            with closing(Installation(home, **settings)) as cluster:
                cluster.sql("DELETE FROM jobs_change")  # Otherwise the workers would begin before the clock starts.
                for _ in range(count):
                    cluster.start("worker", "--workers", 1)
                time.sleep(15)
                started_s = time.monotonic()
                cluster.run("process", "--strict")
                times_s.append(time.monotonic() - started_s)
                bulletins.append(cluster.bulletin())
                if count == 1:
                    _print_costs(cluster, hours, *map(len, bulletins[0]))
        archive_mb = sum(path.stat().st_size for path in (home / "archive").rglob("*.D.*")) / 1e6
    assert bulletins[0] == bulletins[1]
    ratio = times_s[0] / times_s[1]
    print(f"The archive takes {archive_mb / len(STATIONS) / (hours / 24):.0f} MB for each array and day")
    print(
        f"One worker {times_s[0]:.1f} s, two {times_s[1]:.1f} s, with the same bulletin: {ratio:.2f} times, "
        f"{'meets' if ratio >= REQUIRED else 'MISSES'} {REQUIRED}"
    )


def _print_costs(cluster: Installation, hours: int, detections: int, events: int) -> None:
    print(f"{len(STATIONS)} arrays for {hours} h: {detections} detections and {events} events")
    for kind, jobs, total_s in cluster.sql(_COSTS):
        print(f"  {kind}: {jobs} jobs of {total_s / jobs:.2f} s")
    ((size,),) = cluster.sql("SELECT pg_total_relation_size('detections_detection')")
    print(f"  {size / detections:.0f} bytes for each detection")
