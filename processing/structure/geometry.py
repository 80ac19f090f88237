"""Which events lie in line with two stations, and how far their waves travel from one to the other."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.earth.geodesy import (
    EARTH_RADIUS_KM,
    azimuth_difference_deg,
    distance_and_azimuth,
    ellipsoid_points_km,
)
from processing.structure.parameters import RULES

Place = tuple[float, float]


class Bearings(NamedTuple):
    """From one station to each of many events."""

    distances_km: NDArray
    backazimuths_deg: NDArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Alignment:
    """For each event: the distance and back-azimuth at the nearer station, and the angle off the great circle."""

    distances_km: NDArray
    backazimuths_deg: NDArray
    angles_deg: NDArray
    first_is_nearer: NDArray
    in_range: NDArray

    @property
    def in_line(self) -> NDArray:
        return self.angles_deg <= RULES.most_angle_deg


def path_length_km(first: Place, second: Place) -> float:
    """Along the ellipsoid, to a few parts in 10,000. The sphere of the travel-time tables can be 0.3% off."""
    chord_km = float(np.linalg.norm(ellipsoid_points_km(*first) - ellipsoid_points_km(*second)))
    return 2 * EARTH_RADIUS_KM * float(np.arcsin(min(chord_km / (2 * EARTH_RADIUS_KM), 1.0)))


def bearings(place: Place, latitudes: NDArray, longitudes: NDArray) -> Bearings:
    return Bearings(*distance_and_azimuth(*place, latitudes, longitudes))


def align(first: Place, second: Place, from_first: Bearings, from_second: Bearings) -> Alignment:
    """The angle is the larger of those at the two stations. An event between the stations is 180 degrees off."""
    nearer = from_first.distances_km <= from_second.distances_km
    at_first, at_second = (
        np.abs(azimuth_difference_deg(seen.backazimuths_deg, distance_and_azimuth(*here, *there)[1]))
        for seen, here, there in ((from_first, first, second), (from_second, second, first))
    )
    near_km = np.minimum(from_first.distances_km, from_second.distances_km)
    far_km = np.maximum(from_first.distances_km, from_second.distances_km)
    return Alignment(
        distances_km=near_km,
        backazimuths_deg=np.where(nearer, from_first.backazimuths_deg, from_second.backazimuths_deg),
        angles_deg=np.where(nearer, np.maximum(180 - at_first, at_second), np.maximum(at_first, 180 - at_second)),
        first_is_nearer=nearer,
        in_range=(near_km >= RULES.nearest_event_km) & (far_km <= RULES.farthest_event_km),
    )


def travelled_km(epicentre: Place, near: Place, far: Place) -> float:
    """The difference of the two epicentral distances, which is less than the path for an event off the line."""
    (near_km, far_km, between_km), _ = distance_and_azimuth(
        *np.transpose([epicentre, epicentre, near]), *np.transpose([near, far, far])
    )
    return float((far_km - near_km) * path_length_km(near, far) / between_km)


def location_errors(epicentre: Place, station: Place, ellipse: tuple[float, float, float]) -> tuple[float, float]:
    """What an ellipse (major km, minor km, azimuth) leaves open: the direction in degrees, and a share of the way."""
    distance_km, azimuth_deg = map(float, distance_and_azimuth(*epicentre, *station))
    major_km, minor_km, turn = ellipse[0], ellipse[1], np.radians(ellipse[2] - azimuth_deg)
    across_km = np.hypot(major_km * np.sin(turn), minor_km * np.cos(turn))
    along_km = np.hypot(major_km * np.cos(turn), minor_km * np.sin(turn))
    lever_km = EARTH_RADIUS_KM * np.sin(distance_km / EARTH_RADIUS_KM)
    return float(np.degrees(np.arctan2(across_km, lever_km))), float(along_km / distance_km)
