"""Writing the text format of FDSN station services."""

import math
from collections.abc import Iterable, Iterator

from processing.formats.inventory import SIMULATED_NOTICE, ListedNetwork, ListedSite, plain
from processing.times import exact_time
from processing.waveforms.metadata import ChannelEpoch

_HEADERS = {
    "network": "#Network|Description|StartTime|EndTime|TotalStations\n",
    "station": "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime\n",
    "channel": "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|SensorDescription|"
    "Scale|ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime\n",
}


def station_text_lines(networks: Iterable[ListedNetwork], level: str) -> Iterator[str]:
    """`level` is network, station or channel."""
    yield _HEADERS[level]
    for network in networks:
        if level == "network":
            yield text_line(network.code, network.description, _time(network.start_s), None, network.total_sites)
        elif level == "station":
            yield from map(_station_line, network.sites)
        else:
            yield from (_channel_line(one.epoch, listed) for listed in network.sites for one in listed.channels)


def text_line(*cells: str | float | None) -> str:
    """The format has no way to quote, so a cell loses what a reader would take for a separator or a quote."""
    texts = ("" if cell is None else plain(str(cell)) for cell in cells)
    return "|".join(text.replace("|", "/").replace('"', "'") for text in texts) + "\n"


def _station_line(listed: ListedSite) -> str:
    site = listed.site
    place = site.latitude, site.longitude, site.elevation_m or 0.0
    return text_line(site.network, site.code, *place, listed.name, _time(listed.start_s), _time(listed.end_s))


def _channel_line(epoch: ChannelEpoch, listed: ListedSite) -> str:
    response = epoch.response
    return text_line(
        *(epoch.network, epoch.site, epoch.location, epoch.channel),
        *(*listed.place_of(epoch), 0.0),
        *(None if epoch.azimuth_deg is None else epoch.azimuth_deg % 360 % 360, epoch.dip_deg),
        SIMULATED_NOTICE if listed.simulated else None,
        *((response.sensitivity, response.frequency_hz, response.unit) if response else (None, None, None)),
        *(epoch.sampling_rate_hz, _time(epoch.start_s), _time(epoch.end_s)),
    )


def _time(time_s: float) -> str | None:
    return exact_time(time_s).removesuffix("Z").removesuffix(".000000") if math.isfinite(time_s) else None
