"""Each compiled loop beside its plain NumPy twin."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from processing.waveforms.beam_kernels import copy_transposed, run_sections, shift_half_sample, sum_and_rectify
from processing.waveforms.beamforming import HALF_SAMPLE_TAPS
from processing.waveforms.gridding import interpolate

seeds = st.integers(0, 2**32 - 1)


def sum_and_rectify_numpy(traces, which, shifts, weights, step, count):
    reach = np.abs(shifts).max() + count * step
    padded, times = np.pad(traces, ((0, 0), (reach, reach))), reach + np.arange(count * step)
    beams = [
        sum(weight * padded[row, times + shift] for row, shift, weight in zip(*terms, strict=True))
        for terms in zip(which, shifts, weights, strict=True)
    ]
    return np.abs(beams).reshape(len(which), count, step).sum(axis=2).T


@given(seeds, st.sampled_from([1, 2, 3, 4, 8, 10, 20, 40]), st.integers(1, 700), st.sampled_from([0, 5, 60, 400]))
def test_beam_sums_match_their_twin(seed, step, count, reach):
    rng = np.random.default_rng(seed)
    traces = rng.standard_normal((7, count * step), dtype=np.float32)
    shape = rng.integers(1, 6), rng.integers(1, 9)
    terms = rng.integers(0, 7, shape), rng.integers(-reach, reach + 1, shape), rng.standard_normal(shape, np.float32)
    levels = np.full((count, shape[0]), np.nan, np.float32)
    sum_and_rectify(traces, *terms, step, levels)
    assert_allclose(levels, sum_and_rectify_numpy(traces, *terms, step, count), rtol=1e-4, atol=1e-4)


@given(seeds, st.integers(1, 40), st.integers(1, 900), st.integers(1, 8))
def test_the_filter_matches_scipy(seed, rows, length, order):
    traces = np.random.default_rng(seed).standard_normal((rows, length), dtype=np.float32)
    sections, filtered = signal.butter(order, [0.6, 1.5], "bandpass", output="sos", fs=40), np.empty_like(traces)
    run_sections(traces, sections, filtered)
    assert_allclose(filtered, signal.sosfilt(sections, traces.astype(float)), atol=1e-6)


@given(st.integers(0, 30), st.integers(0, 30))
def test_a_transposed_copy_matches_its_twin_and_touches_nothing_else(rows, columns):
    source, (target, twin) = np.arange(33 * 40, dtype=np.float32).reshape(33, 40), np.zeros((2, 35, 37), np.float32)
    copy_transposed(source.ravel(), 43, 40, target.ravel(), 76, 37, rows, columns)
    twin[2 : 2 + columns, 2 : 2 + rows] = source[1 : 1 + rows, 3 : 3 + columns].T
    assert_allclose(target, twin)


@given(seeds, st.integers(1, 300))
def test_the_half_sample_shift_matches_its_twin(seed, length):
    traces = np.random.default_rng(seed).standard_normal((3, length), dtype=np.float32)
    shifted = np.empty_like(traces)
    shift_half_sample(traces, HALF_SAMPLE_TAPS.astype(np.float32), shifted)
    twin = [np.correlate(np.pad(row, (7, 8)), HALF_SAMPLE_TAPS, "valid") for row in traces]
    assert_allclose(shifted, twin, atol=1e-5)


@pytest.mark.parametrize("cycles_per_sample", [0.05, 0.2, 0.4])
def test_a_shifted_sine_is_the_sine_half_a_sample_later(cycles_per_sample):
    phases = 2 * np.pi * cycles_per_sample * (np.arange(200) + np.array([[0.0], [0.5]]))
    shifted = np.empty((1, 200), np.float32)
    shift_half_sample(np.sin(phases[:1]).astype(np.float32), HALF_SAMPLE_TAPS.astype(np.float32), shifted)
    assert_allclose(shifted[0, 10:-10], np.sin(phases[1, 10:-10]), atol=0.03)


@given(seeds)
def test_interpolation_matches_its_twin(seed):
    rng = np.random.default_rng(seed)
    samples, table, positions = rng.standard_normal(100), rng.standard_normal((9, 6)), rng.uniform(3, 95, 50)
    values = np.empty(50, np.float32)
    interpolate(samples, positions, table, values)
    taps = np.transpose([np.interp(positions % 1, np.linspace(0, 1, 9), column) for column in table.T])
    nearby = samples[positions.astype(int)[:, None] + np.arange(-2, 4)]
    assert_allclose(values, (taps * nearby).sum(axis=1), atol=1e-5)
