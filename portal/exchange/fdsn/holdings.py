"""The archive's channels and the stations' elements, under the codes that the services give them.

A missing network code matches any, as in portal.archive.index. But clients cannot ask for an empty one, so it is
filled in from the other side, or else with XX.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from portal.archive.models import RecordedChannel
from portal.exchange.fdsn.matching import Wishes, channel_windows
from portal.exchange.fdsn.parameters import QUALITY
from portal.exchange.fdsn.queries import Query, TooLargeError, Window
from portal.stations.models import Element
from processing.formats.sds import Codes

NO_NETWORK = "XX"
MOST_WINDOWS = 20_000

Sources = dict[int, RecordedChannel]


@dataclass(frozen=True, kw_only=True)
class Holding:
    """One site. `channels` has, by location and channel code, the rows of the index that make up each channel."""

    network: str
    site: str
    element: Element | None
    channels: dict[tuple[str, str], Sources] = field(default_factory=dict)

    @property
    def simulated(self) -> bool:
        return self.element is not None and self.element.station.simulated


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """A channel with data, and the windows in which a query asks for it."""

    codes: Codes
    sources: Sources
    windows_s: list[Window]
    simulated: bool


def all_holdings() -> list[Holding]:
    """In the order of their codes."""
    elements: dict[str, dict[str, Element]] = defaultdict(dict)
    for element in Element.objects.select_related("station"):
        elements[element.code][element.network] = element
    recorded = defaultdict(list)
    for channel in RecordedChannel.objects.all():
        recorded[channel.site].append(channel)
    found = [one for site in {*elements, *recorded} for one in _at_site(site, elements[site], recorded[site])]
    return sorted(found, key=lambda one: (one.network, one.site))


def wanted_channels(query: Query) -> list[Wanted]:
    if query[QUALITY.name] and query[QUALITY.name] <= {"Q", "R"}:
        return []
    wishes, wanted, windows = Wishes(query.lines), [], 0
    for holding in all_holdings():
        lines = wishes.for_site(holding.network, holding.site)
        for (location, code), sources in sorted(holding.channels.items()):
            if windows_s := channel_windows(lines, location, code):
                codes = holding.network, holding.site, location, code
                wanted.append(Wanted(codes=codes, sources=sources, windows_s=windows_s, simulated=holding.simulated))
            if (windows := windows + len(windows_s)) > MOST_WINDOWS:
                raise TooLargeError(f"The lines make more than {MOST_WINDOWS:,} channel windows. Send fewer.")
    return wanted


def _at_site(site: str, elements: dict[str, Element], recorded: list[RecordedChannel]) -> Iterator[Holding]:
    named = {network for network in elements if network}
    others = {channel.network for channel in recorded if channel.network} - named
    if "" in elements or not named:
        others = others or {NO_NETWORK}
        adopting = {max(others)}
    else:
        adopting = named
    for network in named | others:
        holding = Holding(network=network, site=site, element=elements.get(network) or elements.get(""))
        for channel in recorded:
            if channel.network == network or (not channel.network and network in adopting):
                holding.channels.setdefault((channel.location, channel.code), {})[channel.pk] = channel
        yield holding
