"""Bringing in a station's slowness table, time corrections or travel-time grids."""

from dataclasses import asdict
from pathlib import Path

from django.db import transaction

from portal.events.corrections import named_model, slowness_table
from portal.events.models import SlownessCorrection, TravelTimeGrid
from portal.jobs.ledger import fingerprint
from portal.reporting import Reporter, counted
from portal.stations.models import Station
from portal.stations.time_corrections import read_time_corrections, store_time_corrections
from processing.earth.corrections import CorrectionSurface
from processing.errors import FormatError, ParameterError
from processing.formats import correction_files
from processing.formats.finding import check_is_no_device
from processing.formats.text import read_content
from processing.formats.time_correction_csv import has_time_corrections

_APPLIES = "`arraywatch process` applies it."


def import_corrections(path: Path, station: Station, model_name: str | None, reporter: Reporter) -> None:
    """Replace the station's table of that kind, or its grids of the file's phases. A faulty file changes nothing."""
    source = path.name.encode(errors="replace").decode()[:200]
    check_is_no_device(path)
    is_table = correction_files.is_slowness_table(path)
    if not is_table and not has_time_corrections(read_content(path), str(path)):
        _import_grids(path, source, station, named_model(model_name).name if model_name else "", reporter)
    elif model_name:
        kind = "a slowness table" if is_table else "a table of time corrections"
        raise ParameterError(f"{path} is {kind}, and --earth-model is for travel-time grids. Leave it out.")
    elif is_table:
        _import_table(path, source, station, reporter)
    else:
        nodes = read_time_corrections(read_content(path), str(path), station, notes := list[str]())
        for note in notes:
            reporter.warn(note)
        reporter.note(store_time_corrections(nodes, source, station))


def _import_table(path: Path, source: str, station: Station, reporter: Reporter) -> None:
    table, named = correction_files.read_slowness_table(path), correction_files.slowness_table_station(path)
    if named and named.casefold() != station.code.casefold():
        reporter.warn(f"{path} says that it is for {named}, but is used for {station.code}. Check --array.")
    stored = SlownessCorrection.objects.filter(station=station).first()
    if stored and slowness_table(stored.table) == table:
        reporter.note(f"{station.code} already has this slowness table{_if_off(stored.active)}.")
        return
    fields = {"source": source, "table": asdict(table), "active": True}
    SlownessCorrection.objects.update_or_create(station=station, defaults=fields)
    reporter.note(f"{station.code}: a slowness table of {counted(len(table.bins), 'bin')}. {_APPLIES}")


def _import_grids(path: Path, source: str, station: Station, model_name: str, reporter: Reporter) -> None:
    grids = correction_files.read_correction_grids(path, station.code, warnings := list[str]())
    for warning in warnings:
        reporter.warn(warning)
    for phase, nodes in grids.items():
        try:
            CorrectionSurface(station.latitude, station.longitude, nodes).check()
        except ParameterError as error:
            raise FormatError(f"{path}: the {phase} grid cannot be used. {error}") from None
    if not model_name:
        reporter.note("The grid is taken as relative to each region's Earth model. --earth-model names another.")
    for phase in sorted(grids.keys() & {"P", "S"}):
        reporter.warn(f"{path}: regional events do not use the {phase} grid. For a mantle wave, name it {phase}n.")
    with transaction.atomic():
        for phase, nodes in grids.items():
            fields = {"digest": fingerprint(nodes), "earth_model": model_name}
            if stored := TravelTimeGrid.objects.filter(station=station, phase=phase, **fields).defer("nodes").first():
                reporter.note(f"{station.code} already has this {phase} grid{_if_off(stored.active)}.")
                continue
            defaults = {**fields, "source": source, "nodes": nodes, "active": True}
            TravelTimeGrid.objects.update_or_create(station=station, phase=phase, defaults=defaults)
            reporter.note(f"{station.code}: a {phase} grid of {counted(len(nodes), 'position')}. {_APPLIES}")


def _if_off(active: bool) -> str:
    return "" if active else ", but it is switched off in the admin"
