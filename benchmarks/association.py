"""Association of simulated detection lists beside PyOcto, and the CPU time of one day and of ten through the portal."""

import csv
import subprocess
import time
from collections.abc import Sequence
from dataclasses import astuple
from datetime import datetime
from pathlib import Path

import numpy as np

from benchmarks import pyocto_peer
from benchmarks.homes import temporary_home
from benchmarks.recordings import DATA
from benchmarks.simulated_detections import TrueEvent, score, simulate
from benchmarks.timing import verdict
from processing.association.associator import associate
from processing.association.logs import StationLog
from processing.earth.geodesy import destination
from processing.formats.detection_csv import read_detections
from processing.source.observations import Place
from processing.times import to_datetime

DAY_S, MOST_DAY_CPU_S, MOST_TEN_DAY_RATIO = 86400, 20, 11

# PyOcto's settings are the best of a small search on simulations with other seeds than those below.
ARRAY_SETTINGS = pyocto_peer.Settings(tolerance_s=4, picks=5, p_and_s_stations=2, node_km=10, margin_km=800)
LOCAL_SETTINGS = pyocto_peer.Settings(tolerance_s=3, picks=10, p_and_s_stations=3, node_km=20, margin_km=150)

Scene = tuple[list[StationLog], list[TrueEvent]]


def single_stations(seed: int, hours: float) -> Scene:
    """Ten stations without directions, within 300 km: the kind of network that PyOcto is made for."""
    spots = zip(*destination(48, 10, 36 * np.arange(10), np.tile([90, 300, 150, 240, 200], 2)), strict=True)
    places = [Place(code=f"S{number}", latitude=float(a), longitude=float(b)) for number, (a, b) in enumerate(spots)]
    return simulate(seed, hours=hours, places=places, arrays=False, spread_km=150, false_per_day=300)


def fifty_arrays(seed: int, hours: float) -> Scene:
    """Within 1,500 km of one point, so that most events are seen by many."""
    spots = zip(*destination(55, 20, 137.5 * np.arange(50), 1500 * np.sqrt(np.arange(1, 51) / 50)), strict=True)
    places = [Place(code=f"A{number}", latitude=float(a), longitude=float(b)) for number, (a, b) in enumerate(spots)]
    return simulate(seed, hours=hours, places=places, events_per_day=1000, spread_km=300)


def acceptance_day() -> Scene:
    listed, _ = read_detections(DATA / "simulated-day" / "detections.csv")
    logs = [
        StationLog(
            place=Place(code=row["station"], latitude=float(row["latitude"]), longitude=float(row["longitude"])),
            detections=detections,
        )
        for row in csv.DictReader((DATA / "readings" / "stations.csv").read_text().splitlines())
        if (detections := [one.detection for one in listed if one.station == row["station"]])
    ]
    truth = [
        TrueEvent(
            time_s=datetime.fromisoformat(row["time"]).timestamp(),
            **{name: float(row[name]) for name in ("latitude", "longitude")},
            **{name: int(row[name]) for name in ("phases", "stations")},
        )
        for row in csv.DictReader((DATA / "simulated-day" / "truth.csv").read_text().splitlines())
    ]
    return logs, truth


def compare(title: str, scene: Scene, settings: pyocto_peer.Settings | None) -> None:
    logs, truth = scene
    count, findable = sum(len(log.detections) for log in logs), sum(true.findable for true in truth)
    print(f"{title}: {count:,} simulated detections, {findable} events to find")
    started_s = time.process_time()
    events = associate(logs)
    ours_s = time.process_time() - started_s
    for name, grades in ("grade A", "A"), ("grades A, B", "AB"):
        found = [event.location for event in events if event.grade in grades]
        _report(name, [(one.time_s, one.latitude, one.longitude) for one in found], ours_s, truth)
    if not settings:
        return
    try:
        origins, peer_s = pyocto_peer.associate(logs, settings)
    except subprocess.CalledProcessError as error:
        print(f"  PyOcto could not be installed or run: {error}")
    else:
        _report("PyOcto", origins, peer_s, truth)


def portal_cpu_s(logs: Sequence[StationLog], days: int, *, cold: bool = False) -> float:
    """`import_detections` and `process` on the same day over and over, with start-up, in a new SQLite home."""
    with temporary_home(cold=cold) as home:
        stations, detections = home.folder / "stations.csv", home.folder / "detections.csv"
        _write(stations, "station latitude longitude", [astuple(log.place) for log in logs])
        rows = [
            (log.place.code, to_datetime(one.time_s + day * DAY_S), one.backazimuth_deg, one.velocity_km_s, one.snr)
            for day in range(days)
            for log in logs
            for one in log.detections
        ]
        _write(detections, "station time backazimuth_deg velocity_km_s snr", rows)
        imports = home.command("import_stations", stations), home.command("import_detections", detections)
        return sum(usage.cpu_s for usage in imports) + home.process().cpu_s


def run() -> None:
    associate(simulate(0, hours=1)[0])  # Compiles the kernel.
    day = simulate(1)
    compare("Six arrays, 24 h", day, ARRAY_SETTINGS)
    compare("Ten single stations, 4 h", single_stations(2, 4), LOCAL_SETTINGS)
    compare("Fifty arrays, 4 h", fifty_arrays(3, 4), None)
    if (DATA / "simulated-day").is_dir():
        day = acceptance_day()
        compare("The acceptance day, six arrays", day, ARRAY_SETTINGS)
    one_s, ten_s = portal_cpu_s(day[0], 1), portal_cpu_s(day[0], 10)
    print(f"That day through the commands: {one_s:.1f} s, {verdict(one_s, MOST_DAY_CPU_S)}")
    print(f"Ten such days: {ten_s:.1f} s, {ten_s / one_s:.1f} times, {verdict(ten_s / one_s, MOST_TEN_DAY_RATIO)}")
    print(f"The first run after an install takes {portal_cpu_s(day[0], 1, cold=True) - one_s:.1f} s more")


def _report(name: str, origins: Sequence[tuple[float, float, float]], cpu_s: float, truth: Sequence[TrueEvent]) -> None:
    found = score(origins, truth)
    print(
        f"  {name:<12} {cpu_s:5.1f} s, recall {found.recall:.1%}, false {found.false_share:.1%}, "
        f"median error {found.median_km:.1f} km",
        flush=True,
    )


def _write(path: Path, header: str, rows: Sequence[Sequence[object]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(), *rows])
