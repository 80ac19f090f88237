"""The long-period detector and the test for microseisms, on planted waves at a large array."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from processing.detection.long_period.beamforming import Bank, shift_and_sum
from processing.detection.long_period.detector import detect_long_periods, scan
from processing.detection.long_period.following import follow_train
from processing.detection.long_period.onset import trace_back
from processing.detection.long_period.rules import LongPeriodRules
from processing.detection.long_period.table import beams_for, design_long_period_beams
from processing.detection.long_period.triggers import Trigger, reduce_triggers
from processing.detection.parameters import parameters_from
from processing.simulation.long_waves import Storm, phase_velocity_km_s
from processing.simulation.stations import ring_array
from processing.waveforms.filters import band_filter
from processing.waveforms.geometry import slowness_vector
from tests.long_waves import (
    BEAMS,
    PACKET,
    SPAN_S,
    T0,
    block_of,
    metadata_of,
    storm_block,
    traces_of,
    train_from,
)
from tests.planted import turn_deg

PUBLISHED = parameters_from({"long_period": {"microseism_excess": 0}}).long_period


def found_in(block, rules=None):
    return [one.detection for one in scan(Bank(block, rules), BEAMS, block.start_s, block.start_s + block.length)]


@cache
def packet_detection():
    """The first. A wave that lasts for over four periods is detected again."""
    return detect_long_periods(lambda *_: traces_of(PACKET), metadata_of(), *SPAN_S, BEAMS)[0]


def test_the_table_is_the_reports():
    assert len(BEAMS) == 216
    assert {beam.backazimuth_deg for beam in BEAMS} == set(range(0, 360, 10))
    assert {(beam.low_hz, beam.high_hz, beam.velocity_km_s, beam.threshold) for beam in BEAMS} >= {
        (0.05, 0.1, 3.4, 4.5),
        (0.02, 0.04, 3.9, 4.5),
    }
    longest = PUBLISHED.sta_lta(BEAMS[-1])
    assert (longest.sta_s, longest.delay_s) == (100, 200)


def test_only_large_broadband_arrays_get_it():
    small = ring_array("XLITE", 61.0, 12.0, [(3, 0.3), (5, 1.5)])
    assert beams_for([site.code for site in small.sites], small.layout()[0][:9]) == []
    assert design_long_period_beams(traces_of(PACKET), metadata_of()) == BEAMS
    assert design_long_period_beams([replace(one, channel="SHZ") for one in traces_of(PACKET)], metadata_of()) == []


def test_the_beam_kernel_matches_its_numpy_twin():
    times_s, delays_s = np.arange(400.0), np.random.default_rng(1).uniform(-9, 9, (3, 4))
    rows, sums = np.sin(times_s / 4 + np.arange(4)[:, None]).astype(np.float32), np.zeros((3, 400), np.float32)
    shift_and_sum(rows, delays_s, sums)
    twin = np.sin((times_s + delays_s[..., None]) / 4 + np.arange(4)[:, None]).sum(axis=1)
    assert sums[:, 12:-12] == pytest.approx(twin[:, 12:-12], abs=2e-3)


def test_a_planted_wave_gives_its_onset_direction_period_and_amplitude():
    found = packet_detection()
    assert (found.phase_class, found.detector, found.flags) == ("lr", "long_period", ())
    assert found.time_s == pytest.approx(PACKET.time_s, abs=2.5 * PACKET.period_s)
    assert abs(turn_deg(found.backazimuth_deg, PACKET.backazimuth_deg)) < 1
    assert (found.velocity_km_s, found.period_s) == pytest.approx((PACKET.velocity_km_s, PACKET.period_s), rel=0.04)
    assert found.amplitude_nm == pytest.approx(PACKET.amplitude_nm, rel=0.12)


def test_the_detections_do_not_depend_on_where_the_span_is_cut():
    whole = packet_detection()
    for cut_s in whole.time_s, whole.time_s + 0.1, whole.time_s - 700:
        spans_s = (SPAN_S[0], cut_s), (cut_s, SPAN_S[1])
        part, *_ = [
            one
            for span_s in spans_s
            for one in detect_long_periods(lambda *_: traces_of(PACKET), metadata_of(), *span_s, BEAMS)
        ]
        assert (part.time_s, part.beam, part.snr) == (whole.time_s, whole.beam, pytest.approx(whole.snr, rel=1e-3))


@pytest.mark.parametrize(
    ("period_s", "velocity_km_s", "kind"),
    [(20, 2.7, "noise"), (20, 5.0, "noise"), (42, 5.0, "lr"), (42, 12.0, "noise")],
)
def test_a_wave_is_lr_by_its_velocity_or_its_long_period(period_s, velocity_km_s, kind):
    found = found_in(block_of(replace(PACKET, period_s=period_s, velocity_km_s=velocity_km_s)))
    assert {one.phase_class for one in found} == {kind}


def test_faults_of_single_sensors_and_a_gap_in_all_make_no_wave_and_hide_none():
    traces = []
    for number, trace in enumerate(traces_of(PACKET)):
        samples = trace.samples.copy()
        samples[4000] += 1e7 * (number == 2)
        samples[5000:] += 1e6 * (number == 5)
        samples *= number != 7
        traces += [replace(trace, samples=samples[:2000]), replace(trace, samples=samples[2400:], start_s=T0 + 600)]
    found, *_ = [
        one for one in detect_long_periods(lambda *_: traces, metadata_of(), *SPAN_S, BEAMS) if one.phase_class == "lr"
    ]
    assert found.time_s == pytest.approx(packet_detection().time_s, abs=2)


def test_triggers_within_three_middle_periods_are_one():
    beam = BEAMS[0]  # Of 10 to 20 s.
    triggers = [Trigger(0, 5, beam), Trigger(44, 9, beam), Trigger(90, 6, beam)]
    assert [one.time_s for one in reduce_triggers(triggers, PUBLISHED)] == [44, 90]


def test_an_onset_is_traced_back_over_the_large_cycles_but_for_four_periods_at_most():
    times_s, band = np.arange(1000.0), band_filter(0.04, 0.08, 3, 1.0)
    wave = np.sin(2 * np.pi * times_s / 20)
    assert trace_back(wave * np.where(times_s >= 500, 1, 0.3), 540, band, LongPeriodRules()).place == pytest.approx(
        500, abs=11
    )
    assert trace_back(wave * np.where(times_s >= 300, 1, 0.01), 540, band, LongPeriodRules()).place >= 440


def test_the_bursts_of_a_storm_are_kept_as_noise_with_a_flag():
    block = storm_block(Storm(burstiness=0.3))
    fooled = {one.time_s for one in found_in(block, PUBLISHED) if one.phase_class == "lr"}
    ours = {one.time_s: (one.phase_class, one.flags) for one in found_in(block)}
    assert len(fooled) >= 4
    assert {ours[time_s] for time_s in fooled} == {("noise", ("microseism",))}


def test_an_earlier_train_does_not_vouch_for_a_burst():
    storm = Storm(burstiness=0.3)
    burst = next(one for one in found_in(storm_block(storm)) if "microseism" in one.flags and one.time_s > 6000)
    train = replace(train_from(40.0, size_nm_s=3000), origin_s=burst.time_s - 3300)
    (again,) = [one for one in found_in(storm_block(storm, (train,))) if abs(one.time_s - burst.time_s) < 30]
    assert again.flags == ("microseism",)


@pytest.mark.parametrize("backazimuth_deg", [Storm().backazimuth_deg, 40.0])
def test_a_train_is_found_in_a_storm_even_from_its_direction(backazimuth_deg):
    train = train_from(backazimuth_deg, size_nm_s=200)
    waves = [one for one in found_in(storm_block(Storm(), (train,))) if one.phase_class == "lr"]
    assert waves
    assert all(2.8 < train.distance_km / (one.time_s - train.origin_s) < 4.3 for one in waves)
    assert all(abs(turn_deg(one.backazimuth_deg, backazimuth_deg)) < 15 for one in waves)


def test_period_and_velocity_fall_along_a_train_as_planted():
    train = train_from(40.0, size_nm_s=5000)
    bank, span_s = Bank(storm_block(Storm(level=0.1), (train,))), train.arrival_s(np.array([36.0, 19.0]))
    stretches = follow_train(bank, (), tuple(span_s), slowness_vector(40, 0.27))
    periods_s = np.array([one.period_s for one in stretches])
    assert periods_s[0] > 1.4 * periods_s[-1]
    assert np.median([one.fk.velocity_km_s for one in stretches] / phase_velocity_km_s(periods_s)) == pytest.approx(
        1, abs=0.02
    )
