"""Planted repeats are found once, at their time and size, and nothing else is."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import signal

from processing.detection.correlation.combining import combine_matches
from processing.detection.correlation.pictures import align
from tests.planted import ARCES_LIKE, NOA_LIKE, ONE_SITE, SMALL, T0, Scene, burst, with_gap
from tests.processing.detection.correlation.repeats import fire, matches_in, origins_s, template_of

LAYOUTS = {"small": (SMALL, ()), "single": (ONE_SITE, (0,)), "arces": (ARCES_LIKE, ()), "large": (NOA_LIKE[::2], ())}
everywhere = pytest.mark.parametrize("layout", ["small", "single"])


def scene_at(layout="small", length_s=300, seed=1, **options):
    offsets_km, horizontals = LAYOUTS[layout]
    return Scene(offsets_km, horizontals=horizontals, length_s=length_s, seed=seed, **options)


@cache
def master(layout="small", rate_hz=40.0, **choice):
    return template_of(fire(scene_at(layout, 100, seed=0, rate_hz=rate_hz), 40, 300), 40, **choice)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_repeats_are_timed_to_a_fraction_of_a_sample_and_sized(layout):
    scene, truths = scene_at(layout), {40.0107: 30, 110.4371: 3, 200.7625: 900}
    for origin_s, size in truths.items():
        fire(scene, origin_s, size)
    found = matches_in(scene, [master(layout)])
    assert origins_s(found) == pytest.approx(list(truths), abs=0.002)
    assert [one.amplitude_ratio for one in found] == pytest.approx([0.1, 0.01, 3], rel=0.06)
    assert found[2].correlation == pytest.approx(1, abs=1e-3)
    assert {one.fk for one in found} == {"untested" if layout == "single" else "passed"}
    assert [one.grade for one in combine_matches(found)] == ["B" if layout == "single" else "A"] * 3


@pytest.mark.parametrize("band_hz", [(12.0, 18.0), (15.0, 18.0)])
def test_a_band_near_the_nyquist_frequency_skips_no_cycle(band_hz):
    scene, wave = scene_at(length_s=400), burst(np.random.default_rng(0), 40.0, (10, 19))
    times_s = 40 + 40.003125 * np.arange(8)  # Each is an eighth of a sample later.
    for time_s in times_s:
        scene.plant(time_s + 10, 60, 7.0, 20, wave=wave)
    assert origins_s(matches_in(scene, [template_of(scene, 40, band_hz=band_hz)])) == pytest.approx(times_s, abs=0.001)


@pytest.mark.slow
def test_a_repeat_under_the_noise_is_found_where_the_beams_see_nothing():
    scene = fire(scene_at("arces"), 150, 0.12)
    (found,) = matches_in(scene, [master("arces")])
    assert found.origin_s == pytest.approx(150, abs=0.02)
    assert found.correlation < 0.15
    assert not scene.detect()


@everywhere
@pytest.mark.parametrize("band_hz", [(2.0, 8.0), (3.0, 4.5)])
@pytest.mark.parametrize("noise", [1.0, 0.001])
def test_side_lobes_of_a_strong_repeat_make_no_matches(layout, band_hz, noise):
    scene = fire(scene_at(layout, noise=noise), 150.31, 1000)
    assert origins_s(matches_in(scene, [master(layout, band_hz=band_hz)])) == pytest.approx([150.31], abs=0.002)


@everywhere
def test_a_master_whose_s_repeats_its_p_matches_once(layout):
    """The worst case: its stack has peaks of nearly 0.5 to either side."""

    def doubled(scene, origin_s):
        return fire(fire(scene, origin_s, 100, phases="P"), origin_s + 8, 100, phases="P")

    template = template_of(doubled(scene_at(layout, 100, seed=0), 40), 40)
    assert origins_s(matches_in(doubled(scene_at(layout), 150), [template])) == pytest.approx([150], abs=0.002)


@everywhere
def test_a_ripple_fired_repeat_is_one_event(layout):
    scene = scene_at(layout)
    for row in range(4):
        fire(scene, 150 + 0.4 * row, 50 * 0.55**row)
    assert origins_s(matches_in(scene, [master(layout)])) == pytest.approx([150], abs=0.02)


@everywhere
@pytest.mark.parametrize(("after_s", "size"), [(5.0, 10), (12.5, 10), (-8.0, 10), (25.0, 2)])
def test_a_small_repeat_that_overlaps_a_large_one_is_kept(layout, after_s, size):
    scene = fire(fire(scene_at(layout), 150, 100), 150 + after_s, size)
    found = sorted(matches_in(scene, [master(layout)]), key=lambda one: one.amplitude_ratio)
    assert origins_s(found) == pytest.approx([150 + after_s, 150], abs=0.01)
    assert found[0].amplitude_ratio == pytest.approx(size / 300, rel=0.2)


@everywhere
def test_a_small_aftershock_inside_the_master_leaves_no_ghost_behind_a_repeat(layout):
    template = template_of(fire(fire(scene_at(layout, 100, seed=0), 40, 300), 44, 40), 40, window_s=(8.0, 38.0))
    assert origins_s(matches_in(fire(scene_at(layout), 150, 300), [template])) == pytest.approx([150], abs=0.002)


@pytest.mark.parametrize("layout", ["small", "single", "large"])
def test_other_events_from_the_same_direction_do_not_match(layout):
    scene = scene_at(layout, 700)
    for number in range(1, 13):
        fire(scene, 50 * number, 100, source=number)
    assert not matches_in(scene, [master(layout)])


@pytest.mark.parametrize("turn_deg", [15, 25, 40])
def test_the_same_wave_from_another_direction_fails_the_fk_check(turn_deg):
    template = master("arces", window_s=(8.0, 17.0))
    scene = fire(scene_at("arces"), 150, 100, backazimuth_deg=60 + turn_deg, phases="P")
    found = matches_in(scene, [template], every=True)
    assert not combine_matches(found)
    best = max(found, key=lambda one: one.snr)
    assert best.fk == "failed"
    assert best.slowness_offset_s_per_km == pytest.approx(2 * np.sin(np.radians(turn_deg / 2)) / 7, abs=0.003)


def test_a_repeat_a_little_to_one_side_passes_the_fk_check():
    (found,) = matches_in(fire(scene_at("arces"), 150, 100, backazimuth_deg=61), [master("arces")])
    assert found.fk == "passed"
    assert 0.8 * np.radians(1) / 7 < found.slowness_offset_s_per_km < np.radians(1) / 4


def test_elements_on_one_line_cannot_check_the_direction():
    line_km = [(0, 0), (0.5, 0.5), (1, 1), (2, 2)]
    scene = fire(fire(Scene(line_km, length_s=200), 40, 100), 120, 10)
    assert [one.fk for one in matches_in(scene, [template_of(scene, 40)])] == ["untested"] * 2


@everywhere
@pytest.mark.parametrize("value", [0, 5000])
def test_a_hundred_flat_seconds_give_no_match_and_hide_none(layout, value):
    scene = fire(scene_at(layout), 220, 3)
    for rows in scene.up, scene.north, scene.east:
        rows[:, scene.at(100, 200)] = value
    assert origins_s(matches_in(scene, [master(layout)], every=True)) == pytest.approx([220], abs=0.01)


@pytest.mark.parametrize("fault", ["spike", "burst", "offset"])
def test_a_copy_ten_minutes_after_a_huge_fault_scores_one(fault):
    scene = fire(scene_at("single", 760), 700, 300)
    if fault == "spike":
        scene.up[:, 4000] = 1e7
    elif fault == "burst":
        scene.up[:, 4000:4400] *= 1e5
    else:
        scene.up += 1e5
    traces = [replace(trace, samples=trace.samples.astype(np.float32)) for trace in scene.traces()]
    (found,) = matches_in(scene, [master("single")], traces)
    assert found.correlation == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("scale", "dtype"), [(1e-9, np.float32), (1e5, np.int32)])
def test_master_and_data_in_any_unit_match_alike(scale, dtype):
    scene = fire(fire(scene_at(length_s=200), 40, 100), 120, 1)
    traces = [replace(trace, samples=(trace.samples * scale).astype(dtype)) for trace in scene.traces()]
    plain, scaled = (matches_in(scene, [template_of(scene, 40, own)], own) for own in (None, traces))
    assert len(plain) == 2
    assert [one.correlation for one in scaled] == pytest.approx([one.correlation for one in plain], abs=1e-4)


def test_while_channels_are_out_the_live_ones_are_averaged_and_the_threshold_rises():
    scene = fire(fire(scene_at("arces", 1100), 100, 0.4), 700, 0.4)
    traces = scene.traces()
    traces = [*traces[:12], *(part for trace in traces[12:] for part in with_gap(trace, 400, 1000))]
    full, half = matches_in(scene, [master("arces")], traces)
    assert (full.channels, half.channels) == (25, 12)
    assert half.correlation == pytest.approx(full.correlation, rel=0.15)
    least_full, least_half = (one.threshold * one.correlation / one.snr for one in (full, half))
    assert least_half / least_full == pytest.approx(np.sqrt(25 / 12), rel=0.15)


def test_a_short_gap_in_every_channel_does_not_hide_a_repeat():
    scene = fire(scene_at(), 150, 3)
    traces = [part for trace in scene.traces() for part in with_gap(trace, 165, 165.5)]
    assert origins_s(matches_in(scene, [master()], traces)) == pytest.approx([150], abs=0.01)


@pytest.mark.parametrize("edge_s", [150.0, 157.99, 158.0, 158.01, 165.0, 281.0, 299.0])
def test_each_repeat_is_found_once_and_alike_wherever_the_windows_are_cut(edge_s):
    scene = fire(fire(fire(scene_at(), 150, 50), 156, 5), 271.5, 2)
    whole = matches_in(scene, [master()])
    parts = [one for span_s in ((0, edge_s), (edge_s, 300)) for one in matches_in(scene, [master()], span_s=span_s)]
    assert origins_s(whole) == pytest.approx([150, 156, 271.5], abs=0.01)
    assert origins_s(parts) == pytest.approx(origins_s(whole), abs=2e-4)
    assert [one.snr for one in parts] == pytest.approx([one.snr for one in whole], rel=1e-3)


def test_a_record_little_longer_than_the_master_is_searched():
    scene = fire(scene_at(length_s=36), 0, 2)
    assert origins_s(matches_in(scene, [master()])) == pytest.approx([0], abs=0.01)


@pytest.mark.parametrize(("master_hz", "data_hz"), [(40.0, 100.0), (100.0, 40.0), (40.0, 20.0), (20.0, 40.0)])
def test_a_master_outlives_a_change_of_sampling_rate(master_hz, data_hz):
    (found,) = matches_in(fire(scene_at(rate_hz=data_hz), 150.013, 30), [master(rate_hz=master_hz)])
    assert (found.origin_s, found.amplitude_ratio) == pytest.approx((150.013, 0.1), abs=0.003)
    assert found.correlation > 0.98


def test_elements_at_other_rates_join_the_stack_if_they_reach_the_band():
    scene = fire(scene_at(), 150, 30)
    traces = scene.traces()
    for site, rate_hz in (1, 100), (2, 20), (3, 10):
        traces[site] = scene.trace(
            site, "BHZ", signal.resample_poly(scene.up[site], rate_hz, 40), sampling_rate_hz=rate_hz
        )
    (found,) = matches_in(scene, [master()], traces)
    assert found.channels == len(SMALL) - 1
    assert found.correlation > 0.98


def test_a_master_without_channels_left_is_told_of_and_stops_no_other():
    lost = replace(master(), master="old", channels=tuple((f"X{n}", "Z") for n in range(len(SMALL))))
    found = matches_in(fire(scene_at(), 150, 30), [lost, master()], notes=(notes := []))
    assert [one.master for one in found] == ["mine"]
    assert "None of a master's channels at SIM" in notes[0]


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_masters_that_match_the_more_alike_wins(order):
    cousin = fire(fire(scene_at(length_s=100, seed=5), 40, 100), 40, 60, source=1)
    templates = [master(), template_of(cousin, 41.5, master="cousin", window_s=(5.0, 35.0), band_hz=(2.0, 10.0))]
    (repeat,) = combine_matches(matches_in(fire(scene_at(), 150, 10), templates[::order]))
    assert (repeat.master, repeat.rivals) == ("mine", ("cousin",))
    assert (repeat.origin_s, repeat.magnitude_difference) == pytest.approx((150, np.log10(10 / 300)), abs=0.02)


def test_an_aligned_repeat_lies_on_its_master():
    scene, template = fire(scene_at(), 150.0123, 30), master()
    shown = align(scene.traces()[1:], scene.metadata, template, T0 + 150.0123)
    assert np.isnan(shown.samples[0]).all()
    assert np.isnan(shown.coefficients[0])
    assert np.std(shown.samples[1:] - template.samples[1:] / 10) < 0.7  # Unit noise, in 6 Hz out of 20.
    assert shown.coefficients[1:].min() > 0.99
    assert (shown.times_s[0], shown.lags_s[shown.stack.argmax()]) == pytest.approx((8, 0))
    assert align(scene.traces(), scene.metadata, template, T0 + 330) is None
