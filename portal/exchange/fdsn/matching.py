"""Which lines of a query ask for a site or a channel. A bulk request has thousands, and an archive as many channels."""

from collections import defaultdict
from collections.abc import Iterable

from portal.exchange.fdsn.codes import is_wild
from portal.exchange.fdsn.queries import Line, Window


class Wishes:
    def __init__(self, lines: Iterable[Line]) -> None:
        self._wild: list[Line] = []
        self._by_site: dict[str, list[Line]] = defaultdict(list)
        for line in dict.fromkeys(lines):
            sites = {code.casefold() for code in line.codes[1].wanted}
            if any(map(is_wild, sites)):
                self._wild.append(line)
            else:
                for code in sites:
                    self._by_site[code].append(line)

    def for_site(self, network: str, site: str) -> list[Line]:
        lines = (*self._wild, *self._by_site.get(site.casefold(), ()))
        return [line for line in lines if line.codes[0].match(network) and line.codes[1].match(site)]


def channel_windows(site_lines: Iterable[Line], location: str, channel: str) -> list[Window]:
    """In order of time. Those that overlap are joined, so that nothing is sent twice."""
    asked = (line.window_s for line in site_lines if line.codes[2].match(location) and line.codes[3].match(channel))
    joined: list[Window] = []
    for start_s, end_s in sorted(asked):
        if joined and start_s <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end_s)
        else:
            joined.append((start_s, end_s))
    return joined
