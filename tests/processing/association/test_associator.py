from dataclasses import replace

import numpy as np
import pytest

from benchmarks.simulated_detections import score, simulate
from processing.association.associator import associate
from processing.association.logs import StationLog
from processing.association.parameters import AssociationParameters
from processing.attributes.phase_class import PhaseClass
from processing.detection.result import Detection
from processing.earth.corrections import Corrections
from processing.earth.models import earth_model
from tests.processing.association.planted import (
    APA,
    ARCES,
    FINES,
    HFS,
    KIRUNA,
    NOON_S,
    NORES,
    NORTHERN,
    Source,
    logs_of,
    ring,
)  # fmt: skip


def named(event):
    return {(arrival.station, arrival.phase, arrival.detection.time_s) for arrival in event.defining}


def planted(picks):
    return {(pick.place.code, pick.phase, pick.detection.time_s) for pick in picks}


def scored(events, truth):
    origins = [
        (one.location.time_s, one.location.latitude, one.location.longitude) for one in events if one.grade == "A"
    ]
    return score(origins, truth)


def test_three_arrays_give_one_believable_event_with_every_phase_named():
    picks = KIRUNA.picks(NORTHERN)
    (event,) = associate(logs_of(picks))
    assert (event.grade, event.method) == ("A", "network")
    assert named(event) == planted(picks)
    assert KIRUNA.km_from(event.location) < 2
    assert event.location.time_s == pytest.approx(NOON_S, abs=0.3)


def test_all_six_regional_phases_are_used():
    places = ring(64, 20, [90, 130, 350, 420])
    source = Source(64, 20)
    picks = source.picks(places[:2], ("Pg", "Sg", "Rg")) + source.picks(places[2:], ("Pn", "Pg", "Sn", "Lg"))
    (event,) = associate(logs_of(picks))
    assert named(event) == planted(picks)


def test_p_and_s_at_one_array_make_a_plausible_event():
    (event,) = associate(logs_of(KIRUNA.picks([ARCES])))
    assert (event.grade, event.method) == ("B", "single_array")
    assert KIRUNA.km_from(event.location) < 3


def test_p_and_s_from_different_directions_make_no_event():
    assert associate(logs_of([KIRUNA.pick(ARCES, "Pn"), KIRUNA.pick(ARCES, "Lg", turn_deg=90)])) == []


@pytest.mark.parametrize(
    ("centre", "epicentre"),
    [((90, 0), (89.5, 120)), ((-89, 40), (-90, 0)), ((-17, 180), (-17.3, 179.9)), ((52, -179), (52.2, -179.95))],
    ids=["north pole", "south pole", "east of the antimeridian", "west of it"],
)
@pytest.mark.parametrize("array", [True, False], ids=["arrays", "single stations"])
def test_the_grid_has_no_pole_and_no_seam(centre, epicentre, array):
    source = Source(*epicentre, depth_km=10, model=earth_model("ak135"))
    picks = source.picks(ring(*centre, [400, 450, 500, 380, 420]), array=array)
    (event,) = associate(logs_of(picks))
    assert event.grade == "A"
    assert named(event) == planted(picks)
    assert source.km_from(event.location) < 3
    assert -180 <= event.location.longitude <= 180


def test_coda_is_chained_to_its_event_and_makes_no_second_one():
    coda = [
        KIRUNA.pick(place, phase, late_s=late_s, turn_deg=4)
        for place in (ARCES, APA)
        for phase, late_s in (("Pn", 9), ("Lg", 11), ("Lg", 18))
    ]
    (event,) = associate(logs_of(KIRUNA.picks(NORTHERN) + coda))
    assert {one.detection for one in event.arrivals if one.coda} == {pick.detection for pick in coda}
    assert sorted(one.phase for one in event.arrivals if one.coda) == ["Px"] * 2 + ["Sx"] * 4


@pytest.mark.parametrize("array", [True, False], ids=["arrays", "single stations"])
@pytest.mark.parametrize("seed", range(3))
def test_a_ringing_coda_does_not_split_a_large_event(seed, array):
    random, source = np.random.default_rng(seed), Source(64, 20)
    places = ring(64, 20, random.uniform(250, 700, 5))
    coda = [
        source.pick(place, phase, array=array, late_s=late_s, turn_deg=random.normal(0, 12), snr=7.0, threshold=4.0)
        for place in places
        for phase, count, fading_s in (("Pn", 4, 20), ("Lg", 7, 45))
        for late_s in 3 + random.exponential(fading_s, count)
    ]
    events = associate(logs_of(source.picks(places, array=array, snr=200.0, threshold=4.0) + coda))
    (event,) = (one for one in events if one.grade != "C")
    assert source.km_from(event.location) < 10


def test_two_events_20_s_apart_at_distant_places_share_no_detection():
    later, places = Source(63.0, 31.0, NOON_S + 20), (*NORTHERN, HFS)
    first, second = associate(logs_of(KIRUNA.picks(places) + later.picks(places)))
    assert (named(first), named(second)) == (planted(KIRUNA.picks(places)), planted(later.picks(places)))
    assert first.grade == second.grade == "A"


def test_two_blasts_a_minute_apart_at_one_mine_are_two_events():
    again = replace(KIRUNA, time_s=NOON_S + 60)
    events = associate(logs_of(KIRUNA.picks(NORTHERN) + again.picks(NORTHERN)))
    assert [event.location.time_s - NOON_S for event in events] == pytest.approx([0, 60], abs=0.5)
    assert [event.grade for event in events] == ["A", "A"]


@pytest.mark.parametrize(
    ("weak", "helped"),
    [
        (replace(KIRUNA, time_s=NOON_S + 400), True),
        (Source(67.95, 20.3, NOON_S - 400), True),
        (replace(KIRUNA, time_s=NOON_S + 800), False),
        (Source(67.3, 29.0, NOON_S + 400), False),
    ],
    ids=["after it", "before it", "too late", "elsewhere"],
)
def test_a_sure_event_makes_a_weak_one_at_its_place_likelier_without_moving_it(weak, helped):
    logs = logs_of(KIRUNA.picks([ARCES], ("Pn", "Pg", "Sn", "Lg")) + weak.picks([ARCES], ("Pn", "Lg")))
    with_repeats, without = (
        min(associate(logs, parameters=parameters), key=lambda event: len(event.defining))
        for parameters in (AssociationParameters(), AssociationParameters(repeats_per_event=0))
    )
    assert (1 - with_repeats.probability < (1 - without.probability) / 3) == helped
    assert weak.km_from(with_repeats.location) < 3


def test_silent_stations_count_against_an_event_only_while_they_work():
    picks, beside = KIRUNA.picks([FINES], ("Pn", "Lg")), ring(KIRUNA.latitude, KIRUNA.longitude, [40, 60, 80])
    (alone,) = associate(logs_of(picks))
    assert alone.grade == "B"
    assert [event.grade for event in associate(logs_of(picks, silent=beside))] in ([], ["C"])
    down = [StationLog(place=place, detections=[], working_spans=[(NOON_S - 7200, NOON_S - 60)]) for place in beside]
    (during_outage,) = associate(logs_of(picks) + down)
    assert during_outage.probability == pytest.approx(alone.probability, abs=0.01)


def test_a_station_with_a_detection_near_the_time_is_taken_to_work():
    picks, (beside,) = KIRUNA.picks([FINES], ("Pn", "Lg")), ring(KIRUNA.latitude, KIRUNA.longitude, [40])

    def probability(after_s):
        other = StationLog(place=beside, detections=[Detection(time_s=NOON_S + after_s, detector="imported")])
        return sum(event.probability for event in associate([*logs_of(picks), other]))

    assert probability(600) < probability(5000) - 0.1


def test_a_silent_station_too_far_off_to_hear_costs_little():
    picks = KIRUNA.picks([ARCES])
    (event,) = associate(logs_of(picks, silent=[HFS, NORES]))
    assert event.grade == "B"


def test_the_same_match_is_worth_less_at_a_station_that_detects_all_the_time():
    picks, random = KIRUNA.picks([ARCES], ("Pn", "Lg")), np.random.default_rng(0)
    chatter = [
        Detection(time_s=NOON_S - 900 - 5 * step, backazimuth_deg=random.uniform(0, 360), slowness_s_per_km=slowness)
        for step, slowness in enumerate(random.uniform(0.1, 0.3, 1200))
    ]
    (quiet,) = logs_of(picks)
    busy = replace(quiet, detections=[*chatter, *quiet.detections])
    calm, noisy = (associate([log], span=(NOON_S, NOON_S + 600)) for log in (quiet, busy))
    assert calm[0].probability > 0.5 > sum(event.probability for event in noisy)


def test_a_station_without_directions_joins_the_arrays_by_time_alone():
    picks = KIRUNA.picks([ARCES]) + KIRUNA.picks([APA], array=False)
    (event,) = associate(logs_of(picks))
    assert (event.grade, named(event)) == ("A", planted(picks))
    assert {one.residuals.backazimuth_deg for one in event.arrivals if one.station == "APA"} == {None}


@pytest.mark.parametrize(
    "change",
    [
        {"phase_class": PhaseClass.NOISE},
        {"phase_class": PhaseClass.TELESEISMIC_P},
        {"flags": ("spike",)},
        {"detector": "long_period"},
    ],
    ids=str,
)
def test_what_is_no_regional_phase_is_never_associated_however_well_it_fits(change):
    barred = KIRUNA.picks([HFS], **change) + KIRUNA.picks([ARCES], ["Lg"], late_s=9, **change)
    assert associate(logs_of(KIRUNA.picks(NORTHERN, **change))) == []
    (event,) = associate(logs_of(KIRUNA.picks(NORTHERN) + barred))
    assert {one.detection for one in event.arrivals}.isdisjoint(pick.detection for pick in barred)


def test_the_beams_of_a_wide_array_make_no_regional_event():
    (log,) = logs_of(KIRUNA.picks([ARCES], detector="beam"))
    assert len(associate([replace(log, aperture_km=3)])) == 1
    assert associate([replace(log, aperture_km=77)]) == []


def test_a_clock_that_is_a_minute_wrong_costs_only_its_own_station():
    events = associate(logs_of(KIRUNA.picks(NORTHERN) + KIRUNA.picks([HFS], late_s=60)))
    (event,) = (event for event in events if event.grade == "A")
    assert KIRUNA.km_from(event.location) < 8
    assert named(event) >= planted(KIRUNA.picks(NORTHERN))


def test_corrections_bring_in_a_station_that_the_model_would_miss():
    class Known(Corrections):
        def travel_time_s(self, station, phase, latitude, longitude):
            return 4.0 * (station == "FINES")

    picks = KIRUNA.picks([ARCES, APA]) + KIRUNA.picks([FINES], late_s=4)
    (event,) = associate(logs_of(picks), corrections=Known())
    assert named(event) == planted(picks)
    assert KIRUNA.km_from(event.location) < 2


def test_a_place_that_the_readings_leave_open_gets_grade_c():
    source, cluster = Source(64, 20), ring(67.5, 20, [3, 5, 4])
    (event,) = associate(logs_of(source.picks(cluster, array=False, time_uncertainty_s=1.0)))
    assert event.grade == "C"
    assert "do not fix the place" in event.screened_by


def test_nothing_gives_nothing():
    assert associate([]) == associate(logs_of([], silent=[ARCES])) == []
    assert associate(logs_of([KIRUNA.pick(ARCES, "Pn")])) == []


def test_chance_alone_makes_no_believable_event():
    logs, _ = simulate(11, hours=12, events_per_day=0, false_per_day=1000)
    assert "A" not in {event.grade for event in associate(logs)}


@pytest.mark.parametrize(
    ("network", "least_recall"),
    [
        ({"hours": 12}, 0.9),
        ({"hours": 8, "places": ring(90, 0, [300, 700, 500, 600, 400]), "spread_km": 500}, 0.9),
        ({"hours": 8, "places": ring(-20, 180, [300, 700, 500, 600, 400]), "spread_km": 500}, 0.9),
        (
            {"hours": 3, "places": ring(48, 10, [80, 250, 150, 200] * 2), "spread_km": 100, "arrays": False,
             "events_per_day": 150, "false_per_day": 200},
            0.85,
        ),
    ],
    ids=["nordic", "polar", "antimeridian", "single stations"],
)  # fmt: skip
def test_simulated_events_are_found_among_false_detections(network, least_recall):
    logs, truth = simulate(12, **network)
    events = associate(logs)
    found = scored(events, truth)
    assert found.recall >= least_recall
    assert found.false_share <= 0.03
    assert found.median_km < 12
    used = [(one.station, one.index) for event in events for one in event.arrivals]
    assert len(used) == len(set(used))


def test_the_order_of_stations_and_detections_does_not_matter():
    logs, _ = simulate(13, hours=2)
    shuffled = [replace(log, detections=log.detections[::-1]) for log in logs[::-1]]
    ordered = [(event.location, event.grade) for event in associate(logs)]
    assert len(ordered) > 10
    assert [(event.location, event.grade) for event in associate(shuffled)] == ordered


@pytest.mark.parametrize("seed", range(12))
def test_any_jumble_of_readings_gives_finite_events_that_share_none(seed):
    """Stations on top of each other, equal times, and every mixture of known and unknown values."""
    random = np.random.default_rng(seed)

    def either(*values):
        return values[random.integers(len(values))]

    def jumbled():
        return Detection(
            time_s=NOON_S + either(0.0, 5.0, random.uniform(0, 40)),
            time_uncertainty_s=either(None, 0.0, 0.01, 50.0),
            snr=either(None, 0.0, 5.0, 1e9),
            threshold=either(None, 4.0),
            backazimuth_deg=either(None, 0.0, 359.9),
            backazimuth_uncertainty_deg=either(None, 0.0, 180.0),
            slowness_s_per_km=either(None, 0.0, 0.13, 0.16, 0.28, 9.0) if seed % 2 else None,
        )

    places = ring(either(90, 0, 60), 180, [either(0, 0, 0.01, 30, 19000) for _ in range(7)])
    events = associate([StationLog(place=place, detections=[jumbled() for _ in range(6)]) for place in places])
    for found in (event.location for event in events):
        assert np.isfinite([found.time_s, found.latitude, found.longitude, found.ellipse.minor_km, found.rms_s]).all()
    used = [(one.station, one.index) for event in events for one in event.arrivals]
    assert len(used) == len(set(used))


@pytest.mark.parametrize(
    ("away_km", "array", "s_waves", "letter"),
    [(10, False, 2, "A"), (120, False, 2, "B"), (120, True, 2, "A"), (120, False, 6, "A")],
)
def test_an_event_seen_from_one_side_needs_an_array_or_its_s_waves_for_grade_a(away_km, array, s_waves, letter):
    source, places = Source(64 + away_km / 111.2, 20), ring(64, 20, [15, 35] * 3)
    picks = source.picks(places, ["Pg"], array=array) + source.picks(places[:s_waves], ["Sg"], array=array)
    (event,) = associate(logs_of(picks))
    assert event.grade == letter
    assert source.km_from(event.location) < 5
