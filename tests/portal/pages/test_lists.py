"""Searching, paging, the calendar, the feeds and the dashboard."""

import html
import re
from datetime import timedelta

import pytest
from django.utils import timezone
from lxml import etree

from portal.detections.models import Detection
from portal.events.bulletin import bulletin_text
from portal.events.models import Event, Magnitude, Site
from portal.events.retiring import retire_into
from portal.events.review.saving import reject
from tests.portal.pages.test_pages import text_of
from tests.portal.rows import add_arrival, add_detection, add_event, add_station, archive_pulse, at

pytestmark = pytest.mark.django_db

DAY = "/bulletins/2019-01-01/"
ATOM = {"a": "http://www.w3.org/2005/Atom"}


def regions(client, url):
    return [row.region for row in client.get(url).context["events"]]


def link(response, pattern):
    found = re.search(pattern, response.text)
    return found and html.unescape(found[1])


def sized(event, value, kind="ML"):
    Magnitude.objects.create(event=event, origin=event.preferred_origin, type=kind, value=value)
    return event


@pytest.fixture
def day():
    station = add_station()
    sized(add_event(station, at("2019-01-01T01:00"), grade="A", region="Waiting"), 3.2)
    sized(add_event(None, at("2019-01-01T02:00"), grade="C", region="Accepted", status="reviewed", author="first"), 1.0)
    add_event(station, at("2019-01-01T03:00"), grade="C", region="Doubtful")
    reject(add_event(station, at("2019-01-01T04:00"), region="Rejected").pk, None, "first", "local_event")


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", ["Waiting", "Accepted"]),
        ("status=reviewed", ["Accepted"]),
        ("status=automatic,reference", ["Waiting"]),
        ("status=rejected", ["Rejected"]),
        ("grade=A,B,C", ["Waiting", "Accepted", "Doubtful"]),
        ("station=NORTH&region=&utm_source=mail", ["Waiting"]),
        ("min_magnitude=2", ["Waiting"]),
        ("region=cept", ["Accepted"]),
    ],
)
def test_the_bulletin_the_search_and_their_download_choose_the_same_events(client, day, query, expected):
    assert regions(client, f"{DAY}?{query}") == regions(client, f"/events/?{query}")[::-1] == expected
    download = client.get(link(client.get(f"{DAY}?{query}"), r'href="([^"]*format=csv[^"]*)"'))
    lines = b"".join(download.streaming_content).decode().splitlines()[1:]
    assert [line.split(",")[5] for line in lines] == expected


def test_a_bulletin_is_automatic_then_partly_and_then_wholly_reviewed(client):
    first, second = (add_event(None, at(f"2019-01-01T0{hour}:00")) for hour in (1, 2))

    def kinds():
        return link(client.get(DAY), 'id="kind">(.*?)<'), bulletin_text().partition(" for ")[0]

    assert kinds() == ("Automatic bulletin",) * 2
    reject(first.pk, None, "first", "spike_or_noise")
    assert kinds() == ("Partly reviewed bulletin",) * 2
    second.origins.update(status="reviewed", author="first")
    assert kinds() == ("Reviewed bulletin",) * 2
    assert "1 event that an analyst rejected" in bulletin_text()


def test_large_events_and_those_near_a_test_site_stand_out(client):
    Site.objects.create(name="Range", kind="test_site", latitude=10, longitude=10)
    for hour, (value, kind) in enumerate([(2.9, "ML"), (3.0, "ML"), (4.5, "mb"), (5.1, "mb")]):
        sized(add_event(None, at(f"2019-01-01T0{hour}:00"), latitude=-30), value, kind)
    Event.objects.filter(pk=add_event(None, at("2019-01-01T09:00")).pk).update(site=Site.objects.get(name="Range"))
    assert [bool(row.standing_out) for row in client.get(DAY).context["events"]] == [False, True, False, True, True]


def test_the_calendar_counts_each_utc_day_of_its_month(client, day):
    for time in "2018-12-31T23:59:59", "2019-01-31T23:59:59.9", "2019-02-01T00:00":
        add_event(None, at(time), status="reviewed")
    month = client.get(DAY).context["month"]
    assert month.weeks[0][0] is None  # The year began on a Tuesday.
    busy = {cell.day.day: (cell.events, cell.reviewed) for week in month.weeks for cell in week if cell and cell.events}
    assert busy == {1: (2, False), 31: (1, True)}
    assert client.get("/bulletins/9999-12-30/").status_code == 200


def test_paging_goes_both_ways_through_equal_times_and_keeps_its_filter(client):
    station = add_station()
    Detection.objects.bulk_create(
        Detection(station=station, time=at("2019-01-01") + timedelta(microseconds=number // 70))
        for number in range(230)
    )
    add_detection(add_station("SOUTH"), at("2019-01-01"))
    pages = [client.get("/detections/?station=NORTH")]
    while address := link(pages[-1], 'rel="next" href="(.*?)"'):
        pages.append(client.get("/detections/" + address))
    ids = [[row.pk for row in page.context["stretch"].rows] for page in pages]
    assert [key for some in ids for key in some] == list(
        station.detections.order_by("-pk").values_list("pk", flat=True)
    )
    for page, expected in zip(pages[1:], ids, strict=False):
        back = client.get("/detections/" + link(page, 'rel="prev" href="(.*?)"'))
        assert [row.pk for row in back.context["stretch"].rows] == expected
    assert "230 detections" in text_of(pages[1])
    assert client.get("/detections/?after=nonsense_1").status_code == 200


def test_the_feeds_are_atom_and_keep_text_as_text(client):
    event = sized(add_event(add_station(simulated=True), at("2019-01-01T01:00"), region="<b>Fjord & \x02sea"), 2.0)
    add_event(None, at("2019-01-01T02:00"), grade="C")
    (entry,) = etree.fromstring(client.get("/feeds/events.atom").content).findall("a:entry", ATOM)
    assert entry.findtext("a:title", namespaces=ATOM) == "SIMULATED, ML 2.0, <b>Fjord &  sea"
    assert entry.findtext("a:id", namespaces=ATOM) == f"http://testserver/events/{event.pk}/"
    assert entry.findtext("a:updated", namespaces=ATOM) == "2019-01-01T01:00:00+00:00"
    assert b"<entry>" not in client.get("/feeds/events.atom?min_magnitude=3").content
    assert client.get("/feeds/events.atom?grade=Z").status_code == 400
    (entry,) = etree.fromstring(client.get("/feeds/bulletins.atom").content).findall("a:entry", ATOM)
    assert entry.findtext("a:title", namespaces=ATOM) == "SIMULATED: Automatic bulletin for 2019-01-01"


def test_the_link_of_a_merged_event_leads_on_and_that_of_a_withdrawn_one_says_so(client):
    first, second, third = (add_event(None, at("2019-01-01")).pk for _ in range(3))
    retire_into(first, second)
    retire_into(second, third)
    assert client.get(f"/events/{first}/").url == f"/events/{third}/"
    Event.objects.all().delete()
    assert [client.get(f"/events/{key}/").status_code for key in (first, third, third + 1)] == [410, 410, 404]


def test_the_event_page_says_what_keeps_an_event_from_grade_a(client):
    event = add_event(add_station(), at("2019-01-01"))
    text = text_of(client.get(f"/events/{event.pk}/"))
    assert "Only one station saw it" in text
    assert "only two phases" in text
    add_arrival(event, add_station("SOUTH"), "Pn", 30)
    Event.objects.update(probability=0.6)
    assert "Plausible. It is only 60% likely" in text_of(client.get(f"/events/{event.pk}/"))
    Event.objects.update(probability=0.99, grade="A")
    assert "3 phases at 2 stations, 3 with a measured direction" in text_of(client.get(f"/events/{event.pk}/"))


def test_the_dashboard_gives_a_stations_last_day_of_data(client):
    station = add_station()
    archive_pulse(station, at("2019-01-01T12:10"))  # 250 s, with a gap of 5 s.
    for time in "2018-12-31T12:59", "2018-12-31T13:00", "2019-01-01T12:10", "2019-01-01T12:11":
        add_detection(station, at(time))
    (one,) = client.get("/").context["glance"].stations
    assert one.hourly_detections == [1, *[0] * 22, 2]
    assert one.latency.state == "archive"
    assert one.uptime_percent == pytest.approx(100 * 245 / 250, abs=0.1)


def test_the_dashboard_of_a_live_network_ends_now(client):
    archive_pulse(add_station(), timezone.now().replace(microsecond=0) - timedelta(hours=2))
    glance = client.get("/").context["glance"]
    assert glance.stations[0].latency.state == "silent"
    assert glance.stations[0].uptime_percent == pytest.approx(100 * 245 / 7300, abs=0.1)
