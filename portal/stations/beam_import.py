"""Beams from a file, for `import_beams`, the admin and the API."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from portal.reporting import Reporter, counted
from portal.stations.beam_editing import Edit, InvalidBeamsError, Saved, merge_beams, replace_table
from processing.detection.checking import explain
from processing.errors import BeamTableError
from processing.formats.beam_csv import BeamFile, read_beams
from processing.formats.finding import check_is_no_device
from processing.formats.rows import line_list


def import_beams(path: Path, edit: Edit, reporter: Reporter) -> None:
    """Replace a station's beams with those of a file."""
    check_is_no_device(path)
    file = read_beams(path, edit.station.code)
    for warning in store_beams(file, edit).warnings:
        reporter.warn(warning)
    reporter.note(f"{edit.station.code} has {counted(len(file.beams), 'beam')}. `arraywatch process` applies them.")


def store_beams(file: BeamFile, edit: Edit, merging: bool = False) -> Saved:
    """A fault in any row leaves the table as it was."""
    put = merge_beams if merging else replace_table
    try:
        saved = put(replace(edit, tolerant=True), file.beams, f"Imported {Path(file.source).name}")
    except InvalidBeamsError as error:
        raise BeamTableError("\n".join(_by_line(error, file))) from None
    return replace(saved, warnings=[*file.warnings, *(f"{file.source}: {warning}" for warning in saved.warnings)])


def _by_line(error: InvalidBeamsError, file: BeamFile) -> list[str]:
    alike = defaultdict(list)
    for finding in error.findings:
        alike[finding.message].append(finding)
    messages = []
    for findings in alike.values():
        lines = sorted({file.lines[one.beam] for one in findings if one.beam in file.lines})
        messages.append(f"{file.source}{f', {line_list(lines)}' if lines else ''}: {explain(findings)[0]}")
    return messages
