"""The limit's formula against published values, and beam levels against planted waves."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from processing.earth.geodesy import destination
from processing.earth.models import earth_model
from processing.source.magnitudes import NORWAY
from processing.source.target_levels import target_levels
from processing.source.thresholds import (
    Target,
    cells_needed,
    detectable_magnitude,
    target_beams,
    upper_limit,
    wave_magnitudes,
)
from processing.waveforms.metadata import ChannelEpoch
from processing.waveforms.response import Response
from tests.planted import ARCES_LIKE, ONE_SITE, SMALL, T0, Scene, tone, with_gap

FIRST = int(T0 // 5)
CELLS = range(FIRST, FIRST + 24)


@pytest.mark.parametrize(
    ("magnitudes", "limit"),
    [([2.0], 2.256), ([2.0] * 3, 2.018), ([2.0, 2.5, 3.0], 2.244), ([2.0, np.nan], 2.256), ([np.nan], np.nan)],
)
def test_the_limit_has_its_known_values(magnitudes, limit):
    assert upper_limit(np.array(magnitudes)[:, None], 0.2)[0] == pytest.approx(limit, abs=0.001, nan_ok=True)


@given(st.lists(st.tuples(st.floats(-2, 7), st.floats(0.2, 0.5)), min_size=1, max_size=40))
def test_the_limit_solves_the_formula_and_losing_a_station_never_lowers_it(pairs):
    magnitudes, sigmas = np.array(pairs).T
    (limit,) = upper_limit(magnitudes[:, None], sigmas)
    assert 1 - stats.norm.sf(limit, magnitudes, sigmas).prod() == pytest.approx(0.9, abs=0.001)
    assert not upper_limit(magnitudes[1:, None], sigmas[1:])[0] < limit - 0.001


@pytest.mark.parametrize("least", [1, 2, 3, 5])
def test_equal_stations_detect_as_the_binomial_distribution_says(least):
    (magnitude,) = detectable_magnitude(np.full((5, 1), 2.0), 0.3, least)
    assert stats.binom.sf(least - 1, 5, stats.norm.cdf(magnitude, 2.0, 0.3)) == pytest.approx(0.9, abs=0.001)
    assert np.isnan(detectable_magnitude([[2.0]] * (least - 1) + [[np.nan]], 0.3, least)).all()


def beams_at(distance_km, offsets_km=SMALL):
    latitude, longitude = map(float, destination(60.0, 10.0, 70.0, distance_km))
    target = Target(latitude=latitude, longitude=longitude, radius_km=10, model=earth_model("FESCAN"), scale=NORWAY)
    return target_beams(target, 60.0, 10.0, offsets_km)


def calibrated(scene, sites=None):
    """A count is a nm/s."""
    chosen = scene.metadata.sites[:sites]
    return scene.describe(*(ChannelEpoch(site=site.code, response=Response(sensitivity=1e9)) for site in chosen))


def test_each_distance_has_the_phases_of_its_scale():
    assert [(one.phase, one.magnitude_type) for one in beams_at(300)] == [("P", "ML"), ("S", "ML"), ("Lg", "ML")]
    assert [(one.phase, one.magnitude_type) for one in beams_at(6000)] == [("P", "mb")]
    assert beams_at(1800) == beams_at(13000) == []
    assert all(np.isfinite(one.correction) and one.travel_s[0] == 0 for one in beams_at(0, ONE_SITE))


def test_an_array_says_nothing_of_a_site_that_is_nearer_than_it_is_wide():
    line_km = np.array([[-30.0, 0.0], [0.0, 0.0], [30.0, 0.0]])
    assert [len(beams_at(distance_km, line_km)) for distance_km in (8, 59, 61)] == [0, 0, 3]


@pytest.mark.parametrize(
    ("offsets_km", "rate_hz"), [(ONE_SITE, 100.0), (SMALL, 40.0), (SMALL, 10.0), (20 * SMALL, 20.0)]
)
def test_a_sine_from_the_target_reads_its_mean_size_in_nanometres(offsets_km, rate_hz):
    scene, (beam, *_) = calibrated(Scene(offsets_km, rate_hz=rate_hz, noise=0.1)), beams_at(300, offsets_km)
    scene.plant(60, 70.0, 1 / beam.slowness_s_per_km, 100 * 6 * np.pi, wave=tone(rate_hz, 3.0, 6.0))
    (levels,) = target_levels(scene.traces(), scene.metadata, [beam], CELLS)
    assert levels[12] == pytest.approx(np.log10(100 * 2 / np.pi), abs=0.04)
    assert levels[6] < -1


def test_a_wave_from_elsewhere_is_weakened():
    scene, (*_, beam) = calibrated(Scene(ARCES_LIKE)), beams_at(300, ARCES_LIKE)
    scene.plant(40, 70.0, 3.9, 1000, wave=tone(40, 3.0)).plant(80, 250.0, 3.9, 1000, wave=tone(40, 3.0))
    (levels,) = target_levels(scene.traces(), scene.metadata, [beam], CELLS)
    assert levels[8] - levels[16] > 0.5


def test_a_teleseism_gives_its_mb():
    """40 nm at 0.8 s and 50 degrees, where Q is 3.67. P takes 536 s."""
    scene, beams = calibrated(Scene(length_s=700, rate_hz=20.0)), beams_at(5560)
    scene.plant(50 + 536, 70.0, 14.6, 40 * 2 * np.pi / 0.8, wave=tone(20, 1.25))
    origins = range(FIRST + 10, FIRST + 11)
    (levels,) = target_levels(scene.traces(), scene.metadata, beams, cells_needed(beams, origins))
    assert wave_magnitudes(beams, {"P": levels}, 1)["P"][0] == pytest.approx(np.log10(40 / 0.8) + 3.67, abs=0.15)


def test_lost_and_uncalibrated_channels_do_not_lower_the_level():
    scene, (beam, *_) = calibrated(Scene(noise=0.1), sites=6), beams_at(300)
    scene.plant(60, 70.0, 1 / beam.slowness_s_per_km, 100 * 6 * np.pi, wave=tone(40, 3.0))
    scene.up[6:] *= 0.3
    traces = [part for one in scene.traces()[:3] for part in with_gap(one, 30, 90)] + scene.traces()[3:]
    assert target_levels(traces, scene.metadata, [beam], CELLS)[0, 12] == pytest.approx(1.804, abs=0.03)


def test_there_is_no_level_in_a_gap_in_zeros_while_clipped_or_without_a_calibration():
    scene, beams = Scene(ONE_SITE, length_s=200), beams_at(300, ONE_SITE)
    cells = range(FIRST + 2, FIRST + 38)
    assert np.isnan(target_levels(scene.traces(), scene.metadata, beams, cells)).all()
    scene.plant(151, 70.0, 8.0, 1e5, wave=tone(40, 3.0, 3.0))
    scene.up = scene.up.clip(-2e4, 2e4)
    scene.up[0, scene.at(100, 110)] = 0
    traces = with_gap(calibrated(scene).traces()[0], 50, 60)
    missing = np.isnan(target_levels(traces, scene.metadata, beams, cells)[0])
    assert missing[np.array([10, 11, 20, 21, 30]) - 2].all()
    assert not missing[np.array([5, 16, 26, 35]) - 2].any()


def test_blocked_lg_does_not_lower_s_and_a_gap_in_either_leaves_s_out():
    beams = [replace(one, correction=0.0) for one in beams_at(700)]
    count = len(cells_needed(beams, range(1)))
    levels = {"P": np.zeros(count), "S": np.ones(count), "Lg": np.zeros(count)}
    assert wave_magnitudes(beams, levels, 1) == {"P": 0.0, "S": 1.0}
    levels["Lg"][round(700 / 3.5 / 5)] = np.nan
    assert np.isnan(wave_magnitudes(beams, levels, 1)["S"])


def test_a_record_that_fades_in_has_no_level_until_it_is_loud_enough():
    scene, beams = calibrated(Scene(length_s=600)), beams_at(300)
    scene.up *= np.minimum(np.arange(24000) / 4000, 1)
    levels = target_levels(scene.traces(), scene.metadata, beams, range(FIRST, FIRST + 115))[0]
    assert np.isnan(levels[:12]).all()
    assert np.isfinite(levels[50:]).all()
    assert np.nanmin(levels) > np.median(levels[50:]) - 0.3
