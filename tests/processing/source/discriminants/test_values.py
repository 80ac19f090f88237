"""Each discriminant, on signals whose answers follow from its definition."""

import numpy as np
import pytest

from processing.source.discriminants.measuring import measure
from processing.source.discriminants.p_spectrum import fit_two_lines
from processing.source.discriminants.parameters import DiscriminantParameters
from processing.source.discriminants.values import NAMES, STRONG_MODULATION, Discriminants, Reason, combine
from processing.waveforms.response import Response
from tests.shots import P_S, coda, fired, noise, pulse, times_s, tone

BROADBAND = Response(sensitivity=1e9)


def values(samples, rate_hz=40.0, s_s=P_S + 20, response=BROADBAND, **more):
    return measure(samples, rate_hz, P_S, s_s, response=response, **more).values


@pytest.mark.parametrize(("rate_hz", "delay_s"), [(40, 0.15), (40, 0.23), (20, 0.4), (80, 0.08), (100, 0.3)])
def test_ripple_firing_gives_a_high_peak_at_its_delay(rate_hz, delay_s):
    found = values(fired(coda(rate_hz, 5), rate_hz, delay_s, [1] * 4) + noise(rate_hz, 5), rate_hz)
    assert found["cepstral_lag_s"] == pytest.approx(delay_s, rel=0.1)
    assert found["cepstral_peak"] > 2 * STRONG_MODULATION


@pytest.mark.parametrize("rate_hz", [40, 100])
@pytest.mark.parametrize("echo", [0.3, -0.5])
def test_an_echo_gives_the_first_term_of_the_series_of_the_logarithm(rate_hz, echo):
    found = values(fired(coda(rate_hz, 30), rate_hz, 0.3, [1, echo]) + noise(rate_hz, 30), rate_hz)
    assert found["cepstral_peak"] == pytest.approx(2 * (echo / np.log(10)) ** 2, rel=0.2)


def test_a_bubble_pulse_of_a_second_is_found():
    found = values(fired(coda(sensors=9), 40, 1.0, [1, 0.7]) + noise(sensors=9))
    assert found["cepstral_lag_s"] == pytest.approx(1.0, abs=0.02)


def test_single_shots_are_not_modulated_and_more_sensors_lower_their_peak():
    one, nine = (
        [values(coda(sensors=count, seed=seed) + noise(sensors=count))["cepstral_peak"] for seed in range(8)]
        for count in (1, 9)
    )
    assert max(one) < STRONG_MODULATION / 2
    assert np.mean(nine) < np.mean(one) / 4


def test_p_s_ratio_is_that_of_the_energies_in_their_bands_and_windows():
    waves = tone(5, 300, 0, 2.5) + tone(4, 100, 20, 22.5)
    outside = tone(5, 900, 2.6, 6) + tone(4, 900, 22.6, 30) + tone(14, 100, 17, 26)
    assert values(waves + outside + noise())["p_s_ratio"] == pytest.approx(9, rel=0.06)


def test_energies_are_averaged_and_not_the_traces_or_the_ratios():
    first, second = tone(5, 300, 0, 2.5) + tone(4, 100, 20, 22.5), tone(5, -100, 0, 2.5) + tone(4, -200, 20, 22.5)
    assert values(np.array([first, second]) + noise(sensors=2))["p_s_ratio"] == pytest.approx(
        (9 + 1) / (1 + 4), rel=0.06
    )


def test_complexities_are_shares_of_the_first_seven_seconds():
    found = values(tone(6, 300, 0, 2) + tone(6, 200, 2, 5) + tone(6, 100, 5, 7) + tone(6, 900, 7, 12) + noise())
    energies = np.array([2 * 9, 3 * 4, 2 * 1])
    assert (found["complexity_s1"], found["complexity_s2"]) == pytest.approx(energies[:2] / energies.sum(), abs=0.01)


@pytest.mark.parametrize(("power", "expected_hz"), [(0, 5 / 4 ** (1 / 3)), (2, 5 / 2 ** (1 / 3))])
def test_third_moment_of_a_power_law_is_its_integral(power, expected_hz):
    samples = pulse(lambda hz: 1e3 * hz**power) + 1e-3 * noise()
    unfiltered = DiscriminantParameters(high_pass_hz=0.02)
    assert values(samples, parameters=unfiltered)["third_moment_hz"] == pytest.approx(expected_hz, rel=0.02)


def test_third_moment_of_a_narrow_band_is_its_frequency_whatever_lies_above_five_hertz():
    samples = pulse(lambda hz: 1e3 * (np.exp(-(((hz - 3) / 0.4) ** 2)) + np.exp(-((hz - 9) ** 2))), at_s=2.5)
    assert values(samples + 0.1 * noise())["third_moment_hz"] == pytest.approx(3, abs=0.05)


def earthquake_nm(hz):
    return 1e3 * np.where(hz < 5, (hz / 5) ** -0.5, (hz / 5) ** -2.5)


@pytest.mark.parametrize(
    "response",
    [
        BROADBAND,
        Response(sensitivity=3e9, poles_rad_s=(-4.44 + 4.44j, -4.44 - 4.44j), zeros_rad_s=(0, 0)),
        Response(sensitivity=1e8, unit="m/s**2"),
        Response(sensitivity=1e10, unit="m"),
    ],
    ids=["broadband", "geophone", "accelerometer", "displacement"],
)
def test_any_sensor_gives_the_slopes_and_corner_of_the_ground(response):
    found = values(pulse(lambda hz: earthquake_nm(hz) * response.counts_per_nm(hz)) + 0.1 * noise(), response=response)
    assert (found["low_slope"], found["high_slope"]) == pytest.approx((-0.5, -2.5), abs=0.06)
    assert found["corner_hz"] == pytest.approx(5, rel=0.03)
    assert found["spectral_misfit"] < 1e-4
    hz = np.linspace(0.001, 5, 2000)
    velocity = earthquake_nm(hz) * hz / np.sqrt(1 + (0.8 / hz) ** 8)
    assert found["third_moment_hz"] == pytest.approx(np.cbrt(np.sum(hz**3 * velocity) / velocity.sum()), rel=0.02)


@pytest.mark.parametrize(("corner_hz", "lost"), [(1.2, "low_slope"), (14.5, "high_slope")])
def test_a_corner_at_the_end_of_the_band_is_not_given(corner_hz, lost):
    samples = pulse(lambda hz: 1e3 * hz * np.where(hz < corner_hz, 1, (hz / corner_hz) ** -2)) + 0.01 * noise()
    found = measure(samples, 40, P_S, response=BROADBAND)
    assert {name for name, reason in found.reasons.items() if reason == "no_corner"} == {"corner_hz", lost}
    assert found.values["spectral_misfit"] < 1e-3


def test_noise_just_below_the_band_does_not_bend_the_fit():
    samples = pulse(lambda hz: 2 * np.pi * hz * earthquake_nm(hz)) + tone(0.6, 1500, -50, 50) + noise()
    assert values(samples)["low_slope"] == pytest.approx(-0.5, abs=0.1)


def test_misfit_is_the_mean_square_of_a_ripple_on_the_spectrum():
    samples = pulse(lambda hz: earthquake_nm(hz) * hz * 10 ** (0.2 * np.sin(2 * np.pi * hz / 3)))
    assert values(samples + 0.1 * noise())["spectral_misfit"] == pytest.approx(0.2**2 / 2, rel=0.3)


@pytest.mark.parametrize("seed", range(5))
def test_two_lines_are_recovered(seed):
    rng, hz = np.random.default_rng(seed), np.arange(1, 16, 0.1)
    low, high, corner_hz = rng.uniform(-1, 0.5), rng.uniform(-4, -2), rng.uniform(2, 10)
    lines = fit_two_lines(hz, 7 * (hz / corner_hz) ** np.where(hz < corner_hz, low, high))
    assert (lines.low_slope, lines.high_slope) == pytest.approx((low, high), abs=0.04)
    assert (lines.corner_hz, lines.corner_amplitude) == pytest.approx((corner_hz, 7), rel=0.04)


def test_gain_offset_and_microseisms_change_nothing_and_the_input_is_left_alone():
    samples = fired(coda(), 40, 0.25, [1, 1, 1]) + noise()
    disturbed = 1e-9 * (samples + 1e5 + 500 * np.sin(2 * np.pi * 0.17 * times_s()))
    before = disturbed.copy()
    assert values(disturbed) == pytest.approx(values(samples), rel=0.05)
    assert np.array_equal(disturbed, before)


def station(reason=Reason.LOW_SNR, **known):
    return Discriminants(
        values={**dict.fromkeys(NAMES), **known}, reasons={name: reason for name in NAMES if name not in known}
    )


def test_an_event_has_the_medians_and_the_lag_of_its_highest_peak():
    found = combine(
        [
            station(Reason.GAP, cepstral_peak=0.1, cepstral_lag_s=0.9, p_s_ratio=3.0),
            station(cepstral_peak=0.6, cepstral_lag_s=0.2),
            station(cepstral_peak=0.2, cepstral_lag_s=0.5),
        ]
    )
    assert found == station(cepstral_peak=0.2, cepstral_lag_s=0.2, p_s_ratio=3.0)
    assert combine([]) == station(Reason.NO_DATA)
