"""The requests that analyse many stored rows, at a tenth of their limits and at the limits. All rows are made up."""

import tempfile
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.growth import new_client, peak_mb, report_growth, run_in_new_home
from benchmarks.timing import fastest_s

_START = datetime(2010, 1, 1, tzinfo=UTC)
_CHANNELS, _CHECKS_A_DAY = 25, 10

Request = Callable[[], None]


def run() -> None:
    run_in_new_home("benchmarks.analysis_sizes")


def _dispersion(client: Any, count: int, folder: Path) -> Request:
    from portal.structure.models import Path as StoredPath
    from tests.portal.structure.scene import STATIONS, archive, in_line

    random = np.random.default_rng(1)
    places = [in_line(*STATIONS[:2], random.uniform(-3, 3), random.uniform(4000, 6000)) for _ in range(count)]
    archive(folder, STATIONS[:2], places)

    def measure() -> None:
        StoredPath.objects.all().delete()  # Or its model would be kept.
        client.post("/dispersion/measure/", {"first": "XA", "second": "XB"})
        assert sum(not one["reason"] for one in StoredPath.objects.get().events["rayleigh"]) > 0.9 * count

    return measure


def _training(client: Any, count: int, _: Path) -> Request:
    from portal.discriminants.models import EventDiscriminants
    from portal.source_types.models import TrainedClassifier
    from tests.typed_examples import examples

    typed = examples(1, count // 20, 3.0, repeats=10)
    origins = [
        {"latitude": 40 + one.place % 50 / 2, "longitude": one.place // 50, "event_type": one.type} for one in typed
    ]
    EventDiscriminants.objects.bulk_create(
        EventDiscriminants(event=event, **one.case.values) for event, one in zip(_events(origins), typed, strict=True)
    )

    def train() -> None:
        client.post("/source-types/train/")
        assert len(TrainedClassifier.objects.get().event_ids) == count

    return train


def _surface_waves(client: Any, count: int, _: Path) -> Request:
    """An event and a detection in each hour. Every second event has the detection as its LR."""
    from portal.archive.models import DayFile, RecordedChannel, UsefulInterval
    from portal.detections.models import Detection
    from portal.detections.planning import LONG_PERIOD_KIND
    from portal.events.models import Arrival, Magnitude
    from portal.jobs.models import Job
    from tests.portal.rows import add_station

    station, random = add_station(simulated=True), np.random.default_rng(1)
    events = _events([{"latitude": y, "longitude": x} for y, x in random.uniform((-60, -180), (60, 180), (count, 2))])
    Magnitude.objects.bulk_create(
        Magnitude(event=one, origin=one.preferred_origin, type="mb", value=5) for one in events
    )
    hours, wave = [one.preferred_origin.time for one in events], {"phase_class": "lr", "backazimuth_deg": 90, "snr": 5}
    detections = Detection.objects.bulk_create(
        Detection(station=station, time=time + timedelta(minutes=30), detector="long_period", **wave) for time in hours
    )
    Arrival.objects.bulk_create(
        Arrival(event=event, detection=detection, phase="LR", distance_km=5000, backazimuth_residual_deg=1)
        for event, detection in zip(events[::2], detections[::2], strict=True)
    )
    done = {"kind": LONG_PERIOD_KIND, "subject": station.code, "state": "done", "finished": _START}
    Job.objects.bulk_create(Job(start=time, end=time + timedelta(hours=1), **done) for time in hours)
    channel = RecordedChannel.objects.create(site="NOR0", code="LHZ")
    for start_s in (time.timestamp() for time in hours[::24]):
        file = DayFile.objects.create(channel=channel, day=start_s // 86400)
        UsefulInterval.objects.create(file=file, start_s=start_s, end_s=start_s + 86400, sampling_rate_hz=1)
    return _reading(client, "/surface-waves/?start=2010-01-01", f"{count // 2:,}")


def _channels(client: Any, days: int, _: Path) -> Request:
    from portal.monitoring.checks import CHECK
    from portal.monitoring.models import ArrivalCheck, NoiseDay
    from portal.monitoring.series import packed
    from tests.portal.rows import add_station

    station, random = add_station(elements=_CHANNELS, simulated=True), np.random.default_rng(1)
    channels, start_s = [f"XX.NOR{number}..BHZ" for number in range(_CHANNELS)], _START.timestamp()
    names = [f"{channel} nm/s Z {band}" for channel in channels for band in (0, 1)]
    NoiseDay.objects.bulk_create(
        NoiseDay(
            station=station, hour=start_s // 3600 + 24 * day, **packed({n: [random.normal(1, 0.1), 7.2] for n in names})
        )
        for day in range(days)
    )
    sound = {"channels": "\n".join(channels), "values": np.array([(1, 1, 1, 0, 1)] * _CHANNELS, CHECK).tobytes()}
    ArrivalCheck.objects.bulk_create(
        ArrivalCheck(station=station, time_s=start_s + 86400 * number / _CHECKS_A_DAY, **sound)
        for number in range(days * _CHECKS_A_DAY)
    )
    return _reading(client, "/stations/NORTH/channels/?first=2010-01-01", channels[-1])


def _events(origins: list[dict[str, Any]]) -> list[Any]:
    """Of a reference bulletin, an hour apart."""
    from portal.events.models import Event, Origin

    rows = [
        Origin(
            pk=key, event_id=key, time=_START + timedelta(hours=key - 1), status="reference", method="imported", **one
        )
        for key, one in enumerate(origins, 1)
    ]
    Origin.objects.bulk_create(rows)
    return Event.objects.bulk_create(Event(pk=row.pk, preferred_origin=row) for row in rows)


def _reading(client: Any, address: str, words: str) -> Request:
    def read() -> None:
        assert words in client.get(address).text, address

    return read


_JOBS = {
    "Dispersion, 100 events": (_dispersion, 100),
    "Training, 2,000 events": (_training, 2000),
    "Surface waves, 10,000 events and detections": (_surface_waves, 10_000),
    "Channels, a year of 25": (_channels, 366),
}


def _main() -> None:
    client = new_client()
    from django.conf import settings
    from django.db import transaction

    from tests.portal.people import add_user

    client.force_login(add_user("benchmark", "operator"))
    for name, (fill, usual) in _JOBS.items():
        times_s, peaks_mb = [], []
        for size in usual, 10 * usual:
            with tempfile.TemporaryDirectory() as folder, transaction.atomic():
                settings.ARCHIVE_ROOT = Path(folder, "archive")
                request = fill(client, size, Path(folder))
                times_s.append(fastest_s(request, 2))
                peaks_mb.append(peak_mb(request))
                transaction.set_rollback(True)
        report_growth(name, *times_s, *peaks_mb)


if __name__ == "__main__":
    _main()
