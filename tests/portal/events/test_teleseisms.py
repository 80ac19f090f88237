import pytest
from django.core.management import call_command

from portal.detections.models import Detection
from portal.events.kinds import REGIONAL
from portal.events.models import Event
from tests.portal.rows import at

pytestmark = [pytest.mark.shared, pytest.mark.django_db]


def test_a_kuril_earthquake_at_nineteen_german_stations_makes_no_regional_event(shared_data):
    call_command("run", shared_data / "grf-1991", workers=1)
    onsets = Detection.objects.between(at("1991-12-17 06:49:40"), at("1991-12-17 06:50:10"))
    assert len({one.station_id for one in onsets}) >= 17
    assert not Event.objects.believable().filter(origins__method__in=REGIONAL.methods).exists()
