"""Which stations and channels a feed asks for."""

import re
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Any

from portal.archive.presets import PRESETS
from portal.stations.importing import is_selected
from portal.stations.models import Element, Station
from processing.errors import ParameterError
from processing.formats.sds import Codes

SEISMOMETERS = "?H?"
NONE_CHOSEN = "No stations are chosen. Name some with --select, like 'NO.AR*', or import them first."

_CODES = re.compile(r"[A-Z0-9*?-]+(,[A-Z0-9*?-]+)*")
# A feed of all imported stations has a pattern for each, and asks about each at every flush.
_is_selected = lru_cache(maxsize=1 << 14)(is_selected)


@dataclass(frozen=True, kw_only=True)
class Selection:
    """`network`, `location` and `channel` are lists of patterns, as FDSN services take them.

    With `ask_source`, a source that has none of these may say what the array is. Another arraywatch can.
    """

    array: str | None = None
    select: str | None = None
    network: str = "*"
    location: str = "*"
    channel: str = SEISMOMETERS
    reference: str | None = None
    ask_source: bool = False

    def has_station(self, network: str, code: str) -> bool:
        return _is_selected(network, code, self.select) and _matches(network, self.network)

    def has_channel(self, codes: Codes) -> bool:
        network, site, location, channel = codes
        return (
            self.has_station(network, site)
            and _matches(location or "--", self.location)
            and _matches(channel, self.channel)
        )

    def patterns(self) -> list[tuple[str, str]]:
        """(network, station) with no wildcards but * and ?. They match all of the selection, and maybe more."""
        loose = re.sub(r"\[[^]]*]", "?", (self.select or "*").upper().replace(" ", ""))
        parts = (pattern.rpartition(".") for pattern in loose.split(",") if pattern)
        return [(network or "*", station or "*") for network, _, station in parts]


def choose(
    array: str | None = None,
    select: str | None = None,
    network: str | None = None,
    location: str | None = None,
    channel: str | None = None,
    *,
    ask_source: bool = False,
) -> Selection:
    """Without `select` or `network`, the stations are those of the array, or else all that have been imported."""
    chosen = Selection(array=array, select=select, **_filters(network=network, location=location, channel=channel))
    if select or network:
        return chosen
    elements = Element.objects.filter(station__simulated=False)
    if array and Station.objects.filter(code=array, kind=Station.Kind.ARRAY).exists():
        elements = Element.objects.filter(station__code=array)
    elif array in PRESETS:
        return replace(preset(array, location, channel), ask_source=ask_source)
    elif array:
        elements = elements.filter(station__kind=Station.Kind.SINGLE)
    if not elements:
        if array and ask_source:
            return replace(chosen, ask_source=True)
        raise ParameterError(NONE_CHOSEN)
    return replace(chosen, select=",".join(map(str, elements)))


def preset(name: str, location: str | None = None, channel: str | None = None) -> Selection:
    found = PRESETS[name]
    filters = _filters(location=location, channel=channel or found.channel)
    return Selection(array=name, select=found.select, reference=found.reference, **filters)


def _filters(**given: str | None) -> dict[str, Any]:
    filters = {name: text.upper().replace(" ", "") or "--" for name, text in given.items() if text is not None}
    for name, text in filters.items():
        if not _CODES.fullmatch(text):
            raise ParameterError(
                f"--{name} is {given[name]!r}. Give codes parted by commas, with * and ? as wildcards."
            )
    return filters


def _matches(code: str, patterns: str) -> bool:
    return any(fnmatchcase(code.upper(), pattern) for pattern in patterns.split(","))
