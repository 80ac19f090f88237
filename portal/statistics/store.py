"""Reading daily summaries, and making those that are missing. A summary that is out of date is never read.

A summary's row is made empty before its inputs are read, and filled afterwards. If the inputs change in between, the
row is discarded with the rest of that day, and there is nothing left to fill. So no lock is held while computing.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from django.db import connection, transaction

from portal.statistics.models import ChangedDay, Summary
from portal.statistics.triggers import DAY_TRIGGERS

Content = dict[str, Any]

_POSTGRESQL_LOCK_KEY = 0x73746174  # Any number will do, as long as every arraywatch uses the same one.
_DAYS_AT_ONCE = 16
_ROWS_AT_ONCE = 500


@contextmanager
def writing() -> Iterator[None]:
    """A transaction that waits for this app's other writers. SQLite has one writer at a time anyway."""
    with transaction.atomic():
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_POSTGRESQL_LOCK_KEY])
        yield


def discard_outdated() -> None:
    """Call this before `summaries`, once for each answer."""
    fresh = ChangedDay.objects.filter(writer__gt=ChangedDay.DISCARDED)
    if DAY_TRIGGERS.are_in_place() and not fresh.exists():
        return
    with writing():
        if not DAY_TRIGGERS.are_in_place():
            DAY_TRIGGERS.install()
            Summary.objects.all().delete()
        changes = list(fresh.values_list("pk", "kind", "day"))
        for at in range(0, len(changes), _ROWS_AT_ONCE):
            batch = changes[at : at + _ROWS_AT_ONCE]
            for kind in Summary.Kind:
                days = {day for _, its_kind, day in batch if its_kind == kind}
                Summary.objects.filter(kind=kind, day__in=days).delete()
                discarded = [ChangedDay(kind=kind, day=day, writer=ChangedDay.DISCARDED) for day in days]
                ChangedDay.objects.bulk_create(discarded, ignore_conflicts=True)
            fresh.filter(pk__in=[pk for pk, _, _ in batch]).delete()


def summaries(
    kind: str, subject: int, bases: Mapping[int, str], compute: Callable[[range], Sequence[Content]]
) -> dict[int, Content]:
    """The content of each day in `bases`. One that was stored on another basis is made again."""
    if not bases:
        return {}
    rows = Summary.objects.filter(kind=kind, subject=subject)
    stored = rows.filter(day__range=(min(bases), max(bases))).values_list("day", "basis", "content")
    found = {day: json.loads(content) for day, basis, content in stored if content and bases.get(day) == basis}
    for days in runs_of(sorted(bases.keys() - found.keys())):
        empty = [Summary(kind=kind, subject=subject, day=day) for day in days]
        with writing():
            Summary.objects.bulk_create(empty, ignore_conflicts=True)
            keys = dict(rows.filter(day__in=days).values_list("day", "pk"))
        found |= zip(days, compute(days), strict=True)
        with writing():
            for day, key in keys.items():
                rows.filter(pk=key).update(basis=bases[day], content=json.dumps(found[day], separators=(",", ":")))
    return found


def runs_of(days: Sequence[int], longest: int = _DAYS_AT_ONCE) -> Iterator[range]:
    """Sorted days, as unbroken runs."""
    first = 0
    for stop in range(1, len(days) + 1):
        if stop == len(days) or days[stop] != days[stop - 1] + 1 or stop - first == longest:
            yield range(days[first], days[stop - 1] + 1)
            first = stop
