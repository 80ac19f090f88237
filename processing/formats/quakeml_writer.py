"""Writing QuakeML 1.2, an event at a time. Lengths are in metres, and slowness is in s/deg.

ObsPy's writer is not used, because it holds the whole catalogue in memory.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from processing.formats import quakeml_elements as xml
from processing.formats.catalogue import (
    SIMULATED_NOTE,
    CatalogueEvent,
    CatalogueOrigin,
)
from processing.formats.columns import turned
from processing.formats.event_types import quakeml_type
from processing.formats.quakeml_readings import (
    arrival_element,
    magnitude_element,
    magnitude_paths,
    pick_elements,
    station_value_elements,
)
from processing.times import exact_time

_HEAD = f"""<?xml version="1.0" encoding="UTF-8"?>
<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">
<eventParameters publicID="{xml.ID_PREFIX}/catalogue">
"""
_TAIL = "</eventParameters>\n</q:quakeml>\n"


@dataclass(frozen=True, kw_only=True)
class Contents:
    """The choices of the FDSN event service. `arrivals` covers picks, amplitudes and station magnitudes too."""

    all_origins: bool = True
    all_magnitudes: bool = True
    arrivals: bool = True


EVERYTHING = Contents()


def quakeml_lines(events: Iterable[CatalogueEvent], contents: Contents = EVERYTHING) -> Iterator[str]:
    yield _HEAD
    for event in events:
        # Character references keep the text right whatever encoding it is then written in.
        yield _event(event, contents).encode("ascii", "xmlcharrefreplace").decode()
    yield _TAIL


def _event(event: CatalogueEvent, contents: Contents) -> str:
    with_arrivals = event.own_origin if contents.arrivals and event.readings else None
    origins = [one for one in event.origins if contents.all_origins or one in (event.preferred, with_arrivals)]
    magnitudes = list(zip(magnitude_paths(event), event.magnitudes, strict=True))
    magnitudes = magnitudes if contents.all_magnitudes else magnitudes[:1]
    event_type = "not existing" if event.doubt else quakeml_type(event.event_type)
    known = event.preferred.status == "rejected" or (event.type_is_known and not event.doubt)
    region = event.preferred.region
    notes = [SIMULATED_NOTE] if event.simulated else []
    notes += [f"Event type: {event.event_type}"] if event.event_type.lower() not in ("", event_type) else []
    parts = [
        xml.link("preferredOriginID", f"origin/{event.preferred.id}"),
        xml.link("preferredMagnitudeID", magnitudes[0][0]) if magnitudes else "",
        xml.text("type", event_type),
        xml.text("typeCertainty", "known" if known else "suspected") if event_type else "",
        xml.group("description", xml.text("text", region), xml.text("type", "Flinn-Engdahl region")) if region else "",
        *map(xml.comment, [*notes, *(event.station_notes(8) if contents.arrivals else ())]),
        xml.group("creationInfo", xml.text("agencyID", (event.own_origin or event.preferred).agency, 64)),
        *(_origin(event, one, one == with_arrivals) for one in origins),
        *(magnitude_element(path, one, contents.arrivals) for path, one in magnitudes),
    ]
    if contents.arrivals:
        parts += [part for path, one in magnitudes for part in station_value_elements(event, path, one)]
        parts += [part for one in event.readings for part in pick_elements(one)]
    return xml.resource("event", f"event/{event.id}", "\n", *(f"  {part}\n" for part in parts if part)) + "\n"


def _origin(event: CatalogueEvent, origin: CatalogueOrigin, with_arrivals: bool) -> str:
    coverage, path = event.coverage(origin), f"origin/{origin.id}"
    depth_type = "operator assigned" if origin.depth_is_fixed else "from location" if origin.depth_is_free else ""
    automatic = "rejected" if event.grade == "C" else "preliminary"
    return xml.resource(
        "origin",
        path,
        xml.time_quantity(origin.time, origin.time_uncertainty_s),
        xml.group("latitude", f"<value>{origin.latitude:z.5f}</value>"),
        xml.group("longitude", f"<value>{origin.longitude:z.5f}</value>"),
        xml.quantity("depth", _metres(origin.depth_km), _metres(origin.depth_uncertainty_km)),
        xml.text("depthType", depth_type),
        xml.link("methodID", f"method/{xml.segment(origin.method)}") if origin.method else "",
        xml.link("earthModelID", f"earthmodel/{xml.segment(origin.earth_model)}") if origin.earth_model else "",
        xml.group(
            "quality",
            xml.number("associatedPhaseCount", coverage.associated_phases),
            xml.number("usedPhaseCount", coverage.defining_phases),
            xml.number("associatedStationCount", coverage.associated_stations),
            xml.number("usedStationCount", coverage.defining_stations),
            xml.number("standardError", origin.rms_s),
            xml.number("azimuthalGap", origin.azimuthal_gap_deg),
            xml.text("groundTruthLevel", "GT5" if origin.ground_truth else ""),
            xml.number("minimumDistance", coverage.nearest_deg),
            xml.number("maximumDistance", coverage.farthest_deg),
        ),
        _ellipse(origin),
        xml.text("region", origin.region, 128),
        xml.text("evaluationMode", "" if origin.status == "reference" else "manual" if origin.manual else "automatic"),
        xml.text("evaluationStatus", {"automatic": automatic, "reference": ""}.get(origin.status, origin.status)),
        *map(xml.comment, event.notes(origin)),
        xml.group(
            "creationInfo",
            xml.text("agencyID", origin.agency, 64),
            xml.text("author", origin.author, 128),
            xml.text("creationTime", exact_time(origin.created) if origin.created else ""),
        ),
        *(f"\n    {arrival_element(path, one)}" for one in event.readings if with_arrivals),
    )


def _ellipse(origin: CatalogueOrigin) -> str:
    axes = xml.number("maxHorizontalUncertainty", _metres(origin.major_km))
    return axes and xml.group(
        "originUncertainty",
        axes,
        xml.number("minHorizontalUncertainty", _metres(origin.minor_km)),
        xml.number("azimuthMaxHorizontalUncertainty", turned(origin.major_azimuth_deg, 3, 180)),
        xml.text("preferredDescription", "uncertainty ellipse"),
        xml.number("confidenceLevel", 90),
    )


def _metres(length_km: float | None) -> float | None:
    return None if length_km is None else 1000 * length_km
