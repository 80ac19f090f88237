"""The JSON objects that `export`, the API and the downloads all give: see docs/api.md."""

import math
from typing import Any

from django.db.models import F, QuerySet

from portal.detections.models import MEASURED_FIELDS, DetectionQuerySet
from portal.discriminants.models import Values
from portal.discriminants.summary import stored_discriminants
from portal.events.evidence import evidence
from portal.events.models import Arrival, Event, Magnitude, Origin
from portal.source_types.judging import source_type_object
from portal.stations.models import Beam, Station
from processing.times import format_time

JsonObject = dict[str, Any]

_DETECTION_LEAD = (
    "id", "station", "time", "detector", "beam", "snr", "backazimuth_deg", "slowness_s_per_km", "velocity_km_s",
    "relative_power", "period_s", "amplitude_nm", "phase_class", "flags", "event", "phase",
)  # fmt: skip
DETECTION_FIELDS = (
    *_DETECTION_LEAD,
    *(name for name in MEASURED_FIELDS if name not in _DETECTION_LEAD),
    "beam_table_version",
    "simulated",
)


def detection_rows(detections: DetectionQuerySet) -> QuerySet[Any, Any]:
    """What `detection_object` needs, in one query. Plain rows are several times quicker to read than models."""
    return detections.values(
        "id",
        *MEASURED_FIELDS,
        station_code=F("station__code"),
        simulated=F("station__simulated"),
        version_number=F("beam_table_version__number"),
        event=F("arrival__event_id"),
        phase=F("arrival__phase"),
        coda=F("arrival__coda"),
    )


def detection_object(row: dict[str, Any]) -> JsonObject:
    slowness_s_per_km = row["slowness_s_per_km"]
    values = row | {
        "station": row["station_code"],
        "time": format_time(row["time"]),
        "velocity_km_s": 1 / slowness_s_per_km if slowness_s_per_km else None,
        "flags": [*row["flags"], "coda"] if row["coda"] and "coda" not in row["flags"] else row["flags"],
        "beam_table_version": row["version_number"],
    }
    found = {name: _tidy(values[name]) for name in DETECTION_FIELDS}
    for name in ("backazimuth_deg", "fixed_band_backazimuth_deg"):
        found[name] = _angle_deg(found[name], 360)
    return found


def event_object(event: Event) -> JsonObject:
    """Read the event through `with_evidence`, or each arrival costs a query."""
    origin = event.preferred_origin
    assert origin is not None
    arrivals, origins, match = event.arrivals.all(), event.ranked_origins, event.match
    return {
        "id": event.pk,
        "time": format_time(origin.time),
        "latitude": round(origin.latitude, 5),
        "longitude": round(origin.longitude, 5),
        "depth_km": _tidy(origin.depth_km),
        "region": _tidy(origin.region),
        "method": origin.method,
        "status": origin.status,
        "grade": _tidy(event.grade),
        "screened_by": _tidy(event.screened_by),
        "ellipse": _ellipse_object(origin),
        "time_uncertainty_s": _tidy(origin.time_uncertainty_s),
        "depth_fixed": origin.depth_fixed,
        "depth_uncertainty_km": _tidy(origin.depth_uncertainty_km),
        "earth_model": _tidy(origin.earth_model),
        "azimuthal_gap_deg": _tidy(origin.azimuthal_gap_deg),
        "rms_s": _tidy(origin.rms_s),
        "agency": _tidy(origin.agency),
        "ground_truth": origin.ground_truth,
        "probability": _tidy(event.probability),
        "site": _site_object(event),
        "event_type": _tidy(event.event_type),
        **_review_fields(origin),
        "origins": [origin_object(one) for one in origins],
        "magnitudes": [_magnitude_object(magnitude) for magnitude in event.magnitudes.all()],
        "arrivals": [arrival_object(arrival) for arrival in arrivals],
        "master": match.master_name if match else None,
        "correlation": _tidy(match.correlation) if match else None,
        "discriminants": _discriminants_object(event),
        "source_type": source_type_object(event),
        "simulated": evidence(event).simulated,
    }


def station_object(station: Station) -> JsonObject:
    return {
        "code": station.code,
        "kind": station.kind,
        "latitude": station.latitude,
        "longitude": station.longitude,
        "elevation_m": station.elevation_m,
        "elements": [
            {
                "network": element.network or None,
                "code": element.code,
                "latitude": element.latitude,
                "longitude": element.longitude,
                "elevation_m": element.elevation_m,
            }
            for element in station.elements.all()
        ],
        "simulated": station.simulated,
    }


def beam_object(beam: Beam) -> JsonObject:
    """Beams are settings, not measurements, so their numbers are given whole."""
    return {
        "id": beam.pk,
        "station": beam.table.station.code,
        "name": beam.name,
        "kind": beam.kind,
        "low_hz": beam.low_hz,
        "high_hz": beam.high_hz,
        "order": beam.order,
        "velocity_km_s": beam.velocity_km_s,
        "backazimuth_deg": beam.backazimuth_deg,
        "threshold": beam.threshold,
        "elements": beam.elements.split(),
        "noise": beam.noise,
        "simulated": beam.table.station.simulated,
    }


def arrival_object(arrival: Arrival) -> JsonObject:
    return {
        "detection": arrival.detection_id,
        "station": arrival.detection.station.code,
        "phase": _tidy(arrival.phase),
        "time": format_time(arrival.time),
        "picked": arrival.picked,
        "backazimuth_deg": _angle_deg(_tidy(arrival.backazimuth_deg), 360),
        "slowness_s_per_km": _tidy(arrival.slowness_s_per_km),
        "remeasured": arrival.remeasured,
        "distance_km": _tidy(arrival.distance_km),
        "azimuth_deg": _angle_deg(_tidy(arrival.azimuth_deg), 360),
        "time_residual_s": _tidy(arrival.time_residual_s),
        "backazimuth_residual_deg": _tidy(arrival.backazimuth_residual_deg),
        "slowness_residual_s_per_km": _tidy(arrival.slowness_residual_s_per_km),
        "defining": arrival.defining,
        "direction_defining": arrival.direction_defining,
        "coda": arrival.coda,
    }


def origin_object(origin: Origin) -> JsonObject:
    return {
        "id": origin.pk,
        "time": format_time(origin.time),
        "latitude": round(origin.latitude, 5),
        "longitude": round(origin.longitude, 5),
        "depth_km": _tidy(origin.depth_km),
        "method": origin.method,
        "status": origin.status,
        "agency": _tidy(origin.agency),
        "ground_truth": origin.ground_truth,
        "ellipse": _ellipse_object(origin),
        "event_type": _tidy(origin.event_type),
        **_review_fields(origin),
        "created": origin.created and format_time(origin.created),
    }


def _review_fields(origin: Origin) -> JsonObject:
    return {name: _tidy(getattr(origin, name)) for name in ("author", "comment", "rejection_reason")}


def _magnitude_object(magnitude: Magnitude) -> JsonObject:
    return {
        "type": _tidy(magnitude.type),
        "value": round(magnitude.value, 2),
        "agency": _tidy(magnitude.agency),
        "uncertainty": None if magnitude.uncertainty is None else round(magnitude.uncertainty, 2),
        "station_count": magnitude.station_count,
        "scale": _tidy(magnitude.scale),
        "stations": [
            {
                "station": row.station.code,
                "value": round(row.value, 2),
                "detection": row.detection_id,
                "time": format_time(row.time),
                **{
                    name: _tidy(getattr(row, name))
                    for name in ("distance_km", "amplitude_nm", "period_s", "snr", "low_hz", "channels", "on_beam")
                },
            }
            for row in magnitude.station_values.all()
        ],
    }


def _discriminants_object(event: Event) -> JsonObject | None:
    if (summary := stored_discriminants(event)) is None:
        return None
    stations = [
        {
            "station": row.station.code,
            "distance_km": _tidy(row.distance_km),
            "sensors": row.sensors,
            "p_time": format_time(row.p_time),
            "p_picked": row.p_picked,
            "s_time": format_time(row.s_time) if row.s_time and row.s_picked else None,
            **_discriminant_values(row),
        }
        for row in summary.stations.all()
    ]
    return _discriminant_values(summary) | {"stations": stations}


def _discriminant_values(row: Values) -> JsonObject:
    result = row.as_result()
    reasons = {name: reason.value for name, reason in result.reasons.items()}
    return {name: _tidy(value) for name, value in result.values.items()} | {"reasons": reasons}


def _site_object(event: Event) -> JsonObject | None:
    if event.site is None:
        return None
    return {"name": event.site.name, "kind": event.site.kind, "distance_km": _tidy(event.site_distance_km)}


def _ellipse_object(origin: Origin) -> JsonObject | None:
    if origin.ellipse_major_km is None:
        return None
    return {
        "major_km": _tidy(origin.ellipse_major_km),
        "minor_km": _tidy(origin.ellipse_minor_km),
        "azimuth_deg": _angle_deg(_tidy(origin.ellipse_azimuth_deg), 180),
    }


def _tidy(value: Any) -> Any:
    """A measured number to six significant figures, and None for an empty text or a number that JSON lacks."""
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return None if value == "" else value


def _angle_deg(rounded_deg: float | None, turn_deg: int) -> float | None:
    """Rounding can carry 359.9999999 up to a whole turn."""
    return None if rounded_deg is None else round(rounded_deg % turn_deg, 6) % turn_deg
