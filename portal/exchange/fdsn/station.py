"""The station service. Its stations are the sites: an array's elements, and single stations."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from django.conf import settings

from portal.exchange.fdsn.area import AREA, Area
from portal.exchange.fdsn.codes import ANY
from portal.exchange.fdsn.editions import Editions
from portal.exchange.fdsn.holdings import Holding
from portal.exchange.fdsn.inventory import Inventory
from portal.exchange.fdsn.matching import Wishes, channel_windows
from portal.exchange.fdsn.parameters import CODES, NODATA, choice, switch, time
from portal.exchange.fdsn.queries import Line, Query, TooLargeError, Window
from portal.exchange.fdsn.service import TEXT, XML, Answer, Method, Service
from portal.exchange.fdsn.spans import INCLUDING_S, extent_s, has_samples
from processing.errors import ParameterError
from processing.formats.inventory import ListedChannel, ListedSite
from processing.formats.station_text_writer import station_text_lines
from processing.formats.stationxml_writer import stationxml_lines

MOST_EPOCHS = 100_000


def _answer(query: Query) -> Answer | None:
    level, as_text = query["level"], query["format"] == "text"
    if as_text and level == "response":
        raise ParameterError("format=text has no responses. Use format=xml, or level=channel for the sensitivities.")
    inventory = Inventory()
    networks = [
        replace(inventory.network(code), sites=tuple(sites))
        for code, sites in groupby(_sites(inventory, query), lambda listed: listed.site.network)
    ]
    if not networks:
        return None
    simulated = any(listed.simulated for network in networks for listed in network.sites)
    if as_text:
        return Answer(station_text_lines(networks, level), TEXT, simulated)
    return Answer(stationxml_lines(networks, level, restricted=settings.PRIVATE), XML, simulated)


def _sites(inventory: Inventory, query: Query) -> Iterator[ListedSite]:
    wishes, area, editions, epochs = Wishes(query.lines), Area.of(query), Editions(), 0
    for holding in inventory.holdings:
        element, lines = holding.element, wishes.for_site(holding.network, holding.site)
        if not (lines and element and area.contains(element.latitude, element.longitude)):
            continue
        whole = inventory.site(holding)
        updated = editions.updated(whole)
        if query["updatedafter"] and updated <= query["updatedafter"]:
            continue
        channels = tuple(_channels(whole, holding, lines, query))
        if (epochs := epochs + len(channels)) > MOST_EPOCHS:
            raise TooLargeError(f"More than {MOST_EPOCHS:,} channel epochs match. Ask for fewer, or a shorter time.")
        if channels or _matches_without_channels(whole, lines, query):
            yield replace(whole, channels=channels)
    editions.save()


def _channels(whole: ListedSite, holding: Holding, lines: Sequence[Line], query: Query) -> Iterator[ListedChannel]:
    for channel in whole.channels:
        epoch = channel.epoch
        windows_s = _within(epoch.start_s, epoch.end_s, channel_windows(lines, epoch.location, epoch.channel), query)
        sources = holding.channels.get((epoch.location, epoch.channel), {})
        if not windows_s or (query["matchtimeseries"] and not any(has_samples(sources, one) for one in windows_s)):
            continue
        if query["includeavailability"]:
            yield replace(channel, available_s=extent_s(sources, (epoch.start_s, epoch.end_s - 2 * INCLUDING_S)))
        else:
            yield channel


def _matches_without_channels(whole: ListedSite, lines: Sequence[Line], query: Query) -> bool:
    """A site of which only the place is known is listed unless the query asks for channels or data."""
    windows_s = [line.window_s for line in lines if line.codes[2:] == (ANY, ANY)]
    return not (whole.channels or query["matchtimeseries"]) and bool(_within(whole.start_s, math.inf, windows_s, query))


def _within(start_s: float, end_s: float, windows_s: Sequence[Window], query: Query) -> list[Window]:
    """The parts of the windows in an epoch, if its dates suit. The epoch's end belongs to the next one."""
    for edge, time_s in ("start", start_s), ("end", end_s):
        before, after = query[f"{edge}before"], query[f"{edge}after"]
        if (before and time_s >= before.timestamp()) or (after and time_s <= after.timestamp()):
            return []
    return [
        (max(from_s, start_s), min(to_s, end_s - 2 * INCLUDING_S))
        for from_s, to_s in windows_s
        if from_s < end_s and to_s >= start_s
    ]


STATION = Service(
    name="station",
    version="1.1.0",
    summary="Sites, channels and responses, as StationXML or text.",
    limit=f"{MOST_EPOCHS:,} channel epochs",
    methods={
        "query": Method(
            summary="Times select channel epochs, at every level. An open end lies in the future.",
            parameters=(
                time("starttime", "Epochs that end after this time.", "start"),
                time("endtime", "Epochs that start at or before this time.", "end"),
                time("startbefore", "Epochs that start before this time."),
                time("startafter", "Epochs that start after this time."),
                time("endbefore", "Epochs that end before this time."),
                time("endafter", "Epochs that end after this time."),
                *CODES,
                *AREA,
                choice("level", "How much to tell.", "station", "network", "channel", "response"),
                switch("includerestricted", "Has no effect: whoever may read the portal sees all of it.", "true"),
                switch("includeavailability", "Add the first and last sample of each epoch to StationXML."),
                switch("matchtimeseries", "Only epochs with samples between starttime and endtime."),
                time("updatedafter", "Sites in whose description the service has seen a change since this time."),
                choice("format", "StationXML 1.2, or text parted by |.", "xml", "text"),
                NODATA,
            ),
            media_types=(XML, TEXT),
            answer=_answer,
            example="level=channel&format=text",
        )
    },
)
