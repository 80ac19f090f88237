"""Events as a table: time, latitude, longitude and more."""

import re
from collections.abc import Sequence
from pathlib import Path

from processing.earth.travel_times import MAX_DEPTH_KM
from processing.errors import FormatError
from processing.formats.reference_events import (
    HIGHEST_DEPTH_KM,
    MAGNITUDE_RANGE,
    Bulletin,
    ReferenceMagnitude,
    ReferenceOrigin,
    ellipse_at_90,
)
from processing.formats.rows import Row
from processing.formats.tables import header_columns, read_table

_REQUIRED = ("time", "latitude", "longitude")
_ELLIPSE = ("ellipse_major_km", "ellipse_minor_km", "ellipse_azimuth_deg")
_SCALES = ("ML", "mb", "Ms", "Mw")
_OPTIONAL = (
    "date", "depth_km", "depth_m", "magnitude", "magnitude_type", "magnitude_agency", "type", "agency", "ground_truth",
    "id", "time_uncertainty_s", *_ELLIPSE, *_SCALES,
)  # fmt: skip
_SYNONYMS = {
    "time": ("origin_time", "otime", "origin", "event_time", "epoch", "epoch_time", "utc"),
    "latitude": ("evla",),
    "longitude": ("evlo",),
    "depth_km": ("depth", "dep", "evdp"),
    "depth_m": ("depth_metres", "depth_meters"),
    "magnitude": ("mag",),
    "magnitude_type": ("mag_type",),
    "magnitude_agency": ("mag_author", "mag_source"),
    "type": ("event_type", "etype"),
    "agency": ("author", "location_source"),
    "ground_truth": ("gt",),
    "id": ("event_id", "evid"),
}


def is_event_table(lines: Sequence[str]) -> bool:
    """A list of picks may have the same three columns, but also names a station."""
    return header_columns(lines, [*_REQUIRED, "station"], _SYNONYMS) == set(_REQUIRED)


def read_event_table(path: Path, bulletin: Bulletin) -> None:
    """Raises FormatError if any row is bad."""
    table = read_table(path, _REQUIRED, _OPTIONAL, _SYNONYMS)
    if not {"depth_km", "depth_m"} & set(table.columns):
        for title in table.other_columns:
            if title.lower().startswith("depth") and not re.search("err|unc|fix|type", title.lower()):
                raise FormatError(
                    f"{path}: the unit of the column {title!r} is not known. Name it depth_km or depth_m."
                )

    def add(row: Row) -> None:
        try:
            origin = _origin(row)
        except ValueError as error:
            raise row.error(f"{error}. Mend the row.") from None
        bulletin.add(_text(row, "id"), [], origin, _magnitudes(row, origin.agency))

    table.convert(add)
    bulletin.warnings += table.warnings


def _text(row: Row, column: str) -> str:
    return row.text(column) if row.has(column) else ""


def _origin(row: Row) -> ReferenceOrigin:
    major_km, minor_km, azimuth_deg = (row.optional_number(name, 0) for name in _ELLIPSE)
    return ReferenceOrigin(
        time_s=row.time("time").timestamp(),
        latitude=row.latitude(),
        longitude=row.longitude(),
        depth_km=_depth_km(row),
        time_uncertainty_s=row.optional_number("time_uncertainty_s", 0),
        ellipse=ellipse_at_90(major_km, minor_km, azimuth_deg),
        agency=_text(row, "agency"),
        event_type=_text(row, "type"),
        ground_truth=row.flag("ground_truth") if "ground_truth" in row.cells else None,
    )


def _depth_km(row: Row) -> float | None:
    if row.has("depth_m") and not row.has("depth_km"):
        return row.number("depth_m", 1000 * HIGHEST_DEPTH_KM, 1000 * MAX_DEPTH_KM) / 1000
    depth_km = row.optional_number("depth_km", HIGHEST_DEPTH_KM)
    if depth_km and depth_km > MAX_DEPTH_KM:
        raise row.error(f"no source is {depth_km:g} km deep. If the depths are in metres, name the column depth_m.")
    return depth_km


def _magnitudes(row: Row, agency: str) -> list[ReferenceMagnitude]:
    """From the magnitude column, and from any column that is named for a scale."""
    types = {"magnitude": _text(row, "magnitude_type"), **{scale: scale for scale in _SCALES}}
    agency = _text(row, "magnitude_agency") or agency
    return [
        ReferenceMagnitude(type=scale, value=row.number(column, *MAGNITUDE_RANGE), agency=agency)
        for column, scale in types.items()
        if row.has(column)
    ]
