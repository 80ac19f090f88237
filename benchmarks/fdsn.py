"""The FDSN services: dataselect beside ObsPy on the same files, its memory, and queries on ten years of index."""

import io
import os
import subprocess
import sys
import tempfile
import time
from functools import cache
from typing import Any

_CHANNELS, _RATE_HZ, _FIRST_DAY, _DAYS = 25, 40, 18262, 3653  # From 2020-01-01.


def run() -> None:
    with tempfile.TemporaryDirectory() as home:
        settings = {"ARRAYWATCH_HOME": home, "DATABASE_URL": "", "DJANGO_SETTINGS_MODULE": "portal.settings"}
        subprocess.run([sys.executable, "-m", "benchmarks.fdsn"], env=os.environ | settings, check=True)


@cache
def _client() -> Any:
    from django.test import Client

    return Client(headers={"host": "localhost"})


def _ask(query: str) -> tuple[float, int]:
    """The processor time in s, and the size of the answer in bytes."""
    started_s = time.process_time()
    answer = _client().get(f"/fdsnws/{query}")
    size = sum(map(len, answer.streaming_content))
    return time.process_time() - started_s, size


def _waveforms() -> None:
    import numpy as np
    from django.conf import settings
    from obspy import UTCDateTime
    from obspy.clients.filesystem.sds import Client

    from benchmarks.growth import peak_mb
    from benchmarks.timing import fastest_s
    from portal.archive.intake import store_traces
    from portal.reporting import Reporter
    from portal.stations.importing import store_metadata
    from processing.waveforms.metadata import Site, StationMetadata
    from processing.waveforms.trace import Trace

    sites = [Site(code=f"A{n:02}", latitude=60 + n / 1000, longitude=10, array="RING") for n in range(_CHANNELS)]
    store_metadata(StationMetadata(sites=tuple(sites)), Reporter())
    samples = np.random.default_rng(1).normal(0, 100, 86400 * _RATE_HZ).astype(np.int32)
    header = {"network": "XX", "channel": "BHZ", "start_s": _FIRST_DAY * 86400, "sampling_rate_hz": _RATE_HZ}
    store_traces((Trace(site=site.code, samples=samples, **header) for site in sites), Reporter())
    start, peer = UTCDateTime(_FIRST_DAY * 86400), Client(str(settings.ARCHIVE_ROOT))
    for hours in 1, 6, 24:
        query, end = f"dataselect/1/query?start={start}&end={start + hours * 3600}", start + hours * 3600
        ours_s, size = min(_ask(query) for _ in range(2))
        peer_s = fastest_s(
            lambda end=end: peer.get_waveforms("XX", "*", "", "BHZ", start, end).write(
                io.BytesIO(), "MSEED", reclen=512
            ),
            2,
        )
        memory_mb = peak_mb(lambda query=query: _ask(query))
        print(
            f"dataselect, {hours} h of {_CHANNELS} channels at {_RATE_HZ} Hz, {size / 1e6:.0f} MB: {ours_s:.2f} s, "
            f"{memory_mb:.0f} MB of memory. ObsPy reads and writes them in {peer_s:.2f} s"
        )


def _index() -> None:
    """The other days have index rows of full size, but no files."""
    from portal.archive.models import DayFile, Segment

    for segment in list(Segment.objects.select_related("file")):
        kept = {name: getattr(segment, name) for name in ("sample_count", "blocks", "minute_checksums", "ranks")}
        days = range(_FIRST_DAY + 1, _FIRST_DAY + _DAYS)
        files = DayFile.objects.bulk_create(
            DayFile(channel_id=segment.file.channel_id, day=day, path=day) for day in days
        )
        Segment.objects.bulk_create(
            Segment(file=one, start_s=one.day * 86400, end_s=one.day * 86400 + 86400, sampling_rate_hz=_RATE_HZ, **kept)
            for one in files
        )
    print(f"With ten years of these channels in the index, {Segment.objects.count():,} segments:")
    for query in (
        "dataselect/1/query?start=2020-01-01&end=2020-01-01T00:10",
        "station/1/query?level=response",
        "station/1/query?level=channel&matchtimeseries=true",
        "availability/1/query?start=2025-01-01&end=2025-02-01",
        "availability/1/extent",
    ):
        print(f"  {query}: {min(_ask(query)[0] for _ in range(2)):.2f} s")


if __name__ == "__main__":
    import django

    django.setup()
    from portal.database import ensure_database

    ensure_database()
    _waveforms()
    _index()
