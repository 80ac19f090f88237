"""Analysts' decisions on planted events."""

import random
from dataclasses import replace
from datetime import timedelta

import pytest

from portal.detections.models import Detection
from portal.events.inputs import load_setup
from portal.events.models import Arrival, Event, Magnitude, Origin, RetiredEvent, StationMagnitude
from portal.events.retiring import successor_id
from portal.events.review.messages import ProposalMessage, proposal_object
from portal.events.review.naming import named_by_class
from portal.events.review.proposals import Direction, Proposal, Reading, ReviewConflict, current_proposal, version_of
from portal.events.review.saving import accept, merge, reject, split
from portal.events.review.solving import solve
from portal.events.review.undoing import last_review, undo
from portal.jobs.models import Job
from portal.stations.models import Station
from processing.earth.geodesy import distance_and_azimuth
from processing.errors import ParameterError
from tests.portal.planted_events import MINE, NOON, add_network, import_rows, plant, run_process
from tests.portal.rows import add_detection

pytestmark = pytest.mark.django_db

QUARRY = 65.0, 24.0


def load(key):
    return Event.objects.with_evidence().get(pk=key)


def version(key):
    return version_of(load(key))


def error_km(origin, place=MINE):
    return float(distance_and_azimuth(origin.latitude, origin.longitude, *place)[0])


def edited(event, station, phase, /, **changes):
    proposal = current_proposal(event)
    readings = [
        replace(one, **changes) if (one.station, one.phase) == (station, phase) else one for one in proposal.readings
    ]
    return replace(proposal, readings=tuple(readings))


def everything():
    """Arrivals are compared without their ids, which nobody cites."""
    rows = {
        model: list(model.objects.order_by("pk").values())
        for model in (Event, Origin, Detection, Magnitude, StationMagnitude)
    }
    return rows, [row | {"id": 0} for row in Arrival.objects.order_by("detection").values()]


def process_again():
    Job.objects.update(fingerprint="")
    run_process()


@pytest.fixture
def event():
    add_network()
    plant()
    run_process()
    return load(Event.objects.get().pk)


@pytest.fixture
def pair(event):
    plant(NOON + timedelta(minutes=8), QUARRY)
    run_process()
    return load(event.pk), load(Event.objects.exclude(pk=event.pk).get().pk)


def test_accepting_makes_a_new_origin_with_its_author_and_processing_leaves_it_alone(event):
    proposal = replace(current_proposal(event), event_type="mining explosion", comment="Confirmed by the mine.")
    accept(event.pk, version_of(event), "first", proposal)
    saved = everything()
    process_again()
    after = load(event.pk)
    origin = after.preferred_origin
    assert (origin.status, origin.method, origin.author) == ("reviewed", "analyst", "first")
    assert (after.event_type, origin.comment) == ("mining explosion", "Confirmed by the mine.")
    assert error_km(origin) < 1
    assert after.automatic_origin.pk == event.preferred_origin_id
    assert everything()[1] == saved[1]


def test_the_residuals_of_an_unchanged_event_are_the_associators(event):
    Detection.objects.filter(station__code="EAST").update(backazimuth_deg=300.0)
    run_process()
    event = load(event.pk)
    solution, _ = solve(current_proposal(event), event, load_setup())
    for name in ("distance_km", "time_residual_s", "backazimuth_residual_deg", "slowness_residual_s_per_km"):
        ours, theirs = ([getattr(one, name) for one in rows] for rows in (solution.arrivals, event.arrivals.all()))
        assert ours == pytest.approx(theirs, abs=0.02), name


def test_moving_late_picks_back_mends_the_location_and_leaves_the_detections():
    add_network()
    plant(late_s={"NORTH": 3.0})
    run_process()
    event = load(Event.objects.get().pk)
    assert error_km(event.preferred_origin) > 4
    onsets = list(Detection.objects.values_list("time", flat=True))
    readings = [
        replace(reading, time=arrival.time - timedelta(seconds=3 * (reading.station == "NORTH")))
        for reading, arrival in zip(current_proposal(event).readings, event.arrivals.all(), strict=True)
    ]
    saved = accept(event.pk, version_of(event), "first", Proposal(readings=tuple(readings)))
    assert error_km(load(event.pk).preferred_origin) < 1
    assert "Moved NORTH Pn by -3.00 s." in saved.review.summary
    assert sorted(one.detection.station.code for one in load(event.pk).arrivals.all() if one.picked) == ["NORTH"] * 3
    assert list(Detection.objects.values_list("time", flat=True)) == onsets


def test_a_new_direction_turns_a_single_array_event_and_an_unused_one_does_not(event):
    north = [one for one in current_proposal(event).readings if one.station == "NORTH"]
    distance_km, _ = distance_and_azimuth(69.5, 25.5, *MINE)
    turned = [
        replace(
            one,
            direction=Direction(
                backazimuth_deg=180.0, slowness_s_per_km=Detection.objects.get(pk=one.detection).slowness_s_per_km
            ),
        )
        for one in north
    ]
    origin = solve(Proposal(readings=tuple(turned)), event, load_setup())[0].origin
    assert distance_and_azimuth(69.5, 25.5, origin.latitude, origin.longitude) == pytest.approx(
        (distance_km, 180), abs=3
    )
    ignored = Proposal(readings=(north[0], *(replace(one, direction_defining=False) for one in turned[1:])))
    solution, _ = solve(ignored, event, load_setup())
    assert error_km(solution.origin) < 3
    assert abs(solution.arrivals[1].backazimuth_residual_deg) > 15


def test_a_misnamed_phase_is_warned_of(event):
    solution, _ = solve(edited(event, "WEST", "Pn", phase="Pg"), event, load_setup())
    assert [warning.split(" is ")[0] for warning in solution.warnings] == ["WEST Pg"]
    assert "early" in solution.warnings[0]


def test_ground_truth_is_kept_unless_the_analyst_lets_it_go(event, tmp_path):
    import_rows(tmp_path / "known.csv", {"latitude": 66.05, "ground_truth": "yes", "depth_km": 0})
    for _ in range(2):
        accept(event.pk, version(event.pk), "first")
        origin = load(event.pk).preferred_origin
        assert (origin.latitude, origin.held, origin.status) == (66.05, "hypocentre", "reviewed")
    north = next(
        one for one in load(event.pk).arrivals.all() if (one.detection.station.code, one.phase) == ("NORTH", "Pn")
    )
    assert north.time_residual_s == pytest.approx(5.2 / 8.1, abs=0.6)  # The station is 5.2 km nearer.
    accept(
        event.pk, version(event.pk), "first", replace(current_proposal(load(event.pk)), held_origin=None, depth_km=4.0)
    )
    assert error_km(load(event.pk).preferred_origin) < 1
    assert current_proposal(load(event.pk)).depth_km == 4.0


def test_a_rejected_event_leaves_the_bulletin_and_does_not_come_back(event):
    reject(event.pk, version_of(event), "first", "spike_or_noise")
    process_again()
    assert not Event.objects.believable().exists()
    assert Event.objects.get().preferred_origin.rejection_reason == "spike_or_noise"
    with pytest.raises(ParameterError, match="no reason to reject"):
        reject(event.pk, version(event.pk), "first", "boring")


def test_the_second_analyst_is_told_of_the_first_and_nothing_is_lost(event):
    seen = version_of(event)
    accept(event.pk, seen, "first", edited(event, "WEST", "Sn", defining=False))
    saved = everything()
    for attempt in (
        lambda: accept(event.pk, seen, "second"),
        lambda: reject(event.pk, seen, "second", "local_event"),
        lambda: undo(event.pk, seen, "second"),
    ):
        with pytest.raises(ReviewConflict, match="first saved it as accepted") as conflict:
            attempt()
    assert everything() == saved
    assert accept(event.pk, conflict.value.version, "second").review.author == "second"


def test_an_arrival_that_processing_adds_meanwhile_is_a_conflict(event):
    plant(stations=[Station.objects.create(code="LATE", kind="array", latitude=68.0, longitude=15.0)])
    run_process()
    with pytest.raises(ReviewConflict, match="other arrivals"):
        accept(event.pk, version_of(event), "first", current_proposal(event))


def test_a_split_and_a_merge_find_the_planted_sources(event):
    north = [one.detection_id for one in event.arrivals.all() if one.detection.station.code == "NORTH"]
    parted = split(event.pk, version_of(event), "first", north).split_off_id
    assert [len(load(key).arrivals.all()) for key in (event.pk, parted)] == [6, 3]
    assert all(error_km(load(key).preferred_origin) < 3 for key in (event.pk, parted))
    process_again()
    assert Event.objects.believable().count() == 2

    merge(event.pk, version(event.pk), "first", parted, version(parted))
    process_again()
    whole = load(Event.objects.get().pk)
    assert sorted(one.phase for one in whole.arrivals.all() if one.defining) == ["Lg"] * 3 + ["Pn"] * 3 + ["Sn"] * 3
    assert successor_id(parted) == event.pk
    with pytest.raises(ReviewConflict, match=f"merged into event {event.pk}"):
        accept(parted, "any", "second")


def test_a_merged_automatic_event_does_not_come_back(pair):
    first, second = pair
    merge(first.pk, version_of(first), "first", second.pk, version_of(second))
    process_again()
    event = load(Event.objects.get().pk)
    assert error_km(event.preferred_origin) < 1
    assert sum(one.coda for one in event.arrivals.all()) == 9


def test_an_event_is_made_from_detections_and_a_new_pick():
    north, east, _ = add_network()
    plant(stations=[north, east])
    missed = Detection.objects.filter(station=east).first()
    Detection.objects.filter(station=east).delete()
    readings = named_by_class([Arrival(detection=one) for one in Detection.objects.all()], [])
    assert [one.phase for one in readings] == ["Pn", "Sn", "Lg"]
    saved = accept(
        None, None, "first", Proposal(readings=(*readings, Reading(phase="Pn", station="EAST", time=missed.time)))
    )
    run_process()
    assert error_km(Event.objects.believable().get().preferred_origin) < 1
    assert Detection.objects.get(station=east).detector == "analyst"

    assert undo(saved.event_id, version(saved.event_id), "first").event_id is None
    assert not Detection.objects.filter(station=east).exists()
    assert successor_id(saved.event_id) is None
    run_process()
    assert Event.objects.get().preferred_origin.status == "automatic"


def test_detections_are_taken_only_from_events_that_can_spare_them(pair):
    first, second = pair

    def taking(count):
        extra = [replace(one, phase="Sx") for one in current_proposal(second).readings[:count]]
        return accept(
            first.pk, version(first.pk), "first", Proposal(readings=(*current_proposal(first).readings, *extra))
        )

    with pytest.raises(ParameterError, match="rests on"):
        taking(5)
    accept(second.pk, version_of(second), "second")
    with pytest.raises(ParameterError, match="has been accepted"):
        taking(1)
    reject(second.pk, version(second.pk), "second", "weak_or_secondary")
    taking(5)
    assert len(load(second.pk).arrivals.all()) == 4


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_any_run_of_saves_is_undone_to_the_letter(pair, seed):
    chance, states = random.Random(seed), []
    Magnitude.objects.create(event=pair[1], origin=pair[1].preferred_origin, value=2.0, agency="OTHER")
    measured = Magnitude.objects.create(event=pair[1], origin=pair[1].preferred_origin, value=1.5, measured=True)
    StationMagnitude.objects.create(
        magnitude=measured,
        station=Station.objects.first(),
        value=1.5,
        distance_km=1,
        time=NOON,
        amplitude_nm=1,
        low_hz=1,
        channels=1,
    )
    while len(states) < 7:
        keys = list(Event.objects.order_by("pk").values_list("pk", flat=True))
        key, other, before = chance.choice(keys), chance.choice(keys), everything()
        proposal, code = current_proposal(load(key)), chance.choice(["NORTH", "EAST", "WEST"])
        at_station = [one.detection for one in proposal.readings if one.station == code]
        pick = Reading(phase="Px", station=code, time=NOON + timedelta(seconds=chance.uniform(60, 90)))
        try:
            match chance.randrange(5):
                case 0:
                    saved = reject(key, version(key), "first", "local_event")
                case 1:
                    saved = merge(key, version(key), "first", other, version(other))
                case 2:
                    saved = split(key, version(key), "first", at_station)
                case 3:
                    saved = accept(key, version(key), "first", replace(proposal, readings=(*proposal.readings, pick)))
                case _:
                    saved = accept(key, version(key), "first", replace(proposal, readings=proposal.readings[:-1]))
        except ParameterError:
            assert everything() == before
        else:
            states.append((saved.event_id, before))
    for key, before in reversed(states):
        undo(key, version(key), "second")
        assert everything() == before
    assert not RetiredEvent.objects.filter(pk__in=[one.pk for one in pair]).exists()
    assert last_review(pair[0].pk) is None


def test_a_save_that_another_builds_on_cannot_be_undone_first(event):
    parted = split(
        event.pk,
        version_of(event),
        "first",
        [one.detection_id for one in event.arrivals.all() if one.detection.station.code == "EAST"],
    ).split_off_id
    reject(parted, version(parted), "second", "local_event")
    with pytest.raises(ParameterError, match=f"second has saved event {parted} since"):
        undo(event.pk, version(event.pk), "first")


def test_after_an_undo_processing_catches_up_with_what_came_meanwhile(event):
    accept(event.pk, version_of(event), "first")
    plant(
        late_s={"LATE": 1.0},
        stations=[Station.objects.create(code="LATE", kind="array", latitude=68.0, longitude=15.0)],
    )
    run_process()
    undo(event.pk, version(event.pk), "first")
    run_process()
    assert len(load(event.pk).arrivals.all()) == 12


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"phase": "Sn"}, "NORTH has 2 defining Sn"),
        ({"phase": "<b>"}, "no phase name"),
        ({"time": NOON - timedelta(minutes=5)}, "over 60 s from its detection"),
        ({"detection": 999_999}, "no detection 999999"),
        ({"detection": None, "station": "NOWHERE", "time": NOON}, "a known station"),
    ],
)
def test_a_faulty_reading_is_named(change, message):
    station = add_network()[0]
    first, second = (add_detection(station, NOON + timedelta(seconds=after_s)).pk for after_s in (0, 30))
    readings = replace(Reading(phase="Pn", detection=first), **change), Reading(phase="Sn", detection=second)
    with pytest.raises(ParameterError, match=message):
        accept(None, None, "first", Proposal(readings=readings))
    assert not Event.objects.exists()


def test_a_proposal_survives_json_and_a_misspelt_field_is_refused():
    direction = Direction(backazimuth_deg=12.5, slowness_s_per_km=0.12)
    reading = Reading(phase="Pn", detection=3, time=NOON + timedelta(microseconds=123456), direction=direction)
    proposal = Proposal(readings=(reading,), merged={7: "abc"}, depth_km=0.0, event_type="earthquake")
    message = ProposalMessage(data=proposal_object(proposal))
    assert message.is_valid()
    assert message.validated_data == proposal
    message = ProposalMessage(data={"readings": [{"phase": "Pn", "defning": False}], "depth_km": "nan"})
    assert not message.is_valid()
    assert (list(message.errors["readings"][0]), "depth_km" in message.errors) == (["defning"], True)
