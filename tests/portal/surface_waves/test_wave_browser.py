"""The pages of surface waves and dispersion in Chromium."""

import numpy as np
import pytest
from django.core.management import call_command
from playwright.sync_api import expect

from tests.long_waves import PACKET
from tests.portal.browsing import centres, drawn
from tests.portal.structure.scene import STATIONS, archive
from tests.portal.surface_waves.test_following import processed, quake

pytestmark = [pytest.mark.browser, pytest.mark.slow, pytest.mark.django_db(transaction=True)]

PHONE = {"viewport": {"width": 360, "height": 800}}


def width_px(page):
    return drawn(page).evaluate("document.documentElement.scrollWidth")


def test_on_a_phone_a_box_leads_to_its_event_and_a_detection_to_its_train(visit, tmp_path):
    (event,) = processed(tmp_path, PACKET, quake())
    page = visit("/surface-waves/", **PHONE)
    assert width_px(page) == 360
    page.locator("#timeline").scroll_into_view_if_needed()
    page.mouse.click(*centres(page.locator("#timeline .point").first)[0], delay=100)
    page.wait_for_url(f"**/events/{event.pk}/")
    expect(page.locator("#trains .js-line")).to_have_count(1)
    expect(page.locator("#screening .point")).to_have_count(1)
    assert width_px(page) == 360
    page.get_by_role("row").filter(has_text="not used").get_by_role("link").last.click()
    expect(page.locator(".hm image")).to_have_count(2)


def test_on_a_phone_a_point_leads_from_the_map_to_its_path(visit, tmp_path):
    archive(tmp_path, STATIONS[:3], magnitude=6)
    call_command("dispersion", all=True)
    page = visit("/dispersion/", **PHONE)
    assert width_px(page) == 360
    expect(page.locator("#azimuths .point")).to_have_count(3)
    page.locator("#azimuths").scroll_into_view_if_needed()
    page.mouse.click(*np.ravel(centres(page.locator("#azimuths .point").first)), delay=100)
    page.wait_for_url("**/dispersion/*/")
    assert width_px(page) == 360
    assert all(page.locator(f"#{name} .scatterlayer .trace").count() for name in ("curves", "models", "discrepancy"))
