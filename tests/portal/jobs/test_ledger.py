import socket
import subprocess
import sys
from datetime import timedelta

import pytest
from django.contrib.auth.models import Group
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from portal.accounts.roles import Role
from portal.jobs.heartbeat import lease, worker_name
from portal.jobs.ledger import Outcome, plan_jobs, run_job
from portal.jobs.models import Job
from portal.jobs.recovery import requeue_abandoned, retry
from portal.jobs.windows import Window, window_at, windows_touching
from processing.errors import ArraywatchError

HOUR = Window(3600, 7200)


def storing(name):
    return lambda job: Outcome(store=lambda: Group.objects.create(name=name))


def stored():
    return sorted(Group.objects.exclude(name__in=list(Role)).values_list("name", flat=True))


@pytest.fixture
def job(db):
    plan_jobs("test", "A", {HOUR: "first"})
    return Job.objects.get()


@given(st.floats(-2e9, 4e9))
def test_a_time_lies_in_one_window_that_starts_on_the_hour(time_s):
    window = window_at(round(time_s, 3))
    assert window.start_s <= round(time_s, 3) < window.end_s
    assert (window.start.minute, window.start.second, window.end_s - window.start_s) == (0, 0, 3600)


def test_a_span_excludes_its_end():
    assert windows_touching(3600, 7200) == [HOUR]
    assert len(windows_touching(3599.9, 7200.1)) == 3


def test_a_job_runs_again_only_when_its_inputs_change(job):
    run_job(job.pk, storing("one"))
    plan_jobs("test", "A", {HOUR: "first"})
    run_job(job.pk, storing("two"))
    plan_jobs("test", "A", {HOUR: "second"})
    run_job(job.pk, storing("three"))
    assert (stored(), Job.objects.count()) == (["one", "three"], 1)


def test_a_job_that_is_delivered_twice_at_once_stores_once(job):
    def slow(job):
        run_job(job.pk, storing("second"))
        return storing("first")(job)

    run_job(job.pk, slow)
    assert stored() == ["first"]


def test_a_worker_that_was_given_up_for_dead_stores_nothing(job):
    def slow(job):
        Job.objects.update(heartbeat=timezone.now() - timedelta(minutes=1))
        requeue_abandoned()
        run_job(job.pk, storing("second"))
        return storing("first")(job)

    run_job(job.pk, slow)
    assert stored() == ["second"]


def test_inputs_that_change_while_a_job_runs_leave_it_due(job):
    def overtaken(job):
        plan_jobs("test", "A", {HOUR: "second"})
        return storing("stale")(job)

    run_job(job.pk, overtaken)
    assert (stored(), Job.objects.get().state) == ([], "due")


def test_a_failure_halfway_leaves_no_rows_and_is_tried_again(job):
    def store():
        Group.objects.create(name="half")
        raise ArraywatchError("The disk is full.")

    run_job(job.pk, lambda job: Outcome(store=store))
    assert (stored(), *Job.objects.values_list("state", "error").get()) == ([], "failed", "The disk is full.")
    retry(Job.objects.all())
    run_job(job.pk, storing("whole"))
    assert (stored(), *Job.objects.values_list("state", "attempts").get()) == (["whole"], "done", 2)


@pytest.mark.parametrize(
    ("worker", "silent_s", "running_s", "state"),
    [("far:1", 20, 600, "running"), ("far:1", 60, 60, "due"), ("far:1", 1, 2000, "due"), ("here", 1, 1, "running"),
     ("here, but ended", 1, 1, "due")],
)  # fmt: skip
def test_a_running_job_is_taken_back_only_from_a_dead_or_hung_worker(job, worker, silent_s, running_s, state):
    with subprocess.Popen([sys.executable, "-Sc", ""]) as ended:
        names = {"here": worker_name(), "here, but ended": f"{socket.gethostname()}:{ended.pid}"}
    heartbeat, started = (timezone.now() - timedelta(seconds=age_s) for age_s in (silent_s, running_s))
    Job.objects.update(state="running", worker=names.get(worker, worker), heartbeat=heartbeat, started=started)
    requeue_abandoned()
    assert Job.objects.get().state == state


def test_a_job_that_keeps_killing_its_worker_fails_in_the_end(job):
    for _ in range(5):
        assert Job.objects.get().state == "due"
        with pytest.raises(SystemExit):
            run_job(job.pk, lambda job: sys.exit())
        Job.objects.update(heartbeat=timezone.now() - timedelta(minutes=1))
        requeue_abandoned()
    assert Job.objects.values_list("state", "error").get() == ("failed", "Its worker died or hung. Is memory short?")


def test_a_lease_has_one_holder_and_then_rests(db):
    with lease("chore", 60) as first, lease("chore", 60) as second:
        assert (first, second) == (True, False)
    with lease("chore", 60) as soon, lease("chore") as restless:
        assert (soon, restless) == (False, True)
