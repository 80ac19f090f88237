"""The database's stations as the science sees them, and the way back."""

import math
from typing import Any, cast

from portal.jobs.remembering import once_per_job
from portal.stations.models import Channel, Element, Station
from portal.stations.time_corrections import time_corrections
from processing.times import to_datetime
from processing.waveforms.metadata import ChannelEpoch, Site, StationMetadata
from processing.waveforms.response import GroundUnit, Response


@once_per_job
def station_metadata(station: Station) -> StationMetadata:
    """All sites and all channel epochs, in an order that does not depend on how they were imported."""
    array = station.code if station.kind == Station.Kind.ARRAY else None
    elements = {element.pk: element for element in Element.objects.filter(station=station)}
    sites = [site_of(element, array) for element in elements.values()]
    channels = [epoch_of(row, elements[row.element_id]) for row in Channel.objects.filter(element__in=elements)]
    channels.sort(key=lambda one: (one.site, one.network, one.location, one.channel, one.start_s, one.end_s))
    return StationMetadata(
        sites=tuple(sorted(sites, key=lambda site: (site.code, site.network))),
        channels=tuple(channels),
        time_corrections=time_corrections(station) if array else (),
    )


def site_of(element: Element, array: str | None = None) -> Site:
    return Site(
        network=element.network,
        code=element.code,
        latitude=element.latitude,
        longitude=element.longitude,
        elevation_m=element.elevation_m,
        array=array,
        reference=element.reference,
    )


def epoch_of(row: Channel, element: Element) -> ChannelEpoch:
    return ChannelEpoch(
        network=element.network,
        site=element.code,
        location=row.location,
        channel=row.code,
        start_s=row.start.timestamp() if row.start else -math.inf,
        end_s=row.end.timestamp() if row.end else math.inf,
        azimuth_deg=row.azimuth_deg,
        dip_deg=row.dip_deg,
        sampling_rate_hz=row.sampling_rate_hz,
        response=_response_of(row),
        latitude=row.latitude,
        longitude=row.longitude,
        elevation_m=row.elevation_m,
    )


def channel_fields(epoch: ChannelEpoch) -> dict[str, Any]:
    response = epoch.response
    return {
        "location": epoch.location,
        "code": epoch.channel,
        "start": to_datetime(epoch.start_s) if math.isfinite(epoch.start_s) else None,
        "end": to_datetime(epoch.end_s) if math.isfinite(epoch.end_s) else None,
        "azimuth_deg": epoch.azimuth_deg,
        "dip_deg": epoch.dip_deg,
        "sampling_rate_hz": epoch.sampling_rate_hz,
        "sensitivity": response.sensitivity if response else None,
        "unit": response.unit if response else "",
        "sensitivity_frequency_hz": response.frequency_hz if response else None,
        "poles_rad_s": [[pole.real, pole.imag] for pole in response.poles_rad_s] if response else [],
        "zeros_rad_s": [[zero.real, zero.imag] for zero in response.zeros_rad_s] if response else [],
        "latitude": epoch.latitude,
        "longitude": epoch.longitude,
        "elevation_m": epoch.elevation_m,
    }


def _response_of(row: Channel) -> Response | None:
    if not row.sensitivity or not row.unit:
        return None
    return Response(
        sensitivity=row.sensitivity,
        unit=cast(GroundUnit, row.unit),
        frequency_hz=row.sensitivity_frequency_hz or 1.0,
        poles_rad_s=tuple(complex(*pair) for pair in row.poles_rad_s or ()),
        zeros_rad_s=tuple(complex(*pair) for pair in row.zeros_rad_s or ()),
    )
