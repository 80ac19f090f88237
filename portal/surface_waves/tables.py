"""The tables of the coverage page."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from portal.statistics.tables import Column, Table, count_column, decimal_column, time_column
from portal.surface_waves.coverage import (
    ASSOCIATED,
    DETECTED,
    MICROSEISM,
    MISSED,
    OTHER,
    SEARCHED,
    UNASSOCIATED,
    Chance,
    Coverage,
)
from processing.earth.geodesy import wrap_azimuth_deg
from processing.times import to_datetime

MAGNITUDE_STEP = 0.5

_ATTRIBUTES = {
    "backazimuth_deg": "Back-azimuth (°)",
    "velocity_km_s": "Velocity (km/s)",
    "relative_power": "Relative power",
    "period_s": "Period (s)",
    "snr": "SNR",
}
_GROUPS = {ASSOCIATED: "Associated", UNASSOCIATED: "Not associated", MICROSEISM: "Microseisms"}
_OUTCOME_COLUMNS = (
    count_column("events", "Events"),
    count_column(DETECTED, "Detector"),
    count_column(SEARCHED, "Directed search"),
    decimal_column("percent", "With LR (%)", 1),
)


def detection_counts(coverage: Coverage) -> Table:
    counts = Counter(row["kind"] for row in coverage.detections)
    whole = counts[ASSOCIATED] + counts[UNASSOCIATED]
    shares = [
        ("LR detections", whole, whole),
        ("Associated with an event", counts[ASSOCIATED], whole),
        ("Not associated", counts[UNASSOCIATED], whole),
        ("Besides: found by directed search", counts[SEARCHED], 0),
        ("Besides: rejected as microseisms", counts[MICROSEISM], 0),
        ("Besides: body waves and other noise", counts[OTHER], 0),
    ]
    return _shares(coverage, "detections", "Detections", shares)


def event_counts(coverage: Coverage) -> Table:
    counts, whole = Counter(one.outcome for one in coverage.detectable), len(coverage.detectable)
    shares = [
        ("Detectable events", whole, whole),
        ("With LR", whole - counts[MISSED], whole),
        ("With LR from the detector", counts[DETECTED], whole),
        ("With LR from directed search only", counts[SEARCHED], whole),
        ("Without LR", counts[MISSED], whole),
        ("Besides: smaller, deeper or unsized events with LR", len(coverage.chances) - whole, 0),
    ]
    return _shares(coverage, "events", "Events", shares)


def attributes(coverage: Coverage) -> Table:
    rows: list[dict[str, Any]] = [{"attribute": name} for name in _ATTRIBUTES]
    columns = [Column("attribute", "Attribute", _ATTRIBUTES.__getitem__)]
    for kind, heading in _GROUPS.items():
        group = [one for one in coverage.detections if one["kind"] == kind]
        columns += [
            decimal_column(f"{kind}_mean", f"{heading}: mean", 2),
            decimal_column(f"{kind}_median", "median", 2),
        ]
        for row in rows:
            values = [value for one in group if (value := _attribute(one, row["attribute"])) is not None]
            averages = _directions(values) if row["attribute"] == "backazimuth_deg" else _averages(values)
            row[f"{kind}_mean"], row[f"{kind}_median"] = averages
    return _table(coverage, "attributes", columns, rows)


def sizes(coverage: Coverage) -> Table:
    rows = []
    for label, with_lr in (("With LR", True), ("Without LR", False)):
        group = [one for one in coverage.detectable if (one.outcome != MISSED) == with_lr]
        ms = [one.ms for one in group if one.ms is not None]
        names = "events", "magnitude_mean", "magnitude_median", "with_ms", "ms_mean", "ms_median"
        values = label, *_averages([one.magnitude[1] for one in group if one.magnitude]), len(ms), *_averages(ms)
        rows.append(dict(zip(names, values, strict=True)))
    columns = [
        Column("events", "Events"),
        decimal_column("magnitude_mean", "Magnitude: mean", 1),
        decimal_column("magnitude_median", "median", 1),
        count_column("with_ms", "With an Ms"),
        decimal_column("ms_mean", "Ms: mean", 1),
        decimal_column("ms_median", "median", 1),
    ]
    return _table(coverage, "sizes", columns, rows)


def by_month(coverage: Coverage) -> Table:
    rows = _outcomes(coverage, "month", lambda one: to_datetime(one.event.source.time_s).date().isoformat()[:7])
    return _table(coverage, "months", [Column("month", "Month"), *_OUTCOME_COLUMNS], rows)


def by_magnitude(coverage: Coverage) -> Table:
    def lower_edge(chance: Chance) -> float:
        assert chance.magnitude is not None
        return MAGNITUDE_STEP * math.floor(chance.magnitude[1] / MAGNITUDE_STEP)

    columns = [decimal_column("magnitude_from", "Magnitude from", 1), *_OUTCOME_COLUMNS]
    return _table(coverage, "magnitudes", columns, _outcomes(coverage, "magnitude_from", lower_edge))


def event_list(coverage: Coverage) -> Table:
    rows = [
        {
            "event": one.event.source.key,
            "time": one.event.source.time_s,
            "latitude": one.event.source.latitude,
            "longitude": one.event.source.longitude,
            "depth_km": one.event.depth_km,
            "magnitude_type": one.magnitude and one.magnitude[0],
            "magnitude": one.magnitude and one.magnitude[1],
            "ms": one.ms,
            "distance_deg": one.distance_deg,
            "backazimuth_deg": one.backazimuth_deg,
            "detectable": "yes" if one.detectable else "no",
            "outcome": one.outcome,
        }
        for one in coverage.chances
    ]
    names = "latitude", "longitude", "depth_km", "magnitude_type", "magnitude", "ms", "distance_deg", "backazimuth_deg"
    columns = [Column("event"), time_column("time"), *map(Column, (*names, "detectable", "outcome"))]
    return _table(coverage, "event-list", columns, rows)


def detection_list(coverage: Coverage) -> Table:
    rows = [
        one | {"time": one["time"].timestamp(), "velocity_km_s": _attribute(one, "velocity_km_s")}
        for one in coverage.detections
    ]
    names = "kind", *_ATTRIBUTES, "amplitude_nm", "event", "residual_deg"
    return _table(coverage, "detection-list", [Column("id"), time_column("time"), *map(Column, names)], rows)


TABLES: dict[str, Callable[[Coverage], Table]] = {
    "detections": detection_counts,
    "events": event_counts,
    "attributes": attributes,
    "sizes": sizes,
    "months": by_month,
    "magnitudes": by_magnitude,
    "event-list": event_list,
    "detection-list": detection_list,
}


def _table(coverage: Coverage, name: str, columns: Sequence[Column], rows: Iterable[dict[str, Any]]) -> Table:
    labels = {"station": coverage.station.code, "simulated": coverage.station.simulated}
    return Table(name=name, columns=[Column("station"), *columns], rows=[row | labels for row in rows])


def _shares(coverage: Coverage, name: str, heading: str, shares: Iterable[tuple[str, int, int]]) -> Table:
    rows = [{name: label, "count": count, "percent": 100 * count / of if of else None} for label, count, of in shares]
    columns = [Column(name, heading), count_column("count", "Number"), decimal_column("percent", "%", 1)]
    return _table(coverage, name, columns, rows)


def _outcomes(coverage: Coverage, name: str, group_of: Callable[[Chance], Any]) -> list[dict[str, Any]]:
    groups: dict[Any, Counter[str]] = defaultdict(Counter)
    for chance in coverage.detectable:
        groups[group_of(chance)][chance.outcome] += 1
    return [
        {
            name: group,
            "events": counts.total(),
            DETECTED: counts[DETECTED],
            SEARCHED: counts[SEARCHED],
            "percent": 100 * (counts.total() - counts[MISSED]) / counts.total(),
        }
        for group, counts in sorted(groups.items())
    ]


def _attribute(detection: dict[str, Any], name: str) -> float | None:
    if name == "velocity_km_s":
        return 1 / detection["slowness_s_per_km"] if detection["slowness_s_per_km"] else None
    return detection[name]


def _averages(values: Sequence[float]) -> tuple[float | None, float | None]:
    return (float(np.mean(values)), float(np.median(values))) if values else (None, None)


def _directions(angles_deg: Sequence[float]) -> tuple[float | None, float | None]:
    """On the circle, where 350 and 10 degrees average to 0. The median is that of the turns from the mean."""
    if not angles_deg:
        return None, None
    units = np.exp(1j * np.radians(angles_deg))
    mean_deg = np.angle(units.sum(), deg=True)
    median_deg = mean_deg + np.median(np.angle(units * np.exp(-1j * np.radians(mean_deg)), deg=True))
    return float(wrap_azimuth_deg(mean_deg.round(6))), float(wrap_azimuth_deg(median_deg.round(6)))
