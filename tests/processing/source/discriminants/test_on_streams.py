"""The public function."""

import obspy
import pytest
from obspy.geodetics import gps2dist_azimuth

from processing import streams
from processing.errors import ParameterError
from processing.source.discriminants.values import STRONG_MODULATION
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


@pytest.mark.shared
def test_five_german_earthquakes_are_not_modulated_until_they_are_ripple_fired(shared_data):
    """The real records, and the same added to themselves as four shots 0.5 s apart. P is taken to run at 8 km/s."""
    folder = shared_data / "grsn-regional"
    stream, inventory = obspy.read(folder / "waveforms.mseed"), obspy.read_inventory(folder / "stations.xml")
    stream, inventory = stream.select(station="CLZ", channel="HHZ"), inventory.select(station="CLZ")
    site = inventory[0][0]
    for event in obspy.read_events(folder / "events.xml"):
        origin = event.origins[0]
        distance_m = gps2dist_azimuth(origin.latitude, origin.longitude, site.latitude, site.longitude)[0]
        record, p_time = stream.slice(origin.time - 10, origin.time + 200).copy(), origin.time + 5 + distance_m / 8000
        assert streams.discriminants(record, inventory, p_time=p_time).values["cepstral_peak"] < STRONG_MODULATION
        record[0].data = fired(record[0].data, 20, 0.5, [1] * 4)
        found = streams.discriminants(record, inventory, p_time=p_time).values
        assert found["cepstral_peak"] > STRONG_MODULATION
        assert found["cepstral_lag_s"] == pytest.approx(0.5, abs=0.05)


def test_an_array_s_short_pulse_has_its_energy_in_the_first_two_seconds():
    scene = Scene().plant(60, 300, 8.0, 100, decay_s=0.3)
    wave = {"p_time": T0 + 59.9, "backazimuth_deg": 300, "slowness_s_per_km": 0.125}
    assert streams.discriminants(scene.stream(), scene.inventory(), **wave).values["complexity_s1"] > 0.95


@pytest.mark.parametrize("wrong", [{"s_time": T0 - 1}, {"slowness_s_per_km": 8}])
def test_nonsense_is_refused(wrong):
    with pytest.raises(ParameterError, match="Give"):
        streams.discriminants(obspy.Stream(), p_time=T0, **wrong)
