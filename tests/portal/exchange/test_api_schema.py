"""The OpenAPI schema, Schemathesis against it, and the examples of docs/api.md."""

import json
import subprocess
import sys
from base64 import urlsafe_b64encode
from datetime import timedelta

import pytest
from drf_spectacular.drainage import GENERATOR_STATS
from drf_spectacular.validation import validate_schema

from portal.accounts.tokens import issue_token
from portal.detections.models import Detection
from portal.events.models import Event, Magnitude
from portal.stations.beam_tables import current_version
from portal.stations.models import Beam
from tests.doc_examples import ROOT, examples
from tests.portal.exchange.conforming import Api, schema
from tests.portal.people import add_user
from tests.portal.planted_events import plant, run_process
from tests.portal.rows import add_beam, add_event, add_station, archive_pulse, at

ORIGIN = at("2025-03-12T00:10")


@pytest.fixture
def token(transactional_db):
    """An operator's, for a portal that has some of everything."""
    north = add_station("XNORD", 69.5, 25.5)
    add_station("XOST", 64.0, 30.0)
    add_station("XVEST", 63.5, 14.0)
    for hours in range(3):
        plant(ORIGIN + timedelta(hours=hours))
    run_process()
    add_beam(north)
    add_beam(north, "V2")
    current_version(north)
    onset = Detection.objects.filter(station=north).first()
    Detection.objects.filter(pk=onset.pk).update(snr=99)
    archive_pulse(north, onset.time)
    event = Event.objects.first()
    Magnitude.objects.create(event=event, origin=event.preferred_origin, type="ML", value=2.1)
    return issue_token(add_user("operator", "operator"))


@pytest.mark.slow
def test_the_schema_is_valid_and_made_without_warnings():
    validate_schema(schema())
    assert not GENERATOR_STATS
    assert all(one["summary"] for methods in schema()["paths"].values() for one in methods.values())


@pytest.mark.slow
@pytest.mark.django_db
def test_the_schema_is_served_as_json_or_yaml(client):
    assert client.get("/api/schema/", headers={"Accept": "text/html"}).json() == schema()
    assert client.get("/api/schema/?format=yaml").content.startswith(b"openapi: 3.1.0\n")
    assert list(client.get("/api/schema/?lang=nb").json()) == ["lang"]


@pytest.mark.slow
def test_schemathesis_finds_no_crash_and_no_answer_that_the_schema_does_not_allow(token, live_server, tmp_path):
    ids = Event.objects.first().pk, Detection.objects.first().pk, Beam.objects.first().pk
    settings = (ROOT / "tests/portal/exchange/schemathesis.toml").read_text()
    (tmp_path / "schemathesis.toml").write_text(
        settings.replace("EVENT", "{0}").replace("DETECTION", "{1}").replace("BEAM", "{2}").format(*ids)
    )
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{live_server.url}/api/schema/"]
    done = subprocess.run(
        [*command, "--header", f"Authorization: Bearer {token}"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout[-20_000:] + done.stderr


@pytest.mark.slow
def test_the_examples_in_the_docs_work(token, live_server, tmp_path):
    printed = "".join(example.run(tmp_path, live_server.url, TOKEN=token) for example in examples("api.md"))
    for words in "2025-03-12T00:10", "3 events as of", "XX.XNORD.BM.BXZ", "reviewed", "1 beam added", '"noted"':
        assert words in printed
    assert len((tmp_path / "events.csv").read_text().splitlines()) == 4
    assert "2025/03/12" in (tmp_path / "bulletin.ims").read_text()


@pytest.mark.slow
@pytest.mark.browser
@pytest.mark.django_db(transaction=True)
def test_a_reader_tries_an_operation_in_the_browsable_docs(visit):
    from playwright.sync_api import expect

    add_station("NORTH")
    page = visit("/api/docs/")
    listing = page.locator("#operations-stations-stations_list")
    listing.get_by_text("List arrays and single stations").click()
    listing.get_by_role("button", name="Execute").click()
    expect(listing.locator(".live-responses-table")).to_contain_text('"NOR0"')


@pytest.mark.slow
@pytest.mark.django_db
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_edges_of_time_and_made_up_cursors_break_nothing():
    """Schemathesis seldom gets this far, since most of what it makes up is refused."""
    event = add_event(station := add_station(), ORIGIN)
    add_beam(station)
    api, first, last = Api("operator"), "0001-01-01", "9999-12-31T23:59:59.999999"
    spans = [(first, "0001-01-01T01:00"), ("9999-12-31", last), (first, last)]
    addresses = [f"bulletins/{day}/?format={name}" for day in (first, "9999-12-30") for name in ("json", "text")]
    for route, methods in schema()["paths"].items():
        route = route.replace("{code}", "NORTH").replace("{id}", str(Beam.objects.get().pk)).replace("{table}", "noise")
        takes = {one["name"]: one["schema"] for one in methods.get("get", {}).get("parameters", [])}
        if "start" in takes:
            addresses += [f"{route}?start={start}&end={end}" for start, end in spans]
        if "updated_after" in takes:
            addresses += [f"{route}?updated_after={time}" for time in (first, last)]
        for ordering in takes["ordering"]["enum"][::2] if "cursor" in takes and "ordering" in takes else ():
            for value in None, "", "nan", "1e999", "9" * 30, first, f"{last}-23:00", "\ud800":
                cursor = urlsafe_b64encode(json.dumps(["gt", ordering, value, event.pk]).encode()).decode()
                addresses.append(f"{route}?ordering={ordering}&cursor={cursor}")
    for address in addresses:
        assert api.get(address).status_code in (200, 204, 400, 404), address
    for body in {"parameters": {"sta_lta": {"lta_s": 10**400}}}, {"parameters": {"\0": {}}}, {"comment": "\ud800"}:
        assert api.send("PATCH", "beam-tables/NORTH/", body).status_code == 400
