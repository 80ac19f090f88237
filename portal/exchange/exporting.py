"""Events and detections in each format, for `export`, the API and the pages: see docs/formats.md."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from django.conf import settings
from django.utils import timezone

from portal.detections.models import DetectionQuerySet
from portal.events.models import OWN_AGENCY, Event, EventQuerySet, Origin
from portal.exchange.catalogue import catalogue_detections, catalogue_events, each_event
from portal.exchange.objects import DETECTION_FIELDS, JsonObject, detection_object, detection_rows, event_object
from portal.exchange.writing import csv_lines, geojson_lines, in_pieces, json_lines, point_feature, zipped_tables
from portal.stations.models import Station
from processing.formats.css_writer import DETECTION_TABLES, EVENT_TABLES, CssWriter, Row
from processing.formats.detection_list import detection_list_lines
from processing.formats.ims_writer import ims_lines
from processing.formats.nordic_writer import nordic_lines
from processing.formats.quakeml_writer import Contents, quakeml_lines


@dataclass(frozen=True)
class Format:
    """`suffix` has no dot. One that is `for_centres` has no field to say that an event is probably false."""

    label: str
    media_type: str
    suffix: str
    binary: bool = False
    for_centres: bool = False


_PLAIN = "text/plain; charset=utf-8"
EVENT_FORMATS = {
    "json": Format("JSON", "application/json", "json"),
    "csv": Format("CSV", "text/csv; charset=utf-8", "csv"),
    "geojson": Format("GeoJSON", "application/geo+json", "geojson"),
    "quakeml": Format("QuakeML", "application/xml", "xml"),
    "ims": Format("IMS1.0", _PLAIN, "ims", for_centres=True),
    "nordic": Format("Nordic", _PLAIN, "nordic", for_centres=True),
    "css": Format("CSS 3.0", "application/zip", "zip", binary=True, for_centres=True),
}
DETECTION_FORMATS = {
    **{name: EVENT_FORMATS[name] for name in ("json", "csv", "geojson", "css")},
    "text": Format("Text", _PLAIN, "txt"),
}
CSS_PREFIX = "arraywatch"
EVENT_COLUMNS = (
    "id", "time", "latitude", "longitude", "depth_km", "region", "method", "status", "grade", "screened_by",
    "ellipse_major_km", "ellipse_minor_km", "ellipse_azimuth_deg", "time_uncertainty_s", "depth_fixed",
    "depth_uncertainty_km", "earth_model", "azimuthal_gap_deg", "rms_s", "agency", "ground_truth", "probability",
    "site", "site_distance_km", "stations", "phases", "magnitude", "magnitude_type", "magnitude_agency", "simulated",
    "master", "correlation",
)  # fmt: skip

_SHORT_AGENCY = "ARW"


def fit_to_send(
    events: EventQuerySet, format_name: str, statuses: Iterable[str] | None = None, grades: Iterable[str] | None = None
) -> EventQuerySet:
    """Without the rejected and the probably false, if the format cannot say so and the request does not name them."""
    if not EVENT_FORMATS[format_name].for_centres:
        return events
    if Origin.Status.REJECTED not in (statuses or ()):
        events = events.exclude(preferred_origin__status=Origin.Status.REJECTED)
    if Event.Grade.C not in (grades or ()):
        events = events.exclude(preferred_origin__status=Origin.Status.AUTOMATIC, grade=Event.Grade.C)
    return events


def short_agency() -> str:
    """For the formats that have no room for "arraywatch"."""
    return settings.AGENCY or _SHORT_AGENCY


def event_lines(
    events: Iterable[Event],
    format_name: str,
    *,
    all_origins: bool = True,
    all_magnitudes: bool = True,
    arrivals: bool = True,
) -> Iterator[Any]:
    """Text, or bytes for a binary format. Take the events from `all_events`. The options are for QuakeML."""
    if format_name == "css":
        return zipped_tables(CSS_PREFIX, *event_tables(events))
    if format_name == "quakeml":
        contents = Contents(all_origins=all_origins, all_magnitudes=all_magnitudes, arrivals=arrivals)
        return in_pieces(quakeml_lines(catalogue_events(events, settings.AGENCY or OWN_AGENCY), contents))
    if format_name == "ims":
        return in_pieces(ims_lines(catalogue_events(events, short_agency()), f"Bulletin of {short_agency()}"))
    if format_name == "nordic":
        return in_pieces(nordic_lines(catalogue_events(events, short_agency()), timezone.now()))
    return in_pieces(_event_objects(events, format_name))


def _event_objects(events: Iterable[Event], format_name: str) -> Iterator[str]:
    objects = map(event_object, each_event(events))
    if format_name == "geojson":
        return geojson_lines(map(event_feature, objects))
    return json_lines(objects) if format_name == "json" else csv_lines(EVENT_COLUMNS, map(flat_event, objects))


def detection_lines(detections: DetectionQuerySet, format_name: str) -> Iterator[Any]:
    """Text, or bytes for a binary format. In GeoJSON a detection lies at its station."""
    if format_name == "css":
        return zipped_tables(CSS_PREFIX, *detection_tables(detections))
    objects = map(detection_object, detection_rows(detections).iterator())
    if format_name == "geojson":
        return in_pieces(geojson_lines(_detection_features(objects)))
    if format_name == "text":
        return in_pieces(detection_list_lines(objects))
    return in_pieces(json_lines(objects) if format_name == "json" else csv_lines(DETECTION_FIELDS, objects))


def event_tables(events: Iterable[Event]) -> tuple[tuple[str, ...], Iterator[Row]]:
    """The names of the CSS 3.0 tables, and their rows."""
    agency = settings.AGENCY or OWN_AGENCY
    return EVENT_TABLES, CssWriter(agency, timezone.now()).events(catalogue_events(events, agency))


def detection_tables(detections: DetectionQuerySet) -> tuple[tuple[str, ...], Iterator[Row]]:
    writer = CssWriter(settings.AGENCY or OWN_AGENCY, timezone.now())
    return DETECTION_TABLES, writer.detections(catalogue_detections(detections))


def event_feature(event: JsonObject) -> JsonObject:
    """It has the flat fields too, because a GIS cannot style or filter by nested ones."""
    return point_feature(flat_event(event), event["latitude"], event["longitude"])


def _detection_features(detections: Iterable[JsonObject]) -> Iterator[JsonObject]:
    places: dict[str, tuple[float, float]] = {}
    for detection in detections:
        if detection["station"] not in places:
            places |= {one.code: (one.latitude, one.longitude) for one in Station.objects.all()}
        yield point_feature(detection, *places[detection["station"]])


def flat_event(event: JsonObject) -> JsonObject:
    ellipse, site = event["ellipse"] or {}, event["site"] or {}
    magnitude: JsonObject = next(iter(event["magnitudes"]), {})
    return event | {
        **{f"ellipse_{name}": ellipse.get(name) for name in ("major_km", "minor_km", "azimuth_deg")},
        "magnitude": magnitude.get("value"),
        "magnitude_type": magnitude.get("type"),
        "magnitude_agency": magnitude.get("agency"),
        "site": site.get("name"),
        "site_distance_km": site.get("distance_km"),
        "stations": list(dict.fromkeys(arrival["station"] for arrival in event["arrivals"])),
        "phases": [f"{arrival['station']}:{arrival['phase']}" for arrival in event["arrivals"] if not arrival["coda"]],
    }
