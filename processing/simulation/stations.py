"""Simulated stations: their sites and their sensors."""

from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np
from numpy.typing import NDArray

from processing.earth.geodesy import destination
from processing.waveforms.geometry import site_offsets_km
from processing.waveforms.metadata import ChannelEpoch, Site
from processing.waveforms.response import Response

NETWORK = "XX"
# A broadband velocity sensor with a corner at 120 s.
SENSOR = Response(sensitivity=2e9, unit="m/s", poles_rad_s=(-0.037 + 0.037j, -0.037 - 0.037j), zeros_rad_s=(0j, 0j))
AXES = "ZNE"

_AZIMUTH_AND_DIP_DEG = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}


@dataclass(frozen=True, kw_only=True)
class SimulatedStation:
    """The first site is the reference. Every site has a vertical sensor, and those named also have horizontals.

    `noise_level` multiplies the amplitude of the ground noise.
    """

    code: str
    sites: tuple[Site, ...]
    three_component: tuple[str, ...] = ()
    sampling_rate_hz: float = 40.0
    noise_level: float = 1.0

    def channels(self) -> list[ChannelEpoch]:
        return [
            ChannelEpoch(
                network=NETWORK,
                site=site.code,
                location="",
                channel=f"BH{axis}",
                azimuth_deg=_AZIMUTH_AND_DIP_DEG[axis][0],
                dip_deg=_AZIMUTH_AND_DIP_DEG[axis][1],
                sampling_rate_hz=self.sampling_rate_hz,
                response=SENSOR,
            )
            for site in self.sites
            for axis in (AXES if site.code in self.three_component else "Z")
        ]

    def layout(self) -> tuple[NDArray, NDArray]:
        """For each channel, its (east, north) offset in km and its index in AXES."""
        codes, channels = [site.code for site in self.sites], self.channels()
        offsets_km = site_offsets_km(self.sites, self.sites[0])[[codes.index(one.site) for one in channels]]
        return offsets_km, np.array([AXES.index(one.channel[-1]) for one in channels])


def ring_array(
    code: str,
    latitude: float,
    longitude: float,
    rings: Sequence[tuple[int, float]],
    *,
    three_component_ring: int | None = None,
    noise_level: float = 1.0,
) -> SimulatedStation:
    """A centre, and rings given as (number of sites, radius in km). The centre and one ring have horizontals."""
    places = {f"{code[:3]}A0": (latitude, longitude)}
    three_component = list(places)
    for ring, (count, radius_km) in enumerate(rings):
        azimuths_deg = 360 * np.arange(count) / count + 25 * (ring + 1)
        for number, place in enumerate(zip(*destination(latitude, longitude, azimuths_deg, radius_km), strict=True)):
            name = f"{code[:3]}{ascii_uppercase[ring]}{number + 1}"
            places[name] = round(float(place[0]), 6), round(float(place[1]), 6)
            if ring == three_component_ring:
                three_component.append(name)
    sites = tuple(
        Site(network=NETWORK, code=name, latitude=lat, longitude=lon, elevation_m=0.0, array=code, reference=not index)
        for index, (name, (lat, lon)) in enumerate(places.items())
    )
    return SimulatedStation(code=code, sites=sites, three_component=tuple(three_component), noise_level=noise_level)


def single_station(code: str, latitude: float, longitude: float, *, noise_level: float = 1.0) -> SimulatedStation:
    """One three-component sensor."""
    site = Site(network=NETWORK, code=code, latitude=latitude, longitude=longitude, elevation_m=0.0)
    return SimulatedStation(code=code, sites=(site,), three_component=(code,), noise_level=noise_level)
