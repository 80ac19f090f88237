"""The pages in Chromium."""

import re
from datetime import timedelta

import pytest
from obspy import read_events
from playwright.sync_api import expect

from tests.portal.browsing import box, centres, drawn
from tests.portal.rows import add_event, add_station, archive_pulse, at

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]


def test_a_reader_goes_from_the_bulletin_through_its_map_to_an_event_without_waveforms(visit):
    event = add_event(add_station(), at("2019-01-01T00:27:08"))
    add_event(None, at("2019-01-01T02:00"), grade="C", latitude=70.5, longitude=19.0)
    page = visit("/bulletins/2019-01-01/")
    assert len(page.locator("#map .land path").get_attribute("d")) > 1000
    expect(page.locator("#map .geo .point")).to_have_count(2)
    page.get_by_text("Show 1 of grade C").click()
    expect(page.locator("#events tbody tr")).to_have_count(2)
    expect(drawn(page).locator("#map .geo .point")).to_have_count(3)
    marker = centres(page.locator("#map .geo .point"))[-1]
    page.mouse.move(*marker)
    expect(page.locator("tr.pointed")).to_contain_text("00:27:08")
    page.mouse.click(*marker)
    page.wait_for_url(f"**/events/{event.pk}/")
    expect(drawn(page).get_by_role("status")).to_contain_text("no waveforms of this event from NORTH")


@pytest.mark.slow
@pytest.mark.parametrize(("zone", "day"), [("Europe/Oslo", "2024-03-31"), ("America/Denver", "2024-03-10")])
def test_times_are_utc_in_any_zone_on_the_day_that_its_clocks_change(visit, zone, day):
    station, origin = add_station(), at(f"{day}T23:30:00")
    event = add_event(station, origin)
    archive_pulse(station, origin + timedelta(seconds=42))
    page = visit(f"/events/{event.pk}/", timezone_id=zone)
    expect(page.get_by_role("link", name=f"Bulletin of {day}")).to_be_visible()
    expect(page.locator("#arrivals")).to_contain_text("23:30:42.00")
    expect(page.locator("#beams .xtick", has_text="23:31:00")).to_have_count(1)
    expect(page.locator("#beams .scatterlayer .trace").first.locator(".js-line")).to_have_count(2)  # Around the gap.

    page.locator("#beams").scroll_into_view_if_needed()
    ((x, y),) = centres(page.locator("#beams .annotation", has_text="Pn"))
    page.mouse.move(x - 30, y + 40)
    expect(page.locator("#beams .hovertext")).to_contain_text(f"{day} 23:30:")

    # Zoomed in on the noise before the pulse, the panel is scaled to the noise.
    page.mouse.down()
    page.mouse.move(x - 150, y + 40, steps=3)
    page.mouse.up()
    expect(page.locator("#beams .xtick").first).to_contain_text("23:30:3")
    assert 10 < -page.evaluate("beams.layout.yaxis.range[0]") < 100


@pytest.mark.slow
@pytest.mark.parametrize(
    ("station_place", "event_place"),
    [((0.0, 179.0), (0.0, -178.305)), ((-88.66, 0.0), (-88.66, 180.0)), ((65.0, 20.0), (66.234, 25.783))],
    ids=["antimeridian", "south pole", "Lapland"],
)
def test_a_map_keeps_300_km_true_anywhere(visit, station_place, event_place):
    station = add_station("FAR", *station_place)
    event = add_event(station, at("2019-01-01"), latitude=event_place[0], longitude=event_place[1])
    page = visit(f"/events/{event.pk}/")
    frame, bar = box(page.locator("#map")), page.locator(".scale-bar")
    km_per_px = float(bar.inner_text().split()[0]) / box(bar)["width"]
    (x0, y0), (x1, y1) = centres(page.locator("#map .geo .point"))
    assert abs(complex(x1 - x0, y1 - y0)) * km_per_px == pytest.approx(300, rel=0.04)
    assert all(
        0 < x - frame["x"] < frame["width"] and 0 < y - frame["y"] < frame["height"] for x, y in [(x0, y0), (x1, y1)]
    )
    ellipse = box(page.locator("#map .geo .trace .js-line").last)
    assert 24 < ellipse["width"] * km_per_px < 65


@pytest.mark.slow
def test_no_page_is_wider_than_a_phone(visit):
    event = add_event(add_station(), at("2019-01-01"))
    page = visit("/", viewport={"width": 360, "height": 740}, color_scheme="dark")
    for url in [
        "/",
        "/bulletins/2019-01-01/",
        f"/events/{event.pk}/",
        "/events/",
        "/detections/",
        "/stations/",
        "/stations/NORTH/",
    ]:
        page.goto(url)
        assert drawn(page).evaluate("document.documentElement.scrollWidth") == 360, url
    expect(page.locator("#geometry .point")).to_have_count(3)


@pytest.mark.slow
def test_a_reader_searches_turns_the_calendar_downloads_and_sees_local_time(visit):
    station = add_station()
    add_event(station, at("2024-03-31T23:30"), grade="A", region="Wanted")
    add_event(None, at("2024-03-09T10:00"), region="Other")
    page = visit("/", timezone_id="Europe/Oslo")
    expect(page.locator("#glance .bars")).to_be_visible()
    page.get_by_role("link", name="All events").click()
    page.get_by_label("Station", exact=False).select_option("NORTH")
    page.get_by_role("button", name="Search").click()
    page.wait_for_url("**/events/?station=NORTH")
    time = drawn(page).locator("#events time")
    time.hover()
    expect(time).to_have_text("2024-03-31 23:30:00")
    expect(time).to_have_attribute("title", re.compile("1 Apr 2024, 01:30:00"))

    page.goto("/bulletins/2024-03-31/")
    page.get_by_role("link", name="2024-03-09: 1 event").click()
    expect(drawn(page).locator("#events")).to_contain_text("Other")
    page.get_by_text("Download").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="QuakeML").click()
    assert [one.event_descriptions[0].text for one in read_events(download.value.path())] == ["Other"]


@pytest.mark.slow
def test_the_keyboard_reaches_the_content_and_the_close_up_shows_the_ellipse(visit):
    event = add_event(add_station(), at("2019-01-01"))
    page = visit(f"/events/{event.pk}/")
    for key in "Tab", "Enter", "Tab":
        page.keyboard.press(key)
    expect(page.get_by_role("link", name="Bulletin of 2019-01-01")).to_be_focused()
    page.get_by_role("button", name="Close-up").press("Enter")
    expect(page.locator(".scale-bar")).to_have_text("20 km")
    ellipse = box(page.locator("#map .geo .trace .js-line").last)
    ((x, y),) = centres(page.locator("#map"))
    assert (ellipse["x"] + ellipse["width"] / 2, ellipse["y"] + ellipse["height"] / 2) == pytest.approx((x, y), abs=5)
    assert 0.3 < ellipse["height"] / box(page.locator("#map"))["height"] < 0.6
