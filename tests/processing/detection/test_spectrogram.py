"""Spectrogram beams against SciPy, and on simulated waves whose truth is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import signal

from processing.detection.beams import Beam
from processing.detection.detector import detect
from processing.detection.parameters import DetectorParameters, parameters_from
from processing.detection.spectrogram.beams import bands_of, deployment, shifted_sums, site_contrasts
from processing.detection.spectrogram.detector import spectrogram_detections
from processing.detection.spectrogram.rules import SpectrogramRules
from processing.detection.spectrogram.spectra import analysis_for, log_amplitudes
from processing.errors import ParameterError
from processing.simulation.phases import true_phases
from processing.simulation.recording import record
from processing.simulation.scenario import Outage, Scenario, Source, SourceKind, Spike
from processing.simulation.stations import large_array, ring_array
from processing.waveforms.assembly import assemble_block
from tests.planted import turn_deg

T0 = 1_700_000_040.0
ARRAY = large_array("XSTOR", 61.0, 12.0, sites_per_subarray=3)
QUAKE = Source(name="quake", kind=SourceKind.EARTHQUAKE, time_s=T0 + 30, latitude=63.5, longitude=9.0, magnitude=1.8)
QUIET = Scenario(stations=(ARRAY,), start_s=T0, end_s=T0 + 180, backazimuth_scatter_deg=0, slowness_scatter=0)
SHAKEN = replace(QUIET, sources=(QUAKE,))
DEAF_BEAM = Beam(name="deaf", low_hz=1.0, high_hz=2.0, threshold=1e6)


@cache
def recorded(scenario):
    return record(scenario, scenario.stations[0])


def found_in(scenario, traces=None):
    span_s, traces = (scenario.start_s, scenario.end_s), traces or recorded(scenario)
    found = spectrogram_detections(traces, scenario.metadata(), span_s, DetectorParameters(), [], [])
    return sorted(found, key=lambda one: one.time_s)


def names_of(found, scenario=SHAKEN):
    """The true phase of each detection, which must have its time, class and direction."""
    phases, names = true_phases(scenario, scenario.sources[0], scenario.stations[0]), []
    for one in found:
        phase = min(phases, key=lambda phase: abs(phase.time_s - one.time_s))
        assert one.time_s == pytest.approx(phase.time_s, abs=1.5)
        assert one.phase_class == ("regional_p" if phase.is_p else "regional_s")
        assert abs(turn_deg(one.backazimuth_deg, phase.backazimuth_deg)) < 4 * one.backazimuth_uncertainty_deg < 30
        assert one.slowness_s_per_km == pytest.approx(phase.slowness_s_per_km, abs=0.025)
        names.append(phase.name)
    return names


def block_of(scenario):
    return assemble_block(recorded(scenario), scenario.metadata(), scenario.start_s, scenario.end_s)


@pytest.mark.parametrize("rate_hz", [10.0, 25.0, 40.0, 50.0])
def test_the_spectra_are_scipys_under_the_same_tapers(rate_hz):
    block = block_of(replace(QUIET, stations=(replace(ARRAY, sampling_rate_hz=rate_hz),), end_s=T0 + 40))
    analysis = analysis_for(SpectrogramRules(), rate_hz)
    sections = signal.butter(4, 1.8, "highpass", output="sos", fs=rate_hz)
    samples = signal.sosfilt(sections, block.samples[3] - block.samples[3, 0])
    options = {"noverlap": analysis.length - analysis.step, "detrend": False}
    each = [
        signal.spectrogram(samples, rate_hz, one, **options) for one in signal.windows.dpss(analysis.length, 2.5, 4)
    ]
    chosen = np.abs(each[0][0] - analysis.frequencies_hz[:, None]).argmin(axis=1)
    expected = 0.5 * np.log10(np.mean([powers[chosen] for *_, powers in each], axis=0))
    assert log_amplitudes(block, 3, analysis)[:, 50:] == pytest.approx(expected[:, 50:], abs=1e-3)
    assert analysis.frequencies_hz[[0, -1]] == pytest.approx([2, min(16, 0.4 * rate_hz)])


@pytest.mark.parametrize(("start", "stop"), [(0, 200), (-50, 300), (60, 61), (40, 105)])
def test_the_beam_kernel_matches_its_numpy_twin(start, stop):
    random = np.random.default_rng(stop)
    values, shifts = random.standard_normal((7, 200), np.float32), random.integers(-30, 30, (5, 7))
    padded = np.pad(values, ((0, 0), (200, 200)))
    twin = [sum(row[200 + start + by : 200 + stop + by] for row, by in zip(padded, one, strict=True)) for one in shifts]
    assert shifted_sums(values, shifts, start, stop) == pytest.approx(np.array(twin), abs=1e-5)


def test_noise_scatters_as_the_tapers_predict():
    block, analysis = block_of(QUIET), analysis_for(SpectrogramRules(), 40.0)
    contrasts = site_contrasts(block, block.select("Z"), analysis)
    measured = contrasts.values[:, contrasts.live > 0].std(axis=1)
    assert measured == pytest.approx([band.deviation for band in bands_of(analysis)], rel=0.12)


def test_no_regional_wave_is_far_from_a_beam():
    offsets_km = ARRAY.layout()[0]
    waves = np.random.default_rng(1).uniform(-0.22, 0.22, (200, 1, 2))
    misses_s = ((waves - deployment(offsets_km, 3.0, 0.36)) @ offsets_km.T).std(axis=2).min(axis=1)
    assert misses_s.max() < 0.46


@pytest.mark.parametrize("rate_hz", [20.0, 40.0, 100.0])
def test_incoherent_p_and_s_are_found_with_their_class_and_direction(rate_hz):
    scenario = replace(SHAKEN, stations=(replace(ARRAY, sampling_rate_hz=rate_hz),))
    assert {"Pn", "Sn"} <= set(names_of(found_in(scenario), scenario))


def test_the_detections_do_not_depend_on_where_the_span_is_cut():
    scenario = replace(SHAKEN, start_s=T0 - 600)

    def between(start_s, end_s):
        return detect(recorded(scenario), scenario.metadata(), start_s, end_s, [DEAF_BEAM]).detections

    whole = between(T0, T0 + 180)
    assert len(whole) >= 2
    for cut_s in whole[0].time_s, whole[-1].time_s + 0.013:
        parts = between(T0 + 7.31, cut_s) + between(cut_s, T0 + 180)
        assert [one.time_s for one in parts] == [one.time_s for one in whole]
        for name in "snr", "threshold", "backazimuth_deg":
            assert [getattr(one, name) for one in parts] == pytest.approx([getattr(one, name) for one in whole], 1e-4)


def spoil(scenario):
    """Gaps, spikes and glitches; a dead and a deafening channel; and a burst of noise on one subarray."""
    subarray, random = ("XST40", "XST41", "XST42"), np.random.default_rng(2)
    outages = (
        Outage(station="XSTOR", start_s=T0 + 20, end_s=T0 + 31),
        *(Outage(station="XSTOR", site=f"XST2{n}", start_s=T0 + 60, end_s=T0 + 75 + n) for n in range(3)),
    )
    spikes = (
        Spike(station="XSTOR", time_s=T0 + 45, counts=1e6),
        Spike(station="XSTOR", sites=("XST11",), time_s=T0 + 72, counts=8e6),
        Spike(station="XSTOR", sites=subarray, time_s=T0 + 55, counts=1e5, decay_s=0.5),
    )
    traces = []
    for trace in record(replace(scenario, outages=outages, spikes=spikes), ARRAY):
        times_s, noise = trace.start_s - T0 + np.arange(len(trace.samples)) / 40, random.normal(size=len(trace.samples))
        loud = 3000 * (trace.site == "XST51") + 2000 * (trace.site in subarray) * (np.abs(times_s - 160) < 4)
        traces.append(replace(trace, samples=(trace.samples + loud * noise) * (trace.site != "XST61")))
    return traces


def test_faults_make_no_detection_and_hide_none():
    assert found_in(QUIET, spoil(QUIET)) == []
    assert {"Pn", "Sn"} <= set(names_of(found_in(SHAKEN, spoil(SHAKEN))))


def test_a_glitch_on_all_sites_at_once_is_no_wave():
    traces = []
    for number, trace in enumerate(recorded(QUIET)):
        hum = np.random.default_rng(number).normal(0, 500, len(trace.samples)) * (np.arange(7200) // 40 == 90)
        traces.append(replace(trace, samples=trace.samples + hum))
    assert [(one.phase_class, one.flags) for one in found_in(QUIET, traces)] == [("noise", ("spike",))]


def test_a_source_inside_the_array_is_no_teleseism():
    near = replace(QUAKE, latitude=61.1, longitude=12.2, depth_km=5, magnitude=1.0)
    first, *others = found_in(replace(QUIET, sources=(near,)))
    assert (first.phase_class, first.flags) == ("regional_p", ("curved",))
    assert all(one.phase_class == "regional_s" for one in others)


@pytest.mark.parametrize(
    "station",
    [ring_array("XLITE", 61.0, 12.0, [(3, 0.3), (5, 1.0)]), replace(ARRAY, sampling_rate_hz=5.0)],
    ids=["small", "slow"],
)
def test_other_arrays_get_no_spectrogram_beams(station):
    assert found_in(replace(SHAKEN, stations=(station,))) == []


@pytest.mark.parametrize(
    "change",
    [{"tapers": 2.5}, {"tapers": 9}, {"high_hz": 3}, {"window_s": 60}, {"threshold": 1}, {"slowest_s_per_km": 9}],
)
def test_unusable_settings_are_refused_by_name(change):
    with pytest.raises(ParameterError, match=f"spectrogram.{next(iter(change))}"):
        parameters_from({"spectrogram": change})


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {"window_s": 1.3, "time_bandwidth": 2},
        {"window_s": 8, "low_hz": 0.5},
        {"tapers": 1},
        {"low_hz": 9, "high_hz": 1e6},
        {"threshold": 4.5, "slowest_s_per_km": 0.5},
    ],
)
def test_settings_at_the_ends_of_their_ranges_still_find_the_p_wave(change):
    parameters = parameters_from({"spectrogram": change})
    found = spectrogram_detections(recorded(SHAKEN), SHAKEN.metadata(), (T0, T0 + 180), parameters, [], [])
    onset_s = true_phases(SHAKEN, QUAKE, ARRAY)[0].time_s
    assert any(abs(one.time_s - onset_s) < 2 and one.phase_class == "regional_p" for one in found)
