import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.geodetics import gps2dist_azimuth

from processing.earth.geodesy import (
    azimuth_difference_deg,
    destination,
    distance_and_azimuth,
    frame_position,
    local_frames,
    wrap_azimuth_deg,
)


def test_the_back_azimuth_is_not_the_azimuth_reversed():
    assert distance_and_azimuth(60, 60, 60, 0)[1] == pytest.approx(296.6, abs=0.1)
    assert distance_and_azimuth(60, 0, 60, 60)[1] + 180 == pytest.approx(243.4, abs=0.1)


@given(st.floats(-89.9, 89.9), st.floats(-180, 180), st.floats(0, 360), st.floats(1, 3000))
def test_a_path_is_as_long_as_on_the_ellipsoid_and_starts_the_same_way(latitude, longitude, azimuth_deg, distance_km):
    end = [float(one) for one in destination(latitude, longitude, azimuth_deg, distance_km)]
    metres, obspy_deg, _ = gps2dist_azimuth(latitude, longitude, *end)
    assert metres / 1000 == pytest.approx(distance_km, rel=0.004)
    assert abs(azimuth_difference_deg(obspy_deg, azimuth_deg)) < 0.3
    assert distance_and_azimuth(latitude, longitude, *end)[0] == pytest.approx(distance_km)
    assert frame_position(local_frames(*end))[0] == pytest.approx(end[0], abs=1e-9)


def test_angles_wrap():
    assert azimuth_difference_deg(1, 359) == 2
    assert wrap_azimuth_deg(-1e-15) == 0
