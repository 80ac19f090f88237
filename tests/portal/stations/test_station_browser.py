import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

from tests.planted import Scene
from tests.portal.browsing import centres, drawn
from tests.portal.tuning.tuned import add_array, ring

pytestmark = [pytest.mark.browser, pytest.mark.slow, pytest.mark.django_db(transaction=True)]


def main_lobe(page):
    """The (x, y) of each yellow pixel, as shares of the picture."""
    pixels = imread(io.BytesIO(page.locator("#response .hm image").screenshot()))
    return np.argwhere((pixels[..., 0] > 0.7) & (pixels[..., 2] < 0.3))[:, ::-1] / pixels.shape[0]


def test_the_plots_draw_on_a_phone_and_follow_the_band(visit):
    north, east, *_ = ring("P", 8, 90)
    add_array("TEST", Scene(length_s=60), [north, east, replace(north, name="H", low_hz=4, high_hz=12)])
    page = visit("/stations/TEST/", viewport={"width": 360, "height": 740}, color_scheme="dark")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    expect(page.locator("#geometry .point")).to_have_count(9)
    expect(page.locator("#day-plot .scatterlayer path").first).to_be_attached()
    (north_x, north_y), (east_x, east_y) = centres(page.locator("#steering .scatterlayer .point"))
    assert east_x - north_x == pytest.approx(east_y - north_y, abs=2)
    assert east_x > north_x + 80
    wide = main_lobe(page)
    assert wide.mean(axis=0) == pytest.approx([0.5, 0.5], abs=0.02)

    with page.expect_navigation():
        page.locator(".choices").get_by_text("4-12").click()
    expect(drawn(page).locator("#steering .scatterlayer .point")).to_have_count(1)
    assert len(main_lobe(page)) == pytest.approx(len(wide) / 4, rel=0.35)  # Twice the frequency, half the width.
