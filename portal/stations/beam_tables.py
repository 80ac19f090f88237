"""Reading, replacing and versioning a station's beam table."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from django.db import transaction

from portal.jobs.ledger import fingerprint
from portal.stations.beam_contents import Content, content_of, difference
from portal.stations.models import Beam, BeamTable, BeamTableVersion, Station
from processing.detection import beams as science
from processing.formats.beam_csv import beam_row

if TYPE_CHECKING:
    from processing.detection.parameters import DetectorParameters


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
        gone = [row.pk for row in old.values()]
        for at in range(0, len(gone), 500):
            Beam.objects.filter(pk__in=gone[at : at + 500]).delete()
        Beam.objects.bulk_create([row for row in new if row.pk is None])
        table.save()


def current_version(station: Station, *, author: str = "", action: str = "", comment: str = "") -> BeamTableVersion:
    """A snapshot of the table as it stands, with every parameter. A new one is made only after a change.

    The table stays locked until the caller's transaction ends.
    """
    with transaction.atomic():
        table, _ = BeamTable.objects.select_for_update().get_or_create(station=station)
        stored = tuple(table.beams.order_by("pk").values_list(*Beam.DEFINING))
        digest, design = (
            _digest(stored, json.dumps(table.parameters)),
            table.design_fingerprint if table.designed else "",
        )
        last = station.beam_table_versions.order_by("number").defer("beams").last()
        if last and (last.fingerprint, last.design_fingerprint) == (digest, design):
            return last
        beams, parameters = _contents(stored, table.parameters)
        version = BeamTableVersion(
            station=station,
            number=last.number + 1 if last else 1,
            fingerprint=digest,
            design_fingerprint=design,
            beams=beams,
            parameters=parameters,
            author=author,
            action=_one_line(action, 200),
            comment=_one_line(comment, 500),
        )
        version.summary = difference(content_of(last) if last else Content(), content_of(version)).summary
        version.save()
        return version


def station_parameters(station: Station) -> "DetectorParameters":
    """As they stand, without making a version of the table."""
    from processing.detection.parameters import parameters_from

    return parameters_from(BeamTable.objects.filter(station=station).values_list("parameters", flat=True).first() or {})


def _contents(stored: tuple[tuple, ...], parameters: dict[str, Any]) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    from processing.detection.parameters import parameters_from

    beams = sorted(map(Beam.defined_by, stored), key=lambda beam: beam.name)
    return [beam_row(beam) for beam in beams], asdict(parameters_from(parameters))


@lru_cache(maxsize=16)
def _digest(stored: tuple[tuple, ...], parameters_json: str) -> str:
    """Every job asks, and spelling out a thousand beams takes ten times as long as reading them."""
    return fingerprint(*_contents(stored, json.loads(parameters_json)))


def _one_line(text: str, length: int) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()[:length]
