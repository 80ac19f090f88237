"""Networks and sites, described from the stations' metadata and the archive's index."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
from django.db.models import Max, Min, OuterRef, Subquery

from portal.archive.models import DayFile, RecordedChannel, Segment
from portal.archive.segments import stored_response
from portal.exchange.fdsn.epochs import DAY_S, Run, describe_channel
from portal.exchange.fdsn.holdings import Holding, Sources, all_holdings
from portal.stations.metadata import epoch_of, site_of
from portal.stations.models import Channel, Station
from processing.formats.inventory import ListedChannel, ListedNetwork, ListedSite
from processing.waveforms.geometry import reference_site
from processing.waveforms.metadata import Site
from processing.waveforms.trace import Trace

# Clients need a date where the metadata leave the start open. No sample in the archive is older than 1900.
EARLIEST_S = -2208988800.0

_HEADER = ("sampling_rate_hz", "azimuth_deg", "dip_deg", "response")


class Inventory:
    """Only sites with a position are in it. Each is described when it is asked for."""

    def __init__(self) -> None:
        self.holdings = [holding for holding in all_holdings() if holding.element]
        self._references: dict[int, Site] = {}

    def network(self, code: str) -> ListedNetwork:
        members = [holding for holding in self.holdings if holding.network == code]
        return ListedNetwork(
            code=code,
            start_s=self._network_starts_s[code],
            total_sites=len(members),
            simulated=any(holding.simulated for holding in members),
        )

    def site(self, holding: Holding) -> ListedSite:
        element = holding.element
        assert element is not None
        epochs = [replace(epoch_of(row, element), network="") for row in Channel.objects.filter(element=element)]
        recorded = {(location, code.upper()) for location, code in holding.channels}
        codes = {*holding.channels} | {
            (location, epoch.channel)
            for epoch in epochs
            if epoch.channel != "*"
            for location in _locations(epoch.location, epoch.channel, recorded)
            if (location, epoch.channel.upper()) not in recorded
        }
        channels = []
        for location, code in sorted(codes):
            names: dict[str, Any] = {"network": holding.network, "site": holding.site, "location": location}
            blank = Trace(**names, channel=code, start_s=0.0, sampling_rate_hz=0.0, samples=np.empty(0))
            runs = list(_runs(blank, holding.channels.get((location, code), {})))
            channels += [
                ListedChannel(replace(epoch, start_s=max(epoch.start_s, EARLIEST_S)))
                for epoch in describe_channel(blank, epochs, runs)
                if epoch.end_s > EARLIEST_S
            ]
        array = element.station.code if element.station.kind == Station.Kind.ARRAY else None
        is_reference = bool(array) and site_of(element) == self._reference(element.station)
        return ListedSite(
            site=replace(site_of(element, array), network=holding.network, reference=is_reference),
            start_s=min(one.epoch.start_s for one in channels) if channels else self._network_starts_s[holding.network],
            end_s=max((one.epoch.end_s for one in channels), default=math.inf),
            channels=tuple(channels),
            total_channels=len(channels),
            simulated=holding.simulated,
        )

    def _reference(self, station: Station) -> Site:
        if station.pk not in self._references:
            self._references[station.pk] = reference_site([site_of(one) for one in station.elements.all()])
        return self._references[station.pk]

    @cached_property
    def _network_starts_s(self) -> dict[str, float]:
        """No later than any of its channels, but found without describing them all."""
        stated_s: dict[int, list[float]] = defaultdict(list)
        for element, start in Channel.objects.exclude(code="*").values_list("element", "start").distinct():
            stated_s[element].append(max(start.timestamp(), EARLIEST_S) if start else EARLIEST_S)
        oldest = DayFile.objects.filter(channel=OuterRef("pk")).order_by("day").values("day")[:1]
        first_days = dict(RecordedChannel.objects.annotate(day=Subquery(oldest)).values_list("pk", "day"))
        starts_s: dict[str, list[float]] = defaultdict(list)
        for holding in self.holdings:
            days = (first_days.get(source) for sources in holding.channels.values() for source in sources)
            starts_s[holding.network] += [day * DAY_S for day in days if day is not None]
            starts_s[holding.network] += stated_s[holding.element.pk] if holding.element else []
        return {network: min(times_s, default=EARLIEST_S) for network, times_s in starts_s.items()}


def _locations(location: str, code: str, recorded: set[tuple[str, str]]) -> Sequence[str]:
    """A CSS table names a channel but no location. That is the recorded one's, or else empty."""
    if location != "*":
        return [location]
    return [one for one, other in recorded if other == code.upper()] or [""]


def _runs(blank: Trace, sources: Sources) -> Iterator[Run]:
    """Nearly every channel has one header for good, which the database can tell without sending each segment."""
    segments = Segment.objects.filter(file__channel__in=list(sources))
    rows = list(segments.values_list(*_HEADER).annotate(first_s=Min("start_s"), last_s=Max("end_s"))[:2])
    ordered = segments.order_by("start_s").values_list(*_HEADER, "start_s", "end_s").iterator() if rows[1:] else rows
    for (rate_hz, azimuth_deg, dip_deg, response), group in groupby(ordered, lambda row: row[:4]):
        start_s, end_s = math.inf, -math.inf
        for *_, first_s, last_s in group:
            start_s, end_s = min(start_s, first_s), max(end_s, last_s)
        said = {"azimuth_deg": azimuth_deg, "dip_deg": dip_deg, "response": stored_response(response)}
        yield Run(replace(blank, start_s=start_s, sampling_rate_hz=rate_hz, **said), end_s)
