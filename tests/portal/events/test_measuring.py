"""Magnitudes as jobs, and where they are shown."""

import math
from datetime import timedelta

import numpy as np
import pytest

from portal.archive.intake import store_traces
from portal.events.bulletin import bulletin_text
from portal.events.magnitude_planning import KIND, plan_magnitudes
from portal.events.measuring import measure_window
from portal.events.models import MagnitudeRegion, Origin
from portal.events.reference_import import import_events
from portal.jobs.ledger import run_job
from portal.jobs.models import Job
from portal.operations.running import run_on_paths
from portal.reporting import Reporter
from portal.stations.models import Channel
from processing.earth.geodesy import KM_PER_DEG, destination
from processing.waveforms.trace import Trace
from tests.portal.planted_events import MINE, NOON, exported, import_rows, run_process
from tests.portal.rows import add_arrival, add_detection, add_event, add_station

pytestmark = pytest.mark.django_db

# 100 nm at 2 Hz, which the pendulum reads as 93.8 nm, at 300 km: log 93.8 + 0.91 log 300 + 0.261 - 1.67.
ML = 2.82


def station_at(code, azimuth_deg, distance_km):
    station = add_station(code, *map(float, destination(*MINE, azimuth_deg, distance_km)), elements=1)
    Channel.objects.create(element=station.elements.get(), code="BHZ", dip_deg=-90, sensitivity=2e9, unit="m/s")
    return station


def archive(station, nm, centre_s=85.0, width_s=4.0):
    times_s = np.arange(-100 * 40, 60 * 40) / 40
    ground_nm = nm * np.cos(4 * np.pi * times_s) * np.exp(-((times_s / width_s) ** 4))
    counts = 2 * np.fft.irfft(np.fft.rfft(ground_nm) * 2j * np.pi * np.fft.rfftfreq(len(times_s), 1 / 40))
    counts += np.random.default_rng(1).normal(0, 5, len(counts))
    codes = {"network": "XX", "site": station.elements.get().code, "channel": "BHZ"}
    start_s = NOON.timestamp() + centre_s - 100
    store_traces([Trace(start_s=start_s, sampling_rate_hz=40.0, samples=counts.astype(np.int32), **codes)], Reporter())


def measure():
    """Run the due magnitude jobs alone, so that no detector replaces the made-up arrivals. Return them."""
    plan_magnitudes(None, None)
    due = list(Job.objects.filter(kind=KIND).unfinished().values_list("pk", flat=True))
    for key in due:
        run_job(key, measure_window)
    assert not Job.objects.unfinished().exists()
    return Job.objects.filter(pk__in=due)


def own(event=0):
    return [(one["type"], one["value"]) for one in exported()[event]["magnitudes"] if one["agency"] == "arraywatch"]


@pytest.fixture
def stations():
    """Three stations at 300 km read 50, 100 and 1000 nm."""
    found = [station_at(code, azimuth_deg, 300) for code, azimuth_deg in (("AAA", 0), ("BBB", 120), ("CCC", 240))]
    event = add_event(None, NOON, latitude=MINE[0], longitude=MINE[1])
    for station, nm in zip(found, (50, 100, 1000), strict=True):
        add_arrival(event, station, "Pn", 44)
        archive(station, nm)
    measure()
    return found


def test_the_median_and_its_station_values_are_exported_served_and_printed(stations, client):
    (event,) = exported()
    (magnitude,) = event["magnitudes"]
    assert (magnitude["type"], magnitude["agency"], magnitude["scale"]) == ("ML", "arraywatch", "Norway")
    assert magnitude["value"] == pytest.approx(ML, abs=0.011)
    values = {one["station"]: one["value"] for one in magnitude["stations"]}
    assert values == pytest.approx({"AAA": ML - 0.3, "BBB": ML, "CCC": ML + 1}, abs=0.015)
    assert client.get(f"/api/v1/events/{event['id']}/").json()["magnitudes"] == [magnitude]
    assert all(text in bulletin_text() for text in ("ML 2.8  grade B", "AAA 2.5", "CCC 3.8"))
    assert all(text in client.get(f"/events/{event['id']}/").text for text in ("ML 2.8", f"{values['CCC']:.2f}"))
    assert "ML 2.8" in client.get("/bulletins/2020-06-01/").text
    assert not measure()


def test_a_new_preferred_origin_is_measured_again(stations, tmp_path):
    import_rows(tmp_path / "a.csv", {"depth_km": 100, "magnitude": 3})
    assert len(measure()) == 1
    assert (own(), len(exported()[0]["magnitudes"])) == ([], 1)  # Too deep for ML.


def test_a_magnitude_goes_when_its_event_moves_to_an_hour_without_data(stations):
    Origin.objects.update(time=NOON + timedelta(hours=5))
    measure()
    assert own() == []


def test_late_data_and_new_calibrations_are_measured_again(stations):
    late = station_at("DDD", 60, 300)
    add_arrival(Origin.objects.get().event, late, "Lg", 85)
    measure()
    archive(late, 1000)
    measure()
    assert own() == [("ML", pytest.approx(ML + 0.5, abs=0.011))]
    Channel.objects.update(sensitivity=2e10)
    measure()
    assert own() == [("ML", pytest.approx(ML - 0.5, abs=0.011))]
    Channel.objects.update(sensitivity=None)
    assert measure()[0].notes == ["Each of AAA, BBB, CCC, DDD gives no ML where it has no calibration."]
    assert own() == []


def test_a_region_edited_in_the_admin_sets_the_scale(stations, admin_client):
    box = {"name": "Lapland", "active": "on", "south": 65, "north": 70, "west": 20, "east": 30}
    scale = {"component": "vertical", "spreading": 1.11, "attenuation_per_km": 0.00189, "constant": -2.09}
    admin_client.post("/admin/events/magnituderegion/add/", box | scale | {"farthest_km": 600})
    measure()
    assert own() == [("ML", pytest.approx(3.2, abs=0.011))]
    MagnitudeRegion.objects.update(active=False)
    measure()
    assert own() == [("ML", pytest.approx(ML, abs=0.011))]


@pytest.mark.parametrize(("backazimuth_deg", "late_s", "found"), [(0, 1, True), (120, 1, False), (0, 20, False)])
def test_a_reference_event_gets_an_mb_if_its_p_was_detected(tmp_path, backazimuth_deg, late_s, found):
    """In ak135, P takes 536 s to go 50 degrees, and arrives with 7.6 s/deg. Q is 3.67 there."""
    station = station_at("FAR", 180, 50 * KM_PER_DEG)
    archive(station, 40, centre_s=540, width_s=2)
    onset = NOON + timedelta(seconds=536 + late_s)
    add_detection(station, onset, backazimuth_deg=backazimuth_deg, slowness_s_per_km=7.6 / KM_PER_DEG)
    import_rows(tmp_path / "a.csv", {"depth_km": 0})
    measure()
    assert own() == [("mb", pytest.approx(math.log10(40 / 0.5) + 3.67, abs=0.03))] * found
    assert exported()[0]["grade"] is None


@pytest.mark.shared
def test_mb_of_the_2006_nuclear_test_at_geres_agrees_with_the_idc_s_reading(shared_data):
    """The arrival table has 0.435 nm at 0.50 s for GERES."""
    run_on_paths(Reporter(), [shared_data / "nordic-arrays" / "GERES", shared_data / "geres-2006"], None, None, 1)
    import_events([shared_data / "geres-2006"], Reporter())
    run_process()
    (reading,) = exported()[0]["magnitudes"][0]["stations"]
    assert math.log10(reading["amplitude_nm"] / reading["period_s"]) == pytest.approx(math.log10(0.435 / 0.5), abs=0.15)
