"""The public function."""

import obspy
import pytest

from processing import streams
from processing.errors import ParameterError
from tests.planted import T0, Scene
from tests.shots import P_S, coda, fired, noise


def test_a_bare_stream_gives_all_that_needs_no_response():
    header = {"station": "ONE", "channel": "BHZ", "sampling_rate": 40, "starttime": T0}
    stream = obspy.Stream([obspy.Trace((fired(coda(), 40, 0.3, [1] * 4) + noise())[0], header)])
    found = streams.discriminants(stream, p_time=T0 + P_S, s_time=obspy.UTCDateTime(T0 + P_S + 20))
    assert found.values["cepstral_lag_s"] == pytest.approx(0.3, abs=0.02)
    assert set(found.reasons.values()) == {streams.Reason.NO_RESPONSE}
    for nothing in streams.discriminants(stream, p_time="1999-01-01"), streams.discriminants(obspy.Stream(), p_time=T0):
        assert set(nothing.reasons.values()) == {"no_data"}


def test_an_array_s_short_pulse_has_its_energy_in_the_first_two_seconds():
    scene = Scene().plant(60, 300, 8.0, 100, decay_s=0.3)
    wave = {"p_time": T0 + 59.9, "backazimuth_deg": 300, "slowness_s_per_km": 0.125}
    assert streams.discriminants(scene.stream(), scene.inventory(), **wave).values["complexity_s1"] > 0.95


@pytest.mark.parametrize("wrong", [{"s_time": T0 - 1}, {"slowness_s_per_km": 8}])
def test_nonsense_is_refused(wrong):
    with pytest.raises(ParameterError, match="Give"):
        streams.discriminants(obspy.Stream(), p_time=T0, **wrong)
