"""`import_beams`."""

from dataclasses import replace
from pathlib import Path

from portal.reporting import Reporter, counted
from portal.stations.beam_editing import Edit, InvalidBeamsError, replace_table
from processing.errors import BeamTableError
from processing.formats.beam_csv import read_beams


def import_beams(path: Path, edit: Edit, reporter: Reporter) -> None:
    """Replace a station's beams with those of a CSV file. A fault in any row leaves the table as it was."""
    beams, notes = read_beams(path, edit.station.code)
    try:
        saved = replace_table(replace(edit, tolerant=True), beams, f"Imported {path.name}")
    except InvalidBeamsError as error:
        raise BeamTableError("\n".join(f"{path}: {line}" for line in str(error).splitlines())) from None
    for note in (*notes, *(f"{path}: {warning}" for warning in saved.warnings)):
        reporter.warn(note)
    reporter.note(f"{edit.station.code} has {counted(len(beams), 'beam')}. `arraywatch process` applies them.")
