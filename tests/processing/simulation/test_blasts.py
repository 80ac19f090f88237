"""Blasts that repeat at a mine, and blasts that are ripple-fired."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from processing.errors import ParameterError
from processing.simulation.phases import true_phases
from processing.simulation.scenario import Scenario, Source, SourceKind
from processing.simulation.signals import signal_counts
from processing.simulation.stations import large_array, ring_array

START_S, RATE_HZ = 1.7e9, 40
RING = ring_array("XRING", 69.1, 24.2, [(3, 0.25), (5, 0.65)])
LARGE = large_array("XSTOR", 66.0, 17.0, sites_per_subarray=1)
SCENARIO = Scenario(stations=(RING, LARGE), start_s=START_S, end_s=START_S + 3600)
BLAST = Source(name="pit", kind=SourceKind.MINE_BLAST, time_s=START_S + 50, latitude=67.8, longitude=20.2, magnitude=2)
REPEATING = replace(BLAST, repeat_correlation=0.9)


def after_origin(source, station=RING):
    """Each channel from 35 to 100 s after the origin time, which need not fall on a sample."""
    first, rows = signal_counts(SCENARIO, source, station)
    fine = signal.resample(rows, 10 * rows.shape[1], axis=1)
    start = round(10 * ((source.time_s + 35 - START_S) * RATE_HZ - first))
    assert start >= 0
    return fine[:, start : start + 650 * RATE_HZ : 10]


def correlation(first, second):
    return np.mean([np.corrcoef(one, other)[0, 1] for one, other in zip(first, second, strict=True)])


@pytest.mark.parametrize("station", [RING, LARGE], ids=["small", "large"])
@pytest.mark.parametrize("planted", [0.0, 0.6, 0.9, 1.0])
def test_repeats_correlate_as_planted_when_aligned_on_origin_times_between_samples(station, planted):
    first = replace(BLAST, repeat_correlation=planted)
    second = replace(first, time_s=first.time_s + 1000.0125)
    found = correlation(after_origin(first, station), after_origin(second, station))
    assert found == pytest.approx(planted, abs=0.001 if planted == 1 else 0.08)


def test_repeats_share_their_travel_times_and_another_mine_shares_nothing():
    later, other = replace(REPEATING, time_s=START_S + 900), replace(REPEATING, name="another pit")
    first, second, third = (
        [one.travel_time_s for one in true_phases(SCENARIO, source, RING)] for source in (REPEATING, later, other)
    )
    assert first == second != third
    assert abs(correlation(after_origin(REPEATING), after_origin(other))) < 0.1


def test_a_repeat_one_unit_smaller_has_a_tenth_of_the_amplitude_and_still_correlates():
    master, small = after_origin(REPEATING), after_origin(replace(REPEATING, time_s=START_S + 700, magnitude=1))
    band = signal.butter(3, (2, 5), "bandpass", fs=RATE_HZ, output="sos")
    master, small = signal.sosfilt(band, master), signal.sosfilt(band, small)
    assert np.log10(master.std() / small.std()) == pytest.approx(1, abs=0.2)
    assert correlation(master, small) > 0.75


@pytest.mark.parametrize("delay_s", [0.15, 0.25, 0.4])
def test_ripple_firing_echoes_the_single_shot_at_its_delay(delay_s):
    single = replace(BLAST, repeat_correlation=1.0)
    frequencies_hz, (plain, rippled) = signal.welch(
        np.array([after_origin(single), after_origin(replace(single, ripple_delay_s=delay_s))]), RATE_HZ, nperseg=400
    )
    band = (frequencies_hz > 1.5) & (frequencies_hz < 15)
    ratio = np.log(rippled.mean(axis=0) / plain.mean(axis=0))[band]
    lags_s = np.arange(0.05, 1.5, 0.005)
    cepstrum = np.cos(2 * np.pi * np.outer(lags_s, frequencies_hz[band])) @ (ratio - ratio.mean())
    assert lags_s[cepstrum.argmax()] == pytest.approx(delay_s, abs=0.011)


@pytest.mark.parametrize("wrong", [{"repeat_correlation": 1.1}, {"ripple_delay_s": -0.1}, {"ripple_shots": 1}])
def test_an_impossible_blast_is_refused(wrong):
    with pytest.raises(ParameterError, match="pit"):
        replace(BLAST, **wrong)


def test_a_repeating_blast_leaves_no_faint_copy_of_itself_for_a_correlator_to_find():
    _, rows = signal_counts(SCENARIO, replace(REPEATING, latitude=69.1, longitude=23.7), RING)
    trace = signal.sosfilt(signal.butter(3, (2, 8), "bandpass", fs=RATE_HZ, output="sos"), rows[0])
    head = trace[10 * RATE_HZ : 15 * RATE_HZ]
    halfway = np.roll(trace, -len(trace) // 2)[10 * RATE_HZ : 15 * RATE_HZ]
    assert np.abs(trace[-5 * RATE_HZ :]).max() < 2e-4 * np.abs(head).max()
    assert abs(np.corrcoef(head, halfway)[0, 1]) < 0.3
