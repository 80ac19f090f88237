"""Archiving a day of an array's miniSEED, and reading an hour of it back, beside ObsPy."""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

_CHANNELS, _RATE_HZ, _START_S = 25, 40, 1577836800


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(ARRAYWATCH_HOME=f"{folder}/home", DATABASE_URL="", DJANGO_SETTINGS_MODULE="portal.settings")
        import django

        django.setup()
        _compare(Path(folder))


def _compare(folder: Path) -> None:
    import numpy as np
    import obspy
    from obspy.clients.filesystem.sds import Client

    from portal.archive.index import archive_fingerprint
    from portal.archive.intake import ingest
    from portal.archive.reading import read_traces
    from portal.database import ensure_database
    from portal.reporting import Reporter
    from portal.stations.importing import store_metadata
    from processing.waveforms.metadata import Site, StationMetadata

    ensure_database()
    sites = [Site(code=f"A{n:02}", latitude=60 + n / 1000, longitude=10, array="RING") for n in range(_CHANNELS)]
    (station,) = store_metadata(StationMetadata(sites=tuple(sites)), Reporter())
    source, start, chance = folder / "day.mseed", obspy.UTCDateTime(_START_S), np.random.default_rng(1)
    with source.open("wb") as file:
        for site in sites:
            header = {"network": "XX", "station": site.code, "channel": "BHZ", "sampling_rate": _RATE_HZ}
            samples = chance.normal(0, 100, 86400 * _RATE_HZ).astype(np.int32)
            obspy.Trace(samples, header | {"starttime": start}).write(file, "MSEED", reclen=512)

    def obspy_archive() -> None:
        for trace in obspy.read(source):
            path = folder / f"sds/2020/XX/{trace.stats.station}/BHZ.D/{trace.id}.D.2020.001"
            path.parent.mkdir(parents=True)
            trace.write(path, "MSEED", reclen=4096)

    print(f"{_CHANNELS} channels at {_RATE_HZ} Hz for a day, {source.stat().st_size / 1e6:.0f} MB. Processor time:")
    _timed("ingest", lambda: ingest([source], Reporter()))
    _timed("ingest again", lambda: ingest([source], Reporter()))
    _timed("ObsPy: read, and write SDS with no index", obspy_archive)
    ours = _timed("read an hour", lambda: read_traces(station, _START_S + 43200, _START_S + 46800, []))
    client = Client(str(folder / "sds"))
    theirs = _timed("ObsPy: the same", lambda: client.get_waveforms("XX", "*", "", "BHZ", start + 43200, start + 46800))
    _timed("fingerprint an hour", lambda: archive_fingerprint(station, _START_S + 43200, _START_S + 46800))
    assert all(np.array_equal(one.samples, other.data[:-1]) for one, other in zip(ours, theirs.sort(), strict=True))


def _timed(label: str, function: Callable[[], T]) -> T:
    started_s = time.process_time()
    result = function()
    print(f"  {label:42} {time.process_time() - started_s:7.3f} s", flush=True)
    return result


if __name__ == "__main__":
    run()
