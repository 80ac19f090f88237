"""What all station formats share: a file may list a site once for each period, or with no position at all."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from processing.waveforms.metadata import ChannelEpoch, Site, StationMetadata

_FAR_FUTURE_S = 7258118400.0  # 2200. Files mark an open end with the year 2286, 2500, 2599 or 9999.
_CODE = re.compile(r"\w([\w .+-]*[\w+-])?")
_LONGEST_CODES = {"station": 16, "network": 8, "array": 32}


@dataclass(frozen=True, kw_only=True)
class SiteEpoch:
    site: Site
    start_s: float = -math.inf
    end_s: float = math.inf
    channels: tuple[ChannelEpoch, ...] = ()


def code_fault(kind: str, code: str) -> str:
    """Why this cannot be the code of a station, a network or an array, if so."""
    longest, article = _LONGEST_CODES[kind], "an" if kind == "array" else "a"
    if len(code) <= longest and _CODE.fullmatch(code):
        return ""
    return f"{code[:60]!r} cannot be the code of {article} {kind}. Use up to {longest} letters and digits."


def has_position(latitude: float | None, longitude: float | None) -> bool:
    """0 N 0 E is what programs write when they know none."""
    if latitude is None or longitude is None:
        return False
    return abs(latitude) <= 90 and -180 <= longitude <= 360 and (latitude, longitude) != (0, 0)


def signed_longitude(longitude: float) -> float:
    return round(longitude - 360, 10) if longitude > 180 else longitude


def without_position(place: str, code: str) -> str:
    return f"{place}: station {code} has no coordinates. Give its latitude and longitude, and import the file again."


def location_code(text: str | None) -> str:
    """Two dashes are the usual way to spell an empty location code."""
    code = (text or "").strip()
    return "" if code == "--" else code


def metadata_from_epochs(epochs: Iterable[SiteEpoch], notes: Iterable[str] = ()) -> StationMetadata:
    """A site stands where its latest epoch puts it. An earlier position lives on in the channel epochs."""
    by_code = defaultdict(list)
    for epoch in epochs:
        by_code[epoch.site.network, epoch.site.code].append(epoch)
    sites, channels = [], []
    for periods in by_code.values():
        site = max(periods, key=lambda period: period.start_s).site
        sites.append(site)
        for period in periods:
            channels += [_placed(channel, period.site, site) for channel in period.channels]
            whole_site = ChannelEpoch(network=site.network, site=site.code, start_s=period.start_s, end_s=period.end_s)
            whole_site = _placed(whole_site, period.site, site)
            if not period.channels and whole_site.latitude is not None and period.end_s < _FAR_FUTURE_S:
                channels.append(whole_site)
    return StationMetadata(sites=tuple(sites), channels=tuple(channels), notes=tuple(notes))


def open_ended(channel: ChannelEpoch) -> ChannelEpoch:
    return replace(channel, end_s=math.inf) if channel.end_s >= _FAR_FUTURE_S else channel


def _placed(channel: ChannelEpoch, then: Site, now: Site) -> ChannelEpoch:
    own = has_position(channel.latitude, channel.longitude)
    latitude = channel.latitude if own else then.latitude
    longitude = signed_longitude(channel.longitude or 0.0) if own else then.longitude
    elevation_m = channel.elevation_m if own and channel.elevation_m is not None else then.elevation_m
    if elevation_m == now.elevation_m:
        elevation_m = None
    if (latitude, longitude) == (now.latitude, now.longitude):
        return replace(open_ended(channel), latitude=None, longitude=None, elevation_m=elevation_m)
    return replace(open_ended(channel), latitude=latitude, longitude=longitude, elevation_m=elevation_m)
