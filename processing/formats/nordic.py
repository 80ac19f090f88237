"""The origins and magnitudes of Nordic files: S-files, collections of them, and compact lists.

The older and the newer layout differ only in their phase lines, which are not read.
"""

import math
import re
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np

from processing.formats.reference_events import (
    Bulletin,
    ReferenceMagnitude,
    ReferenceOrigin,
    ellipse_at_90,
    field_number,
    needed,
)
from processing.formats.text import split_lines
from processing.source.location import Ellipse

_HEADER = re.compile(r" [ \d]{3}\d [ \d]\d[ \d]\d[ F][ \d]\d[ \d]\d [ \d.]{4}.[LRD ]")
_MAGNITUDE_TYPES = {
    "L": "ML", "l": "ML", "b": "mb", "B": "mB", "s": "Ms", "S": "Ms", "W": "Mw", "w": "Mw", "G": "MbLg", "C": "Mc",
    "N": "MN", "n": "MN",
}  # fmt: skip
_EVENT_TYPES = {
    "E": "explosion", "P": "explosion", "Q": "earthquake", "I": "induced or triggered event", "L": "landslide",
    "X": "landslide", "G": "ice quake",
}  # fmt: skip
_SAME_EVENT_S = 60.0
_TWO_DIGIT_PIVOT = 50


@dataclass(kw_only=True)
class _Draft:
    """`header` is the event's first line, whose origin is the prime one."""

    header: str
    line: int
    identifier: str = ""
    origins: list[ReferenceOrigin] = field(default_factory=list)
    magnitudes: list[ReferenceMagnitude] = field(default_factory=list)
    kinds: set[str] = field(default_factory=set)
    damaged: bool = False


def is_nordic(head: str) -> bool:
    first = next((line for line in head.split("\n") if line.strip()), "")
    return bool(_HEADER.match(first)) and first[79:80] in ("1", " ", "") and len(first.rstrip()) <= 80


def read_nordic(text: str, bulletin: Bulletin) -> None:
    draft: _Draft | None = None
    for number, short in enumerate(split_lines(text, bulletin.source), 1):
        line = short.ljust(80)
        if draft and (not line.strip() or _starts_another(line, draft)):
            _finish(draft, bulletin)
            draft = None
        if not line.strip():
            continue
        draft = draft or _Draft(header=line, line=number)
        kind = "1" if draft.line == number else line[79]
        try:
            _read_line(line, kind, draft)
        except ValueError as error:
            bulletin.fault(f"line {number}", "the line", error)
            draft.damaged = True
        draft.kinds.add(kind)
    if draft:
        _finish(draft, bulletin)


def _starts_another(line: str, draft: _Draft) -> bool:
    """No blank line parts the events of a compact list, or S-files that were pasted together."""
    if not _HEADER.match(line) or line[79] not in "1 " or not line[23:38].strip():
        return False
    if "7" in draft.kinds or line[79] == " ":
        return True
    try:
        apart_s = abs(_time_s(line) - _time_s(draft.header))
    except ValueError:
        return draft.kinds == {"1"}
    return draft.kinds == {"1"} and (apart_s > _SAME_EVENT_S or (apart_s > 0 and line[45:48] == draft.header[45:48]))


def _read_line(line: str, kind: str, draft: _Draft) -> None:
    if kind == "1":
        if line[23:38].strip():
            draft.origins.append(_origin(line))
        # A line without a place carries on the first one's magnitudes, but only if it repeats its time.
        if line[23:38].strip() or line[:20] == draft.header[:20]:
            draft.magnitudes += _magnitudes(line)
    elif kind == "I" and (match := re.search(r"ID:(\d+)", line)):
        draft.identifier = match[1]
    elif kind in "EH" and kind not in draft.kinds and draft.origins and draft.header[23:38].strip():
        draft.origins[0] = (_with_errors if kind == "E" else _with_more_digits)(draft.origins[0], line)


def _finish(draft: _Draft, bulletin: Bulletin) -> None:
    if draft.origins:
        bulletin.add(draft.identifier, draft.origins, draft.origins[0], draft.magnitudes)
    elif not draft.damaged:
        bulletin.skip(f"line {draft.line}")


def _time_s(line: str, seconds: slice = slice(16, 20)) -> float:
    try:
        year, month, day, hour, minute = (int(line[a:b]) for a, b in ((1, 5), (6, 8), (8, 10), (11, 13), (13, 15)))
        year += 0 if year >= 100 else 1900 if year >= _TWO_DIGIT_PIVOT else 2000
        return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + (field_number(line[seconds]) or 0)
    except ValueError:
        raise ValueError(f"{line[: seconds.stop].strip()!r} is not a time") from None


def _origin(line: str) -> ReferenceOrigin:
    return ReferenceOrigin(
        time_s=_time_s(line),
        latitude=needed(field_number(line[23:30]), "latitude"),
        longitude=needed(field_number(line[30:38]), "longitude"),
        depth_km=field_number(line[38:43]),
        depth_fixed=line[43] == "F",
        rms_s=field_number(line[51:55]),
        agency=line[45:48].strip(),
        event_type=_EVENT_TYPES.get(line[22], ""),
    )


def _magnitudes(line: str) -> list[ReferenceMagnitude]:
    return [
        ReferenceMagnitude(
            type=_MAGNITUDE_TYPES.get(line[at], line[at].strip()), value=value, agency=line[at + 1 : at + 4].strip()
        )
        for at in (59, 67, 75)
        if (value := field_number(line[at - 4 : at])) is not None
    ]


def _with_more_digits(origin: ReferenceOrigin, line: str) -> ReferenceOrigin:
    """The H line repeats an origin with more digits. It may be another agency's."""
    if line[60:63].strip() not in ("", origin.agency) or not line[23:43].strip():
        return origin
    depth_km = field_number(line[44:52])
    return replace(
        origin,
        time_s=_time_s(line, slice(16, 22)),
        latitude=needed(field_number(line[23:32]), "latitude"),
        longitude=needed(field_number(line[33:43]), "longitude"),
        depth_km=origin.depth_km if depth_km is None else depth_km,
    )


def _with_errors(origin: ReferenceOrigin, line: str) -> ReferenceOrigin:
    return replace(
        origin,
        azimuthal_gap_deg=field_number(line[5:8]),
        time_uncertainty_s=field_number(line[14:20]),
        depth_uncertainty_km=field_number(line[38:43]),
        ellipse=_ellipse(field_number(line[32:38]), field_number(line[24:30]), field_number(line[43:55]) or 0.0),
    )


def _ellipse(east_km: float | None, north_km: float | None, covariance_km2: float) -> Ellipse | None:
    """The errors are rounded, so the covariance may be more than they allow. The ellipse is then their circle."""
    if not east_km or not north_km:
        return None
    variances, axes = np.linalg.eigh([[east_km**2, covariance_km2], [covariance_km2, north_km**2]])
    minor_km, major_km = np.sqrt(np.maximum(variances, 0)).tolist()
    return ellipse_at_90(major_km, minor_km, math.degrees(math.atan2(*axes[:, 1])) % 180)
