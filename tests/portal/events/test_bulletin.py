from datetime import date

import pytest

from portal.events.bulletin import bulletin_text, day_after, day_before
from tests.portal.rows import add_arrival, add_detection, add_event, add_station, at

pytestmark = pytest.mark.django_db


def test_an_event_is_given_with_its_place_quality_and_phases():
    station = add_station()
    event = add_event(station, at("2019-01-01T00:27:08.25"))
    add_arrival(event, station, "Sx", 90, coda=True)
    lines = [" ".join(line.split()) for line in bulletin_text().splitlines()]
    assert lines[0] == "Automatic bulletin for 2019-01-01 (UTC): 1 event"
    assert lines[3] == f"00:27:08.2 67.84 N 20.19 E Sweden grade B event {event.pk}"
    assert "depth 0 km (fixed), ellipse 30 x 12 km" in lines[4]
    assert lines[6:9] == [
        "NORTH Pn 00:27:50.25 287 +0.5 230 8.0 12.5",
        "NORTH Lg 00:28:29.25 287 +0.5 230 4.0 12.5",
        "and 1 detection in the coda",
    ]
    assert "SIMULATED" not in bulletin_text()


def test_an_event_at_midnight_belongs_to_the_new_day_alone():
    add_event(None, at("2020-12-31T23:59:59.99"))
    add_event(None, at("2021-01-01T00:00:00"))
    titles = [line for line in bulletin_text().splitlines() if line.startswith("Automatic")]
    assert titles == [f"Automatic bulletin for {day} (UTC): 1 event" for day in ("2020-12-31", "2021-01-01")]
    assert "2021" not in bulletin_text(end=at("2021-01-01"))
    assert "2020" not in bulletin_text(start=at("2021-01-01"))


def test_grade_c_is_counted_but_not_shown_and_a_reference_event_is_neither():
    add_event(None, at("2019-01-01T01:00"), grade="C", region="Doubtful")
    add_event(None, at("2019-01-01T02:00"), grade="", region="Reference", status="reference")
    text = bulletin_text()
    assert "1 event of grade C" in text
    assert "Doubtful" not in text
    assert "Reference" not in text


def test_simulated_data_are_labelled_with_and_without_events():
    station = add_station(simulated=True)
    assert bulletin_text().startswith("SIMULATED DATA")
    add_event(station, at("2019-01-01T01:00"))
    assert bulletin_text().count("SIMULATED") == 2


def test_an_empty_bulletin_says_how_far_the_data_got():
    assert "no stations yet" in bulletin_text()
    station = add_station()
    assert "no detections" in bulletin_text()
    add_detection(station, at("2019-01-01T01:00"))
    assert "from the 1 detection" in bulletin_text()


def test_a_reading_with_only_a_time_is_shown():
    station, event = add_station(), add_event(None, at("2019-01-01T01:00"), depth_km=None, ellipse_major_km=None)
    add_arrival(event, station, "Pg", 10, snr=None, backazimuth_deg=None, slowness_s_per_km=None)
    assert "NORTH Pg 01:00:10.00 287 +0.5 - - -" in " ".join(bulletin_text().split())


def test_the_neighbouring_days_are_those_with_a_detection_or_an_event():
    assert day_before() is None
    add_detection(add_station(), at("2019-01-01T23:59:59"))
    add_event(None, at("2019-03-05T00:00"))
    add_event(None, at("2019-06-01T00:00"), grade="")
    assert day_before() == day_after(date(2019, 1, 1)) == date(2019, 3, 5)
    assert day_before(date(2019, 3, 5)) == date(2019, 1, 1)
    assert day_after(date(2019, 3, 5)) is day_before(date(2019, 1, 1)) is None
