"""Faults under a microseism hundreds of times the noise of the highest beams, where the least kink makes a trigger."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from processing.waveforms.bridging import bridged
from tests.planted import ARCES_LIKE, ONE_SITE, T0, Scene, near, tone, turn_deg, with_gap

P_S = 200


def stormy(offsets_km=ARCES_LIKE, size=2.0, length_s=240, seed=0):
    """At 10 Hz, with each site sampled at its own instants. The P wave is `size` times the noise of one."""
    scene = Scene(offsets_km, rate_hz=10, length_s=length_s, seed=seed)
    scene.late_s = scene.rng.uniform(0, 0.1, len(offsets_km))
    times_s = np.arange(scene.up.shape[1]) / 10 + (scene.late_s + offsets_km[:, 0] / 3.5)[:, None]
    for hz, phase in zip(scene.rng.uniform(0.14, 0.3, 40), scene.rng.uniform(0, 7, 40), strict=True):
        scene.up += 100 * np.cos(2 * np.pi * hz * times_s + phase)
    return scene.plant(P_S, 60, 7.0, size, band_hz=(2, 4.5)) if size else scene


@pytest.fixture(scope="module")
def sound():
    return only_the_p(stormy())


def only_the_p(scene, traces=None, within_s=0.5):
    (found,) = scene.detect(traces)
    assert found.time_s == pytest.approx(P_S, abs=within_s)
    assert found.phase_class == "regional_p"
    assert turn_deg(found.backazimuth_deg, 60) < 6
    return found


def all_with_gap(traces, start_s, end_s):
    return [part for trace in traces for part in with_gap(trace, start_s, end_s)]


@pytest.mark.parametrize("size", [2.5, 30])
def test_an_element_that_hisses_under_the_microseism_is_left_out(sound, size):
    scene = stormy()
    scene.up[5] += size * scene.rng.standard_normal(2400)
    assert only_the_p(scene).snr > 0.9 * sound.snr
    assert [note[:3] for note in scene.notes] == ["S05"] * (size > 5)


@pytest.mark.parametrize("start_s", [P_S - 15, P_S - 1])
def test_a_burst_at_one_element_neither_hides_the_wave_nor_turns_it(sound, start_s):
    scene = stormy()
    scene.up[5, scene.at(start_s, start_s + 4)] += 300 * scene.rng.standard_normal(40)
    assert only_the_p(scene).snr == pytest.approx(sound.snr, rel=0.1)


@pytest.mark.parametrize("fault", ["hissing", "dead"])
def test_a_faulty_element_stays_out_while_it_alone_is_recording(fault):
    scene = stormy()
    hiss = scene.rng.standard_normal(2400)
    scene.up[0] = scene.up[0] + 20 * hiss if fault == "hissing" else 0.01 * hiss
    first, *others = scene.traces()
    only_the_p(scene, [first, *all_with_gap(others, 50, 130)])


@pytest.mark.parametrize(("fault", "advice"), [("reversed", "polarity"), ("late", "clock")])
def test_an_element_that_is_reversed_or_out_of_time_is_left_out_and_named(sound, fault, advice):
    scene = stormy()
    traces = scene.traces()
    changes = {"samples": -traces[7].samples} if fault == "reversed" else {"start_s": traces[7].start_s + 1.2}
    traces[7] = replace(traces[7], **changes)
    assert only_the_p(scene, traces).relative_power > sound.relative_power - 0.03
    (note,) = scene.notes
    assert note.startswith("S07 (Z) is left out")
    assert advice in note


def test_another_kind_of_sensor_is_not_taken_for_a_reversed_one():
    scene = stormy()
    scene.up[7] = signal.lfilter(*signal.butter(2, 0.6, "highpass", fs=10), scene.up[7])
    only_the_p(scene)
    assert not any("microseism" in note for note in scene.notes)


@pytest.mark.parametrize(("size", "samples"), [(12, 1), (30, 3), (1e6, 2)])
def test_a_spike_on_all_just_before_a_wave_costs_it_nothing_and_is_told_once(sound, size, samples):
    scene = stormy()
    scene.up[:, 10 * (P_S - 5) :][:, :samples] += size
    assert only_the_p(scene).snr == pytest.approx(sound.snr, rel=0.1)
    (note,) = scene.notes
    assert note.startswith("Most channels have a spike or a step at 2020-09-13T12:33:1")


@pytest.mark.parametrize("length_s", [0.1, 2, 10, 30])
def test_a_wave_is_found_three_seconds_after_a_gap_in_all(length_s):
    scene = stormy()
    found = only_the_p(scene, all_with_gap(scene.traces(), P_S - 3 - length_s, P_S - 3))
    assert found.flags == ()
    assert [note[:24] for note in scene.notes] == ["Most channels have a gap"]


def test_a_spike_right_after_a_gap_is_masked():
    scene = stormy()
    scene.up[:, 1003] += 1e5
    only_the_p(scene, all_with_gap(scene.traces(), 90, 100))


def test_an_onset_inside_a_gap_is_flagged_and_its_uncertainty_covers_it():
    scene = stormy(size=10)
    found = near(scene.detect(all_with_gap(scene.traces(), P_S - 0.7, P_S + 1)), P_S, 2)
    assert "gap" in found.flags
    assert abs(found.time_s - P_S) < 2 * found.time_uncertainty_s < 3


def test_what_reaches_all_elements_at_once_beside_a_hole_is_no_phase():
    scene = stormy(size=0).plant(100.3, 0, np.inf, 8, wave=tone(10, 1.8, 3))
    assert near(scene.detect(), 100.3).phase_class == "teleseismic_p"
    found = near(scene.detect(all_with_gap(scene.traces(), 99.5, 100)), 100.3)
    assert (found.phase_class, found.flags) == ("noise", ("gap", "spike"))


def test_a_wave_that_swells_after_a_gap_is_no_taper():
    scene = stormy(size=0)
    swell = np.minimum(np.arange(300) / 60, 1) ** 2 * scene.rng.standard_normal(300)
    scene.plant(101, 60, 4.0, 60, wave=swell)
    rows = scene.block(all_with_gap(scene.traces(), 99, 100)).rows
    assert not any(taper.start_s > T0 + 1 for row in rows for taper in row.tapers)


def all_with_jump(traces, at_s, jump_s):
    pairs = [with_gap(trace, at_s, at_s) for trace in traces]
    return [part for before, after in pairs for part in (before, replace(after, start_s=after.start_s + jump_s))]


@pytest.mark.parametrize(("jump_s", "spike_after_s"), [*product([-1, -0.33, 0.33, 1], [None, 0.7, 1.1]), (-0.13, None)])
def test_a_jump_of_the_whole_arrays_clock_triggers_nothing_even_beside_a_spike(jump_s, spike_after_s):
    scene = stormy()
    if spike_after_s:
        scene.up[:, round(10 * (120 + spike_after_s))] += 1e5
    (found,) = scene.detect(all_with_jump(scene.traces(), 120, jump_s))
    assert found.time_s == pytest.approx(P_S + jump_s, abs=0.5)


@given(st.integers(0, 1000), st.floats(0.02, 0.08), st.sampled_from([-1, 1]))
def test_a_clock_that_is_corrected_by_less_than_a_sample_costs_no_sample(seed, slip_s, sign):
    scene = stormy(ONE_SITE, size=0, seed=seed)
    assert scene.block(all_with_jump(scene.traces(), 120, sign * slip_s)).valid[0, scene.at(110, 130)].all()


def test_a_correction_of_a_whole_arrays_clock_is_seldom_masked():
    """Noise has a slight kink at one seam in 13, and so in a quarter of the channels at well under one in ten."""
    scenes = [stormy(size=0, length_s=60, seed=seed) for seed in range(20)]
    blocks = [scene.block(all_with_jump(scene.traces(), 30, 0.04)) for scene in scenes]
    assert sum(not block.valid[:, scenes[0].at(25, 35)].all() for block in blocks) <= 1


@pytest.mark.parametrize("apart", [6, 7, 9, 11])
def test_a_large_spike_does_not_hide_a_smaller_one_beside_it(apart):
    scene = stormy(ONE_SITE, size=0)
    scene.up[0, [1200, 1200 + apart]] += 1e5, 1e3
    assert not scene.block().valid[0, [1200, 1200 + apart]].any()


def test_each_channel_with_a_gap_a_dead_stretch_or_a_spike_is_named():
    scene = stormy()
    scene.up[1, 500:900] = 0
    scene.up[2, 700] = 1e6
    first, *others = scene.traces()
    only_the_p(scene, [*with_gap(first, 30, 40), *others])
    assert [note.split()[:4:3] for note in scene.notes] == [["S00", "gaps."], ["S01", "flat"], ["S02", "spikes"]]


def test_a_short_hole_is_closed_with_the_microseism_that_it_hid():
    scene = stormy(ONE_SITE, size=0)
    whole, block = scene.block(), bridged(scene.block(with_gap(scene.traces()[0], 100, 101)))
    around = scene.at(95, 106)
    assert block.valid[0, around].all()
    assert 10 <= block.predicted.sum() <= 12
    assert np.ptp((block.samples - whole.samples)[0, around]) < 0.02 * np.ptp(whole.samples[0, around])


@given(st.lists(st.tuples(st.integers(0, 1199), st.integers(1, 400)), max_size=12), st.integers(0, 3))
def test_any_holes_are_bridged_with_finite_samples_and_the_recorded_ones_are_kept(holes, kind):
    scene = Scene(ONE_SITE, rate_hz=10, noise=[1e-9, 1e8, 0.6, 0][kind])
    scene.up = scene.up.round() if kind == 2 else scene.up + (kind == 3) * np.sin(np.arange(1200))
    block = scene.block()
    assert block.start_s == T0
    for start, length in holes:
        block.valid[0, start : start + length] = False
    mended, row = bridged(block), np.array([0])
    assert np.isfinite(mended.samples).all()
    (was, known), (now, valid) = block.differences(row, 0, 1200), mended.differences(row, 0, 1200)
    if mended.predicted is not None:
        known &= ~(mended.predicted | np.roll(mended.predicted, 1) | np.roll(mended.predicted, -1))
    assert np.abs(now - was)[known & valid].max(initial=0) <= 1e-3 * np.abs(was).max()
