"""Requests of a usual size, and of ten times that. Neither time nor memory may grow faster than the job."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from statistics import fmean
from typing import Any

from benchmarks.growth import new_client, peak_mb, report_growth, run_in_new_home
from benchmarks.timing import fastest_s

_START = datetime(2010, 1, 1, tzinfo=UTC)
_ELEMENTS, _RATE_HZ, _HOURS = 10, 40, 10
_DAYS, _EVENTS_A_DAY, _DETECTIONS_A_DAY = 10, 200, 5000


def run() -> None:
    run_in_new_home("benchmarks.request_sizes")


def _fill() -> None:
    """An array's noise, its detections, and events that a reference bulletin has too. All are made up."""
    import numpy as np

    from portal.archive.intake import store_traces
    from portal.detections.models import Detection
    from portal.events.models import Event, Origin
    from portal.reporting import Reporter
    from portal.stations.importing import store_metadata
    from processing.simulation.stations import ring_array
    from processing.waveforms.metadata import StationMetadata
    from processing.waveforms.trace import Trace

    array, random = ring_array("RING", 60.0, 10.0, [(_ELEMENTS - 1, 1.0)]), np.random.default_rng(1)
    metadata = StationMetadata(sites=tuple(array.sites), channels=tuple(array.channels()))
    (station,) = store_metadata(metadata, Reporter(), simulated=True)
    samples = random.normal(0, 100, _HOURS * 3600 * _RATE_HZ).astype(np.int32)
    header = {"channel": "BHZ", "start_s": _START.timestamp(), "sampling_rate_hz": _RATE_HZ, "samples": samples}
    store_traces((Trace(network=site.network, site=site.code, **header) for site in array.sites), Reporter())

    def times(a_day: int) -> list[datetime]:
        return [_START + timedelta(days=number / a_day) for number in range(_DAYS * a_day)]

    Detection.objects.bulk_create(
        Detection(station=station, time=time, detector="beam", beam="V", snr=5) for time in times(_DETECTIONS_A_DAY)
    )
    for time in times(_EVENTS_A_DAY):
        event = Event.objects.create(grade="B")
        place = {"event": event, "time": time, "latitude": random.uniform(58, 62), "longitude": random.uniform(8, 12)}
        Origin.objects.create(**place, status="reference", method="imported", source="reference.csv")
        event.preferred_origin = Origin.objects.create(**place, method="single_array")
        event.save()


def _span(**length: float) -> str:
    return f"start={_START:%FT%T}&end={_START + timedelta(**length):%FT%T}"


def _bulk(times: int) -> tuple[str, str]:
    starts = (_START + timedelta(seconds=10 * number) for number in range(100 * times))
    lines = (f"* RINA0 * BHZ {start:%FT%T} {start + timedelta(seconds=5):%FT%T}\n" for start in starts)
    return "/fdsnws/dataselect/1/query", "".join(lines)


def _autodrm(times: int) -> tuple[str, str]:
    span = f"{_START:%Y/%m/%d %T} TO {_START + timedelta(minutes=10 * times):%Y/%m/%d %T}"
    return "/autodrm/", f"BEGIN IMS1.0\nMSG_TYPE REQUEST\nMSG_ID 1\nTIME {span}\nSTA_LIST *\nWAVEFORM\nSTOP\n"


# By the usual size: the address, and the body if there is one, of so many times that size.
_JOBS: dict[str, Callable[[int], tuple[str, str]]] = {
    "dataselect, an hour": lambda times: (f"/fdsnws/dataselect/1/query?{_span(hours=times)}", ""),
    "dataselect, 100 lines": _bulk,
    "FDSN events, 200": lambda times: (f"/fdsnws/event/1/query?{_span(days=times)}", ""),
    "AutoDRM, ten minutes": _autodrm,
    "A beam, an hour": lambda times: (f"/api/v1/stations/RING/waveform/?{_span(hours=times)}", ""),
    "An API page, 100 events": lambda times: (f"/api/v1/events/?limit={100 * times}", ""),
    "Export, 5,000 detections": lambda times: (f"/api/v1/export/detections/?format=csv&{_span(days=times)}", ""),
    "Comparing, 200 events": lambda times: (f"/compare/?{_span(days=times)}", ""),
    "Uptime, a year": lambda times: (f"/uptime/?{_span(days=365 * times)}", ""),
    "The report, a year": lambda times: (f"/report/?{_span(days=365 * times)}", ""),
}


def _ask(client: Any, address: str, body: str) -> None:
    response = client.post(address, body, "text/plain") if body else client.get(address)
    assert (response.status_code, sum(map(len, response)) > 1000) == (200, True), address


def _times_s(usual: Callable[[], None], large: Callable[[], None]) -> tuple[float, float]:
    """Ten usual ones take turns with a large one, so that a busy spell of the machine hits both alike.

    These are means. The fastest round of small requests can escape the full collections that a large one never does.
    """
    large()  # This loads the libraries.
    pairs_s = [(fastest_s(lambda: [usual() for _ in range(10)], 1) / 10, fastest_s(large, 1)) for _ in range(5)]
    return fmean(pair_s[0] for pair_s in pairs_s), fmean(pair_s[1] for pair_s in pairs_s)


def _main() -> None:
    client = new_client()
    _fill()
    for name, job in _JOBS.items():
        usual, large = (partial(_ask, client, *job(times)) for times in (1, 10))
        report_growth(name, *_times_s(usual, large), peak_mb(usual), peak_mb(large))


if __name__ == "__main__":
    _main()
