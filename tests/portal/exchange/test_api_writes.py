"""Beam tables, reviews and reprocessing, through the API."""

import base64
import re
from datetime import timedelta

import pytest
from django.db.models import F

from portal.detections.models import Detection
from portal.events.models import Event
from portal.jobs.models import Job
from portal.stations.beam_tables import current_version
from portal.stations.models import Beam
from processing.earth.geodesy import distance_and_azimuth
from tests.portal.exchange.conforming import Api, schema
from tests.portal.people import add_user
from tests.portal.planted_events import MINE, NOON, add_network, plant, run_process
from tests.portal.rows import add_beam, add_event, add_station

pytestmark = pytest.mark.django_db


@pytest.fixture
def operator():
    add_beam(station := add_station())
    add_beam(station, "V2")
    current_version(station)
    return Api("operator")


@pytest.fixture
def event():
    add_network()
    plant()
    run_process()
    return f"events/{Event.objects.get().pk}/"


def thresholds():
    return dict(Beam.objects.values_list("name", "threshold"))


def test_every_write_needs_a_token_and_its_role():
    stranger, with_session, reader, analyst = Api(), Api(), Api("reader"), Api("analyst")
    with_session.client.force_login(add_user("chief", "operator"))
    writes = [(method, route) for route, methods in schema()["paths"].items() for method in methods if method != "get"]
    assert len(writes) >= 14
    for method, route in writes:
        address = re.sub("{.*?}", "1", route)
        statuses = [api.send(method, address, {}).status_code for api in (stranger, with_session, reader, analyst)]
        assert statuses[:3] == [401, 401, 403], route
        assert statuses[3] == (400 if re.search("/events/|/dispersion/|/masters/$", route) else 403), route


def test_a_private_portal_is_read_only_with_a_token(settings):
    settings.PRIVATE = True
    assert (Api().get("events/").status_code, Api("reader").get("events/").status_code) == (401, 200)


def test_a_beam_is_added_changed_and_removed_and_each_is_a_version_that_can_be_restored(operator):
    new = {"station": "north", "name": "river", "low_hz": 2, "high_hz": 3, "noise": True, "comment": "Spring flood"}
    added = operator.send("POST", "beams/", new)
    assert (added.status_code, added.value["version"], added.value["summary"]) == (201, 2, "1 beam added")
    beam = operator.read(added["Location"])
    changed = operator.write("PATCH", added["Location"], beam | {"name": "brook", "threshold": 6})
    assert changed["beam"] == beam | {"name": "brook", "threshold": 6}
    operator.write("DELETE", added["Location"])
    assert thresholds() == {"V1": 4, "V2": 4}
    history = operator.walk("beam-tables/NORTH/versions/?limit=3")
    assert [(one["version"], one["author"], one["comment"]) for one in history[:2]] == [
        (1, None, None),
        (2, "operator", "Spring flood"),
    ]
    assert [one["name"] for one in operator.read("beam-tables/NORTH/versions/2/")["beams"]] == ["V1", "V2", "river"]
    assert operator.write("POST", "beam-tables/NORTH/versions/3/restore/")["version"] == 5
    assert thresholds() == {"V1": 4, "V2": 4, "brook": 6}
    assert [(one["version"], one["beam_count"]) for one in operator.walk("beam-tables/")] == [(5, 3)]


def test_a_table_is_replaced_from_a_file_or_not_at_all(operator):
    def body(text):
        return {"file_base64": base64.encodebytes(text.encode("utf-16")).decode()}

    good = "Our beams\r\nBeam;fmin;fmax;Threshold\r\nlow;1,5;3;4,5\r\n"
    refused = operator.send("PATCH", "beam-tables/NORTH/", body(good + "x;3;1;4\r\ny;1;3;many\r\n"))
    assert (refused.status_code, re.findall(r"line \d", str(refused.value["file_base64"]))) == (
        400,
        ["line 4", "line 5"],
    )
    for wrong in ({"file_base64": "name,low_hz"}, body(good) | {"beams": []}):
        assert operator.send("PATCH", "beam-tables/NORTH/", wrong).status_code == 400
    assert thresholds() == {"V1": 4, "V2": 4}
    operator.write("PATCH", "beam-tables/NORTH/", body(good))
    assert thresholds() == {"low": 4.5}


def test_a_table_goes_back_as_it_was_read_and_never_over_another_edit(operator):
    table = operator.read("beam-tables/NORTH/")
    assert operator.write("PATCH", "beam-tables/NORTH/", table)["version"] == 1
    table["beams"][0]["threshold"], table["parameters"] = 5, {"sta_lta": {"lta_s": 60}}
    assert operator.write("PATCH", "beam-tables/NORTH/", table)["version"] == 2
    assert operator.read("beam-tables/NORTH/") == table | {"version": 2}
    first, second = (f"beams/{one['id']}/" for one in table["beams"])
    assert operator.send("PATCH", first, {"threshold": 7, "version": 1}).status_code == 409
    assert operator.send("DELETE", f"{first}?version=1").status_code == 409
    operator.write("PATCH", second, {"threshold": 8, "version": 1})
    assert operator.send("PATCH", "beam-tables/NORTH/", table | {"version": 2}).status_code == 409
    assert thresholds() == {"V1": 5, "V2": 8}


@pytest.mark.slow
def test_a_bad_write_names_its_field_and_changes_nothing(operator):
    beam = {"name": "new", "low_hz": 2, "high_hz": 3}
    own = beam | {"station": "NORTH"}
    for method, address, body, field in [
        ("POST", "beams/", own | {"station": "ATLANTIS"}, "station"),
        ("POST", "beams/", own | {"treshold": 5}, "treshold"),
        ("POST", "beams/", own | {"name": "V1"}, "name"),
        ("POST", "beams/", own | {"elements": ["XX9"]}, "elements"),
        ("POST", "beams/", own | {"low_hz": "NaN"}, "low_hz"),
        ("POST", "beams/", own | {"low_hz": 5}, "detail"),
        ("POST", "beams/", [own], "non_field_errors"),
        ("POST", "beams/?force=1", own, "force"),
        ("PATCH", "beam-tables/NORTH/", {"beams": [beam, beam]}, "beams"),
        ("PATCH", "beam-tables/NORTH/", {"beams": []}, "name"),
        ("PATCH", "beam-tables/NORTH/", {"beams": [beam], "parameters": {"sta_lta": {"lta_s": -1}}}, "parameters"),
        ("POST", "reprocessing/", {"start": "2019-01-02", "end": "2019-01-01"}, "end"),
        ("POST", "reprocessing/", {"start": "2019-01-01", "end": "2019-01-02", "station": "X"}, "station"),
    ]:
        response = operator.send(method, address, body)
        assert (response.status_code, list(response.value)) == (400, [field])
    for text in "{", "[" * 100_000, " " * 3_000_000:
        assert operator.client.post("/api/v1/beams/", text, "application/json").status_code == 400
    assert operator.client.post("/api/v1/beams/", own).status_code == 415
    assert len(operator.walk("beam-tables/NORTH/versions/")) == 1


def test_of_two_analysts_the_second_gets_a_conflict_and_a_save_can_be_undone():
    event = f"events/{add_event(add_station(), NOON).pk}/"
    ada, bo = Api("analyst", "ada"), Api("analyst", "bo")
    seen = {"version": Api().read(f"{event}review/")["version"]}
    saved = ada.write("POST", f"{event}reject/", seen | {"reason": "spike_or_noise", "comment": "Thunder"})
    assert saved["event"].items() >= {"status": "rejected", "author": "ada", "comment": "Thunder"}.items()
    late = bo.send("POST", f"{event}accept/", seen)
    assert (late.status_code, late.value["version"], "ada" in late.value["detail"]) == (409, saved["version"], True)
    assert bo.write("POST", f"{event}undo/", {"version": saved["version"]})["event"]["status"] == "automatic"
    (review,) = bo.walk(f"reviews/?event={saved['event']['id']}&author=ada")
    assert (review["action"], review["undone_by"]) == ("reject", "bo")
    assert bo.send("POST", "events/999999/accept/", seen).status_code == 404


@pytest.mark.slow
def test_a_mended_pick_is_previewed_and_then_accepted(event):
    api = Api("analyst")
    onset = (detection := Detection.objects.first()).time
    Detection.objects.filter(pk=detection.pk).update(time=F("time") + timedelta(seconds=8))
    state = api.read(f"{event}review/")
    next(one for one in state["proposal"]["readings"] if one["detection"] == detection.pk)["time"] = onset.isoformat()
    body = {"version": state["version"], "proposal": state["proposal"], "event_type": "quarry blast"}
    preview = api.write("POST", f"{event}relocate/", body)["origin"]
    assert distance_and_azimuth(preview["latitude"], preview["longitude"], *MINE)[0] < 1
    assert api.read(event) == state["event"]
    saved = api.write("POST", f"{event}accept/", body)["event"]
    assert (
        saved.items() >= {"latitude": preview["latitude"], "status": "reviewed", "event_type": "quarry blast"}.items()
    )
    assert [one["detection"] for one in saved["arrivals"] if one["picked"]] == [detection.pk]


@pytest.mark.slow
def test_an_event_is_split_and_merged_and_another_is_made_from_detections(event):
    api = Api("analyst")
    west = [one["id"] for one in api.walk("detections/?station=WEST")]
    parted = api.write(
        "POST", f"{event}split/", {"version": api.read(f"{event}review/")["version"], "detections": west}
    )
    other = api.read(f"events/{parted['split_off']}/review/")
    assert [one["detection"] for one in other["event"]["arrivals"]] == west
    body = {"version": parted["version"], "other": parted["split_off"], "other_version": other["version"]}
    assert len(api.write("POST", f"{event}merge/", body)["event"]["arrivals"]) == 9
    assert api.get(f"events/{parted['split_off']}/")["Location"] == f"/api/v1/{event}"
    assert api.send("POST", f"events/{parted['split_off']}/accept/", {"version": other["version"]}).status_code == 409

    plant(NOON + timedelta(hours=5))
    lone = api.walk("detections/?associated=false&ordering=id")
    readings = [
        {"detection": one["id"], "phase": phase} for one, phase in zip(lone, ["Pn", "Sn", "Lg"] * 3, strict=True)
    ]
    found = api.read(api.send("POST", "events/", {"readings": readings})["Location"])
    assert distance_and_azimuth(found["latitude"], found["longitude"], *MINE)[0] < 1


@pytest.mark.slow
def test_reprocessing_is_left_to_the_schedule_which_keeps_the_event(event):
    from portal.jobs.scheduler import advance
    from portal.operations.stages import STAGES

    api = Api("operator")
    assert api.write("POST", "reprocessing/", {"start": "1990-01-01", "end": "1991-01-01"}) == {"jobs": 0}
    assert api.walk("reprocessing/") == []
    assert (
        api.write("POST", "reprocessing/", {"start": "1900-01-01", "end": "2100-01-01"})["jobs"] == Job.objects.count()
    )
    assert [one["start"][:10] for one in api.walk("reprocessing/")] == ["2020-06-01"]
    assert api.read("bulletins/2020-06-01/")["provisional"]
    advance(STAGES, lambda *span: None)
    assert api.walk("jobs/?state=due&kind=associate") != []
    run_process()
    assert api.walk("reprocessing/") == api.walk("jobs/?state=due") == []
    assert api.read(event)["grade"] == "A"


def test_only_a_failed_job_is_tried_again(operator):
    job = Job.objects.create(kind="detect", start=NOON, end=NOON + timedelta(hours=1), state="failed", attempts=5)
    assert operator.write("POST", f"jobs/{job.pk}/retry/").items() >= {"state": "due", "attempts": 0}.items()
    assert "not failed" in operator.send("POST", f"jobs/{job.pk}/retry/").value["detail"]
