"""Distances and directions on the Earth.

Latitudes are geographic. They are turned into geocentric ones on a sphere of 6371 km, as travel-time tables expect.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS_KM = 6371.0
KM_PER_DEG = EARTH_RADIUS_KM * np.pi / 180

_WGS84_RADIUS_KM = 6378.137
_WGS84_AXIS_RATIO_SQUARED = (1 - 1 / 298.257223563) ** 2


def _geocentric_rad(latitude: ArrayLike) -> NDArray:
    angle = np.radians(latitude)
    return np.arctan2(_WGS84_AXIS_RATIO_SQUARED * np.sin(angle), np.cos(angle))


def wrap_azimuth_deg(angle_deg: ArrayLike) -> NDArray:
    """Into [0, 360). The second pass catches a tiny negative angle, which the first rounds up to 360."""
    return np.mod(np.mod(angle_deg, 360.0), 360.0)


def azimuth_difference_deg(one_deg: ArrayLike, other_deg: ArrayLike) -> NDArray:
    """`one` minus `other`, the short way round, in [-180, 180)."""
    return wrap_azimuth_deg(np.subtract(one_deg, other_deg) + 180.0) - 180.0


def wrap_axis_turn_deg(turn_deg: float) -> float:
    """A turn between two lines that have no sign, in [-90, 90)."""
    return (turn_deg + 90) % 180 - 90


def wrap_turn_rad(turn_rad: NDArray) -> NDArray:
    """A difference of directions, the short way round."""
    return (turn_rad + np.pi) % (2 * np.pi) - np.pi


def distance_and_azimuth(
    from_latitude: ArrayLike, from_longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike
) -> tuple[NDArray, NDArray]:
    """Distance in km, and azimuth in degrees at the first point. From a station, that is the back-azimuth."""
    a, b = _geocentric_rad(from_latitude), _geocentric_rad(to_latitude)
    turn = np.radians(np.subtract(to_longitude, from_longitude))
    east = np.cos(b) * np.sin(turn)
    north = np.cos(a) * np.sin(b) - np.sin(a) * np.cos(b) * np.cos(turn)
    up = np.sin(a) * np.sin(b) + np.cos(a) * np.cos(b) * np.cos(turn)
    distance_km = EARTH_RADIUS_KM * np.arctan2(np.hypot(east, north), up)
    return distance_km, wrap_azimuth_deg(np.degrees(np.arctan2(east, north)))


def destination(
    latitude: ArrayLike, longitude: ArrayLike, azimuth_deg: ArrayLike, distance_km: ArrayLike
) -> tuple[NDArray, NDArray]:
    """The latitude and longitude reached along a great circle."""
    a, azimuth, arc = _geocentric_rad(latitude), np.radians(azimuth_deg), np.divide(distance_km, EARTH_RADIUS_KM)
    z = np.sin(a) * np.cos(arc) + np.cos(a) * np.sin(arc) * np.cos(azimuth)
    x = np.cos(a) * np.cos(arc) - np.sin(a) * np.sin(arc) * np.cos(azimuth)
    y = np.sin(arc) * np.sin(azimuth)
    new_latitude = np.degrees(np.arctan2(z, _WGS84_AXIS_RATIO_SQUARED * np.hypot(x, y)))
    return new_latitude, azimuth_difference_deg(np.add(longitude, np.degrees(np.arctan2(y, x))), 0.0)


def local_frames(latitude: ArrayLike, longitude: ArrayLike) -> NDArray:
    """The Earth-centred unit vectors east, north and up at each point, as rows. They have no pole and no seam."""
    a, turn = np.broadcast_arrays(_geocentric_rad(latitude), np.radians(longitude))
    east = [-np.sin(turn), np.cos(turn), np.zeros_like(turn)]
    north = [-np.sin(a) * np.cos(turn), -np.sin(a) * np.sin(turn), np.cos(a)]
    up = [np.cos(a) * np.cos(turn), np.cos(a) * np.sin(turn), np.sin(a)]
    return np.moveaxis(np.array([east, north, up]), (0, 1), (-2, -1))


def frame_position(frame: NDArray) -> tuple[float, float]:
    """The latitude and longitude of one of `local_frames`."""
    x, y, z = frame[2].tolist()
    latitude = math.degrees(math.atan2(z, _WGS84_AXIS_RATIO_SQUARED * math.hypot(x, y)))
    return latitude, math.degrees(math.atan2(y, x))


def ellipsoid_points_km(latitude: ArrayLike, longitude: ArrayLike) -> NDArray:
    """Earth-centred (x, y, z) of points on the WGS84 ellipsoid, along a new last axis."""
    a, turn = np.radians(latitude), np.radians(longitude)
    radius = _WGS84_RADIUS_KM / np.sqrt(np.cos(a) ** 2 + _WGS84_AXIS_RATIO_SQUARED * np.sin(a) ** 2)
    ring = radius * np.cos(a)
    return np.stack([ring * np.cos(turn), ring * np.sin(turn), radius * _WGS84_AXIS_RATIO_SQUARED * np.sin(a)], axis=-1)


def local_offsets_km(
    origin_latitude: float, origin_longitude: float, latitude: ArrayLike, longitude: ArrayLike
) -> NDArray:
    """(east, north) of points in the plane that touches the ellipsoid at the origin. For array geometry."""
    a, turn = np.radians(origin_latitude), np.radians(origin_longitude)
    east = [-np.sin(turn), np.cos(turn), 0.0]
    north = [-np.sin(a) * np.cos(turn), -np.sin(a) * np.sin(turn), np.cos(a)]
    chords_km = ellipsoid_points_km(latitude, longitude) - ellipsoid_points_km(origin_latitude, origin_longitude)
    return chords_km @ np.array([east, north]).T
