"""Compressed files, zip and tar files, and SEED volumes, through the imports."""

import bz2
import gzip
import lzma
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from numpy.testing import assert_array_equal

from portal.archive import intake, scanning
from portal.archive.intake import ingest
from portal.archive.models import DayFile, RecordedChannel
from portal.archive.reading import read_traces
from portal.detections.models import Detection
from portal.events.correction_import import import_corrections
from portal.events.detection_import import import_detections
from portal.events.models import Origin, SlownessCorrection
from portal.events.reference_import import import_events
from portal.operations import running
from portal.reporting import Reporter
from portal.stations import correction_admin
from portal.stations.importing import import_stations
from portal.stations.models import Channel, Station
from portal.tuning.admin import transfer
from processing.errors import ArraywatchError
from processing.formats import limits
from tests.portal.archive.test_watching import watcher_of
from tests.portal.people import add_user
from tests.portal.rows import add_beam, add_station
from tests.processing.formats.packing import tarred, workbook, zipped
from tests.processing.formats.test_correction_files import TABLE
from tests.processing.formats.test_waveform_files import SAMPLES, START_S, encoded, wfdisc_row

pytestmark = pytest.mark.django_db

OBSPY_DATA = Path(obspy.__file__).parent / "io/xseed/tests/data"
STATIONS = b"station,lat,lon\nA0,60,10\n"
EVENTS = b"time,lat,lon\n2020-01-01 00:00:10,61,11\n"
PICKS = b"station,time\nA0,2020-01-01 00:00:25\n"
CLUTTER = {"README.md": STATIONS, "photo.jpg": b"\xff\xd8\xff\0\0\0\0", "__MACOSX/._day.mseed": b"\0\5"}
PACKINGS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda content: zipped({"deep/file": content, **CLUTTER}),
    "tar.gz": lambda content: tarred({**CLUTTER, "./deep/file": content}, "gz"),
    "nested": lambda content: zipped({"inner.tar": tarred({"file.gz": gzip.compress(content)})}),
}


@pytest.fixture
def save(tmp_path):
    def run(name, content):
        (path := tmp_path / name).write_bytes(content)
        return path

    return run


def archived():
    return np.concatenate([one.samples for one in read_traces(Station.objects.get(), START_S, START_S + 99, [])])


@pytest.mark.parametrize("packing", PACKINGS)
def test_each_import_finds_its_packed_file_without_a_suffix_among_the_others(tmp_path, save, packing):
    for number, content in enumerate([STATIONS, encoded("MSEED"), EVENTS, PICKS]):
        save(f"file{number}", PACKINGS[packing](content))
    reporter = Reporter()
    for command in (import_stations, ingest, import_events, import_detections):
        command([tmp_path], reporter)
    assert (reporter.skipped, reporter.warnings) == ([], [])
    assert_array_equal(archived(), SAMPLES)
    assert (Origin.objects.get().latitude, Detection.objects.get().time.timestamp()) == (61, START_S + 25)


@pytest.mark.parametrize("kind", ["SAC", "GSE2", "CSS"])
def test_the_other_waveform_formats_may_be_packed_too(save, kind):
    import_stations(
        [save("sites.xlsx.gz", gzip.compress(workbook({"S": [["sta", "lat", "lon"], ["A0", 60, 10]]})))], Reporter()
    )
    css = {
        "db/x.wfdisc": wfdisc_row().replace("/old/disk", "../wf").encode(),
        "wf/data.w": b"skip" + SAMPLES.astype(">i4").tobytes(),
    }
    ingest([save("day", zipped(css) if kind == "CSS" else gzip.compress(encoded(kind)))], reporter := Reporter())
    assert reporter.skipped == []
    assert_array_equal(archived(), SAMPLES)


def test_run_takes_all_from_one_zip_file_and_does_not_unpack_its_waveforms_twice(save, monkeypatch):
    monkeypatch.setattr(running, "process", lambda *_, **__: None)
    path = save("all.zip", zipped({"sites": STATIONS, "day": encoded("MSEED"), "events.csv": EVENTS}))
    running.run_on_paths(reporter := Reporter(), [path], None, None, 1)
    assert_array_equal(archived(), SAMPLES)
    assert (reporter.skipped, reporter.notes[-1].startswith(f"Not imported: {path}")) == ([], True)
    monkeypatch.setattr(intake, "unpacked", None)
    assert ingest([path], Reporter()) == (START_S, START_S + 28)


def test_messages_name_the_member_and_a_bad_one_stops_no_other(save):
    files = {
        "a/stations.csv": b"sta,lat,lon\nB,99,0\n",
        "b/sites": STATIONS,
        "cut.mseed": encoded("MSEED", reclen=512)[:700],
    }
    path, reporter = save("all.zip", zipped(files)), Reporter()
    import_stations([path], reporter)
    ingest([path], reporter)
    assert reporter.skipped[0].startswith(f"{path}/a/stations.csv, line 2: latitude is 99")
    assert reporter.skipped[1].startswith(f"{path}/cut.mseed ends inside a record")
    assert 0 < len(archived()) < len(SAMPLES)


@pytest.mark.parametrize(
    ("damaged", "message"),
    [
        (lambda sac: gzip.compress(sac)[:-20], "damaged or cut short"),
        (lambda sac: gzip.compress(sac + bytes(99_999), 0).replace(sac[700:708], bytes(8)), "damaged or cut short"),
        (lambda sac: zipped({"a": sac})[:-30], "damaged or cut short"),
        (lambda sac: tarred({"a": sac, "b": sac})[: 512 * 11 + 100], "damaged or cut short"),
        (lambda sac: zipped({"a": sac}, zipfile.ZIP_BZIP2), "holds no waveform files|No waveforms"),
    ],
)
def test_nothing_is_taken_from_a_packed_file_that_is_damaged(save, damaged, message):
    with pytest.raises(ArraywatchError, match=message):
        ingest([save("day", damaged(encoded("SAC")))], Reporter())
    assert not DayFile.objects.exists()


def test_a_damaged_packed_table_in_a_folder_is_not_passed_over_in_silence(tmp_path, save):
    save("good", EVENTS)
    save("cut", gzip.compress(EVENTS)[:-9])
    import_events([tmp_path], reporter := Reporter())
    assert ["cut is packed, but damaged" in one for one in reporter.skipped] == [True]


def test_a_list_past_the_limit_of_stations_is_refused_unless_some_are_selected(save, monkeypatch):
    monkeypatch.setattr(limits, "STATIONS", replace(limits.STATIONS, most=1))
    path = save("sites", STATIONS + b"B0,61,10\n")
    with pytest.raises(ArraywatchError, match=r"2 stations is past the limit .* --select"):
        import_stations([path], Reporter())
    assert not Station.objects.exists()
    assert len(import_stations([path], Reporter(), select="A*")) == 1


def test_a_false_sampling_rate_cannot_fill_the_archive_with_days(save):
    with pytest.raises(ArraywatchError, match="past the limit of 4,000 days"):
        ingest(
            [save("day", encoded("SAC", np.resize(SAMPLES, 20_000), header={"sampling_rate": 1 / 50_000}))], Reporter()
        )


@pytest.mark.parametrize("name", ["beams", "time corrections"])
def test_an_upload_past_the_limit_is_refused(client, monkeypatch, name):
    for module in (transfer, correction_admin):
        monkeypatch.setattr(module, "UPLOAD_BYTES", replace(module.UPLOAD_BYTES, most=10))
    add_beam(station := add_station())
    client.force_login(add_user("kari", "operator"))
    address = {
        "beams": f"/admin/stations/beamtable/{station.beam_table.pk}/import/",
        "time corrections": "/admin/stations/timecorrectiontable/add/",
    }
    sent = {
        "file": SimpleUploadedFile("big.csv", STATIONS),
        "array": station.pk,
        "step": "save",
        "mode": "replace",
        "base": 1,
    }
    assert "big.csv is past the limit" in client.post(address[name], sent).text


def test_a_compressed_file_cannot_stay_in_place(save):
    with pytest.raises(ArraywatchError, match="is compressed, and only miniSEED can stay in place"):
        ingest([save("day.gz", gzip.compress(encoded("MSEED")))], Reporter(), in_place=True)


@pytest.mark.parametrize("packing", ["gzip", "zip"])
def test_a_watched_packed_file_is_read_once_it_is_at_rest(tmp_path, save, monkeypatch, packing):
    import_stations([save("sites", STATIONS)], Reporter())
    (look, reporter), content = watcher_of(tmp_path), PACKINGS[packing](encoded("MSEED"))
    for size in (500, len(content)):
        save("day", content[:size])
        look()
    assert not DayFile.objects.exists()
    monkeypatch.setattr(scanning, "REST_S", 0)
    look()
    assert_array_equal(archived(), SAMPLES)
    assert reporter.skipped == []


def test_a_table_of_corrections_may_be_alone_in_a_zip_file(save):
    (station,) = import_stations([save("sites", STATIONS)], Reporter())
    with pytest.raises(ArraywatchError, match=r"holds both a and b\. Give only one file"):
        import_corrections(save("two.zip", zipped({"a": TABLE, "b": TABLE})), station, None, Reporter())
    import_corrections(save("one.zip", zipped({"a": TABLE, "README": "Ours"})), station, None, Reporter())
    assert SlownessCorrection.objects.get().table["east_s_per_deg"] == 0.5


def test_dataless_seed_gives_position_orientation_and_response(tmp_path, save):
    """The values are those of blockettes 50, 52, 53 and 58 in this volume, which comes with ObsPy."""
    path = save("volume", gzip.compress((OBSPY_DATA / "dataless.seed.BW_FURT").read_bytes()))
    save("day", encoded("MSEED"))
    (station,) = import_stations([tmp_path], Reporter())
    assert (station.code, station.latitude, station.longitude) == ("FURT", 48.162899, 11.2752)
    vertical = Channel.objects.get(code="EHZ")
    assert (vertical.dip_deg, vertical.sampling_rate_hz, vertical.sensitivity) == (-90, 200, 6.7114e8)
    ingest([tmp_path], reporter := Reporter())
    assert reporter.skipped == []
    with pytest.raises(ArraywatchError, match=r"is dataless SEED\. Give it to `arraywatch import_stations`"):
        ingest([path], Reporter())


def test_full_seed_gives_both_its_station_and_its_samples():
    (trace, *_), path = obspy.read(OBSPY_DATA / "arclink_full.seed", "MSEED"), OBSPY_DATA / "arclink_full.seed"
    (station,) = import_stations([path], Reporter())
    start_s, end_s = ingest([path], Reporter())
    found = {one.id: one.samples for one in read_traces(station, start_s, end_s, [])}
    assert_array_equal(found[trace.id], trace.data)


def test_codes_in_a_header_cannot_lead_out_of_the_archive(save, settings):
    header = {"network": "..", "station": "../../..", "location": "/", "channel": "../x"}
    ingest([save("day.sac", encoded("SAC", header=header))], Reporter())
    assert RecordedChannel.objects.get().site == "../../.."
    (stored,) = (path for path in settings.ARCHIVE_ROOT.glob("*/*/*/*/*") if path.is_file())
    assert stored == (settings.ARCHIVE_ROOT / DayFile.objects.get().path).resolve()
