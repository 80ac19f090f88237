"""Stations and their channels."""

from django.db.models import F

from portal.exchange import filters
from portal.exchange.api.listings import MAP_FORMATS, Listing
from portal.exchange.api.operations import CODE_PATTERN, Resource
from portal.exchange.objects import JsonObject, station_object
from portal.stations.models import Channel, Station
from processing.times import format_time

_PLACE = ("latitude", "longitude", "elevation_m")
_SENSOR = ("azimuth_deg", "dip_deg", "sampling_rate_hz", "sensitivity", "sensitivity_frequency_hz")


def _channel_object(channel: Channel) -> JsonObject:
    element = channel.element
    return {
        "id": channel.pk,
        "station": element.station.code,
        "network": element.network or None,
        "element": element.code,
        "location": channel.location,
        "channel": channel.code,
        "start": channel.start and format_time(channel.start),
        "end": channel.end and format_time(channel.end),
        **{name: getattr(element if getattr(channel, name) is None else channel, name) for name in _PLACE},
        **{name: getattr(channel, name) for name in _SENSOR},
        "unit": channel.unit or None,
        "poles_rad_s": channel.poles_rad_s,
        "zeros_rad_s": channel.zeros_rad_s,
        "simulated": element.station.simulated,
    }


STATIONS = Listing(
    name="stations",
    component="Station",
    rows=lambda: Station.objects.prefetch_related("elements"),
    objects=lambda stations: map(station_object, stations),
    filters=filters.StationFilters,
    orderings={"code": F("code")},
    formats=MAP_FORMATS,
    columns=("code", "kind", *_PLACE, "elements", "simulated"),
    flat=lambda station: station | {"elements": [element["code"] for element in station["elements"]]},
)
CHANNELS = Listing(
    name="channels",
    component="Channel",
    rows=lambda: Channel.objects.select_related("element__station"),
    objects=lambda channels: map(_channel_object, channels.iterator()),
    filters=filters.ChannelFilters,
    formats=MAP_FORMATS,
    columns=(
        "id", "station", "network", "element", "location", "channel", "start", "end", *_PLACE, *_SENSOR, "unit",
        "simulated",
    ),
)  # fmt: skip


class StationReading(Resource):
    lookup_field, lookup_value_regex = "code", CODE_PATTERN

    list = STATIONS.listing("List arrays and single stations")
    retrieve = STATIONS.retrieving("code")


class Channels(Resource):
    list = CHANNELS.listing("List the epochs of channels")
    retrieve = CHANNELS.retrieving()
