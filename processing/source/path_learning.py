"""Empirical path corrections, from clusters of events whose places are known.

The method and its limits are those of NORSAR Scientific Report 2-2004, section 6.3.3.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from processing.attributes.phase_class import PhaseClass
from processing.detection.result import Detection
from processing.earth.corrections import PathCorrection
from processing.earth.geodesy import distance_and_azimuth, ellipsoid_points_km
from processing.earth.models import EarthModel
from processing.earth.travel_times import PHASES, travel_time_table
from processing.source.observations import Hypocentre, Place, fits_direction
from processing.source.robust import median_and_spread

# The associator calls the crustal S wave Sg near the source and Lg far from it, so one onset teaches both.
_WAVES = (("Pn",), ("Pg",), ("Sn",), ("Sg", "Lg"), ("Rg",))
_FARTHEST_KM = 2500.0
_RG_FARTHEST_KM = 300.0
# How late or early an onset may be and still be taken for a phase.
_TOLERANCE_S, _TOLERANCE_SHARE = 4.0, 0.025
_P_CLASSES = (PhaseClass.REGIONAL_P, PhaseClass.TELESEISMIC_P)


@dataclass(frozen=True, kw_only=True)
class PathLimits:
    """The report gives the spread for P. We hold S to it too."""

    cluster_radius_km: float = 100.0
    least_events: int = 5
    widest_spread_s: float = 1.40


@dataclass(frozen=True, kw_only=True)
class KnownEvent:
    """`residuals_s` are observed minus modelled times, without any correction, listed by station and phase."""

    latitude: float
    longitude: float
    residuals_s: Mapping[tuple[str, str], float]


@dataclass(frozen=True, kw_only=True)
class Expected:
    """What the model predicts at one station, by phase."""

    backazimuth_deg: float
    times_s: dict[str, float]
    slownesses_s_per_km: dict[str, float]
    tolerances_s: dict[str, float]

    @property
    def span_s(self) -> tuple[float, float]:
        edges_s = [
            time_s + side * self.tolerances_s[phase] for phase, time_s in self.times_s.items() for side in (-1, 1)
        ]
        return min(edges_s), max(edges_s)

    def named_residuals_s(self, onsets_s: Mapping[str, float]) -> dict[str, float]:
        """Of onsets whose phases are known."""
        return {
            phase: onsets_s[name] - self.times_s[phase]
            for wave in _WAVES
            for name in wave
            for phase in wave
            if name in onsets_s and phase in self.times_s
        }

    def residuals_s(self, detections: Sequence[Detection]) -> dict[str, float]:
        """Of whatever was detected. Each detection is taken for the nearest phase that it fits.

        The first P is the earliest of its detections, since the others are its coda. A later phase arrives in the
        coda of those before it, and is the nearest of its detections.
        """
        candidates = defaultdict(list)
        for one in detections:
            fitting = [(abs(one.time_s - self.times_s[name]), name) for name in self.times_s if self._fits(one, name)]
            if fitting:
                candidates[next(wave for wave in _WAVES if min(fitting)[1] in wave)].append((*min(fitting), one.time_s))
        first = min(self.times_s, key=self.times_s.__getitem__)
        chosen = (min(found, key=lambda one: one[2 if first in wave else 0]) for wave, found in candidates.items())
        return self.named_residuals_s({name: time_s for _, name, time_s in chosen})

    def _fits(self, detection: Detection, phase: str) -> bool:
        if abs(detection.time_s - self.times_s[phase]) > self.tolerances_s[phase]:
            return False
        if detection.slowness_s_per_km is None and detection.phase_class in _P_CLASSES and phase[0] != "P":
            return False
        return fits_direction(detection, self.backazimuth_deg, self.slownesses_s_per_km[phase])


def expected_phases(source: Hypocentre, place: Place, model: EarthModel) -> Expected | None:
    """The regional phases that exist on this path. None if there are none."""
    distance_km, backazimuth_deg = distance_and_azimuth(
        place.latitude, place.longitude, source.latitude, source.longitude
    )
    if distance_km > _FARTHEST_KM:
        return None
    names = [name for wave in _WAVES for name in wave if name != "Rg" or distance_km <= _RG_FARTHEST_KM]
    table, rows = travel_time_table(model, source.depth_km), np.array([PHASES.index(name) for name in names])
    distances_km = np.full(len(rows), distance_km)
    travel_s, _, slownesses, _ = table.look_up(rows, distances_km)
    existing = [(names[at], at) for at in np.flatnonzero(table.exists(rows, distances_km))]
    if not existing:
        return None
    return Expected(
        backazimuth_deg=float(backazimuth_deg),
        times_s={name: source.time_s + float(travel_s[at]) for name, at in existing},
        slownesses_s_per_km={name: float(slownesses[at]) for name, at in existing},
        tolerances_s={name: _TOLERANCE_S + _TOLERANCE_SHARE * float(travel_s[at]) for name, at in existing},
    )


def learn_path_corrections(events: Sequence[KnownEvent], limits: PathLimits | None = None) -> list[PathCorrection]:
    """For each cluster, station and phase, the median residual, if enough events agree on it closely enough."""
    limits, found = limits or PathLimits(), []
    for centre, members in _clusters([event for event in events if event.residuals_s], limits):
        latitudes, longitudes = [one.latitude for one in members], [one.longitude for one in members]
        radius_km = float(distance_and_azimuth(centre.latitude, centre.longitude, latitudes, longitudes)[0].max())
        for station, phase in sorted({path for one in members for path in one.residuals_s}):
            residuals_s = [one.residuals_s[station, phase] for one in members if (station, phase) in one.residuals_s]
            median_s, spread_s = median_and_spread(residuals_s)
            if len(residuals_s) >= limits.least_events and spread_s < limits.widest_spread_s:
                found.append(
                    PathCorrection(
                        station=station,
                        phase=phase,
                        latitude=centre.latitude,
                        longitude=centre.longitude,
                        radius_km=round(radius_km, 1),
                        correction_s=round(median_s, 2),
                        spread_s=round(spread_s, 2),
                        events=len(residuals_s),
                    )
                )
    return found


def _clusters(events: Sequence[KnownEvent], limits: PathLimits) -> Iterator[tuple[KnownEvent, list[KnownEvent]]]:
    """The event with the most neighbours takes them all, and so on with the rest. Their order does not matter."""
    left = sorted(events, key=lambda one: (one.latitude, one.longitude))
    while len(left) >= limits.least_events:
        points_km = ellipsoid_points_km([one.latitude for one in left], [one.longitude for one in left])
        tree = scipy.spatial.KDTree(points_km)
        counts = tree.query_ball_point(points_km, limits.cluster_radius_km, return_length=True)
        if counts.max() < limits.least_events:
            return
        members = set(tree.query_ball_point(points_km[counts.argmax()], limits.cluster_radius_km))
        # The member nearest their middle is a better centre, provided that it too has them all for neighbours.
        inside_km = points_km[sorted(members)]
        middle = sorted(members)[int(np.linalg.norm(inside_km - inside_km.mean(axis=0), axis=1).argmin())]
        reaches = np.linalg.norm(inside_km - points_km[middle], axis=1).max() <= limits.cluster_radius_km
        yield left[middle if reaches else int(counts.argmax())], [left[at] for at in sorted(members)]
        left = [one for at, one in enumerate(left) if at not in members]
