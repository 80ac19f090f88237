"""Each import at a usual size and at ten times that. Its time and its memory should grow no faster than the job."""

import ctypes
import gzip
import io
import multiprocessing
import os
import re
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

_START = datetime(2020, 1, 1, tzinfo=UTC)
_ELEMENTS = 25
_MOST_GROWTH = 13.0  # Ten, and what a shared machine adds to a measurement.
_SMALLEST_MB = 5.0  # Less than this cannot be measured well.

Importer = Callable[[Path], object]


def run(only: Sequence[str] = ()) -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(ARRAYWATCH_HOME=f"{folder}/home", DATABASE_URL="", DJANGO_SETTINGS_MODULE="portal.settings")
        import django

        django.setup()
        print("Simulated files, into SQLite. Processor time, and the rise of the peak of memory:")
        for name, (usual, write, importer) in _jobs(Path(folder)).items():
            if only and not any(word in name for word in only):
                continue
            path, costs = Path(folder, "input"), []
            for size in (3, usual, 10 * usual):
                path.write_bytes(_apart(lambda: write(size)))  # noqa: B023
                # The smallest is imported here, so that the libraries are loaded before anything is measured.
                costs.append(_cost(importer, path) if size == 3 else _apart(lambda: _cost(importer, path)))  # noqa: B023
            (usual_s, usual_mb), (large_s, large_mb) = costs[1:]
            growths = large_s / usual_s, large_mb / max(usual_mb, _SMALLEST_MB)
            print(
                f"{usual:,} and {10 * usual:,} {name}: {usual_s:.2f} and {large_s:.2f} s ({growths[0]:.1f} times), "
                f"{usual_mb:.0f} and {large_mb:.0f} MB: {'meets' if max(growths) <= _MOST_GROWTH else 'MISSES'} "
                f"{_MOST_GROWTH:g}",
                flush=True,
            )


def _jobs(folder: Path) -> dict[str, tuple[int, Callable[[int], bytes], Importer]]:
    from portal.archive.intake import ingest
    from portal.database import ensure_database
    from portal.detections.designing import begin_edit
    from portal.events.correction_import import import_corrections
    from portal.events.detection_import import import_detections
    from portal.events.reference_import import import_events
    from portal.reporting import Reporter
    from portal.stations.beam_import import import_beams
    from portal.stations.importing import import_stations

    ensure_database()
    ring = ([f"A{n}", 60 + n % 5 / 200, 10 + n // 5 / 100, "RING"] for n in range(_ELEMENTS))
    (folder / "ring.csv").write_bytes(_csv([["station", "lat", "lon", "array"], *ring]))
    (array,) = import_stations([folder / "ring.csv"], Reporter())

    def taking(command: Callable[..., object]) -> Importer:
        return lambda path: command([path], Reporter())

    def corrections(path: Path) -> None:
        import_corrections(path, array, None, Reporter())

    return {
        "single stations, CSV": (100, lambda count: _csv(_sites(count, "")), taking(import_stations)),
        "elements, CSV": (100, lambda count: _csv(_sites(count, "WIDE")), taking(import_stations)),
        "stations, StationXML": (50, _stationxml, taking(import_stations)),
        "stations, dataless SEED": (10, _dataless, taking(import_stations)),
        "beams": (500, _beams, lambda path: import_beams(path, begin_edit(array, "benchmark"), Reporter())),
        "detections, CSV": (3000, lambda count: _csv(_detections(count)), taking(import_detections)),
        "detections, workbook": (3000, lambda count: _workbook(_detections(count)), taking(import_detections)),
        "events, CSV": (500, lambda count: _csv([["time", "lat", "lon"], *_events(count)]), taking(import_events)),
        "events, QuakeML": (500, _quakeml, taking(import_events)),
        "nodes of a travel-time grid": (2000, _grid, corrections),
        "directions of time corrections": (100, _delays, corrections),
        "channel hours, miniSEED in gzip": (
            25,
            lambda count: gzip.compress(b"".join(_hours(count, "MSEED")), 1),
            taking(ingest),
        ),
        "channel hours, SAC files in a zip": (25, lambda count: _zip(_hours(count, "SAC")), taking(ingest)),
    }


def _apart(work: Callable[[], Any]) -> Any:
    """In a process of its own, which starts from the memory of this one and leaves it as it is."""
    from django.db import connection

    connection.close()
    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=lambda: sender.send(work()))
    child.start()
    sender.close()
    result = receiver.recv()
    child.join()
    return result


def _cost(importer: Importer, path: Path) -> tuple[float, float]:
    from django.conf import settings
    from django.db import transaction

    def memory_mb(name: str) -> float:
        return int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1000

    with tempfile.TemporaryDirectory() as archive, transaction.atomic():
        settings.ARCHIVE_ROOT = Path(archive)
        ctypes.CDLL(None).malloc_trim(0)  # Or the import would hide in memory that was freed before.
        Path("/proc/self/clear_refs").write_text("5")  # This resets the peak.
        before_mb, started_s = memory_mb("VmRSS"), time.process_time()
        importer(path)
        transaction.set_rollback(True)
        return time.process_time() - started_s, memory_mb("VmHWM") - before_mb


def _csv(rows: Iterable[Sequence[object]]) -> bytes:
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def _workbook(rows: Iterable[Sequence[object]]) -> bytes:
    import openpyxl

    sheet = (book := openpyxl.Workbook(write_only=True)).create_sheet()
    for row in rows:
        sheet.append([cell.replace(tzinfo=None) if isinstance(cell, datetime) else cell for cell in row])
    book.save(content := io.BytesIO())
    return content.getvalue()


def _zip(files: Iterable[bytes]) -> bytes:
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bundle:
        for number, file in enumerate(files):
            bundle.writestr(str(number), file)
    return content.getvalue()


def _sites(count: int, array: str) -> list[list[object]]:
    rows = ([f"S{n}", 50 + n % 40 / 100, 20 + n // 40 / 100, array] for n in range(count))
    return [["station", "lat", "lon", "array"], *rows]


def _stationxml(count: int) -> bytes:
    import obspy

    inventory = obspy.read_inventory().select(station="FUR", channel="BH?")
    inventory.write(content := io.BytesIO(), "STATIONXML")
    head, station, tail = re.split(b"(<Station .*</Station>)", content.getvalue(), flags=re.DOTALL)
    return head + b"".join(station.replace(b'"FUR"', b'"S%d"' % n) for n in range(count)) + tail


def _dataless(count: int) -> bytes:
    from obspy.core.util import get_example_file

    content = Path(get_example_file("dataless.seed.BW_FURT")).read_bytes()
    at = content.index(b"S 050") - 6
    return content[:at] + b"".join(content[at:].replace(b"FURT", b"S%03d" % n) for n in range(count))


def _beams(count: int) -> bytes:
    rows = ([f"B{n}", 2, 4, 8, n * 0.07, "A0 A1 A2 A7"] for n in range(count))
    return _csv([["name", "low_hz", "high_hz", "velocity", "baz", "elements"], *rows])


def _detections(count: int) -> list[list[object]]:
    rows = (["RING", _START + timedelta(seconds=28.75 * n), n % 360, 3 + n % 7, 4.5] for n in range(count))
    return [["station", "time", "baz", "velocity", "snr"], *rows]


def _events(count: int) -> list[tuple[str, float, float]]:
    return [((_START + timedelta(hours=n)).isoformat(), 55 + n % 17, 5 + n % 23) for n in range(count)]


def _quakeml(count: int) -> bytes:
    origin = "".join(f"<{name}><value>{{}}</value></{name}>" for name in ("time", "latitude", "longitude"))
    events = "".join(f"<event><origin>{origin.format(*one)}</origin></event>" for one in _events(count))
    return f"<quakeml>{events}</quakeml>".encode()


def _grid(count: int) -> bytes:
    places = np.random.default_rng(1).uniform((50, 0), (70, 30), (count, 2)).round(4)
    return _csv([["lat", "lon", "phase", "correction_s"], *([*place, "Pn", 0.5] for place in places)])


def _delays(count: int) -> bytes:
    rows = ([f"A{at}", 0.04 + n // 360 / 100, n % 360, 0.05] for n in range(count) for at in range(_ELEMENTS))
    return _csv([["element", "slowness_s_per_km", "baz", "delay_s"], *rows])


def _hours(count: int, format: str) -> Iterable[bytes]:
    import obspy

    chance = np.random.default_rng(1)
    for n in range(count):
        start = obspy.UTCDateTime(_START) + 3600 * (n // _ELEMENTS)
        header = {"station": f"A{n % _ELEMENTS}", "channel": "BHZ", "sampling_rate": 40, "starttime": start}
        obspy.Trace(chance.normal(0, 100, 144_000).astype(np.int32), header).write(content := io.BytesIO(), format)
        yield content.getvalue()


if __name__ == "__main__":
    run(sys.argv[1:])
