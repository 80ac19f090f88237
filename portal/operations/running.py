"""`run`: from a user's files to a bulletin."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from portal.archive.intake import ingest
from portal.events.bulletin import bulletin_text
from portal.operations.pipeline import process
from portal.reporting import Reporter, counted
from portal.stations.importing import import_stations
from processing.errors import ArraywatchError, ParameterError
from processing.formats.bulletins import holds_bulletin
from processing.formats.bundles import is_prose
from processing.formats.sniffing import sniff
from processing.formats.sorting import sort_paths
from processing.times import to_datetime

_LONGEST_TRAVEL_S = 1800.0


def run_on_paths(
    reporter: Reporter, paths: Sequence[Path], array: str | None, select: str | None, workers: int | None
) -> str:
    """The bulletin for the span of these waveforms."""
    # An imported origin would be preferred to the automatic one, which is what `run` is there to show.
    named = [path for path in paths if holds_bulletin(path)]
    found = sort_paths(path for path in paths if path not in named or _has_more(path))
    bulletins = named + [path for path in found.others if not is_prose(path) and holds_bulletin(path)]
    advice = [_reference_advice(bulletins)] if bulletins else []
    if not (found.station_files or found.waveform_files):
        raise ArraywatchError("\n".join([*found.problems, *advice]))
    for problem in found.problems:
        reporter.skip(problem)
    found = replace(found, problems=[])
    if found.station_files:
        try:
            import_stations(found, reporter, array=array, select=select)
        except ArraywatchError as error:
            if isinstance(error, ParameterError) or not found.waveform_files:
                raise
            reporter.skip(str(error))
    start = end = None
    if found.waveform_files:
        # Without a station file, --array groups the stations that the waveform headers or earlier imports placed.
        start_s, end_s = ingest(found, reporter, False, None if found.station_files else array, select)
        start, end = to_datetime(start_s - _LONGEST_TRAVEL_S), to_datetime(end_s)
    process(reporter, workers=workers)
    for message in advice:
        reporter.note(message)
    return bulletin_text(start, end)


def _has_more(bulletin: Path) -> bool:
    """A workbook, a zip file or a GSE2 message may hold stations or waveforms beside its events."""
    return sniff(bulletin) is not None and bool(sort_paths([bulletin]).formats)


def _reference_advice(bulletins: Sequence[Path]) -> str:
    more = f" and {counted(len(bulletins) - 1, 'other event file')}" if bulletins[1:] else ""
    return (
        f"Not imported: {bulletins[0]}{more}. `arraywatch compare FILE` scores the automatic bulletin against an event "
        "file, and `arraywatch import_events FILE` adds its origins."
    )
