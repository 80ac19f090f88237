"""Uptime and statistics of six arrays and a simulated year, from daily summaries and from the rows themselves.

`python -m benchmarks.statistics HOME` keeps the data in that home, to look at with `arraywatch serve`.
"""

import os
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime

_ARRAYS = {
    "XARC": (69.5, 25.5), "XFIN": (61.4, 26.1), "XHFS": (60.1, 13.7), "XNOR": (60.7, 11.5), "XSPI": (78.2, 16.4),
    "XAPA": (67.6, 33.0),
}  # fmt: skip
_MINES = [(67.84, 20.19), (67.18, 20.66), (67.67, 33.73), (64.77, 30.70), (59.3, 27.6)]
_START_S, _DAYS, _CHANNELS = datetime(2023, 1, 1, tzinfo=UTC).timestamp(), 365, 25
_DETECTIONS_A_DAY, _EVENTS_A_DAY, _BEAMS = 915, 60, 500
_YEAR = "start=2023-01-01&end=2024-01-01"
_ADDRESSES = (
    f"/uptime/?{_YEAR}",
    f"/statistics/?{_YEAR}",
    f"/api/v1/uptime/?{_YEAR}&period=month",
    f"/api/v1/uptime/?{_YEAR}&limit=1000",
    f"/report/?{_YEAR}",
)


def run() -> None:
    """In a process of its own, since Django's settings can be made only once."""
    with tempfile.TemporaryDirectory() as home:
        subprocess.run([sys.executable, "-m", "benchmarks.statistics", home], check=True)


def _main(home: str) -> None:
    os.environ.update(ARRAYWATCH_HOME=home, DATABASE_URL="", DJANGO_SETTINGS_MODULE="portal.settings")
    import django

    django.setup()
    from django.db import connection, transaction
    from django.test import Client

    from benchmarks.timing import fastest_s
    from portal.archive.models import UsefulInterval
    from portal.database import ensure_database
    from portal.detections.models import Detection
    from portal.events.models import Event
    from portal.stations.models import Station
    from portal.statistics.models import Summary
    from portal.statistics.refreshing import refresh_summaries

    ensure_database()
    if Station.objects.filter(simulated=False).exists():
        sys.exit(f"{home} holds real data. Name another folder.")
    if not Station.objects.exists():
        connection.cursor().execute("PRAGMA cache_size=-400000")
        with transaction.atomic():
            _simulate()
        connection.close()
    counts = (model.objects.count() for model in (Detection, Event, UsefulInterval))
    print("Simulated: {:,} detections, {:,} events, {:,} useful intervals. Processor time:".format(*counts), flush=True)
    client = Client(HTTP_HOST="localhost")

    def get(address: str) -> bytes:
        response = client.get(address)
        assert response.status_code == 200
        return response.content

    def after_a_change() -> None:
        Detection.objects.filter(pk=1000).update(snr=5.0)
        get(_ADDRESSES[1])

    get("/stations/")  # Imports are not what is measured.
    started_s = time.process_time()
    refresh_summaries()
    summed_s = time.process_time() - started_s
    print(f"  {'making the summaries from the rows':44} {summed_s:6.2f} s, for {Summary.objects.count():,}", flush=True)
    for address in _ADDRESSES:
        took_s = fastest_s(lambda address=address: get(address), 3)
        print(f"  {address.replace(_YEAR, 'YEAR'):44} {took_s:6.2f} s, {'under' if took_s < 1 else 'over'} a second")
    print(f"  {'/statistics/?YEAR after one day has changed':44} {fastest_s(after_a_change, 3):6.2f} s")
    print(f"  {'a refresh with nothing to do':44} {fastest_s(refresh_summaries, 3):6.3f} s")
    totals = get(f"/statistics/network.csv?{_YEAR}").decode().splitlines()[-1].split(",")
    assert int(totals[3]) == Detection.objects.count()


def _simulate() -> None:
    import numpy as np

    from portal.stations.models import Station

    chance = np.random.default_rng(1)
    stations = [
        Station.objects.create(code=code, kind="array", latitude=latitude, longitude=longitude, simulated=True)
        for code, (latitude, longitude) in _ARRAYS.items()
    ]
    for station in stations:
        _simulate_index(station, chance)
    _simulate_bulletin(stations, chance)


def _simulate_index(station, chance) -> None:
    """The index of an archive without its files. One day in ten has an outage, and channels drop out by themselves."""
    from portal.archive.index import without
    from portal.archive.models import DayFile, RecordedChannel, Segment, UsefulInterval
    from portal.stations.models import Element

    def outages(count: int, median_s: float) -> list[tuple[float, float]]:
        starts_s = (_START_S + chance.uniform(1, _DAYS - 1, count) * 86400).round()
        return list(zip(starts_s.tolist(), (starts_s + chance.lognormal(0, 2, count) * median_s).tolist(), strict=True))

    shared, first_day = outages(36, 400), int(_START_S // 86400)
    place = {"latitude": station.latitude, "longitude": station.longitude}
    for number in range(_CHANNELS):
        element = Element.objects.create(station=station, network="XX", code=f"{station.code[1:]}{number:02}", **place)
        channel = RecordedChannel.objects.create(network="XX", site=element.code, code="BHZ")
        spans = without(_START_S, _START_S + _DAYS * 86400, shared + outages(12, 5000))
        files = DayFile.objects.bulk_create(
            DayFile(channel=channel, day=first_day + day, expired=True) for day in range(_DAYS)
        )
        rows = [
            (files[day - first_day].pk, max(start_s, day * 86400), min(end_s, (day + 1) * 86400))
            for start_s, end_s in spans
            for day in range(int(start_s // 86400), -int(-end_s // 86400))
        ]
        spans = dict(zip(("file_id", "start_s", "end_s"), zip(*rows, strict=True), strict=True))
        _insert(UsefulInterval, spans, sampling_rate_hz=40)
        _insert(Segment, spans, sampling_rate_hz=40, sample_count=0, ranks="[]")


def _simulate_bulletin(stations, chance) -> None:
    """Each event has a P and an S at two arrays. A third of the other detections come from a machine by day."""
    import numpy as np

    from portal.detections.models import Detection
    from portal.events.models import Arrival, Event, Origin
    from processing.earth.geodesy import distance_and_azimuth

    events, count = _DAYS * _EVENTS_A_DAY, _DAYS * _DETECTIONS_A_DAY * len(stations)
    keys, origins_s = np.arange(1, events + 1), _START_S + np.sort(chance.uniform(0, _DAYS * 86400 - 900, events))
    places = np.array(_MINES)[chance.integers(len(_MINES), size=events)] + chance.normal(0, (0.12, 0.3), (events, 2))
    places[::4] = chance.uniform((58, 0), (80, 40), places[::4].shape)
    grades = chance.choice(["A", "B", "C"], events, p=[0.4, 0.45, 0.15])
    _insert(Event, {"id": keys, "preferred_origin_id": keys, "grade": grades})
    columns = {"id": keys, "event_id": keys, "time": _texts(origins_s)}
    _insert(Origin, columns | {"latitude": places[:, 0], "longitude": places[:, 1]}, method="network")

    which, times_s = chance.integers(len(stations), size=count), _START_S + chance.uniform(0, _DAYS * 86400, count)
    angles_deg, velocities = chance.uniform(0, 360, count), chance.lognormal(1.6, 0.6, count)
    beams = chance.integers(_BEAMS, size=count)
    noise = slice(2 * count // 3, None)
    times_s[noise] += 6 * 3600 - times_s[noise] % 86400 * 0.6
    angles_deg[noise], velocities[noise] = (angles_deg[noise] / 20 + 55 * which[noise]) % 360, 2.7
    beams[noise] %= 8
    own, event = slice(4 * events), np.repeat(keys - 1, 4)
    which[own] = (event + np.tile([0, 0, 1, 1], events)) % len(stations)
    arrays = np.array(list(_ARRAYS.values()))[which[own]]
    distances_km, angles_deg[own] = distance_and_azimuth(*arrays.T, *places[event].T)
    velocities[own] = np.tile([8.0, 4.5], 2 * events)
    times_s[own], beams[own] = origins_s[event] + distances_km / velocities[own], 8 + angles_deg[own] // 30
    order = np.argsort(times_s)
    names = np.array([f"B{number:03}" for number in range(_BEAMS)], dtype=object)
    for part in np.array_split(order, 20):
        columns = {
            "station_id": which[part] + stations[0].pk,
            "time": _texts(times_s[part]),
            "beam": names[beams[part]],
        }
        columns |= {"backazimuth_deg": angles_deg[part], "slowness_s_per_km": 1 / velocities[part]}
        _insert(Detection, columns, detector="beam")
    columns = {"event_id": event + 1, "detection_id": np.argsort(order)[own] + 1, "distance_km": distances_km}
    _insert(Arrival, columns | {"phase": ["Pn", "Sn"] * 2 * events})


def _texts(times_s):
    import numpy as np

    return [text.replace("T", " ") for text in np.datetime_as_string((times_s * 1e6).astype("datetime64[us]")).tolist()]


def _insert(model, columns: dict, **constants) -> None:
    """Plain SQL is ten times as quick as model instances. The triggers fire all the same."""
    from django.db import connection

    for field in model._meta.concrete_fields:
        if not (field.null or field.primary_key or field.column in columns or field.column in constants):
            constants[field.column] = field.get_db_prep_save(field.get_default(), connection)
    lists = [column.tolist() if hasattr(column, "tolist") else column for column in columns.values()]
    names, rest = [*columns, *constants], tuple(constants.values())
    statement = f"INSERT INTO {model._meta.db_table} ({', '.join(names)}) VALUES ({', '.join(['%s'] * len(names))})"
    connection.cursor().executemany(statement, (row + rest for row in zip(*lists, strict=True)))


if __name__ == "__main__":
    _main(sys.argv[1])
