"""Orders, formats and the objects beside events and detections."""

import csv
import io
import random
from contextlib import contextmanager
from datetime import date, timedelta

import numpy as np
import obspy
import pytest
from django.db import connection
from django.urls import reverse

from portal.detections.models import Detection
from portal.events.models import Arrival, Bulletin, Magnitude, Origin
from portal.exchange.api.events import DETECTIONS, EVENTS
from portal.exchange.changes import settle_updates
from portal.exchange.models import Touch
from portal.jobs.models import Job
from portal.stations.models import Channel, Station
from tests.portal.exchange.conforming import Api
from tests.portal.rows import add_beam, add_detection, add_event, add_station, archive_pulse, at

pytestmark = pytest.mark.django_db

NOON = at("2019-01-01T12:00")


@pytest.fixture
def api():
    return Api()


def ids(objects):
    return [one["id"] for one in objects]


@contextmanager
def counting(steps):
    watch = getattr(connection.connection, "set_progress_handler", lambda *_: None)
    watch(lambda: steps.append(1), 1)
    yield
    watch(None, 1)


def table(response):
    return list(csv.DictReader(io.StringIO(response.body.decode())))


@pytest.mark.parametrize("ordering", ["time", "-time", "-id", "snr", "-snr"])
def test_any_order_pages_both_ways_through_equal_and_unknown_keys(api, ordering):
    station, chance = add_station(), random.Random(1)
    rows = [
        add_detection(
            station, NOON + timedelta(microseconds=chance.randrange(3)), snr=chance.choice([None, 0.1, 1 / 3])
        )
        for _ in range(11)
    ]
    rows.sort(key=lambda row: (getattr(row, ordering.strip("-")) or 0, row.pk), reverse=ordering[0] == "-")
    forward = list(api.pages(f"detections/?ordering={ordering}&limit=3"))
    assert [key for page in forward for key in ids(page["results"])] == [row.pk for row in rows]
    backward = list(api.pages(forward[-1]["previous"], "previous"))
    assert [page["results"] for page in reversed(backward)] == [page["results"] for page in forward[:-1]]


@pytest.mark.parametrize("ordering", ["time", "-time"])
def test_rows_that_come_and_go_between_pages_make_no_other_skip_or_repeat(api, ordering):
    station, chance, seen = add_station(), random.Random(2), []

    def add():
        return add_detection(station, NOON + timedelta(seconds=chance.randrange(4))).pk

    lasting = {add() for _ in range(20)}
    for page in api.pages(f"detections/?ordering={ordering}&limit=3"):
        seen += ids(page["results"])
        doomed = {seen[-1], chance.choice(sorted(lasting))}  # The first is the cursor's own row.
        Detection.objects.filter(pk__in=doomed).delete()
        lasting -= doomed
        add()
    assert len(seen) == len(set(seen))
    assert lasting <= set(seen)


@pytest.mark.parametrize(
    "query",
    [
        "station=NORTH&start=2000-01-01&end=2030-01-01",
        "ordering=-time&end=2030-01-01",
        "ordering=-snr",
        "updated_after=2000-01-01",
    ],
)
@pytest.mark.slow
def test_the_last_page_costs_the_database_no_more_than_the_second(api, query):
    """SQLite's work is counted in its own steps. Half of the rows have one time, and all of them one stamp."""
    station, times = add_station(), [NOON + timedelta(seconds=max(0, second)) for second in range(-300, 300)]
    Detection.objects.bulk_create(Detection(station=station, time=time, detector="beam", snr=5) for time in times)
    Touch.objects.update(touched_ms=1)
    settle_updates()
    costs = []
    for ahead in 5, 290, 595:
        url, steps = api.client.get(f"/api/v1/detections/?{query}&limit={ahead}").json()["next"], []
        with counting(steps):
            assert len(api.read(url.replace(f"limit={ahead}", "limit=5"))["results"]) == 5
        costs.append(len(steps))
    assert max(costs) <= 1.5 * min(costs)


def test_a_cursor_from_another_list_does_not_get_past_a_filter(api):
    station = add_station()
    keys = [add_detection(station, NOON + timedelta(hours=hours)).pk for hours in (0, 0, 1, 2, 3)]
    later = api.read("detections/?limit=1")["next"]
    assert ids(api.walk(f"{later}&start=2019-01-01T14:00&end=2019-01-01T15:00")) == [keys[3]]


def test_events_are_ordered_by_their_first_magnitude(api):
    large, unknown, small = (add_event(None, NOON) for _ in range(3))
    for event, value, measured in (small, 5, False), (small, -0.5, True), (large, 3, False):
        Magnitude.objects.create(event=event, origin=event.preferred_origin, value=value, measured=measured)
    assert ids(api.walk("events/?ordering=-magnitude&limit=1")) == [large.pk, small.pk, unknown.pk]


def test_a_query_across_the_antimeridian_finds_both_sides_and_one_of_nothing_is_an_empty_list(api):
    for code, longitude in ("EAST", 179.9), ("WEST", -179.9), ("FAR", 0):
        add_event(add_station(code, -17, longitude), NOON, latitude=-17, longitude=longitude)
    for name in "events", "stations":
        for query in "min_longitude=175&max_longitude=-175", "latitude=-17&longitude=179.5&radius_km=100":
            assert [one["longitude"] for one in api.walk(f"{name}/?{query}")] == [179.9, -179.9]
        assert api.walk(f"{name}/?min_latitude=0") == []


def test_depths_are_in_km_in_json_and_in_metres_in_quakeml(api):
    event = add_event(None, NOON, depth_km=10, depth_uncertainty_km=5, depth_fixed=False)
    (found,) = api.walk("events/?min_depth_km=9&max_depth_km=11")
    assert (found["depth_km"], found["depth_uncertainty_km"]) == (10, 5)
    origin = obspy.read_events(io.BytesIO(api.get(f"events/{event.pk}/?format=quakeml").body))[0].preferred_origin()
    assert (origin.depth, origin.depth_errors.uncertainty) == (10_000, 5000)


def test_an_event_shows_what_its_analyst_did_and_a_detection_what_was_measured(api):
    words = {"author": "ada", "comment": "A truck", "rejection_reason": "local_event", "event_type": "other event"}
    event = add_event(add_station(), NOON, status="rejected", created=at("2019-01-02"), **words)
    Arrival.objects.filter(phase="Pn").update(pick_time=at("2019-01-01T12:00:41"), pick_backazimuth_deg=200)
    found = api.read(f"events/{event.pk}/")
    assert found.items() >= words.items()
    assert found["origins"][0].items() >= (words | {"id": Origin.objects.get().pk}).items()
    picks = [(one["time"][11:19], one["picked"], one["backazimuth_deg"]) for one in found["arrivals"]]
    assert picks == [("12:00:41", True, 200), ("12:01:21", False, 230)]
    assert api.walk("detections/")[0]["time"] == "2019-01-01T12:00:42.000Z"


def test_a_format_without_links_gives_everything_unless_a_page_is_asked_for(api):
    station = add_station()
    keys = [row.pk for row in Detection.objects.bulk_create(Detection(station=station, time=NOON) for _ in range(101))]
    assert [int(row["id"]) for row in table(api.get("detections/?format=csv"))] == keys
    first = api.get("detections/?format=csv&limit=100")
    assert first["Link"].endswith('>; rel="next"')
    assert [int(row["id"]) for row in table(api.get(first["Link"][1:].partition(">")[0]))] == keys[100:]


@pytest.mark.parametrize("name", ["events", "detections", "stations", "channels"])
def test_a_download_holds_the_list_in_json_csv_and_geojson(api, name):
    add_event(station := add_station(latitude=69.5, longitude=25.5, elements=1), NOON, latitude=69.5, longitude=25.5)
    Channel.objects.create(element=station.elements.get(), code="BHZ")
    listed, url = api.walk(f"{name}/"), reverse("api:export", args=[name])
    assert (whole := api.get(url)).value == listed != []
    assert whole.streaming
    assert whole["Content-Disposition"] == f'attachment; filename="{name}.json"'
    assert [row["simulated"] for row in table(api.get(f"{url}?format=csv"))] == ["no"] * len(listed)
    features = api.read(f"{url}?format=geojson")["features"]
    assert [one["geometry"]["coordinates"] for one in features] == [[25.5, 69.5]] * len(listed)


@pytest.mark.parametrize("listing", [EVENTS, DETECTIONS], ids=["events", "detections"])
def test_a_download_past_its_limit_is_refused_but_can_be_narrowed_or_paged(api, monkeypatch, listing):
    station, name = add_station(), listing.name
    for hours in range(3):
        add_event(None, NOON + timedelta(hours=hours))
        add_detection(station, NOON + timedelta(hours=hours))
    monkeypatch.setitem(vars(listing), "most_downloaded", 2)
    for address in f"export/{name}/", f"{name}/?format=csv":
        answer = api.get(address)
        assert (answer.status_code, f"More than 2 {name} match" in answer.value["detail"]) == (400, True)
    assert len(api.get(f"export/{name}/?start=2019-01-01T12:30").value) == 2
    assert len(api.walk(f"{name}/?limit=2")) == 3


def test_a_bulletin_format_holds_grade_c_only_if_it_is_asked_for(api):
    doubtful = add_event(None, NOON, grade="C")
    assert b"2019/01/01" not in api.get("export/events/?format=ims").body
    for address in "export/events/?format=ims&grade=C", f"events/{doubtful.pk}/?format=ims":
        assert b"2019/01/01" in api.get(address).body


def test_each_epoch_of_a_channel_is_filtered_and_an_open_end_is_in_the_future(api):
    element = add_station(elements=1).elements.get()
    old = Channel.objects.create(element=element, code="BHZ", start=at("2010-01-01"), end=at("2015-01-01"))
    new = Channel.objects.create(element=element, code="BHZ", start=at("2015-01-01"), latitude=69.6)
    assert ids(api.walk("channels/?end=2015-01-01")) == [old.pk]
    assert ids(api.walk("channels/?start=2015-01-01")) == ids(api.walk("channels/?start=2999-01-01")) == [new.pk]
    assert [one["latitude"] for one in api.walk("channels/?station=NORTH&element=NOR0&channel=BHZ")] == [69.5, 69.6]


def test_a_bulletin_holds_the_believable_events_from_one_midnight_to_the_next(api):
    Bulletin.objects.bulk_create(Bulletin(day=date(2019, 1, day), final=day == 1) for day in (1, 2, 3))
    first = add_event(None, at("2019-01-01T00:00"))
    reviewed = add_event(None, at("2019-01-01T23:59:59.999"), grade="C", status="reviewed")
    add_event(None, NOON, grade="C")
    add_event(None, NOON, grade="A", status="rejected")
    add_event(None, at("2019-01-02T00:00"))
    counts = [(one["day"], one["event_count"], one["reviewed_count"]) for one in api.walk("bulletins/?limit=2")]
    assert counts == [("2019-01-01", 2, 1), ("2019-01-02", 1, 0), ("2019-01-03", 0, 0)]
    for query in "final=true", "end=2019-01-02", "start=2019-01-01T23:00&end=2019-01-01T23:30":
        assert [one["day"] for one in api.walk(f"bulletins/?{query}")] == ["2019-01-01"]
    assert ids(api.read("bulletins/2019-01-01/")["events"]) == [first.pk, reviewed.pk]
    assert [int(row["id"]) for row in table(api.get("bulletins/2019-01-01/?reviewed=true&format=csv"))] == [reviewed.pk]
    assert f"event {first.pk}" in api.get("bulletins/2019-01-01/?format=text").body.decode()
    text = api.get("bulletins/2019-01-01/?format=text&reviewed=true").body.decode()
    assert text.startswith("Reviewed bulletin for 2019-01-01 (UTC): 1 event")
    assert f"event {reviewed.pk}\n" in text
    assert "Not shown: 1 event that no analyst has reviewed yet." in text
    assert "No analyst has accepted" in api.get("bulletins/2019-01-02/?format=text&reviewed=true").body.decode()
    assert api.read("bulletins/1999-01-01/")["events"] == []


def test_jobs_are_found_by_state_station_and_window(api):
    add_station()
    window = {"start": NOON, "end": NOON + timedelta(hours=1)}
    failed = Job.objects.create(kind="detect", subject="NORTH", state="failed", error="No disk", **window)
    Job.objects.create(kind="associate", **window)
    for query in "state=failed,running", "station=north", "kind=detect&start=2019-01-01T12:30&end=2019-01-01T12:31":
        assert api.walk(f"jobs/?{query}") == [api.read(f"jobs/{failed.pk}/")]
    assert api.walk("jobs/?start=2019-01-01T13:00") == api.walk("jobs/?end=2019-01-01T12:00") == []


def test_statistics_count_what_was_planted_and_agree_with_their_csv(api):
    add_event(station := add_station(), NOON)
    add_detection(station, NOON)
    (row,) = api.walk("statistics/detections/")
    assert row.items() >= {"start": "2019-01-01T00:00:00.000Z", "detections": 3, "associated": 2}.items()
    assert list(table(api.get("statistics/detections/?format=csv"))[0]) == list(row)
    for one in api.walk("statistics/"):
        assert api.read(one["url"])["table"] == one["table"]


@pytest.mark.slow
def test_a_beam_is_miniseed_that_has_the_planted_pulse_and_the_gap(api):
    archive_pulse(station := add_station("NORTH-1"), NOON)
    detection = add_detection(station, NOON, low_hz=1, high_hz=12)
    beam = add_beam(station, low_hz=1, high_hz=12, velocity_km_s=8, backazimuth_deg=230)
    span = "start=2019-01-01T11:59:30&end=2019-01-01T12:01:30"
    any_beam = f"stations/NORTH-1/waveform/?{span}&low_hz=1&high_hz=12&slowness_s_per_km=0.125&backazimuth_deg="
    answer = api.get(f"{any_beam}230")
    assert answer.body == api.get(f"beams/{beam.pk}/waveform/?{span}").body
    assert answer.body == api.get(f"detections/{detection.pk}/waveform/").body
    before, after = obspy.read(io.BytesIO(answer.body))
    assert (before.id, answer["Arraywatch-Unit"]) == ("XX.NORTH.BM.BXZ", "nm/s")
    assert before.stats.starttime == obspy.UTCDateTime(NOON) - 30
    assert (
        before.stats.endtime < obspy.UTCDateTime(NOON) + 20.2 < obspy.UTCDateTime(NOON) + 24.8 < after.stats.starttime
    )
    assert abs(before.max()) == pytest.approx(1000, rel=0.1)
    assert np.abs(before.data).argmax() / 40 == pytest.approx(30.5, abs=0.15)
    assert abs(obspy.read(io.BytesIO(api.get(f"{any_beam}50").body))[0].max()) < 500

    assert api.get(f"beams/{beam.pk}/waveform/?start=2020-01-01&end=2020-01-02").status_code == 204
    assert list(api.get(f"stations/NORTH-1/waveform/?{span}&low_hz=30&high_hz=40").value) == ["low_hz"]
    incoherent = add_beam(station, "I1", kind="incoherent_vertical")
    assert "incoherent" in api.get(f"beams/{incoherent.pk}/waveform/?{span}").value["detail"]
    Station.objects.update(simulated=True)
    assert obspy.read(io.BytesIO(api.get(f"{any_beam}230").body))[0].stats.network == "SY"
