import base64
import json
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.exchange.export_command import Export, export_lines
from portal.reporting import Reporter
from tests.portal.exchange.conforming import Api
from tests.portal.rows import add_beam, add_detection, add_event, add_station, at

pytestmark = pytest.mark.django_db

LISTS = ["stations", "beams", "detections", "events"]


@pytest.fixture
def network():
    for number, code in enumerate(["NORTH", "SOUTH", "WEST"]):
        station = add_station(code)
        add_beam(station)
        add_event(station, at("2019-01-01") + timedelta(days=number), grade="ABC"[number])


def cursor(*parts):
    return base64.urlsafe_b64encode(json.dumps(parts).encode()).decode()


def walk(client, url, link="next"):
    pages = []
    while url:
        pages.append(client.get(url).json())
        url = pages[-1][link]
    return pages


def test_the_root_links_to_each_list(client):
    links = client.get("/api/v1/", headers={"Accept": "text/html"}).json()
    assert links.keys() >= {*LISTS, "channels", "beam-tables", "bulletins", "uptime", "statistics", "jobs"}
    for name, url in links.items():
        assert url == f"http://testserver/api/v1/{name}/"
        assert Api().read(url)["results"] is not None
        assert list(Api().get(f"{url}?colour=red").value) == ["colour"]


@pytest.mark.parametrize("name", LISTS[1:])
def test_the_pages_together_are_the_export(client, network, name):
    pages = walk(client, f"/api/v1/{name}/?limit=2")
    exported = json.loads("".join(export_lines(Export(subject=name), Reporter())))
    assert [one for page in pages for one in page["results"]] == exported
    assert len(pages) == -(-len(exported) // 2)
    assert pages[0]["previous"] is None
    assert client.get(f"/api/v1/{name}/{exported[1]['id']}/").json() == exported[1]


def test_a_station_has_its_elements(client, network):
    found = client.get("/api/v1/stations/SOUTH/").json()
    assert [element["code"] for element in found["elements"]] == ["SOU0", "SOU1", "SOU2"]
    assert client.get("/api/v1/stations?station=south", follow=True).json()["results"] == [found]


@pytest.mark.parametrize("limit", [1, 2, 3, 5])
def test_paging_both_ways_loses_no_row_among_equal_times(client, limit):
    station = add_station()
    ids = [
        add_detection(station, at("2019-01-01") + timedelta(seconds=s)).pk for s in (0, 0, 0, 1, 1, 1, 1, 2, 3, 3, 3)
    ]
    forward = walk(client, f"/api/v1/detections/?limit={limit}")
    assert [one["id"] for page in forward for one in page["results"]] == ids
    backward = [*reversed(walk(client, forward[-1]["previous"], "previous")), forward[-1]]
    assert [one["id"] for page in backward for one in page["results"]] == ids


@pytest.mark.parametrize(
    ("query", "days"),
    [
        ("start=2019-01-02", ["02", "03"]),
        ("end=2019-01-02", ["01"]),
        ("start=2019-01-02T01:00+01:00&end=2019-01-03 00:00", ["02"]),
        ("station=WEST", ["03"]),
        ("station=&start=", ["01", "02", "03"]),
    ],
)
@pytest.mark.parametrize("name", ["detections", "events"])
def test_filters_choose_by_time_and_station(client, network, name, query, days):
    found = client.get(f"/api/v1/{name}/?{query}").json()["results"]
    assert sorted({one["time"][8:10] for one in found}) == days


def test_events_filter_by_grade_and_beams_by_station(client, network):
    assert [one["grade"] for one in client.get("/api/v1/events/?grade=c,A").json()["results"]] == ["A", "C"]
    assert [one["station"] for one in client.get("/api/v1/beams/?station=WEST").json()["results"]] == ["WEST"]


@pytest.mark.parametrize(
    ("address", "parameter"),
    [
        ("events/?start=yesterday", "start"),
        ("events/?start=2019-01-02&end=2019-01-01", "end"),
        ("events/?starttime=2019-01-01", "starttime"),
        ("events/?grade=D", "grade"),
        ("events/?station=NORTH&station=WEST", "station"),
        ("events/1/?grade=A", "grade"),
        ("detections/?station=NOWHERE", "station"),
        ("detections/?station=%00", "station"),
        ("detections/?limit=0", "limit"),
        ("detections/?limit=1001", "limit"),
        ("detections/?limit=ten", "limit"),
        ("detections/?cursor=a", "cursor"),
        (f"detections/?cursor={cursor('gt', 'time', 'noon', 1)}", "cursor"),
        (f"beams/?cursor={cursor('gt', 'time', '2019-01-01', 1)}", "cursor"),
        (f"detections/?cursor={cursor('gt', 'time', '2019-01-01T00:00Z', 10**30)}", "cursor"),
        (f"detections/?cursor={cursor('gt', 'time', '2019-01-01T00:00Z', 1, 'noon')}", "cursor"),
        (f"detections/?ordering=-time&cursor={cursor('gt', 'time', '2019-01-01T00:00Z', 1)}", "cursor"),
        ("beams/?start=2019-01-01", "start"),
        ("events/?ordering=size", "ordering"),
        ("events/?format=text", "format"),
        ("events/?updated_after=lately", "updated_after"),
        ("events/?updated_after=2019-01-01&ordering=id", "ordering"),
        ("events/?updated_after=2019-01-01&format=csv", "format"),
        ("export/events/?limit=5", "limit"),
        ("export/detections/?format=quakeml", "format"),
        ("jobs/?state=lost", "state"),
        ("statistics/events/?start=1066-01-01&end=2019-01-01", "start"),
        ("stations/NORTH/waveform/?start=2019-01-01", "end"),
        ("stations/NORTH/waveform/?start=2019-01-01&end=2019-01-03", "end"),
        ("stations/NORTH/waveform/?start=2019-01-01&end=2019-01-02&low_hz=9", "high_hz"),
        ("stations/NORTH/waveform/?start=2019-01-01&end=2019-01-02&elements=NOR0,X", "elements"),
    ],
)
def test_a_bad_parameter_gets_a_400_that_names_it(client, network, address, parameter):
    response = client.get(f"/api/v1/{address}")
    assert (response.status_code, list(response.json())) == (400, [parameter])


@pytest.mark.parametrize(
    "address",
    [
        "events/0/", "events/first/", f"detections/{10**30}/", "stations/X/", "stations/%00/", "nothing/",
        "export/jobs/", "bulletins/2019-02-30/", "bulletins/9999-12-31/", "statistics/weather/",
        "beam-tables/X/versions/", "jobs/1/?format=csv",
    ],
)  # fmt: skip
def test_what_is_not_there_is_a_404_in_json(client, address):
    response = client.get(f"/api/v1/{address}")
    assert (response.status_code, list(response.json())) == (404, ["detail"])


def test_results_cannot_be_deleted_or_set_by_hand(client):
    assert client.post("/api/v1/detections/").status_code == client.delete("/api/v1/events/1/").status_code == 405


@pytest.mark.parametrize("name", ["stations", "beams", "detections", "events"])
def test_a_list_needs_no_query_per_row(client, network, django_assert_num_queries, name):
    with CaptureQueriesContext(connection) as for_one_row:
        client.get(f"/api/v1/{name}/?limit=1")
    with django_assert_num_queries(len(for_one_row)):
        assert len(client.get(f"/api/v1/{name}/").json()["results"]) >= 3
