import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from processing.waveforms.fourier import hamming, hann, tukey, upsampled


@pytest.mark.parametrize("length", [2, 7, 100])
def test_windows_are_those_of_scipy(length):
    assert_allclose(hann(length), signal.get_window("hann", length), atol=1e-12)
    assert_allclose(hamming(length), signal.get_window("hamming", length), atol=1e-12)
    for share in 0.1, 0.6, 1.5:
        assert_allclose(tukey(length, share), signal.get_window(("tukey", share), length), atol=1e-12)
        assert_allclose(tukey(length, share, symmetric=True), signal.windows.tukey(length, share), atol=1e-12)


@pytest.mark.parametrize("count", [40, 41])
@pytest.mark.parametrize("factor", [1, 2, 3])
def test_upsampling_is_that_of_scipy(count, factor):
    samples = np.random.default_rng(2).normal(size=(2, count))
    assert_allclose(upsampled(samples, factor), signal.resample(samples, factor * count, axis=1), atol=1e-12)
