"""Gains, responses and orientations come from the metadata."""

from dataclasses import replace

import numpy as np
import pytest
from obspy.signal.invsim import paz_2_amplitude_value_of_freq_resp
from scipy import signal

from processing.detection.beams import Beam
from processing.waveforms.epochs import epochs_of, setting_at
from processing.waveforms.metadata import ChannelEpoch
from processing.waveforms.response import Response
from tests.planted import ONE_SITE, T0, Scene, near, tone, turn_deg

FLAT = Response(sensitivity=1e9)  # One count is 1 nm/s.
GEOPHONE = {"poles": [-4.44 + 4.44j, -4.44 - 4.44j], "zeros": [0j, 0j], "gain": 1.0}  # 1 Hz, damped by 0.7.
BEAM = [Beam(name="B", low_hz=1.5, high_hz=6, velocity_km_s=7, backazimuth_deg=60)]


def wave_of_100_nm(frequency_hz=3.0, **options):
    """In nm/s."""
    scene = Scene(**options)
    return scene.plant(60, 60, 7.0, 100 * 2 * np.pi * frequency_hz, wave=tone(scene.rate_hz, frequency_hz))


def calibrated(scene, response=FLAT, first=0):
    return scene.describe(*(ChannelEpoch(site=site.code, response=response) for site in scene.metadata.sites[first:]))


@pytest.mark.parametrize(("rate_hz", "frequency_hz"), [(40, 1.0), (40, 3.0), (40, 11.0), (10, 3.7), (200, 6.0)])
def test_amplitude_and_period_are_those_of_the_ground_displacement(rate_hz, frequency_hz):
    scene = calibrated(wave_of_100_nm(frequency_hz, rate_hz=rate_hz))
    band = {"low_hz": 0.6 * frequency_hz, "high_hz": min(1.5 * frequency_hz, 0.45 * rate_hz)}
    found = near(scene.detect(beams=[replace(BEAM[0], **band)]), 60)
    assert found.amplitude_nm == pytest.approx(100, rel=0.1)  # The filter overshoots on a wave of few cycles.
    assert found.period_s == pytest.approx(1 / frequency_hz, rel=0.04)


@pytest.mark.parametrize(("unit", "derivatives"), [("m", 0), ("m/s", 1), ("m/s**2", 2)])
def test_sensors_of_displacement_velocity_and_acceleration_agree(unit, derivatives):
    scene = Scene(noise=0.01).plant(60, 60, 7.0, 100 * 0.25 * (2 * np.pi * 3) ** derivatives, wave=tone(40, 3.0))
    found = near(calibrated(scene, Response(sensitivity=0.25e9, unit=unit)).detect(beams=BEAM), 60)
    assert found.amplitude_nm == pytest.approx(100, rel=0.03)


def test_the_amplitude_goes_through_the_poles_and_zeros():
    gain = paz_2_amplitude_value_of_freq_resp(GEOPHONE, 0.8) / paz_2_amplitude_value_of_freq_resp(GEOPHONE, 5.0)
    scene = Scene().plant(60, 60, 7.0, 100 * 2 * np.pi * 0.8 * gain, wave=tone(40, 0.8, 5.0))
    response = replace(FLAT, frequency_hz=5.0, poles_rad_s=tuple(GEOPHONE["poles"]), zeros_rad_s=(0j, 0j))
    found = near(calibrated(scene, response).detect(beams=[replace(BEAM[0], low_hz=0.4, high_hz=2)]), 60)
    assert gain < 0.6
    assert found.amplitude_nm == pytest.approx(100, rel=0.1)


def test_without_a_response_there_is_a_detection_but_no_amplitude():
    found = near(wave_of_100_nm().detect(), 60)
    assert found.amplitude_nm is None
    assert found.period_s == pytest.approx(1 / 3, rel=0.04)


@pytest.mark.parametrize("gain", [100.0, 1e-9, -1.0])
def test_one_element_with_another_gain_changes_nothing(gain):
    equal = near(calibrated(wave_of_100_nm(noise=100)).detect(), 60)
    scene = calibrated(wave_of_100_nm(noise=100), first=1)
    scene.up[0] *= gain
    found = near(scene.describe(ChannelEpoch(site="S00", response=Response(sensitivity=1e9 * gain))).detect(), 60)
    for name in "time_s", "snr", "relative_power", "backazimuth_deg", "amplitude_nm":
        assert getattr(found, name) == pytest.approx(getattr(equal, name), rel=1e-4)


def test_a_geophone_among_broadband_sensors_is_made_to_match_them():
    scene = calibrated(Scene(noise=0.01).plant(60, 60, 7.0, 1.0, band_hz=(0.8, 2.5)), first=1)
    s = 2j * np.pi * np.fft.rfftfreq(4800, 1 / 40)
    scene.up[0] = np.fft.irfft(
        np.fft.rfft(scene.up[0]) * s**2 / (s - GEOPHONE["poles"][0]) / (s - GEOPHONE["poles"][1])
    )
    geophone = replace(FLAT, frequency_hz=15.0, poles_rad_s=tuple(GEOPHONE["poles"]), zeros_rad_s=(0j, 0j))
    broadband = replace(FLAT, poles_rad_s=(-0.037 + 0.037j, -0.037 - 0.037j), zeros_rad_s=(0j, 0j))
    scene.metadata = replace(scene.metadata, channels=())
    calibrated(scene, broadband, first=1).describe(ChannelEpoch(site="S00", response=geophone))
    block = scene.block()
    sections = signal.butter(3, [0.8, 2.5], "bandpass", output="sos", fs=40)
    truth = Scene(noise=0.01).plant(60, 60, 7.0, 1.0, band_hz=(0.8, 2.5)).up[0]
    ours, true = (signal.sosfilt(sections, one[scene.at(50, 70)]) for one in (block.samples[0], truth))
    assert np.std(ours - true) < 0.05 * np.std(true)


def test_a_change_of_gain_splits_the_data_and_triggers_nothing():
    scene = Scene(ONE_SITE, length_s=240)
    for time_s in 60, 180:
        scene.plant(time_s, 60, 7.0, 100 * 2 * np.pi * 3, wave=tone(40, 3.0))
    scene.up[0, 120 * 40 :] *= 20
    scene.describe(
        ChannelEpoch(site="S00", channel="BHZ", end_s=T0 + 120, response=FLAT),
        ChannelEpoch(site="S00", channel="BHZ", start_s=T0 + 120, response=Response(sensitivity=20e9)),
    )
    assert [one.amplitude_nm for one in scene.detect(beams=BEAM)] == pytest.approx([100, 100], rel=0.03)


def test_the_instant_between_two_epochs_belongs_to_the_new_one():
    scene = Scene(ONE_SITE).describe(
        ChannelEpoch(site="S00", channel="BHZ", end_s=T0 + 60, response=FLAT),
        ChannelEpoch(site="S00", channel="BHZ", start_s=T0 + 60, response=Response(sensitivity=2e9)),
    )
    (trace,) = scene.traces()
    for epochs in scene.metadata.channels, scene.metadata.channels[::-1]:
        settings = [setting_at(trace, epochs_of(trace, epochs), T0 + time_s) for time_s in (59.975, 60)]
        assert [one.response.sensitivity for one in settings] == [1e9, 2e9]


def test_of_two_open_epochs_the_newer_wins():
    scene = wave_of_100_nm(offsets_km=ONE_SITE).describe(
        ChannelEpoch(site="S00", channel="BHZ", start_s=T0 - 1e8, response=Response(sensitivity=5e9)),
        ChannelEpoch(site="S00", channel="BHZ", start_s=T0 - 1e6, response=FLAT),
    )
    assert near(scene.detect(beams=BEAM), 60).amplitude_nm == pytest.approx(100, rel=0.03)


def test_a_vertical_that_points_down_is_flipped():
    scene = wave_of_100_nm()
    scene.up[4] *= -1
    assert near(scene.describe(ChannelEpoch(site="S04", channel="BHZ", dip_deg=90)).detect(), 60).relative_power > 0.95


def turned(scene, angles_deg):
    """The traces of one site whose channels point to these (azimuth, dip)."""
    traces = []
    for code, (azimuth_deg, dip_deg) in angles_deg.items():
        azimuth, dip = np.radians([azimuth_deg, dip_deg])
        level = np.cos(azimuth) * scene.north[0] + np.sin(azimuth) * scene.east[0]
        traces.append(scene.trace(0, code, np.cos(dip) * level - np.sin(dip) * scene.up[0]))
        scene.describe(ChannelEpoch(site="S00", channel=code, azimuth_deg=azimuth_deg, dip_deg=dip_deg))
    return traces


@pytest.mark.parametrize(
    "angles_deg",
    [
        {"BHZ": (0, -90), "BH1": (30, 0), "BH2": (120, 0)},
        {"BHZ": (0, -90), "BHN": (30, 0), "BHE": (120, 0)},
        {"BHZ": (0, 90), "BHN": (100, 0), "BHE": (10, 0)},
        {"BHU": (0, -35.26), "BHV": (120, -35.26), "BHW": (240, -35.26)},
    ],
)
def test_channels_are_rotated_by_their_metadata_whatever_their_names(angles_deg):
    scene = Scene(ONE_SITE).plant(60, 250, 7.0, 100, radial=60)
    found = near(scene.detect(turned(scene, angles_deg)), 60)
    assert turn_deg(found.backazimuth_deg, 250) < 1


def test_parallel_horizontals_are_dropped_with_a_warning():
    scene = Scene(ONE_SITE).plant(60, 250, 7.0, 100, radial=60)
    found = near(scene.detect(turned(scene, {"BHZ": (0, -90), "BHN": (0, 0), "BHE": (0, 0)})), 60)
    assert found.backazimuth_deg is None
    assert ["XX.S00..BH?" in note and "parallel" in note for note in scene.notes] == [True]


def test_horizontals_without_an_azimuth_detect_but_give_no_direction():
    scene = Scene(ONE_SITE).plant(40, 250, 7.0, 20, radial=12).plant(80, 250, 4.0, transverse=30)
    traces = [
        scene.trace(0, *pair)
        for pair in zip(["BHZ", "BH1", "BH2"], [*scene.up, *scene.north, *scene.east], strict=True)
    ]
    found = [(round(one.time_s), one.phase_class, one.backazimuth_deg) for one in scene.detect(traces)]
    assert found == [(40, "regional_p", None), (80, "regional_s", None)]
    assert ["without an azimuth" in note for note in scene.notes] == [True]
