"""The tutorials' own commands and code, on the recordings that they describe."""

import csv
import io
import re
from dataclasses import replace

import pytest
from obspy import read_events
from obspy.geodetics import gps2dist_azimuth

from tests.doc_examples import examples

pytestmark = [pytest.mark.shared, pytest.mark.slow]

KIRUNA, OKHOTSK, YELLOWKNIFE = (67.84, 20.19), (49.800, 145.064), (62.49, -114.61)


def test_a_newcomer_gets_from_files_to_a_bulletin_with_a_master(shared_data, tmp_path):
    (folder := tmp_path / "mydata").mkdir()
    source = shared_data / "arces-noa-2019"
    for path in source.rglob("*AR[A-E][0-9]*"):
        (folder / path.name).write_bytes(path.read_bytes())
    rows = (source / "stations.csv").read_text().splitlines(keepends=True)
    (folder / "stations.csv").write_text("".join(row for row in rows if ",NOA," not in row))

    variables = {"ARRAYWATCH_HOME": tmp_path / "home", "ARRAYWATCH_PASSWORD": "only for this test"}
    first, *rest = examples("tutorial.md")
    number = re.search(r"00:27:0.* Sweden .* event (\d+)\n", first.run(tmp_path, **variables))[1]
    rest = [replace(one, code=one.code.replace("--event 2", f"--event {number}")) for one in rest]
    *_, table = [example.run(tmp_path, **variables) for example in rest]
    repeats = [row for row in csv.DictReader(io.StringIO(table)) if row["master"] == "mine"]
    assert repeats
    assert all(gps2dist_azimuth(float(row["latitude"]), float(row["longitude"]), *KIRUNA)[0] < 50e3 for row in repeats)
    assert len(read_events(tmp_path / "bulletin.xml")) > len(repeats)


def test_the_python_tutorial_finds_the_way_to_the_sea_of_okhotsk(shared_data, tmp_path):
    for name in "waveforms.mseed", "stations.xml":
        (tmp_path / name).symlink_to(shared_data / "yka-2012" / name)
    first, *_ = steps = examples("python-tutorial.md")
    found, measured, thinned, refused = (
        replace(first, code="".join(one.code for one in steps)).run(tmp_path).splitlines()
    )
    assert re.match(r"2012-08-14T03:07:(4[7-9]|5[0-3]).* teleseismic_p", found)
    assert float(measured.split()[0]) == pytest.approx(gps2dist_azimuth(*YELLOWKNIFE, *OKHOTSK)[1], abs=4)
    fast, beams, strong, detections = map(int, re.findall(r"\d+", thinned))
    assert (0 < fast < beams, 0 < strong <= detections) == (True, True)
    assert "no " in refused.lower()
    assert (tmp_path / "fk.png").stat().st_size > 5000
