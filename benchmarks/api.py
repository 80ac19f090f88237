"""The REST API on a simulated year of six arrays: 2 million detections and 100,000 events.

It runs on SQLite, and on PostgreSQL too if TEST_DATABASE_URL names a server on which it may make a database.
`python -m benchmarks.api HOME` keeps the data in that home, or in the empty database that DATABASE_URL names.
Times are the least of five: processor time, with that of a PostgreSQL on this machine, and wall time with another.
"""

import os
import subprocess
import sys
import tempfile
import uuid
from urllib.parse import urlsplit

from benchmarks.timing import database_clock, fastest_s

_DETECTIONS, _EVENTS, _STATIONS = 2_000_000, 100_000, 6
_START_S, _YEAR_S = 1_672_531_200, 365 * 86400
_LISTS = (
    "detections/?", "detections/?ordering=-time&", "detections/?station=X3&start=2023-01-01&end=2024-01-01&",
    "detections/?ordering=-time&start=2023-01-01&end=2024-01-01&", "detections/?updated_after=2000-01-01&",
    "events/?", "events/?grade=A,B&start=2023-01-01&", "events/?updated_after=2000-01-01&",
)  # fmt: skip
# Some find rows at once. Others find few or none, and so cannot stop early.
_FILTERS = (
    "events/?min_latitude=60&max_latitude=70&min_longitude=10&max_longitude=30",
    "events/?min_longitude=175&max_longitude=-175",
    "events/?latitude=67&longitude=21&radius_km=5000",
    "events/?latitude=67&longitude=21&radius_km=10",
    "events/?min_magnitude=1",
    "events/?min_magnitude=6",
    "events/?station=X3",
    "events/?station=X3&min_magnitude=3.9&believable=true",
    "events/?region=swed",
    "events/?status=rejected",
    "events/?ordering=-magnitude",
    "detections/?phase_class=regional_p&associated=true",
    "detections/?min_snr=1000",
    "detections/?phase_class=rg,lr",
    "detections/?phase_class=regional_p,regional_s&station=X3&min_snr=59.5",
    "detections/?ordering=-snr",
    "detections/?ordering=-snr&start=2023-06-01&end=2023-07-01",
    "bulletins/",
)


def run() -> None:
    """In processes of their own, since Django's settings can be made only once."""
    _run_on("")
    if not (server := os.environ.get("TEST_DATABASE_URL")):
        print("Set TEST_DATABASE_URL to run it on PostgreSQL too.")
        return
    import psycopg

    name = f"arraywatch_bench_{uuid.uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            parts = urlsplit(server)
            _run_on(f"{parts.scheme}://{parts.netloc}/{name}?{parts.query}")
        finally:
            connection.execute(f"DROP DATABASE {name}")


def _run_on(url: str) -> None:
    with tempfile.TemporaryDirectory() as home:
        command = [sys.executable, "-m", "benchmarks.api", home]
        subprocess.run(command, check=True, env=os.environ | {"DATABASE_URL": url})


def _least_ms(work, repeats: int = 5) -> float:
    return 1000 * fastest_s(work, repeats, database_clock())


def _main(home: str) -> None:
    os.environ.update(ARRAYWATCH_HOME=home, DJANGO_SETTINGS_MODULE="portal.settings")
    import django

    django.setup()
    from django.db import connection
    from django.test import Client

    from portal.database import ensure_database
    from portal.stations.models import Station

    ensure_database()
    if Station.objects.filter(simulated=False).exists():
        sys.exit("This database holds real data. Name another.")
    if not Station.objects.exists():
        _simulate()
    print(f"{connection.display_name}, with {_DETECTIONS:,} simulated detections and {_EVENTS:,} events", flush=True)
    client = Client(HTTP_HOST="localhost")

    def get(address: str) -> dict:
        response = client.get(address if address.startswith("http") else f"/api/v1/{address}")
        assert response.status_code == 200, response.content
        return response.json()

    for address in _LISTS:
        last = _last_page(get, address)
        first_ms, last_ms = _least_ms(lambda at=address: get(at)), _least_ms(lambda at=last: get(at))
        print(f"  {address:60} first page {first_ms:4.0f} ms, last {last_ms:4.0f} ms: {last_ms / first_ms:.2f} times")
    for address in _FILTERS:
        took_ms, count = _least_ms(lambda at=address: get(at)), len(get(address)["results"])
        print(f"  {address:76} {took_ms:5.0f} ms for {count:3}, {'under' if took_ms < 300 else 'OVER'} 300", flush=True)
    _time_bookkeeping()


def _last_page(get, address: str) -> str:
    """A cursor 100 rows from the end. Walking there would take as long as the whole benchmark."""
    from django.test import RequestFactory

    from portal.detections.models import Detection
    from portal.events.models import Event
    from portal.exchange.changes import horizon, stamps_between
    from portal.exchange.paging import _link
    from processing.times import format_time, to_datetime

    model, ordering = Event if address.startswith("events") else Detection, "-time" if "-time" in address else "time"
    if "updated_after" in address:
        stamps = stamps_between(model, to_datetime(0), None).order_by("-updated_ms", "-object_id")
        ordering, (value, key) = "change", stamps.values_list("updated_ms", "object_id")[100]
    else:
        other_way = "" if "-time" in address else "-"
        row = get(f"{address.replace('ordering=-time&', '')}ordering={other_way}time&limit=101")["results"][100]
        value, key = row["time"], row["id"]
    request = RequestFactory(HTTP_HOST="localhost").get(f"/api/v1/{address}")
    last = _link(request, "gt", ordering, str(value), key, format_time(horizon()))
    assert (len((page := get(last))["results"]), page["next"]) == (100, None)
    return last


def _time_bookkeeping() -> None:
    """What the triggers of `updated_after` add to storing a station's day, and what stamping it then takes."""
    from django.db import transaction

    from portal.detections.models import Detection
    from portal.exchange.changes import settle_updates
    from portal.exchange.triggers import TOUCH_TRIGGERS

    rows = list(Detection.objects.values()[:1000])

    def least_ms(prepare, work) -> float:
        times_ms = []
        for _ in range(7):
            with transaction.atomic():
                prepare()
                times_ms.append(_least_ms(work, 1))
                transaction.set_rollback(True)
        return min(times_ms)

    def store() -> None:
        Detection.objects.bulk_create(Detection(**row | {"id": None}) for row in rows)

    without_ms, with_ms = least_ms(TOUCH_TRIGGERS.drop, store), least_ms(lambda: None, store)
    print(f"  storing 1,000 detections: {with_ms:.0f} ms, and {without_ms:.0f} ms without the triggers")
    print(f"  stamping them: {least_ms(store, settle_updates):.0f} ms")


def _simulate() -> None:
    """Detections come in threes with equal times. Each event has four of them as arrivals, and a magnitude."""
    from django.db import connection, transaction

    from portal.detections.models import Detection
    from portal.events.models import Arrival, Bulletin, Event, Magnitude, Origin, StationMagnitude
    from portal.exchange.changes import settle_updates
    from portal.exchange.triggers import TOUCH_TRIGGERS
    from portal.stations.models import Station
    from portal.statistics.triggers import DAY_TRIGGERS
    from processing.times import to_datetime

    def moment(seconds: str) -> str:
        seconds = f"{_START_S} + {seconds}"
        return f"to_timestamp({seconds})" if connection.vendor == "postgresql" else f"datetime({seconds}, 'unixepoch')"

    def spread(prime: int, least: float, most: float) -> str:
        return f"{least} + (n * {prime} * 7919 % 100003) * {(most - least) / 100003}"

    def either(*words: str) -> str:
        cases = " ".join(f"WHEN {number} THEN '{word}'" for number, word in enumerate(words))
        return f"CASE n / 7 % {len(words)} {cases} END"

    share = _DETECTIONS // _EVENTS
    with transaction.atomic():
        DAY_TRIGGERS.drop()
        TOUCH_TRIGGERS.drop()
        for key in range(1, _STATIONS + 1):
            Station.objects.create(
                pk=key, code=f"X{key}", kind="array", latitude=60 + key, longitude=20, simulated=True
            )
        _insert(
            Detection, _DETECTIONS, station_id=f"1 + n % {_STATIONS}",
            time=moment(f"n / 3 * 3 * {_YEAR_S} / {_DETECTIONS}"),
            detector="'beam'", beam="'B001'", snr=spread(3, 4, 60), backazimuth_deg=spread(5, 0, 360),
            slowness_s_per_km=spread(7, 0.05, 0.4), relative_power=spread(11, 0, 1), period_s=spread(13, 0.1, 1),
            amplitude_nm=spread(17, 0.1, 90), low_hz="2", high_hz="4", threshold="4", time_uncertainty_s="0.2",
            phase_class=either("regional_p", "regional_s", "noise"),
        )  # fmt: skip
        _insert(Event, _EVENTS, preferred_origin_id="n", grade=either("A", "B", "B", "C"))
        _insert(
            Origin, _EVENTS, event_id="n", time=moment(f"(n - 1) * {_YEAR_S} / {_EVENTS}"), method="'network'",
            latitude=spread(101, 55, 80), longitude=spread(3571, 0, 45), region=either("Sweden", "Finland", "Norway"),
        )  # fmt: skip
        _insert(
            Arrival, 4 * _EVENTS, event_id="1 + (n - 1) / 4", detection_id=f"1 + (n - 1) / 4 * {share} + n % 4",
            phase=either("Pn", "Lg"), distance_km="300",
        )  # fmt: skip
        _insert(Magnitude, _EVENTS, event_id="n", origin_id="n", type="'ML'", value=spread(29, 0, 4))
        _insert(
            StationMagnitude, 2 * _EVENTS, magnitude_id="1 + (n - 1) / 2", station_id="1 + n % 2", time=moment("n"),
            **dict.fromkeys(("value", "distance_km", "amplitude_nm", "low_hz", "channels"), "2"),
        )  # fmt: skip
        Bulletin.objects.bulk_create(Bulletin(day=to_datetime(_START_S + day * 86400).date()) for day in range(365))
    settle_updates()
    if connection.vendor == "postgresql":  # As its autovacuum would. Nothing analyses an SQLite file.
        connection.cursor().execute("VACUUM ANALYZE")


def _insert(model, count: int, **columns: str) -> None:
    """The database makes the rows itself, from expressions of their number `n`. Ids count up from 1."""
    from django.db import connection

    rest = [one for one in model._meta.concrete_fields if not (one.null or one.primary_key or one.column in columns)]
    names = ", ".join(f'"{name}"' for name in (*columns, *(field.column for field in rest)))
    values = ", ".join([*(one.replace("%", "%%") for one in columns.values()), *["%s"] * len(rest)])
    numbers = f"numbers (n) AS (SELECT CAST(1 AS BIGINT) UNION ALL SELECT n + 1 FROM numbers WHERE n < {count})"
    connection.cursor().execute(
        f"WITH RECURSIVE {numbers} INSERT INTO {model._meta.db_table} ({names}) SELECT {values} FROM numbers",
        [field.get_db_prep_save(field.get_default(), connection) for field in rest],
    )


if __name__ == "__main__":
    _main(sys.argv[1])
