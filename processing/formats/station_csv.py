"""Station lists as tables."""

from pathlib import Path

from processing.formats import limits
from processing.formats.calibration import ground_unit, response_from_stages
from processing.formats.rows import Row
from processing.formats.site_epochs import has_position, without_position
from processing.formats.tables import read_table
from processing.waveforms.metadata import ChannelEpoch, Site, StationMetadata
from processing.waveforms.response import Response

REQUIRED = ("station", "latitude", "longitude")
_OPTIONAL = ("network", "elevation_m", "elevation_km", "array", "reference", "sensitivity", "unit")
_SYNONYMS = {
    "station": ("code", "name", "site", "station_name", "element"),
    "array": ("array_code", "array_name"),
    "reference": ("ref", "is_reference"),
    "unit": ("units", "sensitivity_unit"),
}


def read_station_csv(path: Path, skipped: list[str]) -> StationMetadata:
    """A station with neither coordinate is left out. Any other fault refuses the file, since it may be a misreading."""
    table = read_table(path, REQUIRED, _OPTIONAL, _SYNONYMS, most_rows=limits.STATION_ROWS)
    found: dict[tuple[str, str], tuple[Row, Site, Response | None]] = {}
    references: dict[str, str] = {}
    spellings: dict[str, str] = {}
    notes = [
        f"{path}: the column {title!r} was not read. If it is meant to be, call it {name}."
        for title in table.other_columns
        for name in _OPTIONAL
        if name[:4] in title.lower() and not any(column[:4] == name[:4] for column in table.columns)
    ]

    if any(title.lower().startswith(("azimuth", "dip")) for title in table.other_columns):
        notes.append(f"{path}: a station CSV gives no orientations. Put them in StationXML or FDSN station text.")

    def add(row: Row) -> None:
        if (site := _site(row)) is None:
            skipped.append(without_position(row.place, row.text("station")))
            return
        response = _response(row, notes)
        first, *described = found.setdefault((site.network, site.code), (row, site, response))
        if described != [site, response]:
            raise row.error(f"{site.code} is also on line {first.line}, with other values. Keep one of the rows.")
        if site.array and (other := spellings.setdefault(site.array.upper(), site.array)) != site.array:
            raise row.error(f"the array {site.array} is spelt {other} above. Spell it one way.")
        if site.array and site.reference and references.setdefault(site.array, site.code) != site.code:
            raise row.error(f"{references[site.array]} is already the reference of {site.array}. Mark only one.")

    table.convert(add)
    return StationMetadata(
        sites=tuple(site for _, site, _ in found.values()),
        channels=tuple(
            ChannelEpoch(network=site.network, site=site.code, response=response)
            for _, site, response in found.values()
            if response
        ),
        notes=tuple(dict.fromkeys([*notes, *table.warnings])),
    )


def _site(row: Row) -> Site | None:
    code = row.code("station")
    if not (row.has("latitude") or row.has("longitude")) or not has_position(row.latitude(), row.longitude()):
        return None
    elevation_m = row.optional_number("elevation_m", -13000, 9000)
    if elevation_m is None and row.has("elevation_km"):
        elevation_m = round(row.number("elevation_km", -13, 9) * 1000, 6)
    return Site(
        network=row.code("network", "network") if row.text("network", "").strip("-") else "",
        code=code,
        latitude=row.latitude(),
        longitude=row.longitude(),
        elevation_m=elevation_m,
        array=row.code("array", "array") if row.has("array") else None,
        reference=row.flag("reference"),
    )


def _response(row: Row, notes: list[str]) -> Response | None:
    if not (sensitivity := row.optional_number("sensitivity")):
        return None
    if not row.has("unit"):
        notes.append(f"{row.source}: a sensitivity without a unit is taken as counts per m/s. Add a unit to be sure.")
    unit = row.text("unit") if row.has("unit") else "m/s"
    if ground_unit(unit) is None:
        notes.append(
            f"{row.source}: the unit {unit!r} is not ground motion, so it gives no amplitudes. Try m/s or nm/s."
        )
    return response_from_stages(sensitivity, unit, None)
