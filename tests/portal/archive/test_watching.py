"""Following a folder, one round at a time."""

import os
import shutil
import threading

import pytest
from django.db import OperationalError
from numpy.testing import assert_array_equal

from portal.archive import in_place as in_place_module
from portal.archive import merging, scanning, service, watching
from portal.archive.index import expired_spans
from portal.archive.models import DayFile, Segment
from portal.archive.scanning import Scanner
from portal.archive.watching import Watcher, watch
from portal.reporting import Reporter
from processing.formats import miniseed
from tests.feeds import StopWhen, obspy_trace
from tests.portal.archive.test_archive import NOISE, T0, add_station, read, spans
from tests.portal.archive.test_in_place import piece, write

pytestmark = pytest.mark.django_db

both_ways = pytest.mark.parametrize("in_place", [False, True], ids=["copy", "in place"])


@pytest.fixture
def station():
    return add_station()


def watcher_of(folder, in_place=False):
    watcher = Watcher([folder], reporter := Reporter(), in_place)
    return lambda: watcher.look(threading.Event()), reporter


@both_ways
def test_only_the_new_end_of_a_growing_file_is_read_even_after_a_restart(station, tmp_path, monkeypatch, in_place):
    records, decoded, add = piece(0, 300), [], miniseed._Runs.add
    monkeypatch.setattr(miniseed._Runs, "add", lambda runs, *others: decoded.append(1) or add(runs, *others))
    content = b"".join(record for _, record in records)
    look, reporter = watcher_of(tmp_path, in_place)
    with (tmp_path / "day.mseed").open("wb", buffering=0) as file:
        for size in (0, 30, 300, 700, 5000, 5120, 20_000, len(content)):
            file.write(content[file.tell() : size])
            look = watcher_of(tmp_path, in_place)[0] if size == 20_000 else look
            look()
            count = sum(header["npts"] for header, _ in records[: size // 512])
            assert [trace.samples.tolist() for trace in read(station)] == [NOISE[:count].tolist()] * bool(count)
    assert (len(decoded), Segment.objects.count(), reporter.skipped) == (len(records), 1, [])


@both_ways
def test_new_folders_renames_and_rewritten_files(station, tmp_path, in_place):
    look, reporter = watcher_of(tmp_path / "later", in_place)
    look()
    assert "Waiting for" in reporter.warnings[0]
    hidden = write(tmp_path / "later/2021/.day.x7Tq", piece(0, 100))
    look()
    assert spans(station) == []
    path = hidden.rename(hidden.with_name("day"))
    look()
    assert spans(station) == [(0, 100)]
    path = path.parent.rename(tmp_path / "later/moved") / "day"
    look()
    write(path, piece(0, 50) + piece(50, 200))
    look()
    assert_array_equal(read(station)[0].samples, NOISE[:8000])
    assert (DayFile.objects.count(), reporter.skipped) == (1, [])


def test_other_formats_and_complaints_wait_until_the_file_is_at_rest(station, tmp_path, monkeypatch):
    obspy_trace(NOISE[:4000], T0).write(str(path := tmp_path / "a.sac"), "SAC")
    content = path.read_bytes()
    path.write_bytes(content[:5000])
    (tmp_path / "stub.mseed").write_bytes(piece(0, 10)[0][1][:300])
    (tmp_path / "notes.txt").write_text("Nothing to see")
    look, reporter = watcher_of(tmp_path)
    look()
    path.write_bytes(content)
    look()
    assert (spans(station), reporter.skipped) == ([], [])
    monkeypatch.setattr(scanning, "REST_S", 0)
    look()
    assert spans(station) == [(0, 100)]
    assert ["stub.mseed ends inside a record" in message for message in reporter.skipped] == [True]


def test_a_removed_file_expires_but_an_unmounted_disk_does_not(station, tmp_path):
    paths = [write(tmp_path / "disk/a" / name, piece(at, at + 50)) for name, at in (("x", 0), ("y", 100))]
    look, _ = watcher_of(tmp_path / "disk", in_place=True)
    look()
    paths[0].unlink()
    look()
    assert expired_spans(station) == [(T0, T0 + 50)]
    shutil.rmtree(tmp_path / "disk/a")
    look()
    assert expired_spans(station) == [(T0, T0 + 50)]


@both_ways
def test_files_that_came_during_an_outage_are_not_forgotten(station, tmp_path, monkeypatch, in_place):
    monkeypatch.setattr(service, "FIRST_DELAY_S", 0.01)
    monkeypatch.setattr(watching, "_FILES_PER_BATCH", 2)

    def fail(_):
        raise OperationalError("it is down")

    def script():
        with monkeypatch.context() as patch:
            for module in merging, in_place_module:
                patch.setattr(module, "note_changes", fail)
            for at in range(0, 100, 20):
                write(tmp_path / f"part{at}", piece(at, at + 20))
            yield lambda: reporter.warnings
        yield lambda: reporter.notes and spans(station) == [(0, 100)]

    watch([tmp_path], reporter := Reporter(), StopWhen(script()), in_place=in_place)
    assert_array_equal(read(station)[0].samples, NOISE[:4000])
    assert (len(reporter.warnings), "works again" in reporter.notes[0]) == (1, True)


def test_a_quiet_tree_costs_one_look_at_each_folder_and_a_sweep_finds_the_rest(tmp_path, monkeypatch):
    monkeypatch.setattr(scanning, "RECENT_S", -1)
    monkeypatch.setattr(scanning, "_SLACK_NS", 0)
    paths = [write(tmp_path / f"{n % 5}/{n}", []) for n in range(100)]
    (tmp_path / "0/loop").symlink_to(tmp_path)
    scanner = Scanner([tmp_path])

    def found():
        return {path for listing in (scanner.changes(), *scanner.listings()) for path in listing}

    assert found() == set(paths)
    found()
    looks, status = [], scanning._status
    monkeypatch.setattr(scanning, "_status", lambda name: looks.append(name) or status(name))
    paths[7].write_bytes(b"more")
    os.utime(paths[7], (0, 0))
    assert (found(), len(looks)) == (set(), 7)
    scanner._sweep_due_s = 0
    assert paths[7] in found()


@pytest.mark.shared
def test_a_wfdisc_table_is_read_again_when_its_samples_come(shared_data, tmp_path, monkeypatch):
    monkeypatch.setattr(scanning, "REST_S", 0)
    look, reporter = watcher_of(tmp_path)
    for name in "test.wfdisc", "test.w":
        assert not DayFile.objects.exists()
        shutil.copy(shared_data / "geres-2006" / name, tmp_path)
        look()
        look()
    assert (DayFile.objects.count() > 10, "test.w" in reporter.skipped[0]) == (True, True)
