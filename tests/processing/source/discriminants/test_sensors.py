"""From an array's traces to its record."""

import numpy as np
import pytest

from processing.earth.geodesy import destination
from processing.source.discriminants.measuring import analyse
from processing.source.discriminants.parameters import DiscriminantParameters
from processing.source.discriminants.sensors import Onsets, innermost, record_from_block
from processing.waveforms.assembly import assemble_block
from processing.waveforms.metadata import ChannelEpoch, Site, StationMetadata
from processing.waveforms.response import Response
from processing.waveforms.trace import Trace
from tests.shots import P_S, noise, pulse, tone

PARAMETERS = DiscriminantParameters()


def analysed(rows, east_km, gains, **direction):
    sites, channels, traces = [], [], []
    for number, (samples, km, gain) in enumerate(zip(rows, east_km, gains, strict=True)):
        latitude, longitude = map(float, destination(60, 10, 90, km))
        sites.append(Site(code=f"S{number}", latitude=latitude, longitude=longitude, reference=not number))
        channels.append(ChannelEpoch(site=f"S{number}", response=Response(sensitivity=gain * 1e9)))
        traces.append(Trace(site=f"S{number}", channel="BHZ", start_s=0, sampling_rate_hz=40, samples=gain * samples))
    block = assemble_block(traces, StationMetadata(sites=tuple(sites), channels=tuple(channels)), 0, 100)
    onsets = Onsets(p_time_s=P_S, s_time_s=P_S + 20, **direction)
    return analyse(record_from_block(block, onsets, PARAMETERS), PARAMETERS)


def test_each_sensor_s_windows_follow_the_waves_and_its_gain_is_taken_out():
    """From the west at 5 km/s, P is 0.8 s later 4 km to the east, and S 1.38 s."""
    rows = [
        tone(5, size, p_s, p_s + 2) + tone(5, 100, p_s + 2, p_s + 7) + tone(4, 200, s_s, s_s + 1)
        for size, p_s, s_s in ((300, 0, 21), (100, 0.8, 22.38))
    ]
    found = analysed(rows + noise(sensors=2), [0, 4], [1, 50], backazimuth_deg=270, p_slowness_s_per_km=0.2)
    assert found.result.values["complexity_s1"] == pytest.approx(2 * 5 / (2 * 5 + 5), abs=0.01)
    assert found.result.values["p_s_ratio"] == pytest.approx((2 * 5 + 0.5) / 4, rel=0.04)


def test_the_displacement_spectrum_is_in_nanometres():
    """A pulse of 100 nm s has a one-sided density of 100 sqrt(2 / T) in a window of about 5 s."""
    velocity = pulse(lambda hz: 100 * 2j * np.pi * hz)
    ground = analysed(velocity + noise(), [0], [7]).displacement
    assert np.interp([2, 5, 10], ground.frequencies_hz, ground.signal) == pytest.approx(100 * np.sqrt(2 / 5), rel=0.03)


def test_a_large_array_gives_only_the_sensors_around_its_innermost():
    assert innermost({"FAR": 27.0, "B": 23.0, "A": 20.0}, PARAMETERS) == ["A", "B"]
    assert innermost({}, PARAMETERS) == []
