"""Atom feeds of the latest events and of the daily bulletins."""

from dataclasses import dataclass
from datetime import date, datetime

from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.feedgenerator import Atom1Feed
from django.utils.html import escape

from portal import spelling
from portal.events.bulletin import day_span
from portal.events.days import day_tally, latest_days
from portal.events.models import Bulletin, EventQuerySet
from portal.events.rows import EventRow, event_rows, event_values
from portal.pages.lists import beyond
from portal.pages.text import one_line
from portal.reporting import counted
from portal.stations.models import Station

_LATEST_EVENTS, _LATEST_DAYS = 50, 10


@dataclass(frozen=True, kw_only=True)
class _Entry:
    title: str
    path: str
    text: str
    published: datetime
    updated: datetime | None


def events_feed(request: HttpRequest, events: EventQuerySet) -> HttpResponse:
    rows = event_rows(beyond(event_values(events), None, descending=True)[:_LATEST_EVENTS])
    return _feed(request, "latest events", reverse("events"), list(map(_event_entry, rows)))


def bulletins_feed(request: HttpRequest) -> HttpResponse:
    simulated = Station.objects.filter(simulated=True).exists()
    entries = [_bulletin_entry(counts.day, simulated) for counts in latest_days(_LATEST_DAYS)]
    return _feed(request, "daily bulletins", reverse("bulletins"), entries)


def _event_entry(row: EventRow) -> _Entry:
    title = ["SIMULATED" * row.simulated, row.magnitude, row.region, row.site_name and f"near {row.site_name}"]
    text = [
        f"{spelling.moment(row.time, 1)} UTC",
        f"{spelling.latitude(row.latitude)} {spelling.longitude(row.longitude)}",
        row.status,
        row.grade and f"grade {row.grade}",
        row.event_type,
        row.stations and f"{counted(row.phases, 'phase')} at {', '.join(row.stations)}",
    ]
    return _Entry(
        title=", ".join(str(part) for part in title if part) or f"Event {row.id}",
        path=row.url,
        text="; ".join(str(part) for part in text if part) + ".",
        published=row.time,
        updated=row.created,
    )


def _bulletin_entry(day: date, simulated: bool) -> _Entry:
    tally, issue = day_tally(day), Bulletin.objects.filter(day=day).first()
    return _Entry(
        title=f"{'SIMULATED: ' * simulated}{tally.kind} for {day.isoformat()}",
        path=reverse("bulletin", args=[day]),
        text=f"{counted(tally.events, 'event')}, {tally.reviewed} of them reviewed.",
        published=day_span(day)[0],
        updated=issue.revised if issue else None,
    )


def _feed(request: HttpRequest, subject: str, path: str, entries: list[_Entry]) -> HttpResponse:
    simulated = " (simulated data)" * Station.objects.filter(simulated=True).exists()
    feed = Atom1Feed(
        title=f"arraywatch: {subject}{simulated}",
        link=request.build_absolute_uri(path),
        description="",
        author_name="arraywatch",
        feed_url=request.build_absolute_uri(),
        feed_guid=request.build_absolute_uri(),
    )
    for entry in entries:
        link = request.build_absolute_uri(entry.path)
        feed.add_item(
            title=one_line(entry.title),
            link=link,
            unique_id=link,
            description=escape(one_line(entry.text)),  # A reader takes the summary for HTML.
            pubdate=entry.published,
            updateddate=entry.updated or entry.published,
        )
    response = HttpResponse(content_type=feed.content_type)
    feed.write(response, "utf-8")
    return response
