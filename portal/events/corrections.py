"""The stored corrections, as the associator and the locator take them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields
from functools import lru_cache
from typing import Any

from portal.events import models
from portal.jobs.ledger import fingerprint
from portal.stations.metadata import station_metadata
from portal.stations.models import Station, TimeCorrectionTable
from processing.earth.corrections import (
    Corrections,
    CorrectionSurface,
    NetworkCorrections,
    PathCorrection,
    SlownessBin,
    SlownessCorrector,
    SlownessTable,
)
from processing.earth.models import BUILT_IN_MODELS, EarthModel, earth_model
from processing.earth.regions import ModelRegion
from processing.errors import ParameterError
from processing.waveforms.time_corrections import delay_field


def load_corrections(regions: Sequence[ModelRegion]) -> tuple[Corrections | None, dict[str, str]]:
    """The corrections in force, and for each station that has any a digest that changes when they do."""
    parts: dict[str, list[object]] = defaultdict(list)
    tables: dict[str, SlownessCorrector] = {}
    surfaces, paths = {}, []
    for row in models.SlownessCorrection.objects.filter(active=True).select_related("station"):
        tables[row.station.code] = table = slowness_table(row.table)
        parts[row.station.code].append(table)
    # The plane-wave part of time corrections does the same job as a slowness table, so only one of them applies.
    timed = TimeCorrectionTable.objects.filter(active=True).values("station")
    for station in Station.objects.filter(pk__in=timed).exclude(code__in=list(tables)):
        metadata = station_metadata(station)
        if field := delay_field(metadata.time_corrections, metadata.sites):
            tables[station.code] = field
            parts[station.code].append(metadata.time_corrections)
    for grid in models.TravelTimeGrid.objects.filter(active=True).select_related("station").defer("nodes"):
        station, model = grid.station, named_model(grid.earth_model) if grid.earth_model else None
        place = station.latitude, station.longitude
        surfaces[station.code, grid.phase] = _surface(grid.digest, place, grid.phase, model, tuple(regions))
        parts[station.code].append((grid.phase, grid.digest, model))
    for path in map(path_correction, models.PathCorrection.objects.filter(active=True).select_related("station")):
        paths.append(path)
        parts[path.station].append((path.phase, path.latitude, path.longitude, path.radius_km, path.correction_s))
    corrections = NetworkCorrections(slowness_tables=tables, surfaces=surfaces, paths=paths) if parts else None
    return corrections, {code: fingerprint(found) for code, found in parts.items()}


def named_model(name: str) -> EarthModel:
    """One of the user's Earth models, or a built-in one."""
    if custom := models.CustomEarthModel.objects.filter(name=name).first():
        return custom.as_model()
    if name.lower() not in map(str.lower, BUILT_IN_MODELS):
        names = [*BUILT_IN_MODELS, *models.CustomEarthModel.objects.values_list("name", flat=True)]
        raise ParameterError(
            f"A travel-time grid names the unknown Earth model {name!r}. Use one of {', '.join(names)}."
        )
    return earth_model(name)


def slowness_table(stored: dict[str, Any]) -> SlownessTable:
    bins = tuple(SlownessBin(**one) for one in stored["bins"])
    values: dict[str, Any] = stored | {"bins": bins, "matrix": tuple(stored["matrix"])}
    return SlownessTable(**values)


def path_correction(row: models.PathCorrection) -> PathCorrection:
    values = {field.name: getattr(row, field.name) for field in fields(PathCorrection)}
    values["station"] = row.station.code
    return PathCorrection(**values)


@lru_cache(maxsize=128)
def _surface(
    digest: str, place: tuple[float, float], phase: str, model: EarthModel | None, regions: tuple[ModelRegion, ...]
) -> CorrectionSurface:
    """A large grid takes long to triangulate, so a process keeps it from one job to the next."""
    nodes = models.TravelTimeGrid.objects.filter(digest=digest).values_list("nodes", flat=True)[0]
    surface = CorrectionSurface(*place, nodes)
    return surface.rebased(model, phase, regions) if model else surface
