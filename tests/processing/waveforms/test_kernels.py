"""Each compiled loop beside its plain NumPy twin."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from processing.waveforms.beam_kernels import BUNDLE, SEGMENTS, copy_transposed, sum_and_rectify
from processing.waveforms.beamforming import HALF_SAMPLE_TAPS, FilterBank, unbundled
from processing.waveforms.block import take_differences
from processing.waveforms.filters import band_filter
from processing.waveforms.folded_filters import cell_means, pass_band, shift_half_sample
from processing.waveforms.gridding import interpolate
from processing.waveforms.likeness import pair_sums
from processing.waveforms.noise_levels import take_readings
from processing.waveforms.screens import column_medians
from tests.planted import Scene

seeds = st.integers(0, 2**32 - 1)


@given(seeds, st.sampled_from([1, 2, 3, 4, 8, 10, 40]), st.integers(1, 3), st.integers(1, 35), st.integers(1, 9))
def test_beam_sums_match_their_twin(seed, step, stride, beams, terms):
    rng, length = np.random.default_rng(seed), 8 * step * stride * (1 + seed % 3)
    folded = rng.standard_normal((7, length + 30, SEGMENTS), dtype=np.float32)
    rows, starts = rng.integers(0, 7, (beams, terms)), rng.integers(0, 31, (beams, terms))
    places, ones = ((rows * (length + 30) + starts) * SEGMENTS).astype(np.uint32), np.ones(rows.shape, np.float32)
    levels = np.empty((-(-beams // BUNDLE), SEGMENTS * length // stride // step, BUNDLE), np.float32)
    scratch = np.zeros((8 // np.gcd(8, step), BUNDLE, SEGMENTS), np.float32)
    shifted = folded[rows[..., None], starts[..., None] + np.arange(0, length, stride)]
    for weights, coherent in (rng.standard_normal(rows.shape, np.float32), True), (ones, True), (ones, False):
        sum_and_rectify(folded, places, weights, coherent, step, stride, scratch, levels)
        sums = np.einsum("bk,bkts->stb", weights, shifted if coherent else np.abs(shifted))
        twin = stride * np.abs(sums).reshape(-1, step, beams).sum(axis=1)
        assert_allclose(unbundled(levels, beams), twin, rtol=1e-4, atol=1e-4)


@given(seeds, st.integers(0, 60), st.integers(1, 8), st.sampled_from([np.float32, float]))
@pytest.mark.parametrize("band_hz", [(0.6, 1.5), (0.4, 18), (12, 18)])
def test_the_filter_and_its_sizes_match_scipy(band_hz, seed, steps, order, precision):
    folded = np.random.default_rng(seed).standard_normal((3, 7 * steps + 12, SEGMENTS), dtype=np.float32)
    filtered, sizes = np.empty_like(folded), np.empty((3, SEGMENTS * steps), np.float32)
    pass_band(folded, band_filter(*band_hz, order, 40).balanced_sections.astype(precision), 3, filtered, 10, 7, sizes)
    sections = signal.butter(order, band_hz, "bandpass", output="sos", fs=40)
    twin = signal.sosfilt(sections, folded[:, 3:].cumsum(axis=1, dtype=float), axis=1)
    assert_allclose(filtered[:, 3:], twin, atol=(1e-6 if precision is float else 1e-4) * np.abs(twin).max())
    in_steps = np.abs(filtered[:, 10:-2]).reshape(3, steps, 7, SEGMENTS).sum(axis=2)
    assert_allclose(sizes, in_steps.transpose(0, 2, 1).reshape(3, -1), rtol=1e-5)


def test_a_filter_that_rings_down_reaches_no_subnormal_number():
    folded = np.zeros((1, 20_000, SEGMENTS), np.float32)
    folded[0, 0], filtered, sizes = 1, np.empty_like(folded), np.empty((1, SEGMENTS), np.float32)
    pass_band(folded, band_filter(8, 16, 4, 40).balanced_sections.astype(np.float32), 0, filtered, 0, 8, sizes)
    assert np.finfo(np.float32).tiny < np.abs(filtered[0, 1000:]).min() <= np.abs(filtered[0, 1000:]).max() < 1e-25


@given(seeds, st.integers(0, 4), st.integers(1, 20), st.integers(1, 50))
def test_cell_means_match_their_twin(seed, first, cell, cells):
    rng = np.random.default_rng(seed)
    sizes, alive = rng.random((3, cell * cells + 5), np.float32), rng.random((3, cell * cells + 5)) < 0.6
    cell_means(sizes, alive, first, cell, means := np.empty((3, cells), np.float32))
    twin = np.ma.array(sizes, mask=~alive)[:, first : first + cell * cells].reshape(3, cells, cell).mean(axis=2)
    assert_allclose(means, twin.filled(np.nan), rtol=1e-5)


@pytest.mark.parametrize("band_hz", [(0.05, 0.1), (0.4, 0.8), (0.4, 8), (1, 2), (2, 4), (4, 8)])
def test_a_beam_of_noise_has_the_size_that_all_its_samples_give_in_double_precision(band_hz):
    block, band = Scene(rate_hz=40, length_s=1200).block(), band_filter(*band_hz, 4, 40)
    filtered = FilterBank(block, np.arange(9), [band], 1.0).filter(band)
    beam = signal.sosfilt(band.sections, block.differences(np.arange(9), 0, block.length)[0].sum(axis=0, dtype=float))
    levels = filtered.coherent_levels(np.arange(9), np.zeros((1, 9)), np.ones((1, 9)))[0, :, 0]
    sta, twin = levels.reshape(-1, 5).sum(axis=1)[300:-1], np.abs(beam).reshape(-1, 40).sum(axis=1)[300:-1]
    assert sta.mean() == pytest.approx(twin.mean(), rel=0.005)
    assert np.std(sta - twin) < 0.04 * twin.mean()
    assert sta.std() == pytest.approx(twin.std(), rel=0.03)


@given(seeds, st.integers(1, 30), st.integers(1, 600), st.sampled_from([0, 0.3, 0.95]))
def test_column_medians_match_their_twin(seed, rows, columns, unknown_share):
    rng = np.random.default_rng(seed)
    levels = rng.standard_normal((rows, columns), np.float32)
    levels[rng.random(levels.shape) < unknown_share] = np.nan
    twin = np.ma.median(np.ma.masked_invalid(levels), axis=0).filled(np.nan)
    assert_allclose(column_medians(levels, 2), np.where(np.isfinite(levels).sum(axis=0) >= 2, twin, np.nan), 1e-6)


@pytest.mark.parametrize(("rate_hz", "length_s"), [(40, 400), (40, 31), (15, 200), (100, 90)])
def test_folding_leaves_no_seam_in_a_beam_even_after_a_huge_wave(rate_hz, length_s):
    scene = Scene(rate_hz=rate_hz, length_s=length_s).plant(length_s / 2 - 12, 0, 7.0, 1e4, band_hz=(1, 3), decay_s=1)
    block, band = scene.block(), band_filter(0.6, 1.5, 4, rate_hz)
    shifts = scene.rng.integers(-rate_hz, rate_hz + 1, (3, 9))
    filtered = FilterBank(block, np.arange(9), [band], 1.0).filter(band)
    step, differences = filtered.steps.samples, block.differences(np.arange(9), 0, block.length)[0]
    traces = signal.sosfilt(band.sections, differences) * np.repeat(filtered.alive, step, axis=1)
    padded, times = np.pad(traces, ((0, 0), (rate_hz, rate_hz))), rate_hz + np.arange(block.length)
    terms = padded[np.arange(9)[:, None], shifts[..., None] + times].reshape(3, 9, -1, step)[..., :: filtered.stride]
    twin, rounding = filtered.stride * np.abs(terms.sum(axis=1)).sum(axis=2), 1e-4 * np.abs(terms).sum(axis=(1, 3))
    levels = filtered.coherent_levels(np.arange(9), shifts / rate_hz, np.ones((3, 9)))
    assert (np.abs(unbundled(levels, 3).T - twin) <= 1e-3 * (1 + twin) + rounding).all()
    cells = (filtered.steps.count - 2) // 5
    levels, alive = (
        one[:, 2 : 2 + 5 * cells].reshape(9, cells, 5).sum(axis=2)
        for one in (np.abs(traces).reshape(9, -1, step).sum(axis=2), filtered.alive)
    )
    assert_allclose(filtered.sizes(5, 2), levels / np.where(alive, alive, np.nan), 1e-3, 1e-3)


@given(st.integers(0, 30), st.integers(0, 30))
def test_a_transposed_copy_matches_its_twin_and_touches_nothing_else(rows, columns):
    source, (target, twin) = np.arange(33 * 40, dtype=np.float32).reshape(33, 40), np.zeros((2, 35, 37), np.float32)
    copy_transposed(source.ravel(), 43, 40, target.ravel(), 76, 37, rows, columns)
    twin[2 : 2 + columns, 2 : 2 + rows] = source[1 : 1 + rows, 3 : 3 + columns].T
    assert_allclose(target, twin)


@given(seeds, st.integers(23, 300))
def test_the_half_sample_shift_matches_its_twin(seed, height):
    folded = np.random.default_rng(seed).standard_normal((3, height, SEGMENTS), dtype=np.float32)
    shifted = np.zeros_like(folded)
    shift_half_sample(folded, HALF_SAMPLE_TAPS.astype(np.float32), 0, shifted)
    twin = np.apply_along_axis(np.correlate, 1, folded, HALF_SAMPLE_TAPS, "valid")
    assert_allclose(shifted, np.pad(twin, ((0, 0), (7, 8), (0, 0))), atol=1e-5)


@pytest.mark.parametrize("cycles_per_sample", [0.05, 0.2, 0.4])
def test_the_taps_turn_a_sine_into_the_sine_half_a_sample_later(cycles_per_sample):
    phases = 2 * np.pi * cycles_per_sample * (np.arange(200) + np.array([[0.0], [0.5]]))
    assert_allclose(np.correlate(np.sin(phases[0]), HALF_SAMPLE_TAPS, "valid"), np.sin(phases[1, 7:-8]), atol=0.03)


@given(seeds)
def test_interpolation_matches_its_twin(seed):
    rng = np.random.default_rng(seed)
    samples, table, positions = rng.standard_normal(100), rng.standard_normal((9, 6)), rng.uniform(3, 95, 50)
    values = np.empty(50, np.float32)
    interpolate(samples, positions, table, values)
    taps = np.transpose([np.interp(positions % 1, np.linspace(0, 1, 9), column) for column in table.T])
    nearby = samples[positions.astype(int)[:, None] + np.arange(-2, 4)]
    assert_allclose(values, (taps * nearby).sum(axis=1), atol=1e-5)


@pytest.mark.parametrize("shape", [(500,), (1, 500), (11, 500), (0, 500), (3, 0)])
def test_filtering_traces_side_by_side_matches_scipy(shape):
    differences, band = np.random.default_rng(0).standard_normal(shape, np.float32), band_filter(1, 3, 3, 40)
    expected = signal.sosfilt(band.sections, differences) if differences.size else differences
    np.testing.assert_allclose(band.apply(differences), expected, atol=1e-12)


@given(seeds, st.integers(1, 70), st.integers(1, 200), st.integers(0, 210))
def test_filtering_many_rows_matches_scipy_from_any_sample_on(seed, rows, length, first):
    samples, band = np.random.default_rng(seed).standard_normal((rows, length)), band_filter(2.0, 4.0, 3, 40.0)
    assert_allclose(band.apply(samples, first), signal.sosfilt(band.sections, samples)[:, first:], atol=1e-12)


@given(seeds, st.integers(-60, 60), st.integers(0, 60))
def test_differences_match_their_twin_beyond_both_ends(seed, start, length):
    rng, rows = np.random.default_rng(seed), np.array([2, 0])
    samples, valid = rng.standard_normal((3, 40), np.float32), rng.random((3, 40)) > 0.2
    steps, known = np.zeros((2, length), np.float32), np.zeros((2, length), bool)
    take_differences(samples, valid, rows, start, steps, known)
    twin = np.diff(np.pad(np.where(valid, samples, np.nan), ((0, 0), (61, 80)), constant_values=np.nan))
    assert_allclose(np.where(known, steps, np.nan), twin[rows, 60 + start :][:, :length])
    assert not steps[~known].any()


@given(seeds)
def test_the_sums_of_pairs_match_their_twin(seed):
    rng, edges = np.random.default_rng(seed), np.array([0, 7, 50, 90])
    waves, valid = rng.standard_normal((5, 90), np.float32), rng.random((5, 90)) > 0.2
    nearest = rng.integers(0, 5, (5, 4))
    both = valid[:, None] & valid[nearest]
    own, others = waves[:, None] * both, waves[nearest] * both
    twin = np.add.reduceat([own * others, own**2, others**2, both], edges[:-1], axis=3)
    assert_allclose(pair_sums(waves, valid, nearest, edges), twin.swapaxes(2, 3), atol=1e-4)


def test_readings_of_noise_match_their_twin_on_a_large_offset():
    samples, firsts = np.random.default_rng(0).integers(2**30, 2**30 + 9, 100, np.int32), np.array([0, 33, 80])
    readings, taper = samples[firsts[:, None] + np.arange(20)], np.hanning(20)
    twin = (readings - readings.mean(axis=1, keepdims=True)) * taper
    assert_allclose(take_readings(samples, firsts, taper), twin, atol=1e-5)
