import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from processing.waveforms.envelopes import Envelope, Label, Strip, strips_of
from processing.waveforms.shifting import advance_rows, advanced

LINE = Label("A", "Z", "counts")


@given(st.integers(0, 999), st.sampled_from([1.0, 7.3, 40.0]), st.integers(1, 9), st.integers(-50, 50))
def test_each_column_has_the_extremes_of_its_own_samples_directly_and_through_finer_columns(seed, rate_hz, step_s, at):
    chance = np.random.default_rng(seed)
    samples, valid = chance.normal(size=600), np.repeat(chance.random(20) < 0.7, 30)
    direct, fine, merged = Envelope(0, step_s, 30), Envelope(-20, 1, 400), Envelope(0, step_s, 30)
    for strip in strips_of(LINE, at + 0.0037, rate_hz, samples, valid):
        direct.add(strip)
        fine.add(strip)
    merged.absorb(fine)
    columns = (at + 0.0037 + np.arange(600) / rate_hz) // step_s
    members = [samples[valid & (columns == column)] for column in range(30)]
    expected = np.array([(one.min(), one.max()) if len(one) else (np.nan, np.nan) for one in members]).T
    for envelope in direct, merged:
        assert_array_equal(envelope.lines.get(LINE, np.full((3, 30), np.nan))[:2], expected)


def test_a_gap_too_short_to_empty_a_column_is_reported_and_a_slip_of_the_clock_is_not():
    envelope = Envelope(0, 10, 10)
    for start_s, end_s in (3, 25), (25.025, 45), (45.01, 62), (81, 97):
        samples = np.ones(round((end_s - start_s) * 40))
        envelope.add(Strip(label=LINE, start_s=start_s, sampling_rate_hz=40, samples=samples))
    assert envelope.broken(LINE).tolist() == [2]
    assert np.flatnonzero(np.isnan(envelope.lines[LINE][0])).tolist() == [7]


def test_a_channel_slower_than_the_columns_is_an_unbroken_line():
    envelope = Envelope(0, 1, 30)
    envelope.add(Strip(label=LINE, start_s=0, sampling_rate_hz=0.1, samples=np.array([5, 6, 7])))
    assert_array_equal(envelope.lines[LINE][0], np.repeat([5, 6, 7], 10))


@given(st.floats(-300, 300), st.floats(0.001, 0.45))
def test_a_shifted_tone_is_the_tone_at_the_later_time(shift, cycles_per_sample):
    places, inside = np.arange(1500), slice(350, -350)
    moved = advanced(np.sin(2 * np.pi * cycles_per_sample * places)[None], np.array([shift]))[0]
    assert_allclose(moved[inside], np.sin(2 * np.pi * cycles_per_sample * (places + shift))[inside], atol=0.002)


@given(st.integers(0, 2**32 - 1), st.integers(0, 2500), st.integers(0, 2500))
def test_the_shifting_kernel_matches_its_twin(seed, length, count):
    rng = np.random.default_rng(seed)
    samples, table, shifts = rng.standard_normal((3, length)), rng.standard_normal((9, 48)), rng.uniform(-90, 90, 3)
    advance_rows(samples, shifts, table, out := np.empty((3, count)))
    for row, shift, made in zip(np.pad(samples, ((0, 0), (121, 2700))), shifts, out, strict=True):
        taps = [np.interp(shift % 1, np.linspace(0, 1, 9), column) for column in table.T]
        assert_allclose(made, np.correlate(row, taps)[98 + int(shift // 1) :][:count], atol=1e-4)
