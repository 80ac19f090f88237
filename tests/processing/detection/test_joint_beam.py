"""The joint beam, on a simulated teleseism that is too weak for the noisy large array's own beams."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.two_arrays import OFFSET_KM, joint_detection, metadata_of
from processing.detection.detector import detect
from processing.detection.joint_beam import JointRules, best_match, unanswered
from processing.simulation.phases import true_phases
from processing.simulation.recording import record
from processing.waveforms.assembly import assemble_block
from processing.waveforms.geometry import slowness_vector
from tests.colocated import LARGE, QUAKE, SCENARIO, SMALL


@cache
def recorded():
    traces = [record(SCENARIO, station) for station in SCENARIO.stations]
    span_s = SCENARIO.start_s, SCENARIO.end_s
    own, cues = (
        detect(ones, metadata_of(SCENARIO, at), *span_s).detections
        for ones, at in zip(traces, SCENARIO.stations, strict=True)
    )
    return traces, unanswered(cues, own, OFFSET_KM)[0]


def miss_s_per_km(found, true):
    return np.hypot(
        *np.subtract(*(slowness_vector(one.backazimuth_deg, one.slowness_s_per_km) for one in (found, true)))
    )


def test_it_finds_the_wave_at_the_large_array_and_measures_it_with_that_aperture():
    (traces, cue), (true,) = recorded(), true_phases(SCENARIO, QUAKE, LARGE)
    found = joint_detection(SCENARIO, traces, cue)
    assert (found.detector, found.beam, found.phase_class) == ("joint_beam", SMALL.code, "teleseismic_p")
    assert found.time_s == pytest.approx(true.time_s + 0.4, abs=0.7)
    assert miss_s_per_km(found, true) < min(0.005, 3 * found.slowness_uncertainty_s_per_km)


def test_the_joint_beam_is_clearer_than_either_array():
    traces, cue = recorded()
    blocks = [
        assemble_block(ones, metadata_of(SCENARIO, at), SCENARIO.start_s, SCENARIO.end_s)
        for ones, at in zip(traces, SCENARIO.stations, strict=True)
    ]
    match = best_match(*blocks, OFFSET_KM, cue, JointRules())
    lag_s = match.times_s - match.cue_s
    large, small, joint = (
        one[(lag_s > 0) & (lag_s < 3)].std() / one[lag_s < -2].std() for one in (match.large, match.small, match.joint)
    )
    assert joint == pytest.approx(np.hypot(large, small), rel=0.2)
    assert joint > max(large, small)


@pytest.mark.parametrize("early_s", [15, 30, 45])
def test_it_finds_nothing_in_noise(early_s):
    assert joint_detection(SCENARIO, *recorded(), early_s) is None


def test_without_samples_of_either_array_it_finds_nothing():
    (large, small), cue = recorded()
    cut = [[replace(one, samples=one.samples[: 40 * 100]) for one in traces] for traces in (large, small)]
    assert not any(
        joint_detection(SCENARIO, traces, cue) for traces in ([cut[0], small], [large, cut[1]], [large[:2], small])
    )


def test_a_phase_that_both_arrays_have_is_not_searched_for():
    _, cue = recorded()
    own = replace(
        cue, time_s=cue.time_s + float(OFFSET_KM @ slowness_vector(cue.backazimuth_deg, cue.slowness_s_per_km))
    )
    assert unanswered([cue], [own], OFFSET_KM) == []
    assert unanswered([cue], [replace(own, time_s=own.time_s + 5)], OFFSET_KM) == [cue]
