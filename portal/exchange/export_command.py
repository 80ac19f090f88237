"""What `export` does: choose the rows, and write them to standard output or to files."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import IO, Any

from portal.detections.models import Detection, DetectionQuerySet
from portal.events.models import EventQuerySet
from portal.exchange import exporting
from portal.exchange.objects import beam_object
from portal.exchange.selection import all_beams, all_events, events_seen_at, find_station
from portal.exchange.uptime import UPTIME_COLUMNS, UptimeList, flat_uptime
from portal.exchange.writing import csv_lines, json_lines, spooled_tables
from portal.reporting import Reporter, counted
from portal.stations.models import Station
from processing.errors import ArraywatchError, ParameterError

_FORMATS = {
    "events": tuple(exporting.EVENT_FORMATS),
    "detections": tuple(exporting.DETECTION_FORMATS),
    "uptime": ("json", "csv"),
    "beams": ("json", "csv"),
}


@dataclass(frozen=True, kw_only=True)
class Export:
    """The words of the command. Raises ParameterError for those that do not go together."""

    subject: str
    format: str = "json"
    start: datetime | None = None
    end: datetime | None = None
    station: str | None = None
    period: str | None = None
    status: Sequence[str] | None = None
    grade: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.format not in (formats := _FORMATS[self.subject]):
            raise ParameterError(f"`export {self.subject}` has no format {self.format}. Use {', '.join(formats)}.")
        for flag, owner in ("period", "uptime"), ("status", "events"), ("grade", "events"):
            if getattr(self, flag) and self.subject != owner:
                raise ParameterError(f"Only `export {owner}` takes --{flag}. Leave it out for {self.subject}.")
        if self.subject == "beams" and (self.start or self.end):
            raise ParameterError(
                "Beams have no time: `export beams` gives today's tables. Leave out --start and --end."
            )


def export_lines(export: Export, reporter: Reporter) -> Iterator[Any]:
    """The text of an export, or its bytes, piece by piece. A bad request fails here, before any is made."""
    if export.subject == "events":
        return exporting.event_lines(_events(export, reporter), export.format)
    if export.subject == "detections":
        return exporting.detection_lines(_detections(export), export.format)
    if export.subject == "beams":
        return _beam_lines(_station(export), export.format)
    uptime = UptimeList(_station(export), export.start, export.end, export.period or "day")
    found = uptime.objects(uptime.places)
    return json_lines(found) if export.format == "json" else csv_lines(UPTIME_COLUMNS, map(flat_uptime, found))


def export_to(path: Path, export: Export, reporter: Reporter) -> None:
    """CSS tables become PATH.origin and so on, unless the path names a zip file."""
    if export.format != "css" or path.suffix.lower() == ".zip":
        pieces = export_lines(export, reporter)
        with _replacing(path) as file:
            file.writelines(piece.encode() if isinstance(piece, str) else piece for piece in pieces)
        reporter.note(f"Wrote {path}.")
        return
    prefix = path / exporting.CSS_PREFIX if os.path.isdir(path) else path  # noqa: PTH112
    if export.subject == "events":
        names, rows = exporting.event_tables(_events(export, reporter))
    else:
        names, rows = exporting.detection_tables(_detections(export))
    with spooled_tables(names, rows) as tables:
        for name, table in tables.items():
            with _replacing(Path(f"{prefix}.{name}")) as file:
                shutil.copyfileobj(table, file)
    reporter.note(f"Wrote {prefix}.{{{','.join(names)}}}.")


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    """A reader never sees half a file, and a failure leaves the old one. A pipe or a link is written through."""
    draft = path
    try:
        if not path.is_symlink() and (path.is_file() or not path.exists()):
            draft = path.with_name(f".{path.name}.{os.getpid()}.part")
        with draft.open("wb") as file:
            yield file
        if draft != path:
            draft.replace(path)
    except OSError as error:
        raise ArraywatchError(
            f"{path} cannot be written: {str(error.strerror).lower()}. Give another --output."
        ) from None
    finally:
        if draft != path and os.path.lexists(draft):
            draft.unlink()


def _station(export: Export) -> Station | None:
    return None if export.station is None else find_station(export.station)


def _detections(export: Export) -> DetectionQuerySet:
    detections, station = Detection.objects.between(export.start, export.end), _station(export)
    return detections.filter(station=station) if station else detections


def _events(export: Export, reporter: Reporter) -> EventQuerySet:
    events = all_events().between(export.start, export.end)
    if station := _station(export):
        events = events_seen_at(events, station)
    if export.status:
        events = events.filter(preferred_origin__status__in=export.status)
    if export.grade:
        events = events.filter(grade__in=export.grade)
    sent = exporting.fit_to_send(events, export.format, export.status, export.grade)
    if sent is not events and (held := events.count() - sent.count()):
        reporter.note(
            f"Left out {counted(held, 'rejected or grade C event')}, which this format can only mark in comments. "
            "Name them with --status or --grade to have them."
        )
    return sent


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
