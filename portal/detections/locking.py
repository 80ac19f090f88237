"""Keeping changes of detections apart from decisions on the events that hold them."""

from django.db import connection

_POSTGRESQL_LOCK_KEY = 0x6576656E  # Any number will do, as long as every arraywatch uses the same one.


def lock_bulletin(*, shared: bool) -> None:
    """Until the transaction ends. Those who store detections share it. SQLite has one writer at a time anyway."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT pg_advisory_xact_lock{'_shared' * shared}(%s)", [_POSTGRESQL_LOCK_KEY])
