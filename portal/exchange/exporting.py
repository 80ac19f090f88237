"""`export`: detections, events, uptime and beams as JSON or CSV text."""

from collections.abc import Iterator
from datetime import datetime

from portal.detections.models import Detection
from portal.events.models import EventQuerySet
from portal.exchange.objects import (
    DETECTION_FIELDS,
    JsonObject,
    beam_object,
    detection_object,
    detection_rows,
    event_object,
)
from portal.exchange.selection import all_beams, all_events, events_seen_at, find_station
from portal.exchange.uptime import UPTIME_COLUMNS, UptimeList, flat_uptime
from portal.exchange.writing import csv_lines, json_lines
from portal.stations.models import Station
from processing.errors import ParameterError

EVENT_COLUMNS = (
    "id", "time", "latitude", "longitude", "depth_km", "region", "method", "status", "grade", "screened_by",
    "ellipse_major_km", "ellipse_minor_km", "ellipse_azimuth_deg", "time_uncertainty_s", "depth_fixed",
    "depth_uncertainty_km", "earth_model", "azimuthal_gap_deg", "rms_s", "agency", "ground_truth", "probability",
    "site", "site_distance_km", "stations", "phases", "magnitude", "magnitude_type", "magnitude_agency", "simulated",
)  # fmt: skip


def export_lines(
    subject: str,
    format_name: str,
    start: datetime | None,
    end: datetime | None,
    station_code: str | None,
    period: str | None = None,
) -> Iterator[str]:
    """The text of an export, piece by piece. A bad request fails here, before any text is made."""
    station = None if station_code is None else find_station(station_code)
    if subject == "uptime":
        uptime = UptimeList(station, start, end, period or "day")
        found = uptime.objects(uptime.places)
        return json_lines(found) if format_name == "json" else csv_lines(UPTIME_COLUMNS, map(flat_uptime, found))
    if period:
        raise ParameterError(f"Only `export uptime` takes --period. Leave it out for {subject}.")
    if subject == "beams":
        if start or end:
            raise ParameterError(
                "Beams have no time: `export beams` gives today's tables. Leave out --start and --end."
            )
        return _beam_lines(station, format_name)
    if subject == "events":
        events = all_events().between(start, end)
        return event_lines(events_seen_at(events, station) if station else events, format_name)
    detections = Detection.objects.between(start, end)
    rows = detection_rows(detections.filter(station=station) if station else detections)
    objects = map(detection_object, rows.iterator())
    return json_lines(objects) if format_name == "json" else csv_lines(DETECTION_FIELDS, objects)


def event_lines(events: EventQuerySet, format_name: str) -> Iterator[str]:
    objects = map(event_object, events.iterator(chunk_size=200))
    return json_lines(objects) if format_name == "json" else csv_lines(EVENT_COLUMNS, map(_flat_event, objects))


def _flat_event(event: JsonObject) -> JsonObject:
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


def _beam_lines(station: Station | None, format_name: str) -> Iterator[str]:
    # Only this export needs the beam designer, which is slow to import.
    from portal.detections.designing import update_design
    from portal.stations.beam_tables import current_beams
    from processing.formats.beam_csv import BEAM_COLUMNS, beam_row

    stations = [station] if station else list(Station.objects.all())
    for one in stations:
        update_design(one)  # So that a table can be read and edited before anything is processed.
    if format_name == "json":
        return json_lines(map(beam_object, all_beams().filter(table__station__in=stations).iterator()))
    rows = (
        {"station": one.code, **beam_row(beam), "simulated": one.simulated}
        for one in stations
        for beam in current_beams(one)
    )
    return csv_lines(["station", *BEAM_COLUMNS, "simulated"], rows)
