"""The coefficients, against ObsPy and against their definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from obspy.signal.cross_correlation import correlate_template
from scipy import signal

from processing.detection.correlation import kernels, stacks, transform
from processing.detection.correlation.noise import background, local_deviation
from processing.detection.correlation.stacks import Pattern, channel_traces, correlate


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, dtype=np.float32)


def stack_of(samples, template, valid=None):
    valid = np.ones(samples.shape, bool) if valid is None else valid
    return next(correlate(samples, valid, [Pattern.of(template, np.arange(len(template)))]))[1]


def obspy_mean(samples, template):
    pairs = zip(samples.astype(float), template.astype(float), strict=True)
    return np.mean([correlate_template(data, wave) for data, wave in pairs], axis=0)


@given(st.integers(0, 30_000), st.lists(st.integers(20, 4500), min_size=1, max_size=4), st.integers(0, 99))
def test_templates_of_any_lengths_and_channels_get_the_coefficients_of_obspy(spare, lengths, seed):
    samples, rng = noise(3, max(lengths) + spare, seed=seed) + 3, np.random.default_rng(seed)
    chosen = [rng.permutation(3)[: rng.integers(1, 4)] for _ in lengths]
    templates = [noise(len(rows), length, seed=length) - 1 for rows, length in zip(chosen, lengths, strict=True)]
    found = dict(correlate(samples, np.ones(samples.shape, bool), list(map(Pattern.of, templates, chosen))))
    for number, (rows, template) in enumerate(zip(chosen, templates, strict=True)):
        assert_allclose(found[number].mean, obspy_mean(samples[rows], template), atol=1e-5)


def test_templates_that_do_not_fit_in_memory_together_take_turns(monkeypatch):
    monkeypatch.setattr(stacks, "_BYTES_AT_ONCE", 7e5)
    samples, templates = noise(2, 9000), noise(5, 2, 300, seed=1)
    found = dict(correlate(samples, samples < 99, [Pattern.of(one, np.arange(2)) for one in templates]))
    assert_allclose([found[n].mean for n in range(5)], [obspy_mean(samples, one) for one in templates], atol=1e-5)


def test_data_shorter_than_the_template_give_an_empty_stack():
    assert len(stack_of(noise(2, 99), noise(2, 100)).mean) == 0


@pytest.mark.parametrize("value", [0.0, 1234.567])
def test_a_flat_stretch_is_left_out_even_without_a_mask(value):
    samples, template = noise(2, 12_000), noise(2, 400, seed=1)
    samples[0, 3000:7000] = value
    stack = stack_of(samples, template)
    assert_array_equal(np.flatnonzero(stack.counts == 1), np.arange(3000, 6601))
    assert_allclose(stack.mean[3000:6601], obspy_mean(samples[1:], template[1:])[3000:6601], atol=1e-5)
    assert np.abs(stack.mean).max() < 0.3


def test_a_flat_channel_of_the_master_is_left_out():
    samples = noise(3, 3000)
    template = samples[:, 500:900].copy()
    template[1] = 0.1
    stack = stack_of(samples, template)
    assert (stack.counts == 2).all()
    assert stack.mean[500] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("fault", ["spike", "burst", "offset"])
@pytest.mark.parametrize("copy", [1500, 25_000], ids=["just after", "ten minutes later"])
def test_a_huge_fault_spoils_no_window_but_its_own(fault, copy):
    samples, template = noise(1, 30_000), noise(1, 400, seed=1)
    samples[:, copy : copy + 400] = template
    clean = obspy_mean(samples, template)
    if fault == "spike":
        samples[0, 1000] = 1e7
    elif fault == "burst":
        samples[0, 600:1000] *= 1e5
    else:
        samples += 1e5
    found = stack_of(samples, template).mean
    assert found[copy] == pytest.approx(1, abs=1e-3)
    assert_allclose(found[1001:], clean[1001:], atol=1e-3)


@pytest.mark.parametrize(("scale", "dtype"), [(1e-9, np.float32), (1e-9, np.float64), (1e5, np.int32), (1e8, np.int32)])
def test_the_unit_and_type_of_the_samples_do_not_matter(scale, dtype):
    samples = noise(2, 6000)
    scaled = (samples.astype(float) * scale).astype(dtype)
    found = stack_of(scaled, scaled[:, 700:1100]).mean
    assert_allclose(found, obspy_mean(samples, samples[:, 700:1100]), atol=1e-5)
    assert np.abs(found).max() <= 1


def test_masked_samples_count_for_nothing_and_a_window_with_too_many_is_dead():
    samples, valid = noise(1, 3000), np.ones((1, 3000), bool)
    template = samples[:, 1000:1500].copy()
    samples[0, 1200:1250], valid[0, 1200:1250], valid[0, 2000:2200] = np.nan, False, False
    stack = stack_of(samples, template, valid)
    assert stack.mean[1000] == pytest.approx(np.sqrt(0.9), abs=0.02)  # A tenth of the energy is missing.
    assert_array_equal(np.flatnonzero(stack.counts == 0), np.arange(1601, 2100))


def test_single_channels_get_the_coefficients_of_obspy():
    samples, template = noise(3, 700), noise(2, 200, seed=1)
    traces, live = channel_traces(samples, samples < 99, Pattern.of(template, np.array([2, 0])))
    assert live.all()
    assert_allclose(traces, [obspy_mean(samples[[row]], template[[n]]) for n, row in enumerate((2, 0))], atol=1e-5)


def test_the_kernels_match_their_numpy_twins():
    samples, valid = noise(500) + 5, noise(500, seed=1) < 1
    expected = np.where(valid, samples - samples[valid].mean(dtype=float), 0)
    kernels.centre(samples, valid, centred := np.ones(512))
    assert_allclose(centred, np.pad(expected, (0, 12)), atol=1e-12)

    kernels.running_sums(centred[:500], valid, sums := np.ones((3, 501)))
    assert_allclose(sums, np.pad(np.cumsum([expected, expected**2, valid], axis=1), ((0, 0), (1, 0))), atol=1e-9)

    live = sliding_window_view(valid, 50).sum(axis=1) >= 40
    scales = np.ones(451, np.float32)
    assert kernels.inverse_norms(sums, 50, scales) == (np.sum(~live), 0)
    assert_allclose(scales, live / (sliding_window_view(expected, 50).std(axis=1) * np.sqrt(50)), rtol=1e-6)

    kernels.add_block(work := noise(896), 1, scales, total := np.ones(448, np.float32))
    assert_allclose(total, 1 + work.reshape(-1, 2, 16)[:, 1].ravel() * scales[:448], rtol=1e-5)


@pytest.mark.parametrize("size", [256, 512, 8192, 16384, 131072])
def test_the_inverse_transform_matches_that_of_numpy(size):
    spectra, plan = noise(2, 2 * size).view(np.complex64), transform.plan_for(size)
    transform.arrange(spectra, plan.order, arranged := transform.aligned_zeros(2, 2 * size))
    transform.inverse_of_product(*arranged, plan, work := transform.aligned_zeros(2 * size + 512))
    real, imaginary = work[: 2 * size].reshape(-1, 2, 16).swapaxes(0, 1).reshape(2, -1)
    expected = np.fft.ifft(spectra[0].astype(complex) * spectra[1], norm="forward")
    assert_allclose(real + 1j * imaginary, expected, atol=1e-5 * np.sqrt(size))


def test_the_noise_of_white_channels_is_one_over_the_root_of_the_length_whichever_are_live():
    samples, valid = noise(8, 40_000), np.ones((8, 40_000), bool)
    valid[:6, 10_000:30_000] = valid[:, 14_000:24_000] = False
    stack = stack_of(samples, noise(8, 400, seed=1), valid)
    levels = background(stack.levelled, stack.counts > 0, 1000.0, 40.0)
    assert_allclose(levels[stack.counts > 0], 1 / 20, rtol=0.05)


def test_the_noise_does_not_depend_on_where_the_data_are_cut():
    levelled = noise(40_000) * np.linspace(1, 3, 40_000, dtype=np.float32)
    whole = background(levelled, levelled < 99, 1000.0, 40.0)
    part = background(levelled[777:], levelled[777:] < 99, 1000.0 + 777 / 40, 40.0)
    assert_array_equal(whole[8000:], part[8000 - 777 :])


@pytest.mark.parametrize("decay", [np.inf, 150], ids=["steady", "bursts"])
@pytest.mark.parametrize("coherent", [False, True])
def test_the_local_deviation_is_the_scatter_of_unrelated_waves(decay, coherent):
    drive = noise(401, 1 if coherent else 4, 800) * np.exp(-np.arange(800) / decay) * np.ones((4, 1))
    waves = signal.sosfilt(signal.butter(4, (2, 8), "bandpass", fs=40, output="sos"), drive)
    first, *others = waves / np.linalg.norm(waves, axis=2, keepdims=True)
    predicted = np.mean([local_deviation(first, other, 40 / 6) for other in others[:20]])
    assert predicted == pytest.approx(np.std([(first * other).sum() for other in others]), rel=0.2)
