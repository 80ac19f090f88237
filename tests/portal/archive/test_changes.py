import pytest

from portal.jobs.models import Change
from tests.portal.archive.test_archive import NOISE, T0, add_station, cut, store

pytestmark = pytest.mark.django_db


def taken():
    spans = [(one.start.timestamp() - T0, one.end.timestamp() - T0) for one in Change.objects.order_by("start")]
    Change.objects.all().delete()
    return spans


def test_only_the_minutes_that_change_are_noted():
    store(cut(10, 1000), cut(10, 1000, channel="BHN"))
    assert taken() == [(10, 1000)]
    store(cut(100, 500))
    assert taken() == []
    store(cut(130, 131, samples=NOISE[:40]), cut(1000, 1030))
    assert taken() == [(120, 180), (960, 1030)]


def test_waiting_data_are_noted_when_their_station_comes_and_only_then():
    store(cut(0, 100), cut(500, 600, site="OTHER"), cut(700, 800, network="YY"))
    taken()
    add_station()
    assert taken() == [(0, 100)]
    add_station()
    assert taken() == []
