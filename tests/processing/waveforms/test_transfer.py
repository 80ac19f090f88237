import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from obspy.signal.array_analysis import array_transff_freqslowness

from processing.waveforms.transfer import array_response
from tests.planted import SMALL


def test_the_response_agrees_with_obspy():
    coordinates_km = np.column_stack([SMALL, np.zeros(len(SMALL))])
    theirs = array_transff_freqslowness(coordinates_km, 0.4, 0.1, 2.0, 4.0, 0.02, coordsys="xy")
    assert_allclose(array_response(SMALL, 2.0, 4.0, np.linspace(-0.4, 0.4, 9)), theirs.T, atol=1e-3)


@given(st.floats(0.1, 60), st.floats(0.5, 8), st.floats(1, 3))
def test_two_elements_on_an_east_west_line_have_the_closed_form_and_cannot_tell_north(spacing_km, low_hz, ratio):
    high_hz, axis_s_per_km = low_hz * ratio, np.linspace(-3, 3, 7) / (spacing_km * low_hz) * 0.9
    delays_s = spacing_km * axis_s_per_km
    expected = (1 + np.cos(np.pi * (low_hz + high_hz) * delays_s) * np.sinc((high_hz - low_hz) * delays_s)) / 2
    found = array_response(np.array([[0, 0], [spacing_km, 0]]), low_hz, high_hz, axis_s_per_km)
    assert_allclose(found, np.tile(expected, (7, 1)), atol=1e-6)
