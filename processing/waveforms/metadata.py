"""What station files say: sites, and the epochs of their channels."""

import math
from dataclasses import dataclass

from processing.waveforms.response import Response


@dataclass(frozen=True, kw_only=True)
class Site:
    """A place with sensors: an element of an array, or a single station. An empty network matches any."""

    network: str = ""
    code: str
    latitude: float
    longitude: float
    elevation_m: float | None = None
    array: str | None = None
    reference: bool = False


@dataclass(frozen=True, kw_only=True)
class ChannelEpoch:
    """One channel from `start_s` up to, but not including, `end_s`. What is unknown is None.

    `location` and `channel` may be "*": such an epoch describes every channel of its site, as a station CSV's
    sensitivity does, and fills in only what no named epoch says. Dip is down from the horizontal, so -90 is up.
    The position is given only where it differs from the site's.
    """

    network: str = ""
    site: str
    location: str = "*"
    channel: str = "*"
    start_s: float = -math.inf
    end_s: float = math.inf
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    sampling_rate_hz: float | None = None
    response: Response | None = None
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None


@dataclass(frozen=True, kw_only=True)
class CorrectionNode:
    """By how much a wave from this direction reaches each named element later than a plane wave would."""

    backazimuth_deg: float
    slowness_s_per_km: float
    delays_s: tuple[tuple[str, float], ...]


@dataclass(frozen=True, kw_only=True)
class StationMetadata:
    """Sites and their channels, from one file or for one station. `notes` are warnings for the user.

    `simulated` has the (network, code) of the sites whose data are not real. Every beam of an array is steered with
    its `time_corrections`.
    """

    sites: tuple[Site, ...]
    channels: tuple[ChannelEpoch, ...] = ()
    notes: tuple[str, ...] = ()
    simulated: frozenset[tuple[str, str]] = frozenset()
    time_corrections: tuple[CorrectionNode, ...] = ()


def networks_match(one: str, other: str) -> bool:
    return one == other or not one or not other
