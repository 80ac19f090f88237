"""Beams in integers, beside the same sums in NumPy's float64."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from processing.detection.replay import cut_block
from processing.waveforms.beamforming import FilterBank, unbundled
from processing.waveforms.filters import band_filter
from processing.waveforms.fixed_point import quantise
from tests.planted import Scene

ROWS, BEAMS = np.arange(9), 70


def shifts_at(rate_hz):
    return np.random.default_rng(1).integers(-rate_hz // 2, rate_hz // 2 + 1, (BEAMS, len(ROWS)))


def levels_and_twin(block, band_hz, shifts):
    rate_hz = round(block.sampling_rate_hz)
    band = band_filter(*band_hz, 3, rate_hz)
    filtered = FilterBank(block, ROWS, [band], 0.5).filter(band)
    levels = unbundled(filtered.coherent_levels(ROWS, shifts / rate_hz, np.ones(shifts.shape)), len(shifts))
    steps, stride = filtered.steps, filtered.stride
    differences = block.differences(ROWS, steps.first_sample, steps.first_sample + steps.count * steps.samples)[0]
    traces = signal.sosfilt(band.sections, differences.astype(float)) * filtered.alive.repeat(steps.samples, axis=1)
    padded, times = np.pad(traces, ((0, 0), (rate_hz, rate_hz))), rate_hz + np.arange(0, traces.shape[1], stride)
    sums = padded[ROWS[:, None], shifts[..., None] + times].sum(axis=1)
    return levels, stride * np.abs(sums).reshape(len(shifts), steps.count, -1).sum(axis=2).T


@given(st.integers(0, 2**32 - 1), st.integers(1, 5), st.integers(1, 40))
def test_quantised_tiles_match_their_twin(seed, rows, height):
    rng = np.random.default_rng(seed)
    folded = (rng.standard_normal((rows, 100, 16)) * 10.0 ** rng.integers(-12, 12, 16)).astype(np.float32)
    tiles, units = np.empty((rows, height, 32), np.int16), np.empty(32, np.float32)
    quantise(folded, np.arange(rows) * 1600, 3 * 16, 50 * 16, 1000.0, tiles, units)
    both = np.concatenate([folded[:, 3 : 3 + height], folded[:, 53 : 53 + height]], axis=2)
    assert_allclose(units, np.abs(both).max(axis=(0, 1)) / 1000, rtol=1e-6)
    assert_allclose(tiles, both / units, atol=0.501)


@pytest.mark.parametrize(("rate_hz", "band_hz"), [(40, (2, 4)), (40, (5, 8)), (20, (1, 3)), (80, (3, 6))])
@pytest.mark.parametrize("length_s", [21, 333])
def test_noise_keeps_its_size_at_any_amplitude(rate_hz, band_hz, length_s):
    block = Scene(rate_hz=rate_hz, length_s=length_s).block()
    for factor in 1e-12, 1e9:
        scaled = replace(block, samples=block.samples * np.float32(factor))
        levels, twin = levels_and_twin(scaled, band_hz, shifts_at(rate_hz))
        assert 1e-5 < np.std(levels - twin) / twin.mean() < 1e-3


def test_traces_at_their_largest_together_do_not_overflow():
    block = Scene(rate_hz=40, length_s=100).block()
    alike = replace(block, samples=block.samples[[0] * len(block.rows)])
    levels, twin = levels_and_twin(alike, (2, 4), np.zeros((BEAMS, len(ROWS)), int))
    assert_allclose(levels, twin, atol=2e-3 * twin.mean())


def test_a_huge_wave_coarsens_only_the_seconds_around_it():
    block = Scene(rate_hz=40, length_s=300).plant(150, 0, 7.0, 1e5, band_hz=(2, 4), decay_s=1).block()
    levels, twin = levels_and_twin(block, (2, 4), shifts_at(40))
    noise = twin[100:600].mean()
    onset = np.flatnonzero(twin.max(axis=1) > 5 * noise)[0]
    errors, sizes = np.abs(levels - twin).max(axis=1), np.maximum(twin.max(axis=1), noise)
    assert errors[: onset - 10].max() < 3e-3 * noise
    assert (errors / sizes)[onset + 10 :].max() < 0.02


@pytest.mark.parametrize("later_s", [7.2, 31.0, 100.6])
def test_the_rounding_does_not_depend_on_where_the_block_was_cut(later_s):
    block, shifts = Scene(rate_hz=40, length_s=500).block(), shifts_at(40)
    whole, twin = levels_and_twin(block, (2, 4), shifts)
    part, _ = levels_and_twin(cut_block(block, block.start_s + later_s, block.start_s + 500), (2, 4), shifts)
    assert np.abs(whole[-1500:] - part[-1500:]).mean() < 0.1 * np.abs(whole - twin)[-1500:].mean()
