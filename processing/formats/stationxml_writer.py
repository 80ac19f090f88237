"""Writing FDSN StationXML 1.2, a station at a time."""

import math
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from processing.formats.inventory import NAMESPACE, SIMULATED_NOTICE, ListedChannel, ListedNetwork, ListedSite, plain
from processing.times import exact_time
from processing.waveforms.response import Response

_HEAD = f"""<?xml version="1.0" encoding="UTF-8"?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" xmlns:arraywatch="{NAMESPACE}" schemaVersion="1.2">
  <Source>arraywatch</Source>
"""


def stationxml_lines(networks: Iterable[ListedNetwork], level: str, restricted: bool = False) -> Iterator[str]:
    """`level` is network, station, channel or response. The schema demands at least one network."""
    status = "closed" if restricted else "open"
    yield f"{_HEAD}  <Created>{exact_time(datetime.now(UTC))}</Created>\n"
    for network in networks:
        element = _node("Network", network.code, network.start_s, math.inf, status)
        _add(element, Description=network.description or None)
        _add(element, TotalNumberStations=network.total_sites, SelectedNumberStations=len(network.sites))
        yield _text(element, 1).removesuffix("  </Network>\n")
        if level != "network":
            yield from (_text(_station(listed, level, status), 2) for listed in network.sites)
        yield "  </Network>\n"
    yield "</FDSNStationXML>\n"


def _station(listed: ListedSite, level: str, status: str) -> Element:
    site = listed.site
    element = _node("Station", site.code, listed.start_s, listed.end_s, status)
    if site.array:
        element.set("arraywatch:array", plain(site.array))
    if site.reference:
        element.set("arraywatch:reference", "true")
    if listed.simulated:
        element.set("arraywatch:simulated", "true")
        _add(element, Description=SIMULATED_NOTICE)
    if site.elevation_m is None:
        _add(SubElement(element, "Comment"), Value="The elevation is unknown.")
    _add(element, Latitude=site.latitude, Longitude=site.longitude, Elevation=site.elevation_m or 0.0)
    _add(SubElement(element, "Site"), Name=listed.name)
    _add(element, TotalNumberChannels=listed.total_channels, SelectedNumberChannels=len(listed.channels))
    if level != "station":
        element.extend(_channel(channel, listed, level, status) for channel in listed.channels)
    return element


def _channel(channel: ListedChannel, listed: ListedSite, level: str, status: str) -> Element:
    epoch = channel.epoch
    element = _node("Channel", epoch.channel, epoch.start_s, epoch.end_s, status)
    element.set("locationCode", plain(epoch.location))
    if channel.available_s:
        first, last = map(exact_time, channel.available_s)
        SubElement(SubElement(element, "DataAvailability"), "Extent", start=first, end=last)
    latitude, longitude, elevation_m = listed.place_of(epoch)
    _add(element, Latitude=latitude, Longitude=longitude, Elevation=elevation_m, Depth=0.0)
    _add(element, Azimuth=None if epoch.azimuth_deg is None else epoch.azimuth_deg % 360 % 360)
    _add(element, Dip=epoch.dip_deg if abs(epoch.dip_deg or 0) <= 90 else None)
    _add(element, Type="SYNTHESIZED" if listed.simulated else None, SampleRate=epoch.sampling_rate_hz)
    if epoch.response:
        element.append(_response(epoch.response, with_stage=level == "response"))
    return element


def _response(response: Response, with_stage: bool) -> Element:
    """One stage takes ground motion to counts. Without poles and zeros it is flat, and can still be removed."""
    element = Element("Response")
    overall = SubElement(element, "InstrumentSensitivity")
    _add(overall, Value=response.sensitivity, Frequency=response.frequency_hz)
    _add_units(overall, response)
    if not with_stage:
        return element
    stage = SubElement(element, "Stage", number="1")
    _add_units(shape := SubElement(stage, "PolesZeros"), response)
    _add(shape, PzTransferFunctionType="LAPLACE (RADIANS/SECOND)", NormalizationFactor=_normalization(response))
    _add(shape, NormalizationFrequency=response.frequency_hz)
    roots = [*(("Zero", zero) for zero in response.zeros_rad_s), *(("Pole", pole) for pole in response.poles_rad_s)]
    for number, (kind, root) in enumerate(roots):
        _add(SubElement(shape, kind, number=str(number)), Real=root.real, Imaginary=root.imag)
    _add(SubElement(stage, "StageGain"), Value=response.sensitivity, Frequency=response.frequency_hz)
    return element


def _normalization(response: Response) -> float:
    """Some makers fit a sensor with a root far out on the positive axis. It turns the sign, and A0 turns it back."""
    s = 2j * math.pi * response.frequency_hz
    size = abs(math.prod(s - zero for zero in response.zeros_rad_s))
    turns = sum(root.real > abs(s) for root in (*response.zeros_rad_s, *response.poles_rad_s))
    return (-1) ** turns * abs(math.prod(s - pole for pole in response.poles_rad_s)) / size if size else 1.0


def _add_units(parent: Element, response: Response) -> None:
    _add(SubElement(parent, "InputUnits"), Name=response.unit)
    _add(SubElement(parent, "OutputUnits"), Name="count")


def _node(tag: str, code: str, start_s: float, end_s: float, status: str) -> Element:
    dates = {name: exact_time(at) for name, at in (("startDate", start_s), ("endDate", end_s)) if math.isfinite(at)}
    return Element(tag, {"code": plain(code), **dates, "restrictedStatus": status})


def _add(parent: Element, **children: str | float | None) -> None:
    for tag, value in children.items():
        if value is not None:
            SubElement(parent, tag).text = plain(str(value))


def _text(element: Element, depth: int) -> str:
    indent(element, level=depth)
    return f"{'  ' * depth}{tostring(element, 'unicode')}\n"
