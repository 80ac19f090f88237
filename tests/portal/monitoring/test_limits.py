"""Threshold monitoring from the archive to the page."""

import numpy as np
import pytest

from portal.archive.expiry import mark_expired
from portal.archive.models import DayFile
from portal.events.models import Event, Magnitude, Site
from portal.jobs.models import Job
from portal.monitoring.calibrating import calibrate_sites
from portal.monitoring.capability import capability, listeners
from portal.monitoring.limits import stored_limits
from portal.monitoring.models import BeamHour, SiteCalibration
from portal.monitoring.noise import noise_readings
from portal.monitoring.series import cells_between
from portal.operations.running import run_on_paths
from portal.reporting import Reporter
from portal.stations.models import Channel, Station
from processing.errors import ArraywatchError
from processing.simulation.scenario import Outage
from processing.times import to_datetime
from tests.portal.monitoring.watched import MINE, START_S, blast, monitor, simulate, trace
from tests.portal.planted_events import run_process
from tests.portal.rows import add_arrival, add_event

pytestmark = pytest.mark.django_db


def outage(station, from_s, to_s):
    return Outage(station=station, start_s=START_S + from_s, end_s=START_S + to_s)


def sized_event(after_s, magnitude, site=None):
    event = add_event(None, to_datetime(START_S + after_s), **MINE)
    Event.objects.filter(pk=event.pk).update(site=site)
    Magnitude.objects.create(event=event, origin=event.preferred_origin, type="ML", value=magnitude)
    return event


@pytest.mark.parametrize("magnitude", [1.2, 2.0, 3.0])
def test_a_planted_event_lifts_the_trace_to_its_magnitude(magnitude):
    site = simulate(blast(582, magnitude))  # Its waves arrive in the next hour.
    monitor()
    assert trace(site, 580, 585)[0][0] == pytest.approx(magnitude, abs=0.4)
    assert np.nanmax(trace(site, 300, 900)[0]) == pytest.approx(magnitude, abs=0.4)
    assert np.median(trace(site, 100, 400)[0]) < 0.9


def test_an_outage_raises_the_limit_and_no_station_means_no_limit(client):
    site = simulate(outages=(outage("NEAR", 400, 1000), outage("FAR", 750, 1000)))
    monitor()
    (both, two), (far_only, one) = trace(site, 50, 250), trace(site, 420, 580)
    assert (set(two), set(one)) == ({2}, {1})
    assert far_only.min() > both.max() + 0.3
    assert np.isnan(trace(site, 760, 850)).all()
    assert None in client.get("/thresholds/").context["trace"]["data"][0]["y"]
    lines = client.get(f"/thresholds/{site.pk}/2020-06-01.csv").text.splitlines()
    assert len(lines) == 1 + 86400 // 5
    assert {"2020-06-01T12:03:00.000Z,,0", f"2020-06-01T11:50:50.000Z,{both[0]:.2f},2"} <= set(lines)


def test_an_uncalibrated_station_is_left_out_and_the_page_says_so(client):
    site = simulate()
    monitor()
    Channel.objects.filter(element__station__code="NEAR").update(sensitivity=None)
    monitor()
    assert np.nanmax(trace(site)[1]) == 1
    page = client.get("/thresholds/")
    assert "Left out:</span> uncalibrated" in page.text
    assert [one.station.code for one in page.context["listening"]] == ["FAR"]


@pytest.mark.parametrize("window_s", [216, 86400])
@pytest.mark.slow
def test_results_do_not_depend_on_the_windows(settings, window_s):
    site = simulate(blast(582, 2.0), outages=(outage("FAR", 200, 300),), length_s=800)

    def results():
        noise = noise_readings(Station.objects.get(code="NEAR"), START_S, START_S + 800)
        return np.concatenate([*trace(site, -300, 900), *noise.values()])

    monitor()
    hourly, settings.WINDOW_S = results(), window_s
    assert all(monitor())
    assert results() == pytest.approx(hourly, abs=0.011, nan_ok=True)
    assert monitor() == [0, 0]
    assert sum(len(row.values) for row in BeamHour.objects.all()) < 2500


def test_a_new_site_is_worked_out_and_a_moved_one_again():
    site = simulate(blast(300, 2.5, elsewhere := {"latitude": 69.0, "longitude": 30.0}))
    monitor()
    assert trace(site, 300, 305)[0] < 2
    other = Site.objects.create(name="Other", **elsewhere)
    Site.objects.filter(pk=site.pk).update(**elsewhere)
    monitor()
    assert trace(other, 300, 305)[0] == pytest.approx(2.5, abs=0.4)
    assert trace(site)[0] == pytest.approx(trace(other)[0], nan_ok=True)
    Site.objects.all().delete()
    assert monitor() == [4, 0]


def test_results_outlive_their_waveforms():
    site = simulate(blast(300, 2.0))
    monitor()
    before = trace(site)[0]
    mark_expired(list(DayFile.objects.all()))
    Site.objects.create(name="New", latitude=65.0, longitude=20.0)
    assert monitor()[0] == 0
    Job.objects.update(state=Job.State.DUE)
    monitor()
    assert trace(site)[0] == pytest.approx(before, nan_ok=True)
    assert len(noise_readings(Station.objects.get(code="NEAR"), START_S, START_S + 1200)) == 2 * 8
    Site.objects.filter(pk=site.pk).update(latitude=66.5)
    monitor()
    assert np.isnan(trace(site)[0]).all()


def test_events_at_the_site_refine_its_corrections():
    """Their bulletin has them 0.7 larger than the ML relation does."""
    times_s = (300, 700, 1100)
    site = simulate(*(blast(time_s, 2.0) for time_s in times_s), length_s=1400)
    monitor()
    for time_s in times_s[:2]:
        sized_event(time_s, 2.7, site)
    sized_event(100, 5.0, site)  # Nothing was recorded of it.
    calibrate_sites(Reporter())
    assert not SiteCalibration.objects.exists()
    sized_event(times_s[2], 2.7, site)
    calibrate_sites(Reporter())
    assert SiteCalibration.objects.filter(event_count=3).count() == 4
    assert monitor()[0] == 0
    assert [trace(site, time_s, time_s + 5)[0][0] for time_s in times_s] == pytest.approx([2.8] * 3, abs=0.2)
    site.delete()
    with pytest.raises(ArraywatchError, match="no site of interest"):
        calibrate_sites(Reporter())


def test_peaks_lead_to_their_events_and_processing_twice_changes_nothing(client):
    site = simulate(blast(200, 2.0), blast(800, 2.8, {"latitude": 65.0, "longitude": 27.0}))
    run_process()
    here, elsewhere = Event.objects.believable().in_time_order()
    page = client.get("/thresholds/")
    assert {(one.event, one.at_site) for one in page.context["peaks"]} == {(here, True), (elsewhere, False)}
    assert all(f'href="/events/{event.pk}/"' in page.text for event in (here, elsewhere))
    assert page.context["site"] == site
    finished = list(Job.objects.order_by("pk").values_list("finished"))
    run_process()
    assert list(Job.objects.order_by("pk").values_list("finished")) == finished


def test_capability_follows_distance_outages_and_what_was_detected():
    simulate(outages=(outage("NEAR", 600, 1200),))
    monitor()
    stations, mine = list(Station.objects.all()), (np.array([66.0]), np.array([22.0]))
    both, far_only = (listeners(stations, START_S + from_s, START_S + from_s + 600) for from_s in (0, 600))
    assert capability(both, 1, *mine) + 0.3 < capability(far_only, 1, *mine) < capability(both, 2, *mine) + 0.05
    assert np.isnan(capability(far_only, 2, *mine))
    northwards = capability(far_only, 1, np.array([65.0, 68.0, 74.0, 80.0]), np.full(4, 17.0))
    assert northwards[0] < northwards[1] < northwards[2]
    assert np.isnan(northwards[3])
    for time_s in (100, 300, 500):  # ML 2 at ten times the threshold: half of all events of ML 1 are detected.
        add_arrival(sized_event(time_s, 2.0), far_only[0].station, "Pn", 45, snr=40.0, threshold=4.0)
    fitted = listeners([far_only[0].station], START_S, START_S + 1200)
    assert capability(fitted, 1, *mine) == pytest.approx(1 + 1.2816 * 0.3, abs=0.02)


@pytest.mark.parametrize("query", ["day=soon", "day=9999-12-31", "site=Nowhere", "site=%00", "hour=24", "stations=0"])
def test_a_bad_parameter_is_named(client, query):
    page = client.get(f"/thresholds/?{query}")
    assert page.status_code == 400
    assert query.partition("=")[0] in page.text


def test_the_page_explains_itself_without_sites_or_data(client):
    assert "No site is watched yet" in client.get("/thresholds/").text
    Site.objects.create(name="Mine", **MINE)
    assert "There is no limit at Mine" in client.get("/thresholds/?day=2020-01-01&stations=3").text


@pytest.mark.shared
@pytest.mark.slow
def test_the_real_kiruna_blasts_lie_just_under_the_trace(shared_data, client):
    site = Site.objects.create(name="Kiruna", latitude=67.84, longitude=20.19)
    run_on_paths(Reporter(), [shared_data / "arces-noa-2019"], None, None, 1)
    excesses = {}
    for magnitude in Magnitude.objects.filter(event__site=site):
        time_s = magnitude.origin.time.timestamp()
        limits, _ = stored_limits(site, cells_between(time_s - 5, time_s + 5, 5))
        if np.isfinite(limits).all():  # The first blast comes while the records fade in.
            excesses[magnitude.value] = limits.max() - magnitude.value
    assert len(excesses) >= 3
    assert all(0 < excess < 0.8 for excess in excesses.values())
    assert excesses[max(excesses)] < 0.5  # One array alone puts the limit 0.4 above what it reads.
    assert "fewer than 10 samples a second" in client.get("/thresholds/").text
