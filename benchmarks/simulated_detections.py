"""Simulated detection lists with known truth, for the association benchmark and tests.

The simulated Earth is deliberately not the one that the associator assumes: stations differ in sensitivity, sources
have depth, paths are fast or slow, and a few readings are plain wrong.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.association.logs import StationLog
from processing.attributes.phase_class import PhaseClass, PhaseLimits, classify_slowness
from processing.detection.result import Detection
from processing.earth.geodesy import destination, distance_and_azimuth
from processing.earth.regions import model_regions, region_index
from processing.earth.travel_times import slowness_s_per_km, travel_time_s
from processing.source.observations import Place

START_S = 1_577_836_800.0  # 2020-01-01
NORDIC_ARRAYS = (
    Place(code="APA", latitude=67.61, longitude=32.99),
    Place(code="ARCES", latitude=69.53, longitude=25.51),
    Place(code="FINES", latitude=61.44, longitude=26.08),
    Place(code="HFS", latitude=60.13, longitude=13.69),
    Place(code="NORES", latitude=60.74, longitude=11.54),
    Place(code="SPITS", latitude=78.18, longitude=16.37),
)

_THRESHOLD_SNR = 4.0
# For each phase: the reach in km, the best chance of detection, the strength in magnitudes, and the onset error in s.
_PHASES = {
    "Pn": (2000, 0.95, 0.0, 0.5),
    "Pg": (700, 0.6, -0.1, 0.7),
    "Sn": (2000, 0.75, -0.2, 1.1),
    "Lg": (1500, 0.8, 0.1, 1.5),
    "Rg": (200, 0.3, -0.1, 2.0),
}


@dataclass(frozen=True, kw_only=True)
class TrueEvent:
    """`phases` and `stations` count what was detected, without the coda."""

    time_s: float
    latitude: float
    longitude: float
    phases: int
    stations: int

    @property
    def findable(self) -> bool:
        return self.phases >= 3 and self.stations >= 2


@dataclass(frozen=True, kw_only=True)
class Score:
    """Recall is of the findable events. A declared event is true within 20 s and 100 km of a true one."""

    declared: int
    recall: float
    false_share: float
    median_km: float


def simulate(
    seed: int,
    *,
    hours: float = 24,
    places: Sequence[Place] = NORDIC_ARRAYS,
    arrays: bool = True,
    events_per_day: float = 300,
    false_per_day: float = 600,
    spread_km: float = 800,
    least_magnitude: float = 1.2,
) -> tuple[list[StationLog], list[TrueEvent]]:
    """Events lie within `spread_km` of a station, and half of them at ten mines. `false_per_day` is per station."""
    random, end_s = np.random.default_rng(seed), START_S + hours * 3600
    detections: list[list[Detection]] = [[] for _ in places]
    sensitivities = random.normal(0, 0.2, len(places))

    def somewhere() -> tuple[float, float]:
        near = places[random.integers(len(places))]
        spot = destination(near.latitude, near.longitude, random.uniform(0, 360), spread_km * random.random() ** 0.5)
        return float(spot[0]), float(spot[1])

    mines, truth = [somewhere() for _ in range(10)], []
    for time_s in np.sort(random.uniform(START_S, end_s, random.poisson(events_per_day * hours / 24))).tolist():
        blast = random.random() < 0.5
        latitude, longitude = mines[random.integers(len(mines))] if blast else somewhere()
        source = time_s, latitude, longitude, 0 if blast else int(random.choice([3, 8, 14]))
        magnitude = least_magnitude + random.exponential(0.45)
        counts = [
            _record(random, found, place, source, magnitude + sensitivity + random.normal(0, 0.2), arrays)
            for found, place, sensitivity in zip(detections, places, sensitivities, strict=True)
        ]
        if any(counts):
            stations = int(np.count_nonzero(counts))
            truth.append(
                TrueEvent(time_s=time_s, latitude=latitude, longitude=longitude, phases=sum(counts), stations=stations)
            )
    for found in detections:
        favourite_deg = random.uniform(0, 360)
        for time_s in random.uniform(
            START_S, end_s, random.poisson(false_per_day * hours / 24 * random.uniform(0.6, 1.4))
        ):
            direction_deg = favourite_deg + random.normal(0, 8) if random.random() < 0.1 else random.uniform(0, 360)
            slowness = random.uniform(0.03, 0.17) if random.random() < 0.4 else random.uniform(0.17, 0.48)
            hint = PhaseClass.REGIONAL_P if slowness < 0.17 else PhaseClass.REGIONAL_S
            found.append(_detection(time_s, direction_deg, slowness, random.exponential(0.22), arrays, hint))
    logs = [
        StationLog(place=place, detections=sorted(found, key=lambda one: one.time_s))
        for place, found in zip(places, detections, strict=True)
    ]
    return logs, truth


def score(origins: Sequence[tuple[float, float, float]], truth: Sequence[TrueEvent]) -> Score:
    """Pair (time, latitude, longitude) origins with true events one to one, nearest first."""
    true_times_s, pairs = np.array([true.time_s for true in truth]), []
    for number, (time_s, latitude, longitude) in enumerate(origins):
        for at in np.flatnonzero(np.abs(true_times_s - time_s) <= 20).tolist():
            km = float(distance_and_azimuth(latitude, longitude, truth[at].latitude, truth[at].longitude)[0])
            pairs += [(km, at, number)] if km <= 100 else []
    errors_km: dict[int, float] = {}
    used = set()
    for km, at, number in sorted(pairs):
        if at not in errors_km and number not in used:
            errors_km[at] = km
            used.add(number)
    found_km = [km for at, km in errors_km.items() if truth[at].findable]
    return Score(
        declared=len(origins),
        recall=len(found_km) / max(sum(true.findable for true in truth), 1),
        false_share=1 - len(used) / len(origins) if origins else 0.0,
        median_km=float(np.median(found_km)) if found_km else float("nan"),
    )


def _record(
    random: np.random.Generator,
    found: list[Detection],
    place: Place,
    source: tuple[float, float, float, int],
    magnitude: float,
    array: bool,
) -> int:
    origin_s, latitude, longitude, depth_km = source
    model = model_regions()[int(region_index(model_regions(), latitude, longitude))].model
    distance_km, backazimuth_deg = map(
        float, distance_and_azimuth(place.latitude, place.longitude, latitude, longitude)
    )
    threshold = 1.1 + 1.2 * np.log10(max(distance_km, 10) / 300) + 0.0005 * (distance_km - 300)
    stretch, turn_deg, count = random.normal(1, 0.005), random.normal(0, 3), 0
    times_s = {phase: float(travel_time_s(model, phase, distance_km, depth_km)) for phase in _PHASES}
    for mantle, crustal in ("Pn", "Pg"), ("Sn", "Lg"):
        if not times_s[mantle] < times_s[crustal]:
            del times_s[mantle]
    for phase, (farthest_km, chance, strength, onset_s) in _PHASES.items():
        excess = magnitude + strength - threshold + random.normal(0, 0.25)
        first, travel_s = phase == "Pg" and "Pn" not in times_s, times_s.get(phase, np.nan)
        if (
            excess < 0
            or distance_km > farthest_km
            or random.random() > (0.95 if first else chance)
            or np.isnan(travel_s)
        ):
            continue
        wrong = 4 if random.random() < 0.03 else 1
        time_s = origin_s + stretch * travel_s + wrong * random.normal(0, onset_s * min(0.3 + distance_km / 300, 1))
        slowness = float(slowness_s_per_km(model, phase, distance_km, depth_km))
        hint = PhaseClass.REGIONAL_P if (phase[0] == "P") == (random.random() < 0.85) else PhaseClass.REGIONAL_S
        for lag_s in [0.0, *(2 + random.exponential(8, random.poisson(0.5 * excess)))]:
            direction_deg = backazimuth_deg + turn_deg + wrong * random.normal(0, 7 if lag_s else 4.5)
            measured = abs(slowness * random.normal(1, 0.08))
            loudness = excess * (random.uniform(0, 0.6) if lag_s else 1)
            found.append(_detection(time_s + lag_s, direction_deg, measured, loudness, array, hint))
        count += 1
    return count


def _detection(
    time_s: float, backazimuth_deg: float, slowness: float, excess: float, array: bool, hint: PhaseClass | None
) -> Detection:
    return Detection(
        time_s=round(float(time_s), 3),
        detector="imported",
        snr=float(_THRESHOLD_SNR * 10**excess),
        backazimuth_deg=float(backazimuth_deg % 360) if array else None,
        slowness_s_per_km=float(slowness) if array else None,
        phase_class=classify_slowness(slowness, PhaseLimits()) if array else hint,
    )
