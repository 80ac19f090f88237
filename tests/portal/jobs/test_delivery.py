"""What keeps messages that come twice, too early or for nothing from doing harm."""

import pytest
from django.db import IntegrityError, transaction

from portal.celery import WAKE_LIFE_S, app
from portal.jobs.ledger import plan_jobs
from portal.jobs.models import Job
from portal.jobs.recovery import LONGEST_JOB_S
from portal.jobs.windows import Window
from portal.stations.beam_drafts import create_draft
from portal.tuning.admin import trying
from portal.tuning.models import Trial
from processing.times import to_datetime
from tests.planted import T0, Scene
from tests.portal.people import add_user
from tests.portal.tuning.tuned import add_array, ring


def test_a_task_ends_or_expires_before_redis_delivers_it_again():
    assert app.conf.task_acks_late
    assert WAKE_LIFE_S < LONGEST_JOB_S < app.conf.task_time_limit
    assert app.conf.task_time_limit < app.conf.broker_transport_options["visibility_timeout"]


def test_the_database_refuses_a_second_job_for_a_window(db):
    for _ in range(2):
        plan_jobs("test", "A", {Window(3600, 7200): "inputs"})
    twin = Job.objects.get()
    twin.pk = None
    with pytest.raises(IntegrityError), transaction.atomic():
        twin.save()


@pytest.mark.parametrize("commits", [True, False])
def test_a_worker_is_woken_only_once_its_row_is_committed(
    db, client, monkeypatch, django_capture_on_commit_callbacks, commits
):
    draft = create_draft(add_array("TEST", Scene(length_s=5), ring("P", 8, 90)), "low", "kari")
    client.force_login(add_user("kari", "operator"))
    found = []
    monkeypatch.setattr(trying, "launch", lambda: found.append(Trial.objects.count()))
    span = {"start": to_datetime(T0).isoformat(), "end": to_datetime(T0 + 60).isoformat()}
    with django_capture_on_commit_callbacks(execute=True), transaction.atomic():
        assert client.post(f"/admin/stations/beamdraft/{draft.pk}/trials/", span).status_code == 302
        assert found == []
        transaction.set_rollback(not commits)
    assert found == [1] * commits
