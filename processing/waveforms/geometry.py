"""Array geometry, and plane waves across it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from processing.earth.geodesy import ellipsoid_points_km, local_offsets_km
from processing.waveforms.metadata import Site

LARGE_KM = 30.0  # Regional waves are incoherent across wider arrays, which need other methods.
WIDE_KM = 10.0  # Across wider arrays, the ground delays a teleseismic P by enough to matter.


@dataclass(frozen=True, kw_only=True, eq=False)
class Geometry:
    """Where an array's elements stand, relative to its reference element. Offsets are (east, north) rows."""

    elements: tuple[str, ...]
    offsets_km: NDArray
    heights_km: NDArray

    @classmethod
    def of(cls, sites: Sequence[Site]) -> "Geometry":
        reference = reference_site(sites)
        base_m = reference.elevation_m
        return cls(
            elements=tuple(site.code for site in sites),
            offsets_km=site_offsets_km(sites, reference),
            heights_km=np.array(
                [0.0 if base_m is None or site.elevation_m is None else site.elevation_m - base_m for site in sites]
            )
            / 1000,
        )

    @property
    def aperture_km(self) -> float:
        return aperture_km(self.offsets_km)


def reference_site(sites: Sequence[Site]) -> Site:
    """The site marked as the reference; otherwise the one nearest the centre."""
    return next((site for site in sites if site.reference), None) or _central_site(tuple(sites))


@lru_cache(maxsize=64)
def _central_site(sites: tuple[Site, ...]) -> Site:
    ordered = sorted(sites, key=lambda site: site.code)
    points_km = ellipsoid_points_km([site.latitude for site in ordered], [site.longitude for site in ordered])
    return ordered[int(np.argmin(np.linalg.norm(points_km - points_km.mean(axis=0), axis=1).round(6)))]


def site_offsets_km(sites: Sequence[Site], reference: Site) -> NDArray:
    latitudes, longitudes = [site.latitude for site in sites], [site.longitude for site in sites]
    return local_offsets_km(reference.latitude, reference.longitude, latitudes, longitudes)


def separations_km(offsets_km: NDArray) -> NDArray:
    return np.sqrt(sum(np.square(along[:, None] - along) for along in offsets_km.T))


def aperture_km(offsets_km: NDArray) -> float:
    """The largest distance between two elements."""
    return _extent_km(offsets_km.astype(float, copy=False).tobytes())[0]


def radius_km(offsets_km: NDArray) -> float:
    """The largest distance from the reference element."""
    return _extent_km(offsets_km.astype(float, copy=False).tobytes())[1]


@lru_cache(maxsize=256)
def _extent_km(places: bytes) -> tuple[float, float]:
    offsets_km = np.frombuffer(places).reshape(-1, 2)
    return float(separations_km(offsets_km).max(initial=0.0)), float(np.hypot(*offsets_km.T).max(initial=0.0))


def slowness_vector(backazimuth_deg: float, slowness_s_per_km: float) -> NDArray:
    """(east, north) slowness in s/km. Throughout arraywatch it points towards the source."""
    angle_rad = np.radians(backazimuth_deg)
    return slowness_s_per_km * np.array([np.sin(angle_rad), np.cos(angle_rad)])


def backazimuth_of(vector: NDArray) -> float:
    return (
        math.degrees(math.atan2(vector[0], vector[1])) % 360 % 360
    )  # The first rounds a tiny negative angle up to 360.


def plane_wave_delays_s(offsets_km: NDArray, vector_s_per_km: NDArray) -> NDArray:
    """The delay at each element. Those nearer the source come out negative."""
    return -(offsets_km @ vector_s_per_km)
