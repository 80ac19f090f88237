"""Stored events as the sources of surface waves."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from django.db.models import F

from portal.events.kinds import REGIONAL
from portal.events.models import Event, EventQuerySet, Magnitude, Origin
from processing.association.event_boxes import Source
from processing.source.surface_magnitude import SURFACE_WAVE_TYPE, expected_ms

# Of an event without a magnitude. Most of what an array locates by itself nearby is a mine blast.
_USUAL_MB, _USUAL_REGIONAL_ML = 4.5, 2.0
_OF_ORIGIN = (
    "time", "latitude", "longitude", "depth_km", "time_uncertainty_s", "ellipse_major_km", "ellipse_minor_km",
    "ellipse_azimuth_deg", "status", "method", "region",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class KnownEvent:
    """At its preferred origin. `magnitudes` are types and values, without our own Ms, which rests on all this.

    `located` are its automatic epicentres, to which the residuals of its arrivals may refer.
    """

    source: Source
    origin_id: int
    depth_km: float | None
    region: str
    magnitudes: tuple[tuple[str, float], ...]
    located: tuple[tuple[float, float], ...]


def known_events(events: EventQuerySet) -> list[KnownEvent]:
    """In order of time, without the rejected."""
    events = events.filter(preferred_origin__isnull=False).exclude(preferred_origin__status=Origin.Status.REJECTED)
    sizes = Magnitude.objects.filter(event__in=events.values("pk")).exclude(measured=True, type=SURFACE_WAVE_TYPE)
    magnitudes = defaultdict(list)
    for key, kind, value in sizes.order_by("-measured", "type", "value").values_list("event", "type", "value"):
        magnitudes[key].append((kind, value))
    automatic = Origin.objects.filter(event__in=events.values("pk"), status=Origin.Status.AUTOMATIC).order_by("pk")
    located = defaultdict(list)
    for key, latitude, longitude in automatic.values_list("event", "latitude", "longitude"):
        located[key].append((latitude, longitude))
    columns = {name: F(f"preferred_origin__{name}") for name in _OF_ORIGIN}
    found = []
    rows: Iterable[Any] = events.in_time_order().values("id", "grade", "preferred_origin", **columns)
    for row in rows:
        sized = magnitudes[row["id"]]
        guess = ("ML", _USUAL_REGIONAL_ML) if row["method"] in REGIONAL.methods else ("mb", _USUAL_MB)
        source = Source(
            key=row["id"],
            time_s=row["time"].timestamp(),
            latitude=row["latitude"],
            longitude=row["longitude"],
            time_uncertainty_s=row["time_uncertainty_s"] or 0.0,
            major_km=row["ellipse_major_km"] or 0.0,
            minor_km=row["ellipse_minor_km"] or row["ellipse_major_km"] or 0.0,
            major_azimuth_deg=row["ellipse_azimuth_deg"] or 0.0,
            expected_ms=expected_ms(sized or [guess], row["depth_km"]) or 0.0,
            sized=bool(sized),
            doubtful=row["grade"] == Event.Grade.C and row["status"] == Origin.Status.AUTOMATIC,
        )
        found.append(
            KnownEvent(
                source=source,
                origin_id=row["preferred_origin"],
                depth_km=row["depth_km"],
                region=row["region"],
                magnitudes=tuple(sized),
                located=tuple(located[row["id"]]),
            )
        )
    return found
