"""A simulated day at six arrays of 25 vertical channels at 40 Hz, each with about 500 arrivals, as Steim-2 miniSEED."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy

from benchmarks.backlog import stream_of
from processing.earth.geodesy import KM_PER_DEG, destination
from processing.simulation.phases import true_phases
from processing.simulation.scenario import Scenario, Source, SourceKind
from processing.simulation.stations import SimulatedStation, ring_array

START_S, DAY_S = 1_600_041_600.0, 86400.0  # A midnight.

_RINGS = [(3, 0.16), (5, 0.33), (7, 0.70), (9, 1.51)]
_PLACES = {
    "XNORD": (69.1, 24.2), "XOST": (64.3, 28.4), "XVEST": (65.1, 15.4), "XSYD": (60.9, 12.9), "XKOLA": (67.6, 33.0),
    "XFIN": (61.4, 26.1),
}  # fmt: skip
ARRAYS = tuple(replace(ring_array(code, *place, _RINGS), three_component=()) for code, place in _PLACES.items())

_REGIONAL_EVENTS, _TELESEISMS, _BURSTS_PER_HOUR = 70, 24, 10.0


def scenario(arrays: Sequence[SimulatedStation]) -> Scenario:
    rng, sources = np.random.default_rng(1), []
    for number in range(_REGIONAL_EVENTS + _TELESEISMS):
        if number < _REGIONAL_EVENTS:
            kind = SourceKind.MINE_BLAST if number % 3 else SourceKind.EARTHQUAKE
            latitude, longitude, magnitude = rng.uniform(62, 71), rng.uniform(15, 33), rng.uniform(1.2, 2.4)
        else:
            kind, magnitude = SourceKind.TELESEISM, rng.uniform(4.5, 5.5)
            latitude, longitude = destination(65.0, 23.0, rng.uniform(0, 360), rng.uniform(35, 85) * KM_PER_DEG)
        sources.append(
            Source(
                name=f"Source {number}", kind=kind, time_s=START_S + rng.uniform(0, DAY_S - 900),
                latitude=float(latitude), longitude=float(longitude), magnitude=magnitude,
                depth_km=0.0 if kind == SourceKind.MINE_BLAST else rng.uniform(5, 25),
            )
        )  # fmt: skip
    span_s = {"start_s": START_S, "end_s": START_S + DAY_S}
    return Scenario(stations=tuple(arrays), sources=tuple(sources), bursts_per_hour=_BURSTS_PER_HOUR, **span_s)


def arrival_count(array: SimulatedStation) -> int:
    """The phases of all sources, and the local bursts that are to be expected."""
    day = scenario([array])
    return sum(len(true_phases(day, source, array)) for source in day.sources) + round(24 * _BURSTS_PER_HOUR)


def write_day(folder: Path, array: SimulatedStation) -> None:
    """A station table, and a file for each channel."""
    folder.mkdir(parents=True)
    for trace in stream_of(scenario([array])):
        trace.write(folder / f"{trace.id}.mseed", "MSEED", encoding="STEIM2")
    rows = [f"{one.network},{one.code},{one.latitude},{one.longitude},{one.array},2e9,m/s" for one in array.sites]
    (folder / "stations.csv").write_text(
        "\n".join(["network,station,latitude,longitude,array,sensitivity,unit", *rows])
    )


def repeat_day(day: Path, folder: Path, days_later: int) -> None:
    folder.mkdir(parents=True)
    for path in day.glob("*.mseed"):
        (trace,) = obspy.read(path, "MSEED")
        trace.stats.starttime += days_later * DAY_S
        trace.write(folder / path.name, "MSEED", encoding="STEIM2")
