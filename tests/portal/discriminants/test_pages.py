"""The discriminants in the JSON and on the pages."""

from datetime import timedelta

import numpy as np
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from playwright.sync_api import expect

from portal.archive.models import DayFile
from portal.discriminants import population
from portal.discriminants.models import EventDiscriminants
from portal.exchange.models import Subject, Touch
from portal.jobs.models import Job
from tests.portal.browsing import centres, drawn
from tests.portal.discriminants.scene import DELAY_S, PN_S, archive, blast, lacking, measure, station_at
from tests.portal.planted_events import NOON, exported
from tests.portal.rows import add_arrival, add_event


@pytest.fixture
def event(db):
    """FAR has no S."""
    near, far = station_at("NEAR"), station_at("FAR", 90, 310)
    add_arrival(found := blast(near, event_type="mining explosion"), far, "Pn", PN_S)
    archive(near)
    archive(far)
    measure()
    return found


def measured(hours, event_type="", **fields):
    event = add_event(None, NOON + timedelta(hours=hours), event_type=event_type, **fields)
    return EventDiscriminants.objects.create(event=event, cepstral_peak=0.01, spectral_misfit=hours / 100).event


def plotted(client, query=""):
    figure = client.get(f"/discriminants/?{query}").context["population"].figure
    return {trace["name"]: trace["customdata"] for trace in figure["data"]}


def links(*events):
    return [f"/events/{event.pk}/" for event in events]


def test_the_json_has_values_and_reasons_and_costs_no_query_for_each_event(event, client):
    found = client.get(f"/api/v1/events/{event.pk}/").json()["discriminants"]
    near, far = found["stations"]
    assert (found["p_s_ratio"], lacking(found["reasons"])) == (pytest.approx(4, rel=0.1), {})
    assert (near["station"], near["s_time"][:19], near["p_picked"]) == ("NEAR", "2020-06-01T12:11:17", True)
    assert (far["p_s_ratio"], far["s_time"], lacking(far["reasons"])) == (None, None, {"p_s_ratio": "no_s"})
    with CaptureQueriesContext(connection) as one:
        assert exported()[0]["discriminants"] == found
    measured(1), measured(2), add_event(None, NOON + timedelta(hours=3))
    with CaptureQueriesContext(connection) as four:
        assert exported()[3]["discriminants"] is None
    assert len(four) == len(one)


def test_an_event_is_updated_when_a_station_s_values_change_and_only_then(event):
    touched = Touch.objects.filter(subject=Subject.EVENT, object_id=event.pk)
    Touch.objects.all().delete()
    Job.objects.update(fingerprint="")
    assert (measure(), touched.exists()) == (1, False)
    DayFile.objects.filter(channel__site="FAR0").delete()
    assert (measure(), touched.exists()) == (1, True)


def test_the_event_page_has_values_and_figures_and_only_values_after_expiry(event, client):
    page = client.get(f"/events/{event.pk}/").text
    assert all(text in page for text in ("Spectra at NEAR", "no first S", "Cepstral peak"))
    assert "Spectra at FAR" in client.get(f"/events/{event.pk}/?station=FAR").text
    record, spectra = (f"/figures/events/{event.pk}/{name}/NEAR/" for name in ("spectrogram", "spectra"))
    curves = {one["name"]: one for one in client.get(spectra).json()["figure"]["data"]}
    assert curves["Cepstrum"]["x"][np.argmax(curves["Cepstrum"]["y"])] == pytest.approx(DELAY_S, abs=0.02)
    assert {"P", "Noise", "Fit"} < set(curves)
    picture = client.get(record).json()["figure"]["data"][1]
    levels_db = np.array(picture["z"], dtype=float)
    in_coda_db = levels_db[:, (np.array(picture["x"]) > 5) & (np.array(picture["x"]) < 25)].mean(axis=1)
    assert np.interp(8, picture["y"], in_coda_db) > np.interp(10, picture["y"], in_coda_db) + 10  # A band, and a notch.
    assert np.isnan(levels_db[:, -1]).all()  # The record has ended.
    DayFile.objects.update(expired=True)
    for answer in client.get(record).json(), client.get(spectra).json():
        assert (answer["figure"], "have expired" in answer["notes"][0]) == (None, True)
    assert "no first S" in client.get(f"/events/{event.pk}/").text
    assert client.get(spectra.replace("NEAR", "NONE")).status_code == 404
    assert client.get(spectra.replace(f"/{event.pk}/", f"/{2**70}/")).status_code == 404


def test_the_population_is_grouped_by_type_and_filtered(event, client):
    quake, unknown = measured(1, "earthquake", grade="", status="reference"), measured(2)
    measured(3, grade="C"), measured(4, "earthquake", status="rejected")
    usual = {"Not typed": links(unknown), "Earthquake": links(quake), "Mining explosion": links(event)}
    assert plotted(client) == usual
    assert plotted(client, "y=p_s_ratio") == plotted(client, "station=far") == {"Mining explosion": links(event)}
    assert plotted(client, "y=p_s_ratio&station=FAR") == plotted(client, "end=2020-01-01") == {}
    for wrong in "x=reasons", "y=event__grade", "start=soon", "station=NONE":
        assert client.get(f"/discriminants/?{wrong}").status_code == 400


def test_the_population_is_bounded_and_the_typed_are_not_crowded_out(db, client, monkeypatch):
    monkeypatch.setattr(population, "MOST_EVENTS", 2)
    quake, *others = measured(1, "earthquake"), *(measured(hours) for hours in range(2, 7))
    assert plotted(client) == {"Not typed": links(*others[-2:]), "Earthquake": links(quake)}
    assert "older ones" in client.get("/discriminants/").text


@pytest.mark.browser
@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
def test_on_a_phone_a_point_leads_to_its_event_s_spectra(event, visit):
    page = drawn(visit("/discriminants/", viewport={"width": 360, "height": 800}))
    page.locator("#population").scroll_into_view_if_needed()
    page.mouse.click(*centres(page.locator("#population .scatterlayer .point"))[0], delay=100)
    page.wait_for_url(f"**/events/{event.pk}/")
    expect(page.locator("#spectrogram .hm image")).to_have_count(1)
    expect(page.locator("#spectrum .scatterlayer .trace")).to_have_count(6)
    assert drawn(page).evaluate("document.documentElement.scrollWidth") == 360
