"""A simulated year of six arrays, written straight into the database. It has no waveforms."""

import sys
from datetime import UTC, datetime

_ARRAYS = {
    "XARC": (69.5, 25.5), "XFIN": (61.4, 26.1), "XHFS": (60.1, 13.7), "XNOR": (60.7, 11.5), "XSPI": (78.2, 16.4),
    "XAPA": (67.6, 33.0),
}  # fmt: skip
_MINES = [(67.84, 20.19), (67.18, 20.66), (67.67, 33.73), (64.77, 30.70), (59.3, 27.6)]
_START_S, _DAYS, _CHANNELS = datetime(2023, 1, 1, tzinfo=UTC).timestamp(), 365, 25
_DETECTIONS_A_DAY, _BEAMS = 915, 500


def fill_empty_database(events_a_day: int = 60, phases_a_station: int = 2, stations_an_event: int = 2) -> None:
    from django.db import connection, transaction

    from portal.database import ensure_database
    from portal.stations.models import Station

    ensure_database()
    if Station.objects.filter(simulated=False).exists():
        sys.exit("This home holds real data. Name another folder.")
    if not Station.objects.exists():
        if connection.vendor == "sqlite":
            connection.cursor().execute("PRAGMA cache_size=-400000")
        with transaction.atomic():
            _simulate(events_a_day, phases_a_station, stations_an_event)
        if connection.vendor == "postgresql":
            connection.cursor().execute("VACUUM ANALYZE")  # As the server does by itself within a minute.
        connection.close()


def describe_year() -> str:
    from portal.archive.models import UsefulInterval
    from portal.detections.models import Detection
    from portal.events.models import Arrival, Event

    counts = (model.objects.count() for model in (Detection, Event, Arrival, UsefulInterval))
    return "Simulated: {:,} detections, {:,} events, {:,} arrivals, {:,} useful intervals.".format(*counts)


def _simulate(*sizes: int) -> None:
    import numpy as np

    from portal.stations.models import Station

    chance = np.random.default_rng(1)
    stations = [
        Station.objects.create(code=code, kind="array", latitude=latitude, longitude=longitude, simulated=True)
        for code, (latitude, longitude) in _ARRAYS.items()
    ]
    for station in stations:
        _simulate_index(station, chance)
    _simulate_bulletin(stations, chance, *sizes)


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


def _simulate_bulletin(stations, chance, events_a_day: int, phases_a_station: int, stations_an_event: int) -> None:
    """Events have Pn, Sn and perhaps Lg. A third of the other detections come from a machine by day."""
    import numpy as np

    from portal.detections.models import Detection
    from portal.events.models import Arrival, Event, Magnitude, Origin, Site
    from processing.earth.geodesy import distance_and_azimuth

    events, count = _DAYS * events_a_day, _DAYS * _DETECTIONS_A_DAY * len(stations)
    keys, origins_s = np.arange(1, events + 1), _START_S + np.sort(chance.uniform(0, _DAYS * 86400 - 900, events))
    places = np.array(_MINES)[chance.integers(len(_MINES), size=events)] + chance.normal(0, (0.12, 0.3), (events, 2))
    places[::4] = chance.uniform((58, 0), (80, 40), places[::4].shape)
    grades = chance.choice(["A", "B", "C"], events, p=[0.4, 0.45, 0.15])
    mine = Site.objects.create(name="Kiruna", latitude=_MINES[0][0], longitude=_MINES[0][1])
    sites = np.where(np.abs(places - _MINES[0]).max(axis=1) < 0.3, mine.pk, None)
    _insert(Event, {"id": keys, "preferred_origin_id": keys, "grade": grades, "site_id": sites})
    columns = {"id": keys, "event_id": keys, "time": _texts(origins_s)}
    _insert(
        Origin,
        columns | {"latitude": places[:, 0], "longitude": places[:, 1]},
        method="network",
        region="Sweden",
        depth_km=0.0,
        ellipse_major_km=12.0,
    )
    sizes = {"event_id": keys, "origin_id": keys, "value": 0.8 + chance.exponential(0.43, events)}
    _insert(Magnitude, sizes, type="ML", measured=True, station_count=stations_an_event)

    which, times_s = chance.integers(len(stations), size=count), _START_S + chance.uniform(0, _DAYS * 86400, count)
    angles_deg, velocities = chance.uniform(0, 360, count), chance.lognormal(1.6, 0.6, count)
    beams = chance.integers(_BEAMS, size=count)
    noise = slice(2 * count // 3, None)
    times_s[noise] += 6 * 3600 - times_s[noise] % 86400 * 0.6
    angles_deg[noise], velocities[noise] = (angles_deg[noise] / 20 + 55 * which[noise]) % 360, 2.7
    beams[noise] %= 8
    each = phases_a_station * stations_an_event
    own, event = slice(each * events), np.repeat(keys - 1, each)
    which[own] = (event + np.tile(np.arange(each) // phases_a_station, events)) % len(stations)
    arrays = np.array(list(_ARRAYS.values()))[which[own]]
    distances_km, angles_deg[own] = distance_and_azimuth(*arrays.T, *places[event].T)
    velocities[own] = np.tile([8.0, 4.5, 3.55][:phases_a_station], stations_an_event * events)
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
        columns |= {"snr": 4 + chance.exponential(4, len(part))}
        columns |= {"phase_class": np.where(velocities[part] > 5.8, "regional_p", "regional_s")}
        _insert(Detection, columns, detector="beam")
    columns = {"event_id": event + 1, "detection_id": np.argsort(order)[own] + 1, "distance_km": distances_km}
    _insert(Arrival, columns | {"phase": ["Pn", "Sn", "Lg"][:phases_a_station] * stations_an_event * events})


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
    if connection.vendor == "postgresql":
        with connection.cursor().copy(f"COPY {model._meta.db_table} ({', '.join(names)}) FROM STDIN") as copy:
            for row in zip(*lists, strict=True):
                copy.write_row(row + rest)
        return
    statement = f"INSERT INTO {model._meta.db_table} ({', '.join(names)}) VALUES ({', '.join(['%s'] * len(names))})"
    connection.cursor().executemany(statement, (row + rest for row in zip(*lists, strict=True)))
