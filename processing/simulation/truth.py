"""A scenario's sources as a reference bulletin."""

import csv
from collections.abc import Iterable
from pathlib import Path

from processing.simulation import SIMULATED_AGENCY
from processing.simulation.scenario import Source, SourceKind
from processing.times import format_time

_COLUMNS = ("time", "latitude", "longitude", "depth_km", "magnitude", "magnitude_type", "type", "agency", "name")


def event_type_of(source: Source) -> str:
    """In QuakeML's words."""
    return "mining explosion" if source.kind == SourceKind.MINE_BLAST else "earthquake"


def write_truth(sources: Iterable[Source], path: Path) -> None:
    """An event CSV, as `import_events` and `compare` read it."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_COLUMNS)
        for source in sources:
            place = format_time(source.time_s), source.latitude, source.longitude, source.depth_km
            scale = "mb" if source.kind == SourceKind.TELESEISM else "ML"
            writer.writerow([*place, source.magnitude, scale, event_type_of(source), SIMULATED_AGENCY, source.name])
