"""The state of some events before a save, as JSON that a later release must still be able to read.

Rows are kept by column. A column that has gone since is ignored, and a new one gets its default.
"""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import Any, TypeVar

from django.db import models

from portal.detections.models import ANALYST_DETECTOR, Detection
from portal.events.models import Arrival, Event, Magnitude, Origin, StationMagnitude

Row = TypeVar("Row", bound=models.Model)
Snapshot = dict[str, Any]


def take_snapshot(event_ids: Collection[int]) -> Snapshot:
    """The last three entries are for the save to fill in."""
    picks = Detection.objects.filter(arrival__event__in=event_ids, detector=ANALYST_DETECTOR)
    measured = Magnitude.objects.filter(event__in=event_ids, measured=True)
    origins = Origin.objects.filter(event__in=event_ids).values("id", "event_id", "secondary", "status", "time")
    return {
        "events": _plain(Event.objects.filter(pk__in=event_ids).values()),
        "origins": _plain(origins),
        "arrivals": _plain(Arrival.objects.filter(event__in=event_ids).values()),
        "picks": _plain(picks.values()),
        "magnitudes": _plain(measured.values()),
        "station_magnitudes": _plain(StationMagnitude.objects.filter(magnitude__in=measured).values()),
        "made_events": [],
        "made_origins": [],
        "split_from": None,
    }


def rows_of(model: type[Row], stored: Iterable[dict[str, Any]]) -> list[Row]:
    fields = {field.attname: field for field in model._meta.concrete_fields}
    return [
        model(**{name: fields[name].to_python(value) for name, value in row.items() if name in fields})
        for row in stored
    ]


def _plain(rows: Iterable[Any]) -> list[dict[str, Any]]:
    return [{name: one.isoformat() if isinstance(one, datetime) else one for name, one in row.items()} for row in rows]
