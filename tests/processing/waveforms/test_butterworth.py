import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from processing.waveforms.butterworth import (
    analogue_high_pass,
    band_pass,
    high_pass,
    second_order_sections,
)

FREQUENCIES_HZ = np.linspace(0, 20, 101)


@pytest.mark.parametrize("order", range(1, 9))
@pytest.mark.parametrize("band_hz", [(0.02, 0.05), (0.5, 1.5), (0.5, 18.0), (2.0, 4.0), (8.0, 16.0)])
def test_a_band_pass_for_differences_has_the_sections_of_scipy(order, band_hz):
    zeros, poles, gain = band_pass(order, *band_hz, 40.0)
    theirs = signal.butter(order, band_hz, "bandpass", output="zpk", fs=40.0)
    zeros[0] = theirs[0][0] = 0
    assert_allclose(second_order_sections(zeros, poles, gain), signal.zpk2sos(*theirs), rtol=1e-9, atol=1e-30)


@pytest.mark.parametrize("corner_hz", [0.1, 2.0, 15.0])
def test_a_high_pass_has_the_sections_of_scipy(corner_hz):
    theirs = signal.butter(4, corner_hz, "highpass", output="sos", fs=40.0)
    assert_allclose(second_order_sections(*high_pass(4, corner_hz, 40.0)), theirs, rtol=1e-9)


def test_an_analogue_high_pass_has_the_response_of_scipy():
    theirs = signal.freqs(*signal.butter(4, 0.8, "highpass", analog=True), FREQUENCIES_HZ)[1]
    assert_allclose(analogue_high_pass(4, 0.8, FREQUENCIES_HZ), theirs, atol=1e-12)


def test_a_corner_beyond_the_nyquist_frequency_is_refused():
    with pytest.raises(ValueError, match="25 Hz is not between"):
        band_pass(3, 1.0, 25.0, 40.0)
