"""From stored matches to events, beside association, reference bulletins and analysts."""

import itertools
from dataclasses import replace
from datetime import timedelta

import pytest

from portal.detections.models import Detection
from portal.events import repeats
from portal.events.master_editing import change_master, delete_master
from portal.events.models import Event, Origin
from portal.events.retiring import successor_id
from portal.events.review.proposals import current_proposal
from portal.events.review.saving import accept, merge, reject
from portal.events.review.undoing import undo
from portal.exchange.selection import all_events
from portal.jobs.ledger import run_job
from portal.jobs.models import Job
from portal.masters.models import Match
from processing.errors import ParameterError
from tests.portal.masters.matched import add_bare_master, add_match
from tests.portal.planted_events import MINE, NOON, add_network, import_rows, plant, run_process
from tests.portal.rows import at

pytestmark = pytest.mark.django_db
slow = pytest.mark.slow


@pytest.fixture
def master():
    add_network()
    return add_bare_master(magnitude=2.0)


def settled():
    """The events after `process`, which must then have nothing left to do."""
    run_process()
    assert not any(note.startswith("Ran") for note in run_process().notes)
    return list(all_events())


def methods(event):
    return [one.method for one in event.ranked_origins]


def phases(event):
    return sorted(one.phase for one in event.arrivals.all())


def test_matches_that_agree_make_one_event_at_the_masters_place(master):
    add_match(master, fk="untested", correlation=0.6, channels=3)
    add_match(master, station="EAST", fk="untested", correlation=0.2)
    add_match(master, later_s=600, fk="untested")
    add_match(master, later_s=1200, fk="failed")
    add_match(master, later_s=1800, snr=5.5)
    both, single = settled()
    origin = both.preferred_origin
    assert (origin.time, origin.latitude, origin.longitude, origin.method) == (NOON, *MINE, "correlation")
    assert (both.match.master_name, both.match.correlation) == ("mine", pytest.approx((3 * 0.6 + 9 * 0.2) / 12))
    assert (both.grade, single.grade, phases(both)) == ("A", "B", ["Corr", "Corr"])
    assert [(one.type, one.value, one.station_count) for one in both.magnitudes.all()] == [("ML", 1.0, 2)]
    assert list(Detection.objects.values_list("detector", "beam")) == [("correlation", "mine")] * 3


def test_a_match_joins_the_located_event_and_leaves_it_as_it_was(master):
    plant(late_s={"EAST": 1.0})
    (before,) = settled()
    add_match(master, fk="untested")
    add_match(master, later_s=4.0)  # A second shot, which no other detector tells from the first.
    joined, second = settled()
    assert (joined.pk, methods(joined), joined.grade) == (before.pk, ["correlation", "network"], "A")
    assert (phases(joined), methods(second)) == (sorted([*phases(before), "Corr"]), ["correlation"])
    change_master(master, {"active": False})
    (after,) = settled()
    assert (after.pk, after.preferred_origin, after.grade) == (before.pk, before.preferred_origin, before.grade)
    assert (phases(after), after.magnitudes.count(), Detection.objects.count()) == (phases(before), 0, 9)


@slow
@pytest.mark.parametrize("order", list(itertools.permutations(["match", "onsets", "reference"])), ids="-".join)
def test_it_stands_once_whatever_comes_first(master, tmp_path, order):
    steps = {"match": lambda: add_match(master), "onsets": plant}
    steps["reference"] = lambda: import_rows(tmp_path / "list.csv", {"latitude": 66.05})
    cited = set()
    for name in order:
        steps[name]()
        (event,) = settled()
        cited.add(event.pk)
    assert (methods(event)[0], sorted(methods(event))) == ("correlation", ["correlation", "imported", "network"])
    assert {successor_id(key) for key in cited} == {event.pk}


@slow
def test_ground_truth_goes_before_a_match_and_a_reference_event_outlives_it(master, tmp_path):
    import_rows(tmp_path / "list.csv", {"ground_truth": "yes"})
    add_match(master)
    (event,) = settled()
    assert (methods(event), event.grade) == (["imported", "correlation"], "A")
    delete_master(master)
    (left,) = settled()
    assert (left.pk, methods(left), left.grade, Detection.objects.count()) == (event.pk, ["imported"], "", 0)


@slow
def test_a_match_joins_an_event_that_one_array_has_put_far_off_and_lends_it_its_grade(master):
    plant(stations=[master.templates.get(station__code="NORTH").station])
    (before,) = settled()
    Origin.objects.update(latitude=70.0, ellipse_major_km=5.0, grade="C", screened_by="Doubted")
    add_match(master)
    (event,) = settled()
    assert (event.pk, methods(event)[0], event.grade, event.screened_by) == (before.pk, "correlation", "A", "")
    Match.objects.all().delete()
    assert [(one.grade, one.screened_by) for one in settled()] == [("C", "Doubted")]


@slow
def test_an_event_elsewhere_at_the_same_time_stays_apart(master):
    plant(place=(68.0, 16.0))
    add_match(master)
    assert sorted(map(methods, settled())) == [["correlation"], ["network"]]


def test_the_best_master_wins_and_the_ids_stay_as_masters_come_and_go(master):
    add_match(master, correlation=0.4)
    (first,) = settled()
    better = add_bare_master("other pit", (66.02, 22.0))
    add_match(better, later_s=0.8, correlation=0.7)
    (won,) = settled()
    assert (won.match.master_name, won.preferred_origin.latitude, won.magnitudes.count()) == ("other pit", 66.02, 0)
    delete_master(better)
    run_process()
    change_master(master, {"latitude": 67.0, "magnitude": 3.0})
    (back,) = settled()
    assert len({(one.pk, one.arrivals.all()[0].detection_id) for one in (first, won, back)}) == 1
    assert (back.match.master_name, back.preferred_origin.latitude, back.magnitudes.get().value) == ("mine", 67.0, 2.0)


def test_a_weak_match_under_a_far_stronger_one_is_doubted(master):
    for later_s, ratio in {0: 1.0, 10: 0.1, 20: 0.5, 55: 0.05}.items():  # The window is 60 s long.
        add_match(master, later_s=later_s, amplitude_ratio=ratio)
    events = settled()
    assert [one.grade for one in events] == ["A", "C", "A", "A"]
    assert "under a much stronger repeat" in events[1].screened_by


@pytest.mark.parametrize("newest_first", [False, True])
def test_a_repeat_keeps_its_ids_when_it_moves_across_the_edge_of_a_window(master, newest_first):
    edge, found = at("2020-06-01T13:00"), set()
    for later_s in (-0.1, 0.1, -0.1):
        Match.objects.all().delete()
        add_match(master, edge, later_s=later_s)
        repeats.plan_repeats(None, None)
        for job in Job.objects.order_by("-start" if newest_first else "start"):
            run_job(job.pk, repeats.combine_window)
        assert Origin.objects.get().time == edge + timedelta(seconds=later_s)
        found.add((Event.objects.get().pk, Detection.objects.get().pk))
    assert len(found) == 1


@slow
@pytest.mark.parametrize("rejected", [False, True])
def test_a_decision_outlives_the_master(master, rejected):
    add_match(master)
    (event,) = settled()
    reject(event.pk, None, "first", "spike_or_noise") if rejected else accept(event.pk, None, "first")
    add_match(master, station="EAST", later_s=0.2)
    for _ in range(2):
        (kept,) = settled()
        origin = kept.preferred_origin
        assert (kept.pk, origin.author, origin.time, origin.latitude) == (event.pk, "first", NOON, MINE[0])
        assert (kept.match.master_name, phases(kept), kept.magnitudes.get().value) == ("mine", ["Corr"], 1.0)
        master.pk and delete_master(master)
    undo(event.pk, None, "first")
    assert (settled(), Detection.objects.count()) == ([], 0)


@slow
def test_a_match_leaves_an_earlier_review_as_it_is(master):
    plant()
    (event,) = settled()
    accept(event.pk, None, "first")
    (reviewed,) = settled()
    add_match(master)
    (joined,) = settled()
    assert (joined.preferred_origin, phases(joined)) == (reviewed.preferred_origin, phases(reviewed))
    assert joined.match.station_matches.get().detection.detector == "correlation"
    undo(event.pk, None, "first")
    (undone,) = settled()
    assert (methods(undone), phases(undone).count("Corr")) == (["correlation", "network"], 1)


@slow
def test_a_repeat_that_an_analyst_has_merged_does_not_come_back(master):
    plant(place=(68.0, 16.0))
    add_match(master)
    repeat, located = sorted(settled(), key=methods)
    merge(located.pk, None, "first", repeat.pk, None)
    (merged,) = settled()
    assert (merged.pk, phases(merged).count("Corr"), merged.match) == (located.pk, 1, repeat.match)
    undo(located.pk, None, "first")
    assert {one.pk: methods(one) for one in settled()} == {repeat.pk: ["correlation"], located.pk: ["network"]}


@slow
def test_a_match_cannot_be_made_a_phase(master):
    add_match(master)
    (event,) = settled()
    proposal = current_proposal(event)
    with pytest.raises(ParameterError, match="no onset"):
        accept(event.pk, None, "first", replace(proposal, readings=(replace(proposal.readings[0], phase="Pn"),)))


@slow
def test_an_analyst_who_takes_out_the_matches_sets_the_master_aside(master):
    plant()
    add_match(master)
    (event,) = settled()
    proposal = current_proposal(event)
    onsets = tuple(one for one in proposal.readings if one.phase != "Corr")
    accept(event.pk, None, "first", replace(proposal, readings=onsets, held_origin=None))
    (reviewed,) = settled()
    assert (reviewed.match, reviewed.magnitudes.count(), len(phases(reviewed))) == (None, 0, 9)
    undo(event.pk, None, "first")
    (undone,) = settled()
    assert (undone.match, undone.magnitudes.count(), phases(undone)) == (event.match, 1, phases(event))


@slow
def test_a_better_master_at_the_next_mine_does_not_double_a_reviewed_repeat(master):
    add_match(master)
    accept(settled()[0].pk, None, "first")
    add_match(add_bare_master("next", (66.3, 22.0)), later_s=3.0, correlation=0.9)
    assert [one.match.master_name for one in settled()] == ["mine"]
    delete_master(master)
    assert len(settled()) == 1
