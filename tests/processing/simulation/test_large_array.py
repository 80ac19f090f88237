from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from processing.simulation.bursts import burst_counts
from processing.simulation.phases import true_phases
from processing.simulation.recording import record
from processing.simulation.scenario import Scenario, Source, SourceKind, Spike
from processing.simulation.signals import signal_counts
from processing.simulation.stations import large_array
from processing.waveforms.geometry import aperture_km, plane_wave_delays_s, slowness_vector

ARRAY = large_array("XSTOR", 61.0, 12.0, sites_per_subarray=3)
SCENARIO = Scenario(stations=(ARRAY,), start_s=0.0, end_s=3600.0)
QUAKE = Source(name="near", kind=SourceKind.EARTHQUAKE, time_s=100, latitude=64.5, longitude=14.0, magnitude=2.0)
FAR = Source(name="far", kind=SourceKind.TELESEISM, time_s=100, latitude=38.0, longitude=142.0, magnitude=5.5)


def likeness_to_the_reference(source, station=ARRAY):
    """For each site, the highest correlation of the first phase, and how much later it is than a plane wave."""
    phase, (first, rows) = true_phases(SCENARIO, source, station)[0], signal_counts(SCENARIO, source, station)
    delays_s = plane_wave_delays_s(station.layout()[0], slowness_vector(phase.backazimuth_deg, phase.slowness_s_per_km))
    starts = np.round((phase.time_s + delays_s - 1) * 40).astype(int) - first
    cuts = np.array([row[start : start + 240] for row, start in zip(rows, starts, strict=True)])
    cuts /= np.linalg.norm(cuts, axis=1, keepdims=True)
    correlations = np.array([signal.correlate(cut, cuts[0]) for cut in cuts])
    return correlations.max(axis=1), (correlations.argmax(axis=1) - 239) / 40


def test_a_large_array_has_seven_subarrays_and_the_aperture_asked_for():
    station = large_array("XSTOR", 61.0, 12.0, three_component=True)
    assert np.bincount(station.subarrays).tolist() == [6] * 7
    assert len(station.channels()) == 42 + 14
    assert aperture_km(station.layout()[0]) == pytest.approx(60, abs=2)


def test_a_teleseism_keeps_its_shape_across_it_and_a_regional_wave_does_not():
    assert likeness_to_the_reference(FAR)[0].min() > 0.7
    assert np.median(likeness_to_the_reference(QUAKE)[0][3:]) < 0.4


def test_the_rock_under_each_site_delays_a_teleseism():
    station = large_array("XSTOR", 61.0, 12.0, sites_per_subarray=3, delay_scatter_s=0.2)
    assert np.std(station.delays_s) > 0.1
    assert likeness_to_the_reference(FAR, station)[1] == pytest.approx(station.delays_s, abs=0.07)


def test_a_local_disturbance_reaches_one_subarray():
    bursts = list(burst_counts(replace(SCENARIO, bursts_per_hour=10), ARRAY))
    assert bursts
    assert all(len(set(np.array(ARRAY.subarrays)[rows.any(axis=1)])) == 1 for _, rows in bursts)


def test_a_spike_changes_only_its_sites_from_its_time_on():
    quiet = replace(SCENARIO, end_s=20.0)
    spikes = (
        Spike(station="XSTOR", sites=("XST01",), time_s=5, counts=1e5),
        Spike(station="XSTOR", time_s=10, counts=1000, decay_s=0.5),
        Spike(station="OTHER", time_s=2, counts=1000),
    )
    before, after = (np.array([one.samples for one in record(replace(quiet, spikes=s), ARRAY)]) for s in ((), spikes))
    added = after - before
    assert np.argwhere(added[:, :400]).tolist() == [[1, 200]]
    assert added[:, 420] == pytest.approx(1000 / np.e, abs=1)
