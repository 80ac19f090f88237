"""Masters and their repeats in the pages, the API, the admin, the exports and the commands."""

import io

import numpy as np
import obspy
import pytest
from django.core.management import call_command

from portal.detections.models import Detection
from portal.events.bulletin import bulletin_text, day_span
from portal.events.models import Event
from portal.exchange.objects import event_object
from portal.exchange.selection import all_events
from portal.masters.models import Master
from processing.errors import ParameterError
from processing.times import format_time, to_datetime
from tests.planted import T0
from tests.portal.exchange.conforming import Api
from tests.portal.masters.matched import FIRST_S, SOURCE, add_bare_master, add_match, cut_master, record_repeats
from tests.portal.people import add_user
from tests.portal.planted_events import NOON, add_network, run_process

pytestmark = pytest.mark.django_db
slow = pytest.mark.slow

SIZES = {FIRST_S: 20.0, 200.0: 5.0, 340.0: 0.5}


@pytest.fixture
def repeated():
    """A master with five repeats that nothing else has."""
    add_network()
    master = add_bare_master(magnitude=2.0)
    for number in range(5):
        add_match(master, later_s=300 * number)
    run_process()
    return master


@slow
def test_one_button_makes_a_master_and_the_pages_draw_its_repeats(client):
    record_repeats(SIZES, 450.0)
    run_process()
    first = Event.objects.in_time_order().believable().first()
    assert "Make a master" not in client.get(f"/events/{first.pk}/").text
    client.force_login(add_user("anna", "analyst"))
    assert "Make a master" in client.get(f"/events/{first.pk}/").text
    for _ in range(2):
        page = client.post(f"/events/{first.pk}/master/", follow=True)
    master = Master.objects.get()
    assert (master.name, master.author, master.time) == (f"event-{first.pk}", "anna", first.preferred_origin.time)
    assert "still to be searched" in page.text
    run_process()
    page = client.get(f"/masters/{master.pk}/")
    assert ("matches 3 events" in page.text, "still to be searched" in page.text) == (True, False)
    assert master.name in client.get("/masters/").text

    lines = client.get(f"/figures/masters/{master.pk}/?station=TEST").json()["figure"]["data"]
    own, strong, _, _, stack = (np.array(one["y"]) for one in lines if "xaxis" not in one)
    assert min(np.corrcoef(own, one)[0, 1] for one in (strong, stack)) > 0.9
    peaks_s = [one["x0"] + one["dx"] * np.argmax(one["y"]) for one in lines if "xaxis" in one]
    assert peaks_s == pytest.approx([0, 0], abs=0.03)

    weak = Detection.objects.filter(detector="correlation").last()
    assert f"Match with {master.name}" in client.get(f"/detections/{weak.pk}/").text
    panels = client.get(f"/figures/detections/{weak.pk}/").json()["panels"]
    assert max(filter(None, panels["stack"]["figure"]["data"][0]["y"])) == pytest.approx(
        weak.station_match.correlation, abs=0.01
    )
    assert len(panels["channels"]["figure"]["data"]) == 2 * 9
    key = weak.arrival.event_id
    assert "pass the f-k check" in client.get(f"/events/{key}/").text
    assert len(client.get(f"/figures/events/{key}/match/").json()["figure"]["data"]) == 3

    master.delete()
    assert "(deleted)" in client.get(f"/events/{key}/").text
    assert client.get(f"/figures/detections/{weak.pk}/").json()["panels"]["stack"]["figure"] is None


@slow
@pytest.mark.browser
@pytest.mark.django_db(transaction=True)
def test_the_figures_are_drawn_in_a_browser(visit):
    from playwright.sync_api import expect

    record_repeats(SIZES, 450.0)
    master = cut_master()
    run_process()
    weak = Detection.objects.filter(detector="correlation").last()
    expect(visit(f"/masters/{master.pk}/").locator("#repeats-figure")).to_contain_text("Stack of 2 repeats")
    expect(visit(f"/detections/{weak.pk}/").locator("#channels .scatterlayer .trace")).to_have_count(2 * 9)


@slow
def test_a_master_is_added_changed_and_deleted_through_the_api():
    record_repeats({FIRST_S: 20.0}, 200.0)
    analyst, operator = Api("analyst"), Api("operator")
    body = {"name": "pit 2", "time": format_time(to_datetime(T0 + FIRST_S)), **SOURCE, "window_s": [28, 70]}
    assert Api("reader").send("POST", "masters/", body).status_code == 403
    made, again = (analyst.send("POST", "masters/", body) for _ in range(2))
    assert (made.status_code, again.status_code, made.value["templates"][0]["window_s"]) == (201, 200, [28, 70])
    for fault in ({"latitude": 58.0}, {"name": "other", "window_s": [70, 28]}, {"name": "other", "band": [2, 8]}):
        assert analyst.send("POST", "masters/", body | fault).status_code == 400
    address = made["Location"]
    assert analyst.send("PATCH", address, {"active": False}).status_code == 403
    changed = operator.send("PATCH", address, {"active": False, "magnitude": None, "event_type": "quarry blast"}).value
    assert (changed["active"], changed["magnitude"], changed["event_type"]) == (False, None, "quarry blast")
    assert Api().get("masters/?active=false").value["results"] == [changed]
    assert "pit 2,no" in Api().get("masters/?format=csv").body.decode().lower()
    assert (operator.send("DELETE", address).status_code, Api().get(address).status_code) == (204, 404)


@slow
def test_a_master_is_changed_and_deleted_by_command_page_and_admin(client, repeated):
    call_command("change_master", "mine", "--no-active", "--magnitude", "2.5", stdout=(out := io.StringIO()))
    assert "ML 2.5  inactive" in out.getvalue()
    with pytest.raises(ParameterError, match="Use one of mine"):
        call_command("remove_master", "pit")
    client.force_login(add_user("olga", "operator"))
    client.post(f"/masters/{repeated.pk}/switch/", {"active": "true"})
    assert Master.objects.get().active
    address = f"/admin/masters/master/{repeated.pk}/"
    form = {"active": "on", "latitude": 66.5, "longitude": 22, "magnitude_type": "Ms"}
    assert "nothing of Ms" in client.post(f"{address}change/", form).text
    assert client.post(f"{address}change/", form | {"magnitude_type": "ML"}).status_code == 302
    run_process()
    assert {one.preferred_origin.latitude for one in all_events()} == {66.5}
    assert "no analyst has decided on" in client.get(f"{address}delete/").text
    client.post(f"{address}delete/", {"post": "yes"})
    run_process()
    assert (Master.objects.count(), Event.objects.count(), Detection.objects.count()) == (0, 0, 0)


def test_events_name_their_master_without_a_query_each(repeated, django_assert_num_queries):
    events = list(all_events())
    with django_assert_num_queries(0):
        assert [(one["master"], one["correlation"]) for one in map(event_object, events)] == [("mine", 0.5)] * 5


@slow
@pytest.mark.parametrize("format_name", ["quakeml", "ims", "nordic"])
def test_obspy_reads_a_repeat_from_each_bulletin_format(client, repeated, tmp_path, format_name):
    (path := tmp_path / "events").write_bytes(client.get(f"/api/v1/export/events/?format={format_name}").getvalue())
    event = obspy.read_events(path, {"ims": "IMS10BULLETIN"}.get(format_name, format_name))[0]
    origin = event.origins[0]
    assert (origin.time, origin.latitude, event.magnitudes[0].mag) == (obspy.UTCDateTime(NOON), 66.0, 1.0)


@slow
def test_the_other_pages_and_services_have_the_repeats(client, repeated):
    key = Event.objects.first().pk
    client.force_login(add_user("anna", "analyst"))
    assert "Matches mine by 0.50" in client.get("/bulletins/2020-06-01/").text
    assert client.get("/fdsnws/event/1/query?format=text&minmagnitude=0.5").getvalue().count(b"|ML|") == 5
    for address in (f"/review/{key}/", "/detections/?detector=correlation", "/api/v1/export/events/?format=css"):
        assert client.get(address).status_code == 200
    text = bulletin_text(*day_span(NOON.date()))
    assert all(
        words in text for words in ("correlation 0.50 with master mine", "ML 1.0 is relative", "matched at NORTH")
    )
