from functools import cache

import numpy as np
import pytest
from obspy.geodetics import locations2degrees
from obspy.taup import TauPyModel

from processing.association import associator
from processing.association.associator import associate
from processing.detection.result import Detection
from processing.earth.geodesy import destination
from processing.earth.models import earth_model
from processing.source.location import Pick
from tests.processing.association.planted import NOON_S, Source, logs_of, ring

CENTRE = 48.0, 10.0


@cache
def taup_curve(phase, degrees):
    """Time against distance, for five degrees either side."""
    known = degrees + np.array([-5.0, -2.0, 0.0, 2.0, 5.0])
    times_s = [TauPyModel("ak135").get_travel_times(0, one, [phase])[0].time for one in known]
    return np.polynomial.Polynomial.fit(known, times_s, 3)


def teleseism(places, phase, degrees, seed, after_s=0):
    """Its first wave passes the centre at noon, with an echo at most stations."""
    random, curve = np.random.default_rng(seed), taup_curve(phase, degrees)
    epicentre = destination(*CENTRE, random.uniform(0, 360), degrees * 111.19)
    picks = []
    for place in places:
        onset_s = NOON_S + curve(locations2degrees(place.latitude, place.longitude, *epicentre)) - curve(degrees)
        for lag_s, snr in [(random.normal(0, 0.2), 60), (random.uniform(3, 9), 12)][: 1 + (random.random() < 0.8)]:
            detection = Detection(time_s=onset_s + after_s + lag_s, snr=snr * random.lognormal(0, 0.5), threshold=3.5)
            picks.append(Pick(place=place, phase="P", detection=detection))
    return picks


def network(radius_km):
    return ring(*CENTRE, radius_km * np.tile([0.3, 1.0, 0.6, 0.8], 4))


@pytest.mark.parametrize("radius_km", [12, 60, 250])
@pytest.mark.parametrize(("phase", "degrees"), [("P", 26), ("P", 70), ("PKIKP", 150)])
def test_a_teleseism_at_single_stations_makes_no_regional_event(radius_km, phase, degrees):
    events = associate(logs_of(teleseism(network(radius_km), phase, degrees, radius_km)))
    assert {event.grade for event in events} <= {"C"}


@pytest.mark.parametrize("radius_km", [12, 60])
def test_a_later_phase_of_the_teleseism_is_no_regional_s(radius_km):
    places = network(radius_km)
    events = associate(logs_of(teleseism(places, "P", 50, 1) + teleseism(places, "S", 50, 1, after_s=100)))
    assert {event.grade for event in events} <= {"C"}


def test_without_the_fronts_it_would(monkeypatch):
    monkeypatch.setattr(associator, "rival_fronts", lambda *_: [])
    assert "A" in {event.grade for event in associate(logs_of(teleseism(network(12), "P", 70, 12)))}


@pytest.mark.parametrize(("radius_km", "away_km"), [(12, 3), (60, 20), (60, 90)])
def test_a_local_event_is_kept_two_minutes_after_a_teleseism(radius_km, away_km):
    places = network(radius_km)
    source = Source(*map(float, destination(*CENTRE, 70, away_km)), NOON_S + 120, 10, earth_model("ak135"))
    picks = source.picks(places, ("Pg", "Sg"), array=False, snr=15.0, threshold=3.5, time_uncertainty_s=0.1)
    (event,) = (one for one in associate(logs_of(picks + teleseism(places, "P", 70, 1))) if one.grade != "C")
    assert event.grade == "A"
    assert source.km_from(event.location) < 5


def test_a_regional_event_far_outside_the_network_is_no_teleseism():
    source = Source(*map(float, destination(*CENTRE, 200, 600)), NOON_S, 10, earth_model("ak135"))
    (event,) = associate(logs_of(source.picks(network(100), ("Pn", "Sn"), array=False, snr=15.0, threshold=3.5)))
    assert event.grade == "A"
    assert source.km_from(event.location) < 10
