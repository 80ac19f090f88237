"""The real stages under the schedule, as data arrive."""

from datetime import date, timedelta

import pytest
from django.core.management import call_command
from django.utils import timezone

from portal.archive.intake import ingest
from portal.detections.models import Detection
from portal.events.completeness import why_provisional
from portal.events.issuing import bulletin_path, issue_bulletins
from portal.events.models import Arrival, Bulletin, Event, Origin
from portal.events.origins import choose_preferred_origin
from portal.exchange.objects import event_object
from portal.exchange.selection import all_events
from portal.jobs.models import Change, Job
from portal.jobs.scheduler import due_jobs
from portal.jobs.windows import window_at
from portal.operations.pipeline import process
from portal.operations.scheduling import schedule
from portal.operations.stages import TASKS
from portal.reporting import Reporter
from portal.stations.importing import import_stations
from portal.stations.models import Beam, BeamTable, Station
from processing.times import to_datetime
from tests import network
from tests.planted import T0
from tests.portal.rows import add_event
from tests.services import without_ids

pytestmark = [pytest.mark.django_db, pytest.mark.slow]

START_S = T0 + 1200  # Ten minutes before an hour.
DAY = date(2020, 9, 13)


class Feed:
    def __init__(self, folder, length_s=900, origins_s=(200, 585)):
        self.scenes, self.folder, self.count = network.scenes(length_s, origins_s, rate_hz=20.0), folder, 0
        (folder / "in").mkdir()
        import_stations([network.write_stations(folder / "stations.csv", self.scenes)], Reporter())

    def send(self, from_s=0, to_s=1e9, codes=network.ARRAYS, first_s=START_S):
        self.count += 1
        chosen = {code: self.scenes[code] for code in codes}
        ingest(
            [network.write_waveforms(self.folder / f"in/{self.count}.mseed", chosen, first_s, from_s, to_s)], Reporter()
        )
        run_schedule()


def run_schedule():
    schedule()
    while job := due_jobs(TASKS).first():
        TASKS[job.kind](job.pk)
        schedule()
    assert not Change.objects.exists()
    assert not Job.objects.unfinished().exists()


def events():
    return [event_object(event) for event in all_events()]


@pytest.fixture
def feed(tmp_path):
    return Feed(tmp_path)


def test_data_in_small_pieces_give_the_bulletin_of_one_run_and_keep_their_ids(feed):
    counts = []
    for from_s, to_s in (0, 222), (222, 280), (280, 610), (610, 900):
        feed.send(from_s, to_s)
        counts.append(list(Event.objects.believable().in_time_order().values_list("pk", flat=True)))
    assert counts[1] == counts[3][:1]
    live = without_ids(events())
    assert [event["grade"] for event in live] == ["A", "A"]
    process(reporter := Reporter())
    assert reporter.notes == ["Nothing is due: all data have been processed."]
    for model in Event, Detection, Job:
        model.objects.all().delete()
    process(Reporter())
    assert without_ids(events()) == live


def test_a_late_station_joins_the_event_that_one_array_made(feed):
    feed.send(codes=["WEST"])
    before, west = events(), list(Job.objects.filter(kind="detect").values())
    feed.send(codes=["EAST"])
    assert [(one["id"], one["method"]) for one in events()] == [(one["id"], "network") for one in before]
    assert [one["method"] for one in before] == ["single_array"] * 2
    assert list(Job.objects.filter(kind="detect", subject="WEST").values()) == west


def test_a_changed_table_waits_for_reprocess_which_keeps_ids_and_reviewed_events(feed):
    feed.send()
    reviewed, automatic = Event.objects.in_time_order()
    place = {"time": reviewed.preferred_origin.time, "latitude": 60.9, "longitude": 11.0}
    Origin.objects.create(event=reviewed, method="analyst", status="reviewed", **place)
    choose_preferred_origin(reviewed)
    picks = list(Detection.objects.filter(arrival__event=reviewed).values())
    Beam.objects.filter(table__station__code="EAST").update(threshold=1000)
    BeamTable.objects.update(designed=False, parameters={"fk": {"lead_s": 0.3}})
    run_schedule()
    assert automatic.arrivals.filter(detection__station__code="EAST").exists()
    call_command("reprocess", "--start", "2020-09-13", "--end", "2020-09-14")
    assert list(Detection.objects.filter(arrival__event=reviewed).values()) == picks
    assert [(one["id"], one["method"]) for one in events()] == [
        (reviewed.pk, "analyst"),
        (automatic.pk, "single_array"),
    ]


def test_reprocess_runs_unchanged_windows_of_its_span_and_station_alone(feed):
    feed.send()
    before, finished = events(), dict(Job.objects.values_list("pk", "finished"))
    call_command("reprocess", "--start", "2020-09-13T13:00", "--end", "2020-09-14", "--station", "east")
    again = [str(job) for job in Job.objects.all() if job.finished != finished[job.pk]]
    assert (again, events()) == (["detect EAST from 2020-09-13 13:00 UTC"], before)


def test_a_station_whose_table_is_broken_stops_no_other(feed):
    BeamTable.objects.create(station=Station.objects.get(code="EAST"), parameters={"x": 1})
    ingest([network.write_waveforms(feed.folder / "in/all.mseed", feed.scenes, START_S)], Reporter())
    process(reporter := Reporter())
    assert ["detect EAST" in text and "'x' is unknown" in text for text in reporter.skipped] == [True, True]
    assert Event.objects.believable().count() == 2


def test_a_bulletin_is_provisional_until_the_wait_is_over_and_revised_by_late_data(feed, monkeypatch, client):
    def at(day, hour):
        monkeypatch.setattr(timezone, "now", lambda: to_datetime(T0).replace(day=day, hour=hour))
        issue_bulletins()
        return client.get("/bulletins/2020-09-13/").text, Bulletin.objects.get()

    feed.send(codes=["WEST"])
    page, row = at(13, 23)
    assert ("its data are still arriving" in page, row.issued, bulletin_path(DAY).exists()) == (True, None, False)
    page, row = at(14, 2)
    assert ("it waits for data of WEST" in page, row.revision, row.final) == (True, 1, False)
    assert "Provisional: it waits for data of WEST." in bulletin_path(DAY).read_text()
    page, row = at(14, 8)
    assert ("Provisional" in page + bulletin_path(DAY).read_text(), "Final." in page, row.final) == (False, True, True)
    feed.send(codes=["EAST"])
    _, row = at(20, 8)
    assert (row.issued.day, row.revised.day, row.revision, row.final) == (14, 20, 3, True)
    assert "EAST" in bulletin_path(DAY).read_text()


def test_a_window_is_final_as_soon_as_its_data_are_complete_and_processed(tmp_path, monkeypatch, settings):
    feed, window = Feed(tmp_path, length_s=3 * 3600, origins_s=()), window_at(T0 + 3600)
    feed.scenes = {code: scene for code, scene in feed.scenes.items() if code == "WEST"}
    feed.scenes["WEST"].up[1:] = 0
    monkeypatch.setattr(timezone, "now", lambda: window.end + timedelta(hours=2))
    feed.send(0, 3600, ["WEST"], window.start_s)
    assert why_provisional(window.start, window.end) == "it waits for data of WEST"
    ingest([network.write_waveforms(tmp_path / "in/rest.mseed", feed.scenes, window.start_s)], Reporter())
    run_schedule()
    assert why_provisional(window.start, window.end) == ""
    Change.objects.create(start=window.end + timedelta(seconds=5), end=window.end + timedelta(seconds=60))
    assert why_provisional(window.start, window.end) == "some of its data have not been processed yet"


def test_a_span_with_over_a_thousand_arrivals_can_be_planned_and_printed(feed):
    feed.send(0, 60)
    station, origin = Station.objects.first(), {"latitude": 60.9, "longitude": 11.0, "status": "reviewed"}
    times = [to_datetime(START_S + 10 * number) for number in range(1, 12)]
    for event in (add_event(None, time, method="analyst", **origin) for time in times):
        found = Detection.objects.bulk_create(Detection(station=station, time=times[0]) for _ in range(100))
        Arrival.objects.bulk_create(Arrival(event=event, detection=one, phase="Px", distance_km=1) for one in found)
    process(reporter := Reporter())
    assert reporter.skipped == []
    assert "11 events" in bulletin_path(DAY).read_text()
