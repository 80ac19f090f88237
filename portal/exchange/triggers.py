"""Database triggers that note each change of a row that shows in the JSON object of an event or a detection.

They fire in the writer's own transaction, for bulk writes, cascades, the admin and plain SQL alike. They only append,
so writers never wait for each other, and a row that is saved as it was fires none.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from django.db.models import Model

from portal.detections.models import Detection
from portal.discriminants.models import EventDiscriminants
from portal.events.models import Arrival, Event, Magnitude, Origin, RetiredEvent, Site, StationMagnitude
from portal.exchange.models import Subject
from portal.masters.models import Master
from portal.source_types.models import TrainedClassifier
from portal.stations.models import BeamTableVersion, Station
from portal.triggers import ROWS_OF_ACTION, TriggerSet, on_postgresql


@dataclass(frozen=True)
class _Watch:
    """A change in a row's `columns`, or without them in any, touches the subject whose id it has in `key`."""

    model: type[Model]
    subject: Subject
    key: str = "id"
    columns: tuple[str, ...] = ()
    actions: tuple[str, ...] = tuple(ROWS_OF_ACTION)


_WATCHES = (
    _Watch(Detection, Subject.DETECTION),
    _Watch(Arrival, Subject.DETECTION, "detection_id", ("detection_id", "event_id", "phase", "coda")),
    _Watch(Event, Subject.EVENT),
    _Watch(RetiredEvent, Subject.EVENT),
    _Watch(Origin, Subject.EVENT, "event_id"),
    _Watch(Arrival, Subject.EVENT, "event_id"),
    _Watch(Magnitude, Subject.EVENT, "event_id"),
    _Watch(StationMagnitude, Subject.MAGNITUDE, "magnitude_id"),
    _Watch(EventDiscriminants, Subject.EVENT, "event_id", ("fingerprint",)),  # It covers the stations' rows.
    _Watch(TrainedClassifier, Subject.CLASSIFIER),
    # These come before the rows that point to them, and those change when they go.
    _Watch(Station, Subject.STATION, columns=("code", "simulated"), actions=("UPDATE",)),
    _Watch(Site, Subject.SITE, columns=("name", "kind"), actions=("UPDATE",)),
    _Watch(Master, Subject.MASTER, columns=("event_type",), actions=("UPDATE",)),
    _Watch(BeamTableVersion, Subject.BEAM_TABLE_VERSION, columns=("number",), actions=("UPDATE",)),
)


def _definitions() -> Iterator[tuple[str, str]]:
    for watch in _WATCHES:
        for action in watch.actions:
            when = f"AFTER {action} ON {watch.model._meta.db_table} FOR EACH ROW"
            when += f" WHEN ({_differs(watch)})" if action == "UPDATE" else ""
            yield when, _note(watch, ROWS_OF_ACTION[action])


TOUCH_TRIGGERS = TriggerSet("note_touch_", _definitions)


def _differs(watch: _Watch) -> str:
    columns = watch.columns or [field.column for field in watch.model._meta.concrete_fields]
    unlike = "IS DISTINCT FROM" if on_postgresql() else "IS NOT"
    return " OR ".join(f'OLD."{column}" {unlike} NEW."{column}"' for column in columns)


def _note(watch: _Watch, rows: list[str]) -> str:
    """The time is rounded up, so that it is later than any that a clock showed before the change."""
    if on_postgresql():
        now_ms = "floor(extract(epoch FROM clock_timestamp()) * 1000) + 1"
    else:
        now_ms = "CAST((julianday('now') - 2440587.5) * 86400000 + 1.5 AS INTEGER)"
    ids = " UNION ".join(f"SELECT {row}.{watch.key}" for row in rows)
    return (
        f"INSERT INTO exchange_touch (subject, touched_ms, object_id) SELECT {watch.subject.value}, {now_ms}, ids.* "
        f"FROM ({ids}) AS ids;"
    )
