"""From the codes that a user gives to the sites at the ends of paths."""

import itertools
from collections.abc import Sequence

from portal.archive.index import station_channels
from portal.archive.models import RecordedChannel
from portal.stations.models import Element, Station
from processing.errors import ParameterError
from processing.structure.geometry import path_length_km
from processing.structure.parameters import RULES
from processing.structure.sensor_codes import sensor_rank
from processing.waveforms.metadata import networks_match

Pair = tuple[Element, Element]

_CODES_TO_LIST = 20


def place_of(site: Element | Station) -> tuple[float, float]:
    return site.latitude, site.longitude


def find_pair(one: str, other: str) -> Pair:
    if (first := find_end(one)) == (second := find_end(other)):
        raise ParameterError(f"{one} and {other} are the same site. Give two stations.")
    return _pairs([first, second])[0]


def find_pairs(codes: Sequence[str]) -> list[Pair]:
    """Every pair of these stations. One code is an array, whose elements are paired."""
    if len(codes) == 2:
        return [find_pair(*codes)]
    if len(codes) > 1:
        return _pairs([*map(find_end, codes)])
    station = find_end(codes[0]).station
    if station.code.casefold() != codes[0].casefold() or not (pairs := _pairs(_spread_ends(station))):
        raise ParameterError(
            f"Give a second station, or an array with recordings at sites {RULES.shortest_path_km:g} km or more apart."
        )
    return pairs


def all_pairs() -> list[Pair]:
    return _pairs([end for station in Station.objects.all() for end in _spread_ends(station)])


def find_end(code: str) -> Element:
    """By the code of a station, or of an array's element, which may be NET.CODE. Letter case matters only in doubt."""
    stations, elements = list(Station.objects.all()), list(Element.objects.select_related("station"))
    for spell in str, str.casefold:
        found = [end for one in stations if spell(one.code) == spell(code) for end in _best_elements(one)[:1]]
        found = found or [one for one in elements if spell(code) in (spell(one.code), spell(str(one)))]
        if len(found) > 1:
            raise ParameterError(f"{code!r} could be {' or '.join(map(str, found))}. Give one of those.")
        if found:
            return found[0]
    if not stations:
        raise ParameterError(f"There is no station {code!r}: none has been imported. See `arraywatch import_stations`.")
    codes = ", ".join(station.code for station in stations[:_CODES_TO_LIST])
    rest = f" and {len(stations) - _CODES_TO_LIST} more" if len(stations) > _CODES_TO_LIST else ""
    raise ParameterError(f"There is no station or element {code!r}. Use one of {codes}{rest}, or an array's element.")


def channels_at(element: Element, channels: dict[int, RecordedChannel]) -> dict[int, RecordedChannel]:
    """Those of its station's channels that record ground motion there."""
    return {
        key: one
        for key, one in channels.items()
        if one.site == element.code and networks_match(one.network, element.network) and sensor_rank(one.code)
    }


def _best_elements(station: Station) -> list[Element]:
    """Those with the station's best kind of sensor, from its reference element outwards."""
    channels = station_channels(station)
    ranks = {
        element: min(
            filter(None, (sensor_rank(one.code) for one in channels_at(element, channels).values())), default=None
        )
        for element in station.elements.all()
    }
    best = min(filter(None, ranks.values()), default=None)
    found = [element for element, rank in ranks.items() if rank == best]
    return sorted(found, key=lambda element: path_length_km(place_of(element), place_of(station)))


def _spread_ends(station: Station) -> list[Element]:
    """A small array is one end: its elements would only repeat each other's paths."""
    elements, channels = _best_elements(station), station_channels(station)
    elements = [element for element in elements if channels_at(element, channels)]
    lengths_km = (path_length_km(*map(place_of, pair)) for pair in itertools.combinations(elements, 2))
    return elements if any(length_km >= RULES.shortest_path_km for length_km in lengths_km) else elements[:1]


def _pairs(ends: Sequence[Element]) -> list[Pair]:
    return list(itertools.combinations(sorted(set(ends), key=lambda end: (end.code, end.network)), 2))
