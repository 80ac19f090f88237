"""The quick looks must never clear what the full tests would mask, so those are their twins."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from processing.waveforms import gridding, outliers, quality
from processing.waveforms.quality import QualityLimits, find_clipping, find_spikes
from processing.waveforms.screens import (
    may_be_clipped,
    may_be_useless,
    may_hold_spike,
    may_stand_out,
    mean_bends,
    mean_roughness,
    mean_sizes,
)
from processing.waveforms.steering import move_mask
from processing.waveforms.trace import Trace
from processing.waveforms.useful import FILL_VALUE, useful_samples

seeds = st.integers(0, 2**32 - 1)


@given(seeds, st.integers(20, 600), st.floats(10, 400), st.booleans(), st.sampled_from([float, np.int32]))
def test_the_screen_hides_no_spike_or_step(seed, length, size, step, dtype):
    rng = np.random.default_rng(seed)
    samples = np.rint(30 * rng.standard_normal(length)).astype(dtype)
    for at in rng.choice([0, 2, 5, 9, length // 2, length - 7, length - 3], 2):
        samples[at : None if step else at + 1] += round(30 * size)
    with mock.patch.object(quality, "may_hold_spike", return_value=True):
        twin = find_spikes(samples, QualityLimits())
    assert_array_equal(find_spikes(samples, QualityLimits()), twin)


@pytest.mark.parametrize("counts", [2**27 - 1, 2**27, 2**30, 2**31 - 1, -(2**31)])
def test_a_spike_at_full_scale_does_not_overflow_the_screen(counts):
    samples = np.rint(30 * np.random.default_rng(1).standard_normal(500)).astype(np.int32)
    samples[250] = counts
    assert find_spikes(samples, QualityLimits())[250]


@given(seeds, st.integers(5, 900), st.floats(0.3, 1.0), st.sampled_from([1.0, 5.0, 40.0]))
def test_the_screen_hides_no_clipping(seed, length, share, rate_hz):
    wave = np.rint(1e4 * np.convolve(np.random.default_rng(seed).standard_normal(length), np.hanning(7), "same"))
    samples = wave.clip(-share * np.abs(wave).max(), share * np.abs(wave).max())
    with mock.patch.object(quality, "may_be_clipped", return_value=True):
        twin = find_clipping(samples, rate_hz)
    assert_array_equal(find_clipping(samples, rate_hz), twin)


@given(seeds, st.integers(1, 120), st.sampled_from([0.0, 0.3]))
def test_the_screen_finds_the_rows_that_stand_out(seed, cells, unknown):
    rng = np.random.default_rng(seed)
    levels = rng.choice([0.14, 0.2, 1.0, 1.8, 2.1], (30, 1)) * rng.lognormal(0, 0.25, (30, cells))
    levels[rng.random(levels.shape) < unknown] = np.nan
    twin = outliers._stand_out(levels, np.ones(cells), np.ones(cells), QualityLimits()).any(axis=1)
    assert may_stand_out(levels, np.ones(cells), 31, 0.15, 2.0, 4.0)[twin].all()


def test_a_wave_that_reaches_one_element_a_cell_early_is_no_burst():
    usual, levels = np.ones(100), np.ones((3, 100))
    usual[50], levels[:, 50] = 20, 20
    levels[0, 49] = levels[1, 48] = 20
    assert may_stand_out(levels, usual, 31, 0.15, 2.0, 4.0).tolist() == [False, True, False]


def test_the_screens_clear_noise():
    rng = np.random.default_rng(1)
    noise = np.rint(30 * rng.standard_normal(100_000))
    assert not may_be_useless(noise, FILL_VALUE, 80)
    assert not may_hold_spike(noise, 5, 6.0, 25.0, 40)
    assert not may_be_clipped(noise, 400, 5)
    assert not may_stand_out(rng.lognormal(0, 0.2, (9, 300)), np.ones(300), 31, 0.15, 2.0, 4.0).any()


def test_the_shortest_flat_stretch_is_found_wherever_it_lies():
    for start in range(121):
        samples = np.arange(200)
        samples[start : start + 80] = -1
        assert_array_equal(useful_samples(samples, 40.0), samples >= 0)
        assert may_be_useless(samples, FILL_VALUE, 80)


@given(seeds, st.sampled_from([np.int32, np.int16, np.float32, ">f8"]), st.integers(0, 8), st.sampled_from([0, 0.01]))
def test_a_trace_is_copied_only_if_the_full_tests_would_give_the_same(seed, dtype, fault, late_s):
    rng = np.random.default_rng(seed)
    samples, at = (500 + 300 * rng.standard_normal(3000)).astype(dtype), rng.integers(3000)
    match fault:
        case 1:
            samples[at] = 32_000
        case 2:
            samples[at : at + 90] = 7
        case 3 if samples.itemsize >= 4:
            samples[at] = np.nan if samples.dtype.kind == "f" else FILL_VALUE
        case 4:
            samples[:] = samples.clip(100, 900)
        case 5:
            samples[:] = samples * np.linspace(0, 1, 3000)
    trace = Trace(site="A", channel="BHZ", start_s=late_s, sampling_rate_hz=40.0, samples=samples)
    grid = gridding.Grid(first_index=int(rng.choice([-1, 0, 100, 200, 201])), length=2800, rate_hz=40.0)
    found = gridding.put_on_grid([trace], grid, QualityLimits())
    with mock.patch.object(gridding, "is_flawless", return_value=False):
        twin = gridding.put_on_grid([trace], grid, QualityLimits())
    assert (found.faults, len(found.tapers)) == (twin.faults, len(twin.tapers))
    for name in ("values", "valid", "clipped", "recorded"):
        assert_allclose(getattr(found, name), getattr(twin, name), atol=1e-3)


def test_the_mean_roughness_matches_its_twin_even_at_the_ends_of_the_integers():
    samples = np.random.default_rng(0).integers(-(2**31), 2**31, 50, np.int32)
    assert_allclose(mean_roughness(samples), np.abs(np.diff(samples.astype(float), 4)).mean())


@given(seeds)
def test_mean_bends_and_sizes_match_their_twins(seed):
    rng = np.random.default_rng(seed)
    samples, valid = rng.standard_normal((3, 90), np.float32), rng.random((3, 90)) > 0.2
    edges = np.sort([0, *rng.integers(0, 91, 5), 90])
    good = np.pad(valid[:, 2:] & valid[:, 1:-1] & valid[:, :-2], ((0, 0), (1, 1)))
    bends = np.pad(np.abs(np.diff(samples, 2)), ((0, 0), (1, 1))) * good
    for mean, sizes, mask in (mean_bends, bends, good), (mean_sizes, np.abs(samples) * valid, valid):
        sums, counts = ([part.sum(axis=1) for part in np.split(one, edges[1:-1], axis=1)] for one in (sizes, mask))
        assert_allclose(mean(samples * valid, valid, edges).T, sums / np.where(counts, counts, np.nan), rtol=1e-5)


@given(seeds)
def test_moved_masks_match_their_twin(seed):
    rng = np.random.default_rng(seed)
    valid, shifts, moved = rng.random((4, 20)) > 0.3, rng.integers(-25, 26, 4), np.zeros((4, 20), bool)
    move_mask(valid, shifts + rng.uniform(-0.49, 0.49, 4), moved, samples := np.ones((4, 20)))
    assert_array_equal(samples, moved)
    padded = np.pad(valid, ((0, 0), (25, 25)))
    assert_array_equal(moved, np.take_along_axis(padded, 25 + shifts[:, None] + np.arange(20), axis=1))
