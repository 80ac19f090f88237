import numpy as np
import pytest
from numpy.testing import assert_allclose

from processing.waveforms.summits import summits

SAMPLES = np.arange(400.0)


def wavelet(crest, nyquist_share, places=SAMPLES):
    return np.cos(np.pi * nyquist_share * (places - crest)) * np.exp(-(((places - crest) / 12) ** 2))


@pytest.mark.parametrize("nyquist_share", [0.05, 0.4, 0.75])
def test_a_crest_between_samples_has_its_true_height_and_place(nyquist_share):
    crests = 200 + np.arange(8) / 8
    sizes, places = np.transpose(summits(-3 * wavelet(crests[:, None], nyquist_share), slice(100, 300)))
    assert_allclose(sizes, 3, rtol=3e-4)
    assert_allclose(places, crests)


@pytest.mark.parametrize("span", [slice(0, 400), slice(50, 51), slice(201, 260), slice(120, 199), slice(380, 900)])
def test_only_the_span_counts(span):
    def trace(places):
        return 5 * wavelet(200.3, 0.3, places) + wavelet(52.0, 0.2, places) + wavelet(370.0, 0.1, places)

    fine = np.arange(span.start, min(span.stop, 400), 1 / 8)
    ((size, place),) = summits(trace(SAMPLES)[None], span)
    assert size == pytest.approx(np.abs(trace(fine)).max(), rel=1e-3)
    assert place == fine[np.abs(trace(fine)).argmax()]
