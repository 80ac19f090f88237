"""The scheduler, on made-up stages whose jobs are due whenever their hour's version has changed."""

from datetime import UTC, datetime, timedelta

import pytest
from django.db import OperationalError
from django.db.models import F
from django.utils import timezone

from portal.jobs.changes import note_changes, settle_changes
from portal.jobs.ledger import Outcome, Stage, plan_jobs, run_job
from portal.jobs.models import Change, Job
from portal.jobs.scheduler import advance, due_jobs
from portal.jobs.windows import window_at, windows_touching

pytestmark = pytest.mark.django_db

DAY_S = datetime(2020, 1, 10, tzinfo=UTC).timestamp()


class Line:
    def __init__(self):
        self.versions, self.ran, self.planned, self.finished, self.cursed = {}, [], [], [], set()
        self.stages = [Stage(kind=kind, description=kind, plan=self._planner(kind), task=None) for kind in "ab"]

    def _planner(self, kind):
        def plan(start, end):
            self.planned.append((start, end))
            if ("plan", start) in self.cursed:
                raise OperationalError("no plan")
            windows = windows_touching(start.timestamp(), end.timestamp())
            plan_jobs(kind, "", {one: str(self.versions[one]) for one in windows if one in self.versions})

        return plan

    def arrive(self, start_s, hours=1 / 60):
        for window in windows_touching(start_s, start_s + 3600 * hours):
            self.versions[window] = self.versions.get(window, 0) + 1
        note_changes([(start_s, start_s + 3600 * hours)])

    def _compute(self, job):
        self.ran.append((job.kind, job.window.start_s))
        if self.ran[-1] in self.cursed:
            raise ValueError("cursed")
        return Outcome(store=lambda: None)

    def step(self):
        advance(self.stages, lambda *span: self.finished.append(span))
        if job := due_jobs("ab").first():
            run_job(job.pk, self._compute)
        return job

    def drain(self):
        while self.step():
            pass


@pytest.fixture
def line():
    return Line()


def test_each_stage_follows_the_one_before_and_only_changed_windows_run_again(line):
    line.arrive(DAY_S, hours=3)
    line.drain()
    assert [kind for kind, _ in line.ran] == [*"aaabbb"]
    line.ran.clear()
    line.planned.clear()
    line.arrive(DAY_S + 4000)
    line.drain()
    assert line.ran == [("a", DAY_S + 3600), ("b", DAY_S + 3600)]
    assert {end - start for start, end in line.planned} == {timedelta(hours=1)}
    assert (Change.objects.count(), len(line.finished)) == (0, 2)


def test_live_data_go_ahead_of_a_backlog_that_is_planned_a_few_days_at_a_time(line):
    line.arrive(DAY_S - 30 * 86400, hours=30 * 24)
    line.step()
    line.arrive(now_s := timezone.now().timestamp() - 120, hours=1 / 3600)
    line.step(), line.step()
    assert line.ran[1:] == [(kind, window_at(now_s).start_s) for kind in "ab"]
    assert Job.objects.count() == 3 * 24 + 2


def test_a_backlog_is_worked_off_whole(line):
    line.arrive(DAY_S - 5 * 86400 + 600, hours=4 * 24)
    line.drain()
    assert sorted(line.ran) == sorted((kind, window.start_s) for kind in "ab" for window in line.versions)


def test_data_that_keep_coming_do_not_starve_the_later_stage(line):
    for minute in range(6):
        line.arrive(DAY_S + 60 * minute)
        line.step()
    assert [kind for kind, _ in line.ran] == [*"ababab"]


def test_a_job_that_always_fails_is_tried_five_times_and_blocks_nothing(line):
    line.cursed.add(("a", DAY_S))
    line.arrive(DAY_S, hours=2)
    line.drain()
    assert (line.ran.count(("a", DAY_S)), Job.objects.filter(state="done").count()) == (1, 3)
    for _ in range(8):
        Job.objects.update(finished=F("finished") - timedelta(hours=1))
        line.drain()
    assert line.ran.count(("a", DAY_S)) == 5
    assert Job.objects.get(state="failed").error == "ValueError: cursed"


def test_a_span_that_cannot_be_planned_is_shown_and_blocks_no_other(line):
    for day in range(5):
        line.arrive(DAY_S + 86400 * day)
        line.cursed |= {("plan", window_at(DAY_S + 86400 * day).start)} if day else set()
    for _ in range(3):
        line.drain()
    assert line.ran == [("a", DAY_S), ("b", DAY_S)]
    assert list(Change.objects.values_list("error", flat=True)) == ["OperationalError: no plan"] * 4
    line.cursed.clear()
    line.drain()
    assert (len(line.ran), Change.objects.count()) == (10, 0)


def test_what_lies_outside_a_processed_span_goes_on_waiting():
    changes = note_changes([(DAY_S, DAY_S + 3 * 3600)])
    settle_changes(changes, window_at(DAY_S + 3600).start, window_at(DAY_S + 3600).end)
    assert [(one.start.hour, one.end.hour) for one in Change.objects.order_by("start")] == [(0, 1), (2, 3)]
