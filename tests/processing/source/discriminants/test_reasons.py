"""What the data cannot give is None, with the reason."""

import math

import numpy as np
import pytest

from processing.errors import ParameterError
from processing.source.discriminants.measuring import measure
from processing.source.discriminants.parameters import DiscriminantParameters
from processing.source.discriminants.values import NAMES
from processing.waveforms.response import Response
from tests.shots import P_S, coda, noise, times_s

CEPSTRUM, RATIO, COMPLEXITY, MOMENT, FIT = NAMES[:2], NAMES[2:3], NAMES[3:5], NAMES[5:6], NAMES[6:]
FLAT = Response(sensitivity=1.0)


def event(rate_hz=40.0, sensors=1):
    return coda(rate_hz, sensors) + noise(rate_hz, sensors)


def reasons(samples, rate_hz=40.0, p_s=P_S, s_after_s=20.0, response=FLAT, **more):
    found = measure(samples, rate_hz, p_s, s_after_s and p_s + s_after_s, response=response, **more)
    assert tuple(found.values) == NAMES
    assert all(name in found.reasons if value is None else math.isfinite(value) for name, value in found.values.items())
    assert all(found.values[name] is None for name in found.reasons)
    # A white coda has no corner but by chance.
    return {name: reason for name, reason in found.reasons.items() if reason != "no_corner"}


def spoilt(samples, start_s, end_s, value=np.nan):
    return np.where((times_s() >= start_s) & (times_s() < end_s), value, samples)


def test_a_good_record_gives_everything():
    assert reasons(event()) == {}


@pytest.mark.parametrize("seed", range(6))
def test_noise_gives_nothing_however_little_comes_before(seed):
    assert reasons(noise(seed=seed), p_s=(50, 6.5)[seed % 2]) == dict.fromkeys(NAMES, "low_snr")


@pytest.mark.parametrize(
    ("rate_hz", "lost"), [(20, RATIO), (10, CEPSTRUM + RATIO + MOMENT), (5, NAMES), (1, NAMES)], ids=str
)
def test_a_low_rate_loses_what_needs_high_frequencies(rate_hz, lost):
    assert reasons(event(rate_hz), rate_hz) == dict.fromkeys(lost, "low_rate")


@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0, -(2.0**31)])
@pytest.mark.parametrize(
    ("start_s", "lost"), [(-20, ()), (1, NAMES), (6, CEPSTRUM + COMPLEXITY), (21, CEPSTRUM + RATIO), (30, CEPSTRUM)]
)
def test_a_gap_loses_the_windows_that_it_touches(start_s, lost, value):
    assert reasons(spoilt(event(), start_s, start_s + 3, value)) == dict.fromkeys(lost, "gap")


def test_clipping_loses_the_windows_that_it_touches():
    samples = np.round(30 * (event() + 8 * np.roll(coda(seed=1), 800)))
    assert reasons(np.clip(samples, -4e4, 4e4)) == dict.fromkeys(CEPSTRUM + RATIO, "clipped")


def test_bad_sensors_are_left_out_of_the_mean():
    good, bad = event(sensors=2), np.round(30 * event())
    mixed = np.vstack([good, spoilt(bad, 1, 2), np.clip(bad, -5e3, 5e3), np.zeros_like(bad)])
    assert measure(mixed, 40, P_S, 70, response=FLAT).values == pytest.approx(
        measure(good, 40, P_S, 70, response=FLAT).values
    )


@pytest.mark.parametrize(
    ("s_after_s", "expected"),
    [
        (None, dict.fromkeys(RATIO, "no_s")),
        (4.0, dict.fromkeys(COMPLEXITY, "s_too_close")),
        (1.5, dict.fromkeys(RATIO + COMPLEXITY + MOMENT + FIT, "s_too_close")),
    ],
)
def test_s_must_be_known_and_apart_from_p(s_after_s, expected):
    assert reasons(event(), s_after_s=s_after_s) == expected


def test_only_the_fit_needs_a_response():
    assert reasons(event(), response=None) == dict.fromkeys(FIT, "no_response")


@pytest.mark.parametrize(("after_s", "lost"), [(25, ()), (10, CEPSTRUM + RATIO), (1, NAMES), (-5, NAMES)])
def test_a_record_that_ends_early_is_short(after_s, lost):
    assert reasons(event()[:, times_s() < after_s]) == dict.fromkeys(lost, "short_record")


@pytest.mark.parametrize("before_s", [0, 2, 4])
def test_a_record_without_noise_is_measured_only_on_request(before_s):
    samples = event()[:, times_s() >= -before_s]
    assert reasons(samples, p_s=before_s) == dict.fromkeys(NAMES, "short_record")
    assert reasons(samples, p_s=before_s, parameters=DiscriminantParameters(least_noise_s=0)) == {}


@pytest.mark.parametrize("samples", [[], np.zeros(4000), np.full(4000, np.nan), np.ma.masked_all(4000)])
def test_no_samples_are_no_data(samples):
    assert reasons(samples) == dict.fromkeys(NAMES, "no_data")


@pytest.mark.parametrize("seed", range(30))
def test_any_damage_gives_numbers_or_reasons(seed):
    rng = np.random.default_rng(seed)
    rate_hz = rng.choice([8.0, 12.5, 20.0, 31.25, 40.0, 50.0])
    samples = event(rate_hz, rng.integers(1, 4))[:, : round(rng.uniform(40, 100) * rate_hz)]
    for _ in range(rng.integers(4)):
        first = rng.integers(samples.shape[1])
        samples[rng.integers(len(samples)), first : first + rng.integers(1, 600)] = np.nan
    found = reasons(samples, rate_hz, P_S + rng.choice([0, 0, 0.013, -49, 70]), rng.uniform(0.1, 30))
    assert set(found) <= set(NAMES)


@pytest.mark.parametrize("arguments", [(0, 5, None), (40, math.nan, None), (40, 5, 4), (40, 5, math.nan)])
def test_nonsense_is_refused(arguments):
    with pytest.raises(ParameterError, match="Give"):
        measure(event(), *arguments)
