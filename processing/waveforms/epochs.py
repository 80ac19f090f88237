"""What the metadata say of one channel at one time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.metadata import ChannelEpoch, networks_match
from processing.waveforms.response import Response
from processing.waveforms.trace import Trace

# What the last letter of a channel's code stands for, where nothing else gives its (azimuth, dip).
_NAMED_DIRECTIONS = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0), "1": (None, 0.0), "2": (None, 0.0)}
_LEVEL_DEG = 5.0


class Setting(NamedTuple):
    """How a channel was set up. What is unknown is None."""

    azimuth_deg: float | None
    dip_deg: float | None
    response: Response | None
    position: tuple[float, float] | None

    @property
    def vertical(self) -> bool:
        return self.dip_deg is not None and abs(self.dip_deg) >= 90 - _LEVEL_DEG

    @property
    def horizontal(self) -> bool:
        return self.dip_deg is not None and abs(self.dip_deg) <= _LEVEL_DEG

    @property
    def direction(self) -> NDArray | None:
        """The (up, north, east) unit vector of a positive sample."""
        if self.dip_deg is None or (self.azimuth_deg is None and not self.vertical):
            return None
        azimuth, dip = math.radians(self.azimuth_deg or 0.0), math.radians(self.dip_deg)
        return np.array([-math.sin(dip), math.cos(dip) * math.cos(azimuth), math.cos(dip) * math.sin(azimuth)])


def epochs_of(trace: Trace, epochs: Sequence[ChannelEpoch]) -> list[ChannelEpoch]:
    """The epochs that describe a trace's channel, best first: named before "*", and newer before older."""
    found = [
        epoch
        for epoch in epochs
        if epoch.site == trace.site
        and networks_match(epoch.network, trace.network)
        and epoch.location in ("*", trace.location)
        and epoch.channel.upper() in ("*", trace.channel.upper())
    ]
    found.sort(key=lambda epoch: (epoch.channel == "*", epoch.location == "*", -epoch.start_s, epoch.end_s))
    return found


def setting_at(trace: Trace, epochs: Sequence[ChannelEpoch], time_s: float) -> Setting:
    """From the open epochs among `epochs_of(trace)`; failing those from the file; and last from the channel's code."""
    azimuth_deg, dip_deg = _NAMED_DIRECTIONS.get(trace.channel[-1:].upper(), (None, None))
    response = position = None
    sources: list[ChannelEpoch | Trace] = [epoch for epoch in epochs if epoch.start_s <= time_s < epoch.end_s]
    for source in (trace, *reversed(sources)):  # Each overrules those before it.
        if source.azimuth_deg is not None:
            azimuth_deg = source.azimuth_deg
        if source.dip_deg is not None:
            dip_deg = source.dip_deg
        if source.response and 0 < abs(source.response.sensitivity) < math.inf:
            response = source.response
        if isinstance(source, ChannelEpoch) and source.latitude is not None and source.longitude is not None:
            position = source.latitude, source.longitude
    return Setting(azimuth_deg, dip_deg, response, position)
