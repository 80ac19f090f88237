"""No file reaches outside its folder, has XML entities expanded, or is unpickled."""

import gzip
import pickle
import re
import stat
import tarfile
import tempfile
import zipfile
from pathlib import Path, PurePosixPath

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import FormatError
from processing.formats.bulletins import read_bulletin, read_bulletins
from processing.formats.bundles import unpacked
from processing.formats.detection_csv import read_detection_files
from processing.formats.sds import sds_path
from processing.formats.sorting import sort_paths
from processing.formats.stationxml import read_stationxml
from processing.formats.tables import parse_table
from processing.formats.wfdisc import read_wfdisc
from tests.processing.formats.packing import parts_of, tarred, workbook, zipped
from tests.processing.formats.test_waveform_files import SAMPLES, wfdisc_row

ROOT = Path(__file__).resolve().parents[3]
BOMB = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10 if n else "ha"}">' for n in range(5)) + '<!ENTITY x "&e4;">'


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Bundles are unpacked two levels below `tmp_path`, so that an escape would land within it."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def tar_entry(name, kind, target):
    entry = tarfile.TarInfo(name)
    entry.type, entry.linkname = kind, str(target)
    return entry


@given(st.tuples(*[st.text("./\\_A\0~%", max_size=4)] * 4).filter(lambda codes: codes[1]))
def test_no_code_leads_out_of_the_archive(codes):
    year, *parts = PurePosixPath(sds_path(codes, 0)).parts
    assert (year, len(parts)) == ("1970", 4)
    assert not any(part in (".", "..") or re.search(r"[\\\0]", part) for part in parts)


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_no_member_is_written_outside_its_folder(tmp_path, scratch, pack):
    names = ["../../escaped", "a/../../../escaped", "..\\..\\escaped", str(tmp_path / "absolute"), "good", "good/below"]
    (path := tmp_path / "bundle").write_bytes(pack(dict.fromkeys(names, b"text")))
    with unpacked(path, problems := []) as bundle:
        assert [file.name for file in bundle.files] == ["absolute", "good", "below"]
        assert {file for file in tmp_path.rglob("*") if file.is_file()} == {path, *bundle.files}
        assert all(file.is_relative_to(bundle.folder) for file in bundle.files)
    assert ["leads out of the folder" in problem for problem in problems] == [True] * 3
    assert list(scratch.iterdir()) == []


def test_links_and_devices_in_a_bundle_are_never_made(tmp_path, scratch):
    (private := tmp_path / "private").mkdir()
    (private / "list").write_text("private")
    link = zipfile.ZipInfo("soft")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    entries = {
        tar_entry("soft", tarfile.SYMTYPE, private): b"",
        tar_entry("hard", tarfile.LNKTYPE, private / "list"): b"",
        tar_entry("pipe", tarfile.FIFOTYPE, ""): b"",
    }
    for content in (tarred(entries | {"soft/list": b"new"}), zipped({link: str(private), "soft/list": b"new"})):
        (path := tmp_path / "bundle").write_bytes(content)
        with unpacked(path, problems := []) as bundle:
            assert sorted(bundle.folder.rglob("*")) == [bundle.folder / "soft", bundle.folder / "soft/list"]
            assert not (bundle.folder / "soft").is_symlink()
        assert "'soft' is a link" in problems[0]
        assert (private / "list").read_text() == "private"


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        ("../other", "data.w"),
        (".", "../other/data.w"),
        ("link", "data.w"),
        (".", "link.w"),
        (".", "zipped.w"),
        (None, "data.w"),
    ],
)
def test_a_wfdisc_row_reaches_another_folder_only_if_the_user_names_it(tmp_path, folder, name):
    (own := tmp_path / "own").mkdir()
    (other := tmp_path / "other").mkdir()
    (other / "data.w").write_bytes(b"skip" + SAMPLES.astype(">i4").tobytes())
    (own / "link").symlink_to(other)
    for link in ("link.w", "zipped.w.gz"):
        (own / link).symlink_to(other / "data.w")
    (table := own / "db.wfdisc").write_text(wfdisc_row(name=name).replace("/old/disk", folder or str(other)))
    assert list(read_wfdisc(table, skipped := [])) == []
    assert re.search("outside its own folder|is missing", skipped[0])
    assert [len(one.trace.samples) for one in read_wfdisc(table, [], [other])] == [len(SAMPLES)]
    assert sort_paths([table, other]).problems == []


def test_a_copied_database_is_found_under_the_tail_of_its_old_folder(tmp_path):
    (tmp_path / "disk").mkdir()
    (tmp_path / "disk/data.w.gz").write_bytes(gzip.compress(b"skip" + SAMPLES.astype(">i4").tobytes()))
    (table := tmp_path / "db.wfdisc").write_text(wfdisc_row())
    assert np.array_equal(next(read_wfdisc(table, [])).trace.samples, SAMPLES)


@pytest.fixture(params=["external", "parameter", "bomb"])
def doctype(request, tmp_path):
    (private := tmp_path / "private").write_text("PRIVATE")
    entities = {
        "external": f'<!ENTITY x SYSTEM "{private.as_uri()}">',
        "parameter": f'<!ENTITY % p SYSTEM "{private.as_uri()}"> %p;',
        "bomb": BOMB,
    }
    return f"<!DOCTYPE a [{entities[request.param]}]>"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("read", "body"),
    [
        (lambda path: read_stationxml(path, []), '<FDSNStationXML><Station code="A">&x;</Station></FDSNStationXML>'),
        (read_bulletin, "<quakeml><event><type>&x;</type></event></quakeml>"),
    ],
)
def test_xml_that_could_declare_entities_is_refused(tmp_path, doctype, read, body, encoding):
    (path := tmp_path / "input.xml").write_text(doctype + body, encoding)
    with pytest.raises(FormatError, match="line 1: XML with a DOCTYPE is not read"):
        read(path)


@pytest.mark.parametrize(
    "part", ["xl/worksheets/sheet1.xml", "xl/sharedStrings.xml", "xl/workbook.xml", "[Content_Types].xml"]
)
def test_so_is_a_workbook_with_such_a_part(doctype, part):
    parts = parts_of(workbook({"Sheet": [["station"], ["A"]]}))
    with pytest.raises(FormatError, match="XML with a DOCTYPE is not read"):
        parse_table(zipped(parts | {part: doctype.encode() + parts.get(part, b"<sst/>")}), "book.xlsx", ["station"])


class Marks:
    """Unpickling it makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_no_input_is_unpickled(tmp_path):
    (folder := tmp_path / "inputs").mkdir()
    content = pickle.dumps([obspy.Stream(), Marks(mark := tmp_path / "mark")], protocol=2)
    for name in ("day.mseed", "day.pickle", "stations.xml", "x.dataless", "events.csv"):
        (folder / name).write_bytes(content)
    (folder / "day.gz").write_bytes(gzip.compress(content))
    np.savez(folder / "day.npz", np.array([Marks(mark)]))
    for paths in ([folder], sorted(folder.iterdir())):
        assert sort_paths(paths).waveform_files == []
        assert [*read_bulletins(paths, []), *read_detection_files(paths, [])] == []
    assert not mark.exists()
    pickle.loads(content)
    assert mark.exists()


def test_the_source_calls_nothing_that_unpickles_or_parses_xml_elsewhere():
    """ObsPy's `read` functions try its PICKLE format when they guess."""
    unsafe = re.compile(
        r"^\s*(import|from) (pickle|shelve|marshal|dill|joblib|lxml)\b|allow_pickle=True|\.extractall\("
        r"|obspy\.read(_inventory|_events)?\(|from obspy[\w.]* import [\w, ]*\bread(_inventory|_events)?\b"
        r"|from xml\.\S+ import .*\b(\w*parse\w*|fromstring|XML\w*)\b",
        re.MULTILINE,
    )
    sources = [*ROOT.glob("portal/**/*.py"), *ROOT.glob("processing/**/*.py")]
    assert len(sources) > 100
    assert [path.name for path in sources if unsafe.search(path.read_text())] == []
