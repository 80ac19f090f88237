"""The origins and magnitudes of a QuakeML file.

ObsPy's reader is not used, because it drops an event whose type is not on QuakeML's list.
"""

import re
from xml.etree.ElementTree import Element

from processing.errors import ParameterError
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
)
from processing.formats.xml_records import BLOCK_LENGTH, MalformedError, xml_records
from processing.times import parse_time

_ROOT = re.compile(r"<(\w+:)?quakeml\b")
_AGENCY_FIELDS = ("agencyID", "agencyURI", "author", "authorURI")
_SUSPICIOUSLY_SHALLOW_KM = 0.1


def is_quakeml(head: str) -> bool:
    return head.lstrip().startswith("<") and bool(_ROOT.search(head))


def read_quakeml(text: str, bulletin: Bulletin) -> None:
    blocks = (text[at : at + BLOCK_LENGTH] for at in range(max(text.find("<"), 0), len(text), BLOCK_LENGTH))
    try:
        for number, (_, element) in enumerate(xml_records(blocks, bulletin.source, ["event"]), 1):
            _add_event(element, f"event {element.get('publicID') or number}", bulletin)
    except MalformedError as error:
        message = f"{bulletin.source} is damaged or cut short: {error.cause}. Fetch it again."
        bulletin.faults.append(Fault("its end", message))
    deepest_km = max((event.prime.depth_km or 0 for event in bulletin.events), default=0)
    if 0 < deepest_km < _SUSPICIOUSLY_SHALLOW_KM:
        bulletin.warnings.append(
            f"{bulletin.source}: no event is deeper than {1000 * deepest_km:g} m. QuakeML gives depths in metres; "
            "if these are kilometres, multiply them by 1000 and import the file again."
        )


def _add_event(event: Element, place: str, bulletin: Bulletin) -> None:
    from obspy.core.event.header import EventType, OriginType  # Slow to import.

    event_type = _text(event, "type").replace("_", " ")
    if event_type == "not existing":
        bulletin.warnings.append(f"{bulletin.source}, {place}: its agency has withdrawn it, so it is not imported.")
        return
    standing = _preferred_first(event, "origin", "preferredOriginID")
    if not standing and event.find("origin") is not None:
        bulletin.warnings.append(f"{bulletin.source}, {place}: all its origins are rejected, so it is not imported.")
        return
    types = [(event_type, EventType), *((_text(one, "type"), OriginType) for one in event.findall("origin"))]
    for name, known in types:
        if name and name.lower() not in known:
            bulletin.warnings.append(f"{bulletin.source}: QuakeML has no type {name!r}. Such events are kept.")
    origins, complaints = [], len(bulletin.faults)
    for element in standing:
        try:
            origins.append(_origin(element, _agency(event), "" if event_type == "not reported" else event_type))
        except UnlocatedError:
            continue
        except (ValueError, ParameterError) as error:
            bulletin.fault(place, "an origin", str(error).rstrip("."))
    if not origins:
        if len(bulletin.faults) == complaints:
            bulletin.skip(place)
        return
    magnitudes = []
    for element in _preferred_first(event, "magnitude", "preferredMagnitudeID"):
        try:
            magnitudes.append(_magnitude(element, _agency(event) or origins[0].agency))
        except ValueError as error:
            bulletin.fault(place, "a magnitude", error)
    bulletin.add(event.get("publicID", "").strip(), origins, origins[0], magnitudes)


def _preferred_first(event: Element, tag: str, pointer: str) -> list[Element]:
    """Without a preference, the first goes first, unless it is a centroid: that is not where the rupture began."""
    preferred = _text(event, pointer)
    standing = [one for one in event.findall(tag) if _text(one, "evaluationStatus") != "rejected"]
    return sorted(
        standing, key=lambda one: (one.get("publicID", "?").strip() != preferred, _text(one, "type") == "centroid")
    )


def _origin(origin: Element, agency: str, event_type: str) -> ReferenceOrigin:
    if not (time := _text(origin, "time/value")):
        raise ValueError("it has no time")
    latitude, longitude = epicentre(_number(origin, "latitude/value"), _number(origin, "longitude/value"))
    percent = _number(origin, "originUncertainty/confidenceLevel")
    return ReferenceOrigin(
        time_s=parse_time(time).timestamp(),
        latitude=latitude,
        longitude=longitude,
        depth_km=_kilometres(origin, "depth/value"),
        depth_fixed=_text(origin, "depthType") == "operator assigned",
        time_uncertainty_s=_number(origin, "time/uncertainty"),
        depth_uncertainty_km=_kilometres(origin, "depth/uncertainty"),
        ellipse=ellipse_at_90(
            _kilometres(origin, "originUncertainty/maxHorizontalUncertainty")
            or _kilometres(origin, "originUncertainty/horizontalUncertainty"),
            _kilometres(origin, "originUncertainty/minHorizontalUncertainty"),
            _number(origin, "originUncertainty/azimuthMaxHorizontalUncertainty"),
            percent / 100 if percent and percent > 1 else percent,
        ),
        azimuthal_gap_deg=_number(origin, "quality/azimuthalGap"),
        rms_s=_number(origin, "quality/standardError"),
        agency=_agency(origin) or agency,
        event_type=event_type,
        ground_truth=_is_ground_truth(_text(origin, "quality/groundTruthLevel")),
    )


def _is_ground_truth(level: str) -> bool | None:
    """GT0 to GT5: the epicentre is known to within that many kilometres."""
    match = re.fullmatch(r"(?:GT)?\s*(\d+(?:\.\d+)?)", level.upper())
    return float(match[1]) <= 5 if match else None


def _magnitude(magnitude: Element, agency: str) -> ReferenceMagnitude:
    return ReferenceMagnitude(
        type=_text(magnitude, "type"),
        value=needed(_number(magnitude, "mag/value"), "value"),
        agency=_agency(magnitude) or agency,
        uncertainty=_number(magnitude, "mag/uncertainty"),
        station_count=field_count(_text(magnitude, "stationCount")),
    )


def _agency(element: Element) -> str:
    names = (_text(element, f"creationInfo/{name}").rstrip("/").rpartition("/")[2] for name in _AGENCY_FIELDS)
    return next(filter(None, names), "")


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _number(element: Element, path: str) -> float | None:
    return field_number(element.findtext(path))


def _kilometres(element: Element, path: str) -> float | None:
    metres = _number(element, path)
    return None if metres is None else metres / 1000
