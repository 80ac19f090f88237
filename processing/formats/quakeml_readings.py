"""The picks, arrivals, amplitudes and magnitudes of a QuakeML event. Amplitudes are in metres."""

from collections.abc import Iterator

from processing.formats import quakeml_elements as xml
from processing.formats.catalogue import (
    CatalogueEvent,
    CatalogueMagnitude,
    CatalogueStation,
    Reading,
    degrees,
    s_per_deg,
)
from processing.formats.columns import turned
from processing.times import exact_time


def arrival_element(origin_path: str, reading: Reading) -> str:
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


def pick_elements(reading: Reading) -> Iterator[str]:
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


def magnitude_paths(event: CatalogueEvent) -> list[str]:
    """One of our own is named by its origin and its type, which last when it is measured again."""
    paths: list[str] = []
    for one in event.magnitudes:
        lasting = f"origin/{one.origin_id}/magnitude/{xml.segment(one.type)}"
        paths.append(lasting if one.own and lasting not in paths else f"magnitude/{one.id}")
    return paths


def magnitude_element(path: str, magnitude: CatalogueMagnitude, with_stations: bool) -> str:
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


def station_value_elements(event: CatalogueEvent, magnitude_path: str, magnitude: CatalogueMagnitude) -> Iterator[str]:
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
                xml.text("reference", exact_time(one.time)),
            ),
            xml.link("pickID", f"pick/{one.reading_id}") if one.reading_id in picks else "",
            _stream(one.station),
            xml.text("magnitudeHint", magnitude.type, 32),
        )


def _stream(station: CatalogueStation) -> str:
    return f'<waveformID networkCode="{xml.escaped(station.network[:8])}" stationCode="{station.code_within(8)}"/>'
