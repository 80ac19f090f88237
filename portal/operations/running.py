"""`run`: from a user's files to a bulletin."""

from collections.abc import Sequence
from pathlib import Path

from portal.archive.intake import ingest
from portal.events.bulletin import bulletin_text
from portal.operations.pipeline import process
from portal.reporting import Reporter
from portal.stations.importing import import_stations
from processing.errors import ArraywatchError
from processing.formats.sorting import sort_paths


def run_on_paths(
    reporter: Reporter, paths: Sequence[Path], array: str | None, select: str | None, workers: int | None
) -> str:
    found = sort_paths(paths)
    if not (found.station_files or found.waveform_files):
        raise ArraywatchError("\n".join(found.problems))
    for problem in found.problems:
        reporter.skip(problem)
    if found.station_files:
        import_stations(found.station_files, reporter, array=array, select=select)
    if found.waveform_files:
        ingest(found.waveform_files, reporter)
    process(reporter, workers=workers)
    return bulletin_text()
