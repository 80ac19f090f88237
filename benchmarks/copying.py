"""Filling a table quickly: one row is made as usual, and the database copies it."""

from datetime import datetime


def moment(start: datetime, seconds: str) -> str:
    """SQL for the time so many seconds after the start."""
    from django.db import connection

    seconds = f"{int(start.timestamp())} + {seconds}"
    return f"to_timestamp({seconds})" if connection.vendor == "postgresql" else f"datetime({seconds}, 'unixepoch')"


def fill_with_copies(first, count: int, **columns: str) -> None:
    """Every measured number is set, unless given. `columns` are SQL for the copies, in terms of their number `n`."""
    from django.db import connection, models

    fields = first._meta.concrete_fields
    for field in fields:
        if (
            isinstance(field, models.FloatField)
            and not field.name.startswith("pick_")
            and getattr(first, field.name) is None
        ):
            setattr(first, field.name, 2.345678)
    first.pk = 1
    first.save()
    quote, table, key = connection.ops.quote_name, first._meta.db_table, first._meta.pk.column
    values = {quote(one.column): ({key: "n + 1"} | columns).get(one.column, quote(one.column)) for one in fields}
    connection.cursor().execute(
        f"WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {count - 1}) "
        f"INSERT INTO {table} ({', '.join(values)}) "
        f"SELECT {', '.join(values.values())} FROM numbers, (SELECT * FROM {table} WHERE {key} = 1 LIMIT 1) AS model"
    )
