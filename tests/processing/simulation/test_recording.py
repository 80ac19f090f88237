"""The simulator against ObsPy's own analysis, published travel times and hand calculations."""

from dataclasses import replace

import numpy as np
import obspy
import pytest
from obspy.core.util import AttribDict
from obspy.geodetics import gps2dist_azimuth
from obspy.signal.array_analysis import array_processing
from obspy.signal.rotate import rotate_ne_rt
from scipy import signal

from processing.simulation.bursts import burst_counts
from processing.simulation.nordic import nordic_scenario
from processing.simulation.phases import true_phases
from processing.simulation.recording import record
from processing.simulation.scenario import Outage, Scenario, Source, SourceKind
from processing.simulation.signals import signal_counts
from processing.simulation.stations import SENSOR, ring_array, single_station
from processing.simulation.waves import plane_wave, rayleigh_motion

START_S = 1_700_000_000.0
ARRAY = ring_array("XAR", 65.0, 20.0, [(3, 0.3), (5, 1.0)], three_component_ring=0)
SINGLE = single_station("XONE", 65.0, 20.0)
# 300 km from the stations, at a back-azimuth of 60 degrees on the WGS84 ellipsoid.
QUAKE = Source(
    name="quake", kind=SourceKind.EARTHQUAKE, time_s=START_S + 20, latitude=66.2337, longitude=25.7828, magnitude=3.0
)
EXACT = Scenario(
    stations=(ARRAY,), sources=(QUAKE,), start_s=START_S, end_s=START_S + 240,
    time_scatter=0, backazimuth_scatter_deg=0, slowness_scatter=0, magnitude_scatter=0,
)  # fmt: skip


def stream_of(scenario, station):
    stream, sites = obspy.Stream(), {site.code: site for site in station.sites}
    for trace in record(scenario, station):
        header = {"station": trace.site, "channel": trace.channel, "starttime": trace.start_s, "sampling_rate": 40}
        stream += obspy.Trace(trace.samples.astype(float), header)
        site = sites[trace.site]
        stream[-1].stats.coordinates = AttribDict(latitude=site.latitude, longitude=site.longitude, elevation=0)
    return stream


def phases_of(scenario, source=QUAKE):
    return {phase.name: phase for phase in true_phases(scenario, source, ARRAY)}


def test_times_and_direction_are_those_of_the_published_fennoscandian_model():
    metres, azimuth_deg, _ = gps2dist_azimuth(65.0, 20.0, QUAKE.latitude, QUAKE.longitude)
    assert (metres / 1000, azimuth_deg) == pytest.approx((300, 60), abs=0.5)
    phases = phases_of(EXACT)
    travel_s = {name: phase.time_s - QUAKE.time_s for name, phase in phases.items()}
    assert travel_s == pytest.approx({"Pn": 44.05, "Pg": 300 / 6.2, "Sn": 76.29, "Lg": 300 / 3.55}, abs=0.3)
    assert [phase.backazimuth_deg for phase in phases.values()] == pytest.approx([60] * 4, abs=0.5)


@pytest.mark.parametrize(("name", "velocity_km_s"), [("Pn", 8.2), ("Sn", 4.74), ("Lg", 3.9)])
def test_obspy_finds_each_phase_crossing_the_array_from_the_source(name, velocity_km_s):
    onset = obspy.UTCDateTime(phases_of(EXACT)[name].time_s)
    (found, *_) = array_processing(
        stream_of(EXACT, ARRAY).select(channel="BHZ").filter("highpass", freq=1.0), win_len=3.0, win_frac=1.0,
        sll_x=-0.3, slm_x=0.3, sll_y=-0.3, slm_y=0.3, sl_s=0.005, semb_thres=-1e9, vel_thres=-1e9,
        frqlow=2.0, frqhigh=6.0, stime=onset - 0.5, etime=onset + 3.0, prewhiten=0, timestamp="julsec",
    )  # fmt: skip
    assert found[3] == pytest.approx(60, abs=4)
    assert 1 / found[4] == pytest.approx(velocity_km_s, rel=0.07)


def test_nothing_reaches_the_reference_site_before_the_first_onset():
    first, rows = signal_counts(EXACT, QUAKE, SINGLE)
    onset = round((phases_of(EXACT)["Pn"].time_s - START_S) * 40) - first
    assert np.abs(rows[0, : onset - 2]).max() < 0.02 * np.abs(rows[0, onset : onset + 20]).max()


def test_p_moves_up_and_away_and_s_is_strongest_across():
    stream, phases = stream_of(EXACT, SINGLE).filter("highpass", freq=1.5), phases_of(EXACT)

    def motion(name, length_s):
        onset = obspy.UTCDateTime(phases[name].time_s)
        up, north, east = (trace.data for trace in stream.slice(onset, onset + length_s))
        return up, *rotate_ne_rt(north, east, 60.0)

    up, radial, transverse = motion("Pn", 1.0)
    assert np.corrcoef(up, radial)[0, 1] > 0.75
    assert transverse.std() < 0.5 * radial.std()
    up, radial, transverse = motion("Lg", 10.0)
    assert transverse.std() > max(up.std(), radial.std())


@pytest.mark.parametrize(("kind", "magnitude"), [(SourceKind.EARTHQUAKE, 3.5), (SourceKind.MINE_BLAST, 2.84)])
def test_a_wood_anderson_reading_gives_the_magnitude_back(kind, magnitude):
    source = replace(QUAKE, kind=kind, magnitude=magnitude)
    trace = stream_of(replace(EXACT, sources=(source,)), SINGLE)[0]
    sensor = {"poles": SENSOR.poles_rad_s, "zeros": SENSOR.zeros_rad_s, "gain": 1, "sensitivity": SENSOR.sensitivity}
    wood_anderson = {"poles": [-5.49779 + 5.60886j, -5.49779 - 5.60886j], "zeros": [0], "gain": 1, "sensitivity": 1e9}
    trace.simulate(paz_remove=sensor, paz_simulate=wood_anderson).filter("highpass", freq=0.5, zerophase=True)
    # At 300 km, 100 nm is ML 2.84.
    assert 2.84 + np.log10(np.abs(trace.data).max() / 100) == pytest.approx(magnitude, abs=0.06)


def test_a_teleseism_is_one_fast_p_of_the_right_size():
    source = Source(
        name="far", kind=SourceKind.TELESEISM, time_s=START_S - 550, latitude=4.8, longitude=20, magnitude=6.5
    )
    (phase,) = true_phases(EXACT, source, SINGLE)
    # ak135 at 60 degrees: 608 s and 6.87 s/degree. There, Q of Veith and Clawson is 3.73.
    assert phase.time_s - source.time_s == pytest.approx(608.3, abs=1.5)
    assert phase.slowness_s_per_km == pytest.approx(6.87 / 111.19, rel=0.02)
    trace = stream_of(replace(EXACT, sources=(source,)), SINGLE)[0].trim(endtime=obspy.UTCDateTime(phase.time_s + 5.5))
    peak_nm_s = np.abs(trace.data[-220:]).max() / SENSOR.sensitivity * 1e9
    assert np.log10(peak_nm_s / (2 * np.pi)) + 3.73 == pytest.approx(6.5, abs=0.15)


def test_noise_has_its_stated_spectrum_and_only_the_microseism_is_shared():
    one, other = stream_of(replace(EXACT, sources=(), end_s=START_S + 3600), ARRAY).select(channel="BHZ")[:2]
    frequencies_hz, density = signal.welch(one.data / SENSOR.sensitivity * 1e9, 40, nperseg=2048)
    band = (frequencies_hz > 2) & (frequencies_hz < 10)
    displacement = density[band] / (2 * np.pi * frequencies_hz[band]) ** 2
    assert np.mean(displacement / (4 * frequencies_hz[band] ** -4.5)) == pytest.approx(1, abs=0.08)
    assert frequencies_hz[density.argmax()] == pytest.approx(0.23, abs=0.06)
    coherence = signal.coherence(one.data, other.data, 40, nperseg=2048)[1]
    assert coherence[density.argmax()] > 0.95
    assert coherence[band].mean() < 0.05


def test_bursts_come_at_their_rate_and_move_the_ground_backwards_at_the_top():
    bursts = list(burst_counts(replace(EXACT, bursts_per_hour=100, end_s=START_S + 3600), ARRAY))
    assert len(bursts) == pytest.approx(100, abs=30)
    assert all(10 <= np.abs(rows[0]).max() / SENSOR.sensitivity * 1e9 * 1.2 <= 70 for _, rows in bursts)
    times_s = np.arange(400) / 40
    motion = rayleigh_motion(np.fft.rfft(np.cos(2 * np.pi * times_s)))
    up, _, east = np.fft.irfft(plane_wave(np.fft.rfftfreq(400, 1 / 40), SINGLE.layout(), 90, 0.3, **motion))
    assert up.max() == pytest.approx(up[40])
    assert east[41] > east[39]  # Towards the source, which is in the east.


def test_an_outage_cuts_out_its_span_and_changes_nothing_else():
    outages = (
        Outage(station="XAR", start_s=START_S + 100, end_s=START_S + 130),
        Outage(station="XAR", site="XARB1", start_s=START_S - 5, end_s=START_S + 999),
    )
    whole, cut = record(EXACT, ARRAY), record(replace(EXACT, outages=outages), ARRAY)
    assert {trace.site for trace in whole} - {trace.site for trace in cut} == {"XARB1"}
    assert {(trace.start_s - START_S, trace.end_s - START_S) for trace in cut} == {(0, 100), (130, 240)}
    assert np.array_equal(cut[1].samples, whole[0].samples[130 * 40 :])


def test_the_seed_alone_decides_the_samples():
    first, again, other = (record(replace(EXACT, seed=seed), SINGLE)[0].samples for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    "changes",
    [{"time_s": START_S - 70}, {"time_s": START_S + 5000}, {"latitude": -30.0}, {"latitude": 65.0, "longitude": 20.0}],
)
def test_a_source_may_be_anywhere_at_any_time(changes):
    traces = record(replace(EXACT, sources=(replace(QUAKE, **changes),)), ARRAY)
    assert {len(trace.samples) for trace in traces} == {240 * 40}


def test_the_nordic_network_has_codes_that_miniseed_can_hold():
    sites = nordic_scenario().metadata().sites
    assert len({site.code for site in sites}) == len(sites)
    assert all(site.network == "XX" and len(site.code) <= 5 for site in sites)
