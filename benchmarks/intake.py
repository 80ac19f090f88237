"""Archiving a day of an array's miniSEED, and reading an hour of it back, beside ObsPy. Then live intake."""

import os
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

_CHANNELS, _RATE_HZ, _START_S = 25, 40, 1577836800
_FLUSH_S, _LIVE_S = 20, 120


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(ARRAYWATCH_HOME=f"{folder}/home", DATABASE_URL="", DJANGO_SETTINGS_MODULE="portal.settings")
        import django

        django.setup()
        _compare(Path(folder))
        _live()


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
    _timed("the first read, which loads the decoder", lambda: read_traces(station, _START_S, _START_S + 3600, []))
    ours = _timed("read an hour", lambda: read_traces(station, _START_S + 43200, _START_S + 46800, []))
    client = Client(str(folder / "sds"))
    client.get_waveforms("XX", "*", "", "BHZ", start, start + 3600)
    theirs = _timed("ObsPy: the same", lambda: client.get_waveforms("XX", "*", "", "BHZ", start + 43200, start + 46800))
    _timed("fingerprint an hour", lambda: archive_fingerprint(station, _START_S + 43200, _START_S + 46800))
    assert all(np.array_equal(one.samples, other.data[:-1]) for one, other in zip(ours, theirs.sort(), strict=True))
    _timed("index that SDS archive in place", lambda: ingest([folder / "sds"], Reporter(), in_place=True))


def _live() -> None:
    """The next day of the same array, in flushes early and late in the day, and then over a socket in real time."""
    import numpy as np

    from benchmarks.timing import fastest_s
    from portal.archive.intake import store_live, store_traces
    from portal.reporting import Reporter
    from processing.formats.recording import Recording
    from processing.waveforms.trace import Trace

    chance, now_s, met = np.random.default_rng(2), _START_S + 86400, set()

    def following(length_s: int) -> list[Trace]:
        nonlocal now_s
        now_s += length_s
        header = {"network": "XX", "channel": "BHZ", "start_s": now_s - length_s, "sampling_rate_hz": _RATE_HZ}
        return [
            Trace(site=f"A{n:02}", samples=chance.normal(0, 100, length_s * _RATE_HZ).astype(np.int32), **header)
            for n in range(_CHANNELS)
        ]

    def append(length_s: int = _FLUSH_S) -> None:
        store_live([Recording(trace=one, began_s=one.start_s) for one in following(length_s)], Reporter(), met)

    print(f"A live flush of {_FLUSH_S} s of these channels:")
    append(600)
    print(f"  {'appended, at 00:10':42} {fastest_s(append, 10):7.3f} s")
    for _ in range(23):
        append(3600)
    print(f"  {'appended, at 23:15':42} {(late_s := fastest_s(append, 10)):7.3f} s")
    rewritten_s = fastest_s(lambda: store_traces(following(_FLUSH_S), Reporter()), 2)
    print(f"  {'merged by rewriting, at 23:15':42} {rewritten_s:7.3f} s, {rewritten_s / late_s:.0f} times as much")
    print(f"`stream` for {_LIVE_S} s in real time: {100 * _streamed_s(following(_LIVE_S)) / _LIVE_S:.2f}% of a core")


def _streamed_s(traces: list) -> float:
    """The processor time of the two threads that receive and archive, without that of the server's threads."""
    from portal.archive.models import Segment
    from portal.archive.streaming import stream
    from portal.reporting import Reporter
    from tests.feeds import obspy_trace, records_of, wait_until
    from tests.seedlink_server import SeedLinkServer

    records = records_of(obspy_trace(one.samples, one.start_s, one.site) for one in traces)
    stop, receiving_s = threading.Event(), []

    def play() -> None:
        wait_until(lambda: server.streams)
        offset_s = time.monotonic() - traces[0].start_s
        for record in records:
            time.sleep(max(record[0]["endtime"].timestamp + offset_s - time.monotonic(), 0))
            server.add([record])
        time.sleep(0.5)
        (receiver,) = (thread for thread in threading.enumerate() if thread.name.startswith("seedlink"))
        receiving_s.append(time.clock_gettime(time.pthread_getcpuclockid(receiver.ident)))
        stop.set()

    with SeedLinkServer(f"XX_{one.site}" for one in traces) as server:
        threading.Thread(target=play, daemon=True).start()
        started_s = time.thread_time()
        stream(server.address, Reporter(), stop)
        archiving_s = time.thread_time() - started_s
    assert Segment.objects.filter(end_s=traces[0].end_s).count() == _CHANNELS
    return archiving_s + receiving_s[0]


def _timed(label: str, function: Callable[[], T]) -> T:
    started_s = time.process_time()
    result = function()
    print(f"  {label:42} {time.process_time() - started_s:7.3f} s", flush=True)
    return result


if __name__ == "__main__":
    run()
