"""Blasts and local earthquakes in a uniform half-space, whose times are plain geometry."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from obspy.geodetics import gps2dist_azimuth

from processing.association.associator import associate
from processing.attributes.phase_class import PhaseClass, PhaseLimits, classify_slowness
from processing.detection.result import Detection
from processing.earth.geodesy import destination
from processing.source.location import Pick
from processing.source.locator import locate
from processing.source.observations import Place
from tests.processing.association.planted import NOON_S, in_ellipse, logs_of, ring

AUSTRALIA = Place(code="WA", latitude=-31.6, longitude=116.9)
SWEDEN = Place(code="SE", latitude=62.0, longitude=15.0)
TRIANGLE = ring(AUSTRALIA.latitude, AUSTRALIA.longitude, [18, 19, 20])
VELOCITIES_KM_S = {"Pg": 5.9, "Sg": 3.45, "Rg": 2.9}


@dataclass(frozen=True)
class Local:
    latitude: float
    longitude: float
    depth_km: float

    def picks(self, places, phases, *, array=True):
        return [self._pick(place, phase, array) for place in places for phase in phases]

    def km_from(self, found):
        return gps2dist_azimuth(self.latitude, self.longitude, found.latitude, found.longitude)[0] / 1000

    def _pick(self, place, phase, array):
        metres, backazimuth_deg, _ = gps2dist_azimuth(place.latitude, place.longitude, self.latitude, self.longitude)
        slant_km, km_s = math.hypot(metres / 1000, self.depth_km), VELOCITIES_KM_S[phase]
        detection = Detection(time_s=NOON_S + slant_km / km_s, time_uncertainty_s=0.1)
        if array:
            slowness = metres / 1000 / slant_km / km_s
            kind = classify_slowness(slowness, PhaseLimits())
            detection = replace(
                detection, backazimuth_deg=backazimuth_deg, slowness_s_per_km=slowness, phase_class=kind
            )
        else:
            kind = PhaseClass.REGIONAL_S if phase == "Sg" else PhaseClass.REGIONAL_P
            period_s = 0.6 if phase == "Rg" else 0.1
            detection = replace(detection, detector="three_component", phase_class=kind, period_s=period_s)
        return Pick(place=place, phase=phase, detection=detection)


def beside(place, distance_km, depth_km, azimuth_deg=70.0):
    return Local(*map(float, destination(place.latitude, place.longitude, azimuth_deg, distance_km)), depth_km)


def only_event(picks, grades="AB"):
    (event,) = associate(logs_of(picks))
    assert event.grade in grades
    assert {one.detection: one.phase for one in event.defining} == {pick.detection: pick.phase for pick in picks}
    return event.location


@pytest.mark.parametrize("place", [AUSTRALIA, SWEDEN], ids=["usually deep", "usually shallow"])
@pytest.mark.parametrize(
    ("distance_km", "phases"),
    [(5, ("Pg", "Rg")), (8, ("Pg", "Rg")), (25, ("Pg", "Rg")), (25, ("Pg", "Sg", "Rg")), (90, ("Pg", "Sg", "Rg"))],
)
def test_a_blast_at_one_array_gets_its_rg_and_the_surface(place, distance_km, phases):
    blast = beside(place, distance_km, 0)
    found = only_event(blast.picks([place], phases))
    assert (found.depth_km, found.depth_fixed) == (0, True)
    assert blast.km_from(found) < 1 + 0.15 * distance_km
    assert in_ellipse(found, blast)


@pytest.mark.parametrize("distance_km", [3, 8, 25])
def test_rg_at_single_stations_is_not_taken_for_the_s_of_a_deep_source(distance_km):
    blast = beside(AUSTRALIA, distance_km, 0, 170)
    picks = blast.picks(TRIANGLE, ("Pg", "Rg"), array=False) + blast.picks(TRIANGLE[:1], ["Sg"], array=False)
    found = only_event(picks)
    assert (found.depth_km, found.depth_fixed) == (0, True)
    assert blast.km_from(found) < 2
    assert found.time_s == pytest.approx(NOON_S, abs=0.4)


@pytest.mark.parametrize("period_s", [0.1, 0.6])
@pytest.mark.parametrize("depth_km", [8, 20])
def test_the_s_of_an_earthquake_is_not_taken_for_rg(depth_km, period_s):
    picks = beside(AUSTRALIA, 8, depth_km).picks(TRIANGLE, ("Pg", "Sg"), array=False)
    found = only_event([replace(pick, detection=replace(pick.detection, period_s=period_s)) for pick in picks])
    assert found.depth_km == pytest.approx(depth_km, abs=5)


@pytest.mark.parametrize("place", [AUSTRALIA, SWEDEN], ids=["usually deep", "usually shallow"])
@pytest.mark.parametrize(("distance_km", "depth_km"), [(3, 1), (5, 2), (10, 3), (8, 9), (20, 5), (20, 18), (40, 8)])
def test_an_earthquake_beside_one_array_is_located_whatever_the_usual_depth(place, distance_km, depth_km):
    """The first two have less S-P time than any source at 10 km could."""
    quake = beside(place, distance_km, depth_km)
    # Two readings are thin evidence of a source that is steeply below, where few are deep.
    unusual = place == SWEDEN and depth_km > distance_km
    found = only_event(quake.picks([place], ("Pg", "Sg")), "BC" if unusual else "B")
    assert found.depth_fixed
    assert quake.km_from(found) < 1.5 + 0.2 * distance_km
    assert in_ellipse(found, quake)
    assert abs(found.time_s - NOON_S) < 2 * found.time_uncertainty_s


def test_the_usual_depth_stands_unless_the_readings_rule_it_out():
    far, close = (locate(beside(AUSTRALIA, km, 2).picks([AUSTRALIA], ("Pg", "Sg"))) for km in (40, 4))
    assert (far.depth_km, far.depth_fixed) == (10, True)
    assert close.depth_fixed
    assert close.depth_km <= 4


def test_only_an_rg_that_fits_caps_the_depth():
    places = ring(AUSTRALIA.latitude, AUSTRALIA.longitude, [60, 70, 80])
    picks = beside(AUSTRALIA, 5, 0).picks(places, ("Pg", "Sg", "Rg"))[:-1]
    assert locate(picks).depth_km == 0
    late = [
        replace(pick, detection=replace(pick.detection, time_s=pick.detection.time_s + 30 * (pick.phase == "Rg")))
        for pick in picks
    ]
    assert locate(late).depth_km == 10


def test_stations_that_are_all_equally_far_do_not_resolve_the_depth():
    places = ring(AUSTRALIA.latitude, AUSTRALIA.longitude, [45] * 8)
    assert locate(beside(AUSTRALIA, 1, 6).picks(places, ("Pg", "Sg"), array=False)).depth_fixed


@pytest.mark.parametrize("places", [[AUSTRALIA], TRIANGLE, [AUSTRALIA, *TRIANGLE]], ids=["array", "three", "four"])
def test_the_errors_hold_the_truth_when_the_depth_is_unknown(places):
    """Each reading is as wrong as the manual assumes."""
    random, inside, timely, solved = np.random.default_rng(5), [], [], []
    for _ in range(80):
        quake = beside(AUSTRALIA, random.uniform(5, 40), random.uniform(0, 22), random.uniform(0, 360))
        picks = []
        for pick in quake.picks(places, ("Pg", "Sg"), array=len(places) == 1):
            one = pick.detection
            model_s = (1.5 if pick.phase == "Pg" else 2.0) * math.sqrt((one.time_s - NOON_S) / 100)
            one = replace(one, time_s=one.time_s + random.normal(0, math.hypot(0.1, model_s)))
            if one.slowness_s_per_km:
                slowness = one.slowness_s_per_km * random.normal(1, 0.08)
                one = replace(
                    one, backazimuth_deg=one.backazimuth_deg + random.normal(0, 7), slowness_s_per_km=slowness
                )
            picks.append(replace(pick, detection=one))
        found = locate(picks)
        inside.append(in_ellipse(found, quake))
        timely.append(abs(found.time_s - NOON_S) < 1.645 * found.time_uncertainty_s)
        if not found.depth_fixed:
            solved.append(abs(found.depth_km - quake.depth_km) < 2 * found.depth_uncertainty_km)
    assert 0.83 <= np.mean(inside) <= 0.99
    assert np.mean(timely) >= 0.83
    assert sum(solved) >= 0.85 * len(solved)
