"""Telling that a table is past a limit, at the cost of the limit and not of the table."""

from typing import Any

from django.db.models import QuerySet


def has_more_than(rows: QuerySet[Any, Any], most: int) -> bool:
    return rows.order_by()[most:].exists()
