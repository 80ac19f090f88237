"""An analyst's journeys in Chromium, on planted events. NORTH has waveforms: a pulse from 230 degrees at 8 km/s."""

import re
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from portal.detections.models import Detection
from portal.events.models import Arrival, Event, Origin
from processing.earth.geodesy import distance_and_azimuth
from tests.portal.browsing import box, centres, drawn, log_in
from tests.portal.people import add_user
from tests.portal.planted_events import MINE, NOON, add_network, plant, run_process
from tests.portal.rows import archive_pulse

pytestmark = [pytest.mark.browser, pytest.mark.slow, pytest.mark.django_db(transaction=True)]

NORTH_P = '.panel[data-station="NORTH"][data-wave="P"]'


@pytest.fixture
def analyst(visit):
    def open_page(url, name="first", **options):
        add_user(name, "analyst")
        return settled(log_in(visit(url, **{"viewport": {"width": 1400, "height": 1000}} | options), name))

    return open_page


@pytest.fixture
def event():
    add_network()
    plant()
    run_process()
    return Event.objects.get()


def settled(page):
    expect(drawn(page).locator('[aria-busy="true"]')).to_have_count(0, timeout=60_000)
    return page


def decide(page, *keys):
    with page.expect_navigation(timeout=60_000):
        for key in keys:
            page.keyboard.press(key)
    return settled(page)


def row(page, station, number):
    return page.locator("#readings tbody tr", has_text=station).nth(number)


def error_km(event):
    origin = Event.objects.get(pk=event.pk).preferred_origin
    return float(distance_and_azimuth(origin.latitude, origin.longitude, *MINE)[0])


def test_a_late_pick_is_dragged_to_the_pulse_measured_again_and_saved(analyst, event):
    late = Detection.objects.filter(station__code="NORTH").first()
    archive_pulse(late.station, onset := late.time)
    Detection.objects.filter(pk=late.pk).update(time=onset + timedelta(seconds=2))
    page = analyst(f"/review/{event.pk}/", timezone_id="America/Denver")
    expect(page.locator(f"{NORTH_P} .trace")).to_have_attribute("d", re.compile("^M[^M]+M[^M]+$"))  # Around the gap.
    expect(page.locator(f"{NORTH_P} .caption")).to_contain_text("nm/s")
    expect(page.locator('.panel[data-station="EAST"] .caption').first).to_contain_text("no waveforms")

    page.keyboard.press("z")  # Twelve seconds across the panel.
    ((x, y),), width = centres(page.locator(f"{NORTH_P} .pick")), box(page.locator(NORTH_P))["width"]
    points = re.findall(r"[ML](-?[\d.]+) (-?[\d.]+)", page.locator(f"{NORTH_P} .trace").get_attribute("d"))
    peak_x = float(min(points, key=lambda point: float(point[1]))[0])
    assert 12 * (peak_x / width - 0.5) == pytest.approx(-1.5, abs=0.35)  # The pulse peaks 0.5 s after its onset.
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - width / 6, y, steps=4)
    page.mouse.up()
    expect(page.locator("#changes")).to_contain_text(re.compile(r"Moved NORTH Pn by -(1\.9|2\.0)"))
    assert not Origin.objects.filter(method="analyst").exists()

    page.keyboard.down("Shift")
    page.mouse.move(x - width / 6 - 40, y + 10)
    page.mouse.down()
    page.mouse.move(x - 40, y + 10, steps=3)
    page.mouse.up()
    page.keyboard.up("Shift")
    expect(page.locator("#fk-result")).to_contain_text("relative power", timeout=60_000)
    expect(page.locator("#fk-plane .hm image")).to_have_count(1)
    for key in "gc":
        page.keyboard.press(key)
    page.keyboard.type("Clear onset, said a <b>.")
    page.get_by_label("Type").select_option("mining explosion")
    page.keyboard.press("Escape")
    decide(page, "s")

    arrival = Arrival.objects.get(detection=late)
    assert (arrival.time - onset).total_seconds() == pytest.approx(0, abs=0.03)
    assert (arrival.backazimuth_deg, arrival.velocity_km_s) == pytest.approx((230, 8), rel=0.03)
    page.goto(f"/events/{event.pk}/")
    for text in "Reviewed by first", "Mining explosion", "Clear onset, said a <b>.":
        expect(drawn(page).get_by_role("region", name="Origin", exact=True)).to_contain_text(text)


def test_the_queue_is_worked_through_with_keys_and_a_save_is_undone(analyst, event):
    for minutes in 8, 16:
        plant(NOON + timedelta(minutes=minutes))
    run_process()
    first, second, third = Event.objects.in_time_order()
    page = analyst("/review/?order=oldest")
    expect(page.locator("#events tbody tr")).to_have_count(3)
    page.get_by_role("link", name="Start reviewing").click()
    decide(settled(page), "a")
    assert f"/review/{second.pk}/" in page.url
    decide(page, "n")
    decide(page, "r", "2")
    expect(page.locator("#events tbody tr")).to_have_count(1)
    origins = [one.preferred_origin for one in Event.objects.in_time_order()]
    assert [one.status for one in origins] == ["reviewed", "automatic", "rejected"]
    assert origins[2].rejection_reason == "spike_or_noise"

    page.get_by_role("link", name=f"Event {third.pk}").click()
    with settled(page).expect_navigation():
        page.get_by_role("button", name="Undo last save").click()
    expect(settled(page).locator("#history")).to_contain_text("undone by first")
    assert Event.objects.believable().count() == 3
    assert error_km(first) < 1


def test_readings_are_renamed_removed_added_and_picked_anew(analyst, event):
    page = analyst(f"/review/{event.pk}/")
    page.keyboard.press("2")
    expect(page.locator("#solution")).to_contain_text(re.compile(r"NORTH Pg is [\d.]+ s early"))
    page.keyboard.press("u")
    expect(row(page, "NORTH", 0).get_by_label("Phase")).to_have_value("Pn")

    for key in "jx":
        page.keyboard.press(key)
    expect(page.locator("#changes")).to_contain_text("Removed NORTH Sn")
    page.get_by_role("button", name="Add the NORTH detection").click()
    expect(row(page, "NORTH", 1).get_by_label("Phase")).to_have_value("Sn")

    ((x, _),) = centres(settled(page).locator('.panel[data-station="EAST"] .pick', has_text="Lg"))
    row(page, "EAST", 2).get_by_role("button", name="Remove").click()
    page.locator('.panel[data-station="EAST"][data-wave="S"]').scroll_into_view_if_needed()
    settled(page).mouse.dblclick(x + 1, centres(page.locator('.panel[data-station="EAST"][data-wave="S"]'))[0][1])
    expect(row(page, "EAST", 2).get_by_label("Phase")).to_have_value("Lg")
    decide(page, "s")
    assert Arrival.objects.get(detection__detector="analyst").phase == "Lg"
    assert error_km(event) < 2


def test_two_analysts_get_a_conflict_and_neither_edit_is_lost(analyst, event):
    one, other = analyst(f"/review/{event.pk}/"), analyst(f"/review/{event.pk}/", "second")
    row(other, "WEST", 0).get_by_label("Use").select_option("not used")
    decide(one, "r", "1")
    other.get_by_role("button", name="Accept and next").click()
    expect(other.locator("#trouble")).to_contain_text("first saved it as rejected")
    expect(row(other, "WEST", 0).get_by_label("Use")).to_have_value("none")
    with other.expect_navigation():
        other.get_by_role("button", name="Save mine over it").click()
    assert list(event.origins.order_by("pk").values_list("author", "status"))[1:] == [
        ("first", "rejected"),
        ("second", "reviewed"),
    ]
    assert Arrival.objects.filter(defining=False).count() == 1


def test_an_event_is_split_and_merged_again(analyst, event):
    page = analyst(f"/review/{event.pk}/")
    row(page, "WEST", 0).get_by_label("Split off").check()
    expect(page.locator("#solution")).to_contain_text("The part to split off: Too few readings")
    for number in 1, 2:
        row(page, "WEST", number).get_by_label("Split off").check()
    expect(page.locator("#solution thead")).to_contain_text("Split off")
    decide(page, "s")
    parted = Event.objects.exclude(pk=event.pk).get()
    assert error_km(parted) < 3

    page.get_by_role("button", name=f"Merge event {parted.pk}").click()
    expect(page.locator("#changes")).to_contain_text("Added WEST Lg")
    decide(page, "s")
    assert Event.objects.get().arrivals.filter(defining=True).count() == 9
    page.goto(f"/events/{parted.pk}/")
    assert page.url.endswith(f"/events/{event.pk}/")


def test_on_a_phone_an_event_is_made_from_detections(analyst):
    add_network()
    plant()
    page = analyst(
        "/login/?next=/detections/%3Fstation=EAST", viewport={"width": 360, "height": 740}, color_scheme="dark"
    )
    for checkbox in page.get_by_role("checkbox").all():
        checkbox.check()
    page.get_by_role("button", name="Make an event").click()
    expect(settled(page).locator("#readings tbody tr")).to_have_count(3)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.get_by_role("button", name="Add the NORTH detection").first.click()
    expect(row(page, "NORTH", 0).get_by_label("Phase")).to_have_value("Pn")
    with page.expect_navigation():
        page.get_by_role("button", name="Make the event").click()
    assert error_km(Event.objects.believable().get()) < 1


def test_edits_outlive_a_login_that_has_expired(analyst, event):
    page = analyst(f"/review/{event.pk}/")
    page.keyboard.press("d")
    settled(page).context.clear_cookies(name="sessionid")
    page.keyboard.press("s")
    expect(page.locator("#trouble")).to_contain_text("logged out")
    tab = page.context.new_page()
    tab.goto("/login/")
    log_in(tab, "first")
    decide(page, "s")
    assert Arrival.objects.filter(defining=False).count() == 1
