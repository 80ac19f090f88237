import numpy as np
import obspy
import pytest

from processing.formats.sorting import sort_paths


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "deep").mkdir()
    trace = obspy.Trace(np.arange(500, dtype=np.int32), {"station": "A0", "channel": "BHZ"})
    for name, format in (("one", "MSEED"), ("deep/two.xml", "SAC"), ("deep/three.txt", "GSE2")):
        trace.write(str(tmp_path / name), format)
    (tmp_path / "sites").write_text("Our sites\nSta;Lat;Lon\nA0;60;10\n")
    (tmp_path / "README").write_text("station,latitude,longitude\n")
    (tmp_path / "notes.txt").write_text("The list gives each station with its latitude and longitude in degrees.\n")
    (tmp_path / "mines.csv").write_text("name,latitude,longitude\nKiruna,67.8,20.2\n")
    (tmp_path / "picks.csv").write_text("station,time,latitude,longitude\nA0,2020-01-01,60,10\n")
    (tmp_path / "event.xml").write_text("<quakeml/>")
    (tmp_path / "deep" / "loop").symlink_to(tmp_path)
    return tmp_path


def names(paths):
    return sorted(path.name for path in paths)


def test_content_decides_and_other_files_in_a_folder_are_passed_over(folder):
    found = sort_paths([folder, folder / "one"])
    assert (names(found.station_files), names(found.waveform_files)) == (["sites"], ["one", "three.txt", "two.xml"])
    assert found.problems == []


def test_a_file_that_is_named_or_looks_like_an_input_gets_a_message(folder):
    (folder / "empty.mseed").touch()
    (folder / "bad.sac").write_text("<html>")
    (folder / "day.mseed.gz").write_bytes(b"\x1f\x8b\x08")
    problems = sort_paths([folder, folder / "event.xml", folder / "missing"]).problems
    expected = (
        "empty.mseed is empty",
        "bad.sac is damaged",
        "gz is packed, but damaged",
        "event.xml is damaged",
        "does not exist",
    )
    assert [sum(part in problem for problem in problems) for part in expected] == [1] * len(problems)


def test_a_file_for_the_other_command_says_so(folder):
    assert "Give it to `arraywatch import_stations`" in sort_paths([folder / "sites"], stations=False).problems[0]
    (folder / "bare").mkdir()
    assert "holds no station files" in sort_paths([folder / "bare"], waveforms=False).problems[0]


@pytest.mark.shared
@pytest.mark.parametrize(
    ("name", "stations", "waveforms"),
    [
        ("alaska-2021", 0, 33), ("arces-noa-2019", 1, 67), ("geres-2006", 0, 1), ("grf-1991", 1, 1),
        ("noa-swarm-2021", 1, 8), ("nordic-arrays", 12, 0), ("psar-2013", 1, 3), ("source-types", 0, 78),
    ],
)  # fmt: skip
def test_real_folders_sort_without_a_complaint(shared_data, name, stations, waveforms):
    found = sort_paths([shared_data / name])
    assert (len(found.station_files), len(found.waveform_files), found.problems) == (stations, waveforms, [])
