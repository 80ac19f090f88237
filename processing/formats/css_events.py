"""The events of a CSS 3.0 origin table, with the origerr, netmag and event tables that lie beside it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from processing.formats.opening import plain_name, plain_or_compressed
from processing.formats.reference_events import (
    Bulletin,
    Fault,
    ReferenceMagnitude,
    ReferenceOrigin,
    UnlocatedError,
    ellipse_at_90,
    epicentre,
    field_count,
    field_number,
    needed,
    sigma_of,
    type_of_code,
)
from processing.formats.text import read_lines

# lat, lon, depth, time, and then orid, evid, jdate, nass, ndef, ndp, grn and srn.
_ORIGIN_ROW = re.compile(r"^ *(-?\d+\.\d+ +){3}-?\d+\.\d+( +-?\d+){8} +\S+ +-?\d+\.\d+ ", re.MULTILINE)
_ORIGIN_COLUMNS = (
    "lat lon depth time orid evid jdate nass ndef ndp grn srn etype depdp dtype mb mbid ms msid ml mlid algorithm auth"
)
_ORIGERR_COLUMNS = "orid sxx syy szz stt sxy sxz syz stx sty stz sdobs smajax sminax strike sdepth stime conf"
_NETMAG_COLUMNS = "magid net orid evid magtype nsta magnitude uncertainty auth"
_NULL = -999.0
# An event's name may hold spaces, so its row is read from the front and by the first whole number after the name.
_EVENT_ROW = re.compile(r"\s*(\d+) .{15}.*?(?<!\S)(\d+|-1)(?!\S)")

_Record = dict[str, str]


def is_css_origin(head: str) -> bool:
    return bool(_ORIGIN_ROW.search(head))


def read_css_events(path: Path, bulletin: Bulletin) -> None:
    """Rows with the same `evid` are one event. Its prime origin is the event table's `prefor`, or else the last."""
    errors = {row["orid"]: row for _, row in _records(_beside(path, "origerr"), _ORIGERR_COLUMNS, bulletin)}
    network_magnitudes = defaultdict(list)
    for _, row in _records(_beside(path, "netmag"), _NETMAG_COLUMNS, bulletin):
        network_magnitudes[row["orid"]].append(row)
    events: dict[tuple[str, int], list[tuple[str, ReferenceOrigin, list[ReferenceMagnitude]]]] = defaultdict(list)
    unlocated = {}
    for number, row in _records(path, _ORIGIN_COLUMNS, bulletin):
        key = ("", number) if row["evid"] == "-1" else (row["evid"], 0)
        try:
            origin = _with_errors(_origin(row), errors.get(row["orid"]))
            magnitudes = _magnitudes(row, network_magnitudes[row["orid"]], origin.agency)
        except UnlocatedError:
            unlocated[key] = number
        except ValueError as error:
            bulletin.fault(f"line {number}", "an origin", error)
        else:
            events[key].append((row["orid"], origin, magnitudes))
    for number in (number for key, number in unlocated.items() if key not in events):
        bulletin.skip(f"line {number}")
    preferred = _preferred_origins(_beside(path, "event"), bulletin)
    for (identifier, _), listed in events.items():
        listed.reverse()
        listed.sort(key=lambda one: one[0] != preferred.get(identifier))
        origins = [origin for _, origin, _ in listed]
        bulletin.add(identifier, origins, origins[0], [one for *_, magnitudes in listed for one in magnitudes])


def _beside(path: Path, table: str) -> Path | None:
    """db.origerr beside db.origin, or origerr.dat beside origin.dat."""
    head, found, tail = plain_name(path.name).rpartition("origin")
    return plain_or_compressed(path.with_name(f"{head}{table}{tail}")) if found else None


def _rows(path: Path | None) -> Iterator[tuple[int, str]]:
    """With their line numbers. A table that is not there has none."""
    lines = enumerate(read_lines(path) if path else (), 1)
    return ((number, line) for number, line in lines if line.strip() and not line.lstrip().startswith("#"))


def _row_fault(path: Path | None, number: int, reason: str) -> Fault:
    return Fault(f"line {number} of {path and path.name}", f"{path}, line {number}: the row {reason}.")


def _records(path: Path | None, columns: str, bulletin: Bulletin) -> Iterator[tuple[int, _Record]]:
    names = columns.split()
    for number, line in _rows(path):
        if len(words := line.split()) >= len(names):
            yield number, dict(zip(names, words, strict=False))
        else:
            bulletin.faults.append(_row_fault(path, number, f"has {len(words)} fields, and needs {len(names)} or more"))


def _preferred_origins(path: Path | None, bulletin: Bulletin) -> dict[str, str]:
    preferred = {}
    for number, line in _rows(path):
        if match := _EVENT_ROW.match(line[:200]):
            preferred[match[1]] = match[2]
        else:
            bulletin.faults.append(_row_fault(path, number, "has no evid and prefor"))
    return preferred


def _value(text: str) -> float | None:
    value = field_number(text)
    return None if value is None or value == _NULL else value


def _origin(row: _Record) -> ReferenceOrigin:
    time_s = needed(field_number(row["time"]), "time")
    if abs(time_s) > 9e9:
        raise ValueError("it has no time")
    latitude, longitude = epicentre(_value(row["lat"]), _value(row["lon"]))
    return ReferenceOrigin(
        time_s=time_s,
        latitude=latitude,
        longitude=longitude,
        depth_km=_value(row["depth"]),
        depth_fixed=row["dtype"] in ("r", "g"),
        agency=row["auth"].strip("-"),
        event_type=type_of_code(row["etype"]),
    )


def _with_errors(origin: ReferenceOrigin, row: _Record | None) -> ReferenceOrigin:
    if row is None:
        return origin
    return replace(
        origin,
        time_uncertainty_s=sigma_of(_value(row["stime"]), _value(row["conf"])),
        depth_uncertainty_km=sigma_of(_value(row["sdepth"]), _value(row["conf"])),
        ellipse=ellipse_at_90(*(_value(row[name]) for name in ("smajax", "sminax", "strike", "conf"))),
    )


def _magnitudes(row: _Record, network_rows: list[_Record], agency: str) -> list[ReferenceMagnitude]:
    """The netmag table says more than the origin's own three columns, so it goes first."""
    found = [
        ReferenceMagnitude(
            type=one["magtype"].strip("-"),
            value=value,
            agency=one["auth"].strip("-") or agency,
            uncertainty=max(_value(one["uncertainty"]) or 0, 0) or None,
            station_count=field_count(one["nsta"]),
        )
        for one in network_rows
        if (value := _value(one["magnitude"])) is not None
    ]
    return found + [
        ReferenceMagnitude(type=name, value=value, agency=agency)
        for name in ("mb", "ms", "ml")
        if (value := _value(row[name])) is not None and name not in {one.type.lower() for one in found}
    ]
