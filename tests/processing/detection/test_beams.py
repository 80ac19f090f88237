"""What each kind of beam detects, and what is then measured."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import signal

from processing.detection.beams import Beam
from processing.detection.detector import detect
from processing.detection.parameters import parameters_from
from processing.errors import BeamTableError, ParameterError
from tests.planted import ARCES_LIKE, ONE_SITE, SMALL, T0, Scene, burst, near, rings, turn_deg

FOUR_SITES = (0, 10, 12, 15)  # The centre and three of the third ring, as at ARCES.


def beam(kind="vertical", **changes):
    usual = {"name": kind, "kind": kind, "low_hz": 2, "high_hz": 8, "velocity_km_s": 4.0, "backazimuth_deg": 120.0}
    return Beam(**usual | {"threshold": 3.0} | changes)


def test_a_beam_gains_the_root_of_its_number_of_elements():
    scene = Scene(ARCES_LIKE, length_s=200).plant(180, 120, 4.0, 20)
    codes = [site.code for site in scene.metadata.sites]
    snrs = [scene.detect(beams=[beam(elements=codes[:count])])[0].snr for count in (1, 4, 25)]
    assert np.divide(snrs, snrs[0]) == pytest.approx([1, 2, 5], rel=0.1)


@pytest.mark.parametrize("change", [{"backazimuth_deg": 300}, {"velocity_km_s": None}, {"low_hz": 12, "high_hz": 16}])
def test_a_beam_misses_a_weak_wave_that_it_is_not_made_for(change):
    scene = Scene(ARCES_LIKE).plant(60, 120, 4.0, 0.6)
    assert (len(scene.detect(beams=[beam()])), len(scene.detect(beams=[beam(**change)]))) == (1, 0)


@pytest.mark.parametrize(
    ("motion", "kinds"),
    [
        ("up", {"vertical", "incoherent_vertical"}),
        ("radial", {"radial", "incoherent_horizontal"}),
        ("transverse", {"transverse", "incoherent_horizontal"}),
    ],
)
def test_each_kind_of_beam_sees_its_own_motion(motion, kinds):
    scene = Scene(ARCES_LIKE, horizontals=FOUR_SITES).plant(60, 120, 4.0, **{motion: 10})
    every = ["vertical", "radial", "transverse", "incoherent_vertical", "incoherent_horizontal"]
    assert {kind for kind in every if scene.detect(beams=[beam(kind)])} == kinds


def test_an_incoherent_beam_sees_a_wave_that_differs_at_each_element():
    scene = Scene()
    scene.up[:, scene.at(60, 63)] *= 2.7
    assert not scene.detect(beams=[beam(threshold=4.0)])
    assert near(scene.detect(beams=[beam("incoherent_vertical", threshold=2.2)]), 60).snr == pytest.approx(
        2.7, rel=0.15
    )


def test_a_noise_beams_detection_is_kept_and_classed_as_noise():
    beams = [
        beam(name="river", velocity_km_s=2.8, backazimuth_deg=100, noise=True),
        beam(name="S", backazimuth_deg=300),
    ]
    found = Scene(ARCES_LIKE).plant(40, 100, 2.8, 5).plant(90, 300, 4.0, 5).detect(beams=beams)
    assert [(one.beam, one.phase_class) for one in found] == [("river", "noise"), ("S", "regional_s")]
    assert turn_deg(found[0].backazimuth_deg, 100) < 2


@pytest.mark.parametrize(("motion", "backazimuth_deg"), [("transverse", 20), ("transverse", 255), ("radial", 140)])
def test_a_wave_that_the_verticals_miss_gets_its_direction_from_the_horizontals(motion, backazimuth_deg):
    scene = Scene(ARCES_LIKE, horizontals=FOUR_SITES).plant(60, backazimuth_deg, 4.0, **{motion: 5})
    found = near(scene.detect(), 60, 0.3)
    assert (found.phase_class, found.component) == ("regional_s", motion)
    assert turn_deg(found.backazimuth_deg, backazimuth_deg) < 4
    assert found.velocity_km_s == pytest.approx(4.0, rel=0.06)


def test_a_horizontal_detection_takes_the_direction_of_verticals_that_are_coherent():
    scene = Scene(ARCES_LIKE, horizontals=FOUR_SITES).plant(60, 120, 4.0, 1.0, transverse=8)
    found = near(scene.detect(beams=[beam("transverse")]), 60)
    assert 0.2 < found.relative_power < 0.9  # The horizontals would give almost 1.
    assert turn_deg(found.backazimuth_deg, 120) < 3
    assert found.phase_class == "regional_s"


def test_a_horizontal_detection_without_an_s_velocity_is_noise():
    scene = Scene(ARCES_LIKE, horizontals=FOUR_SITES).plant(60, 120, 9.0, transverse=8)
    assert near(scene.detect(beams=[beam("incoherent_horizontal")]), 60).phase_class == "noise"


def test_a_horizontal_detection_that_is_larger_on_the_verticals_of_its_sites_is_noise():
    scene = Scene(ARCES_LIKE, horizontals=FOUR_SITES).plant(60, 120, 4.0, transverse=3)
    assert near(scene.detect(beams=[beam("transverse")]), 60).phase_class == "regional_s"
    scene.up[:, scene.at(59, 65)] *= 30
    assert near(scene.detect(beams=[beam("transverse")]), 60).phase_class == "noise"


def test_a_burst_on_one_horizontal_is_noise():
    scene = Scene(ARCES_LIKE, horizontals=FOUR_SITES)
    scene.east[12, scene.at(60, 62)] *= 30
    assert {one.phase_class for one in scene.detect()} == {"noise"}


def test_the_fixed_band_has_a_direction_of_its_own():
    scene = Scene(ARCES_LIKE).plant(60, 100, 7.0, 30, band_hz=(9, 15)).plant(60, 112, 7.0, 8, band_hz=(2, 4))
    found = near(scene.detect(beams=[beam(low_hz=8, high_hz=16, velocity_km_s=7, backazimuth_deg=100)]), 60)
    assert [found.backazimuth_deg, found.fixed_band_backazimuth_deg] == pytest.approx([100, 112], abs=1.5)
    assert found.fixed_band_slowness_s_per_km == pytest.approx(1 / 7, rel=0.05)


def test_a_wave_slower_than_the_search_is_not_given_the_slowness_of_its_edge():
    found = near(Scene(ARCES_LIKE).plant(60, 90, 1 / 0.47, 10, band_hz=(1, 3)).detect(), 60)
    assert (found.phase_class, "grid_edge" in found.flags) == ("noise", True)
    assert found.slowness_s_per_km == pytest.approx(0.47, abs=0.005)


@pytest.mark.parametrize("offsets_km", [np.outer(np.arange(5), [0.3, 0.2]), SMALL[:2]], ids=["line", "pair"])
def test_elements_that_cannot_give_a_direction_still_detect(offsets_km):
    found = near(Scene(offsets_km).plant(60, 30, 1 / 0.15, 10).detect(), 60, 0.3)
    assert (found.backazimuth_deg, found.slowness_s_per_km, found.phase_class) == (None, None, None)


def test_an_array_across_the_antimeridian_finds_the_direction():
    found = near(Scene(latitude=-17.0, longitude=179.998).plant(60, 270, 7.0, 10).detect(), 60, 0.2)
    assert turn_deg(found.backazimuth_deg, 270) < 1.5


@pytest.mark.parametrize(
    ("aperture_km", "rate_hz", "velocity_km_s", "band_hz", "name"),
    [
        (0.3, 200, 4.0, (8, 30), "regional_s"),
        (0.3, 20, 7.0, (3, 8), "regional_p"),
        (1.0, 80, 7.0, (3, 12), "regional_p"),
        (3.0, 5, 4.0, (0.8, 2), "regional_s"),
        (3.0, 100, 18.0, (1, 3), "teleseismic_p"),
        (10.0, 40, 7.5, (1.5, 5), "regional_p"),
        (25.0, 20, 15.0, (0.8, 2.5), "teleseismic_p"),
        (100.0, 5, 20.0, (0.6, 1.8), "teleseismic_p"),
        (100.0, 40, 13.0, (0.6, 2), "teleseismic_p"),
    ],
)
def test_any_array_detects_a_wave_with_no_tuning(aperture_km, rate_hz, velocity_km_s, band_hz, name):
    scene = Scene(aperture_km * rings((3, 0.1), (5, 0.25), (7, 0.5)), rate_hz=rate_hz, length_s=150)
    scene.plant(100, 215, velocity_km_s, 5 * np.sqrt(np.ptp(band_hz) / rate_hz * 2), band_hz=band_hz)
    found, *coda = (one for one in scene.detect() if one.phase_class != "noise")
    assert all(one.time_s < 106 and one.snr < found.snr / 2 for one in coda)
    assert (found.time_s, found.phase_class) == (pytest.approx(100, abs=0.5), name)
    assert turn_deg(found.backazimuth_deg, 215) < 5
    assert found.velocity_km_s == pytest.approx(velocity_km_s, rel=0.1)


@pytest.mark.parametrize("backazimuth_deg", [0, 75, 160, 250, 340])
def test_a_single_station_tells_p_from_s_after_20_s_of_data(backazimuth_deg):
    scene = Scene(ONE_SITE, rate_hz=20, length_s=80, horizontals=[0], seed=backazimuth_deg)
    scene.plant(20, backazimuth_deg, 7.0, 12, radial=8).plant(45, backazimuth_deg, 4.0, 3, transverse=25)
    p, s = scene.detect()
    assert [p.time_s, s.time_s] == pytest.approx([20, 45], abs=0.2)
    assert [p.detector, p.phase_class, s.phase_class] == ["three_component", "regional_p", "regional_s"]
    assert turn_deg(p.backazimuth_deg, backazimuth_deg) < 3 * p.backazimuth_uncertainty_deg < 20
    assert p.incidence_deg == pytest.approx(np.degrees(np.arctan2(8, 12)), abs=4)
    assert (p.slowness_s_per_km, s.backazimuth_deg) == (None, None)


def test_a_single_station_tells_a_low_p_from_sv_by_its_straight_motion():
    scene = Scene(ONE_SITE, horizontals=[0]).plant(40, 70, 6.2, 20, radial=35)
    wave = burst(scene.rng, 40)
    scene.plant(90, 70, 3.6, 20, wave=wave).plant(90, 70, 3.6, radial=35, wave=signal.hilbert(wave).imag)
    assert [near(scene.detect(), time_s).phase_class for time_s in (40, 90)] == ["regional_p", "regional_s"]


@pytest.mark.parametrize("offsets_km", [SMALL / 2, rings((3, 0.3)), ARCES_LIKE, ONE_SITE], ids=["9", "4", "25", "1"])
@pytest.mark.parametrize(("rate_hz", "lag_s"), [(100, 0.6), (100, 1.3), (40, 0.9), (40, 1.8), (40, 2.4)])
def test_p_and_s_of_a_near_source_are_two_detections(offsets_km, rate_hz, lag_s):
    scene = Scene(
        offsets_km, rate_hz=rate_hz, length_s=90, horizontals=[0] * (len(offsets_km) == 1), seed=int(10 * lag_s)
    )
    scene.plant(60, 130, 5.9, 30, radial=20, band_hz=(4, 17), decay_s=0.4)
    scene.plant(60 + lag_s, 130, 3.4, 60, transverse=120, band_hz=(3, 12), decay_s=0.8)
    p, s, *_ = scene.detect()
    assert [p.phase_class, s.phase_class] == ["regional_p", "regional_s"]
    assert [p.time_s, s.time_s] == pytest.approx([60, 60 + lag_s], abs=0.16)
    assert turn_deg(p.backazimuth_deg, 130) < 5
    assert len(offsets_km) == 1 or [p.velocity_km_s, s.velocity_km_s] == pytest.approx([5.9, 3.4], rel=0.07)


@pytest.mark.parametrize("offsets_km", [SMALL / 2, ONE_SITE], ids=["array", "single"])
def test_a_p_wave_that_grows_in_steps_gets_no_s(offsets_km):
    scene = Scene(offsets_km, length_s=900, horizontals=[0] * (len(offsets_km) == 1))
    for time_s in range(60, 880, 40):
        lag_s, backazimuth_deg = scene.rng.uniform([0.5, 0], [2.5, 360])
        scene.plant(time_s, backazimuth_deg, 8.0, 15, radial=9, band_hz=(3, 15))
        scene.plant(time_s + lag_s, backazimuth_deg, 6.2, 60, radial=45, band_hz=(3, 15))
    assert not [one for one in scene.detect() if "parted" in one.flags]


def test_a_lone_vertical_gives_an_onset_and_nothing_else():
    (found,) = Scene(ONE_SITE).plant(60, 0, 7.0, 10).detect()
    assert (found.time_s, found.backazimuth_deg, found.phase_class) == (pytest.approx(60, abs=0.15), None, None)


def test_an_s_wave_in_the_coda_of_its_p_is_detected():
    scene = Scene().plant(60, 45, 6.2, 8, decay_s=3).plant(66, 45, 3.6, 20)
    found = scene.detect()
    assert [near(found, time_s, 0.3).phase_class for time_s in (60, 66)] == ["regional_p", "regional_s"]


def test_a_coda_that_triggers_a_far_beam_of_a_wide_array_keeps_its_own_direction():
    scene = Scene(10 * ARCES_LIKE, rate_hz=20).plant(60, 300, 16, 10, band_hz=(5, 8), decay_s=0.3)
    scene.plant(80, 300, 16, 30, band_hz=(1, 2), decay_s=4)
    codes = [site.code for site in scene.metadata.sites]
    beams = [beam(name="on", low_hz=6, high_hz=9, velocity_km_s=16, backazimuth_deg=300, threshold=12, elements=codes)]
    beams.append(beam(name="far", low_hz=1, high_hz=2, velocity_km_s=6, threshold=8, elements=codes))
    coda = next(one for one in scene.detect(beams=beams) if one.beam == "far")
    assert (coda.time_s, coda.backazimuth_deg, coda.velocity_km_s) == pytest.approx((80, 300, 16), abs=0.5)


def test_an_hour_of_noise_gives_few_phases():
    assert sum(one.phase_class != "noise" for one in Scene(length_s=3600, horizontals=[0, 4, 6]).detect()) <= 3


def test_the_detections_do_not_depend_on_where_the_span_is_cut():
    scene = Scene(length_s=1500, horizontals=[0, 4, 6, 8])
    for time_s in np.arange(40, 1480, 20.0):
        motion = {scene.rng.choice(["up", "transverse"]): scene.rng.lognormal(0.7, 1.2)}
        scene.plant(time_s, scene.rng.uniform(0, 360), scene.rng.uniform(3.3, 9), **motion)
    edges_s = T0 + np.array([0, 300, 659.5, 660.5, 1000.01, 1500])
    spans_s = pairwise(edges_s)
    parts = [one for span_s in spans_s for one in detect(scene.traces(), scene.metadata, *span_s).detections]
    whole = scene.detect()
    assert len(whole) > 30
    for first, second in (whole, parts := [replace(one, time_s=one.time_s - T0) for one in parts]), (parts, whole):
        for one in (one for one in first if one.snr > 1.02 * one.threshold):
            assert turn_deg(near(second, one.time_s, 0.1).backazimuth_deg or 0, one.backazimuth_deg or 0) < 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"low_hz": 9}, "9 to 8 Hz is no band"),
        ({"threshold": 0.5}, "noise alone would pass"),
        ({"velocity_km_s": 0}, "leave it empty for no steering"),
        ({"elements": ["A0\0"]}, "control character"),
        ({"order": 20}, "from 1 to 8"),
        ({"kind": "sideways"}, "'sideways' is unknown"),
        ({"high_hz": float("nan")}, "is no band"),
    ],
)
def test_a_senseless_beam_is_refused(change, message):
    with pytest.raises(BeamTableError, match=message):
        beam(**change)


@pytest.mark.parametrize(
    ("departures", "message"),
    [
        ({"sta": {}}, "'sta' is unknown"),
        ({"sta_lta": {"lta": 60}}, "Use sta_s, lta_s"),
        ({"sta_lta": {"lta_s": -1}}, "sta_lta.lta_s is -1"),
        ({"sta_lta": {"lta_s": "60"}}, "Give a number"),
        ({"fk": {"fixed_low_hz": 5}}, "must be below"),
        ([], "as names with values"),
    ],
)
def test_senseless_parameters_are_refused(departures, message):
    with pytest.raises(ParameterError, match=message):
        parameters_from(departures)
