"""Choosing, cutting and storing a master."""

import io
import math

import numpy as np
import pytest
from obspy.taup import TauPyModel
from scipy import signal

from processing.detection.correlation.proposal import propose_band_hz, propose_window_s
from processing.detection.correlation.rules import check_choice
from processing.detection.correlation.templates import Template
from processing.earth.models import earth_model
from processing.errors import FormatError, ParameterError
from tests.planted import T0, Scene, with_gap
from tests.processing.detection.correlation.repeats import fire, template_of


@pytest.mark.parametrize(
    ("window_s", "band_hz", "words"),
    [
        ((80, 30), (3, 10), "its start and then its end"),
        ((math.nan, 30), (3, 10), "its start and then its end"),
        ((0, 400), (3, 10), "400 s long"),
        ((0, 0.5), (3, 18), "0.5 s long"),
        ((0, 30), (10, 3), "its lower corner"),
        ((0, 30), (0, 3), "its lower corner"),
        ((0, 30), (3, math.inf), "its lower corner"),
        ((0, 2), (3, 4), "at least 5 s"),
    ],
)
def test_a_senseless_window_or_band_is_refused_with_the_remedy(window_s, band_hz, words):
    with pytest.raises(ParameterError, match=words):
        check_choice(window_s, band_hz)


def test_a_template_keeps_the_delays_across_the_array():
    scene = Scene([(0, 0), (7, 0), (-7, 0)], length_s=100).plant(50, 90, 7.0, 100)
    template = template_of(scene, 40)
    assert template.window_s == pytest.approx((8, 28))
    peaks_s = np.abs(template.samples).argmax(axis=1) / template.sampling_rate_hz
    assert peaks_s - peaks_s[0] == pytest.approx([0, -1, 1], abs=0.03)


def test_flat_and_broken_channels_are_left_out_of_a_master():
    scene = fire(Scene(length_s=100), 40, 100)
    scene.up[0] = 7
    flat, broken, *others = scene.traces()
    template = template_of(scene, 40, [flat, *with_gap(broken, 50, 60), *others])
    assert template.channels == tuple((f"S{number:02}", "Z") for number in range(2, 9))


@pytest.mark.parametrize(
    ("origin_s", "band_hz", "words"),
    [(900, (2, 8), "has no data"), (80, (2, 8), "80% of the master's window"), (40, (15, 30), "too few")],
)
def test_a_station_that_cannot_give_a_template_says_why(origin_s, band_hz, words):
    assert template_of(Scene(length_s=100), origin_s, band_hz=band_hz, notes=(notes := [])) is None
    assert words in notes[-1]


def test_a_slow_station_gets_what_it_can_hold_of_the_band():
    template = template_of(Scene(length_s=100, rate_hz=10.0), 40)
    assert (template.low_hz, template.high_hz) == (2, 4.5)


def test_the_snr_of_a_master_is_its_rms_over_that_of_the_noise():
    scene = Scene(length_s=100)
    scene.up[:, scene.at(45, 70)] *= 3
    assert template_of(scene, 40).snr == pytest.approx(3, rel=0.08)


def test_a_stored_template_comes_back_the_same():
    template = template_of(fire(Scene(length_s=100), 40, 100), 40.0123, master="Älvdalen")
    back = Template.from_bytes(memoryview(template.to_bytes()))
    assert np.array_equal(back.samples, template.samples)
    assert vars(back) | {"samples": 0} == vars(template) | {"samples": 0}


def test_damaged_or_pickled_bytes_are_refused():
    np.savez(pickled := io.BytesIO(), header=np.array([{}]), samples=np.zeros((1, 9)))
    for blob in b"", b"nonsense", template_of(Scene(length_s=100), 40).to_bytes()[:-99], pickled.getvalue():
        with pytest.raises(FormatError, match="Add the master again"):
            Template.from_bytes(blob)


@pytest.mark.parametrize(
    ("distance_deg", "depth_km", "phases"),
    [(0.1, 5, "ps"), (3, 0, "PS"), (12, 10, "P"), (60, 500, "P"), (125, 0, ["PKIKP"]), (150, 600, ["PKIKP"])],
)
def test_the_proposed_window_holds_the_arrivals_of_taup(distance_deg, depth_km, phases):
    from_s, to_s = propose_window_s(earth_model("ak135"), 111.19 * distance_deg, depth_km)
    for phase in phases:
        assert from_s < TauPyModel("ak135").get_travel_times(depth_km, distance_deg, [phase])[0].time < to_s - 5


def test_every_proposed_window_can_be_used_and_a_wide_array_gets_a_wider_one():
    model = earth_model("ak135")
    for distance_km in [0, *np.geomspace(1, 20_000, 60)]:
        for depth_km in 0, 100, 700:
            check_choice(propose_window_s(model, distance_km, depth_km, 200), (1, 4))
    narrow, wide = (propose_window_s(model, 300, 0, aperture_km) for aperture_km in (0, 60))
    assert np.subtract(wide, narrow) == pytest.approx([-30 / 8, 30 / 3.5], abs=1)


@pytest.mark.parametrize(("signal_hz", "middle_hz"), [((0.9, 1.6), 1.2), ((9.0, 14.0), 11.0)])
def test_the_proposed_band_is_where_the_signal_is(signal_hz, middle_hz):
    scene = Scene(length_s=100).plant(50, 60, 7.0, 5, band_hz=signal_hz, decay_s=4.0)
    low_hz, high_hz = propose_band_hz(scene.traces(), scene.metadata, T0 + 40, (8, 28))
    assert low_hz < middle_hz < high_hz
    assert propose_band_hz(scene.traces(), scene.metadata, T0 + 140, (8, 28)) is None


def test_the_proposed_band_starts_above_loud_low_noise():
    scene = Scene(length_s=100).plant(50, 60, 7.0, 10, band_hz=(1.0, 10.0), decay_s=4.0)
    scene.up += 100 * signal.sosfilt(signal.butter(8, 2.0, fs=40, output="sos"), scene.north)
    assert propose_band_hz(scene.traces(), scene.metadata, T0 + 40, (8, 28))[0] >= 3


def test_without_noise_before_the_origin_the_usual_band_is_proposed():
    scene = fire(Scene(length_s=60), 0, 100)
    assert propose_band_hz(scene.traces(), scene.metadata, T0, (8, 28)) == (2, 8)
