"""Copying a whole database, between SQLite and PostgreSQL in either direction."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.apps import apps
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import connections, transaction

from portal.exchange.triggers import TOUCH_TRIGGERS
from portal.reporting import Reporter
from portal.statistics.triggers import DAY_TRIGGERS

_ALIAS = "copy"
_ROWS_AT_ONCE = 2000
# People cite these ids, and undoing a review brings rows back under them.
_CITED = (
    "events.Event",
    "events.Origin",
    "events.Magnitude",
    "events.StationMagnitude",
    "events.Arrival",
    "detections.Detection",
    "masters.Master",
    # Jobs tell by these ids what they have done.
    "masters.Template",
    "masters.Match",
)


@contextmanager
def sqlite_database(path: Path) -> Iterator[str]:
    """Yield the alias of a connection to this file, which is created or migrated first."""
    given = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": path}}
    connections.settings[_ALIAS] = connections.configure_settings(given)["default"]
    try:
        call_command("migrate", database=_ALIAS, verbosity=0, interactive=False, skip_checks=True)
        yield _ALIAS
    finally:
        connections[_ALIAS].close()
        del connections[_ALIAS], connections.settings[_ALIAS]


def copy_rows(source: str, target: str, reporter: Reporter) -> None:
    """Replace all rows of the target, in one transaction. Ids are kept, and so is every digit of a time."""
    models, database = apps.get_models(include_auto_created=True), connections[target]
    quote = database.ops.quote_name
    with transaction.atomic(using=target), database.cursor() as cursor:
        DAY_TRIGGERS.drop(target)  # The first reader of a summary puts them back, and starts the summaries afresh.
        TOUCH_TRIGGERS.drop(target)  # Likewise, and every event and detection then counts as updated.
        for model in models:
            cursor.execute(f"DELETE FROM {quote(model._meta.db_table)}")
        with reporter.progress("Copying tables", len(models)) as advance:
            for model in models:
                fields = model._meta.concrete_fields
                columns, marks = ", ".join(quote(str(one.column)) for one in fields), ", ".join(["%s"] * len(fields))
                insert = f"INSERT INTO {quote(model._meta.db_table)} ({columns}) VALUES ({marks})"
                rows = model._base_manager.using(source).order_by("pk").values_list(*(one.attname for one in fields))
                at_once = _ROWS_AT_ONCE if model._meta.label != "masters.Template" else 5  # Each may hold megabytes.
                prepared = (
                    [field.get_db_prep_save(value, database) for field, value in zip(fields, row, strict=True)]
                    for row in rows.iterator(at_once)
                )
                while batch := list(itertools.islice(prepared, at_once)):
                    cursor.executemany(insert, batch)
                advance()
        for statement in database.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)
        for label in _CITED:
            _copy_last_id(apps.get_model(label)._meta.db_table, source, target)


def _copy_last_id(table: str, source: str, target: str) -> None:
    """The last id that was given out may be that of a row that has gone. It must not come to mean another."""
    with connections[source].cursor() as cursor:
        if connections[source].vendor == "postgresql":
            cursor.execute("SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, 'id')::regclass)", [table])
        else:
            cursor.execute("SELECT max(seq) FROM sqlite_sequence WHERE name = %s", [table])
        (given,) = cursor.fetchone()
    with connections[target].cursor() as cursor:
        cursor.execute(f"SELECT max(id) FROM {table}")
        last = max(given or 0, cursor.fetchone()[0] or 0)
        if connections[target].vendor != "postgresql":
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table])
            cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [table, last])
        elif last:
            cursor.execute("SELECT setval(pg_get_serial_sequence(%s, 'id'), %s)", [table, last])
