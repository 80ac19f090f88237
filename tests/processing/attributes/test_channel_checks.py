"""Planted faults are found with their size, and what the ground does is left alone."""

from dataclasses import replace

import numpy as np
import pytest

from processing.attributes.channel_checks import Verdict, check_channels
from processing.waveforms.geometry import slowness_vector
from processing.waveforms.metadata import ChannelEpoch
from tests.planted import ARCES_LIKE, SMALL, T0, Scene, rings, with_gap

ONSET_S = 75.0
BAD = "S04..BHZ"


def scene(offsets_km=SMALL, size=30.0, ground_s=0.0, **options):
    found = Scene(offsets_km, **options)
    found.late_s -= ground_s  # The wave comes late, though every clock is right.
    found.plant(ONSET_S, 70.0, 8.0, size, radial=size, band_hz=(1.0, 6.0))
    found.late_s[:] = 0
    return found


def check(found, traces=None, backazimuth_deg=70.0):
    vector = slowness_vector(backazimuth_deg, 1 / 8)
    return {one.channel: one for one in check_channels(traces or found.traces(), found.metadata, T0 + ONSET_S, vector)}


def faults(checks):
    kinds = ("polarity", "gain", "clock")
    return {(name, kind) for name, one in checks.items() for kind in kinds if getattr(one, kind) == Verdict.FAULTY}


def test_sound_channels_are_called_sound_even_if_the_direction_is_some_degrees_off():
    checks = check(scene(ARCES_LIKE), backazimuth_deg=78.0)
    assert len(checks) == 25
    assert {(one.polarity, one.gain, one.clock) for one in checks.values()} == {(Verdict.SOUND,) * 3}
    assert max(abs(one.delay_s) for one in checks.values()) < 0.005


@pytest.mark.parametrize("gain", [3, 1 / 3, 100, 0.01])
def test_a_wrong_gain_is_sized_even_where_the_masks_would_drop_the_channel(gain):
    found = scene()
    found.up[4] *= gain
    checks = check(found)
    assert faults(checks) == {(BAD, "gain")}
    assert checks[BAD].gain_ratio == pytest.approx(gain, rel=0.05)


@pytest.mark.parametrize("rate_hz", [20.0, 40.0, 100.0])
@pytest.mark.parametrize("ahead_s", [0.1, -0.1, 0.37, -2.0, 2.0])
def test_a_clock_that_is_off_is_sized(ahead_s, rate_hz):
    found = scene(rate_hz=rate_hz)
    found.late_s[4] = ahead_s
    checks = check(found)
    assert faults(checks) == {(BAD, "clock")}
    assert checks[BAD].delay_s == pytest.approx(ahead_s, abs=0.005)


@pytest.mark.parametrize("backazimuth_deg", [66.0, 68.0, 70.0, 72.0, 74.0])
@pytest.mark.parametrize(("ahead_s", "verdict"), [(0.053, "FAULTY"), (-0.053, "FAULTY"), (0.047, "UNKNOWN")])
def test_the_tolerance_of_a_clock_holds_between_the_samples(ahead_s, verdict, backazimuth_deg):
    found = scene(rate_hz=20.0)
    found.late_s[4] = ahead_s
    assert check(found, backazimuth_deg=backazimuth_deg)[BAD].clock == Verdict[verdict]


@pytest.mark.parametrize("seed", range(8))
def test_three_faults_at_once_anywhere_in_the_array(seed):
    found = scene(rings((5, 0.4), (7, 1.2)), seed=seed)
    flipped, loud, late = found.rng.choice(13, 3, replace=False)
    found.up[flipped] *= -1
    found.up[loud] *= 3
    found.late_s[late] = found.rng.uniform(0.1, 2)
    planted = (flipped, "polarity"), (loud, "gain"), (late, "clock")
    assert faults(check(found)) == {(f"S{site:02}..BHZ", kind) for site, kind in planted}


def test_a_reversal_that_the_metadata_declare_is_no_fault():
    found = scene()
    found.up[4] *= -1
    assert faults(check(found)) == {(BAD, "polarity")}
    assert faults(check(found.describe(ChannelEpoch(site="S04", channel="BHZ", dip_deg=90.0)))) == set()


def test_a_reversed_horizontal_is_named():
    found = scene(horizontals=range(4))
    found.east[2] *= -1
    assert faults(check(found)) == {("S02..BHE", "polarity")}


def test_a_site_that_amplifies_waves_or_a_noisy_one_has_no_wrong_gain():
    found = scene()
    found.up[4, found.at(ONSET_S - 1, 120)] *= 3
    found.up[5] += 3 * found.rng.standard_normal(found.up.shape[1])
    checks = check(found)
    assert faults(checks) == set()
    assert checks[BAD].gain_ratio == pytest.approx(3, rel=0.05)


def test_a_site_on_a_mountain_has_no_wrong_clock():
    """At 8 km/s across the array, P takes 0.156 s to climb a km of rock of 5 km/s."""
    found = scene(ground_s=0.156 * (np.arange(9) == 4))
    assert faults(check(found)) == {(BAD, "clock")}
    sites = tuple(replace(site, elevation_m=1200.0 if site.code == "S04" else 200.0) for site in found.metadata.sites)
    found.metadata = replace(found.metadata, sites=sites)
    assert faults(checks := check(found)) == set()
    assert abs(checks[BAD].delay_s) < 0.01


def test_uneven_ground_under_a_wide_array_raises_no_flag():
    found = scene(10 * ARCES_LIKE, ground_s=np.random.default_rng(3).uniform(-0.12, 0.12, 25))
    assert len(checks := check(found)) == 25
    assert faults(checks) == set()


def test_no_verdict_comes_from_a_weak_arrival_too_few_elements_or_a_gap():
    assert check(scene(size=1.0)) == {}
    assert check(scene(SMALL[:4])) == {}
    found = scene()
    traces = found.traces()
    traces[4:5] = with_gap(traces[4], ONSET_S + 1, ONSET_S + 2)
    assert len(checks := check(found, traces)) == 8
    assert BAD not in checks


def test_a_channel_of_noise_alone_has_neither_polarity_nor_clock():
    found = scene()
    found.up[4] = found.rng.standard_normal(found.up.shape[1])
    checks = check(found)
    assert (checks[BAD].polarity, checks[BAD].clock, faults(checks)) == (Verdict.UNKNOWN, Verdict.UNKNOWN, set())


@pytest.mark.parametrize("offsets_km", [SMALL[:5], np.outer(np.arange(6), [0.3, 0.1])], ids=["five", "line"])
@pytest.mark.parametrize("site", range(5))
def test_the_smallest_and_flattest_arrays_blame_the_right_channel(offsets_km, site):
    found = scene(offsets_km)
    found.up[site] *= -1
    assert faults(check(found)) == {(f"S{site:02}..BHZ", "polarity")}
    found.up[site] *= -1
    found.late_s[site] = 0.1
    assert faults(check(found)) <= {(f"S{site:02}..BHZ", "clock")}
