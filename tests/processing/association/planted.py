"""Simulated readings of planted sources. Distances and directions come from ObsPy."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from obspy.geodetics import gps2dist_azimuth

from processing.association.logs import StationLog
from processing.attributes.phase_class import PhaseLimits, classify_slowness
from processing.detection.result import Detection
from processing.earth.geodesy import destination
from processing.earth.models import earth_model
from processing.earth.travel_times import slowness_s_per_km, travel_time_s
from processing.source.location import Pick
from processing.source.observations import Place

NOON_S = 1_577_880_000.0  # 2020-01-01 12:00
ARCES = Place(code="ARCES", latitude=69.53, longitude=25.51)
APA = Place(code="APA", latitude=67.61, longitude=32.99)
FINES = Place(code="FINES", latitude=61.44, longitude=26.08)
HFS = Place(code="HFS", latitude=60.13, longitude=13.69)
NORES = Place(code="NORES", latitude=60.74, longitude=11.54)
SPITS = Place(code="SPITS", latitude=78.18, longitude=16.37)
NORTHERN = (ARCES, APA, FINES)


@dataclass(frozen=True)
class Source:
    latitude: float
    longitude: float
    time_s: float = NOON_S
    depth_km: float = 0.0
    model: object = earth_model("FESCAN")

    def pick(self, place, phase, *, array=True, late_s=0.0, turn_deg=0.0, **measured):
        metres, backazimuth_deg, _ = gps2dist_azimuth(place.latitude, place.longitude, self.latitude, self.longitude)
        path = self.model, phase, metres / 1000, self.depth_km
        onset_s = self.time_s + float(travel_time_s(*path)) + late_s
        assert np.isfinite(onset_s), f"{phase} does not reach {place.code}"
        detection = Detection(time_s=onset_s, detector="imported")
        if array:
            slowness = measured.pop("slowness_s_per_km", float(slowness_s_per_km(*path)))
            detection = replace(
                detection,
                backazimuth_deg=(backazimuth_deg + turn_deg) % 360,
                slowness_s_per_km=slowness,
                phase_class=classify_slowness(slowness, PhaseLimits()),
            )
        return Pick(place=place, phase=phase, detection=replace(detection, **measured))

    def picks(self, places, phases=("Pn", "Sn", "Lg"), **options):
        return [self.pick(place, phase, **options) for place in places for phase in phases]

    def km_from(self, found):
        return gps2dist_azimuth(self.latitude, self.longitude, found.latitude, found.longitude)[0] / 1000


KIRUNA = Source(67.84, 20.19)


def ring(latitude, longitude, distances_km):
    """Stations in evenly spaced directions."""
    azimuths_deg = 10 + 360 * np.arange(len(distances_km)) / len(distances_km)
    spots = zip(*destination(latitude, longitude, azimuths_deg, distances_km), strict=True)
    return [Place(code=f"S{number}", latitude=float(a), longitude=float(b)) for number, (a, b) in enumerate(spots)]


def logs_of(picks, silent=()):
    """The phase names are left behind. The `silent` stations work all day and detect nothing."""
    found = defaultdict(list)
    for pick in picks:
        found[pick.place].append(pick.detection)
    return [StationLog(place=place, detections=detections) for place, detections in found.items()] + [
        StationLog(place=place, detections=[], working_spans=[(NOON_S - 43200, NOON_S + 43200)]) for place in silent
    ]


def in_ellipse(location, true):
    metres, azimuth_deg, _ = gps2dist_azimuth(location.latitude, location.longitude, true.latitude, true.longitude)
    turn_rad, ellipse = np.radians(azimuth_deg - location.ellipse.azimuth_deg), location.ellipse
    return metres / 1000 * np.hypot(np.cos(turn_rad) / ellipse.major_km, np.sin(turn_rad) / ellipse.minor_km) <= 1
