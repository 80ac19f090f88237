"""Simulated stations: their sites and their sensors."""

import zlib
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
_SUBARRAY_RADIUS_KM = 4.0
# Azimuth, and share of the ring's radius. A regular hexagon would have side lobes as high as its main lobe.
_SUBARRAY_PLACES = ((0, 0.0), (18, 0.88), (83, 0.96), (149, 1.0), (214, 1.0), (266, 0.8), (322, 1.0))


@dataclass(frozen=True, kw_only=True)
class SimulatedStation:
    """The first site is the reference. Every site has a vertical sensor, and those named also have horizontals.

    `noise_level` multiplies the amplitude of the ground noise. A large array has `subarrays`, the number of each
    site's group. `delays_s` is how late the rock under each site makes every body wave.
    """

    code: str
    sites: tuple[Site, ...]
    three_component: tuple[str, ...] = ()
    sampling_rate_hz: float = 40.0
    noise_level: float = 1.0
    subarrays: tuple[int, ...] = ()
    delays_s: tuple[float, ...] = ()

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
        offsets_km = site_offsets_km(self.sites, self.sites[0])[self.site_numbers()]
        return offsets_km, np.array([AXES.index(one.channel[-1]) for one in self.channels()])

    def site_numbers(self) -> NDArray:
        """For each channel, the index of its site."""
        codes = [site.code for site in self.sites]
        return np.array([codes.index(one.site) for one in self.channels()])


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


def large_array(
    code: str,
    latitude: float,
    longitude: float,
    *,
    sites_per_subarray: int = 6,
    aperture_km: float = 60.0,
    sampling_rate_hz: float = 40.0,
    three_component: bool = False,
    noise_level: float = 1.0,
    delay_scatter_s: float = 0.0,
) -> SimulatedStation:
    """Like NOA: one subarray at the centre and six around it, each a site with a ring of others, 8 km across.

    With `three_component`, the centre of each subarray has horizontals. `delay_scatter_s` is the standard deviation
    of the subarrays' delays. The reference site has none.
    """
    ring_km, sites = aperture_km / 2 - _SUBARRAY_RADIUS_KM, list[Site]()
    for subarray, (azimuth_deg, share) in enumerate(_SUBARRAY_PLACES):
        centre = destination(latitude, longitude, azimuth_deg, share * ring_km)
        for number in range(sites_per_subarray):
            turn_deg = 360 * number / max(sites_per_subarray - 1, 1) + 47 * subarray
            place = destination(*centre, turn_deg, _SUBARRAY_RADIUS_KM if number else 0.0)
            sites.append(
                Site(
                    network=NETWORK,
                    code=f"{code[:3]}{subarray}{number}",
                    latitude=round(float(place[0]), 6),
                    longitude=round(float(place[1]), 6),
                    elevation_m=0.0,
                    array=code,
                    reference=not sites,
                )
            )
    subarrays = np.repeat(np.arange(len(_SUBARRAY_PLACES)), sites_per_subarray)
    random = np.random.default_rng(zlib.crc32(code.encode()))
    delays = random.standard_normal(len(_SUBARRAY_PLACES))[subarrays] + 0.3 * random.standard_normal(len(sites))
    return SimulatedStation(
        code=code,
        sites=tuple(sites),
        three_component=tuple(site.code for site in sites[::sites_per_subarray]) if three_component else (),
        sampling_rate_hz=sampling_rate_hz,
        noise_level=noise_level,
        subarrays=tuple(subarrays.tolist()),
        delays_s=tuple((delay_scatter_s * (delays - delays[0])).round(3).tolist()) if delay_scatter_s else (),
    )


def single_station(code: str, latitude: float, longitude: float, *, noise_level: float = 1.0) -> SimulatedStation:
    """One three-component sensor."""
    site = Site(network=NETWORK, code=code, latitude=latitude, longitude=longitude, elevation_m=0.0)
    return SimulatedStation(code=code, sites=(site,), three_component=(code,), noise_level=noise_level)
