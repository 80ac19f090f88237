"""The review page's calls, with good and bad input."""

import base64
from datetime import timedelta

import numpy as np
import pytest

from portal.events.models import Magnitude, Origin
from portal.events.review.messages import proposal_object
from portal.events.review.proposals import current_proposal
from portal.workbench.views import CALLS
from processing.times import format_time
from tests.portal.people import add_user
from tests.portal.rows import add_event, add_station, archive_pulse, at

pytestmark = pytest.mark.django_db

ONSET = at("2019-01-01T00:27:50")
RECIPE = {"low_hz": 2, "high_hz": 8, "component": "vertical", "backazimuth_deg": 230, "slowness_s_per_km": 0.125}


@pytest.fixture
def call(client):
    client.force_login(add_user("first", "analyst"))
    return lambda name, body: client.post(f"/review/calls/{name}/", body, "application/json").json()


@pytest.fixture
def event():
    archive_pulse(station := add_station(), ONSET)
    return add_event(station, ONSET - timedelta(seconds=42))


def signal(from_s, to_s, **changes):
    start, end = (format_time(ONSET + timedelta(seconds=after_s)) for after_s in (from_s, to_s))
    return {"station": "NORTH", "start": start, "end": end, "recipe": RECIPE | changes}


def test_a_reader_can_make_no_call(client):
    client.force_login(add_user("reader", "reader"))
    assert {client.post(f"/review/calls/{one.__name__}/", {}, "application/json").status_code for one in CALLS} == {403}


def test_the_beam_has_the_pulse_in_true_units_and_falls_back_to_the_vertical(call, event):
    beam = call("beam", signal(-10, 40, component="transverse"))
    first, second = beam["runs"]
    samples = np.frombuffer(base64.b64decode(first["samples"]), "<f4")
    assert (beam["component"], beam["unit"]) == ("vertical", "nm/s")
    assert np.abs(samples).max() == pytest.approx(1000, rel=0.1)
    peak_s = first["start"] / 1000 + np.abs(samples).argmax() / first["sampling_rate_hz"]
    assert peak_s - ONSET.timestamp() == pytest.approx(0.5, abs=0.3)
    assert second["start"] / 1000 - ONSET.timestamp() == pytest.approx(26, abs=1.5)


def test_fk_finds_the_pulse_only_in_the_window_that_holds_it(call, event):
    found = call("fk", signal(-0.5, 2, backazimuth_deg=20))
    assert found["direction"]["backazimuth_deg"] == pytest.approx(230, abs=3)
    assert found["direction"]["slowness_s_per_km"] == pytest.approx(0.125, rel=0.04)
    assert call("fk", signal(-6, -2))["relative_power"] < 0.8 < found["relative_power"]
    assert "without a gap" in call("fk", signal(19, 22))["problem"]
    assert "This band needs 0.25 to 60 s" in call("fk", signal(0, 0.1))["problem"]
    assert "no waveforms" in call("fk", signal(4000, 4002))["problem"]


def test_a_preview_stores_nothing_and_a_save_sizes_the_event_at_once(client, call, event):
    body = {"event": event.pk, "proposal": proposal_object(current_proposal(event))}
    assert "Epicentre moved" in call("preview", body)["summary"]
    assert Origin.objects.count() == 1
    version = client.get(f"/review/{event.pk}/").context["desk"]["version"]

    body["proposal"]["readings"][1]["time"] = format_time(
        ONSET + timedelta(seconds=3)
    )  # A source so near that S holds the pulse.
    assert call("save", body | {"version": version}) == {"address": "/review/"}
    assert Magnitude.objects.get().origin.author == "first"
    assert call("save", body | {"version": version})["conflict"]["event"] == event.pk


@pytest.mark.parametrize(
    ("name", "body", "problem"),
    [
        ("preview", "{", "not JSON"),
        ("preview", [], "Expected a dictionary"),
        ("preview", {"event": None, "proposal": {"readings": [], "depth_km": -1}}, "depth_km: "),
        ("preview", {"event": None, "proposal": {"readings": []}}, "Too few readings"),
        ("save", {"event": 1, "version": None, "proposal": {"readings": []}}, "Give the version"),
        ("undo", {"event": 99, "version": "x"}, "no longer there"),
        ("beam", signal(0, 4000), "up to 1800 s"),
        ("beam", signal(0, 10, low_hz=9), "is no band"),
    ],
)
def test_bad_input_is_a_problem_in_words(call, name, body, problem):
    add_station()
    assert problem in call(name, body)["problem"]


def test_an_event_without_arrivals_or_stations_can_be_opened_and_bad_detections_are_named(client, call):
    event = add_event(None, ONSET, status="reference", grade="")
    assert client.get(f"/review/{event.pk}/").context["desk"]["proposal"]["held_origin"] == event.preferred_origin_id
    assert "Choose one or more" in client.get("/review/new/").text
    assert "no detection 77" in client.get("/review/new/?detection=77").text
