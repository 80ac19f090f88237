"""STATION, CHANNEL, RESPONSE and OUTAGE."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from portal.exchange.autodrm.order import Order, station_of
from portal.exchange.fdsn.holdings import Holding
from portal.stations.models import Station
from portal.statistics.coverage import gaps, useful_spans
from portal.statistics.expectation import expectation_of
from portal.statistics.models import OutageNote
from processing.errors import ParameterError
from processing.formats.drm_limits import Environment, matches
from processing.formats.drm_requests import Product
from processing.formats.gse2_stations import (
    ChannelPlace,
    OutageLine,
    StationLine,
    channel_section,
    outage_section,
    response_section,
    station_section,
)
from processing.times import common_spans

LONGEST_OUTAGE_REPORT_DAYS = 366


def station_product(product: Product, order: Order) -> Iterator[str]:
    """An array has a line of its own, before its elements, unless only some of those are asked for."""
    environment, lines = product.environment, []
    for station, holdings in _by_station(order.holdings(environment)).items():
        own = [_site_line(holding, order) for holding in holdings]
        if station.kind == Station.Kind.ARRAY and matches(environment.stations, station.code):
            array = StationLine(
                network=own[0].network,
                code=order.station_code(station),
                kind="hfa",
                latitude=station.latitude,
                longitude=station.longitude,
                elevation_m=station.elevation_m,
                start_s=min(one.start_s for one in own),
                end_s=max(one.end_s for one in own),
            )
            own = own if array.code in (one.code for one in own) else [array, *own]
        lines += [one for one in own if _is_wanted(environment, one, one.start_s, one.end_s)]
    _count(lines, product, order)
    return station_section(lines, product.version)


def channel_product(product: Product, order: Order) -> Iterator[str]:
    return channel_section(_places(product, order), product.version)


def response_product(product: Product, order: Order) -> Iterator[str]:
    places = _places(product, order)
    order.notes += [f"{one.code} {one.channel} has no calibration." for one in places if not one.epoch.response]
    return response_section(places, product.version)


def outage_product(product: Product, order: Order) -> Iterator[str]:
    """When each channel was expected but gave no useful data, as uptime counts it."""
    environment = product.environment
    assert environment.time is not None
    start_s, end_s = (time.timestamp() for time in environment.time)
    if end_s - start_s > LONGEST_OUTAGE_REPORT_DAYS * 86400:
        raise ParameterError(f"Outages are given for up to {LONGEST_OUTAGE_REPORT_DAYS} days at once. Ask for fewer.")
    lines: list[OutageLine] = []
    for station, holdings in _by_station(order.holdings(environment)).items():
        expectation = expectation_of(station)
        order.spend("segments", len(expectation.channels))
        sites = {name: one for one in holdings for name in (one.site, f"{one.network}.{one.site}")}
        notes = list(OutageNote.objects.filter(station=station, start_s__lt=end_s, end_s__gt=start_s))
        judged = [(start_s, min(end_s, expectation.horizon_s))] if start_s < expectation.horizon_s else []
        for channel, useful in zip(expectation.channels, useful_spans(expectation, start_s, end_s), strict=True):
            name, location, code = channel.name.rsplit(".", 2)
            if name in sites and matches(environment.channels, code) and matches(environment.locations, location):
                own = gaps(common_spans(channel.spans, judged), useful)
                order.spend("rows", len(own))
                lines += [
                    OutageLine(
                        network=sites[name].network,
                        code=order.site_code(sites[name].site),
                        location=location,
                        channel=code,
                        start_s=from_s,
                        end_s=to_s,
                        cause="; ".join(one.cause for one in notes if one.start_s < to_s and one.end_s > from_s),
                    )
                    for from_s, to_s in own
                ]
    return outage_section(lines, start_s, end_s, product.version)


def _by_station(holdings: Sequence[Holding]) -> dict[Station, list[Holding]]:
    found = defaultdict(list)
    for holding in sorted(holdings, key=lambda one: station_of(one).code):
        found[station_of(holding)].append(holding)
    return found


def _site_line(holding: Holding, order: Order) -> StationLine:
    listed = order.site(holding)
    level = {one.epoch.channel[-1:] for one in listed.channels} & set("NE12")
    return StationLine(
        network=holding.network,
        code=order.site_code(holding.site),
        kind="3C" if len(level) > 1 else "1C",
        latitude=listed.site.latitude,
        longitude=listed.site.longitude,
        elevation_m=listed.site.elevation_m,
        start_s=listed.start_s,
        end_s=listed.end_s,
    )


def _places(product: Product, order: Order) -> list[ChannelPlace]:
    places = [
        place
        for holding in order.holdings(product.environment)
        for place in order.places(holding, product.environment)
        if _is_wanted(product.environment, place, place.epoch.start_s, place.epoch.end_s)
    ]
    _count(places, product, order)
    return places


def _is_wanted(environment: Environment, place: StationLine | ChannelPlace, start_s: float, end_s: float) -> bool:
    if environment.time and not (start_s < environment.time[1].timestamp() and end_s > environment.time[0].timestamp()):
        return False
    (south, north), (west, east) = environment.latitude, environment.longitude
    west, east = -180 if west is None else west, 180 if east is None else east
    between = west <= place.longitude <= east if west <= east else not east < place.longitude < west
    return between and (-90 if south is None else south) <= place.latitude <= (90 if north is None else north)


def _count(lines: Sequence[object], product: Product, order: Order) -> None:
    order.spend("rows", len(lines))
    if not lines:
        order.notes.append(f"Line {product.line.number}: nothing matches.")
