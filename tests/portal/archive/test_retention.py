"""Deleting old waveforms, and what must outlive them."""

import math
import shutil
import time

import pytest
from numpy.testing import assert_array_equal

from portal.archive import retention
from portal.archive.index import archive_fingerprint, expired_spans, recorded_spans
from portal.archive.intake import ingest
from portal.archive.models import DayFile
from portal.archive.reading import read_traces
from portal.archive.retention import expire_waveforms
from portal.detections.models import Detection
from portal.events.models import Event, Magnitude
from portal.jobs.models import Change, Job
from portal.jobs.windows import windows_touching
from portal.operations.pipeline import process, reprocess
from portal.operations.running import run_on_paths
from portal.reporting import Reporter
from portal.stations.importing import import_stations
from portal.stations.models import Beam, Channel, Element, Station
from processing.times import to_datetime
from tests.portal.archive.test_archive import NOISE, T0, add_station, cut, day_files, read, spans, store
from tests.portal.archive.test_changes import taken
from tests.portal.archive.test_in_place import index, piece, write
from tests.portal.archive.test_watching import watcher_of
from tests.portal.operations.test_running import write_blast

pytestmark = pytest.mark.django_db


@pytest.fixture
def station(settings):
    settings.RETENTION_DAYS = 30
    return add_station()


def as_if_processed(station):
    Change.objects.all().delete()
    for window in {one for span_s in recorded_spans(station) for one in windows_touching(*span_s)}:
        Job.objects.get_or_create(kind="detect", subject=station.code, start=window.start, end=window.end, state="done")


def expire():
    return expire_waveforms(Reporter())


def test_old_files_go_and_their_index_stays(station, settings, django_assert_num_queries):
    today_s = time.time() // 86400 * 86400
    store(cut(0, 100), cut(0, 10, start_s=today_s - 30 * 86400 - 5))
    as_if_processed(station)
    before = archive_fingerprint(station, -math.inf, math.inf), spans(station)
    settings.RETENTION_DAYS = None
    with django_assert_num_queries(0):
        assert expire() == 0
    settings.RETENTION_DAYS = 30
    assert expire() == 2
    assert (len(day_files(settings)), (settings.ARCHIVE_ROOT / "2021").exists()) == (1, False)
    assert (archive_fingerprint(station, -math.inf, math.inf), spans(station), taken()) == (*before, [])
    (trace,) = read_traces(station, -math.inf, math.inf, notes := [])
    assert (trace.start_s, ["have expired" in note for note in notes]) == (today_s - 30 * 86400, [True])
    with django_assert_num_queries(1):
        assert expire() == 0


@pytest.mark.parametrize(
    "reason", ["change", "due", "running", "failed", "no job", "no station", "next day", "in place"]
)
def test_what_is_unprocessed_or_not_ours_is_spared(station, tmp_path, reason):
    if reason == "in place":
        index(write(tmp_path / "day", piece(0, 4000)))
    else:
        store(cut(0, 4000))
    as_if_processed(station)
    midnight = to_datetime(T0 + 23 * 3600)
    if reason == "change":
        Change.objects.create(start=to_datetime(T0), end=to_datetime(T0 + 1))
    elif reason in ("due", "running", "failed"):
        Job.objects.create(kind="magnitudes", start=to_datetime(T0), end=to_datetime(T0 + 3600), state=reason)
    elif reason == "no job":
        Job.objects.latest("start").delete()
    elif reason == "no station":
        station.delete()
    elif reason == "next day":
        Job.objects.create(kind="detect", subject="A0", start=midnight, end=to_datetime(T0 + 24 * 3600))
    assert expire() == 0
    assert len(read(add_station())[0].samples) == 160_000


def test_ingesting_again_brings_back_part_or_all(station, tmp_path):
    ingest([path := write(tmp_path / "day", piece(0, 600))], Reporter())
    as_if_processed(station)
    fingerprint = archive_fingerprint(station, T0, T0 + 600)
    expire()
    watcher_of(tmp_path)[0]()
    assert expired_spans(station) == [(T0, T0 + 600)]
    store(cut(90, 200))
    assert (expired_spans(station), spans(station)) == ([(T0, T0 + 90), (T0 + 200, T0 + 600)], [(0, 600)])
    assert_array_equal(read(station, T0 + 90, T0 + 200)[0].samples, NOISE[3600:8000])
    as_if_processed(station)
    assert (expire(), expired_spans(station)) == (1, [(T0, T0 + 600)])
    ingest([path], Reporter())
    assert_array_equal(read(station)[0].samples, NOISE[:24_000])
    assert (archive_fingerprint(station, T0, T0 + 600), DayFile.objects.count(), taken()) == (
        fingerprint,
        1,
        [(0, 600)],
    )


@pytest.mark.parametrize("ingested_meanwhile", [False, True])
def test_a_crash_before_the_deletion_is_made_up_for(station, settings, monkeypatch, ingested_meanwhile):
    store(cut(0, 100))
    as_if_processed(station)
    with monkeypatch.context() as patch:
        patch.setattr(retention, "_delete_files", lambda day: 0)
        expire()
    if ingested_meanwhile:
        store(cut(0, 100))
        Change.objects.all().delete()
        Job.objects.all().delete()
    expire()
    assert len(day_files(settings)) == ingested_meanwhile


def test_results_outlive_their_waveforms_whatever_is_processed_later(tmp_path, settings, client):
    def results():
        tables = Detection.objects.values_list("pk", "time", "snr"), Event.objects.values_list("pk", "grade")
        return [list(rows) for rows in (*tables, Magnitude.objects.values_list("event", "value"))]

    folder = write_blast(tmp_path / "data")
    run_on_paths(Reporter(), [folder], None, None, 1)
    for element in Element.objects.all():
        Channel.objects.create(element=element, code="*", location="*", sensitivity=2e9, unit="m/s")
    process(Reporter(), workers=1)
    before, settings.RETENTION_DAYS = results(), 1
    assert all(before)
    assert expire() == 9
    Beam.objects.update(threshold=1000)
    Channel.objects.update(sensitivity=2e8)
    process(Reporter(), workers=1)
    Job.objects.update(state="due")
    process(Reporter(), workers=1)
    reprocess(Reporter(), to_datetime(1.5e9), to_datetime(1.7e9), workers=1)
    settings.WINDOW_S = 600
    process(Reporter(), workers=1)
    assert results() == before
    assert "have expired" in client.get(f"/figures/events/{Event.objects.get().pk}/beams/").text
    assert client.get(f"/stations/{Station.objects.get().code}/").status_code == 200
    ingest([folder], Reporter())
    process(Reporter(), workers=1)
    assert results() != before


def test_results_outlive_files_in_place_that_their_owner_removes(tmp_path):
    folder = write_blast(tmp_path / "data")
    import_stations([folder], Reporter())
    index(folder)
    process(Reporter(), workers=1)
    before = list(Detection.objects.values())
    shutil.rmtree(folder)
    Beam.objects.update(threshold=1000)
    process(reporter := Reporter(), workers=1)
    assert "is missing. Restore it" in reporter.skipped[0]
    assert "9 indexed files" in index(folder).notes[0]
    process(reporter := Reporter(), workers=1)
    assert (len(before) >= 2, list(Detection.objects.values()), reporter.skipped) == (True, before, [])


def test_a_senseless_setting_is_refused(arraywatch):
    result = arraywatch("process", ARRAYWATCH_RETENTION_DAYS="0")
    assert (result.returncode, "ARRAYWATCH_RETENTION_DAYS is '0'" in result.stderr) == (1, True)
