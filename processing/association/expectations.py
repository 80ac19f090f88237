"""What a regional event is expected to leave at a station, by distance and magnitude.

An event has five slots at each station, and each slot takes one detection at most.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from processing.association.parameters import AssociationParameters
from processing.earth.regions import ModelRegion
from processing.earth.travel_times import PHASES, TravelTimeTable, travel_time_table
from processing.source.depths import assumed_depth_km, depth_prior, surface_share
from processing.source.magnitudes import NORWAY

PN, PG, SN, LG, RG = range(5)
SLOTS = 5
MAGNITUDES = np.arange(-1.5, 7.1, 0.25)
COLUMN_KM = 2.0
# Within this distance of a station, no one depth can stand for the others.
NEAR_KM = 40.0

# The crustal S wave is called Sg near the source, and Lg once Sn has overtaken it.
_LG_FROM_KM = 200.0
# The log amplitude of each slot over its background, relative to that of the first P.
_STRENGTHS = np.array([0.0, 0.0, -0.15, 0.0, -0.2])
# Close to a surface source Rg is the largest wave by far, and S is weak and hard to tell from the start of Rg.
_NEAR_RG_STRENGTH, _NEAR_RG_CEILING, _NEAR_SURFACE_S_SHARE, _RG_RULES_TO_KM = 0.4, 0.85, 0.6, 100.0
# However large the event, a phase may be missed: it is blocked, or rises too slowly out of the coda before it.
_FIRST_P_CEILING, _LATER_P_CEILING, _S_CEILING, _RG_CEILING = 0.95, 0.4, 0.7, 0.5
_SEPARATE_ONSETS_S = 4.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Expectations:
    """Rows are distances, COLUMN_KM apart, and columns are slots. The last row stands for everything out of reach.

    `thresholds` are the magnitudes at which a slot is half as likely to be filled as its `ceilings` allow. `chances`
    has a third axis for MAGNITUDES, and `log_silence` is the log chance that all slots stay empty. `path_variance` and
    `slowness_variance` are the errors of the model, and allow for a wrong depth.
    """

    table: TravelTimeTable
    phases: NDArray
    travel_s: NDArray
    slowness: NDArray
    path_variance: NDArray
    slowness_variance: NDArray
    ceilings: NDArray
    thresholds: NDArray
    chances: NDArray
    log_silence: NDArray

    def rows(self, distance_km: NDArray) -> NDArray:
        return np.minimum((distance_km / COLUMN_KM).astype(np.intp), len(self.phases) - 1)


@lru_cache(maxsize=64)
def expectations(region: ModelRegion, parameters: AssociationParameters, surface: bool = False) -> Expectations:
    """For a source that is known to be at the `surface`, or else for any, which may yet turn out to have an Rg."""
    distance_km = (np.arange(math.ceil(parameters.max_distance_km / COLUMN_KM) + 1)[:, None] + 0.5) * COLUMN_KM
    near_phases, far_phases = (
        [PHASES.index(name) for name in ("Pn", "Pg", "Sn", crustal, "Rg")] for crustal in ("Sg", "Lg")
    )
    phases = np.where(distance_km < _LG_FROM_KM, near_phases, far_phases)
    table = travel_time_table(region.model, assumed_depth_km(region, surface))
    travel_s, _, slowness, _ = table.look_up(phases, distance_km)
    exists = table.exists(phases, distance_km) | (np.arange(SLOTS) == RG)
    ceilings = _ceilings(distance_km[:, 0], np.where(exists, travel_s, 1e9))
    nearness = np.interp(distance_km[:, 0], [NEAR_KM, _RG_RULES_TO_KM], [1, 0])
    ceilings[:, RG] += nearness * (_NEAR_RG_CEILING - _RG_CEILING)
    if surface:
        ceilings[:, LG] *= 1 - nearness * (1 - _NEAR_SURFACE_S_SHARE)
    else:
        ceilings[:, RG] *= surface_share(region)
    ceilings[-1] = 0
    thresholds = threshold_magnitude(distance_km, parameters) - _STRENGTHS
    thresholds[:, RG] -= nearness * (_NEAR_RG_STRENGTH - _STRENGTHS[RG])
    chances = ceilings[..., None] * normal_share((MAGNITUDES - thresholds[..., None]) / parameters.phase_scatter)
    errors, near = parameters.uncertainties, distance_km[:, 0] < NEAR_KM
    level_slowness = travel_time_table(region.model, 0.0).look_up(phases, distance_km)[2]
    slowness_variance = errors.slowness_variance(slowness)
    for depth_km, log_chance in zip(*depth_prior(region, surface, errors.fixed_depth_km), strict=True):
        other = travel_time_table(region.model, depth_km).look_up(phases[near], distance_km[near])[2]
        slowness_variance[near] += math.exp(log_chance) * (other - slowness[near]) ** 2
    return Expectations(
        table=table,
        phases=phases,
        travel_s=travel_s,
        slowness=slowness,
        path_variance=errors.path_variance_s2(phases, travel_s) + errors.depth_variance_s2(distance_km, level_slowness),
        slowness_variance=slowness_variance,
        ceilings=ceilings,
        thresholds=thresholds,
        chances=chances,
        log_silence=np.log1p(-chances).sum(axis=1),
    )


def threshold_magnitude(distance_km: NDArray, parameters: AssociationParameters) -> NDArray:
    """It rises with distance as the local magnitude scale of Alsaker et al. (1991) does."""
    slant_km = np.hypot(distance_km, 10.0)
    spreading = NORWAY.spreading * np.log10(slant_km / 300)
    return parameters.threshold_magnitude + spreading + NORWAY.attenuation_per_km * (slant_km - 300)


def log_event_rate(magnitude: NDArray, parameters: AssociationParameters) -> NDArray:
    """Events for each second, square kilometre and unit of magnitude, by the Gutenberg-Richter law."""
    decay = parameters.b_value * math.log(10)
    return math.log(parameters.events_per_day / 86400 / 1e6 * decay) - decay * (magnitude - 1)


def normal_share(deviations: NDArray) -> NDArray:
    """The logistic stand-in for the normal distribution function, whose longer tails suit real stations."""
    return 1 / (1 + np.exp(-1.7 * np.maximum(deviations, -100)))


def _ceilings(distance_km: NDArray, travel_s: NDArray) -> NDArray:
    def ahead_or_behind(slot: int, other: int, first: float, later: float) -> NDArray:
        lag_s = travel_s[:, slot] - travel_s[:, other]
        return np.where(lag_s <= 0, first, later * np.clip(lag_s / _SEPARATE_ONSETS_S, 0.2, 1))

    def fading(from_km: float, to_km: float, rest: float) -> NDArray:
        return np.interp(distance_km, [from_km, to_km], [1, rest])

    ceilings = [
        ahead_or_behind(PN, PG, _FIRST_P_CEILING, _LATER_P_CEILING / 2),
        ahead_or_behind(PG, PN, _FIRST_P_CEILING, _LATER_P_CEILING) * fading(500, 1100, 0),
        ahead_or_behind(SN, LG, _S_CEILING, _S_CEILING / 4),
        ahead_or_behind(LG, SN, _S_CEILING, _S_CEILING) * fading(1000, 2000, 0.3),
        _RG_CEILING * fading(100, 500, 0),
    ]
    return np.transpose(ceilings) * (travel_s < 1e9)
