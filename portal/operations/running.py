"""`run`: from a user's files to a bulletin."""

from collections.abc import Sequence
from pathlib import Path

from portal.archive.intake import ingest
from portal.events.bulletin import bulletin_text
from portal.operations.pipeline import process
from portal.reporting import Reporter, counted
from portal.stations.importing import import_stations
from processing.errors import ArraywatchError
from processing.formats.bulletins import bulletin_format
from processing.formats.sorting import is_prose, sort_paths


def run_on_paths(
    reporter: Reporter, paths: Sequence[Path], array: str | None, select: str | None, workers: int | None
) -> str:
    # An imported origin would be preferred to the automatic one, which is what `run` is there to show.
    bulletins = [path for path in paths if bulletin_format(path)]
    found = sort_paths(path for path in paths if path not in bulletins)
    bulletins += [path for path in found.others if not is_prose(path) and bulletin_format(path)]
    advice = [_reference_advice(bulletins)] if bulletins else []
    if not (found.station_files or found.waveform_files):
        raise ArraywatchError("\n".join([*found.problems, *advice]))
    for problem in found.problems:
        reporter.skip(problem)
    if found.station_files:
        import_stations(found.station_files, reporter, array=array, select=select)
    if found.waveform_files:
        ingest(found.waveform_files, reporter)
    process(reporter, workers=workers)
    for message in advice:
        reporter.note(message)
    return bulletin_text()


def _reference_advice(bulletins: Sequence[Path]) -> str:
    more = f" and {counted(len(bulletins) - 1, 'other event file')}" if bulletins[1:] else ""
    return (
        f"Not imported: {bulletins[0]}{more}. `arraywatch compare FILE` scores the automatic bulletin against an event "
        "file, and `arraywatch import_events FILE` adds its origins."
    )
