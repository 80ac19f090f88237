"""Curves, models and maps as the JSON that the command, the API and the pages share."""

from typing import Any

import numpy as np

from portal.spelling import rounded
from portal.structure.models import CurvePoint, Path, PhaseMap
from processing.structure.inversion import Discrepancy, Fit
from processing.structure.mapping import Anisotropy, Cell, VelocityMap
from processing.structure.parameters import WAVES
from processing.structure.results import Dispersion, Point, Verdict
from processing.times import format_time

JsonObject = dict[str, Any]

POINT_COLUMNS = ("path", "first", "second", "wave", *Point._fields, "reference_km_s", "simulated")
PATH_COLUMNS = ("id", "first", "second", "length_km", "azimuth_deg", "measured", "simulated")
MAP_COLUMNS = ("id", "wave", "period_s", "paths", "mean_km_s", "cell_km", "smoothing_km", "misfit", "simulated")
CELL_COLUMNS = ("latitude", "longitude", "phase_velocity_km_s", "error_km_s", "resolution", "paths")


def rounded_point(point: Point) -> Point:
    return Point._make(round(value, 4) for value in point)


def point_object(point: CurvePoint) -> JsonObject:
    values = {name: getattr(point, name) for name in ("wave", *Point._fields, "reference_km_s")}
    return labels(point.path) | values | {"simulated": point.path.simulated}


def labels(path: Path) -> JsonObject:
    return {"path": path.pk, "first": path.first.code, "second": path.second.code}


def path_object(path: Path) -> JsonObject:
    return {
        "id": path.pk,
        "first": path.first.code,
        "second": path.second.code,
        "length_km": path.length_km,
        "azimuth_deg": path.azimuth_deg,
        "measured": format_time(path.measured),
        "simulated": path.simulated,
        **{wave: path.summaries[wave] for wave in WAVES},
    }


def whole_path_object(path: Path) -> JsonObject:
    points = [point_object(point) for point in path.points.order_by("period_s")]
    waves = {
        wave: path.summaries[wave]
        | {"points": [point for point in points if point["wave"] == wave], "events": path.events[wave]}
        | path.structure[wave]
        for wave in WAVES
    }
    return path_object(path) | waves | {"discrepancy": path.structure["discrepancy"]}


def summary_object(dispersion: Dispersion) -> JsonObject:
    periods_s = [point.period_s for point in dispersion.points]
    return {
        "shortest_period_s": min(periods_s, default=None),
        "longest_period_s": max(periods_s, default=None),
        "events_used": sum(not one.reason for one in dispersion.verdicts),
        "left_out": [{"reason": reason, "events": count} for reason, count in dispersion.left_out.items()],
        "warnings": dispersion.warnings,
        "failure": dispersion.failure,
    }


def verdict_object(verdict: Verdict) -> JsonObject:
    return {
        "event": verdict.event,
        "time": format_time(verdict.time_s),
        "magnitude": rounded(verdict.magnitude, 2),
        "distance_km": round(verdict.distance_km, 1),
        "backazimuth_deg": round(verdict.backazimuth_deg, 1) % 360,
        "angle_deg": round(verdict.angle_deg, 1),
        "used": not verdict.reason,
        "reason": verdict.reason,
        "message": verdict.message,
        "periods_s": verdict.periods_s,
        "phase_velocities_km_s": [round(km_s, 4) for km_s in verdict.phase_velocities_km_s],
    }


def model_object(fit: Fit) -> JsonObject:
    """Without the layers that the waves hardly feel, which are only the starting model."""
    layers = _rows(
        top_km=fit.layers.tops_km,
        bottom_km=fit.layers.bottoms_km,
        s_velocity_km_s=fit.layers.s_km_s,
        error_km_s=fit.errors_km_s,
        start_km_s=fit.start.s_km_s,
    )
    return {
        "moho_km": fit.layers.moho_km,
        "misfit": round(fit.misfit, 2),
        "layers": [layer for layer in layers if layer["top_km"] < fit.deepest_km],
        "predicted": _rows(period_s=fit.periods_s, phase_velocity_km_s=fit.predicted_km_s),
    }


def discrepancy_object(found: Discrepancy, love: Fit) -> JsonObject:
    periods = _rows(
        period_s=found.periods_s,
        isotropic_km_s=found.isotropic_km_s,
        percent=100 * found.by_period,
        error_percent=100 * found.period_errors,
    )
    layers = _rows(
        top_km=love.layers.tops_km,
        bottom_km=love.layers.bottoms_km,
        percent=100 * found.by_layer,
        error_percent=100 * found.layer_errors,
    )
    return {
        "periods": [row | {"significant": bool(mark)} for row, mark in zip(periods, found.significant, strict=True)],
        "layers": [layer for layer in layers if layer["top_km"] < found.deepest_km],
    }


def map_summary(found: VelocityMap, anisotropy: Anisotropy | None, paths: int) -> JsonObject:
    return {
        "paths": paths,
        "mean_km_s": round(found.mean_km_s, 4),
        "cell_km": found.cell_km,
        "smoothing_km": round(found.smoothing_km, 1),
        "misfit": round(found.misfit, 2),
        "anisotropy": anisotropy
        and {
            "mean_km_s": round(anisotropy.mean_km_s, 4),
            "percent": round(100 * anisotropy.share, 2),
            "error_percent": round(100 * anisotropy.share_error, 2),
            "fast_azimuth_deg": round(anisotropy.fast_azimuth_deg, 1) % 180,
            "significant": anisotropy.significant,
        },
    }


def cell_object(cell: Cell) -> JsonObject:
    corners = [[round(longitude, 4), round(latitude, 4)] for latitude, longitude in cell.corners]
    return {name: round(getattr(cell, name), 4) for name in CELL_COLUMNS} | {"corners": corners}


def map_object(found: PhaseMap) -> JsonObject:
    return {"id": found.pk, "wave": found.wave, "period_s": found.period_s} | found.summary


def _rows(**columns: Any) -> list[JsonObject]:
    return [dict(zip(columns, row, strict=True)) for row in np.transpose([*columns.values()]).round(4).tolist()]
