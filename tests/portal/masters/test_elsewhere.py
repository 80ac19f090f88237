"""What the rest of the portal makes of repeats."""

import pytest

from portal.detections.models import Detection
from portal.statistics.counting import count_station
from portal.workbench.surroundings import surroundings
from tests.portal.masters.matched import add_bare_master, add_match
from tests.portal.planted_events import NOON, add_network, plant, run_process

pytestmark = pytest.mark.django_db


def test_matches_are_not_counted_or_offered_as_onsets_and_their_events_can_be_chosen(client):
    north, *_ = add_network()
    plant()
    add_match(add_bare_master(), later_s=300)
    run_process()
    span_s = NOON.timestamp() - 600, NOON.timestamp() + 3000
    assert (Detection.objects.filter(station=north).count(), count_station(north, span_s)["totals"]["detections"]) == (
        4,
        3,
    )
    assert len(surroundings(span_s, None, ["NORTH"], [])["detections"]) == 9
    assert [one["method"] for one in client.get("/api/v1/events/?master=mine").json()["results"]] == ["correlation"]
