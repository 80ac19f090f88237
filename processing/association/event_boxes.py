"""Event boxes: when and from where an event's Rayleigh waves reach a station, and whose a detection is.

The boxes are those of Celli, Schweitzer and Fyen (2015), section 6.2.4.1. They leave open what happens where boxes
overlap, and take every epicentre for exact.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from processing.detection.result import Detection
from processing.earth.geodesy import KM_PER_DEG, azimuth_difference_deg, destination, distance_and_azimuth
from processing.source.observations import Place
from processing.source.surface_magnitude import REFERENCE_PERIOD_S, amplitude_for_nm, surface_wave_magnitude

LR = "LR"
DIRECTED = "directed"  # The flag of a detection that was found by searching a box.

_HALF_WAY_ROUND_KM = 180 * KM_PER_DEG
_SIGMAS_AT_90, _ELLIPSE_SIGMAS = 1.645, 2.146
_OUTLINE_RAD = np.linspace(0, 2 * np.pi, 48, endpoint=False)


@dataclass(frozen=True, kw_only=True)
class BoxParameters:
    """The first three are the report's. The `usual` and `scatter` values only weigh one event against another."""

    slowest_km_s: float = 2.8
    fastest_km_s: float = 4.1
    half_width_deg: float = 25.0
    widest_ellipse_km: float = 3000.0
    widest_time_s: float = 300.0
    usual_slowness_s_per_km: float = 0.30
    slowness_scatter_s_per_km: float = 0.035
    backazimuth_scatter_deg: float = 10.0
    magnitude_scatter: float = 0.7
    # An event does not get waves that are this many magnitude units too large for it, unless its mb may be saturated.
    largest_excess: float = 2.0
    saturating_ms: float = 5.0
    uncalibrated_amplitude_nm: float = 100.0

    @property
    def longest_travel_s(self) -> float:
        return _HALF_WAY_ROUND_KM / self.slowest_km_s + self.widest_time_s


@dataclass(frozen=True, kw_only=True)
class Source:
    """An event as its surface waves need it. The ellipse is at 90%. `expected_ms` is what its size and depth promise.

    A `doubtful` one gets only what no other wants. One that is not `sized` has a guess for its `expected_ms`.
    """

    key: int
    time_s: float
    latitude: float
    longitude: float
    time_uncertainty_s: float = 0.0
    major_km: float = 0.0
    minor_km: float = 0.0
    major_azimuth_deg: float = 0.0
    expected_ms: float
    sized: bool = True
    doubtful: bool = False


@dataclass(frozen=True, kw_only=True)
class EventBox:
    """Distance and back-azimuth are the epicentre's. The edges allow for any place in its ellipse."""

    source: Source
    distance_km: float
    backazimuth_deg: float
    start_s: float
    end_s: float
    half_width_deg: float
    distance_spread_km: float

    @property
    def distance_deg(self) -> float:
        return self.distance_km / KM_PER_DEG

    @property
    def expected_amplitude_nm(self) -> float:
        return amplitude_for_nm(self.source.expected_ms, self.distance_deg)

    def turn_deg(self, backazimuth_deg: float) -> float:
        return float(azimuth_difference_deg(backazimuth_deg, self.backazimuth_deg))

    def holds(self, detection: Detection) -> bool:
        return (
            self.start_s <= detection.time_s <= self.end_s
            and detection.backazimuth_deg is not None
            and abs(self.turn_deg(detection.backazimuth_deg)) <= self.half_width_deg
        )


def event_box(source: Source, place: Place, parameters: BoxParameters) -> EventBox:
    distance_km, backazimuth_deg = map(
        float, distance_and_azimuth(place.latitude, place.longitude, source.latitude, source.longitude)
    )
    nearest_km, farthest_km, swing_deg = _ellipse_extent(source, place, distance_km, backazimuth_deg, parameters)
    slack_s = min(_SIGMAS_AT_90 * source.time_uncertainty_s, parameters.widest_time_s)
    return EventBox(
        source=source,
        distance_km=distance_km,
        backazimuth_deg=backazimuth_deg,
        start_s=source.time_s + max(nearest_km / parameters.fastest_km_s - slack_s, 0.0),
        end_s=source.time_s + farthest_km / parameters.slowest_km_s + slack_s,
        half_width_deg=min(parameters.half_width_deg + swing_deg, 180.0),
        distance_spread_km=(farthest_km - nearest_km) / 2,
    )


def likeliest_box(detection: Detection, boxes: Iterable[EventBox], parameters: BoxParameters) -> EventBox | None:
    """Of those that hold the detection, the one whose event most probably sent a wave of this time, way and size."""
    claims = [
        ((box.source.doubtful, misfit, box.source.time_s, box.source.key), box)
        for box in boxes
        if box.holds(detection) and (misfit := _misfit(detection, box, parameters)) < math.inf
    ]
    return min(claims, key=lambda claim: claim[0])[1] if claims else None


def _misfit(detection: Detection, box: EventBox, parameters: BoxParameters) -> float:
    """Minus the logarithm of a probability density, so that a vague box loses to a sharp one that fits as well."""
    assert detection.backazimuth_deg is not None
    source, slowness = box.source, parameters.usual_slowness_s_per_km
    amplitude_nm = detection.amplitude_nm or parameters.uncalibrated_amplitude_nm
    excess = surface_wave_magnitude(amplitude_nm, REFERENCE_PERIOD_S, box.distance_deg) - source.expected_ms
    if source.sized and source.expected_ms < parameters.saturating_ms and excess > parameters.largest_excess:
        return math.inf
    # A detection may be a weak part of a strong train, but hardly a strong part of a weak one.
    excess = excess if excess > 0 else excess / 2 if detection.amplitude_nm else 0.0
    time_scatter_s = math.hypot(
        box.distance_km * parameters.slowness_scatter_s_per_km,
        box.distance_spread_km * slowness / _ELLIPSE_SIGMAS,
        source.time_uncertainty_s,
        REFERENCE_PERIOD_S,
    )
    swing_deg = (box.half_width_deg - parameters.half_width_deg) / _ELLIPSE_SIGMAS
    terms = (
        (detection.time_s - source.time_s - box.distance_km * slowness, time_scatter_s),
        (box.turn_deg(detection.backazimuth_deg), math.hypot(parameters.backazimuth_scatter_deg, swing_deg)),
        (excess, parameters.magnitude_scatter * (1 if source.sized else 2)),
    )
    return sum((miss / scatter) ** 2 / 2 + math.log(scatter) for miss, scatter in terms)


def _ellipse_extent(
    source: Source, place: Place, distance_km: float, backazimuth_deg: float, parameters: BoxParameters
) -> tuple[float, float, float]:
    """The least and the greatest distance of the ellipse, and how far its back-azimuths swing from its middle's."""
    if not source.major_km > 0:
        return distance_km, distance_km, 0.0
    major_km, minor_km = (min(axis_km, parameters.widest_ellipse_km) for axis_km in (source.major_km, source.minor_km))
    along_km, across_km = major_km * np.cos(_OUTLINE_RAD), minor_km * np.sin(_OUTLINE_RAD)
    azimuths_deg = source.major_azimuth_deg + np.degrees(np.arctan2(across_km, along_km))
    outline = destination(source.latitude, source.longitude, azimuths_deg, np.hypot(along_km, across_km))
    distances_km, backazimuths_deg = distance_and_azimuth(place.latitude, place.longitude, *outline)
    swing_deg = float(np.abs(azimuth_difference_deg(backazimuths_deg, backazimuth_deg)).max())
    nearest_km, farthest_km = min(float(distances_km.min()), distance_km), max(float(distances_km.max()), distance_km)
    if swing_deg > 90:  # It holds the station, or its antipode.
        near = distance_km < _HALF_WAY_ROUND_KM / 2
        return (0.0, farthest_km, 180.0) if near else (nearest_km, _HALF_WAY_ROUND_KM, 180.0)
    return nearest_km, farthest_km, swing_deg
