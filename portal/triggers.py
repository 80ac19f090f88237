"""Installing and dropping database triggers, on SQLite and on PostgreSQL."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from django.apps import AppConfig
from django.db import DEFAULT_DB_ALIAS, connection, connections
from django.db.models.signals import post_migrate, pre_migrate
from django.utils.module_loading import import_string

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


class AppWithTriggers(AppConfig):
    """Its triggers go during a migration, because a table that a trigger reads cannot be altered.

    `triggers` names a TriggerSet, and `restore` the function that puts it back. Should that never run after a
    migration, the next reader calls it. Both are imported late, so that `--help` stays quick.
    """

    default = False  # Django is to take the subclass in an app's module, and not this.
    triggers: str
    restore: str

    def ready(self) -> None:
        pre_migrate.connect(self._before_migrating, sender=self)
        post_migrate.connect(self._after_migrating, sender=self)

    def _before_migrating(self, using: str, plan: Any = None, **_: Any) -> None:
        if plan:
            import_string(self.triggers).drop(using)

    def _after_migrating(self, using: str, plan: Any = None, **_: Any) -> None:
        from django.db.migrations.executor import MigrationExecutor

        executor = MigrationExecutor(connection) if plan and using == DEFAULT_DB_ALIAS else None
        if executor and not executor.migration_plan(executor.loader.graph.leaf_nodes()):
            import_string(self.restore)()
