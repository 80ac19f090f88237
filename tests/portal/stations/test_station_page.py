from dataclasses import replace

import numpy as np
import pytest

from portal.reporting import Reporter
from portal.stations.importing import store_metadata
from processing.detection.beams import Beam
from processing.waveforms.metadata import StationMetadata
from tests.planted import Scene, sites_at
from tests.portal.tuning.tuned import add_array, ring

pytestmark = pytest.mark.django_db

CROSS_KM = [[0, 0], [1, 0], [0, 0.5]]


@pytest.fixture
def page(client):
    pair = Beam(name="<i>pair", low_hz=1, high_hz=2, elements=("S00", "S01"))
    add_array("TEST", Scene(CROSS_KM, length_s=5), [*ring("P", 8, 90), *ring("R", 4, 180, noise=True), pair])
    return lambda **query: client.get("/stations/TEST/", query)


def test_beams_lie_towards_their_source_and_only_those_of_the_band_are_drawn(page):
    vertical, noise = page().context["steering"]["data"]
    assert (vertical["x"], vertical["y"]) == ([0, 0.125, 0, -0.125], [0.125, 0, -0.125, 0])
    assert (noise["name"], noise["y"]) == ("noise (2)", [0.25, -0.25])
    assert page(band="1-2").context["steering"]["data"][0]["text"][0].startswith("&lt;i&gt;pair")


def test_the_response_is_that_of_the_chosen_elements_with_east_to_the_right(page):
    """Two elements 1 km apart are half a period out of step at 1.5 Hz, 1/3 s/km to the east or west."""
    (trace,) = page(band="1-2", like="<i>pair").context["response"]["data"]
    power_db = np.array(trace["z"])
    assert np.abs(power_db - power_db[0]).max() < 0.15
    assert abs(trace["x0"] + trace["dx"] * power_db[0].argmin()) == pytest.approx(1 / 3, abs=0.02)


@pytest.mark.parametrize(("typed", "shown"), [("1,2 - 3.2 Hz", "1.2-3.2"), ("4", "4-4"), ("4-2", ""), ("1e999", "")])
def test_any_band_can_be_typed(page, typed, shown):
    response = page(band=typed)
    assert (response.context["band"], "is no band" in response.text) == (shown or "2-6", not shown)


@pytest.mark.parametrize(("offsets_km", "drawn"), [([[0, 0]], False), (CROSS_KM, True), ([[0, 0], [0, 0]], False)])
def test_a_station_without_data_says_so(client, offsets_km, drawn):
    sites = tuple(replace(site, array="BARE") for site in sites_at(np.array(offsets_km)))
    store_metadata(StationMetadata(sites=sites), Reporter())
    text = client.get("/stations/BARE/").text
    assert ("No waveforms in the archive" in text, 'id="response"' in text, "day-plot" in text) == (True, drawn, False)
