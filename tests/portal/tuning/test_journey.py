"""An operator's journey in Chromium, on a real `serve`. Its trial runs beside the server, or on a real worker."""

import re
from contextlib import closing, nullcontext

import pytest
from playwright.sync_api import expect

from tests.portal.browsing import drawn
from tests.services import Installation, Redis, free_port, listens, wait_for

pytestmark = [pytest.mark.browser, pytest.mark.slow]

SET_UP = """
from tests.network import scenes
from tests.portal.people import add_user
from tests.portal.tuning.tuned import add_array, ring
add_user("kari", "operator")
add_array("WEST", scenes(300, [150])["WEST"], ring("P", 6.2, threshold=1000))
"""


@pytest.fixture(params=["alone", pytest.param("with workers", marks=pytest.mark.services)])
def page(request, browser, tmp_path):
    with (
        closing(Redis()) if request.param == "with workers" else nullcontext() as redis,
        closing(Installation(tmp_path, CELERY_BROKER_URL=redis.url if redis else "")) as installation,
    ):
        installation.run("shell", "-c", SET_UP)
        installation.start("serve", "--port", port := free_port())
        if redis:
            installation.start("worker", "--workers", 1, "--no-beat")
        wait_for(lambda: listens(port), "the portal")
        page, problems = browser.new_page(base_url=f"http://127.0.0.1:{port}"), []
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.set_default_timeout(120_000)
        yield page
        page.close()
        assert problems == []


def press(page, name):
    with page.expect_navigation():
        page.locator("main").locator("a, button").get_by_text(name, exact=True).first.click()


def test_an_operator_drafts_tries_activates_and_rolls_back(page):
    page.goto("/admin/stations/beamtable/")
    page.locator("[name=username]").fill("kari")
    page.locator("[name=password]").fill("kari")
    page.keyboard.press("Enter")
    page.locator("#result_list").get_by_text("WEST").click()
    expect(drawn(page).locator("#steering .scatterlayer .point")).to_have_count(12, timeout=60_000)

    press(page, "New draft")
    page.get_by_label("Name").fill("hear the mine")
    press(page, "Make the draft")
    boxes = page.locator("[name=ticked]")
    boxes.nth(0).click()
    boxes.nth(2).click(modifiers=["Shift"])
    press(page, "Edit")
    page.get_by_label("Value").fill("4")
    press(page, "Preview")
    expect(page.locator("#preview")).to_contain_text(re.compile(r"P_000, P_030, P_060\s*Threshold\s*1000\s*4"))
    press(page, "Save")

    press(page, "Add a fan")
    for label, value in {"Names start": "S", "Velocity": "3.55", "Lower corner": "2", "Upper corner": "16"}.items():
        page.get_by_label(label).fill(value)
    press(page, "Save")
    expect(page.locator(".errorlist")).to_contain_text("above the Nyquist frequency of 10 Hz")
    page.get_by_label("Upper corner").fill("6")
    press(page, "Save")
    expect(drawn(page).locator("#steering .scatterlayer .point")).to_have_count(24, timeout=60_000)

    press(page, "Try it on past data")
    press(page, "Start the trial")
    expect(page.locator("#events-gained")).to_have_text("1", timeout=240_000)
    expect(page.locator("#trial-events")).to_contain_text("2020-09-13 12:32:")  # The blast is at 12:32:30.
    expect(page.locator("#trial-detections")).to_contain_text(re.compile("regional P.*regional S", re.DOTALL))
    assert page.request.get(page.url + "detections.csv").text().count(",gained,") >= 2
    assert page.request.get("/api/v1/detections/").json()["results"] == []

    press(page, "Activate")
    expect(page.get_by_text("It has been tried")).to_be_visible()
    press(page, "Make it active")
    press(page, "History")
    expect(page.locator("#history tbody tr").first).to_contain_text("12 beams added, 3 beams changed")
    page.get_by_role("link", name="Roll back to version 1").click()
    page.get_by_role("button", name="Roll back").click()
    expect(page.get_by_text("WEST is at version 3: 12 beams removed, 3 beams changed")).to_be_visible(timeout=60_000)
