"""Simulated detection lists of distant earthquakes, with known truth, for the benchmark and tests.

Times and slownesses are TauP's, so they do not rest on our tables. Each array turns slowness vectors in a way of its
own, paths are fast or slow, an onset may be picked late, and a few readings are plain wrong.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from obspy.taup import TauPyModel
from obspy.taup.seismic_phase import SeismicPhase

from benchmarks.simulated_detections import START_S
from processing.association.logs import StationLog
from processing.association.result import Event
from processing.attributes.phase_class import PhaseLimits, classify_slowness
from processing.detection.result import Detection
from processing.earth.geodesy import KM_PER_DEG, distance_and_azimuth
from processing.source.location import Location
from processing.source.observations import Hypocentre, Place

NORDIC_APERTURES_KM = {
    Place(code="ARCES", latitude=69.53, longitude=25.51): 3.0,
    Place(code="FINES", latitude=61.44, longitude=26.08): 2.0,
    Place(code="NOA", latitude=61.04, longitude=11.21): 70.0,
    Place(code="NORES", latitude=60.74, longitude=11.54): 3.0,
    Place(code="SPITS", latitude=78.18, longitude=16.37): 1.0,
}
WORLD_APERTURES_KM = {
    Place(code="ARCES", latitude=69.53, longitude=25.51): 3.0,
    Place(code="ASAR", latitude=-23.67, longitude=133.91): 10.0,
    Place(code="MKAR", latitude=46.79, longitude=82.29): 5.0,
    Place(code="NOA", latitude=61.04, longitude=11.21): 70.0,
    Place(code="TXAR", latitude=29.33, longitude=-103.67): 4.0,
    Place(code="YKA", latitude=62.49, longitude=-114.61): 22.0,
}

_THRESHOLD_SNR = 4.0
_DEPTHS_KM, _DEPTH_SHARES = (8, 22, 45, 120, 250, 570), (0.25, 0.3, 0.22, 0.13, 0.05, 0.05)
# By TauP's names: the strength beside P in magnitudes, the best chance of detection, and the onset error in s.
_PHASES = {
    "P": (0.0, 0.95, 0.3),
    "Pdiff": (-1.3, 0.9, 0.6),
    "PKIKP": (-0.3, 0.85, 0.4),
    "PKP": (0.3, 0.8, 0.4),
    "pP": (-0.4, 0.5, 0.9),
    "sP": (-0.6, 0.3, 1.2),
    "PcP": (-0.6, 0.6, 0.6),
    "ScP": (-1.0, 0.5, 1.2),
    "PP": (-1.1, 0.3, 2.5),
}


@dataclass(frozen=True, kw_only=True)
class TrueTeleseism:
    """`onsets` has the station and the time of each detection that it made, and `first` those of its first arrivals."""

    source: Hypocentre
    onsets: frozenset[tuple[str, float]]
    first: frozenset[tuple[str, float]]


def simulate(
    seed: int,
    apertures_km: dict[Place, float],
    *,
    hours: float = 24,
    events_per_day: float = 110,
    least_magnitude: float = 3.5,
    noise_per_day: float = 300,
) -> tuple[list[StationLog], list[TrueTeleseism]]:
    """Events lie anywhere beyond 25 degrees of all arrays. Noise is for each array, and a tenth of it is fast."""
    random, end_s = np.random.default_rng(seed), START_S + hours * 3600
    found: dict[Place, list[Detection]] = {place: [] for place in apertures_km}
    thresholds = {place: random.normal(4.1 - 0.2 * (km > 15), 0.15) for place, km in apertures_km.items()}
    truth = []
    for time_s in np.sort(random.uniform(START_S, end_s - 1800, random.poisson(events_per_day * hours / 24))).tolist():
        source, magnitude = distant_source(random, time_s, list(found)), least_magnitude + random.exponential(0.43)
        made = {
            place: record(random, source, place, apertures_km[place], magnitude - thresholds[place]) for place in found
        }
        onsets = frozenset((place.code, one.time_s) for place, ones in made.items() for one in ones)
        first = frozenset((place.code, ones[0].time_s) for place, ones in made.items() if ones)
        truth += [TrueTeleseism(source=source, onsets=onsets, first=first)] if onsets else []
        for place, ones in made.items():
            found[place] += ones
    for place, ones in found.items():
        for time_s in random.uniform(START_S, end_s, random.poisson(noise_per_day * hours / 24)):
            slowness = 0.08 * random.random() ** 0.5 if random.random() < 0.1 else random.uniform(0.08, 0.45)
            vector = slowness * np.exp(2j * np.pi * random.random())
            ones.append(_detection(random, time_s, vector, random.exponential(0.06), apertures_km[place]))
    logs = [
        StationLog(
            place=place,
            detections=sorted(ones, key=lambda one: one.time_s),
            working_spans=[(START_S, end_s)],
            aperture_km=apertures_km[place],
        )
        for place, ones in found.items()
    ]
    return logs, truth


def distant_source(random: np.random.Generator, time_s: float, places: Sequence[Place]) -> Hypocentre:
    while True:
        latitude, longitude = math.degrees(math.asin(random.uniform(-1, 1))), random.uniform(-180, 180)
        if min(distance_and_azimuth(latitude, longitude, one.latitude, one.longitude)[0] for one in places) > 2800:
            depth_km = float(random.choice(_DEPTHS_KM, p=_DEPTH_SHARES))
            return Hypocentre(time_s=time_s, latitude=latitude, longitude=longitude, depth_km=depth_km)


def true_arrivals(source: Hypocentre, place: Place, phases: Sequence[str]) -> list[tuple[str, float, complex]]:
    """TauP's name, the time, and the slowness vector as east + i north towards the source."""
    distance_km, backazimuth_deg = distance_and_azimuth(
        place.latitude, place.longitude, source.latitude, source.longitude
    )
    toward = 1j * np.exp(-1j * np.radians(backazimuth_deg)) / KM_PER_DEG
    degrees, unrefined = float(distance_km) / KM_PER_DEG, math.inf
    arrivals = [one for name in phases for one in _taup_phase(name, source.depth_km).calc_time(degrees, unrefined)]
    arrivals.sort(key=lambda one: one.time)
    return [(one.name, source.time_s + one.time, complex(toward * one.ray_param_sec_degree)) for one in arrivals]


def exact_detection(time_s: float, vector: complex, snr: float = 20.0) -> Detection:
    return Detection(
        time_s=round(float(time_s), 3),
        snr=snr,
        threshold=_THRESHOLD_SNR,
        backazimuth_deg=float(90 - np.angle(vector, deg=True)) % 360,
        slowness_s_per_km=abs(vector),
        phase_class=classify_slowness(abs(vector), PhaseLimits()),
    )


def record(
    random: np.random.Generator, source: Hypocentre, place: Place, aperture_km: float, over_threshold: float
) -> list[Detection]:
    """In time order. An arrival within three seconds of the last is not told from it."""
    over_threshold += random.normal(0, 0.3)
    if over_threshold < -0.7:
        return []
    distance_deg = distance_and_azimuth(place.latitude, place.longitude, source.latitude, source.longitude)[0]
    distance_deg /= KM_PER_DEG
    fading = {"P": np.interp(distance_deg, (85, 100), (0, 0.9)), "Pdiff": 0.04 * (distance_deg - 100)}
    fading |= {"pP": fading["P"], "sP": fading["P"], "PP": 9 * (distance_deg < 33)}
    delay_s = random.normal(0, 0.9)
    turn = complex(*random.normal(0, (0.45 if aperture_km > 15 else 0.9) / KM_PER_DEG, 2))
    found: list[Detection] = []
    last_s = -math.inf
    for name, time_s, vector in true_arrivals(source, place, list(_PHASES)):
        strength, chance, onset_s = _PHASES[name]
        excess = over_threshold + strength - fading.get(name, 0.0) + random.normal(0, 0.2)
        if found:
            excess = min(excess, random.exponential(0.3))
        if excess < 0 or random.random() > chance or time_s - last_s < 3:
            continue
        last_s, wrong = time_s, 4 if random.random() < 0.03 else 1
        time_s += delay_s + wrong * random.normal(0, onset_s) + random.exponential(0.4) * (excess < 0.2)
        vector += turn + wrong * complex(*random.normal(0, 0.2 / KM_PER_DEG, 2))
        found.append(_detection(random, time_s, vector, excess, aperture_km))
        for lag_s in 3 + random.exponential(10, random.poisson(0.8 * excess)):
            scattered = vector + complex(*random.normal(0, 0.7 / KM_PER_DEG, 2))
            found.append(_detection(random, time_s + lag_s, scattered, random.exponential(0.15), aperture_km))
    return sorted(found, key=lambda one: one.time_s)


def true_event(event: Event, truth: Sequence[TrueTeleseism]) -> TrueTeleseism | None:
    """The one that made most of its defining detections."""
    used = {(arrival.station, arrival.detection.time_s) for arrival in event.defining}
    best = max(truth, key=lambda true: len(true.onsets & used), default=None)
    return best if best and 2 * len(best.onsets & used) > len(used) else None


def miss(location: Location, source: Hypocentre) -> tuple[float, bool]:
    """How far the epicentre is off in km, and whether its ellipse holds the true one."""
    distance_km, azimuth_deg = distance_and_azimuth(
        location.latitude, location.longitude, source.latitude, source.longitude
    )
    ellipse = location.ellipse
    offset_km = distance_km * np.exp(1j * np.radians(azimuth_deg - ellipse.azimuth_deg))
    return float(distance_km), math.hypot(offset_km.real / ellipse.major_km, offset_km.imag / ellipse.minor_km) <= 1


def _detection(
    random: np.random.Generator, time_s: float, vector: complex, excess: float, aperture_km: float
) -> Detection:
    sigma = (0.0003 + 0.012 / (1 + aperture_km)) * (0.5 + 1.5 * 10**-excess)
    exact = exact_detection(time_s, vector + complex(*random.normal(0, sigma, 2)), _THRESHOLD_SNR * 10**excess)
    across_deg = math.degrees(math.atan2(sigma, exact.slowness_s_per_km or 0.0))
    return replace(
        exact, time_uncertainty_s=0.3, slowness_uncertainty_s_per_km=sigma, backazimuth_uncertainty_deg=across_deg
    )


@cache
def _taup_phase(name: str, depth_km: float) -> SeismicPhase:
    return SeismicPhase(name, _taup().model.depth_correct(depth_km))


@cache
def _taup() -> TauPyModel:
    return TauPyModel("ak135")
