from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.geodetics import gps2dist_azimuth, locations2degrees
from obspy.taup import TauPyModel

from benchmarks.simulated_detections import simulate
from processing.association.associator import associate
from processing.detection.result import Detection
from processing.earth.models import custom_model, earth_model
from processing.earth.regions import Box, ModelRegion, model_regions
from processing.errors import ParameterError
from processing.source.location import Pick, azimuthal_gap_deg
from processing.source.locator import locate
from processing.source.observations import Place
from tests.processing.association.planted import ARCES, HFS, KIRUNA, NOON_S, NORTHERN, Source, in_ellipse, ring

AK135 = earth_model("ak135")


@given(st.floats(-90, 50), st.floats(-180, 180), st.booleans())
def test_exact_readings_give_the_source_back_anywhere(latitude, longitude, array):
    source = Source(latitude, longitude, depth_km=10, model=AK135)
    location = locate(source.picks(ring(latitude, longitude, [250, 600, 400, 330]), array=array))
    assert source.km_from(location) < 2
    assert location.time_s == pytest.approx(NOON_S, abs=0.5)


def test_times_from_taup_give_the_source_back():
    source, taup = Source(0.5, 100.0), TauPyModel("ak135")
    picks = [
        Pick(place=place, phase=phase, detection=Detection(time_s=NOON_S + arrivals[0].time))
        for place in ring(0, 100, [300, 700, 500])
        for phase in ("Pn", "Sn")
        for degrees in [locations2degrees(place.latitude, place.longitude, source.latitude, source.longitude)]
        for arrivals in [taup.get_travel_times(10, degrees, [phase[0], phase])]
    ]
    location = locate(picks)
    assert source.km_from(location) < 2
    assert (location.earth_model, location.depth_km) == ("ak135", 10)
    assert location.rms_s < 0.4


@pytest.mark.parametrize("fault", [{"late_s": 25}, {"late_s": -40}, {"turn_deg": 150}, {"slowness_s_per_km": 0.3}])
@pytest.mark.parametrize("bad", [0, 4, 9])
def test_one_bad_reading_shows_in_its_residual_and_not_in_the_place(fault, bad):
    picks = KIRUNA.picks((*NORTHERN, HFS))
    picks[bad] = KIRUNA.pick(picks[bad].place, picks[bad].phase, **fault)
    location = locate(picks)
    assert KIRUNA.km_from(location) < 4
    assert location.residuals[bad].time_s == pytest.approx(fault.get("late_s", 0), abs=0.7)
    assert location.residuals[bad].backazimuth_deg == pytest.approx(fault.get("turn_deg", 0), abs=1)


def test_one_array_with_p_and_s_has_a_fixed_depth_and_an_ellipse_that_lies_across_the_path():
    source = Source(64.0, 25.51)
    location = locate(source.picks([ARCES], ("Pn", "Sn")))
    assert source.km_from(location) < 3
    assert (location.depth_fixed, location.depth_km, location.azimuthal_gap_deg) == (True, 0, 360)
    assert location.ellipse.azimuth_deg == pytest.approx(90, abs=2)
    # At 617 km, two directions with errors of 6 degrees each and 3 in common. The ellipse reaches 2.15 deviations.
    assert location.ellipse.major_km == pytest.approx(2.146 * 617 * np.radians(np.sqrt(6**2 / 2 + 3**2)), rel=0.02)


@pytest.mark.parametrize("latitude", [61.0, 66.0], ids=["among them", "beyond them"])
def test_three_stations_on_a_line_give_a_large_but_finite_ellipse(latitude):
    line = [Place(code=f"L{north}", latitude=north, longitude=20.0) for north in (58.0, 59.0, 64.0)]
    location = locate(Source(latitude, 20.0).picks(line, ("Pn", "Sn"), array=False))
    assert location.depth_fixed
    assert np.isfinite(astuple(location.ellipse)).all()
    assert location.ellipse.major_km > 50


def test_back_azimuths_of_359_and_1_degrees_put_the_source_due_north():
    source = Source(ARCES.latitude + 4, ARCES.longitude)
    picks = [source.pick(ARCES, "Pn", turn_deg=-1), source.pick(ARCES, "Sn", turn_deg=1)]
    assert [round(pick.detection.backazimuth_deg) for pick in picks] == [359, 1]
    assert source.km_from(locate(picks)) < 3


def test_back_azimuths_follow_the_great_circle():
    place, source = Place(code="EAST", latitude=60.0, longitude=60.0), Source(60.0, 0.0)
    picks = source.picks([place], ("P", "S"), backazimuth_deg=296.6)
    location = locate(picks, regions=[ModelRegion(box=Box(), model=source.model, depth_km=0)])
    assert source.km_from(location) < 15


@pytest.mark.parametrize("depth_km", [4, 14, 28])
def test_near_stations_resolve_the_depth(depth_km):
    source = Source(64, 20, depth_km=depth_km)
    location = locate(source.picks(ring(64, 20, [6, 40, 25, 70, 15, 90]), ("Pg", "Sg"), time_uncertainty_s=0.1))
    assert not location.depth_fixed
    assert location.depth_km == pytest.approx(depth_km, abs=2)
    assert 0 < location.depth_uncertainty_km < 5


def test_far_stations_do_not():
    location = locate(replace(KIRUNA, depth_km=14).picks(NORTHERN))
    assert (location.depth_fixed, location.depth_km) == (True, 0)
    given_depth = locate(replace(KIRUNA, depth_km=14).picks(NORTHERN), depth_km=14)
    assert (given_depth.depth_fixed, given_depth.depth_km) == (True, 14)
    assert given_depth.rms_s < location.rms_s


def test_each_region_is_located_with_its_own_model():
    slow = custom_model("basin", [(0, 5.6, 3.1), (30, 6.0, 3.4), (30, 7.8, 4.3), (100, 7.9, 4.4)], lg_km_s=3.2)
    regions = model_regions([ModelRegion(box=Box(south=66, north=69, west=18, east=23), model=slow, depth_km=2)])
    inside, outside = replace(KIRUNA, model=slow, depth_km=2), Source(64.5, 29.0)
    found = [locate(source.picks(NORTHERN), regions=regions) for source in (inside, outside)]
    assert [(one.earth_model, one.depth_km) for one in found] == [("basin", 2), ("FESCAN", 0)]
    assert max(inside.km_from(found[0]), outside.km_from(found[1])) < 2
    assert inside.km_from(locate(inside.picks(NORTHERN))) > 20


def test_distances_and_the_gap_match_obspy():
    location = locate(KIRUNA.picks(NORTHERN, ["Pn"]))
    paths = [gps2dist_azimuth(KIRUNA.latitude, KIRUNA.longitude, one.latitude, one.longitude) for one in NORTHERN]
    assert [one.distance_km for one in location.residuals] == pytest.approx([one[0] / 1000 for one in paths], abs=3)
    assert location.azimuthal_gap_deg == pytest.approx(360 - (paths[2][1] - paths[0][1]), abs=1)
    assert azimuthal_gap_deg([350, 10, 100]) == 250


def test_too_few_readings_are_refused():
    with pytest.raises(ParameterError, match="Too few readings"):
        locate(KIRUNA.picks([ARCES], ("Pn", "Sn"), array=False))


@pytest.mark.parametrize("network", [{}, {"places": ring(-35, 140, [200, 500, 350, 450, 300]), "spread_km": 400}])
def test_nine_in_ten_true_epicentres_lie_inside_the_ellipse(network):
    logs, truth = simulate(21, hours=16, events_per_day=400, false_per_day=50, **network)
    inside = [
        in_ellipse(event.location, true)
        for event in associate(logs)
        for true in [min(truth, key=lambda true: abs(true.time_s - event.location.time_s))]
        if event.grade == "A"
    ]
    assert len(inside) > 130
    assert 0.85 <= np.mean(inside) <= 0.95
