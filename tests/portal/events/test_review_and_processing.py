"""What an analyst has decided, against later data, imports and other decisions."""

from dataclasses import replace
from datetime import timedelta

import pytest

from portal.detections.models import Detection
from portal.events import sightings
from portal.events.comparing import compare, stored_references
from portal.events.comparison import Criteria
from portal.events.detection_import import import_detections
from portal.events.models import Event, Magnitude
from portal.events.review.proposals import Proposal, Reading, current_proposal, reviews_of
from portal.events.review.saving import accept, merge, reject
from portal.events.review.undoing import undo, undoable_review
from portal.reporting import Reporter
from processing.errors import ParameterError
from tests.portal.events.test_review import event, load, pair, process_again, version  # noqa: F401
from tests.portal.planted_events import add_network, import_rows, plant, run_process

# ruff: noqa: F811

pytestmark = [pytest.mark.django_db, pytest.mark.slow]


def test_late_stations_make_a_new_event_of_one_that_was_rejected_on_two_phases():
    north, *others = add_network()
    plant(stations=[north])
    Detection.objects.last().delete()
    run_process()
    reject(Event.objects.get().pk, None, "first", "weak_or_secondary")
    plant(stations=others)
    for _ in range(2):
        process_again()
        assert Event.objects.believable().get().arrivals.count() == 6


@pytest.mark.parametrize("rejected", [False, True])
def test_an_event_that_was_picked_by_hand_is_not_declared_again(event, rejected):
    early = timedelta(seconds=0.5)
    picks = [
        Reading(phase=one.phase, station=one.detection.station.code, time=one.time - early)
        for one in event.arrivals.all()
    ]
    accept(event.pk, None, "first", Proposal(readings=tuple(picks)))
    if rejected:
        reject(event.pk, None, "first", "local_event")
    process_again()
    assert Event.objects.count() == 1


def test_a_detection_list_that_is_imported_again_leaves_reviewed_arrivals(event, tmp_path):
    accept(event.pk, None, "first")
    first = event.arrivals.all()[0]
    (path := tmp_path / "again.csv").write_text(f"station,time,backazimuth_deg\nNORTH,{first.time.isoformat()},10\n")
    import_detections([path], Reporter())
    assert (Detection.objects.count(), load(event.pk).arrivals.all()[0].backazimuth_deg) == (9, first.backazimuth_deg)


def test_a_save_is_undone_after_its_reference_origin_has_left(event, tmp_path):
    import_rows(tmp_path / "known.csv", {"id": "one", "agency": "OTHER"})
    accept(event.pk, None, "first")
    import_rows(tmp_path / "known.csv", {"id": "one", "agency": "OTHER", "latitude": 68.0})
    undo(event.pk, None, "first")
    assert [one.preferred_origin.status for one in Event.objects.order_by("pk")] == ["automatic", "reference"]


def test_after_an_undo_an_event_that_processing_no_longer_finds_goes(event):
    accept(event.pk, None, "first")
    Detection.objects.update(flags=["spike"])
    run_process()
    undo(event.pk, None, "first")
    run_process()
    assert not Event.objects.exists()


def test_an_analysts_grade_is_never_scored_as_an_automatic_one(client, event, tmp_path):
    Event.objects.update(grade="C")
    import_rows(tmp_path / "known.csv", {"agency": "OTHER", "latitude": 66.6})
    known, before = (
        Event.objects.exclude(pk=event.pk).get().pk,
        compare(stored_references(None, Criteria()), Criteria()).counts,
    )
    merge(known, None, "first", event.pk, version(event.pk))
    assert compare(stored_references(None, Criteria()), Criteria()).counts == before
    assert 'class="grade grade-c"' in client.get("/compare/?grade=A,B,C").text
    undo(known, None, "first")
    assert list(Event.objects.order_by("pk").values_list("grade", flat=True)) == ["C", ""]


def test_an_accepted_reference_event_takes_the_grade_of_the_automatic_origin_that_joins_it(tmp_path):
    north, *_ = add_network()
    import_rows(tmp_path / "known.csv", {"agency": "OTHER"})
    accept(Event.objects.get().pk, None, "first")
    plant(stations=[north])
    run_process()
    assert Event.objects.get().grade == "B"


def test_a_station_whose_readings_are_removed_does_not_size_the_event(event, monkeypatch):
    monkeypatch.setattr(sightings, "station_channels", lambda station: [station])
    kept = tuple(one for one in current_proposal(event).readings if one.station != "EAST")
    accept(event.pk, None, "first", Proposal(readings=kept))
    assert {one.station.code for one in sightings.Survey().sightings(load(event.pk))} == {"NORTH", "WEST"}


def test_ground_truth_the_type_and_the_magnitude_outlast_a_rejection(event, tmp_path):
    accept(event.pk, None, "first", replace(current_proposal(event), event_type="quarry blast"))
    import_rows(tmp_path / "known.csv", {"latitude": 66.1, "ground_truth": "yes", "type": "earthquake"})
    Magnitude.objects.create(event=event, origin=load(event.pk).preferred_origin, value=2, measured=True)
    reject(event.pk, None, "first", "local_event")
    assert (load(event.pk).event_type, Magnitude.objects.count()) == ("quarry blast", 1)
    accept(event.pk, None, "first", replace(current_proposal(load(event.pk)), event_type=""))
    assert (load(event.pk).preferred_origin.latitude, load(event.pk).event_type) == (66.1, "")


def test_a_save_that_took_a_detection_is_undone_only_from_the_event_that_took_it(pair):
    taker, donor = pair
    taken = Reading(phase="Sx", detection=donor.arrivals.all()[0].detection_id)
    accept(taker.pk, None, "first", Proposal(readings=(*current_proposal(taker).readings, taken)))
    assert undoable_review(donor.pk) is None
    with pytest.raises(ParameterError, match=f"for event {taker.pk}. Undo it there"):
        undo(donor.pk, None, "second")


def test_a_merge_keeps_the_other_events_history_and_type(pair):
    heir, other = pair
    accept(other.pk, None, "first", replace(current_proposal(other), event_type="earthquake"))
    merge(heir.pk, None, "second", other.pk, version(other.pk))
    assert ([one.author for one in reviews_of(heir.pk)], load(heir.pk).event_type) == (
        ["first", "second"],
        "earthquake",
    )


def test_monitoring_follows_the_analyst_and_not_the_grade(pair):
    Event.objects.filter(pk=pair[0].pk).update(grade="C")
    assert list(Event.objects.undoubted()) == [pair[1]]
    accept(pair[0].pk, None, "first")
    reject(pair[1].pk, None, "first", "local_event")
    assert list(Event.objects.undoubted()) == [pair[0]]
