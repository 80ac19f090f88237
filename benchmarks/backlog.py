"""A simulated network of two 25-element arrays at 40 Hz, as files that the commands can read."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy

from processing.simulation.recording import record
from processing.simulation.scenario import Scenario, Source, SourceKind
from processing.simulation.stations import ring_array

_RINGS = [(3, 0.16), (5, 0.33), (7, 0.70), (9, 1.51)]
STATIONS = (ring_array("XNORD", 69.1, 24.2, _RINGS), ring_array("XOST", 66.3, 27.4, _RINGS))


def scenario(start_s: float, length_s: float, origins_s: list[float]) -> Scenario:
    """Blasts at these times after the start, anywhere between the arrays."""
    rng = np.random.default_rng(1)
    sources = tuple(
        Source(
            name=f"Blast {number}", kind=SourceKind.MINE_BLAST, time_s=start_s + origin_s,
            latitude=rng.uniform(66.5, 69), longitude=rng.uniform(21, 31), depth_km=0, magnitude=rng.uniform(1, 2),
        )
        for number, origin_s in enumerate(origins_s)
    )  # fmt: skip
    return Scenario(stations=STATIONS, sources=sources, start_s=start_s, end_s=start_s + length_s, bursts_per_hour=12.0)


def stream_of(simulated: Scenario) -> obspy.Stream:
    return obspy.Stream(
        obspy.Trace(
            one.samples,
            {"network": one.network, "station": one.site, "location": one.location, "channel": one.channel}
            | {"sampling_rate": one.sampling_rate_hz, "starttime": obspy.UTCDateTime(one.start_s)},
        )
        for station in simulated.stations
        for one in record(simulated, station)
    )


def write_backlog(folder: Path, start_s: float, hours: int) -> Path:
    """One hour with three blasts and some local noise, over and over."""
    folder.mkdir()
    simulated = scenario(start_s, 3600, [500, 1700, 2900])
    rows = [
        f"{one.network},{one.code},{one.latitude},{one.longitude},{one.array},1e9,m/s"
        for one in simulated.metadata().sites
    ]
    (folder / "stations.csv").write_text(
        "\n".join(["network,station,latitude,longitude,array,sensitivity,unit", *rows])
    )
    for trace in stream_of(replace(simulated, seed=2)):
        trace.data = np.tile(trace.data, hours)
        trace.write(folder / f"{trace.id}.mseed", "MSEED")
    return folder
