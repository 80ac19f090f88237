"""The mean curves of several paths, with their models. They are not stored."""

from collections.abc import Sequence

from portal.structure.measuring import reference_km_s, structure_of
from portal.structure.objects import JsonObject, rounded_point
from processing.structure.averaging import average_curve
from processing.structure.parameters import WAVES, Wave
from processing.structure.results import Point


def average_object(paths: Sequence[JsonObject]) -> JsonObject:
    """Shaped like a whole path, but with no id and no ends."""
    points = {wave: [*map(rounded_point, average_curve([_points(path, wave) for path in paths]))] for wave in WAVES}
    structure = structure_of(points)
    waves = {
        wave: structure[wave]
        | {"points": [one._asdict() | {"reference_km_s": reference_km_s(wave, one.period_s)} for one in points[wave]]}
        | {"events": []}
        for wave in WAVES
    }
    labels = {"id": None, "first": None, "second": None, "simulated": any(path["simulated"] for path in paths)}
    return labels | waves | {"paths": len(paths), "discrepancy": structure["discrepancy"]}


def _points(path: JsonObject, wave: Wave) -> list[Point]:
    return [Point._make(row[name] for name in Point._fields) for row in path[wave]["points"]]
