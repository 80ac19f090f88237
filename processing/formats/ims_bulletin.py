"""The origins and magnitudes of IMS1.0, ISF and GSE2 bulletins.

Lines are read one by one, so each damaged one can be named, and the many phase lines cost nothing.
"""

import re
from dataclasses import dataclass, field

from processing.formats.cells import parse_typed_time
from processing.formats.reference_events import (
    Bulletin,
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
from processing.formats.text import split_lines

_DATA_TYPE = re.compile(r"^[^\S\n]*DATA_TYPE\s+(BULLETIN|EVENT|ORIGIN)\b", re.IGNORECASE | re.MULTILINE)
_IMS_HEADING = re.compile(r"^[^\S\n]*Date\s+Time\s+Err\s+RMS\s+Latitude", re.IGNORECASE | re.MULTILINE)
_GSE2_HEADING = re.compile(r"^[^\S\n]*Date\s+Time\s+Latitude\s+Longitude\s+Depth\s+Ndef", re.IGNORECASE | re.MULTILINE)
_MAGNITUDE_HEADING = re.compile(r"\s*Magnitude\s+Err\s+Nsta", re.IGNORECASE)
_PHASE_HEADING = re.compile(r"\s*(Sta\s+Dist|Year\s+Volume|Effects\s+Loctyp|STOP\s*$)", re.IGNORECASE)
_EVENT = re.compile(r"\s*EVENT\s+([^\s\d]*\d\S*)", re.IGNORECASE)
# Any part of the date or the clock gives an origin away, so that damage to the rest is not passed over.
_ORIGIN = re.compile(r"\s*\d{4}/|.{4}/\d\d/\d\d|.{10} \d\d:\d\d:\d\d")
_BEGIN, _STOP = (re.compile(rf"^{word}\b", re.IGNORECASE | re.MULTILINE) for word in ("BEGIN", "STOP"))


@dataclass(kw_only=True)
class _Draft:
    identifier: str = ""
    line: int = 0
    origins: list[ReferenceOrigin] = field(default_factory=list)
    prime: ReferenceOrigin | None = None
    magnitudes: list[ReferenceMagnitude] = field(default_factory=list)
    damaged: bool = False
    unlocated: bool = False


def is_ims_bulletin(head: str) -> bool:
    return any(pattern.search(head) for pattern in (_DATA_TYPE, _IMS_HEADING, _GSE2_HEADING))


def read_ims_bulletin(text: str, bulletin: Bulletin) -> None:
    """The prime origin is the one marked (#PRIME), or else the last."""
    lines, draft, section = split_lines(text, bulletin.source), _Draft(), ""
    latest: ReferenceOrigin | None = None
    for number, line in enumerate(lines, 1):
        try:
            if match := _EVENT.match(line):
                _finish(draft, bulletin)
                draft = _Draft(identifier=match[1], line=number)
                section, latest = "", None
            elif heading := _heading(line):
                section = heading
            elif line.lstrip().startswith("("):
                draft.prime = latest if "#PRIME" in line.upper() else draft.prime
            elif section in ("ims", "gse2") and _ORIGIN.match(line):
                latest = None
                if not draft.identifier:  # A list of origins without event lines.
                    _finish(draft, bulletin)
                    draft = _Draft(line=number)
                if section == "ims":
                    latest = _ims_origin(line)
                else:
                    second = lines[number] if number < len(lines) and lines[number].startswith(" ") else ""
                    latest = _gse2_origin(line, second)
                draft.origins.append(latest)
                if section == "gse2":
                    draft.magnitudes += _gse2_magnitudes(line, second, latest.agency)
            elif section == "magnitudes" and line.strip():
                draft.magnitudes += _ims_magnitudes(line)
        except UnlocatedError:
            draft.unlocated = True
        except ValueError as error:
            bulletin.fault(f"line {number}", "an origin" if latest is None else "a magnitude", error)
            draft.damaged = True
    _finish(draft, bulletin)
    if _BEGIN.search(text) and not _STOP.search(text):
        bulletin.warnings.append(f"{bulletin.source} has BEGIN but no STOP, so it may have been cut short.")


def _heading(line: str) -> str:
    headings = {"ims": _IMS_HEADING, "gse2": _GSE2_HEADING, "magnitudes": _MAGNITUDE_HEADING, "phases": _PHASE_HEADING}
    return next((name for name, pattern in headings.items() if pattern.match(line)), "")


def _finish(draft: _Draft, bulletin: Bulletin) -> None:
    if draft.origins:
        prime = draft.prime or draft.origins[-1]
        magnitudes = sorted(draft.magnitudes, key=lambda one: one.agency != prime.agency)
        bulletin.add(draft.identifier, draft.origins, prime, magnitudes)
    elif draft.unlocated:
        bulletin.skip(f"line {draft.line}")
    elif draft.identifier and not draft.damaged:
        bulletin.fault(f"line {draft.line}", f"event {draft.identifier}", "it has no origin")


def _time_s(text: str) -> float:
    try:
        return parse_typed_time(text.strip()).timestamp()
    except ValueError:
        raise ValueError(f"{text.strip()!r} is not a time") from None


def _place(line: str, latitude: slice, longitude: slice) -> tuple[float, float]:
    """Numbers end at their last column. If one does not, the line has slipped, and a sign or a digit may be lost."""
    values = epicentre(field_number(line[latitude]), field_number(line[longitude]))
    for columns in (latitude, longitude):
        if line[columns.start - 1] != " " or len(line) < columns.stop or line[columns.stop :][:1].isdigit():
            raise ValueError("its columns are out of place")
    return values


def _ims_origin(line: str) -> ReferenceOrigin:
    latitude, longitude = _place(line, slice(36, 44), slice(45, 54))
    return ReferenceOrigin(
        time_s=_time_s(line[:22]),
        latitude=latitude,
        longitude=longitude,
        depth_km=field_number(line[71:76]),
        depth_fixed=line[76:77] == "f",
        time_uncertainty_s=field_number(line[24:29]),
        depth_uncertainty_km=sigma_of(field_number(line[77:82]), 0.9),
        ellipse=ellipse_at_90(field_number(line[55:60]), field_number(line[61:66]), field_number(line[67:70])),
        azimuthal_gap_deg=field_number(line[93:96]),
        rms_s=field_number(line[30:35]),
        agency=line[118:127].strip(),
        event_type=type_of_code(line[115:117]),
    )


def _ims_magnitudes(line: str) -> list[ReferenceMagnitude]:
    """A value marked < or > is only a bound."""
    if line[5:6] in ("<", ">"):
        return []
    magnitude = ReferenceMagnitude(
        type=line[:5].strip(),
        value=needed(field_number(line[6:10]), "value"),
        uncertainty=field_number(line[11:14]),
        station_count=field_count(line[15:19]),
        agency=line[20:29].strip(),
    )
    return [magnitude]


def _gse2_origin(line: str, second: str) -> ReferenceOrigin:
    latitude, longitude = _place(line, slice(25, 33), slice(34, 43))
    return ReferenceOrigin(
        time_s=_time_s(line[:22]),
        latitude=latitude,
        longitude=longitude,
        depth_km=field_number(line[47:52]),
        depth_fixed=line[53:54] == "f",
        time_uncertainty_s=field_number(second[15:21]),
        depth_uncertainty_km=sigma_of(field_number(second[49:54]), 0.9),
        ellipse=ellipse_at_90(field_number(second[25:31]), field_number(second[32:38]), field_number(second[39:44])),
        azimuthal_gap_deg=field_number(line[66:69]),
        rms_s=field_number(second[5:10]),
        agency=line[104:113].strip(),
        event_type=type_of_code(second[108:110]),
    )


def _gse2_magnitudes(line: str, second: str, agency: str) -> list[ReferenceMagnitude]:
    return [
        ReferenceMagnitude(
            type=line[at : at + 2].strip(),
            value=value,
            uncertainty=field_number(second[at + 3 : at + 6]),
            station_count=field_count(line[at + 7 : at + 9]),
            agency=agency,
        )
        for at in (71, 82, 93)
        if (value := field_number(line[at + 2 : at + 6])) is not None
    ]
