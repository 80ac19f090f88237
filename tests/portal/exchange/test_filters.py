from datetime import timedelta

import numpy as np
import pytest
from django.http import QueryDict
from obspy.geodetics import gps2dist_azimuth

from portal.detections.models import Detection
from portal.events.models import Event, Magnitude, Site
from portal.exchange.filters import DetectionFilters, EventFilters
from tests.portal.rows import add_detection, add_event, add_station, at

pytestmark = pytest.mark.django_db

NOON = at("2019-01-01T12:00")


def events(query):
    filters = EventFilters(QueryDict(query), Event.objects.order_by("pk"))
    assert filters.is_valid(), filters.errors
    return list(filters.qs)


@pytest.mark.parametrize(
    ("query", "longitudes"),
    [
        ("min_longitude=175&max_longitude=-175", [-180, -179.8, 176, 180]),
        ("min_longitude=-175&max_longitude=175", [-170, 0, 174]),
        ("min_longitude=176&max_longitude=180", [-180, 176, 180]),
        ("max_longitude=-179", [-180, -179.8, 180]),
        ("min_longitude=0&max_longitude=0", [0]),
        ("latitude=-17&longitude=179.5&radius_km=100", [-180, -179.8, 180]),
        ("latitude=-17&longitude=-179.8&radius_km=0", [-179.8]),
        ("latitude=-17&longitude=179.5&radius_km=500&min_longitude=170&max_longitude=179", [176]),
        ("min_latitude=-16.9", []),
    ],
)
def test_boxes_and_circles_reach_across_the_antimeridian(query, longitudes):
    for longitude in -180, -179.8, -170, 0, 174, 176, 180:
        add_event(None, NOON, latitude=-17, longitude=longitude)
    assert [event.preferred_origin.longitude for event in events(query)] == longitudes


def test_a_circle_holds_what_obspy_finds_within_its_radius():
    chance = np.random.default_rng(1)
    places = [(90, 0), (-90, 50), *chance.uniform((-90, -180), (90, 180), (120, 2)).tolist()]
    keys = [add_event(None, NOON, latitude=north, longitude=east).pk for north, east in places]
    for centre in places[:30]:
        radius_km = 10 ** chance.uniform(2.8, 4.3)
        found = {event.pk for event in events(f"latitude={centre[0]}&longitude={centre[1]}&radius_km={radius_km}")}
        for key, place in zip(keys, places, strict=True):
            distance_km = gps2dist_azimuth(*centre, *place)[0] / 1000
            if abs(distance_km / radius_km - 1) > 0.004:  # The ellipsoid against a sphere.
                assert (key in found) == (distance_km < radius_km)


def test_the_magnitude_filter_judges_the_first_magnitude_as_it_is_given():
    def sized(*values):
        event = add_event(None, NOON)
        for value, measured in values:
            Magnitude.objects.create(event=event, origin=event.preferred_origin, value=value, measured=measured)
        return event

    own, quoted, rounded, _ = sized((4, False), (1, True)), sized((3, False), (0, False)), sized((1.996, True)), sized()
    assert events("min_magnitude=2") == [quoted, rounded]
    assert events("min_magnitude=2.001") == [quoted]
    assert events("max_magnitude=1.999") == events("min_magnitude=0&max_magnitude=1") == [own]


def test_events_are_chosen_by_status_region_depth_and_site():
    Site.objects.create(name="Kiruna", latitude=67.84, longitude=20.19)
    mine = add_event(None, NOON, status="reviewed")
    deep = add_event(None, NOON, grade="C", region="Fiji 100%", depth_km=600)
    Event.objects.filter(pk=mine.pk).update(site=Site.objects.get())
    for query in "status=Reviewed,rejected", "region=wede", "site=kiruna", "max_depth_km=0", "believable=true":
        assert events(query) == [mine]
    for query in "status=automatic", "region=%25", "min_depth_km=70", "believable=false":
        assert events(query) == [deep]


def test_detections_are_chosen_by_class_strength_and_association():
    station = add_station()
    event = add_event(station, NOON)
    lone = add_detection(station, NOON + timedelta(hours=1), phase_class="noise", snr=40)

    def chosen(query):
        return list(DetectionFilters(QueryDict(query), Detection.objects.all()).qs)

    assert chosen("phase_class=noise,rg") == chosen("min_snr=40") == chosen("associated=false") == [lone]
    assert chosen("associated=true") == chosen(f"event={event.pk}") == list(Detection.objects.exclude(pk=lone.pk))


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("min_latitude=91", ["min_latitude"]),
        ("min_latitude=10&max_latitude=0", ["max_latitude"]),
        ("min_magnitude=nan&max_magnitude=1_0", ["max_magnitude", "min_magnitude"]),
        ("min_magnitude=3&max_magnitude=2", ["max_magnitude"]),
        ("latitude=0", ["longitude", "radius_km"]),
        ("latitude=0&longitude=0&radius_km=-1", ["radius_km"]),
        ("status=final", ["status"]),
        ("site=Atlantis", ["site"]),
        ("believable=perhaps", ["believable"]),
    ],
)
def test_a_bad_value_is_blamed_on_its_parameter(query, names):
    assert sorted(EventFilters(QueryDict(query), Event.objects.all()).errors) == names
