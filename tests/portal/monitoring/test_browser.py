"""The monitoring pages in Chromium."""

import numpy as np
import pytest
from playwright.sync_api import expect

from portal.events.models import Event
from processing.times import to_datetime
from tests.portal.browsing import centres
from tests.portal.monitoring.watched import MINE, START_S, blast, monitor, simulate
from tests.portal.rows import add_event

pytestmark = [pytest.mark.browser, pytest.mark.slow, pytest.mark.django_db(transaction=True)]


def test_on_a_phone_a_peak_leads_to_its_event(visit):
    site = simulate(blast(300, 2.0), length_s=600)
    monitor()
    event = add_event(None, to_datetime(START_S + 300), **MINE)
    Event.objects.update(site=site)
    phone = {"viewport": {"width": 360, "height": 800}}
    channels = visit("/stations/NEAR/channels/", **phone)
    expect(channels.locator("#noise .hm image")).to_have_count(1)
    page = visit("/thresholds/", **phone)
    assert page.locator("#map .choroplethlocation").count() >= 4
    assert [one.evaluate("document.documentElement.scrollWidth") for one in (channels, page)] == [360, 360]
    page.mouse.click(*np.ravel(centres(page.locator("#trace .point"))), delay=100)
    page.wait_for_url(f"**/events/{event.pk}/")
