"""Trials on planted blasts. Lg is planted at 700 and Pg at 400 over noise of 100, at two arrays."""

import uuid
from datetime import timedelta

import pytest
from django.apps import apps
from django.utils import timezone

from portal.archive.models import DayFile
from portal.detections.designing import begin_edit
from portal.detections.models import Detection
from portal.events.models import Event, Origin
from portal.operations import tasks
from portal.operations.pipeline import process
from portal.reporting import Reporter
from portal.stations import beam_editing
from portal.stations.beam_drafts import activate, create_draft
from portal.stations.models import BeamDraft
from portal.tuning import rerunning
from portal.tuning.models import Trial, TrialStep
from portal.tuning.trials import next_trial, start_trial, stop_trial, take_step
from processing.errors import ParameterError
from processing.times import to_datetime
from tests.network import scenes
from tests.planted import T0, Scene
from tests.portal.tuning.tuned import add_array, finish_trials, ring

pytestmark = pytest.mark.django_db

P_BEAMS, S_BEAMS = ring("P", 6.2), ring("S", 3.55)
DEAF = ring("DEAF", 6.2, 180, threshold=1000)


def drafted(station, beams):
    draft = create_draft(station, str(uuid.uuid4()), "kari")
    beam_editing.replace_table(begin_edit(station, "kari", draft=draft), beams)
    return BeamDraft.objects.get(pk=draft.pk)


def begin(draft, from_s=0, to_s=3600):
    return start_trial(draft, to_datetime(T0 + from_s), to_datetime(T0 + to_s), "kari")


def tried(draft, *span_s):
    trial = begin(draft, *span_s)
    finish_trials()
    trial.refresh_from_db()
    assert (trial.state, trial.error) == ("done", "")
    return trial.result


def outcomes(part):
    """Each with its time in whole seconds after T0."""
    return [(one["outcome"], round((one["draft"] or one["active"])["time_s"] - T0)) for one in part["changes"]]


def stored():
    models = [one for one in apps.get_models() if one._meta.app_label in ("detections", "events", "jobs")]
    return [list(model.objects.order_by("pk").values()) for model in models]


@pytest.fixture
def small():
    return add_array("TEST", Scene(rate_hz=20, length_s=100).plant(60, 220, 6.2, 5, decay_s=0.7), P_BEAMS)


@pytest.mark.slow
def test_a_trial_foretells_what_activation_brings_and_touches_nothing():
    """The second blast's origin is before the hour, and its waves come after it."""
    network = scenes(2000, [600, 1795])
    west = add_array("WEST", network["WEST"], DEAF)
    add_array("EAST", network["EAST"], DEAF)
    process(Reporter())
    draft, before = drafted(west, P_BEAMS + S_BEAMS), stored()
    result = tried(draft)
    assert stored() == before
    assert [outcome for outcome, _ in outcomes(result["events"])] == ["gained"] * 2
    assert [time_s for _, time_s in outcomes(result["events"])] == pytest.approx([600, 1795], abs=3)
    activate(begin_edit(west, "kari"), draft, draft.revision)
    process(Reporter())
    assert [one["draft"]["time_s"] for one in result["detections"]["changes"]] == pytest.approx(
        [one.time.timestamp() for one in Detection.objects.all()], abs=1e-3
    )
    for change, event in zip(result["events"]["changes"], Event.objects.believable().in_time_order(), strict=True):
        origin, foretold = event.preferred_origin, change["draft"]
        assert (foretold["latitude"], foretold["longitude"]) == pytest.approx((origin.latitude, origin.longitude))
        assert foretold["grade"] == event.grade

    Origin.objects.filter(time__lt=to_datetime(T0 + 1000)).update(status="rejected")
    lost = tried(drafted(west, DEAF), 0, 1000)["events"]
    assert [(one["outcome"], one["verdict"]) for one in lost["changes"]] == [("lost", "rejected")]


@pytest.mark.slow
def test_the_other_stations_take_part_and_an_unchanged_draft_differs_in_nothing_however_stale_the_stored_results():
    network = scenes(400, [200])
    west, _ = (add_array(code, scene, P_BEAMS + S_BEAMS) for code, scene in network.items())
    process(Reporter())
    Detection.objects.filter(station=west).delete()
    same = tried(create_draft(west, "same", "kari"))
    assert (same["detections"]["changes"], same["events"]) == ([], {"active": 1, "draft": 1, "changes": []})
    (change,) = tried(drafted(west, DEAF))["events"]["changes"]
    stations = [{phase[0] for phase in change[side]["phases"]} for side in ("active", "draft")]
    assert (change["outcome"], stations) == ("changed", [{"EAST", "WEST"}, {"EAST"}])


def test_a_lost_detection_is_the_planted_one_and_later_edits_do_not_reach_a_trial(small):
    trial = begin(draft := drafted(small, DEAF))
    beam_editing.replace_table(begin_edit(small, "kari", draft=draft), P_BEAMS)
    beam_editing.replace_table(begin_edit(small, "kari"), DEAF)
    finish_trials()
    trial.refresh_from_db()
    assert outcomes(trial.result["detections"]) == [("lost", 60)]
    assert not TrialStep.objects.exists()


def test_a_span_that_cannot_be_tried_is_refused(small):
    draft = drafted(small, DEAF)
    for span_s, message in ((0, 25 * 3600), "at most 24 hours"), ((50, 0), "later"), ((200, 300), "no waveforms"):
        with pytest.raises(ParameterError, match=message):
            begin(draft, *span_s)
    begin(draft)
    with pytest.raises(ParameterError, match="still under way"):
        begin(draft)
    DayFile.objects.update(expired=True)
    with pytest.raises(ParameterError, match="have expired"):
        begin(draft)


def test_a_trial_outlives_a_worker_but_not_three(small):
    trial, silent = begin(drafted(small, DEAF)), timezone.now() - timedelta(minutes=5)
    for attempts, expected in (1, trial.pk), (3, None):
        Trial.objects.update(state="running", claim=uuid.uuid4(), heartbeat=silent, attempts=attempts)
        assert next_trial() == expected
    assert "worker died" in Trial.objects.get().error


@pytest.mark.slow
def test_a_trial_that_is_stopped_in_the_middle_of_a_step_stores_nothing(small, monkeypatch):
    trial = begin(drafted(small, DEAF))
    monkeypatch.setattr(rerunning, "compute_step", lambda *_: stop_trial(trial) or {})
    take_step(trial.pk)
    assert (Trial.objects.get().state, TrialStep.objects.count()) == ("stopped", 0)


@pytest.mark.slow
def test_a_draft_that_triggers_on_noise_fails_with_the_reason(small, monkeypatch):
    monkeypatch.setattr(rerunning, "MOST_DETECTIONS_PER_HOUR", 2)
    begin(drafted(small, ring("LOW", 8, 180, threshold=1.3)))
    finish_trials()
    assert "Raise its thresholds" in Trial.objects.get(state="failed").error


@pytest.mark.slow
def test_the_schedule_wakes_a_worker_and_that_takes_one_step_at_a_time(small, monkeypatch):
    begin(drafted(small, DEAF))
    monkeypatch.setattr(tasks.scheduling, "schedule", lambda: None)
    monkeypatch.setattr(tasks, "wake_workers", (woken := []).append)
    tasks.schedule()
    tasks.work()
    assert (woken, Trial.objects.get().steps_done) == ([1, 1], 1)
