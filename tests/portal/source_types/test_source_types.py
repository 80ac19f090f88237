"""Training on typed events, and the source type in the API and on the pages."""

import json
import subprocess
import sys
from functools import partial

import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from playwright.sync_api import expect

from portal.discriminants.models import EventDiscriminants
from portal.events.models import Event, Origin, Site
from portal.masters.models import Master
from portal.reporting import Reporter
from portal.source_types import training
from portal.source_types.models import TrainedClassifier
from portal.source_types.training import forget_classifiers, train_classifier, typed_examples
from processing.errors import ArraywatchError
from processing.source.source_type.parameters import TrainingRules
from tests.portal.browsing import log_in
from tests.portal.exchange.conforming import Api
from tests.portal.people import add_user
from tests.portal.rows import add_event, add_station
from tests.portal.typed_events import BLAST, NOON, QUAKE, add_match, add_measured, add_typed_events

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def _few_folds(monkeypatch):
    """Ten take five times as long."""
    monkeypatch.setattr("portal.source_types.training.TrainingRules", partial(TrainingRules, folds=4))


def source_type(event):
    return Api().read(f"events/{event.pk}/")["source_type"]


def evidence(event):
    return {one["kind"]: one["text"] for one in source_type(event)["evidence"]}


def add_mine(**fields):
    return Site.objects.create(name="Kiruna", latitude=67.885, longitude=20.19, **fields)


def test_before_training_there_is_only_the_evidence():
    add_match(event := add_measured(BLAST))
    add_mine()
    found = source_type(event)
    del found["evidence"]
    unknown = dict.fromkeys(("probability", "probabilities", "classifier_version"))
    assert found == unknown | {"type": "unknown", "reason": "untrained"}
    words = evidence(event)
    assert list(words) == ["modulation", "near_mine", "master"]
    assert "0.25 s" in words["modulation"]
    assert "Kiruna, 5 km away" in words["near_mine"]
    assert "Pit with a correlation of 0.71" in words["master"]
    assert "mining explosion" in words["master"]


def test_a_smooth_spectrum_is_no_evidence_of_an_earthquake():
    assert source_type(event := add_measured(QUAKE))["type"] == "unknown"
    assert "no evidence of an earthquake" in evidence(event)["no_modulation"]


@pytest.mark.parametrize("match", [{"event_type": ""}, {"grade": "C"}])
def test_other_sites_and_untyped_or_doubtful_matches_are_no_evidence(match):
    add_match(event := add_event(None, NOON), **match)
    EventDiscriminants.objects.create(event=event)
    add_mine(kind="other")
    assert source_type(event) is None


def test_a_trained_classifier_names_clear_events_and_no_others(capsys):
    add_typed_events()
    call_command("train_source_types")
    heading, quakes, blasts, *rest = capsys.readouterr().out.splitlines()
    assert heading.split("  ") == ["true type", " events", "places", "as earthquake", "as explosion", "as unknown"]
    assert (quakes.split()[:3], blasts.split()[:3]) == (["earthquake", "12", "12"], ["explosion", "12", "12"])
    assert quakes.split()[4] == blasts.split()[3] == "0"
    assert "It beats chance" in rest[1]
    quake, blast, between, beyond = (source_type(add_measured(one)) for one in (QUAKE, BLAST, (QUAKE + BLAST) / 2, 3))
    assert [one["type"] for one in (quake, blast, between, beyond)] == ["earthquake", "explosion", "unknown", "unknown"]
    assert [one["reason"] for one in (quake, blast, between, beyond)] == [None, None, "unsure", "outside"]
    assert blast["probability"] == blast["probabilities"]["explosion"] >= 0.8
    assert blast["classifier_version"] == TrainedClassifier.objects.get().pk


def test_a_prediction_never_becomes_a_label_and_training_again_changes_nothing():
    typed = add_typed_events()
    first = train_classifier(Reporter())
    add_match(event := add_measured(BLAST))
    found = Api().read(f"events/{event.pk}/")
    assert (found["source_type"]["type"], found["event_type"]) == ("explosion", None)
    assert train_classifier(Reporter()) == first == TrainedClassifier.objects.get()
    assert first.event_ids == [one.pk for one in typed]


def test_the_analysts_type_overrules_the_bulletins_and_rejected_or_vague_events_teach_nothing():
    overruled, rejected, vague, unmeasured, cleared, kept = add_typed_events(places=3)
    for event, status, name in (
        (overruled, "reviewed", "ice quake"),
        (rejected, "rejected", ""),
        (cleared, "reviewed", ""),
    ):
        fields = {"time": NOON, "latitude": 0, "longitude": event.pk % 90, "author": "ann", "event_type": name}
        event.preferred_origin = Origin.objects.create(event=event, method="analyst", status=status, **fields)
        event.save()
    Origin.objects.filter(event=rejected).update(event_type="earthquake")
    Origin.objects.filter(event=vague).update(event_type="other event")
    EventDiscriminants.objects.filter(event=unmeasured).delete()
    found = {key: one.type for key, one in typed_examples(TrainingRules()).items()}
    assert found == {overruled.pk: "ice quake", kept.pk: "explosion"}


def test_the_events_of_one_mine_or_one_master_are_one_place_wherever_they_were_located():
    events = add_typed_events(places=3)
    Event.objects.filter(pk__in=[events[0].pk, events[3].pk]).update(site=add_mine())
    add_match(events[1])
    add_match(events[5])
    places = [one.place for one in typed_examples(TrainingRules()).values()]
    assert [places.index(place) for place in places] == [0, 1, 2, 0, 4, 1]


def test_too_few_events_are_refused_and_the_classifier_in_use_stays():
    events = add_typed_events()
    row = train_classifier(Reporter())
    Event.objects.filter(pk__in=[one.pk for one in events[:8]]).delete()
    with pytest.raises(ArraywatchError, match=r"too few.*earthquake, 8 at 8; explosion, 8 at 8"):
        call_command("train_source_types")
    assert TrainedClassifier.objects.get() == row
    call_command("train_source_types", "--forget")
    assert source_type(events[-1])["reason"] == "untrained"


def test_one_that_does_not_beat_chance_says_so_and_names_nothing(client):
    event, *_ = add_typed_events(apart=0.0)
    train_classifier(reporter := Reporter())
    assert "does not beat chance" in reporter.warnings[0]
    assert (source_type(event)["reason"], source_type(event)["probabilities"]) == ("no_skill", None)
    assert "does not beat chance" in client.get("/source-types/").text


def test_coefficients_that_cannot_be_read_stop_no_list_and_training_mends_them(client):
    event, *_ = add_typed_events()
    row = train_classifier(Reporter())
    TrainedClassifier.objects.update(coefficients=row.coefficients | {"format": 99}, digest="of a later release")
    assert source_type(event)["reason"] == "untrained"
    assert "format 99" in client.get("/source-types/").text
    assert source_type(event)["classifier_version"] is None
    assert train_classifier(Reporter()).pk == source_type(event)["classifier_version"]


def test_a_list_of_events_takes_no_query_for_each():
    def queries():
        with CaptureQueriesContext(connection) as captured:
            Api().read("events/")
        return len(captured)

    add_typed_events()
    train_classifier(Reporter())
    station, counts = add_station(), []
    add_mine()
    for number in 1, 0, 6:
        for _ in range(number):
            add_match(add_measured(BLAST, station))
        counts.append(queries())
    assert counts[1] == counts[2]


def test_updated_after_tells_of_training_forgetting_and_a_masters_new_type():
    typed, matched = {one.pk for one in add_typed_events()}, add_event(None, NOON)
    add_match(matched)
    as_of = Api().read("events/?updated_after=2000-01-01")["as_of"]
    for change, touched in (
        (lambda: train_classifier(Reporter()), typed),
        (lambda: train_classifier(Reporter()), set()),
        (lambda: Master.objects.update(event_type="rock burst"), {matched.pk}),
        (lambda: Master.objects.update(active=False), set()),
        (lambda: EventDiscriminants.objects.filter(event=min(typed)).update(fingerprint="new"), {min(typed)}),
        (lambda: forget_classifiers(Reporter()), typed),
    ):
        change()
        page = Api().read(f"events/?updated_after={as_of}")
        assert {one["id"] for one in page["results"]} == touched
        as_of = page["as_of"]


def test_the_event_page_owns_up_to_an_event_that_was_learnt_from(client):
    events = add_typed_events()
    train_classifier(Reporter())
    assert "no test of it" in client.get(f"/events/{events[0].pk}/").text
    page = client.get(f"/events/{add_measured(QUAKE).pk}/").text
    assert "no test of it" not in page
    assert "An explosion that is fired all at once can look the same" in page
    assert "learnt from, in: Cepstral peak" in client.get(f"/events/{add_measured(3).pk}/").text


def test_the_button_tells_an_operator_what_is_lacking(client):
    assert "<button" not in client.get("/source-types/").text
    client.force_login(add_user("olga", "operator"))
    assert "too few typed events" in client.post("/source-types/train/", follow=True).text


def test_the_button_leaves_too_many_events_to_the_command(client, monkeypatch):
    monkeypatch.setattr(training, "MOST_TYPED_EVENTS", len(add_typed_events()) - 1)
    client.force_login(add_user("olga", "operator"))
    assert "the limit of one request" in client.post("/source-types/train/", follow=True).text
    assert not TrainedClassifier.objects.exists()
    assert train_classifier(Reporter()) == TrainedClassifier.objects.get()


def test_a_verdict_needs_neither_scikit_learn_nor_scipy():
    add_typed_events()
    script = (
        "import json, sys; from processing.source.source_type.classifier import Case, Classifier; "
        "print(Classifier.from_data(json.load(sys.stdin)).judge(Case(values=json.loads(sys.argv[1]))).type, "
        "{'sklearn', 'scipy'} & set(sys.modules))"
    )
    values = json.dumps(dict(add_measured(BLAST).discriminants.as_result().values))
    stored = json.dumps(train_classifier(Reporter()).coefficients)
    done = subprocess.run([sys.executable, "-c", script, values], input=stored, capture_output=True, text=True)
    assert done.stdout == "explosion set()\n", done.stderr


@pytest.mark.browser
@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
def test_an_operator_trains_it_and_reads_the_matrix_on_a_phone(visit):
    add_typed_events()
    add_user("olga", "operator")
    page = log_in(visit("/login/?next=/source-types/", viewport={"width": 380, "height": 800}), "olga")
    page.get_by_role("button", name="Train").click()
    expect(page.get_by_role("status")).to_contain_text("on 24 events")
    expect(page.locator("#confusion tbody td:first-child")).to_have_text(["Earthquake", "Explosion"])
    expect(page.locator("#confusion tbody td:nth-child(5)")).to_have_text(["12", "12"])
    page.wait_for_function("() => document.documentElement.scrollWidth <= 380")
