"""Creating and migrating the database."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from django.conf import settings
from django.core.management import call_command
from django.db import DatabaseError, Error, InterfaceError, OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from filelock import FileLock

from processing.errors import ArraywatchError

Result = TypeVar("Result")

_PATIENCE_S = 120.0
_POSTGRESQL_LOCK_KEY = 0x61727261  # Any number will do, as long as every arraywatch uses the same one.


def ensure_database() -> None:
    """Bring the database up to date. Safe when several commands start at once."""
    try:
        with FileLock(settings.HOME / "setup.lock"), _server_lock():
            executor = MigrationExecutor(connection)
            if executor.migration_plan(executor.loader.graph.leaf_nodes()):
                call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    except DatabaseError as error:
        raise database_failure(error) from None


def server_is_gone(error: Exception) -> bool:
    """Whether an error comes from the loss of the connection, and not from the work that met it."""
    state = getattr(error.__cause__, "sqlstate", None) or "08"  # None is what a cut connection leaves.
    broken = isinstance(error, OperationalError | InterfaceError) and state.startswith(("08", "57P"))
    return broken and connection.vendor == "postgresql" and not connection.in_atomic_block


def patiently(work: Callable[[], Result]) -> Result:
    """Do work that can be repeated, and sit out a restart of the database server."""
    until_s = time.monotonic() + _PATIENCE_S
    while True:
        try:
            return work()
        except Error as error:
            if not server_is_gone(error) or time.monotonic() > until_s:
                raise
            connection.close()
            time.sleep(1)


def database_failure(error: Error) -> ArraywatchError:
    reason = " ".join(str(error).split())
    remedy = "DATABASE_URL and the server" if connection.vendor == "postgresql" else "the file and the free disk space"
    return ArraywatchError(f"The database {connection.settings_dict['NAME']} failed: {reason}. Check {remedy}.")


@contextmanager
def _server_lock() -> Iterator[None]:
    """Machines that share a PostgreSQL database need not share a home, so the file lock is not enough."""
    if connection.vendor != "postgresql":
        yield
        return
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [_POSTGRESQL_LOCK_KEY])
        try:
            yield
        finally:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [_POSTGRESQL_LOCK_KEY])
