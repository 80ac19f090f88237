"""Database triggers that note each change of a row that shows in the JSON object of an event or a detection.

They fire in the writer's own transaction, for bulk writes, cascades, the admin and plain SQL alike. They only append,
so writers never wait for each other, and a row that is saved as it was fires none.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

from django.db import DEFAULT_DB_ALIAS, connection, connections
from django.db.models import Model

from portal.detections.models import Detection
from portal.events.models import Arrival, Event, Magnitude, Origin, RetiredEvent, Site, StationMagnitude
from portal.exchange.models import Subject
from portal.stations.models import BeamTableVersion, Station

_PREFIX = "note_touch_"
_ROWS = {"INSERT": ["NEW"], "UPDATE": ["OLD", "NEW"], "DELETE": ["OLD"]}


@dataclass(frozen=True)
class _Watch:
    """A change in a row's `columns`, or without them in any, touches the subject whose id it has in `key`."""

    model: type[Model]
    subject: Subject
    key: str = "id"
    columns: tuple[str, ...] = ()
    actions: tuple[str, ...] = tuple(_ROWS)


_WATCHES = (
    _Watch(Detection, Subject.DETECTION),
    _Watch(Arrival, Subject.DETECTION, "detection_id", ("detection_id", "event_id", "phase", "coda")),
    _Watch(Event, Subject.EVENT),
    _Watch(RetiredEvent, Subject.EVENT),
    _Watch(Origin, Subject.EVENT, "event_id"),
    _Watch(Arrival, Subject.EVENT, "event_id"),
    _Watch(Magnitude, Subject.EVENT, "event_id"),
    _Watch(StationMagnitude, Subject.MAGNITUDE, "magnitude_id"),
    # These come before the rows that point to them, and those change when they go.
    _Watch(Station, Subject.STATION, columns=("code", "simulated"), actions=("UPDATE",)),
    _Watch(Site, Subject.SITE, columns=("name", "kind"), actions=("UPDATE",)),
    _Watch(BeamTableVersion, Subject.BEAM_TABLE_VERSION, columns=("number",), actions=("UPDATE",)),
)


def triggers_are_in_place() -> bool:
    return _installed() == set(dict(_wanted()))


def install_triggers() -> None:
    drop_triggers()
    with connection.cursor() as cursor:
        for _, statements in _wanted():
            for statement in statements:
                cursor.execute(statement)


def drop_triggers(using: str = DEFAULT_DB_ALIAS) -> None:
    with connections[using].cursor() as cursor:
        for name in _installed(using):
            cursor.execute(f"DROP FUNCTION {name} CASCADE" if _postgresql(using) else f"DROP TRIGGER {name}")


def _postgresql(using: str = DEFAULT_DB_ALIAS) -> bool:
    return connections[using].vendor == "postgresql"


def _installed(using: str = DEFAULT_DB_ALIAS) -> set[str]:
    on_server = "SELECT tgname FROM pg_trigger WHERE pg_table_is_visible(tgrelid)"
    with connections[using].cursor() as cursor:
        cursor.execute(on_server if _postgresql(using) else "SELECT name FROM sqlite_master WHERE type = 'trigger'")
        return {name for (name,) in cursor.fetchall() if name.startswith(_PREFIX)}


def _wanted() -> Iterator[tuple[str, list[str]]]:
    """Each trigger's name and the statements that make it. The name changes with them, so that upgrades show."""
    for watch in _WATCHES:
        for action in watch.actions:
            when = f"AFTER {action} ON {watch.model._meta.db_table} FOR EACH ROW"
            when += f" WHEN ({_differs(watch)})" if action == "UPDATE" else ""
            body = _note(watch, _ROWS[action])
            name = _PREFIX + hashlib.sha256((when + body).encode()).hexdigest()[:16]
            if _postgresql():
                function = f"FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN {body} RETURN NULL; END$$"
                yield name, [f"CREATE OR REPLACE {function}", f"CREATE TRIGGER {name} {when} EXECUTE FUNCTION {name}()"]
            else:
                yield name, [f"CREATE TRIGGER {name} {when} BEGIN {body} END"]


def _differs(watch: _Watch) -> str:
    columns = watch.columns or [field.column for field in watch.model._meta.concrete_fields]
    unlike = "IS DISTINCT FROM" if _postgresql() else "IS NOT"
    return " OR ".join(f'OLD."{column}" {unlike} NEW."{column}"' for column in columns)


def _note(watch: _Watch, rows: list[str]) -> str:
    """The time is rounded up, so that it is later than any that a clock showed before the change."""
    if _postgresql():
        now_ms = "floor(extract(epoch FROM clock_timestamp()) * 1000) + 1"
    else:
        now_ms = "CAST((julianday('now') - 2440587.5) * 86400000 + 1.5 AS INTEGER)"
    ids = " UNION ".join(f"SELECT {row}.{watch.key}" for row in rows)
    return (
        f"INSERT INTO exchange_touch (subject, touched_ms, object_id) SELECT {watch.subject.value}, {now_ms}, ids.* "
        f"FROM ({ids}) AS ids;"
    )
