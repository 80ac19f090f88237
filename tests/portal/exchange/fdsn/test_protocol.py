"""What the four services have in common."""

import gzip
import re
import warnings

import pytest
from django.test import Client
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from obspy.clients.fdsn import header
from obspy.clients.fdsn.wadl_parser import WADLParser

from portal.exchange.fdsn.views import SERVICES
from tests.portal.exchange.fdsn.centre import ask, import_text, lines, record
from tests.portal.rows import add_event, at

pytestmark = pytest.mark.django_db

METHODS = ["event/query", "station/query", "dataselect/query", "availability/query", "availability/extent"]


@pytest.mark.parametrize("method", METHODS)
def test_no_match_is_204_or_on_request_404(client, method):
    empty, missing = ask(client, method), ask(client, method, nodata=404)
    assert (empty.status_code, empty.body) == (204, b"")
    assert missing.status_code == 404
    assert missing.body.startswith(b"Error 404: Not Found\n")


def test_an_error_has_the_blocks_of_the_specification(client):
    answer = ask(client, "event", minmagnitud=3)
    assert (answer.status_code, answer["Content-Type"]) == (400, "text/plain; charset=utf-8")
    assert re.fullmatch(
        r"Error 400: Bad Request\n\n'minmagnitud' is not a parameter of this service. Did you mean minmagnitude\?\n\n"
        r"Usage details are available from http://testserver/fdsnws/event/1/\n\n"
        r"Request:\nhttp://testserver/fdsnws/event/1/query\?minmagnitud=3\n\n"
        r"Request Submitted:\n\d{4}-\d\d-\d\dT[\d:.]+Z\n\nService version:\n1\.2\.\d+\n",
        answer.body.decode(),
    )


def test_a_bad_parameter_is_named(client):
    for query, said in {
        "event/1/query?start=yesterday": "start: 'yesterday' is not a time",
        "event/1/query?start=2020-01-02&end=2020-01-01": "starttime lies beyond endtime",
        "event/1/query?minlat=91": "minlat: 91 is out of range",
        "event/1/query?minlat=nan": "minlat: 'nan' is not a number",
        "event/1/query?minmag=3&minmagnitude=4": "minmagnitude is given twice",
        "event/1/query?offset=0": "offset: '0' is not a whole number",
        "event/1/query?eventtype=eathquake": "eventtype: 'eathquake' is no event type",
        "event/1/query?contributor=%00": "contributor: the value is empty, or is not plain text",
        "event/1/query?catalog=ISC": "catalog: 'ISC' is not one of bulletin",
        "station/1/query?level=response&format=text": "format=text has no responses",
        "station/1/query?matchtimeseries=yes": "matchtimeseries: 'yes' is not one of true, false",
        "station/1/query?net=": "net: the value is empty",
        "dataselect/1/query?nodata=200": "nodata: '200' is not one of 204, 404",
        "availability/1/extent?mergegaps=1": "'mergegaps' is not a parameter",
        "availability/1/query?orderby=timespancount": "orderby: 'timespancount' is not one of",
    }.items():
        answer = client.get(f"/fdsnws/{query}")
        assert (answer.status_code, said in answer.text) == (400, True), answer.text


def test_a_bad_line_is_named(client):
    for body, said in {
        "": "The request is empty",
        "quality=B\n\nNO A BHZ 2020-01-01 2020-01-02": "Line 3: 'NO A BHZ 2020-01-01 2020-01-02' is not NETWORK",
        "NO A -- BHZ 2020-01-01 soon": "Line 1: endtime: 'soon' is not a time",
        "NO A -- BHZ 2020-01-02 2020-01-01": "Line 1: starttime lies beyond endtime",
        "level=channel\nNO A -- BHZ * *": "Line 1: 'level' is not a parameter",
        "net=NO\nNO A -- BHZ * *": "network cannot be given beside lines",
    }.items():
        answer = ask(client, "dataselect", body)
        assert (answer.status_code, said in answer.text) == (400, True), answer.text
    assert "--data-binary" in client.post("/fdsnws/station/1/query", {"file": "NO A -- BHZ * *"}).text


def test_a_post_that_is_too_long_gets_413(client):
    for body in "NO A -- BHZ * *\n" * 10_001, "#" * 3_000_000:
        assert ask(client, "station", body).body.startswith(b"Error 413: ")


def test_a_post_needs_no_csrf_token_and_may_come_from_windows():
    record("NO.A..BHZ", 0, 10)
    body = "\ufeffformat = request\r\n# A remark\r\n\r\nNO\tA  --  BHZ\r\n"
    assert len(lines(ask(Client(enforce_csrf_checks=True), "availability", body))) == 1


def test_other_methods_resources_and_failures_get_the_standard_error(client, monkeypatch):
    assert client.put("/fdsnws/station/1/query")["Allow"] == "GET, HEAD, POST"
    assert client.get("/fdsnws/station/1/catalogs").text.startswith("Error 404: ")
    assert client.get("/fdsnws/routing/1/query").status_code == 404
    monkeypatch.setattr("portal.exchange.fdsn.station.Inventory", lambda: 1 / 0)
    assert ask(client, "station").text.startswith("Error 500: Internal Server Error\n")


@pytest.mark.parametrize("name", ["event", "station", "dataselect"])
def test_obspy_finds_every_standard_parameter_in_the_wadl(client, name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = WADLParser(client.get(f"/fdsnws/{name}/1/application.wadl").content).parameters
    standard = header.DEFAULT_PARAMETERS[name] + header.OPTIONAL_PARAMETERS[name]
    assert {one: found[one]["type"] for one in standard} == {one: header.DEFAULT_TYPES[one] for one in standard}
    aliases = {one.alias: one.name for one in SERVICES[name].methods["query"].parameters if one.alias}
    assert aliases == {alias: long for alias, long in header.PARAMETER_ALIASES.items() if long in found}


def test_each_service_has_a_version_and_a_page_whose_links_work(client):
    for name in "event", "station", "dataselect", "availability":
        root = f"/fdsnws/{name}/1/"
        assert root in client.get("/fdsnws/").text
        assert re.fullmatch(r"1\.\d+\.\d+", client.get(f"{root}version").text)
        for link in re.findall(r'href="([a-z][^":]*)"', client.get(root).text):
            assert client.get(root + link.replace("&amp;", "&")).status_code in (200, 204)


def test_text_is_compressed_for_a_client_that_asks(client):
    record("NO.A..BHZ", 0, 10)
    packed = client.get("/fdsnws/availability/1/query", headers={"Accept-Encoding": "gzip"})
    assert packed["Content-Encoding"] == "gzip"
    assert gzip.decompress(packed.getvalue()) == ask(client, "availability").body


@pytest.mark.slow
def test_no_query_makes_a_service_fail(client, tmp_path):
    import_text(tmp_path, "station,latitude,longitude\nA,60,10")
    record("NO.A..BHZ", 0, 10)
    add_event(None, at("2020-01-01"))
    odd = [
        "0001-01-01",
        "9999-12-31T23:59:59.999999",
        "1e308",
        "-0",
        "9" * 30,
        "[",
        "*?*",
        "-*",
        "--",
        ",",
        "٣",
        "true",
    ]
    values = st.sampled_from([*odd, "180", "2147483647"]) | st.text(max_size=4)

    @settings(max_examples=150, suppress_health_check=list(HealthCheck))
    @given(st.sampled_from(METHODS), st.data())
    def check(resource, data):
        name, method = resource.split("/")
        parameter = data.draw(st.sampled_from(SERVICES[name].methods[method].parameters))
        assert ask(client, resource, **{parameter.name: data.draw(values)}).status_code in (200, 204, 400)

    check()
    for resource in METHODS:
        assert ask(client, resource, start=odd[0], end=odd[1]).status_code == 200
