"""Which events and detections have come, changed or gone since a time.

The time of a write says nothing of when it commits. So a write only leaves a Touch, and `settle_updates` turns the
touches that it can see into stamps, none of them before the horizon that it set last time. A change that a reader
could not see yet therefore always gets a stamp after the horizon which that reader was told, however late it commits.
"""

from datetime import datetime, timedelta
from typing import Any, TypeVar

from django.db import connection, transaction
from django.db.models import QuerySet
from django.utils import timezone

from portal.detections.models import Detection
from portal.events.models import Event, RetiredEvent
from portal.exchange.models import Horizon, Stamp, Subject, Touch
from portal.exchange.triggers import TOUCH_TRIGGERS
from processing.times import to_datetime

Rows = TypeVar("Rows", bound=QuerySet[Any, Any])

_SUBJECTS = {Event: Subject.EVENT, Detection: Subject.DETECTION}
_EPOCH, _MILLISECOND = to_datetime(0), timedelta(milliseconds=1)

# The events and the detections that a touch `t` shows in, as an id and the join that finds it. A trigger could not
# follow these links, since it does not see those that another transaction is just making.
_OF_STATION = "JOIN detections_detection d ON d.station_id = t.object_id"
_SHOWN_IN = {
    Subject.EVENT: [(Subject.EVENT, "t.object_id", "")],
    Subject.DETECTION: [
        (Subject.DETECTION, "t.object_id", ""),
        (Subject.EVENT, "a.event_id", "JOIN events_arrival a ON a.detection_id = t.object_id"),
    ],
    Subject.MAGNITUDE: [(Subject.EVENT, "m.event_id", "JOIN events_magnitude m ON m.id = t.object_id")],
    Subject.STATION: [
        (Subject.DETECTION, "d.id", _OF_STATION),
        (Subject.EVENT, "a.event_id", f"{_OF_STATION} JOIN events_arrival a ON a.detection_id = d.id"),
        (Subject.EVENT, "m.event_id", "JOIN events_stationmagnitude s ON s.station_id = t.object_id "
                                      "JOIN events_magnitude m ON m.id = s.magnitude_id"),
    ],
    Subject.SITE: [(Subject.EVENT, "e.id", "JOIN events_event e ON e.site_id = t.object_id")],
    Subject.MASTER: [(Subject.EVENT, "o.event_id", "JOIN events_origin o ON o.master_id = t.object_id")],
    Subject.CLASSIFIER: [(Subject.EVENT, "d.event_id", "JOIN discriminants_eventdiscriminants d ON TRUE")],
    Subject.BEAM_TABLE_VERSION: [
        (Subject.DETECTION, "d.id", "JOIN detections_detection d ON d.beam_table_version_id = t.object_id"),
    ],
}  # fmt: skip


def updated_after(rows: Rows, time: datetime) -> Rows:
    """Those of these events or detections that are new, or have changed in any way, since this time."""
    settle_updates()
    return rows.filter(pk__in=stamps_between(rows.model, time, None).values("object_id"))


def stamps_between(model: Any, after: datetime, until: datetime | None) -> QuerySet[Stamp]:
    """Also those of objects that have gone. Call `settle_updates` first."""
    stamps = Stamp.objects.filter(subject=_SUBJECTS[model], updated_ms__gt=_milliseconds(after))
    return stamps.filter(updated_ms__lte=_milliseconds(until)) if until else stamps


def horizon() -> datetime:
    """What is read from now on holds every change that is stamped with this time or an earlier one."""
    return stamp_time(Horizon.objects.values_list("settled_ms", flat=True).first() or 0)


def settle_updates() -> datetime:
    """Stamp all changes that have been committed, and return the new horizon."""
    with transaction.atomic(), connection.cursor() as cursor:
        row, _ = Horizon.objects.select_for_update().get_or_create(pk=1)
        first_ms = row.settled_ms + 1
        row.settled_ms = last_ms = max(first_ms, _milliseconds(timezone.now()) + 1)
        for subject in sorted(Touch.objects.values_list("subject", flat=True).distinct()):
            _stamp_touches(cursor, Subject(subject), first_ms, last_ms)
        if not TOUCH_TRIGGERS.are_in_place():
            TOUCH_TRIGGERS.install()
            _stamp_everything(cursor, last_ms)
        row.save()
    return stamp_time(last_ms)


def stamp_time(stamp_ms: int) -> datetime:
    return _EPOCH + stamp_ms * _MILLISECOND


def _milliseconds(time: datetime) -> int:
    return (time - _EPOCH) // _MILLISECOND


def _stamp_touches(cursor: Any, subject: Subject, first_ms: int, last_ms: int) -> None:
    """On PostgreSQL, one statement both reads and deletes them, because other writers may commit between two."""
    postgresql, touches = connection.vendor == "postgresql", f"FROM exchange_touch WHERE subject = {subject.value}"
    taken = f"DELETE {touches} RETURNING *" if postgresql else f"SELECT * {touches}"
    least, greatest = ("least", "greatest") if postgresql else ("min", "max")
    shown = " UNION ALL ".join(
        f"SELECT {stamped.value} AS subject, {key} AS object_id, t.touched_ms FROM t {join}"
        for stamped, key, join in _SHOWN_IN[subject]
    )
    cursor.execute(
        f"WITH t AS ({taken}) INSERT INTO exchange_stamp (subject, object_id, updated_ms) "
        f"SELECT subject, object_id, {least}({greatest}(max(touched_ms), %s), %s) FROM ({shown}) AS shown WHERE TRUE "
        "GROUP BY subject, object_id ON CONFLICT (subject, object_id) "
        f"DO UPDATE SET updated_ms = {greatest}(exchange_stamp.updated_ms, excluded.updated_ms)",
        [first_ms, last_ms],
    )
    if not postgresql:
        cursor.execute(f"DELETE {touches}")


def _stamp_everything(cursor: Any, stamp_ms: int) -> None:
    """Nobody knows what changed while the triggers were away, as in an upgrade or a restore."""
    Stamp.objects.update(updated_ms=stamp_ms)
    for model, subject in (*_SUBJECTS.items(), (RetiredEvent, Subject.EVENT)):
        cursor.execute(
            f"INSERT INTO exchange_stamp (subject, object_id, updated_ms) SELECT {subject.value}, id, %s "
            f"FROM {model._meta.db_table} WHERE TRUE ORDER BY id ON CONFLICT DO NOTHING",
            [stamp_ms],
        )
