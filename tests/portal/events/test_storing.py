from dataclasses import replace
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from benchmarks.simulated_detections import simulate
from portal.detections.models import Detection
from portal.events.associating import associate_window
from portal.events.models import Arrival, Event, Origin
from portal.events.origins import choose_preferred_origin
from portal.events.planning import KIND, plan_association
from portal.jobs.ledger import run_job
from portal.jobs.models import Job
from processing.times import to_datetime
from tests.portal.events.readings import add_logs, processed, summary
from tests.processing.association.planted import APA, ARCES, FINES, HFS, KIRUNA, NOON_S, NORTHERN, logs_of

pytestmark = pytest.mark.django_db
SOURCE = replace(KIRUNA, time_s=NOON_S + 900)


def add_picks(picks):
    add_logs(logs_of(picks))


def add_origin(event, status, method="analyst"):
    where = {"time": to_datetime(SOURCE.time_s + 1), "latitude": 67.8, "longitude": 20.3}
    origin = Origin.objects.create(event=event, method=method, status=status, **where)
    choose_preferred_origin(event)
    return origin


def test_an_event_is_stored_with_its_origin_and_arrivals():
    add_picks([*SOURCE.picks(NORTHERN), SOURCE.pick(ARCES, "Lg", late_s=12)])
    (event,) = processed()
    origin = event.preferred_origin
    assert (event.grade, origin.method, origin.status, origin.region) == ("A", "network", "automatic", "Sweden")
    assert (origin.depth_km, origin.depth_fixed, origin.earth_model) == (0, True, "FESCAN")
    assert SOURCE.km_from(origin) < 2
    assert 0 < origin.ellipse_minor_km <= origin.ellipse_major_km < 50
    *defining, coda = sorted(event.arrivals.all(), key=lambda one: one.coda)
    assert sorted(one.phase for one in defining) == ["Lg"] * 3 + ["Pn"] * 3 + ["Sn"] * 3
    assert max(abs(one.time_residual_s) for one in defining) < 0.3
    assert (coda.phase, coda.defining, coda.time_residual_s) == ("Sx", False, None)


def test_a_single_array_event_that_the_network_confirms_keeps_its_id():
    add_picks(SOURCE.picks([ARCES], turn_deg=7))
    (alone,) = processed()
    assert (alone.grade, alone.preferred_origin.method) == ("B", "single_array")
    assert SOURCE.km_from(alone.preferred_origin) > 25
    add_picks(SOURCE.picks([APA, FINES]))
    (confirmed,) = processed()
    assert (confirmed.pk, confirmed.grade, confirmed.preferred_origin.method) == (alone.pk, "A", "network")
    assert SOURCE.km_from(confirmed.preferred_origin) < 8
    assert Origin.objects.count() == 1


@pytest.mark.parametrize("late_s", [-2, 2])
def test_an_event_keeps_its_id_when_it_moves_into_the_next_window(late_s):
    source = replace(KIRUNA, time_s=NOON_S + late_s / 2)
    add_picks([source.pick(ARCES, "Pn"), source.pick(ARCES, "Lg", late_s=late_s)])
    (before,) = processed()
    add_picks(source.picks([APA, FINES, HFS]))
    (after,) = processed()
    assert (before.preferred_origin.time.hour, after.preferred_origin.time.hour) in {(11, 12), (12, 11)}
    assert (after.pk, after.arrivals.count()) == (before.pk, 11)


@pytest.mark.parametrize("order", ["start", "-start"])
@pytest.mark.parametrize(
    "before_s", [0, 0.001, 60], ids=["origin on the edge", "just before it", "edge between P and S"]
)
def test_an_event_at_a_window_edge_is_one_event_with_all_its_phases(before_s, order):
    add_picks(replace(KIRUNA, time_s=NOON_S - before_s).picks(NORTHERN))
    plan_association(None, None)
    for job in Job.objects.filter(kind=KIND).order_by(order):
        run_job(job.pk, associate_window)
    assert [event.arrivals.count() for event in Event.objects.all()] == [9]


def test_the_bulletin_does_not_depend_on_how_the_day_is_cut(settings):
    add_logs(simulate(31, hours=2)[0])
    hourly = processed()
    assert len(hourly) > 12
    expected = [summary(event) for event in hourly]
    settings.WINDOW_S = 86400
    assert [(event.pk, summary(event)) for event in processed()] == [(one.pk, summary(one)) for one in hourly]
    settings.WINDOW_S = 1200
    Event.objects.all().delete()
    assert [summary(event) for event in processed()] == expected


def test_a_second_run_writes_nothing():
    add_picks(SOURCE.picks(NORTHERN))
    processed()
    with CaptureQueriesContext(connection) as queries:
        assert len(processed()) == 1
    assert [query["sql"] for query in queries if query["sql"].startswith(("INSERT", "UPDATE", 'DELETE FROM "e'))] == []


def test_jobs_that_run_again_leave_the_same_events():
    add_picks(SOURCE.picks(NORTHERN))
    (first,) = processed()
    Job.objects.update(state=Job.State.DUE)
    (again,) = processed()
    assert (again.pk, again.preferred_origin_id, summary(again)) == (
        first.pk,
        first.preferred_origin_id,
        summary(first),
    )


def test_only_the_span_that_is_asked_for_is_processed():
    add_picks(SOURCE.picks(NORTHERN) + replace(SOURCE, time_s=SOURCE.time_s + 86400).picks(NORTHERN))
    noon = to_datetime(NOON_S)
    assert [event.preferred_origin.time.day for event in processed(noon, noon + timedelta(hours=1))] == [1]
    assert len(processed()) == 2


def test_an_event_goes_when_its_detections_do():
    add_picks(SOURCE.picks(NORTHERN))
    assert len(processed()) == 1
    Detection.objects.all().delete()
    assert processed() == []
    assert not Origin.objects.exists()


@pytest.mark.parametrize("status", ["reviewed", "rejected"])
def test_what_an_analyst_has_decided_is_never_overwritten(status):
    add_picks(SOURCE.picks([ARCES]))
    (event,) = processed()
    decision = add_origin(event, status)
    event.arrivals.filter(phase="Sn").update(phase="Sg")
    event.arrivals.filter(phase="Lg").delete()
    expected = summary(Event.objects.get())
    add_picks(SOURCE.picks([APA, FINES] if status == "reviewed" else [FINES]))  # More would outgrow a rejection.
    (after,) = processed()
    assert (after.pk, after.preferred_origin, summary(after)) == (event.pk, decision, expected)
    assert after.origins.get(status="automatic").method == "network"
    Detection.objects.all().delete()
    assert [(one.pk, one.preferred_origin) for one in processed()] == [(event.pk, decision)]


def test_an_event_with_a_reference_origin_outlives_its_automatic_one():
    add_picks(SOURCE.picks(NORTHERN))
    (event,) = processed()
    reference = add_origin(event, "reference", "imported")
    Detection.objects.all().delete()
    (left,) = processed()
    assert (left.pk, left.grade, list(left.origins.all())) == (event.pk, "", [reference])


def test_an_event_that_only_a_reference_had_gets_the_automatic_origin():
    event = Event.objects.create()
    reference = add_origin(event, "reference", "imported")
    add_picks(SOURCE.picks(NORTHERN))
    (joined,) = processed()
    assert (joined.pk, joined.grade, joined.preferred_origin) == (event.pk, "A", reference)
    assert (joined.origins.count(), Arrival.objects.count()) == (2, 9)
