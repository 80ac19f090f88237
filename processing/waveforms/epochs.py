"""What the metadata say of one channel at one time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.metadata import ChannelEpoch, networks_match
from processing.waveforms.response import Response
from processing.waveforms.trace import Trace

# What the last letter of a channel's code stands for, where nothing else gives its (azimuth, dip).
_NAMED_DIRECTIONS = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0), "1": (None, 0.0), "2": (None, 0.0)}
_LEVEL_DEG = 5.0


@dataclass(frozen=True, kw_only=True)
class Setting:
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
        azimuth, dip = np.radians([self.azimuth_deg or 0.0, self.dip_deg])
        return np.array([-np.sin(dip), np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth)])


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
    return sorted(found, key=lambda epoch: (epoch.channel == "*", epoch.location == "*", -epoch.start_s, epoch.end_s))


def setting_at(trace: Trace, epochs: Sequence[ChannelEpoch], time_s: float) -> Setting:
    """From the open epochs among `epochs_of(trace)`; failing those from the file; and last from the channel's code."""
    open_epochs = [epoch for epoch in epochs if epoch.start_s <= time_s < epoch.end_s]
    sources: list[ChannelEpoch | Trace] = [*open_epochs, trace]
    azimuth_deg = next((source.azimuth_deg for source in sources if source.azimuth_deg is not None), None)
    dip_deg = next((source.dip_deg for source in sources if source.dip_deg is not None), None)
    named_azimuth_deg, named_dip_deg = _NAMED_DIRECTIONS.get(trace.channel[-1:].upper(), (None, None))
    responses = (source.response for source in sources if source.response)
    positions = ((one.latitude, one.longitude) for one in open_epochs)
    return Setting(
        azimuth_deg=named_azimuth_deg if azimuth_deg is None else azimuth_deg,
        dip_deg=named_dip_deg if dip_deg is None else dip_deg,
        response=next((one for one in responses if 0 < abs(one.sensitivity) < math.inf), None),
        position=next(((north, east) for north, east in positions if north is not None and east is not None), None),
    )
