"""What a beam table is designed from."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.waveforms.epochs import epochs_of, setting_at
from processing.waveforms.geometry import reference_site, site_offsets_km
from processing.waveforms.gridding import nominal_rate_hz
from processing.waveforms.metadata import Site, StationMetadata, networks_match
from processing.waveforms.sensors import find_mixes, is_seismic
from processing.waveforms.trace import Trace


@dataclass(frozen=True, kw_only=True)
class Element:
    """A site, by its (east, north) offset from the reference, and what it records.

    Horizontals that are not `oriented` cannot be rotated.
    """

    code: str
    offset_km: tuple[float, float]
    vertical: bool = True
    horizontal: bool = False
    oriented: bool = False


@dataclass(frozen=True, kw_only=True)
class Layout:
    elements: tuple[Element, ...]
    sampling_rate_hz: float


def offsets_of(elements: Sequence[Element]) -> NDArray:
    return np.array([element.offset_km for element in elements]).reshape(-1, 2)


def layout_of_traces(traces: Iterable[Trace], metadata: StationMetadata) -> Layout | None:
    """The elements that have recorded, and the highest rate that half of them have. The samples are not looked at."""
    sensors: dict[tuple[Site, str, str], dict[str, Trace]] = defaultdict(dict)
    for trace in sorted(traces, key=lambda trace: (trace.channel, trace.start_s)):
        for site in metadata.sites:
            if site.code == trace.site and networks_match(site.network, trace.network):
                if is_seismic(trace.channel, trace.sampling_rate_hz):
                    sensors[site, trace.location, trace.channel[:-1]][trace.channel] = trace
                break
    abilities: dict[Site, Counter[str]] = defaultdict(Counter)
    rates_hz: dict[Site, float] = defaultdict(float)
    for (site, _, _), channels in sensors.items():
        settings = [setting_at(one, epochs_of(one, metadata.channels), one.start_s) for one in channels.values()]
        for mix in find_mixes("", settings, []):
            abilities[site].update([*mix.axes, *["oriented"] * (mix.oriented and "N" in mix.axes)])
            rates_hz[site] = max(rates_hz[site], *(nominal_rate_hz(one.sampling_rate_hz) for one in channels.values()))
    if not abilities:
        return None
    sites = sorted(abilities, key=lambda site: (site.code, site.network))
    offsets_km = site_offsets_km(sites, reference_site(metadata.sites)).round(4).tolist()
    elements = tuple(
        Element(
            code=site.code,
            offset_km=(east, north),
            vertical="Z" in abilities[site],
            horizontal="N" in abilities[site],
            oriented="oriented" in abilities[site],
        )
        for site, (east, north) in zip(sites, offsets_km, strict=True)
    )
    return Layout(elements=elements, sampling_rate_hz=sorted(rates_hz.values())[len(rates_hz) // 2])


def layout_of_metadata(metadata: StationMetadata, sampling_rate_hz: float = 40.0) -> Layout | None:
    """The same before there are any data."""
    return layout_of_traces(expected_traces(metadata, sampling_rate_hz), metadata)


def expected_traces(metadata: StationMetadata, sampling_rate_hz: float = 40.0) -> list[Trace]:
    """One without samples for each channel. A site that lists no channels is taken to have a vertical."""
    named = [epoch for epoch in metadata.channels if epoch.channel != "*"]
    channels = [
        (epoch.site, epoch.location, epoch.channel, max(epoch.start_s, 0.0), epoch.sampling_rate_hz) for epoch in named
    ]
    listed = {epoch.site for epoch in named}
    channels += [(site.code, "", "BHZ", 0.0, None) for site in metadata.sites if site.code not in listed]
    return [
        Trace(
            site=site,
            location=location,
            channel=channel,
            start_s=start_s,
            sampling_rate_hz=rate_hz or sampling_rate_hz,
            samples=np.empty(0),
        )
        for site, location, channel, start_s, rate_hz in channels
    ]
