"""`run` on a user's folder."""

import json

import pytest
from obspy.geodetics import gps2dist_azimuth

from portal.operations.running import run_on_paths
from portal.reporting import Reporter
from portal.stations.models import Station
from processing.errors import ArraywatchError
from tests.planted import Scene


def write_blast(folder, *, days_later=0, as_sac=False):
    """Pg at 6.2 km/s and Lg at 3.55 km/s from 100 km to the east, set off at 12:31:00."""
    scene = Scene(rate_hz=20, length_s=150)
    stream = scene.plant(60 + 100 / 6.2, 90, 6.2, 5, decay_s=0.7).plant(60 + 100 / 3.55, 90, 3.55, 8).stream()
    folder.mkdir()
    for trace, site in zip(stream, scene.metadata.sites, strict=True):
        trace.stats.starttime += 86400 * days_later
        trace.stats.sac = {"stla": site.latitude, "stlo": site.longitude}
        trace.write(str(folder / site.code), "SAC" if as_sac else "MSEED")
    rows = [f"{site.code},{site.latitude},{site.longitude},TEST" for site in scene.metadata.sites]
    if not as_sac:
        (folder / "stations.csv").write_text("\n".join(["station,latitude,longitude,array", *rows]))
    return folder


def run(*paths, array=None, select=None):
    return run_on_paths(reporter := Reporter(), paths, array, select, 1), reporter


def test_the_command_prints_the_blast_despite_bad_files_and_repeats_itself(tmp_path, arraywatch):
    folder = write_blast(tmp_path / "data")
    (folder / "stub.mseed").write_bytes(b"\0" * 300)
    with (folder / "stations.csv").open("a") as file:
        file.write("\nLOST,,,TEST\n")
    first = arraywatch("run", folder, tmp_path / "nowhere")
    assert first.returncode == 0
    assert [first.stderr.count(name) for name in ("stub.mseed", "LOST", "nowhere", "Traceback")] == [1, 1, 1, 0]
    assert "Automatic bulletin for 2020-09-13 (UTC): 1 event" in first.stdout
    (event,) = json.loads(arraywatch("export", "events").stdout)
    metres, azimuth_deg, _ = gps2dist_azimuth(60, 10, event["latitude"], event["longitude"])
    assert (metres / 1000, azimuth_deg) == pytest.approx((100, 90), abs=8)
    again = arraywatch("run", folder, "--strict")
    assert (again.returncode, again.stdout) == (1, first.stdout)


@pytest.mark.django_db
def test_only_the_span_of_the_given_files_is_printed(tmp_path):
    first, second = write_blast(tmp_path / "first"), write_blast(tmp_path / "second", days_later=1)
    for folder, days in (first, [True, False]), (second, [False, True]), (first, [True, False]):
        text, _ = run(folder)
        assert [day in text for day in ("2020-09-13", "2020-09-14")] == days


@pytest.mark.django_db
def test_sac_files_alone_become_an_array_on_request(tmp_path):
    folder = write_blast(tmp_path / "data", as_sac=True)
    assert any("add --array CODE" in note for note in run(folder)[1].notes)
    text, _ = run(folder, array="MINE")
    assert list(Station.objects.values_list("code", flat=True)) == ["MINE"]
    assert "1 event" in text


@pytest.mark.django_db
def test_waveforms_go_in_although_the_station_file_is_bad(tmp_path):
    folder = write_blast(tmp_path / "data")
    good = (folder / "stations.csv").rename(tmp_path / "stations.csv")
    (folder / "stations.csv").write_text("station,latitude,longitude\nS00,ninety,10\n")
    (problem,) = run(folder)[1].skipped
    assert "line 2" in problem
    assert "1 event" in run(good)[0]


@pytest.mark.django_db
def test_nothing_to_read_or_to_select_is_an_error(tmp_path):
    with pytest.raises(ArraywatchError, match="nowhere"):
        run(tmp_path / "nowhere")
    with pytest.raises(ArraywatchError, match="matches none of the stations"):
        run(write_blast(tmp_path / "data"), select="GR*")


@pytest.mark.django_db
def test_stations_that_are_not_selected_stay_out_until_they_are_though_their_headers_place_them(tmp_path):
    folder = write_blast(tmp_path / "data", as_sac=True)
    _, reporter = run(folder, select="S00")
    assert (list(Station.objects.values_list("code", flat=True)), reporter.warnings) == (["S00"], [])
    run(folder, select="S0[01]")
    assert set(Station.objects.values_list("code", flat=True)) == {"S00", "S01"}
