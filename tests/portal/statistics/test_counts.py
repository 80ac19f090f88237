"""Counts of planted detections and events, and that no stored summary outlives its inputs."""

import csv
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import numpy as np
import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from portal.detections.models import Detection
from portal.events.models import Arrival, Event, Origin
from portal.events.origins import choose_preferred_origin
from portal.jobs.models import Job
from portal.statistics.counting import count_network, count_station
from portal.statistics.counts import CountRecord
from portal.statistics.models import ChangedDay, Summary
from portal.statistics.refreshing import refresh_summaries
from portal.statistics.sections import TABLES
from portal.statistics.store import discard_outdated, summaries
from portal.statistics.survey import Survey
from portal.statistics.triggers import DAY_TRIGGERS
from tests.portal.rows import add_arrival, add_detection, add_event, add_station, at

pytestmark = pytest.mark.django_db


def column(table, *names, start="2020-03-01", end="2020-04-01"):
    survey = Survey(None, at(start), at(end))
    rows = csv.DictReader(TABLES[table](survey, survey.stations).csv().splitlines())
    return [" ".join(row[name] for name in names) for row in rows]


def review(event, status="reviewed", time=None):
    place = {"latitude": 67.8, "longitude": 20.2, "time": time or event.preferred_origin.time}
    Origin.objects.create(event=event, method="analyst", status=status, **place)
    choose_preferred_origin(event)


def test_the_daily_mean_is_over_processed_days_with_or_without_detections():
    station = add_station()
    add_event(station, at("2020-03-31T23:59"))  # Its Pn is in March, and its Lg in April.
    for hour in range(5):
        add_detection(station, at("2020-03-02") + timedelta(hours=hour))
    for day, error in ("05", ""), ("06", "failed"):
        start = at(f"2020-03-{day}T10:00")
        span = {"start": start, "end": start + timedelta(hours=1), "finished": start}
        Job.objects.create(kind="detect", subject="NORTH", error=error, **span)
    names = "month", "detections", "processed_days", "detections_per_day", "associated", "unassociated"
    assert column("detections", *names, end="2020-06-01") == [
        "2020-03 6 3 2.0 1 5", "2020-04 1 1 1.0 1 0", "2020-05 0 0  0 0", "all 7 4 1.75 2 5",
    ]  # fmt: skip
    assert column("detections", "detections", start="2020-03-02T01:00", end="2020-03-02T03:00") == ["2"]


def test_an_array_locates_the_believable_events_that_it_gave_a_p_and_an_s():
    north, south = add_station(), add_station("SOUTH", 60)
    for hour, (distance_km, grade) in enumerate(
        [(100, "A"), (300, "B"), (900, "B"), (1500, "B"), (50, "C"), (50, "A")]
    ):
        event = add_event(None, at("2020-03-02") + timedelta(hours=hour), grade=grade)
        for station, phase, coda in (
            (north, "Pn", False),
            (north, "Sn", False),
            (south, "P", False),
            (south, "Sx", True),
        ):
            add_arrival(event, station, phase, 60, distance_km=distance_km, coda=coda)
    review(event, "rejected")
    add_event(None, at("2020-03-02T12:00"), grade="", status="reference", method="imported")
    shares = "located_events", "within_300_km_percent", "within_1000_km_percent", "automatic_events"
    assert column("events", *shares) == ["4 50.0 75.0 5", "0   5"]
    assert column("network", "automatic_events", "grade_c_events", "rejected_events", "detections") == ["5 1 1 24"]


def test_p_and_core_phases_are_accepted_once_their_event_is_reviewed():
    station, events = add_station(), []
    for hour, phases in enumerate([["P", "pP"], ["P", "PKiKP"], ["PKPdf", "PKPbc"], ["Pn"]]):
        events.append(add_event(None, at("2020-03-02") + timedelta(hours=hour), method="teleseismic"))
        for phase in phases:
            add_arrival(events[-1], station, phase, 600)
    names = "reviewed_events", "accepted_p_phases", "accepted_core_phases"
    assert column("events", *names) == ["0 0 0"]
    for event in events:
        review(event)
    assert column("events", *names) == ["4 2 1"]


def test_noa_has_its_published_daily_means_of_accepted_events(monkeypatch):
    """NORSAR Scientific Report 2-2004, Table 2.1.1: January and February."""
    add_station("NOA")
    names = "accepted_p_phases", "accepted_core_phases", "processed_days"
    for counts, published in ((256, 48, 31), 9.8), ((222, 55, 29), 9.6):
        totals = Counter(dict(zip(names, counts, strict=True)))
        monkeypatch.setattr(CountRecord, "totals", lambda *_, totals=totals: totals.copy())
        assert [round(float(one), 1) for one in column("events", "accepted_per_day")] == [published]


def test_a_noise_source_shows_by_direction_hour_and_beam():
    station = add_station()
    for day in range(2, 5):
        add_detection(station, at(f"2020-03-0{day}T07:30"), beam="N1", backazimuth_deg=359.9, slowness_s_per_km=1 / 2.7)
    add_detection(station, at("2020-03-02T09:00"), beam="", detector="imported", backazimuth_deg=None)
    add_detection(station, at("2020-03-02T09:01"), slowness_s_per_km=0.0)
    add_event(station, at("2020-03-02T23:00"))
    cells = column("directions", "backazimuth_from_deg", "velocity_from_km_s", "velocity_to_km_s", "detections")
    assert cells == ["350 2.5 3.0 3", "230 4.0 5.0 1", "230 8.0 10.0 1", "230 20.0  1"]
    hours = column("hours", "hour_utc", "detections", "associated")
    assert [row for row in hours if not row.endswith(" 0 0")] == ["7 3 0", "9 2 0", "23 2 2"]
    assert column("beams", "beam", "associated_percent") == ["N1 0.0", "V1 66.666667", "(imported) 0.0"]


@pytest.mark.parametrize("seed", range(2))
def test_summaries_equal_a_fresh_count_after_any_kind_of_write(seed):
    chance, stations = np.random.default_rng(seed), [add_station(), add_station("SOUTH", 60)]

    def time():
        return at("2020-03-02") + timedelta(days=int(chance.integers(4)), seconds=int(chance.integers(-90, 10)))

    def some(model):
        keys = list(model.objects.order_by("pk").values_list("pk", flat=True))
        return model.objects.filter(pk=int(chance.choice(keys or [0])))

    def job():
        start = time().replace(hour=5, minute=0, second=0)
        Job.objects.update_or_create(kind="detect", subject="SOUTH", start=start, end=start + timedelta(hours=1))

    writes = [
        lambda: add_event(stations[chance.integers(2)], time()),
        lambda: Detection.objects.bulk_create([Detection(station=stations[0], time=time(), detector="imported")]),
        lambda: some(Detection).update(time=time(), beam="V2"),
        lambda: some(Detection).update(station=stations[chance.integers(2)]),
        lambda: some(Arrival).update(distance_km=chance.uniform(0, 2000)),
        lambda: some(Arrival).update(event=some(Event).get()),
        lambda: some(Event).update(grade=str(chance.choice(list("ABC")))),
        lambda: some(Origin).update(time=time()),
        lambda: review(some(Event).get(), str(chance.choice(["reviewed", "rejected"])), time()),
        job,
        lambda: some(Job).update(finished=time()),
        *(lambda model=model: some(model).delete() for model in (Detection, Arrival, Event, Job)),
    ]
    for write in [writes[0]] * 4 + [job] + [writes[number] for number in chance.permutation(len(writes))]:
        write()
        survey = Survey(None, at("2020-03-01"), at("2020-03-06"))
        for station in (None, *stations):
            for day in range(18322, 18327):
                span = day * 86400, (day + 1) * 86400
                fresh = count_station(station, span) if station else count_network(span)
                stored = survey.counts(station).days.get(day)
                assert stored == fresh if stored else not fresh["totals"]


def test_a_change_while_a_summary_is_made_is_not_lost():
    station, day = add_station(), 18323
    discard_outdated()

    def overtaken(days):
        add_detection(station, at("2020-03-02T12:00"))
        discard_outdated()  # As another reader would.
        return [{"count": 0}]

    summaries("counts", station.pk, {day: "1"}, overtaken)
    assert summaries("counts", station.pk, {day: "1"}, lambda days: [{"count": 1}]) == {day: {"count": 1}}


@pytest.mark.postgresql
@pytest.mark.django_db(transaction=True)
def test_a_writer_that_commits_after_a_reader_has_summed_up_is_not_lost():
    def read():
        try:
            return column("detections", "detections")
        finally:
            connection.close()

    station = add_station()
    add_detection(station, at("2020-03-02T12:00"))
    with ThreadPoolExecutor(1) as elsewhere, transaction.atomic():
        add_detection(station, at("2020-03-02T13:00"))
        assert elsewhere.submit(read).result(timeout=60) == ["1"]
    assert column("detections", "detections") == ["2"]


@pytest.mark.django_db(transaction=True)
def test_writes_while_the_triggers_were_missing_are_not_lost():
    station = add_station()
    add_detection(station, at("2020-03-02T12:00"))
    assert column("detections", "detections") == ["1"]
    DAY_TRIGGERS.drop()
    add_detection(station, at("2020-03-02T13:00"))
    assert column("detections", "detections") == ["2"]
    add_detection(station, at("2020-03-02T14:00"))
    assert column("detections", "detections") == ["3"]


def test_a_refresh_remakes_only_changed_days_and_a_second_one_writes_nothing():
    station = add_station()
    for day in (2, 3):
        add_detection(station, at(f"2020-03-0{day}T12:00"))
    refresh_summaries()
    before = dict(Summary.objects.filter(subject=station.pk).values_list("day", "pk"))
    add_detection(station, at("2020-03-03T13:00"))
    refresh_summaries()
    after = dict(Summary.objects.filter(subject=station.pk).values_list("day", "pk"))
    assert [after[day] == before[day] for day in sorted(before)] == [True, False]
    assert not ChangedDay.objects.exists()
    with CaptureQueriesContext(connection) as queries:
        refresh_summaries()
    assert {query["sql"].split()[0] for query in queries} == {"SELECT"}
