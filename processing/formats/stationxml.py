"""FDSN StationXML.

This reads one station at a time, so that one faulty station spoils no other and a large file needs little memory.
ObsPy's reader does neither.
"""

import io
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from xml.etree.ElementTree import Element

from processing.formats import limits
from processing.formats.calibration import Stage, radians_per_unit, response_from_stages
from processing.formats.cells import parse_number, parse_typed_time
from processing.formats.inventory import NAMESPACE
from processing.formats.opening import opened, read_head
from processing.formats.site_epochs import (
    SiteEpoch,
    has_position,
    location_code,
    metadata_from_epochs,
    signed_longitude,
    without_position,
)
from processing.formats.text import encoding_of
from processing.formats.xml_records import BLOCK_LENGTH, Record, xml_records
from processing.waveforms.metadata import ChannelEpoch, Site, StationMetadata
from processing.waveforms.response import Response


def read_stationxml(path: Path, skipped: list[str]) -> StationMetadata:
    epochs, notes, simulated = [], [], set()
    for network, station in _stations(path):
        code = station.get("code", "").strip()
        try:
            if (epoch := _site_epoch(network.get("code", "").strip(), code, station)) is None:
                skipped.append(without_position(str(path), code))
                continue
            opened_s = max(_time_s(network, "startDate", -math.inf), epoch.start_s)
        except ValueError as error:
            skipped.append(f"{path}, station {code}: {error}.")
            continue
        epochs.append(epoch)
        if _own(station, "simulated") == "true":
            simulated.add((epoch.site.network, code))
        if any(-math.inf < channel.start_s < opened_s for channel in epoch.channels):
            notes.append(f"{path}: some channels start before their network or station. The channels' dates are used.")
    return replace(metadata_from_epochs(epochs, dict.fromkeys(notes)), simulated=frozenset(simulated))


def _own(station: Element, attribute: str) -> str:
    """What only arraywatch's own station service says."""
    return station.get(f"{NAMESPACE}}}{attribute}", "").strip()


def _stations(path: Path) -> Iterator[Record]:
    with opened(path, limits.STATIONXML_BYTES) as raw:
        # Codes and numbers are ASCII, so a place name in any code page, or in the wrong one, need not matter.
        file = io.TextIOWrapper(raw, encoding=encoding_of(read_head(path)[:200]), errors="replace")
        # XML allows nothing before its declaration, but a pasted file often starts with an empty line.
        head = file.read(1000)
        blocks = chain([head[max(head.find("<"), 0) :]], iter(lambda: file.read(BLOCK_LENGTH), ""))
        yield from xml_records(blocks, path, ["Station"])


def _site_epoch(network: str, code: str, station: Element) -> SiteEpoch | None:
    channels = tuple(_channel(network, code, channel) for channel in station.findall("Channel"))
    for holder in (station, *station.findall("Channel")):
        latitude, longitude = _number(holder, "Latitude"), _number(holder, "Longitude")
        if latitude is not None and longitude is not None and has_position(latitude, longitude):
            site = Site(
                network=network,
                code=code,
                latitude=latitude,
                longitude=signed_longitude(longitude),
                elevation_m=_number(holder, "Elevation"),
                array=_own(station, "array") or None,
                reference=_own(station, "reference") == "true",
            )
            start_s, end_s = _time_s(station, "startDate", -math.inf), _time_s(station, "endDate", math.inf)
            return SiteEpoch(site=site, start_s=start_s, end_s=end_s, channels=channels)
    return None


def _channel(network: str, site: str, channel: Element) -> ChannelEpoch:
    return ChannelEpoch(
        network=network,
        site=site,
        location=location_code(channel.get("locationCode")),
        channel=channel.get("code", "").strip(),
        start_s=_time_s(channel, "startDate", -math.inf),
        end_s=_time_s(channel, "endDate", math.inf),
        azimuth_deg=_number(channel, "Azimuth"),
        dip_deg=_number(channel, "Dip"),
        sampling_rate_hz=_number(channel, "SampleRate") or None,
        response=_response(channel),
        latitude=_number(channel, "Latitude"),
        longitude=_number(channel, "Longitude"),
        elevation_m=_number(channel, "Elevation"),
    )


def _response(channel: Element) -> Response | None:
    overall = "Response/InstrumentSensitivity"
    stages = sorted(channel.findall("Response/Stage"), key=lambda stage: stage.get("number", "").zfill(4))
    return response_from_stages(
        _number(channel, f"{overall}/Value"),
        channel.findtext(f"{overall}/InputUnits/Name"),
        _number(channel, f"{overall}/Frequency"),
        [_stage(stage) for stage in stages],
    )


def _stage(stage: Element) -> Stage:
    scale = radians_per_unit(stage.findtext("PolesZeros/PzTransferFunctionType"))

    def roots(kind: str) -> tuple[complex, ...]:
        if scale is None:
            return ()
        found = stage.findall(f"PolesZeros/{kind}")
        return tuple(scale * complex(_number(root, "Real") or 0, _number(root, "Imaginary") or 0) for root in found)

    return Stage(
        input_unit=stage.findtext("*/InputUnits/Name"),
        gain=_number(stage, "StageGain/Value"),
        gain_frequency_hz=_number(stage, "StageGain/Frequency"),
        poles_rad_s=roots("Pole"),
        zeros_rad_s=roots("Zero"),
    )


def _number(element: Element, child: str) -> float | None:
    text = (element.findtext(child) or "").strip()
    try:
        return parse_number(text) if text.lower() not in ("", "nan") else None
    except ValueError as error:
        raise ValueError(f"{child} {text!r} {error}") from None


def _time_s(element: Element, attribute: str, default_s: float) -> float:
    text = element.get(attribute, "").strip()
    try:
        return parse_typed_time(text).timestamp() if text else default_s
    except ValueError as error:
        raise ValueError(f"{attribute} {text!r} {error}") from None
