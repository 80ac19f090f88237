"""Files past each limit, and others that are built to cost much. Run as a program, it reads them all under a cap.

It prints, as JSON, what came of each.
"""

import bz2
import gzip
import json
import resource
import struct
import sys
import tarfile
import time
import zipfile
from pathlib import Path

from pymseed import DataEncoding, MS3Record

from processing.errors import ArraywatchError
from processing.formats import limits
from processing.formats.beam_csv import read_beams
from processing.formats.bulletins import read_bulletin
from processing.formats.bundles import unpacked
from processing.formats.correction_files import read_slowness_table
from processing.formats.dataless import read_dataless
from processing.formats.detection_csv import read_detections
from processing.formats.gse2 import read_gse2
from processing.formats.miniseed import read_miniseed
from processing.formats.sac import read_sac
from processing.formats.sorting import sort_paths
from processing.formats.station_csv import read_station_csv
from processing.formats.stationxml import read_stationxml
from processing.formats.wfdisc import read_wfdisc
from tests.processing.formats.packing import parts_of, tarred, workbook, zipped
from tests.processing.formats.test_waveform_files import encoded, wfdisc_row

MEMORY_BYTES, CPU_S = 700 * limits.MB, 120
SHEET = "xl/worksheets/sheet1.xml"
PICKS = b"station,time\n"
STATION = b"<FDSNStationXML><Station>"


def gzip_of(start, unit, megabytes):
    """A gzip file may be several in a row, so a large one is quick to make."""
    return gzip.compress(start) + gzip.compress(unit * (limits.MB // len(unit))) * megabytes


def book(old, new, part=SHEET):
    parts = parts_of(workbook({"S": [["station", "time"], ["A", 1e9]]}))
    assert old in parts[part]
    return zipped(parts | {part: parts[part].replace(old, new, 1)})


def stating(content, size):
    """A zip file whose first member claims this size."""
    at = content.index(b"PK\1\2") + 24
    return content[:at] + struct.pack("<I", size) + content[at + 4 :]


def tar_header(kind, size):
    entry = tarfile.TarInfo("a")
    entry.type, entry.size = kind, size
    return entry.tobuf(tarfile.GNU_FORMAT)


def long_directory():
    one = zipped({"a": b""})
    entries = one[one.index(b"PK\1\2") : one.index(b"PK\5\6")] * 1_000_000
    return one[: one.index(b"PK\1\2")] + entries + one[-22:-10] + struct.pack("<I", len(entries)) + one[-6:]


def nested(layers):
    return zipped({"a": nested(layers - 1)}) if layers else b"text"


def sac_claiming(count):
    content = encoded("SAC")
    return content[:316] + struct.pack("<i", count) + content[320:]


def miniseed_claiming(count):
    record = MS3Record(reclen=512, encoding=DataEncoding.STEIM2)
    record.formatversion, record.sourceid, record.samprate, record.starttime = 3, "FDSN:XX_A0__B_H_Z", 40, 10**18
    content = bytearray(next(iter(record.generate(list(range(50)), "i"))))
    content[24:32] = struct.pack("<II", count, 0)
    checksum = 0xFFFFFFFF  # CRC-32C, so that the record passes for sound.
    for byte in content:
        checksum ^= byte
        for _ in range(8):
            checksum = checksum >> 1 ^ 0x82F63B78 * (checksum & 1)
    content[28:32] = struct.pack("<I", checksum ^ 0xFFFFFFFF)
    return bytes(content)


def bundle(path):
    with unpacked(path, problems := []):
        return problems


def parts(reader):
    def read(path):
        (path.parent / "data.w").write_bytes(bytes(4484))
        result = reader(path, skipped := [])
        for _ in () if hasattr(result, "sites") else result:
            pass
        return skipped

    return read


def sorting(path):
    return sort_paths([path]).problems


# The limit or the words that are expected, the reader, and the content. A number after it is the size of a hollow file.
CASES = {
    "table size": (limits.TABLE_BYTES, read_detections, lambda: (PICKS, 10**10)),
    "table in gzip": (limits.TABLE_BYTES, read_detections, lambda: gzip_of(PICKS, b"A,1\n", 5000)),
    "table lines": (limits.TABLE_LINES, read_detections, lambda: PICKS + b"A,1\n" * 5_000_000),
    "header columns": (limits.TABLE_COLUMNS, read_detections, lambda: PICKS[:-1] + b",x" * 20_000),
    "row columns": (limits.TABLE_COLUMNS, read_detections, lambda: PICKS + b"x," * 20_000),
    "cell": (limits.CELL_LENGTH, read_detections, lambda: PICKS + b"A," + b"9" * 40_000),
    "line": (limits.LINE_LENGTH, read_detections, lambda: PICKS + b"," * 20_000_000),
    "long values": ("is not a time", read_detections, lambda: PICKS + (b"A," + b"9" * 32_000 + b"x\n") * 50),
    "long titles": ("has no header", read_detections, lambda: (b"a (b " * 19_000 + b"\n") * 20),
    "beams": (limits.BEAMS, lambda path: read_beams(path, "A"), lambda: b"name,low,high\n" + b"a,1,2\n" * 20_001),
    "stations": (limits.STATION_ROWS, parts(read_station_csv), lambda: b"sta,lat,lon\n" + b"A,1,2\n" * 1_999_000),
    "workbook size": (limits.WORKBOOK_BYTES, read_detections, lambda: stating(book(b"<", b"<"), 2 * 10**9)),
    "workbook styles": (
        limits.WORKBOOK_PART_BYTES,
        read_detections,
        lambda: book(b"<fonts", b"<a/>" * 3_000_000 + b"<fonts", "xl/styles.xml"),
    ),
    "workbook row": (limits.TABLE_LINES, read_detections, lambda: book(b'<row r="2"', b'<row r="999999999999"')),
    "workbook column": (limits.TABLE_COLUMNS, read_detections, lambda: book(b'r="B2"', b'r="XFD2"')),
    "text size": (limits.TEXT_BYTES, read_bulletin, lambda: (b"DATA_TYPE BULLETIN\n" + b"x\n" * 20_000, 10**10)),
    "text lines": (limits.TEXT_LINES, read_slowness_table, lambda: b"\n" * 20_000_000),
    "empty lines": ("is not a bulletin", read_bulletin, lambda: b"x" + b"\n" * 40_000),
    "StationXML size": (limits.STATIONXML_BYTES, parts(read_stationxml), lambda: (STATION, 10**10)),
    "XML depth": (limits.XML_DEPTH, parts(read_stationxml), lambda: STATION + b"<a>" * 5_000_000),
    "XML elements": (limits.XML_ELEMENTS, parts(read_stationxml), lambda: STATION + b'<a b="" c="" d=""/>' * 1_000_000),
    "XML tag": (limits.XML_TEXT_BYTES, parts(read_stationxml), lambda: STATION + b'<a b="' + b"x" * 50_000_000),
    "XML namespace": (
        limits.XML_NAMESPACE_LENGTH,
        parts(read_stationxml),
        lambda: b'<a xmlns="' + b"x" * 10**6 + b'">',
    ),
    "SEED size": (limits.SEED_HEADER_BYTES, parts(read_dataless), lambda: (b"000001V 010", 10**10)),
    "SEED loop": (
        "damaged SEED",
        parts(read_dataless),
        lambda: b"000001V 010001302.408".ljust(256) + b"000002A 0330000".ljust(256, b"x"),
    ),
    "waveform size": (limits.WAVEFORM_BYTES, parts(read_miniseed), lambda: (encoded("MSEED"), 2 * 10**11)),
    "SAC samples": ("ends after 1,120 of", parts(read_sac), lambda: sac_claiming(2**31 - 1)),
    "miniSEED samples": ("is damaged at byte 0", parts(read_miniseed), lambda: miniseed_claiming(2**31 - 1) * 100),
    "GSE2 samples": (
        "of its 99,999,999 samples",
        parts(read_gse2),
        lambda: encoded("GSE2").replace(b"    1120", b"99999999"),
    ),
    "GSE2 lines": (limits.GSE2_WAVEFORM_BYTES, parts(read_gse2), lambda: encoded("GSE2")[:107] + b"xy\n" * 10_000_000),
    "wfdisc samples": ("ends after 1,120 of", parts(read_wfdisc), lambda: wfdisc_row(count=10**15).encode()),
    "wfdisc repeats": (limits.WFDISC_READINGS, parts(read_wfdisc), lambda: wfdisc_row().encode() * 1000),
    "gzip": (limits.EXPANSION, parts(read_miniseed), lambda: gzip_of(encoded("MSEED"), b"\0", 1000)),
    "bzip2": (
        limits.EXPANSION,
        sorting,
        lambda: bz2.compress(tar_header(tarfile.REGTYPE, 10**10)) + bz2.compress(bytes(10**6)) * 9,
    ),
    "zip that says so": (limits.EXPANSION, bundle, lambda: stating(zipped({"a": b"text"}), 2 * 10**9)),
    "zip that lies": ("damaged", bundle, lambda: stating(zipped({"a": bytes(10**7)}), 10)),
    "zip of gzip files": (
        limits.EXPANSION,
        bundle,
        lambda: zipped(dict.fromkeys("abcdefghij", gzip_of(b"a", b"\0", 90))),
    ),
    "zip of bzip2": ("unusual method", bundle, lambda: zipped({"a": b"text"}, zipfile.ZIP_BZIP2)),
    "tar size": (limits.UNPACKED_BYTES, bundle, lambda: (tar_header(tarfile.REGTYPE, 15 * 10**10), 10**9)),
    "tar name": ("damaged", bundle, lambda: gzip_of(tar_header(tarfile.GNUTYPE_LONGNAME, 10**10), b"a", 1000)),
    "zip members": (limits.MEMBERS, sorting, long_directory),
    "nesting": (limits.NESTING, sorting, lambda: tarred({"a": nested(20)})),
}


def main(folder):
    used_bytes = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used_bytes + MEMORY_BYTES,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_S,) * 2)
    for name, (_, read, make) in CASES.items():
        content, size = made if isinstance(made := make(), tuple) else (made, len(made))
        with (path := folder / "input").open("wb") as file:
            file.write(content)
            file.truncate(size)
        del made, content
        started_s = time.process_time()
        try:
            outcome = read(path)
        except ArraywatchError as error:
            outcome = error
        print(json.dumps([name, str(outcome)[:500], round(time.process_time() - started_s, 2)]), flush=True)
        path.unlink()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
