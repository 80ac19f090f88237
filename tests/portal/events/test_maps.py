from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.geodetics import gps2dist_azimuth

from portal.events.evidence import wave_type
from portal.events.maps import backazimuth_ray, ellipse_outline
from portal.events.models import Origin
from portal.pages.maps import enclosing_circle, label_sides
from portal.stations.models import Station
from tests.portal.rows import add_event, add_station, at


def test_a_map_across_the_antimeridian_is_centred_on_it():
    latitude, longitude, radius_km = enclosing_circle([0, 0, 0], [179, 179.1, -179])
    assert (latitude, abs(longitude), radius_km) == pytest.approx((0, 180, 111.2), abs=0.1)


def test_a_map_around_a_pole_is_centred_on_it():
    latitude, _, radius_km = enclosing_circle([-88] * 4, [0, 90, 180, -90])
    assert (latitude, radius_km) == pytest.approx((-90, 223.4), abs=1)


@given(st.floats(-85, 85), st.floats(-180, 180), st.floats(0, 179))
def test_the_ellipse_runs_clockwise_with_its_long_axis_along_its_azimuth(latitude, longitude, azimuth_deg):
    origin = Origin(
        latitude=latitude,
        longitude=longitude,
        ellipse_major_km=40,
        ellipse_minor_km=10,
        ellipse_azimuth_deg=azimuth_deg,
    )
    latitudes, longitudes = ellipse_outline(origin)
    for index, length_km, turn_deg in (0, 40, 0), (18, 10, 90), (36, 40, 180):
        metres, found_deg, _ = gps2dist_azimuth(latitude, longitude, latitudes[index], longitudes[index])
        assert metres / 1000 == pytest.approx(length_km, rel=0.01)
        assert (found_deg - azimuth_deg - turn_deg + 180) % 360 == pytest.approx(180, abs=0.5)


def test_a_ray_points_from_the_station_towards_the_source():
    detection = SimpleNamespace(station=SimpleNamespace(latitude=60, longitude=60), backazimuth_deg=296.6)
    latitudes, longitudes = backazimuth_ray(
        SimpleNamespace(detection=detection, backazimuth_deg=detection.backazimuth_deg, distance_km=3230 / 1.15)
    )
    assert (latitudes[0], longitudes[0], latitudes[-1], longitudes[-1]) == pytest.approx((60, 60, 60, 0), abs=0.2)


def test_a_phase_is_p_or_s_by_its_last_leg():
    assert "".join(map(wave_type, ["Pn", "Px", "PKP", "sP", "Sn", "Lg", "Rg", "LR", "PcS"])) == "PPPPSSSSS"


def test_the_labels_of_close_stations_turn_away_from_each_other():
    places = (60.0, 10.0), (60.0, 10.5), (65.0, 20.0), (65.3, 20.0), (70.0, 30.0)
    stations = [Station(latitude=latitude, longitude=longitude) for latitude, longitude in places]
    assert label_sides(stations) == ["middle left", "middle right", "bottom center", "top center", "bottom center"]


@pytest.mark.django_db
def test_a_map_with_a_distant_event_offers_a_close_up_of_the_network(client):
    station = add_station()
    add_event(station, at("2019-01-01T01:00"))
    assert "meta" not in client.get("/events/").context["map"]["layout"]
    add_event(station, at("2019-01-01T02:00"), latitude=-20.0, longitude=170.0)
    layout = client.get("/events/").context["map"]["layout"]
    assert layout["meta"]["close_up"]["center"]["lat"] == pytest.approx(station.latitude, abs=3)
    assert layout["meta"]["close_up"]["projection"]["scale"] > 5 * layout["geo"]["projection"]["scale"]


@pytest.mark.parametrize("place", [(67.84, 20.19), (-45.0, 179.9), (0.0, 0.0)])
def test_the_circle_around_one_place_is_that_place(place):
    assert enclosing_circle([place[0]], [place[1]]) == pytest.approx((*place, 0.0), abs=1e-3)
