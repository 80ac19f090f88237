"""Someone else's archive, indexed where it lies."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from portal.archive.index import archive_fingerprint, expired_spans
from portal.archive.intake import ingest
from portal.archive.models import DayFile, Segment
from portal.archive.reading import read_traces
from portal.reporting import Reporter
from processing.errors import ArraywatchError
from processing.formats import miniseed
from tests.feeds import obspy_trace, records_of
from tests.portal.archive.test_archive import (
    NEW_YEAR_S,
    NOISE,
    T0,
    add_station,
    cut,
    day_files,
    forget,
    read,
    spans,
    store,
)
from tests.portal.archive.test_changes import taken

pytestmark = pytest.mark.django_db


@pytest.fixture
def station():
    return add_station()


def write(path, records):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"".join(content for _, content in records))
    return path


def piece(from_s, to_s, **options):
    return records_of([obspy_trace(NOISE[from_s * 40 : to_s * 40], T0 + from_s)], **options)


def index(*paths, **options):
    ingest(paths, reporter := Reporter(), in_place=True, **options)
    return reporter


@pytest.mark.parametrize(
    "options",
    [{"length": 256, "encoding": "STEIM1"}, {"length": 512, "byteorder": "<"}, {"length": 65536, "encoding": "INT32"}],
)
def test_read_only_files_give_what_a_copy_would_and_stay_as_they_are(station, tmp_path, settings, monkeypatch, options):
    monkeypatch.setattr(miniseed, "BLOCK_BYTES", 70_000)
    samples = NOISE[:80_000].copy()
    samples[5000:9000] = 0
    path = write(tmp_path / "2021/XX/A0/BHZ.D/XX.A0..BHZ.D.2021.001", records_of([obspy_trace(samples, T0)], **options))
    path.chmod(0o444)
    before = path.stat().st_ctime_ns, path.read_bytes()
    assert "Indexed 1 channel" in index(tmp_path).notes[0]
    assert (day_files(settings), Segment.objects.count(), taken()) == ([], 1, [(0, 2000)])
    for first, count in np.random.default_rng(1).integers(1, [70_000, 9000], (10, 2)):
        (trace,) = read(station, T0 + first / 40, T0 + (first + count) / 40)
        assert_array_equal(trace.samples, samples[first : first + count])
    assert spans(station) == [(0, 125), (225, 2000)]
    assert index(tmp_path, replace=True).notes == ["The archive already has these waveforms."]
    assert (taken(), (path.stat().st_ctime_ns, path.read_bytes())) == ([], before)
    fingerprint = archive_fingerprint(station, T0, T0 + 2000)
    forget(settings)
    ingest([path], Reporter())
    assert archive_fingerprint(station, T0, T0 + 2000) == fingerprint


def test_files_that_run_over_midnight_either_way_hide_no_sample(station, tmp_path):
    records = records_of([obspy_trace(NOISE[:80_000], NEW_YEAR_S - 1000)])
    for name, edge in ("late", len(records) - 10), ("early", 10):
        write(tmp_path / name / "XX.A0..BHZ.D.2020.366", records[:edge])
        write(tmp_path / name / "XX.A0..BHZ.D.2021.001", records[edge:])
        DayFile.objects.all().delete()
        index(tmp_path / name)
        for at in range(-1000, 1000, 125):
            assert_array_equal(
                read(station, NEW_YEAR_S + at, NEW_YEAR_S + at + 1)[0].samples, NOISE[40 * (at + 1000) :][:40]
            )


def test_records_out_of_order_repeated_mixed_and_damaged(station, tmp_path):
    north = records_of([obspy_trace(NOISE[1:4001], T0, channel="BHN")])
    mixed = [one for pair in zip(piece(0, 100), north, strict=True) for one in pair]
    path = write(tmp_path / "day", [*piece(200, 300), *mixed, (None, b"junk" * 128), *piece(50, 200)])
    assert "is damaged" in index(path).skipped[0]
    first, second = read(station)
    assert_array_equal(first.samples, NOISE[1:4001])
    assert_array_equal(second.samples, NOISE[:12_000])
    assert spans(station) == [(0, 300)]


def test_a_file_that_grows_stays_readable_and_one_that_is_rewritten_is_noticed(station, tmp_path):
    index(path := write(tmp_path / "day", piece(0, 120)))
    write(path, piece(0, 120) + piece(120, 200))
    assert len(read(station)[0].samples) == 4800
    taken()
    index(path)
    assert (len(read(station)[0].samples), taken()) == (8000, [(120, 200)])
    write(path, piece(60, 200))
    assert read_traces(station, T0, T0 + 200, notes := []) == []
    assert "it has changed" in notes[0]
    index(path)
    assert (spans(station), taken()) == ([(60, 200)], [(0, 60)])


def test_a_correction_goes_into_our_own_archive_and_wins(station, tmp_path):
    index(path := write(tmp_path / "day", piece(10, 100)))
    before = path.read_bytes()
    store(cut(0, 20, samples=NOISE[:800] + 1))
    assert_array_equal(read(station)[0].samples, NOISE[:4000] + (np.arange(4000) < 800))
    assert path.read_bytes() == before


def test_a_moved_file_is_followed_and_a_removed_one_has_expired(station, tmp_path):
    old = write(tmp_path / "a", piece(0, 100))
    write(tmp_path / "b", piece(200, 300))
    index(tmp_path)
    before = archive_fingerprint(station, T0, T0 + 300), spans(station)
    moved = old.rename(tmp_path / "c")
    index(tmp_path)
    assert (len(read(station)), DayFile.objects.count()) == (2, 2)
    moved.unlink()
    index(tmp_path)
    assert expired_spans(station) == [(T0, T0 + 100)]
    assert (archive_fingerprint(station, T0, T0 + 300), spans(station)) == before


def test_other_formats_and_our_own_files_are_refused(station, tmp_path, settings):
    obspy_trace(NOISE[:100], T0).write(str(tmp_path / "a.sac"), "SAC")
    with pytest.raises(ArraywatchError, match="only miniSEED"):
        index(tmp_path)
    store(cut(0, 10))
    with pytest.raises(ArraywatchError, match="own archive"):
        index(settings.ARCHIVE_ROOT)
