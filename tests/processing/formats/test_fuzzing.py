"""Damaged files give a result or an ArraywatchError, never another exception.

The damage is seeded. ARRAYWATCH_FUZZ_ROUNDS asks for a longer search than the default run has time for.
"""

import gzip
import lzma
import math
import os
import random
import re
from dataclasses import astuple
from pathlib import Path

import obspy
import pytest

from processing.errors import ArraywatchError
from processing.formats.beam_csv import read_beams
from processing.formats.bulletins import read_bulletins
from processing.formats.bundles import unpacked
from processing.formats.correction_files import is_slowness_table, read_correction_grids, read_slowness_table
from processing.formats.css_stations import read_css_channels, read_css_sites
from processing.formats.dataless import read_dataless
from processing.formats.detection_csv import read_detections
from processing.formats.drm_requests import read_requests
from processing.formats.gse2 import read_gse2
from processing.formats.miniseed import read_miniseed
from processing.formats.sac import read_sac
from processing.formats.sorting import sort_paths
from processing.formats.station_csv import read_station_csv
from processing.formats.station_text import read_station_text
from processing.formats.stationxml import read_stationxml
from processing.formats.text import decode
from processing.formats.time_correction_csv import has_time_corrections, parse_time_corrections
from processing.formats.wfdisc import read_wfdisc
from processing.times import to_datetime
from tests.processing.formats import test_bulletins as events
from tests.processing.formats import test_correction_files as corrections
from tests.processing.formats import test_station_files as stations
from tests.processing.formats.packing import parts_of, tarred, workbook, zipped
from tests.processing.formats.test_waveform_files import SAMPLES, encoded, wfdisc_row
from tests.processing.formats.test_workbooks import CELL, SHEET

ROUNDS = int(os.environ.get("ARRAYWATCH_FUZZ_ROUNDS", "60"))
OBSPY = Path(obspy.__file__).parent
TOKENS = [
    *(b"", b"0", b"-1", b"-999", b"99", b"9999", b"1e308", b"-1e308", b"1e-320", b"1e999", b"nan", b"inf", b"9" * 30),
    *(b"9" * 5000, b"0001-01-01T00:00+14", b"9999-12-31T23:59:60", b"2004-366", b"1,234", b"*****", b"-", b".", b"e"),
    *(
        b'"',
        b"'",
        b",",
        b";",
        b"|",
        b"\t",
        b"\t\t",
        b"  ",
        b"\n",
        b"\r",
        b"\0",
        b"#",
        b" # ",
        b"<",
        b"&",
        b"\\",
        b"../",
    ),
    *(b"\xff\xfe", b"\xb0", b"\xed\xa0\x80", *(one.encode() for one in "²°\u0663\u2028\x85\x1c\u2212")),
]
PICKS = "station,date,time,baz,velocity,slowness_s_per_deg,snr\nHFS,2004-01-13,18:01:37.5,211.9,8,13.9,5\n"
REQUEST = (
    "BEGIN IMS1.0\nMSG_TYPE REQUEST\nMSG_ID 1 NDC\nE-MAIL a@example.org\nTIME 1999/7/6 1:45:00.5 TO 1999/7/6 2:00\n"
    "LAT -10 TO 70\nLON 5 TO 30\nDEPTH 0 TO 10\nMAG 1.5 TO 5\nSTA_LIST A*, B\nCHAN_LIST BHZ\nEVENT_LIST 1, 2\n"
    "WAVEFORM IMS1.0:CM6\nBULLETIN\nSTOP\n"
)


def mangled(content, chance):
    for _ in range(chance.randint(1, 3)):
        at, kind = chance.randrange(len(content) + 1), chance.randrange(10)
        token, words = chance.choice(TOKENS), [word.span() for word in re.finditer(rb"[\w.+-]+", content[:9000])]
        if kind < 5 and words:
            start, end = chance.choice(words)
            content = content[:start] + (token.rjust(end - start) if kind < 2 else token) + content[end:]
        elif kind < 8:
            token = token if kind == 5 else chance.randbytes(chance.choice([1, 1, 4]))
            content = content[:at] + token + content[at + len(token) :]
        elif kind == 8:
            content = content[:at] + content[chance.randrange(len(content) + 1) :]
        else:
            content = content[:at] + token
    return content


def numbers_in(value):
    if isinstance(value, tuple | list):
        return [number for part in value for number in numbers_in(part)]
    return [value] if isinstance(value, float) else []


def bulletins(path):
    """What is read must also be fit to store."""
    for event in (event for bulletin in read_bulletins([path], []) for event in bulletin.events):
        assert all(map(math.isfinite, numbers_in(astuple(event))))
        assert all(to_datetime(origin.time_s + 86400) > to_datetime(origin.time_s - 86400) for origin in event.origins)


def metadata(reader):
    def read(path):
        sort_paths([path])
        found = reader(path, [])
        assert all(map(math.isfinite, numbers_in([astuple(site) for site in found.sites])))
        for epoch in found.channels:
            assert math.isfinite(epoch.response.sensitivity if epoch.response else 0)
            assert all(to_datetime(time_s) for time_s in (epoch.start_s, epoch.end_s) if math.isfinite(time_s))

    return read


def waveforms(reader):
    def read(path):
        (path.parent / "data.w").write_bytes(bytes(5000))
        sort_paths([path])
        assert sum(len(one.trace.samples) for one in reader(path, [])) < 100_000

    return read


def bundle(path):
    sort_paths([path])
    with unpacked(path, []):
        pass


def delays(path):
    has_time_corrections(path.read_bytes(), "")
    parse_time_corrections(path.read_bytes(), "", ["A0"], [])


def in_workbook(path):
    path.write_bytes(zipped(BOOK | {SHEET: path.read_bytes()}))
    read_detections(path)


BOOK = parts_of(
    workbook({"S": [["station", "time"], ["A", CELL], [None, CELL]]}, lambda b: b["S"].merge_cells("A2:A3"))
)
PARSERS = {
    "station table": (metadata(read_station_csv), lambda: stations.CSV),
    "aligned table": (read_detections, lambda: PICKS.replace(",", "  ")),
    "tabbed table": (read_detections, lambda: PICKS.replace(",", "\t")),
    "beams": (
        lambda path: read_beams(path, "A"),
        lambda: "name;low_hz;high_hz;order;vel;baz;elements\nB;1,5;3;3;8;30;A0 A1\n",
    ),
    "event table": (
        bulletins,
        lambda: "time,lat,lon,depth,mag,ellipse_major_km,gt\n2004-013:18.01.37.5,69°30'N,25,1,2,3,no\n",
    ),
    "grid": (lambda path: read_correction_grids(path, "A", []), lambda: corrections.GRID),
    "slowness table": (lambda path: is_slowness_table(path) and read_slowness_table(path), lambda: corrections.TABLE),
    "time corrections": (delays, lambda: "element,slowness,baz,delay\nA0,5.5,30,0.1\nA0,7,40,-0.2\n"),
    "sheet": (in_workbook, lambda: BOOK[SHEET]),
    "workbook": (read_detections, lambda: zipped(BOOK, 0)),
    "station text": (metadata(read_station_text), lambda: stations.TEXT),
    "StationXML": (
        metadata(read_stationxml),
        lambda: re.sub(rb"\s*<Num.*", b"", (OBSPY / "core/data/BW_RJOB__EHZ.xml").read_bytes()),
    ),
    "site": (metadata(read_css_sites), lambda: stations.SITE),
    "sitechan": (metadata(read_css_channels), lambda: stations.SITECHAN),
    "dataless": (metadata(read_dataless), lambda: (OBSPY / "io/xseed/tests/data/BN.LPW._.BHE.dataless").read_bytes()),
    "IMS": (bulletins, lambda: events.IMS),
    "GSE2 bulletin": (
        bulletins,
        lambda: (OBSPY / "io/gse2/tests/data/bulletin/gse_2.0_standard.txt").read_bytes()[:900],
    ),
    "Nordic": (
        bulletins,
        lambda: events.NORDIC + " GAP= 83        0.50       6.0    12.0  3.0  0.1000E+02".ljust(79) + "E\n",
    ),
    "CSS origin": (bulletins, lambda: events.CSS.format(orid=1, evid=1) * 2),
    "QuakeML": (bulletins, lambda: events.quakeml({"depth": 1000})),
    "AutoDRM": (lambda path: read_requests(decode(path.read_bytes())), lambda: REQUEST),
    "miniSEED": (waveforms(read_miniseed), lambda: encoded("MSEED", SAMPLES[:200], reclen=256)),
    "SAC": (waveforms(read_sac), lambda: encoded("SAC", SAMPLES[:10])),
    "GSE2": (waveforms(read_gse2), lambda: encoded("GSE2", SAMPLES[:10])),
    "wfdisc": (waveforms(read_wfdisc), lambda: wfdisc_row() * 2),
    "zip": (bundle, lambda: zipped({"a/b": stations.CSV, "c.gz": gzip.compress(b"text", mtime=0)})),
    "tar": (bundle, lambda: tarred({"å" * 60: stations.CSV.encode()})[:3072]),
    "xz": (bundle, lambda: lzma.compress(stations.CSV.encode(), preset=0)),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", PARSERS)
def test_damage_gives_a_result_or_a_clear_error(tmp_path, name):
    (read, sample), chance, path = PARSERS[name], random.Random(name), tmp_path / "input"
    content = content.encode() if isinstance(content := sample(), str) else content
    path.write_bytes(content)
    read(path)
    for _ in range(ROUNDS // 4 if name in ("dataless", "sheet", "StationXML") else ROUNDS):
        path.write_bytes(mangled(content, chance))
        try:
            read(path)
        except ArraywatchError as error:
            assert str(error).endswith(".")  # noqa: PT017
