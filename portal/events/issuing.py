"""Issuing each day's bulletin, as a text file in the home, and revising it until it is final."""

import uuid
from collections.abc import Collection
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.db import transaction
from django.db.models import F
from django.utils import timezone

from portal.events.bulletin import bulletin_text, day_span
from portal.events.completeness import why_provisional
from portal.events.models import Bulletin
from portal.jobs.ledger import fingerprint
from portal.jobs.models import Job
from processing.errors import ArraywatchError


def bulletin_path(day: date) -> Path:
    return Path(settings.BULLETIN_ROOT) / f"{day.year:04}" / f"{day.isoformat()}.txt"


def reopen_bulletins(start: datetime, end: datetime) -> None:
    """Have the days of this span that have any jobs looked at again."""
    days = {time.date() for time in Job.objects.touching(start, end).values_list("start", flat=True).distinct()}
    Bulletin.objects.bulk_create([Bulletin(day=day) for day in sorted(days)], ignore_conflicts=True)
    Bulletin.objects.filter(day__range=(start.date(), (end - timedelta(microseconds=1)).date())).update(final=False)


def issue_bulletins() -> None:
    """Write out each day that has ended and is not final yet. One that cannot be written stops no other."""
    failures = []
    for row in Bulletin.objects.filter(final=False, day__lt=timezone.now().date()):
        try:
            _issue(row)
        except ArraywatchError as error:
            failures.append(error)
    if failures:
        raise failures[0]


def reissue_bulletins(days: Collection[date]) -> None:
    """After a review. A day that has not come out yet is left for its time."""
    rows = Bulletin.objects.filter(day__in=days).exclude(issued=None)
    rows.update(final=False)  # So that the schedule tries again if this fails.
    for row in rows:
        _issue(row)


def _issue(row: Bulletin) -> None:
    span, rows = day_span(row.day), Bulletin.objects.filter(pk=row.pk)
    if Job.objects.touching(*span).filter(finished=None).queued().exists():
        return  # A backlog is not announced piece by piece.
    final, text = not why_provisional(*span), bulletin_text(*span)
    if (digest := fingerprint(text)) != row.digest or not bulletin_path(row.day).exists():
        _write(bulletin_path(row.day), text)
    now = timezone.now()
    with transaction.atomic():
        rows.exclude(digest=digest).update(digest=digest, revised=now, revision=F("revision") + 1)
        rows.filter(issued=None).update(issued=now)
        rows.update(final=final and not why_provisional(*span))  # Data that came in meanwhile leave it open.


def _write(path: Path, text: str) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise ArraywatchError(f"{path} cannot be written: {error.strerror}. Check the folder and its disk.") from None
