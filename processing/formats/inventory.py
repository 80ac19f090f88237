"""Networks, sites and channels as the writers of station files take them."""

from dataclasses import dataclass

from processing.waveforms.metadata import ChannelEpoch, Site

SIMULATED_NOTICE = "SIMULATED DATA: these signals are not real"

# StationXML has no word for an array. Attributes in this namespace say what a Station belongs to.
NAMESPACE = "urn:arraywatch:stationxml:1"


@dataclass(frozen=True)
class ListedChannel:
    """`available_s` has the times of its first and last sample, if they are to be told."""

    epoch: ChannelEpoch
    available_s: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class ListedSite:
    """`channels` may be a selection of the `total_channels`."""

    site: Site
    start_s: float
    end_s: float
    channels: tuple[ListedChannel, ...]
    total_channels: int
    simulated: bool

    @property
    def name(self) -> str:
        role = "Reference element" if self.site.reference else "Element"
        name = f"{role} of the array {self.site.array}" if self.site.array else self.site.code
        return f"{name} (SIMULATED DATA)" if self.simulated else name

    def place_of(self, epoch: ChannelEpoch) -> tuple[float, float, float]:
        """Latitude, longitude and elevation in m. The formats demand an elevation, so an unknown one is 0."""
        elevation_m = self.site.elevation_m if epoch.elevation_m is None else epoch.elevation_m
        if epoch.latitude is None or epoch.longitude is None:
            return self.site.latitude, self.site.longitude, elevation_m or 0.0
        return epoch.latitude, epoch.longitude, elevation_m or 0.0


@dataclass(frozen=True, kw_only=True)
class ListedNetwork:
    """`sites` may be a selection of the `total_sites`."""

    code: str
    start_s: float
    total_sites: int
    simulated: bool
    sites: tuple[ListedSite, ...] = ()

    @property
    def description(self) -> str:
        return "Has stations with SIMULATED DATA" if self.simulated else ""


def plain(text: str) -> str:
    """Without the characters that XML cannot hold, or that would end a line."""
    return text if text.isprintable() else "".join(one if one.isprintable() else " " for one in text)
