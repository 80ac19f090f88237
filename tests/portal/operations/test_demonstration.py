"""A simulated scenario through the real intake, detector and associator, judged against its truth."""

import json
import os
from dataclasses import replace

import pytest
from obspy.geodetics import gps2dist_azimuth

from portal import cli
from portal.archive.intake import store_traces
from portal.archive.models import RecordedChannel
from portal.events.bulletin import bulletin_text
from portal.exchange.export_command import Export, export_lines
from portal.jobs.models import Job
from portal.operations import demonstration
from portal.operations.demonstration import run_scenario
from portal.reporting import Reporter
from portal.stations.models import Station
from processing.errors import ArraywatchError
from processing.formats.bulletins import read_bulletin
from processing.simulation.nordic import nordic_scenario
from processing.simulation.phases import true_phases
from processing.simulation.recording import record
from processing.simulation.scenario import Outage, Source, SourceKind
from processing.times import parse_time
from tests.portal.rows import add_station, at

pytestmark = pytest.mark.django_db(transaction=True)

START_S = at("2024-05-01T23:52").timestamp()
# The blast's S waves arrive on the next day, and one array is out during the earthquake.
FAR = Source(name="far", kind=SourceKind.TELESEISM, time_s=START_S - 400, latitude=38, longitude=142, magnitude=5.6)
BLAST = Source(
    name="blast", kind=SourceKind.MINE_BLAST, time_s=START_S + 435, latitude=67.2, longitude=20.7, magnitude=2.1
)
QUAKE = Source(
    name="quake",
    kind=SourceKind.EARTHQUAKE,
    time_s=START_S + 850,
    latitude=66,
    longitude=27,
    depth_km=12,
    magnitude=2.4,
)
NORDIC = nordic_scenario()
SCENARIO = replace(
    NORDIC,
    stations=NORDIC.stations[:3],
    sources=(FAR, BLAST, QUAKE),
    outages=(Outage(station="XVEST", start_s=START_S + 760, end_s=START_S + 1100),),
    start_s=START_S,
    end_s=START_S + 1200,
)


def exported(subject):
    return json.loads("".join(export_lines(Export(subject=subject), Reporter())))


def time_s(row):
    return parse_time(row["time"]).timestamp()


@pytest.mark.slow
def test_the_bulletin_holds_the_true_events_and_no_other_and_a_second_run_changes_nothing(settings):
    reporter = Reporter()
    run_scenario(SCENARIO, reporter)
    assert reporter.skipped == []
    assert [one.partition(" at 2024-05-02T00:04:40Z")[0] for one in reporter.warnings] == [
        "XVEST: Most channels have a gap"
    ]

    events, detections = exported("events"), exported("detections")
    distant, *regional = [event for event in events if event["grade"] in ("A", "B")]
    assert [origin["method"] for origin in distant["origins"]] == ["imported", "teleseismic"]
    assert distant["magnitudes"][0]["value"] == pytest.approx(FAR.magnitude, abs=0.25)
    for event, source, stations in zip(regional, (BLAST, QUAKE), (3, 2), strict=True):
        (found,) = (origin for origin in event["origins"] if origin["status"] == "automatic")
        assert gps2dist_azimuth(found["latitude"], found["longitude"], source.latitude, source.longitude)[0] < 15_000
        assert event["magnitudes"][0]["agency"] == "arraywatch"
        assert event["magnitudes"][0]["value"] == pytest.approx(source.magnitude, abs=0.25)
        assert time_s(found) == pytest.approx(source.time_s, abs=2.5)
        assert len({arrival["station"] for arrival in event["arrivals"]}) == stations
    assert [event["status"] for event in events] == ["reference", "reference", "automatic"]
    assert [event.prime.latitude for event in read_bulletin(settings.HOME / "truth.csv").events] == [38, 67.2, 66]
    for station in SCENARIO.stations:
        (phase,) = true_phases(SCENARIO, FAR, station)
        classes = [
            one["phase_class"]
            for one in detections
            if one["station"] == station.code and abs(time_s(one) - phase.time_s) < 1.5
        ]
        assert classes == ["teleseismic_p"]
    assert all(row["simulated"] for row in events + detections + exported("beams"))
    assert bulletin_text().startswith("SIMULATED DATA")

    jobs = list(Job.objects.order_by("id").values())
    run_scenario(SCENARIO, Reporter())
    assert (exported("events"), exported("detections")) == (events, detections)
    assert list(Job.objects.order_by("id").values()) == jobs


@pytest.mark.slow
def test_the_demos_mine_repeats_below_the_beam_detector_and_its_ripple_fired_blast_shows_its_delay(client):
    """The demo's own blasts, closer together and at fewer stations."""
    kiruna = sorted((one for one in NORDIC.sources if one.repeat_correlation), key=lambda one: -one.magnitude)
    (ripple,) = (one for one in NORDIC.sources if one.ripple_delay_s)
    start_s = at("2024-05-01T23:30").timestamp()
    sources = (kiruna[0], kiruna[1], kiruna[-1], ripple)
    sources = tuple(replace(one, time_s=start_s + 200.3 + 280 * row) for row, one in enumerate(sources))
    stations = NORDIC.stations[0], NORDIC.stations[2]
    scenario = replace(SCENARIO, stations=stations, sources=sources, outages=(), start_s=start_s, end_s=start_s + 1300)
    run_scenario(replace(scenario, bursts_per_hour=0), reporter := Reporter())
    assert reporter.warnings == reporter.skipped == []

    *repeats, rippled = exported("events")
    for event, source in zip(repeats, sources[:3], strict=True):
        assert (event["master"], event["method"], event["grade"]) == ("Kiruna", "correlation", "A")
        assert time_s(event) == pytest.approx(source.time_s, abs=0.05)
        assert event["magnitudes"][0]["value"] == pytest.approx(source.magnitude, abs=0.2)
    assert {arrival["phase"] for arrival in repeats[2]["arrivals"]} == {"Corr"}
    assert rippled["master"] is None
    assert rippled["discriminants"]["cepstral_lag_s"] == pytest.approx(ripple.ripple_delay_s, abs=0.02)
    assert "The spectrum is modulated" in client.get(f"/events/{rippled['id']}/").text
    assert "The spectrum is modulated" not in client.get(f"/events/{repeats[0]['id']}/").text


def test_simulated_data_are_kept_out_of_a_home_with_real_ones():
    add_station("REAL")
    with pytest.raises(ArraywatchError, match=r"real data, such as those of REAL.*ARRAYWATCH_HOME"):
        run_scenario(SCENARIO, Reporter())
    assert Station.objects.count() == 1


SHORT = replace(SCENARIO, stations=NORDIC.stations[-1:], sources=(), end_s=START_S + 120)


def test_waveforms_of_an_unknown_station_count_as_real_data():
    store_traces([replace(record(SHORT, SHORT.stations[0])[0], site="REAL")], Reporter())
    with pytest.raises(ArraywatchError, match=r"real data, such as those of XX\.REAL"):
        run_scenario(SHORT, Reporter())
    assert RecordedChannel.objects.count() == 1


def test_an_interrupted_run_and_another_scenario_leave_nothing_behind(monkeypatch, settings):
    def store_and_stop(traces, reporter):
        store_traces(traces, reporter)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(demonstration, "store_traces", store_and_stop)
        with pytest.raises(KeyboardInterrupt):
            run_scenario(replace(SHORT, stations=NORDIC.stations[1:3]), Reporter())
    reporter = Reporter()
    for seed in 1, 2:
        run_scenario(replace(SHORT, seed=seed), reporter)
    assert reporter.warnings == reporter.skipped == []
    assert [station.code for station in Station.objects.all()] == ["XMIDT"]
    assert {path.name.split(".")[1] for path in settings.ARCHIVE_ROOT.rglob("XX.*")} == {"XMIDT"}


@pytest.mark.parametrize("named", ["mine", "mine/demo"])
def test_the_command_leaves_the_users_home_and_database_alone(monkeypatch, tmp_path, named):
    environment = {"ARRAYWATCH_HOME": str(tmp_path / named), "DATABASE_URL": "postgres:///mine"}
    monkeypatch.setattr(os, "environ", environment)
    monkeypatch.setattr("sys.argv", ["arraywatch", "demo"])
    monkeypatch.setattr("django.core.management.execute_from_command_line", lambda arguments: None)
    cli.main()
    assert environment["ARRAYWATCH_HOME"] == str(tmp_path / "mine" / "demo")
    assert "DATABASE_URL" not in environment
