import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import obspy
import pytest
from numpy.testing import assert_array_equal

from portal.archive import intake
from portal.archive.index import recorded_spans
from portal.archive.intake import ingest
from portal.archive.models import DayFile, RecordedChannel
from portal.archive.reading import read_traces
from portal.reporting import Reporter
from portal.stations.importing import import_stations
from portal.stations.models import Station
from processing.errors import ArraywatchError

pytestmark = pytest.mark.django_db

NOISE = np.random.default_rng(1).integers(-1000, 1000, 4000, dtype=np.int32)


def write(path, samples=NOISE, format="MSEED", start_s=1.6e9, **header):
    stats = {"network": "XX", "station": "A0", "channel": "BHZ", "sampling_rate": 40, **header}
    trace = obspy.Trace(samples, stats | {"starttime": obspy.UTCDateTime(start_s)})
    trace.write(str(path), format, **({"reclen": 512} if format == "MSEED" else {}))
    return path


def run(*paths, **options):
    ingest(paths, reporter := Reporter(), **options)
    return reporter


def add_stations(tmp_path, text="station,lat,lon\nA0,60,10\n"):
    (path := tmp_path / "list.csv").write_text(text)
    return import_stations([path], Reporter())[0]


def everything(station):
    return read_traces(station, -math.inf, math.inf, [])


def state(settings):
    files = {path: path.stat().st_mtime_ns for path in settings.ARCHIVE_ROOT.glob("*/*/*/*/*")}
    return files, list(DayFile.objects.values())


def test_ingesting_again_changes_nothing_and_reads_nothing(tmp_path, settings, monkeypatch):
    add_stations(tmp_path)
    run(path := write(tmp_path / "a"))
    before = state(settings)
    assert run(write(tmp_path / "copy"), settings.ARCHIVE_ROOT).notes == ["The archive already has these waveforms."]
    monkeypatch.setattr(intake, "read_miniseed", None)
    run(path)
    assert state(settings) == before


def test_a_growing_file_is_read_again(tmp_path):
    station, path = add_stations(tmp_path), write(tmp_path / "a")
    content = path.read_bytes()
    for size, skips in ((1024, 0), (2000, 1), (2000, 1), (len(content), 0)):
        path.write_bytes(content[:size])
        reporter = run(path)
        assert (len(reporter.skipped), reporter.warnings) == (skips, [])
    assert_array_equal(everything(station)[0].samples, NOISE)


def test_a_stub_an_empty_file_and_a_missing_path_stop_nothing(tmp_path):
    station, good = add_stations(tmp_path), write(tmp_path / "good")
    (tmp_path / "stub").write_bytes(good.read_bytes()[:300])
    (tmp_path / "empty.mseed").touch()
    write(tmp_path / "nameless", format="SAC", station="")
    skipped = run(tmp_path, tmp_path / "missing").skipped
    expected = "stub ends inside a record", "empty.mseed is empty", "has no station code", "missing does not exist"
    assert [sum(part in message for message in skipped) for part in expected] == [1] * len(skipped)
    assert len(everything(station)[0].samples) == len(NOISE)
    with pytest.raises(ArraywatchError, match="stub ends inside a record"):
        run(tmp_path / "stub")


def test_data_of_an_unknown_station_wait_for_its_import(tmp_path):
    path = write(tmp_path / "a")
    for _ in range(2):
        assert "No position is known for XX.A0" in run(path).warnings[0]
    assert recorded_spans(add_stations(tmp_path)) == [(1.6e9, 1.6e9 + 100)]


@pytest.mark.parametrize("import_first", [True, False])
def test_imported_metadata_beat_sac_headers(tmp_path, import_first):
    text = "station,lat,lon,array\nA0,60,10,RING\n"
    if import_first:
        add_stations(tmp_path, text)
    run(write(tmp_path / "a", format="SAC", sac={"stla": 61.5, "stlo": 11}))
    assert Station.objects.get().latitude == (60 if import_first else 61.5)
    add_stations(tmp_path, text)
    assert list(Station.objects.values_list("code", "latitude")) == [("RING", 60)]


def test_stations_that_their_headers_place_can_be_made_an_array(tmp_path):
    for n, code in enumerate(["A0", "A1", "B0"]):
        write(tmp_path / code, format="SAC", station=code, sac={"stla": 60 + n / 100, "stlo": 11})
    run(tmp_path)
    run(tmp_path, array="RING", select="A*")
    assert {station.code: station.elements.count() for station in Station.objects.all()} == {"RING": 2, "B0": 1}


def test_replace_lets_corrected_data_win_for_good(tmp_path):
    station = add_stations(tmp_path)
    run(wrong := write(tmp_path / "wrong", NOISE[400:800] + 1, start_s=1.6e9 + 10))
    assert "--replace" in run(right := write(tmp_path / "right")).warnings[0]
    assert run(right, replace=True).warnings == []
    wrong.touch()
    run(wrong)
    assert_array_equal(everything(station)[0].samples, NOISE)


@pytest.mark.parametrize("codes", [{}, {"station": "LONGNAME", "channel": "sz", "network": ""}])
def test_ingesting_the_archive_rebuilds_a_lost_index(tmp_path, settings, codes):
    run(write(tmp_path / "a", format="SAC", **codes))
    RecordedChannel.objects.all().delete()
    run(settings.ARCHIVE_ROOT)
    (trace,) = everything(add_stations(tmp_path, f"station,lat,lon\n{codes.get('station', 'A0')},60,10\n"))
    assert (trace.channel, trace.samples.tolist()) == (codes.get("channel", "BHZ"), NOISE.tolist())


def test_two_commands_at_once_both_get_their_data_in_without_obspy(tmp_path, arraywatch):
    paths = [write(tmp_path / f"part{n}", NOISE[2000 * n :][:2000], start_s=1.6e9 + 50 * n) for n in range(2)]
    with ThreadPoolExecutor() as pool:
        results = list(pool.map(lambda path: arraywatch("ingest", path, PYTHONPROFILEIMPORTTIME="1"), paths))
    assert [(result.returncode, " obspy\n" in result.stderr) for result in results] == [(0, False)] * 2
    (day_file,) = (tmp_path / "home" / "archive").glob("*/*/*/*/*")
    assert_array_equal(obspy.read(day_file)[0].data, NOISE)


@pytest.mark.shared
def test_arces_takes_no_position_from_the_offsets_in_its_headers(shared_data):
    folder = shared_data / "arces-noa-2019"
    reporter = run(*folder.glob("waveforms/NO.AR[AD]*"), *folder.glob("waveforms/NO.NC60*"))
    assert "No position is known for NO.ARA0" in reporter.warnings[0]
    import_stations([folder], Reporter())
    assert [station.code for station in Station.objects.all()] == ["ARCES", "NOA"]
    assert len(everything(Station.objects.get(code="ARCES"))) == 13


@pytest.mark.shared
@pytest.mark.parametrize(
    ("stations", "waveforms"),
    [
        ("nordic-arrays/GERES", "geres-2006/test.wfdisc"),
        ("grsn-regional", "grsn-regional/waveforms.mseed"),
        ("psar-2013", "psar-2013/waveforms/PSAR.BH1.mseed"),
        ("noa-swarm-2021", "noa-swarm-2021/waveforms/2021-01-05-174[01]*"),
    ],
)
def test_real_recordings_come_back_as_obspy_reads_them(shared_data, stations, waveforms):
    known = import_stations([shared_data / stations], Reporter())
    reporter = run(*shared_data.glob(waveforms))
    assert not reporter.skipped
    assert not any("differ" in warning for warning in reporter.warnings)
    ours = [trace for station in known for trace in everything(station)]
    stream = obspy.read(str(shared_data / waveforms)).merge(-1).sort()
    assert len({trace.site for trace in ours}) >= 5
    for id in {trace.id for trace in ours}:
        mine, theirs = [one for one in ours if one.id == id], stream.select(id=id)
        assert_array_equal(np.concatenate([one.samples for one in mine]), np.concatenate([one.data for one in theirs]))
        assert mine[0].start_s == pytest.approx(theirs[0].stats.starttime.timestamp, abs=2e-6, rel=0)
