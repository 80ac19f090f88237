"""What a given source predicts at a station, and how readings that had no say in it depart from that."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.detection.result import Detection
from processing.earth.corrections import Corrections
from processing.earth.distant_phases import DIFFRACTED_P, DISTANT_PHASES, distant_table
from processing.earth.geodesy import azimuth_difference_deg, local_frames, wrap_axis_turn_deg
from processing.earth.regions import ModelRegion, region_index
from processing.earth.travel_times import PHASES, travel_time_table
from processing.source.distant_readings import PHASE_ERRORS_S, UNSEEN, log_amplitude
from processing.source.location import Residuals
from processing.source.observations import Hypocentre, Place, fits_direction, paths_to

_REGIONAL_REACH_KM = 2000.0
_RG_REACH_KM = 400.0
_LG_FROM_KM = 150.0  # Nearer in, the same wave is called Sg.
_TOLERANCE_S, _TOLERANCE_SHARE = 2.0, 0.04
_P_SLOWEST_S_PER_KM = 0.18
_DISTANT_FROM_KM = 1300.0
_DISTANT_TOLERANCE_S = 5.0
_EXPECTED_LOG_AMPLITUDE = -1.0
_LONG_WAY_ROUND = ("PKKPbc", "PKPPKP")


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """`times_s` and `slownesses_s_per_km` cover all of PHASES, and far from the source the distant phases too.

    `expected` are those that would be seen here.
    """

    place: Place
    origin_s: float
    distance_km: float
    azimuth_deg: float
    backazimuth_deg: float
    times_s: dict[str, float]
    slownesses_s_per_km: dict[str, float]
    existing: tuple[str, ...]
    expected: tuple[str, ...]
    corrections: Corrections | None

    def residuals(self, phase: str, detection: Detection) -> Residuals:
        """As the locator gives them. A phase without a travel time has only a back-azimuth residual."""
        backazimuth_deg, slowness = detection.backazimuth_deg, detection.slowness_s_per_km
        if self.corrections and backazimuth_deg is not None and slowness is not None:
            backazimuth_deg, slowness = self.corrections.slowness_vector(self.place.code, backazimuth_deg, slowness)
        turn_deg = None
        if backazimuth_deg is not None:
            turn_deg = float(azimuth_difference_deg(backazimuth_deg, self._backazimuth_deg(phase)))
            turn_deg = wrap_axis_turn_deg(turn_deg) if slowness is None else turn_deg  # Polarization has no sign.
        known = phase in self.times_s
        return Residuals(
            distance_km=self.distance_km,
            azimuth_deg=self.azimuth_deg,
            time_s=detection.time_s - self.times_s[phase] if known else None,
            backazimuth_deg=turn_deg,
            slowness_s_per_km=slowness - self.slownesses_s_per_km[phase] if known and slowness is not None else None,
        )

    def likeliest_phase(self, detection: Detection, taken: Collection[str] = ()) -> str:
        """The expected phase that is nearest in time and fits in direction, or else Px or Sx."""
        fitting = [
            (miss_s, phase)
            for phase in self.expected
            if phase not in taken
            and (miss_s := abs(detection.time_s - self.times_s[phase])) <= self.tolerance_s(phase)
            and fits_direction(detection, self._backazimuth_deg(phase), self.slownesses_s_per_km[phase])
        ]
        if fitting:
            return min(fitting)[1]
        if detection.slowness_s_per_km is not None:
            return "Px" if detection.slowness_s_per_km <= _P_SLOWEST_S_PER_KM else "Sx"
        return "Px" if detection.time_s < self.times_s["S"] - _TOLERANCE_S else "Sx"

    def tolerance_s(self, phase: str) -> float:
        """How far from its predicted time a phase may plausibly lie."""
        if self.distance_km > _REGIONAL_REACH_KM and phase in DISTANT_PHASES:
            return _DISTANT_TOLERANCE_S + 2 * float(PHASE_ERRORS_S[DISTANT_PHASES.index(phase)])
        return _TOLERANCE_S + _TOLERANCE_SHARE * (self.times_s[phase] - self.origin_s)

    def _backazimuth_deg(self, phase: str) -> float:
        return (self.backazimuth_deg + 180 * (phase in _LONG_WAY_ROUND)) % 360


def predict(
    source: Hypocentre, place: Place, regions: Sequence[ModelRegion], corrections: Corrections | None = None
) -> Prediction:
    region = regions[int(region_index(regions, source.latitude, source.longitude))]
    table, rows = travel_time_table(region.model, source.depth_km), np.arange(len(PHASES))
    paths = paths_to(local_frames([place.latitude], [place.longitude]), local_frames(source.latitude, source.longitude))
    distance_km = float(paths.distance_km[0])
    distances_km = np.full(len(PHASES), distance_km)
    travel_s, _, slownesses, _ = table.look_up(rows, distances_km)
    if corrections:
        travel_s += [corrections.travel_time_s(place.code, name, source.latitude, source.longitude) for name in PHASES]
    existing = tuple(name for name, exists in zip(PHASES, table.exists(rows, distances_km), strict=True) if exists)
    regional = Prediction(
        place=place,
        origin_s=source.time_s,
        distance_km=distance_km,
        azimuth_deg=math.degrees(math.atan2(*paths.toward[0])) % 360,
        backazimuth_deg=math.degrees(paths.backazimuth_rad[0]) % 360,
        times_s=dict(zip(PHASES, (source.time_s + travel_s).tolist(), strict=True)),
        slownesses_s_per_km=dict(zip(PHASES, slownesses.tolist(), strict=True)),
        existing=existing,
        expected=tuple(name for name in existing if _usual(name, distance_km)),
        corrections=corrections,
    )
    return _with_distant_phases(regional, source.depth_km) if distance_km > _DISTANT_FROM_KM else regional


def _with_distant_phases(regional: Prediction, depth_km: float) -> Prediction:
    """Beyond the reach of regional phases, P and S are those of ak135 too."""
    far, rows = regional.distance_km > _REGIONAL_REACH_KM, np.arange(len(DISTANT_PHASES))
    distance_km = np.array(regional.distance_km)
    travel_s, slownesses = distant_table().look_up(rows, distance_km, depth_km)
    levels = dict(zip(DISTANT_PHASES, log_amplitude(rows, distance_km).tolist(), strict=True))
    chosen = {name: row for row, name in enumerate(DISTANT_PHASES) if far or name not in PHASES}
    heard = [name for name in chosen if levels[name] > UNSEEN + 1]
    usual = [name for name in heard if levels[name] > _EXPECTED_LOG_AMPLITUDE or name in ("P", "S")]
    if far and "P" in heard:
        chosen[DIFFRACTED_P], heard = chosen["P"], [*heard, DIFFRACTED_P]
    return replace(
        regional,
        times_s=regional.times_s | {name: regional.origin_s + float(travel_s[row]) for name, row in chosen.items()},
        slownesses_s_per_km=regional.slownesses_s_per_km
        | {name: abs(float(slownesses[row])) for name, row in chosen.items()},
        existing=(*(name for name in regional.existing if name not in chosen), *heard),
        expected=tuple(usual) if far else regional.expected,
    )


def _usual(phase: str, distance_km: float) -> bool:
    """One name for each wave."""
    if phase in ("P", "S"):
        return False
    nearest_km, farthest_km = {
        "Sg": (0.0, _LG_FROM_KM),
        "Lg": (_LG_FROM_KM, _REGIONAL_REACH_KM),
        "Rg": (0.0, _RG_REACH_KM),
    }.get(phase, (0.0, _REGIONAL_REACH_KM))
    return nearest_km <= distance_km <= farthest_km
