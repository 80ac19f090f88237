"""Installing and dropping database triggers, on SQLite and on PostgreSQL."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from django.db import DEFAULT_DB_ALIAS, connection, connections

ROWS_OF_ACTION = {"INSERT": ["NEW"], "UPDATE": ["OLD", "NEW"], "DELETE": ["OLD"]}


def on_postgresql(using: str = DEFAULT_DB_ALIAS) -> bool:
    return connections[using].vendor == "postgresql"


@dataclass(frozen=True)
class TriggerSet:
    """`definitions` gives, for each trigger, when it fires and what it does. Their names begin with `prefix`."""

    prefix: str
    definitions: Callable[[], Iterable[tuple[str, str]]]

    def are_in_place(self) -> bool:
        return self._installed() == set(dict(self._wanted()))

    def install(self) -> None:
        self.drop()
        with connection.cursor() as cursor:
            for _, statements in self._wanted():
                for statement in statements:
                    cursor.execute(statement)

    def drop(self, using: str = DEFAULT_DB_ALIAS) -> None:
        with connections[using].cursor() as cursor:
            for name in self._installed(using):
                cursor.execute(f"DROP FUNCTION {name} CASCADE" if on_postgresql(using) else f"DROP TRIGGER {name}")

    def _installed(self, using: str = DEFAULT_DB_ALIAS) -> set[str]:
        on_server = "SELECT tgname FROM pg_trigger WHERE pg_table_is_visible(tgrelid)"
        in_file = "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        with connections[using].cursor() as cursor:
            cursor.execute(on_server if on_postgresql(using) else in_file)
            return {name for (name,) in cursor.fetchall() if name.startswith(self.prefix)}

    def _wanted(self) -> Iterator[tuple[str, list[str]]]:
        """Each trigger's name and the statements that make it. The name changes with them, so that upgrades show."""
        for when, body in self.definitions():
            name = self.prefix + hashlib.sha256((when + body).encode()).hexdigest()[:16]
            if on_postgresql():
                function = f"FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN {body} RETURN NULL; END$$"
                yield name, [f"CREATE OR REPLACE {function}", f"CREATE TRIGGER {name} {when} EXECUTE FUNCTION {name}()"]
            else:
                yield name, [f"CREATE TRIGGER {name} {when} BEGIN {body} END"]
