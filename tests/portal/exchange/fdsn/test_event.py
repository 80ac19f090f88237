import io
from datetime import timedelta

import obspy
import pytest
from obspy.clients.fdsn.client import parse_simple_xml
from obspy.io.quakeml.core import _validate

from portal.events.models import Event, Magnitude, Origin, RetiredEvent
from portal.exchange.changes import settle_updates
from portal.exchange.fdsn import event as service
from tests.portal.exchange.fdsn.centre import ask, lines
from tests.portal.rows import add_event, add_station, at

pytestmark = pytest.mark.django_db


def size(event, kind, value, **fields):
    Magnitude.objects.create(event=event, origin=event.preferred_origin, type=kind, value=value, **fields)


@pytest.fixture
def events():
    """On the days 1 to 6 of a month."""
    station = add_station()
    made = [
        add_event(station, at("2020-01-01"), grade="A", depth_km=10.0),
        add_event(station, at("2020-01-02"), grade="B"),
        add_event(station, at("2020-01-03"), grade="C"),
        add_event(None, at("2020-01-04"), grade="C", status="reviewed", event_type="quarry blast", author="ann"),
        add_event(None, at("2020-01-05"), grade="A", status="rejected", author="ann"),
        add_event(None, at("2020-01-06"), grade="", status="reference", agency="ISC", event_type="Tremor"),
    ]
    place = {"time": at("2020-01-01"), "latitude": 67, "longitude": 20}
    Origin.objects.create(event=made[0], status="reference", agency="UPP", event_type="earthquake", **place)
    size(made[0], "ML", 1.996, measured=True)
    size(made[0], "mb", 4.5, agency="UPP")
    size(made[1], "ML", 3.0, measured=True)
    return made


def days(client, **parameters):
    return "".join(line.split("|")[1][9] for line in lines(ask(client, "event", format="text", **parameters)))


def catalogue(client, **parameters):
    content = ask(client, "event", **parameters).body
    assert _validate(io.BytesIO(content))
    return obspy.read_events(io.BytesIO(content), "QUAKEML")


def test_each_parameter_selects_what_it_should(client, events):
    for asked, expected in [
        ({}, "421"),
        ({"catalog": "all", "orderby": "time-asc"}, "123456"),
        ({"catalog": "reviewed"}, "4"),
        ({"catalog": "reference"}, "61"),
        ({"contributor": "upp"}, "1"),
        ({"contributor": "arraywatch", "catalog": "all"}, "54321"),
        ({"start": "2020-01-02", "end": "2020-01-04T00:00:00.000000"}, "42"),
        ({"mindepth": 10}, "1"),
        ({"maxdepth": 9.9}, "42"),
        ({"minmag": 2}, "21"),
        ({"maxmag": 2}, "1"),
        ({"minmag": 4}, ""),
        ({"minmag": 4, "magtype": "all"}, "1"),
        ({"minmag": 4, "magtype": "ml"}, ""),
        ({"magtype": "MB"}, "1"),
        ({"orderby": "magnitude"}, "214"),
        ({"orderby": "magnitude-asc"}, "124"),
        ({"limit": 1, "offset": 2}, "2"),
        ({"offset": 4}, ""),
        ({"eventtype": "earthquake,*blast"}, "41"),
        ({"eventtype": "unknown"}, "2"),
        ({"eventtype": "not existing", "catalog": "all"}, "53"),
        ({"eventtype": "other event", "catalog": "all"}, "6"),
        ({"eventid": events[2].pk}, "3"),
        ({"eventid": f"smi:arraywatch/event/{events[0].pk}"}, "1"),
        ({"eventid": "us7000abcd"}, ""),
    ]:
        assert days(client, **asked) == expected, asked
    assert len(lines(ask(client, "event", "format=text\nminmag=2.5"))) == 1


def test_quakeml_holds_only_what_is_asked_for(client, events):
    (brief,) = catalogue(client, eventid=events[0].pk)
    assert (len(brief.origins), len(brief.magnitudes), len(brief.picks)) == (1, 1, 0)
    assert (brief.preferred_origin().depth, brief.preferred_magnitude().mag) == (10000, 2.0)
    everything = dict.fromkeys(["includeallorigins", "includeallmagnitudes", "includearrivals"], True)
    (full,) = catalogue(client, eventid=events[0].pk, **everything)
    assert (len(full.origins), len(full.magnitudes), len(full.picks)) == (2, 2, 2)


@pytest.mark.slow
def test_obspy_reads_the_same_events_from_text_as_from_quakeml(client, events, tmp_path):
    Origin.objects.update(region='A|"B"\nC')
    (tmp_path / "events.txt").write_bytes(ask(client, "event", format="text", catalog="all").body)
    from_text, from_xml = obspy.read_events(tmp_path / "events.txt", "EVENTTXT"), catalogue(client, catalog="all")
    for one, other in zip(from_text, from_xml, strict=True):
        for name in "time", "latitude", "longitude", "depth":
            assert one.origins[0][name] == other.origins[0][name]
        assert [each.mag for each in one.magnitudes] == [each.mag for each in other.magnitudes]


def test_catalogs_and_contributors_are_listed_under_the_agencys_name(client, events, settings):
    settings.AGENCY = "NAO"
    assert parse_simple_xml(ask(client, "event/catalogs").body) == {
        "catalogs": {"bulletin", "reviewed", "reference", "all"}
    }
    assert parse_simple_xml(ask(client, "event/contributors").body) == {"contributors": {"NAO", "ISC", "UPP"}}
    assert days(client, contributor="NAO") == "421"


def test_the_id_of_a_merged_event_finds_its_successor(client, events):
    RetiredEvent.objects.create(id=9001, merged_into_id=events[1].pk)
    RetiredEvent.objects.create(id=9002)
    assert (days(client, eventid=9001), days(client, eventid=9002)) == ("2", "")


@pytest.mark.slow
def test_updatedafter_gives_what_has_changed(client, events):
    since = settle_updates()
    assert days(client, updatedafter=(since - timedelta(hours=1)).isoformat()) == "421"
    assert days(client, updatedafter=since.isoformat()) == ""
    Event.objects.filter(pk=events[1].pk).update(grade="A")
    assert days(client, updatedafter=since.isoformat()) == "2"


def test_too_many_events_get_413_unless_they_are_paged(client, events, monkeypatch):
    monkeypatch.setattr(service, "MOST_EVENTS", 2)
    assert ask(client, "event").status_code == ask(client, "event", limit=3).status_code == 413
    assert days(client, limit=2) + days(client, limit=2, offset=3) == "421"


def test_simulated_events_are_labelled(client):
    add_event(add_station(simulated=True), at("2020-01-01"))
    assert all(b"simulated" in ask(client, "event", format=name).body.lower() for name in ("xml", "text"))
