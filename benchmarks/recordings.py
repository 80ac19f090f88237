"""The real noise that the benchmarks plant signals in. ARRAYWATCH_TEST_DATA names its folder."""

import os
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import obspy

from processing.formats.station_csv import read_station_csv
from processing.formats.station_text import read_station_text
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.trace import Trace

DATA = Path(os.environ.get("ARRAYWATCH_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
ARCES_NOA_SPAN_S = 1546300800, 1546313400  # 2019-01-01, 00:00 to 03:30.


class MissingRecordingError(Exception):
    pass


@dataclass(frozen=True)
class Recording:
    """The metadata have no responses, so that a block's unit is the count."""

    traces: list[Trace]
    metadata: StationMetadata
    start_s: float
    end_s: float

    @property
    def span_s(self) -> tuple[float, float]:
        return self.start_s, self.end_s


@cache
def psar() -> Recording:
    """An hour. Its horizontals have no known azimuth, so they are taken to point north and east."""
    folder = recording_folder("psar-2013")
    return _recording(sorted(folder.glob("**/*.mseed")), read_station_text(folder / "stations.txt", []).sites, 0, 3600)


@cache
def arces() -> Recording:
    """Three hours, from after the taper. Their real arrivals count as false alarms."""
    folder = recording_folder("arces-noa-2019")
    sites = tuple(site for site in read_station_csv(folder / "stations.csv", []).sites if site.array == "ARCES")
    return _recording(sorted(folder.glob("waveforms/**/*AR[A-D]*.*")), sites, 900, 11700)


def recording_folder(name: str) -> Path:
    if not (DATA / name).is_dir():
        raise MissingRecordingError(f"This benchmark needs {DATA / name}. ARRAYWATCH_TEST_DATA names its folder.")
    return DATA / name


def _recording(paths: list[Path], sites: tuple, from_s: float, to_s: float) -> Recording:
    traces = [
        Trace(
            site=trace.stats.station,
            channel=trace.stats.channel.replace("1", "N").replace("2", "E"),
            start_s=trace.stats.starttime.timestamp,
            sampling_rate_hz=round(trace.stats.sampling_rate),
            samples=trace.data,
        )
        for path in paths
        for trace in obspy.read(path)
    ]
    midnight_s = round(traces[0].start_s / 86400) * 86400
    metadata = StationMetadata(sites=tuple(replace(site, network="") for site in sites))
    return Recording(traces, metadata, midnight_s + from_s, midnight_s + to_s)
