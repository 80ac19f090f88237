"""Noise levels against the rms of white noise and of a sine."""

import numpy as np
import pytest

from processing.waveforms.metadata import ChannelEpoch
from processing.waveforms.noise_levels import channel_noise
from processing.waveforms.response import Response
from tests.planted import ONE_SITE, T0, Scene, with_gap

CELLS = range(int(T0 // 120), int(T0 // 120) + 10)


def test_white_noise_has_its_share_in_each_band_whatever_the_offset_and_microseism():
    scene = Scene(ONE_SITE, length_s=1200, noise=10.0)
    scene.up += 1e6 + 1e4 * np.sin(2 * np.pi * 0.17 * np.arange(48000) / 40)
    ((key, rms),) = channel_noise(scene.traces(), scene.metadata, CELLS).items()
    assert key == ("S00..BHZ", "counts", True)
    assert rms.mean(axis=1) == pytest.approx(10 * np.sqrt(np.array([1.2, 2.5]) / 20), rel=0.08)


def test_each_reading_has_the_calibration_of_its_time():
    scene = Scene(ONE_SITE, length_s=1200, noise=0.01)
    scene.up += 200 * np.sin(2 * np.pi * 3 * np.arange(48000) / 40)
    scene.describe(
        ChannelEpoch(site="S00", end_s=T0 + 600, response=Response(sensitivity=2e9)),
        ChannelEpoch(site="S00", start_s=T0 + 600, response=Response(sensitivity=1e9, unit="m")),
    )
    rms = channel_noise(scene.traces(), scene.metadata, CELLS)["S00..BHZ", "nm/s", True][1]
    assert rms == pytest.approx(np.repeat([100, 200 * 6 * np.pi], 5) / np.sqrt(2), rel=0.01)


def test_a_gap_a_flat_stretch_and_a_band_above_nyquist_have_no_level():
    scene = Scene(ONE_SITE, length_s=1200, rate_hz=5.0)
    scene.up[0, scene.at(485, 495)] = 0
    (rms,) = channel_noise(with_gap(scene.traces()[0], 130, 131), scene.metadata, CELLS).values()
    assert np.flatnonzero(np.isnan(rms[0])).tolist() == [1, 4]
    assert np.isnan(rms[1]).all()
