"""LR arrivals, the directed search, Ms and their pages, on planted waves."""

from dataclasses import replace

import numpy as np
import pytest

from portal.archive.intake import store_traces
from portal.detections.models import Detection
from portal.events.models import Event
from portal.events.review.proposals import current_proposal, version_of
from portal.events.review.saving import accept, reject
from portal.events.review.undoing import undo
from portal.jobs.models import Job
from portal.reporting import Reporter
from portal.stations.importing import store_metadata
from portal.surface_waves import coverage
from portal.surface_waves.tables import TABLES
from processing.earth.geodesy import KM_PER_DEG, destination
from processing.times import to_datetime
from tests.long_waves import PACKET, metadata_of, traces_of
from tests.planted import turn_deg
from tests.portal.planted_events import import_rows, run_process
from tests.portal.waveforms.test_detection_page import figures, fk_peak

pytestmark = pytest.mark.django_db

DISTANCE_DEG = 40.0
FAINT = replace(PACKET, amplitude_nm=25.0)


def quake(backazimuth_deg=PACKET.backazimuth_deg, late_s=0.0, **columns):
    latitude, longitude = destination(61.0, 12.0, backazimuth_deg, DISTANCE_DEG * KM_PER_DEG)
    time = to_datetime(round(PACKET.time_s - DISTANCE_DEG * KM_PER_DEG / 3.3 + late_s))
    return {
        "time": time,
        "latitude": latitude,
        "longitude": longitude,
        "magnitude": 4.4,
        "magnitude_type": "mb",
    } | columns


def processed(tmp_path, packet, *rows):
    store_metadata(metadata_of(), Reporter())
    store_traces(traces_of(packet), Reporter())
    import_rows(tmp_path / "events.csv", *rows)
    run_process()
    return events()


def events():
    return list(Event.objects.in_time_order().with_evidence())


def sizes(event):
    return {one.type: one.value for one in event.magnitudes.all()}


def test_a_wave_goes_to_one_event_gives_its_ms_and_shows_on_the_pages(tmp_path, client):
    from plotly.graph_objects import Figure

    event, rival, elsewhere = processed(tmp_path, PACKET, quake(), quake(75, 150), quake(200, 300))
    arrival, _ = event.arrivals.all()  # The wave lasts for over four periods, and so is detected twice.
    assert (arrival.phase, arrival.defining, rival.arrivals.count(), elsewhere.arrivals.count()) == ("LR", False, 0, 0)
    # Rezapour and Pearce (1998), for 500 nm at 20 s and 40 degrees.
    assert sizes(event)["Ms"] == pytest.approx(np.log10(500 / 20) + 0.534 - 0.096 + 0.184 + 2.370, abs=0.06)
    assert "Nothing is due" in run_process().notes[-1]

    assert all(words in client.get(f"/events/{event.pk}/").text for words in ("Detected", "mb:Ms screening"))
    assert "Searched for, and not found" in client.get(f"/events/{elsewhere.pk}/").text
    assert Figure(client.get(f"/figures/events/{event.pk}/trains/").json()["figure"]).data
    drawn = figures(client, arrival.detection)
    assert all(Figure(drawn[name]).data for name in ("beam", "snr", "excess", "along", "elements"))
    assert max(filter(None, drawn["snr"]["data"][0]["y"])) == pytest.approx(arrival.detection.snr, rel=0.1)
    backazimuth_deg, slowness_s_per_km = fk_peak(drawn["fk"])
    assert (abs(turn_deg(backazimuth_deg, 63)), 1 / slowness_s_per_km) == (
        pytest.approx(0, abs=3),
        pytest.approx(3.6, abs=0.15),
    )

    assert Figure(client.get("/surface-waves/").context["timeline"]).data
    tables = {name: client.get(f"/surface-waves/{name}.csv").text for name in TABLES}
    assert "Associated with an event,2,100" in tables["detections"]
    assert "Detectable events,3,100" in tables["events"]
    assert "With LR,1,33.3" in tables["events"]


def test_the_search_finds_a_wave_under_the_threshold_which_goes_with_its_event(tmp_path):
    (event,) = processed(tmp_path, FAINT, quake())
    (found,) = Detection.objects.filter(phase_class="lr")
    assert (found.flags, found.arrival.event) == (["directed"], event)
    Job.objects.update(fingerprint="")
    run_process()
    assert list(Detection.objects.filter(phase_class="lr")) == [found]
    event.delete()
    assert not Detection.objects.filter(phase_class="lr").exists()


def test_a_deep_event_gets_its_lr_but_no_ms(tmp_path, client):
    (event,) = processed(tmp_path, PACKET, quake(depth_km=90))
    assert (event.arrivals.count(), list(sizes(event))) == (2, ["mb"])
    assert "deeper than 60 km" in client.get(f"/events/{event.pk}/").text


def test_an_lr_that_an_analyst_removes_stays_out_until_that_is_undone(tmp_path):
    (event,) = processed(tmp_path, PACKET, quake())
    proposal = replace(current_proposal(event), readings=(), held_origin=event.preferred_origin_id)
    accept(event.pk, version_of(event), "kari", proposal)
    Job.objects.filter(kind="surface_waves").update(fingerprint="")
    run_process()
    (event,) = events()
    assert (event.arrivals.count(), list(sizes(event))) == (0, ["mb"])
    undo(event.pk, version_of(event), "kari")
    (event,) = events()
    assert (event.arrivals.count(), sorted(sizes(event))) == (2, ["Ms", "mb"])


def test_a_rejected_event_leaves_its_wave_to_the_next_likeliest(tmp_path):
    event, _ = processed(tmp_path, PACKET, quake(), quake(75, 150))
    reject(event.pk, version_of(event), "kari", "spike_or_noise")
    assert [one.arrivals.count() for one in events()] == [0, 2]


@pytest.mark.parametrize(("limit", "noun"), [("MOST_DETECTIONS", "detections"), ("MOST_EVENTS", "events")])
def test_a_span_that_holds_too_much_is_refused(tmp_path, client, monkeypatch, limit, noun):
    processed(tmp_path, PACKET, quake())
    monkeypatch.setattr(coverage, limit, 0)
    for address in "/surface-waves/", "/surface-waves/events.csv":
        answer = client.get(address)
        assert (answer.status_code, f"more than 0 {noun}" in answer.text) == (400, True)


def test_without_a_large_array_the_page_says_what_it_takes(client):
    assert "has not run on any station" in client.get("/surface-waves/").text
    assert client.get("/surface-waves/?start=soon").status_code == 400
