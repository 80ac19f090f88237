from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from obspy.geodetics import gps2dist_azimuth
from obspy.signal.rotate import rotate_ne_rt

from processing.waveforms.geometry import Geometry, backazimuth_of, plane_wave_delays_s, reference_site, slowness_vector
from processing.waveforms.metadata import Site
from processing.waveforms.steering import rotation_weights
from tests.planted import SMALL, sites_at, turn_deg


def test_a_wave_from_the_east_reaches_the_eastern_site_first():
    delays_s = plane_wave_delays_s(np.array([[2.0, 0.0], [-2.0, 0.0]]), slowness_vector(90.0, 0.25))
    assert_allclose(delays_s, [-0.5, 0.5])  # 2 km at 4 km/s


@given(st.floats(-720, 720))
def test_a_back_azimuth_comes_back_within_one_turn(angle_deg):
    found_deg = backazimuth_of(slowness_vector(angle_deg, 0.1))
    assert 0 <= found_deg < 360
    assert turn_deg(found_deg, angle_deg) < 1e-9


def test_an_array_across_the_antimeridian_is_small_and_centred_there():
    sites = [Site(code=f"S{n}", latitude=-17.0, longitude=east) for n, east in enumerate([179.98, 179.99, -179.99])]
    assert Geometry.of(sites).aperture_km == pytest.approx(gps2dist_azimuth(-17, 0, -17, 0.03)[0] / 1000, rel=1e-3)
    assert reference_site(sites).longitude == 179.99


@pytest.mark.parametrize("latitude", [-89.9, -21.5, 0.0, 78.2])
def test_offsets_have_the_distance_and_azimuth_of_the_geodesic(latitude):
    centre, *others = sites = sites_at(SMALL, latitude)
    for site, (east_km, north_km) in zip(others, Geometry.of(sites).offsets_km[1:], strict=True):
        metres, azimuth_deg, _ = gps2dist_azimuth(centre.latitude, centre.longitude, site.latitude, site.longitude)
        assert np.hypot(east_km, north_km) == pytest.approx(metres / 1000, abs=1e-3)
        assert turn_deg(np.degrees(np.arctan2(east_km, north_km)), azimuth_deg) < 0.05


def test_heights_are_in_km_above_the_reference():
    sites = sites_at([(0, 0), (1, 0), (-1, 0)])
    sites = [replace(site, elevation_m=metres) for site, metres in zip(sites, [200, 100, 300], strict=True)]
    assert_allclose(Geometry.of(sites).heights_km, [0.0, -0.1, 0.1])


@given(st.floats(0, 360))
def test_rotation_agrees_with_obspy(backazimuth_deg):
    expected = rotate_ne_rt(np.array([1.0, 0.0]), np.array([0.0, 1.0]), backazimuth_deg)
    assert_allclose(
        [rotation_weights(name, backazimuth_deg) for name in ("radial", "transverse")], expected, atol=1e-12
    )
