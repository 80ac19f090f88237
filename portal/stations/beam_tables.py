"""Reading, replacing and versioning a station's beam table."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from django.db import transaction

from portal.jobs.ledger import fingerprint
from portal.reporting import Reporter, counted
from portal.stations.models import Beam, BeamTable, BeamTableVersion, Station
from processing.detection import beams as science
from processing.errors import BeamTableError
from processing.formats.beam_csv import beam_row, read_beams


def current_beams(station: Station) -> list[science.Beam]:
    rows = Beam.objects.filter(table__station=station)
    return sorted((row.definition() for row in rows), key=lambda beam: beam.name)


def replace_beams(table: BeamTable, beams: Sequence[science.Beam]) -> None:
    """A beam keeps its id as long as it keeps its name."""
    old = {row.name: row for row in table.beams.all()}
    new = [Beam.of(table, beam) for beam in beams]
    with transaction.atomic():
        for row, beam in zip(new, beams, strict=True):
            if before := old.pop(row.name, None):
                row.pk = before.pk
                if before.definition() != beam:
                    row.save()
        for row in old.values():
            row.delete()
        Beam.objects.bulk_create([row for row in new if row.pk is None])
        table.save()


def import_beams(path: Path, station: Station, reporter: Reporter) -> None:
    """Replace a station's beams with those of a CSV file. A fault in any row leaves the table as it was."""
    beams, notes = read_beams(path, station.code)
    codes = set(station.elements.values_list("code", flat=True))
    for beam in beams:
        if beam.elements and not codes & set(beam.elements):
            raise BeamTableError(
                f"{path}: beam {beam.name} uses {' '.join(beam.elements)}, but {station.code} has none of these. "
                "Correct the codes, or leave them out to use all elements."
            )
    if unknown := sorted({code for beam in beams for code in beam.elements} - codes):
        notes.append(f"{path}: {station.code} has no element {', '.join(unknown)}. The beams use their other elements.")
    for note in notes:
        reporter.warn(note)
    with transaction.atomic():
        table, _ = BeamTable.objects.select_for_update().get_or_create(station=station)
        table.designed, table.design_fingerprint = False, ""
        replace_beams(table, beams)
    reporter.note(f"{station.code} has {counted(len(beams), 'beam')}. `arraywatch process` applies them.")


def current_version(station: Station) -> BeamTableVersion:
    """A snapshot of the table as it stands, with every parameter. A new one is made only after a change."""
    from processing.detection.parameters import parameters_from

    with transaction.atomic():
        table, _ = BeamTable.objects.select_for_update().get_or_create(station=station)
        beams = [beam_row(beam) for beam in current_beams(station)]
        parameters = asdict(parameters_from(table.parameters))
        digest = fingerprint(beams, parameters)
        last = station.beam_table_versions.order_by("number").last()
        if last and last.fingerprint == digest:
            return last
        number = last.number + 1 if last else 1
        return station.beam_table_versions.create(number=number, fingerprint=digest, beams=beams, parameters=parameters)
