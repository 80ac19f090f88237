"""Faults in the recordings must neither cause a detection nor spoil one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from processing.detection.beams import Beam
from processing.detection.detector import detect
from processing.waveforms.gridding import cut
from processing.waveforms.metadata import ChannelEpoch
from processing.waveforms.response import Response
from tests.planted import ONE_SITE, SMALL, T0, Scene, near, rings, turn_deg, with_gap


def scene_with_p(offsets_km=SMALL, **options):
    """A P wave at 150 s, in noise of 100 counts on an offset that any careless filter would ring at."""
    scene = Scene(offsets_km, length_s=180, noise=100, **options).plant(150, 60, 7.0, 500)
    scene.up += 50_000
    return scene


def assert_only_the_p(scene, traces=None):
    (found,) = scene.detect(traces)
    assert found.time_s == pytest.approx(150, abs=0.25)
    if len(scene.up) > 1:
        assert turn_deg(found.backazimuth_deg, 60) < 4
        assert found.velocity_km_s == pytest.approx(7.0, rel=0.07)
    return found


everywhere = pytest.mark.parametrize("offsets_km", [SMALL, ONE_SITE], ids=["array", "single"])


@everywhere
def test_a_gap_in_one_channel_triggers_at_neither_edge(offsets_km):
    scene = scene_with_p(offsets_km)
    first, *others = scene.traces()
    before, after = with_gap(first, 70, 80)
    assert_only_the_p(scene, [before, replace(after, samples=after.samples - 1e6), *others])


@pytest.mark.parametrize("length_s", [0.025, 1, 10, 60])
def test_a_gap_in_all_channels_triggers_at_neither_edge(length_s):
    scene = scene_with_p()
    assert_only_the_p(scene, [part for trace in scene.traces() for part in with_gap(trace, 70, 70 + length_s)])


def test_losing_most_channels_triggers_nothing():
    scene = scene_with_p()
    traces = scene.traces()
    assert_only_the_p(scene, [traces[0], *(part for trace in traces[1:] for part in with_gap(trace, 60, 120))])


@everywhere
@pytest.mark.parametrize(
    ("value", "length_s"), [(0, 50), (1234, 50), (-(2**31), 0.25), (np.nan, 0.025), (np.inf, 0.025)]
)
def test_a_dead_stretch_is_masked_and_its_end_triggers_nothing(offsets_km, value, length_s):
    scene = scene_with_p(offsets_km)
    scene.up[:, scene.at(50, 50 + length_s)] = value
    assert not scene.block().valid[:, scene.at(50, 50 + length_s)].any()
    assert_only_the_p(scene)


@everywhere
@pytest.mark.parametrize("value", [1e6, 2**31 - 1])
def test_a_spike_is_masked_and_a_later_wave_keeps_its_snr(offsets_km, value):
    scene = scene_with_p(offsets_km)
    sound = assert_only_the_p(scene)
    scene.up[0, 130 * 40] = value
    assert assert_only_the_p(scene).snr == pytest.approx(sound.snr, rel=0.05)


@pytest.mark.parametrize("samples", [1, 2, 3])
@pytest.mark.parametrize("size", [500, 1000, 1500, 3000, 1e6])
def test_a_spike_on_all_channels_at_once_is_no_phase(size, samples):
    scene = scene_with_p()
    scene.up[:, 3000 : 3000 + samples] += size
    assert [round(one.time_s) for one in scene.detect() if one.phase_class != "noise"] == [150]


@pytest.mark.parametrize(("size", "found"), [(1.5, False), (8, True)])
def test_a_peak_that_stands_out_only_from_a_lull_in_the_noise_is_no_common_spike(size, found):
    scene = Scene()
    scene.up[:, 2350:2450] *= 0.2
    scene.up[:, 2400] += size
    assert bool(scene.block().faults) == found


@everywhere
def test_a_step_in_the_offset_triggers_nothing(offsets_km):
    scene = scene_with_p(offsets_km)
    scene.up[0, 3000:] += 1e5
    assert_only_the_p(scene)


@pytest.mark.parametrize("seed", range(5))
def test_a_sharp_huge_onset_is_not_taken_for_a_spike(seed):
    scene = Scene(seed=seed).plant(60, 60, 7.0, 1e5, band_hz=(2, 15), decay_s=0.5)
    assert scene.block().valid[:, 1:].all()


def test_a_burst_at_one_element_triggers_nothing():
    scene = scene_with_p()
    scene.up[4, scene.at(80, 83)] += 5000 * signal.lfilter([1, 1], 1, scene.rng.standard_normal(120))
    assert_only_the_p(scene)


def test_a_burst_in_an_array_too_small_to_spare_the_element_is_flagged():
    scene = scene_with_p(rings((3, 0.5)))
    scene.up[2, scene.at(80, 83)] += 5000 * signal.lfilter([1, 1], 1, scene.rng.standard_normal(120))
    burst, wave = near(scene.detect(), 80, 2), near(scene.detect(), 150)
    assert (burst.phase_class, burst.flags, burst.backazimuth_deg) == ("noise", ("spike",), None)
    assert wave.phase_class == "regional_p"


def test_a_channel_far_noisier_than_its_neighbours_is_left_out_and_named():
    scene = scene_with_p()
    sound = assert_only_the_p(scene)
    scene.up[3] += 5000 * scene.rng.standard_normal(scene.up.shape[1])
    assert assert_only_the_p(scene).snr > 0.85 * sound.snr
    assert ["S03" in note for note in scene.notes] == [True]


def test_a_clipped_channel_is_left_out_and_the_amplitude_holds():
    scene = Scene(noise=10).plant(60, 60, 7.0, 1e5)
    scene.describe(*(ChannelEpoch(site=site.code, response=Response(sensitivity=1e9)) for site in scene.metadata.sites))
    sound = near(scene.detect(), 60)
    scene.up = scene.up.round()
    scene.up[2] = scene.up[2].clip(-30_000, 30_000)
    assert not scene.block().valid[2, scene.at(60.5, 61.5)].any()
    assert near(scene.detect(), 60).amplitude_nm == pytest.approx(sound.amplitude_nm, rel=0.02)


def test_a_wave_that_clips_everywhere_is_detected_but_has_no_amplitude():
    scene = Scene(noise=10).plant(60, 60, 7.0, 1e5)
    scene.describe(*(ChannelEpoch(site=site.code, response=Response(sensitivity=1e9)) for site in scene.metadata.sites))
    scene.up = scene.up.round().clip(-30_000, 30_000)
    found = near(scene.detect(), 60)
    assert turn_deg(found.backazimuth_deg, 60) < 3
    assert (found.flags, found.amplitude_nm) == (("clipped",), None)


def test_an_element_with_a_gap_inside_the_fk_window_is_left_out():
    scene = scene_with_p()
    traces = scene.traces()
    without, found = (
        assert_only_the_p(scene, [*traces[:-1], *rest]) for rest in ([], with_gap(traces[-1], 150.3, 151.3))
    )
    assert found.relative_power == pytest.approx(without.relative_power, abs=0.005)
    assert found.relative_power > 0.9


def test_elements_that_sample_late_are_put_on_one_grid():
    scene = Scene(rings((6, 0.175)), noise=0.01)
    scene.late_s[[1, 2, 3]] = 0.4 / 40
    found = near(scene.plant(60, 130, 1 / 0.15, 1.0).detect(), 60)
    assert found.slowness_s_per_km == pytest.approx(0.15, abs=0.002)
    assert turn_deg(found.backazimuth_deg, 130) < 1


def test_elements_at_another_rate_join_the_beam():
    scene = Scene(noise=0.01).plant(60, 200, 4.0, 1.0, band_hz=(1.5, 4))
    traces = scene.traces()
    for site, (up, down) in {2: (1, 2), 5: (1, 2), 6: (5, 2)}.items():
        samples = signal.resample_poly(scene.up[site], up, down, window=("kaiser", 8))
        traces[site] = scene.trace(site, "BHZ", samples, sampling_rate_hz=40 * up / down)
    found = near(
        scene.detect(traces, [Beam(name="B", low_hz=1.5, high_hz=4, velocity_km_s=4, backazimuth_deg=200)]), 60
    )
    assert scene.block(traces).valid[:, scene.at(5, 115)].all()
    assert found.velocity_km_s == pytest.approx(4.0, rel=0.01)
    assert turn_deg(found.backazimuth_deg, 200) < 0.5


def test_a_faster_element_does_not_fold_its_high_frequencies_into_the_band():
    scene = Scene()
    hum = 1000 * np.sin(2 * np.pi * 35 * np.arange(12_000) / 100)  # At 40 Hz this would look like 5 Hz.
    traces = [scene.trace(0, "HHZ", hum + scene.rng.standard_normal(12_000), sampling_rate_hz=100), *scene.traces()[1:]]
    block = scene.block(traces)
    assert block.valid[0, scene.at(5, 115)].all()
    assert block.samples[0, scene.at(5, 115)].std() < 1


def test_a_rate_of_nearly_40_hz_keeps_its_true_times():
    scene, rate_hz = Scene(ONE_SITE), 39.99998
    times_s = np.arange(86_400 * 40 + 4800) / rate_hz - 86_400  # A day earlier, so it has drifted by 43 ms.
    trace = scene.trace(0, "BHZ", np.sin(2 * np.pi * 3 * times_s), start_s=T0 - 86_400, sampling_rate_hz=rate_hz)
    middle = scene.at(10, 110)
    assert np.abs(scene.block([trace]).samples[0] - np.sin(2 * np.pi * 3 * np.arange(4800) / 40))[middle].max() < 0.01


def test_records_that_each_start_a_little_late_make_no_gap_and_keep_their_times():
    scene = Scene(ONE_SITE, length_s=500, noise=0.003)
    times_s = (200.2 * np.arange(100)[:, None] + np.arange(200)) / 40
    records = np.sin(2 * np.pi * 0.7 * times_s) + scene.up.reshape(100, 200)
    traces = [
        scene.trace(0, "BHZ", row, start_s=T0 + time_s) for row, time_s in zip(records, times_s[:, 0], strict=True)
    ]
    block, middle = scene.block(traces), scene.at(5, 495)
    error = block.samples[0] - np.sin(2 * np.pi * 0.7 * np.arange(20_000) / 40)
    assert block.valid[0, middle].all()
    assert np.abs(error[middle]).max() < 2 * np.pi * 0.7 * 0.5 / 40  # Half a sample.


def test_integers_followed_by_floats_are_joined_without_rounding():
    scene = Scene(ONE_SITE)
    scene.up[0, :2400] = (100 * scene.up[0, :2400]).round()
    before, after = with_gap(scene.traces()[0], 60, 60)
    block = scene.block([replace(before, samples=before.samples.astype(np.int32)), after])
    assert np.ptp((block.samples[0] - scene.up[0])[block.valid[0]]) < 1e-3
    assert block.valid[0, 2400:].mean() > 0.99


def test_a_log_channel_is_passed_over():
    scene = scene_with_p()
    assert_only_the_p(scene, [*scene.traces(), scene.trace(0, "LHZ", np.arange(180.0), sampling_rate_hz=1.0)])


@pytest.mark.parametrize("length_s", [0.05, 1, 4, 8, 25])
@everywhere
def test_a_record_shorter_than_the_lta_triggers_nothing(offsets_km, length_s):
    scene = Scene(offsets_km, length_s=length_s)
    scene.up += 1e4
    assert scene.detect() == []


def test_a_young_lta_triggers_no_more_than_a_full_one():
    """In the narrow noise on the flank of the microseism, five seconds say little about the level."""
    sections = signal.butter(4, 0.5, output="sos", fs=10)
    scene = Scene(10 * SMALL, rate_hz=10, length_s=3600, noise=0.001)
    scene.up += signal.sosfilt(sections, scene.rng.standard_normal(scene.up.shape))
    unbroken = len(scene.detect())
    starts_s = T0 + 90 * np.arange(40)
    records = [([cut(trace, one_s, one_s + 40) for trace in scene.traces()], one_s) for one_s in starts_s]
    found = [detect(traces, scene.metadata, one_s, one_s + 40, scene.beams()) for traces, one_s in records]
    assert sum(len(one.detections) for one in found) <= unbroken + 2


@everywhere
@pytest.mark.parametrize("taper_s", [10, 60, 300])
@pytest.mark.parametrize("shape", [lambda x: x, lambda x: np.sin(np.pi * x / 2) ** 2], ids=["linear", "cosine"])
def test_a_taper_triggers_nothing_and_hides_nothing(offsets_km, taper_s, shape):
    scene = Scene(offsets_km, length_s=720).plant(100, 60, 7.0, 10)
    gain = shape(np.minimum(np.arange(720 * 40) / 40 / taper_s, 1))
    scene.up *= gain
    (found,) = scene.detect()
    assert found.time_s == pytest.approx(100, abs=0.3)
    assert ("tapered" in found.flags) == (gain[100 * 40] < 0.5)


def test_a_band_beyond_the_data_is_narrowed_or_left_out_and_says_so():
    scene = Scene(rate_hz=20).plant(60, 0, np.inf, 5, band_hz=(4, 8))
    beams = [Beam(name="high", low_hz=4, high_hz=12), Beam(name="beyond", low_hz=8, high_hz=16)]
    (found,) = scene.detect(beams=beams)
    assert (found.beam, found.high_hz) == ("high", 9)
    assert scene.notes == [
        "Beams of 4 to 12 Hz are narrowed to end at 9 Hz on data sampled at 20 Hz.",
        "Beams of 8 to 16 Hz are left out on data sampled at 20 Hz.",
    ]
