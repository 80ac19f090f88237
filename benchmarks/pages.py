"""List and bulletin pages with a simulated year of six arrays: 2 million detections and 100,000 events.

It runs on SQLite, and also on PostgreSQL if TEST_DATABASE_URL names a server, where it makes and drops a database.
`python -m benchmarks.pages HOME [DATABASE_URL]` keeps the data, to look at with `arraywatch serve`.
Times include the CPU time of a PostgreSQL server on this machine.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from urllib.parse import urlsplit

from benchmarks.timing import database_clock, fastest_s

_DATABASE = "arraywatch_pages_benchmark"
_LIMIT_S, _REPEATS = 0.3, 5
_ADDRESSES = (
    "/",
    "/bulletins/2023-07-01/",
    "/bulletins/2023-07-01/?grade=A,B,C",
    "/events/",
    "/events/?after=2023-01-02T00:00:00_1",
    "/events/?station=XSPI&grade=A",
    "/events/?min_magnitude=3",
    "/events/?min_magnitude=9",
    "/events/?site=Kiruna",
    "/events/?region=nowhere",
    "/events/?latitude=70&longitude=10&radius_km=50",
    "/events/?status=reviewed",
    "/events/50000/",
    "/review/",
    "/detections/",
    "/detections/?after=2023-01-02T00:00:00_1",
    "/detections/?station=XSPI&phase_class=regional_p&min_snr=10",
    "/detections/?associated=true",
    "/detections/?phase_class=lr",
    "/detections/?min_snr=100000",
    "/stations/",
    "/stations/XARC/",
    "/feeds/events.atom",
    "/feeds/bulletins.atom",
)


def run() -> None:
    """In processes of their own, since Django's settings can be made only once."""
    with tempfile.TemporaryDirectory() as home:
        subprocess.run([sys.executable, "-m", "benchmarks.pages", home], check=True)
    if server := os.environ.get("TEST_DATABASE_URL"):
        import psycopg

        parts = urlsplit(server)
        url = f"{parts.scheme}://{parts.netloc}/{_DATABASE}?{parts.query}"
        with psycopg.connect(server, autocommit=True) as connection, tempfile.TemporaryDirectory() as home:
            connection.execute(f"CREATE DATABASE {_DATABASE}")
            try:
                subprocess.run([sys.executable, "-m", "benchmarks.pages", home, url], check=True)
            finally:
                connection.execute(f"DROP DATABASE {_DATABASE}")


def _main(home: str, database_url: str = "") -> None:
    os.environ.update(ARRAYWATCH_HOME=home, DATABASE_URL=database_url, DJANGO_SETTINGS_MODULE="portal.settings")
    import django

    django.setup()
    from django.contrib.auth.models import User
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    from benchmarks.simulated_year import describe_year, fill_empty_database
    from portal.accounts.roles import Role, set_role

    fill_empty_database(events_a_day=274, phases_a_station=3, stations_an_event=3)
    print(f"{connection.vendor}. {describe_year()} The least CPU time of {_REPEATS} requests:", flush=True)
    client, (analyst, _) = Client(HTTP_HOST="localhost"), User.objects.get_or_create(username="benchmark")
    set_role(analyst, Role.ANALYST)
    client.force_login(analyst)
    for address in _ADDRESSES:
        with CaptureQueriesContext(connection) as queries:
            assert client.get(address).status_code == 200, address
        count, took_s = len(queries), fastest_s(partial(client.get, address), _REPEATS, database_clock())
        print(
            f"  {address:62} {1000 * took_s:5.0f} ms {count:3} queries{'  MISSES' * (took_s >= _LIMIT_S)}", flush=True
        )


if __name__ == "__main__":
    _main(*sys.argv[1:])
