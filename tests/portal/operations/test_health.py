from datetime import timedelta

import numpy as np
import pytest
from django.db import OperationalError
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from portal.archive.intake import store_traces
from portal.events.models import Bulletin
from portal.jobs.models import Change, Job, Lease
from portal.operations import health
from portal.operations.scheduling import keep_house, schedule
from portal.reporting import Reporter
from processing.waveforms.trace import Trace
from tests.portal.rows import add_station, at

pytestmark = pytest.mark.django_db


def add_job(hour, state, **fields):
    start = at("2020-01-01") + timedelta(hours=hour)
    return Job.objects.create(
        kind="detect", subject="NORTH", start=start, end=start + timedelta(hours=1), state=state, **fields
    )


def verdict(client):
    answer = client.get("/health/")
    return answer.status_code, answer.json()["status"]


def test_health_fails_only_for_what_stops_the_bulletin(client, monkeypatch):
    assert verdict(client) == (200, "ok")
    schedule()
    assert client.get("/health/").json() == {"status": "degraded", "problems": ["No station sends live data."]}
    add_job(0, "failed")
    assert verdict(client) == (200, "degraded")
    Lease.objects.update(completed=timezone.now() - timedelta(minutes=10))
    assert verdict(client) == (503, "failing")
    assert client.get("/health/").json()["problems"][:2] == [
        "The schedule has not run for 10 minutes.",
        "1 job failed.",
    ]


def test_health_fails_with_a_broker_whose_workers_never_ran(client, settings):
    settings.CELERY_BROKER_URL = "redis://host/0"
    assert verdict(client) == (503, "failing")


def test_health_fails_while_a_bulletin_cannot_be_written_and_other_days_are_issued(client, settings):
    (settings.BULLETIN_ROOT / "2019").touch()
    Bulletin.objects.bulk_create(Bulletin(day=day) for day in ("2019-12-31", "2020-01-01"))
    keep_house()
    assert "2019-12-31.txt cannot be written" in client.get("/health/").json()["problems"][0]
    assert list(Bulletin.objects.values_list("final", flat=True)) == [False, True]
    (settings.BULLETIN_ROOT / "2019").unlink()
    Lease.objects.update(completed=None)
    keep_house()
    assert verdict(client) == (200, "ok")


def test_health_answers_without_a_database(client, monkeypatch):
    def fail():
        raise OperationalError("connection refused")

    monkeypatch.setattr(health.Status, "now", fail)
    assert verdict(client) == (503, "failing")


def test_metrics_and_the_page_give_latency_and_queue(client):
    add_station()
    header = {"network": "XX", "site": "NOR0", "channel": "BHZ", "sampling_rate_hz": 40.0}
    store_traces([Trace(start_s=round(timezone.now().timestamp()) - 610, samples=np.arange(400), **header)], Reporter())
    for hour, state in enumerate(["due", "due", "running", "done"]):
        add_job(hour, state)
    families = text_string_to_metric_families(client.get("/metrics").text)
    values = {(one.name, *one.labels.values()): one.value for family in families for one in family.samples}
    assert values["arraywatch_station_latency_seconds", "NORTH"] == pytest.approx(600, abs=25)
    assert [values["arraywatch_jobs", state] for state in ("due", "running", "failed")] == [2, 1, 0]
    page = client.get("/operations/").text
    assert all(words in page for words in ("10 min", "2 jobs", "1 running"))


def test_a_failed_job_is_shown_with_its_error_and_only_an_operator_can_retry_it(client, admin_client):
    job = add_job(0, "failed", attempts=5, error="The <disk> is full.")
    page = client.get("/operations/").text
    assert ("The &lt;disk&gt; is full." in page, "Log in to retry" in page) == (True, True)
    assert client.post("/operations/retry/", {"job": job.pk}).status_code == 403
    assert admin_client.post("/operations/retry/", {"job": "x"}).status_code == 400
    assert "Queued 1 job again" in admin_client.post("/operations/retry/", {"job": job.pk}, follow=True).text
    assert Job.objects.values_list("state", "attempts").get() == ("due", 0)
    assert Change.objects.values_list("start", "end").get() == (job.start, job.end)
