"""Writing QuakeML 1.2, an event at a time. Lengths are in metres, and slowness is in s/deg.

ObsPy's writer is not used, because it holds the whole catalogue in memory.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from processing.formats import quakeml_elements as xml
from processing.formats.catalogue import (
    SIMULATED_NOTE,
    CatalogueEvent,
    CatalogueMagnitude,
    CatalogueOrigin,
    CatalogueStation,
    Reading,
    degrees,
    s_per_deg,
)
from processing.formats.columns import turned
from processing.formats.event_types import quakeml_type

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
    magnitudes = list(zip(_magnitude_paths(event), event.magnitudes, strict=True))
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
        *(_magnitude(path, one, contents.arrivals) for path, one in magnitudes),
    ]
    if contents.arrivals:
        parts += [part for path, one in magnitudes for part in _station_values(event, path, one)]
        parts += [part for one in event.readings for part in _pick(one)]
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
            xml.text("creationTime", xml.iso_time(origin.created) if origin.created else ""),
        ),
        *(f"\n    {_arrival(path, one)}" for one in event.readings if with_arrivals),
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


def _arrival(origin_path: str, reading: Reading) -> str:
    time_weight, backazimuth_weight, slowness_weight = map(int, reading.defines)
    return xml.resource(
        "arrival",
        f"{origin_path}/arrival/{reading.id}",
        xml.link("pickID", f"pick/{reading.id}"),
        xml.text("phase", reading.phase) or "<phase/>",
        xml.number("azimuth", turned(reading.azimuth_deg, 3)),
        xml.number("distance", degrees(reading.distance_km)),
        xml.number("timeResidual", reading.time_residual_s),
        xml.number("horizontalSlownessResidual", s_per_deg(reading.slowness_residual_s_per_km)),
        xml.number("backazimuthResidual", reading.backazimuth_residual_deg),
        xml.number("timeWeight", time_weight),
        xml.number("horizontalSlownessWeight", slowness_weight),
        xml.number("backazimuthWeight", backazimuth_weight),
    )


def _pick(reading: Reading) -> Iterator[str]:
    slowness = s_per_deg(reading.slowness_s_per_km), s_per_deg(reading.slowness_uncertainty_s_per_km)
    yield xml.resource(
        "pick",
        f"pick/{reading.id}",
        xml.time_quantity(reading.time, reading.time_uncertainty_s),
        _stream(reading.station),
        xml.quantity("horizontalSlowness", *slowness),
        xml.quantity("backazimuth", turned(reading.backazimuth_deg, 3), reading.backazimuth_uncertainty_deg),
        xml.text("phaseHint", reading.phase),
        xml.text("evaluationMode", "manual" if reading.manual else "automatic"),
    )
    yield _amplitude(
        f"pick/{reading.id}/amplitude",
        reading.amplitude_nm,
        xml.text("type", "A"),
        xml.quantity("period", reading.period_s),
        xml.number("snr", reading.snr),
        xml.link("pickID", f"pick/{reading.id}"),
        _stream(reading.station),
    )


def _amplitude(path: str, amplitude_nm: float | None, *parts: str) -> str:
    value = xml.quantity("genericAmplitude", None if amplitude_nm is None else amplitude_nm * 1e-9)
    return value and xml.resource(
        "amplitude", path, value, xml.text("category", "point"), xml.text("unit", "m"), *parts
    )


def _magnitude_paths(event: CatalogueEvent) -> list[str]:
    """One of our own is named by its origin and its type, which last when it is measured again."""
    paths: list[str] = []
    for one in event.magnitudes:
        lasting = f"origin/{one.origin_id}/magnitude/{xml.segment(one.type)}"
        paths.append(lasting if one.own and lasting not in paths else f"magnitude/{one.id}")
    return paths


def _magnitude(path: str, magnitude: CatalogueMagnitude, with_stations: bool) -> str:
    contributions = (
        xml.group(
            "stationMagnitudeContribution",
            xml.link("stationMagnitudeID", f"{path}/{one.station.short_code}"),
            xml.number("residual", round(one.value - magnitude.value, 2)),
        )
        for one in magnitude.station_values
        if with_stations
    )
    return xml.resource(
        "magnitude",
        path,
        xml.quantity("mag", round(magnitude.value, 2), magnitude.uncertainty and round(magnitude.uncertainty, 2)),
        xml.text("type", magnitude.type, 32),
        xml.link("originID", f"origin/{magnitude.origin_id}"),
        xml.link("methodID", f"scale/{xml.segment(magnitude.scale)}") if magnitude.scale else "",
        xml.number("stationCount", magnitude.station_count),
        xml.text("evaluationMode", "automatic" if magnitude.own else ""),
        xml.group("creationInfo", xml.text("agencyID", magnitude.agency, 64)),
        *contributions,
    )


def _station_values(event: CatalogueEvent, magnitude_path: str, magnitude: CatalogueMagnitude) -> Iterator[str]:
    picks = {one.id for one in event.readings}
    for one in magnitude.station_values:
        path = f"{magnitude_path}/{one.station.short_code}"
        yield xml.resource(
            "stationMagnitude",
            path,
            xml.link("originID", f"origin/{magnitude.origin_id}"),
            xml.quantity("mag", round(one.value, 2)),
            xml.text("type", magnitude.type, 32),
            xml.link("amplitudeID", f"{path}/amplitude"),
            _stream(one.station),
        )
        yield _amplitude(
            f"{path}/amplitude",
            one.amplitude_nm,
            xml.text("type", magnitude.amplitude_phase.removeprefix("I")),
            xml.quantity("period", one.period_s),
            xml.number("snr", one.snr),
            xml.group(
                "timeWindow",
                xml.number("begin", 0),
                xml.number("end", 0),
                xml.text("reference", xml.iso_time(one.time)),
            ),
            xml.link("pickID", f"pick/{one.reading_id}") if one.reading_id in picks else "",
            _stream(one.station),
            xml.text("magnitudeHint", magnitude.type, 32),
        )


def _stream(station: CatalogueStation) -> str:
    return f'<waveformID networkCode="{xml.escaped(station.network[:8])}" stationCode="{station.code_within(8)}"/>'


def _metres(length_km: float | None) -> float | None:
    return None if length_km is None else 1000 * length_km
