"""Every page, through Django's test client."""

import json
import re
from datetime import timedelta
from urllib.parse import urljoin

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils.html import strip_tags

from portal.events.models import Origin, Site
from portal.jobs.models import Job
from tests.portal.rows import add_arrival, add_beam, add_detection, add_event, add_station, at

pytestmark = pytest.mark.django_db

DAY = "/bulletins/2019-01-01/"
LISTS = ["/", DAY, "/events/", "/detections/", "/stations/"]


def text_of(response):
    return " ".join(strip_tags(re.sub("<script.*?</script>|</dt>", " ", response.text)).split())


def figure_of(response):
    return json.loads(re.search('type="application/json">(.*?)</script>', response.text)[1])


def every_page(event):
    return [*LISTS, f"/events/{event.pk}/", "/stations/NORTH/"]


@pytest.fixture
def station():
    return add_station()


@pytest.fixture
def event(station):
    add_beam(station)
    return add_event(station, at("2019-01-01T00:27:08"))


def test_an_empty_install_has_every_list_and_says_what_to_do_next(client):
    assert {client.get(url, follow=True).status_code for url in [*LISTS, "/bulletins/"]} == {200}
    assert "arraywatch run FOLDER" in text_of(client.get("/"))
    station = add_station()
    assert "arraywatch ingest FOLDER" in text_of(client.get("/"))
    add_detection(station, at("2019-01-01"))
    assert "No event of grade A or B" in text_of(client.get("/"))


@pytest.mark.parametrize("simulated", [False, True])
def test_every_page_is_labelled_exactly_when_data_are_simulated(client, simulated):
    event = add_event(add_station(simulated=simulated), at("2019-01-01"))
    for url in [*every_page(event), "/nowhere/", "/admin/login/"]:
        assert ("Simulated data." in client.get(url).text) == simulated, url


def test_admin_and_error_pages_are_labelled_too(admin_client, django_user_model, monkeypatch):
    add_station(simulated=True)
    monkeypatch.setattr("portal.operations.views.latest_days", None)
    clerk = Client(enforce_csrf_checks=True, raise_request_exception=False)
    clerk.force_login(django_user_model.objects.create(username="clerk", is_staff=True))
    responses = [
        admin_client.get("/admin/stations/station/"),
        clerk.get("/admin/stations/station/"),
        clerk.post("/admin/login/"),
        clerk.get("/"),
    ]
    assert [response.status_code for response in responses] == [200, 403, 403, 500]
    assert all("Simulated data." in response.text for response in responses)


def test_the_login_page_tells_how_to_make_the_first_user_until_there_is_one(client, django_user_model):
    assert "arraywatch createsuperuser" in client.get("/admin/login/").text
    django_user_model.objects.create_superuser("first")
    assert "createsuperuser" not in client.get("/admin/login/").text


def test_the_event_page_gives_the_site_the_gap_the_fixed_depth_and_the_reason_for_grade_c(client, station):
    event = add_event(station, at("2019-01-01"), grade="C", screened_by="Coast: needs WEST P", azimuthal_gap_deg=212.0)
    Site.objects.create(name="Pit", latitude=67.885, longitude=20.19)  # 0.045 degrees north of the event.
    text = text_of(client.get(f"/events/{event.pk}/"))
    for fact in "Probably false. Coast: needs WEST P", "Pit (mine), 5 km away", "gap 212°", "0 km, fixed":
        assert fact in text
    assert "□ Site of interest" in text


def test_a_reference_origin_is_marked_and_the_automatic_one_stays_in_view(client, event):
    place = {"time": at("2019-01-01T00:27:09"), "latitude": 67.9, "longitude": 20.3}
    event.preferred_origin = Origin.objects.create(event=event, method="imported", status="reference", **place)
    event.save()
    assert "reference 67.90 N 20.30 E" in text_of(client.get(DAY))
    page = client.get(f"/events/{event.pk}/")
    assert "Automatic origin 00:27:08.0, 67.840 N, 20.190 E" in text_of(page)
    latitudes = {trace["name"]: trace["lat"] for trace in figure_of(page)["data"]}
    assert (latitudes["Epicentre"], latitudes["Automatic epicentre"]) == ([67.9], [67.84])


def test_an_event_without_a_grade_is_listed_under_any_grade(client):
    add_event(None, at("2019-01-01"), grade="", status="reference", region="Elsewhere")
    assert "Elsewhere" not in client.get("/events/?grade=A,B,C").text
    text = client.get("/events/?grade=any").text
    assert "Elsewhere" in text
    assert '<option value="any" selected>' in text


def test_every_link_leads_to_a_page(client, event):
    add_station("A/B c?", elements=1)
    links = {
        urljoin(url, link)
        for url in every_page(event)
        for link in re.findall('(?:href|src)="([^"]*)"', client.get(url).text)
    }
    assert all(link[0] == "/" and link[:2] != "//" for link in links)
    assert dict.fromkeys(links, 200) == {
        link: client.head(link.replace("&amp;", "&"), follow=True).status_code for link in links
    }


def test_queries_do_not_grow_with_the_rows(client, station, event):
    def queries():
        with CaptureQueriesContext(connection) as captured:
            assert {client.get(url).status_code for url in every_page(event)} == {200}
        return len(captured)

    before = queries()
    for minute in range(1, 6):
        add_event(station, at("2019-01-01T01:00") + timedelta(minutes=minute))
        add_arrival(event, station, "Sx", 90 + minute, coda=True)
        add_beam(station, f"V1{minute}")
    assert queries() == before


def test_the_bulletin_holds_its_own_day_and_links_to_the_nearest_with_data(client, station):
    times = ["2018-12-25T12:00", "2019-01-01T00:00", "2019-01-01T23:59:59.9", "2019-01-02T00:00"]
    events = [add_event(None, at(time)) for time in times]
    response = client.get(DAY)
    assert [row.id for row in response.context["events"]] == [event.pk for event in events[1:3]]
    assert re.findall('rel="(prev|next)" href="([^"]*)"', response.text) == [
        ("prev", "/bulletins/2018-12-25/"),
        ("next", "/bulletins/2019-01-02/"),
    ]
    assert client.get("/bulletins/").url == "/bulletins/2019-01-02/"
    assert client.get("/bulletins/?day=2019-01-01").url == DAY
    assert "No station has data on this day" in text_of(client.get("/bulletins/0001-01-01/"))


@pytest.mark.parametrize("url", [DAY, "/events/"])
def test_grade_c_is_hidden_until_asked_for(client, event, url):
    add_event(None, at("2019-01-01T02:00"), grade="C", region="Doubtful", screened_by="too slow")
    assert "Doubtful" not in client.get(url).text + client.get("/").text
    assert "Doubtful" in text_of(client.get(url + "?grade=A,B,C"))
    assert "Show 1 of grade C" in text_of(client.get(DAY))


def test_a_day_with_a_failed_job_says_that_it_may_be_incomplete(client, event):
    Job.objects.create(kind="detect", start=at("2019-01-01T23:00"), end=at("2019-01-02"), state="failed")
    assert "may be missing: 1 job failed" in text_of(client.get(DAY))
    assert "missing" not in text_of(client.get("/bulletins/2019-01-02/"))


def test_the_event_page_gives_the_origin_and_the_residuals(client, event):
    text = text_of(client.get(f"/events/{event.pk}/"))
    assert "67.840 N, 20.190 E" in text
    assert "Semi-axes 30.0 and 12.0 km, the longer towards 140°" in text
    assert "NORTH Pn 00:27:50.00 287 +0.50 230 8.00 12.5 defining" in text


def test_arrivals_are_listed_by_station_from_the_nearest_and_then_by_time(client, station, event):
    add_arrival(event, station, "Px", 50, distance_km=286.9, coda=True)
    add_arrival(event, add_station("SOUTH"), "Sg", 45, distance_km=160)
    assert [one.phase for one in client.get(f"/events/{event.pk}/").context["arrivals"]] == ["Sg", "Pn", "Px", "Lg"]


def test_an_event_with_only_a_place_and_a_time_has_a_page(client):
    bare = dict.fromkeys(["depth_km", "ellipse_major_km", "ellipse_minor_km", "ellipse_azimuth_deg"])
    event = add_event(None, at("2019-01-01"), grade="", region="", status="reference", **bare)
    text = text_of(client.get(f"/events/{event.pk}/"))
    assert "Only a reference bulletin has this event" in text
    assert "Depth Unknown" in text


def test_plotly_accepts_every_figure(client, event):
    from plotly.graph_objects import Figure

    for url in ["/", DAY, f"/events/{event.pk}/", "/stations/", "/stations/NORTH/"]:
        assert Figure(figure_of(client.get(url))).data


def test_the_station_page_gives_the_aperture(client):
    add_station(elements=2)  # 0.009 degrees of latitude apart.
    assert "Aperture 1.00 km" in text_of(client.get("/stations/NORTH/"))


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("/events/?start=noon", "start: &#x27;noon&#x27; is not a time"),
        ("/detections/?station=WEST", "station: There is no station"),
        (DAY + "?grade=D", "grade: &#x27;D&#x27; is not a list of grades"),
        ("/bulletins/?day=2019-02-30", "day: &#x27;2019-02-30&#x27; is not a date"),
    ],
)
def test_a_bad_parameter_is_named(client, url, message):
    response = client.get(url)
    assert response.status_code == 400
    assert message in text_of(response)


@pytest.mark.parametrize(
    "url",
    [
        "/bulletins/2019-02-30/",
        "/bulletins/9999-12-31/",
        "/events/0/",
        f"/events/{10**30}/",
        "/stations/X/",
        "/stations/%00/",
    ],
)
def test_what_is_not_there_gets_the_portals_own_page(client, url):
    response = client.get(url)
    assert response.status_code == 404
    assert "Go to the latest events" in response.text


def test_an_unknown_host_name_is_told_the_setting(client):
    response = client.get("/", headers={"host": "portal.example"})
    assert response.status_code == 400
    assert "ARRAYWATCH_ALLOWED_HOSTS" in response.text
