"""Teleseisms and faults on a simulated array of seven subarrays."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from processing.attributes.plane_errors import slowness_covariance
from processing.detection.parameters import DetectorParameters
from processing.waveforms.metadata import CorrectionNode
from processing.waveforms.packs import delay_and_sum
from processing.waveforms.quality import QualityLimits
from processing.waveforms.subarrays import subarrays
from tests.planted import NOA_LIKE, Scene, burst, near, turn_deg

P_WAVE = {"band_hz": (0.9, 2.2), "decay_s": 0.8}


def large(**options):
    return Scene(NOA_LIKE, rate_hz=10.0, **options)


def delay_and_sum_numpy(phases, places, count):
    fine = np.pad(phases.transpose(0, 2, 1).reshape(len(phases), -1), ((0, 0), (500, 500)))
    cuts = [[row[500 + at :: phases.shape[1]][:count] for row, at in zip(fine, one, strict=True)] for one in places]
    return np.mean(cuts, axis=1)


def test_pack_kernel_matches_its_numpy_twin_also_beyond_the_ends():
    rng = np.random.default_rng(1)
    phases, places = rng.standard_normal((5, 4, 50), dtype=np.float32), rng.integers(-100, 260, (30, 5))
    delay_and_sum(phases, places, beams := np.zeros((30, 20), np.float32))
    assert_allclose(beams, delay_and_sum_numpy(phases, places, 20), atol=1e-6)


def test_subarrays_are_found_in_any_order():
    order = np.random.default_rng(0).permutation(42)
    assert len(set(zip(subarrays(NOA_LIKE[order]), order // 6, strict=True))) == 7 == len(set(subarrays(NOA_LIKE)))


def test_beampacking_measures_waves_from_core_phases_to_20_degrees():
    scene, waves = large(length_s=400), {60: (0, 16), 160: (90, 10.2), 260: (350, 55), 360: (215, 22)}
    for time_s, direction in waves.items():
        scene.plant(time_s, *direction, 5, **P_WAVE)
    detections = scene.detect()
    for time_s, (backazimuth_deg, velocity_km_s) in waves.items():
        found = near(detections, time_s, 0.6)
        assert found.phase_class == "teleseismic_p"
        assert turn_deg(found.backazimuth_deg, backazimuth_deg) < 1
        assert found.slowness_s_per_km == pytest.approx(1 / velocity_km_s, abs=4e-4)


def test_a_gap_in_a_subarray_does_not_turn_the_wave():
    scene = large().plant(60, 130, 18, 5, **P_WAVE)
    scene.up[6:12, scene.at(59, 61)] = np.nan
    assert turn_deg(near(scene.detect(), 60).backazimuth_deg, 130) < 1


def test_time_corrections_restore_a_wave_that_the_rock_has_torn():
    scene = large(seed=3)
    scene.delays_s = 0.2 * scene.rng.standard_normal(42)
    torn = max(scene.plant(60, 40, 16, 5, **P_WAVE).detect(), key=lambda one: one.snr)
    delays_s = tuple(zip((site.code for site in scene.metadata.sites), scene.delays_s, strict=True))
    node = CorrectionNode(backazimuth_deg=40, slowness_s_per_km=1 / 16, delays_s=delays_s)
    scene.metadata = replace(scene.metadata, time_corrections=(node,))
    mended = near(scene.detect(), 60)
    assert mended.relative_power > 0.9 > 0.4 > torn.relative_power
    assert mended.snr > 2 * torn.snr


@pytest.mark.parametrize(("rows", "flag"), [(slice(18, 24), "subarray"), (slice(7, 8), "spike")])
def test_a_burst_in_one_place_is_noise_with_the_reason(rows, flag):
    scene = large()
    wave = 60 * burst(scene.rng, 10.0, **P_WAVE)
    scene.up[rows, 600 : 600 + len(wave)] += wave
    unmasked = DetectorParameters(
        quality=QualityLimits(band_ratio=1e9, burst_ratio=1e9) if flag == "spike" else QualityLimits()
    )
    found = [one for one in scene.detect(parameters=unmasked) if 55 < one.time_s < 70]
    assert {(one.phase_class, one.flags, one.amplitude_nm) for one in found} == {("noise", (flag,), None)}


def test_a_wave_that_is_focused_on_one_subarray_is_kept():
    scene = large()
    scene.gains[18:24] = 5
    assert near(scene.plant(60, 300, 18, 2, **P_WAVE).detect(), 60).phase_class == "teleseismic_p"


@pytest.mark.parametrize("shared_s", [0.0, 0.1])
def test_slowness_errors_cover_delays_that_subarrays_share(shared_s):
    rng, squares = np.random.default_rng(2), []
    for _ in range(200):
        delays_s = 0.03 * rng.standard_normal(42) + shared_s * rng.standard_normal(7).repeat(6)
        miss = np.linalg.lstsq(np.c_[NOA_LIKE, np.ones(42)], delays_s)[0][:2]
        squares += list(miss**2 / np.diag(slowness_covariance(NOA_LIKE, delays_s)))
    assert 0.56 < np.mean(np.less(squares, 1)) < 0.8
    assert np.mean(np.less(squares, 4)) > 0.87
