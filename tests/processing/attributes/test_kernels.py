"""The compiled loops of onsets, spectra and channel checks, each beside its plain NumPy twin."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from processing.attributes.fk_kernels import take_band, tapered
from processing.attributes.lag_peaks import highest_peaks
from processing.attributes.onset import weigh_steps

seeds = st.integers(0, 2**32 - 1)


@given(seeds)
def test_the_weights_of_steps_in_power_match_their_twin(seed):
    rng = np.random.default_rng(seed)
    power = (rng.standard_normal(90) * np.repeat([1, 5], 45)) ** 2
    power[rng.integers(0, 90, 6)] = np.nan
    known = np.flatnonzero(np.isfinite(power))
    counts = np.arange(3, len(known) - 2)
    before, after = np.transpose([(power[known[:n]].mean(), power[known[n:]].mean()) for n in counts])
    allowed = (known[counts] <= 60.5) & (after > before)
    weights = np.exp(-0.2 * (counts * np.log(before) + counts[::-1] * np.log(after)))[allowed]
    weights /= weights.sum()
    places, shares, ratio = weigh_steps(power, -1.0, 60.5, 0.2)
    assert_array_equal(places, known[counts][allowed])
    assert_allclose(shares, np.cumsum(weights) - weights / 2, atol=1e-5)
    assert_allclose(ratio, weights @ np.sqrt(before / after)[allowed], atol=1e-4)


@given(seeds)
def test_the_making_of_spectra_matches_its_twin(seed):
    samples, taper = np.random.default_rng(seed).standard_normal((4, 50)) + 9, np.hanning(50)
    padded = tapered(samples, taper, 64)
    assert_allclose(
        padded, np.pad((samples - samples.mean(axis=1, keepdims=True)) * taper, ((0, 0), (0, 14))), atol=1e-12
    )
    spectra, values = np.fft.rfft(padded), np.empty((7, 4), complex)
    powers = np.square(np.abs(spectra[:, 3:10])).sum(axis=0)
    shares = powers / powers.sum()
    twin = powers.sum(), shares @ shares, np.sqrt(shares @ np.arange(3, 10) ** 2)
    assert_allclose(take_band(spectra, 3, values), twin)
    assert_allclose(values, spectra[:, 3:10].T / np.sqrt(4 * powers.sum()))


@given(seeds)
def test_the_highest_peaks_match_their_twin(seed):
    rng = np.random.default_rng(seed)
    curves, centres, reaches = rng.uniform(-1, 1, (3, 30)), rng.uniform(1, 28, 3), rng.uniform(0, 8, 3)
    places, heights = highest_peaks(curves, centres, reaches)
    for row, (curve, centre, reach) in enumerate(zip(curves, centres, reaches, strict=True)):
        twin = [(-1, centre)] * 4
        for at in range(1, 29):
            if (sizes := np.abs(curve[at - 1 : at + 2])).argmax() == 1:
                parabola = np.polynomial.Polynomial.fit([at - 1, at, at + 1], sizes, 2)
                (top,) = parabola.deriv().roots()
                reading = 2 * (abs(top - centre) > reach) + (curve[at] < 0)
                twin[reading] = max(twin[reading], (parabola(top), top))
        assert_allclose(np.column_stack([heights[:, row], places[:, row]]), twin, atol=1e-6)
