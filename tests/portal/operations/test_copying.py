"""A copy goes from the test database to an SQLite file and back, so on PostgreSQL it crosses in both directions."""

import pytest
from django.db import DEFAULT_DB_ALIAS, connection
from django.db.backends.sqlite3.base import DatabaseWrapper

from portal.detections.models import Detection
from portal.events.models import Event
from portal.operations.copying import copy_rows, sqlite_database
from portal.reporting import Reporter
from tests.portal.rows import add_event, add_station, at

NOON = at("2019-01-01T12:00:00.000001")


def forget_last_ids(*tables):
    """As in a new database."""
    with connection.cursor() as cursor:
        for table in tables:
            if connection.vendor == "postgresql":
                cursor.execute("SELECT setval(pg_get_serial_sequence(%s, 'id'), 1, false)", [table])
            else:
                cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table])


@pytest.mark.slow
@pytest.mark.django_db
def test_a_copy_keeps_ids_and_never_gives_out_those_of_rows_that_have_gone(tmp_path, monkeypatch):
    # Django's test cases would not connect to a database that the settings do not name.
    monkeypatch.setattr(DatabaseWrapper, "ensure_connection", lambda self: self.connection or self.connect())
    station = add_station()
    kept, gone = add_event(station, NOON), add_event(station, at("2019-01-01T13:00"))
    last_event, last_detection = gone.pk, Detection.objects.latest("pk").pk
    gone.delete()
    Detection.objects.filter(arrival=None).delete()

    with sqlite_database(tmp_path / "copy.sqlite3") as copy:
        copy_rows(DEFAULT_DB_ALIAS, copy, Reporter())
        forget_last_ids("events_event", "detections_detection")
        copy_rows(copy, DEFAULT_DB_ALIAS, Reporter())
        assert Event.objects.using(copy).create().pk == last_event + 1

    assert [(one.pk, one.preferred_origin.time) for one in Event.objects.all()] == [(kept.pk, NOON)]
    new = add_event(station, at("2019-01-01T14:00"))
    assert (new.pk, new.arrivals.earliest("pk").detection_id) == (last_event + 1, last_detection + 1)
