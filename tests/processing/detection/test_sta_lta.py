import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from processing.detection.beams import Beam
from processing.detection.sta_lta import Averaging, StaLta, scan_beams
from processing.detection.triggers import Trigger, Triggers, reduce_triggers

SETTINGS = StaLta()
seeds = st.integers(0, 2**32 - 1)


def ratios(levels, live=None):
    """At a frequency so high that even a young LTA is certain."""
    averaging = Averaging.of(np.ones(len(levels), int) if live is None else live, 0, 1, 0.2, np.inf, SETTINGS)
    return averaging.ratios(levels.reshape(len(levels), -1))[::-1]


def snr_numpy(levels):
    sta = np.convolve(levels, np.ones(5) / 5)[: len(levels)] * (np.arange(len(levels)) >= 4)
    delayed = np.pad([sta, sta > 0], ((0, 0), (20, 0)))[:, : len(levels)]
    total, weight = signal.lfilter([1], [1, -np.exp(-0.2 / 30)], delayed)
    return sta[60:] * weight[60:] / total[60:]


def scan_numpy(sta, snr, threshold):
    found, resume = [], 0
    for i in np.flatnonzero(snr >= threshold):
        released = not found or (snr[resume:i] < 0.5 * threshold).any()
        if i >= resume and (released or sta[i] >= 2 * sta[i - 15 : i - 4].max()):
            found.append((i, i + snr[i : i + 10].argmax(), snr[i : i + 10].max()))
            resume = i + 10
    return found


@given(seeds, st.sampled_from([1, 15, 16, 17, 40]))
def test_the_ratio_matches_its_twin(seed, beams):
    levels = np.random.default_rng(seed).lognormal(0, 1, (600, beams))
    assert_allclose(ratios(levels)[0][60:], np.apply_along_axis(snr_numpy, 0, levels), rtol=1e-4)


@given(seeds, st.sampled_from([1, 3, 16]))
def test_the_triggers_match_their_twin(seed, beams):
    levels = np.random.default_rng(seed).lognormal(0, 1 + seed % 2, (900, 16)).astype(np.float32)
    sta, snr, _ = found = Averaging.of(np.ones(900, int), 0, 1, 0.2, np.inf, SETTINGS).of_bundle(levels)
    thresholds = 2.0 + np.arange(beams) % 3
    twin = [(beam, *row) for beam in range(beams) for row in scan_numpy(sta[:, beam], snr[:, beam], thresholds[beam])]
    assert_allclose(sorted(scan_beams(found, thresholds, 0.2, SETTINGS).tolist()), twin)


@pytest.mark.parametrize("steps", [1, 4, 5, 12])
def test_the_sta_is_a_running_mean_of_any_length(steps):
    levels = np.random.default_rng(steps).lognormal(0, 1, (100, 1))
    sta, _ = Averaging.of(np.ones(100, int), 0, 1, 0.2, np.inf, StaLta(sta_s=0.2 * steps)).ratios(levels)
    assert_allclose(sta[steps - 1 :, 0], np.convolve(levels[:, 0], np.ones(steps) / steps, "valid"), rtol=1e-5)


def test_a_level_that_rises_sixfold_reads_six():
    snr, _ = ratios(np.repeat([1.0, 6.0], [300, 15]))
    assert [snr[299, 0], snr.max()] == pytest.approx([1, 6], rel=1e-4)


def test_a_huge_value_leaves_nothing_behind():
    levels = np.ones(9000)
    levels[100] = 2.0**31
    assert_allclose(ratios(levels)[0][-1000:], 1, rtol=1e-4)


def test_a_gap_does_not_lower_the_lta():
    live = np.repeat([1, 0, 1], [300, 600, 300])
    snr, _ = ratios(live.astype(float), live)
    assert snr.max() == pytest.approx(1, rel=1e-4)
    assert not snr[300:900].any()


def test_of_triggers_that_come_together_the_strongest_stays():
    beam = Beam(name="B", low_hz=2, high_hz=4)
    triggers = [
        Trigger(time_s=time_s, peak_s=time_s, snr=snr, beam=beam, spread_s=0.0)
        for time_s, snr in [(10.0, 5), (10.4, 9), (12.0, 6), (15.0, 4)]
    ]
    assert [one.time_s for one in reduce_triggers(Triggers.of(triggers), SETTINGS)] == [10.4, 15.0]


@given(seeds, st.integers(0, 80))
def test_reducing_triggers_matches_its_twin(seed, count):
    rng, kept = np.random.default_rng(seed), []
    beams = [Beam(name=f"B{number}", low_hz=2, high_hz=4) for number in rng.permutation(count)]
    triggers = [Trigger(rng.integers(200) / 5, 0.0, rng.integers(4, 7), beam, rng.random()) for beam in beams]
    for one in sorted(triggers, key=lambda one: (-one.snr, one.time_s, one.beam.name)):
        if all(abs(one.time_s - other.time_s) > 2.001 + one.spread_s + other.spread_s for other in kept):
            kept.append(one)
    assert reduce_triggers(Triggers.of(triggers), SETTINGS) == sorted(kept)
