"""Growing one array's detection into an event, and weighing that against chance."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.association.distant.parameters import LONGEST_DISTANT_TRAVEL_S, TeleseismParameters
from processing.association.distant.pool import Pool
from processing.association.expectations import normal_share
from processing.earth.distant_phases import DIRECT_PHASES, DISTANT_PHASES, distant_table
from processing.earth.geodesy import KM_PER_DEG
from processing.source import distant_readings
from processing.source.clouds import Cloud, depths_km, find_cloud
from processing.source.distant_readings import DETECTED_SHARES, PHASE_ERRORS_S, UNSEEN, log_amplitude, sightlines
from processing.source.uncertainties import DEGREES_OF_FREEDOM, log_density

_DIRECT = len(DIRECT_PHASES)
_SLOWNESSES_S_PER_DEG = ((4.4, 13.7), (1.8, 2.1), (0.0, 2.0), (2.0, 3.6), (3.6, 4.5))  # Of DIRECT_PHASES.
_MAGNITUDE_STEP = 0.2
_MAGNITUDES = np.arange(2.0, 9.0, _MAGNITUDE_STEP)
# A later phase has to stand out of the coda, so its SNR does not grow with the event.
_LATER_EXCESS = 0.4
_SINGLE_STATION_SHARE = 0.6
_APART_S = 5.0  # Nearer in time, two phases may be detected as one.
_TRIAL_SOURCES, _TRIED_READINGS = 96, 3
_RIVAL_RANGE, _DIP, _LEAST_GAIN, _FAINTEST = 5.0, 1.0, 0.5, -2.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Candidate:
    """`log_odds` are against chance. `unmasked_log_odds` would be if no regional event masked a large array.

    `score` compares candidates: it takes each reading that is left out for another teleseism's, if that is likelier.
    `rivals` explain the same readings by other names.
    """

    rows: NDArray
    phases: NDArray
    cloud: Cloud
    score: float
    log_odds: float
    unmasked_log_odds: float
    rivals: tuple["Candidate", ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class _View:
    """Equally likely trial sources (rows) as the stations (columns) see them."""

    depth_km: NDArray
    origin_s: NDArray
    distance_km: NDArray
    direction: NDArray


class Grower:
    def __init__(self, pool: Pool, parameters: TeleseismParameters) -> None:
        self._pool, self._scatter = pool, parameters.magnitude_scatter
        thresholds = parameters.array_threshold_magnitude, parameters.single_threshold_magnitude
        self._thresholds, self._shares = (
            np.where(pool.is_array, *thresholds),
            np.where(pool.is_array, 1, _SINGLE_STATION_SHARE),
        )
        rate_hz = parameters.events_per_day / 86400 * math.log(10) * _MAGNITUDE_STEP
        self._log_rates = math.log(rate_hz) - math.log(10) * (_MAGNITUDES - 4)

    def grow(self, driver: int) -> Candidate:
        """The best event that has this reading as a direct phase."""
        readings = self._pool.readings
        slowness = abs(readings.vector[driver]) * KM_PER_DEG
        slack = 3.5 * KM_PER_DEG * math.sqrt(readings.vector_variance[driver] + readings.model_variance[driver])
        names = [at for at, (low, high) in enumerate(_SLOWNESSES_S_PER_DEG) if low - slack <= slowness <= high + slack]
        seeds = [self._weigh(np.array([driver]), np.array([phase]), None) for phase in names or [0]]
        worthy = max(seed.score for seed, _ in seeds) - _RIVAL_RANGE
        best, *others = sorted(
            (self._extend(*seed) for seed in seeds if seed[0].score >= worthy), key=lambda one: -one.score
        )
        rivals = tuple(one for one in others if set(one.rows) == set(best.rows))
        gain = math.log1p(sum(math.exp(one.score - best.score) for one in rivals))
        return replace(
            best, rivals=rivals, log_odds=best.log_odds + gain, unmasked_log_odds=best.unmasked_log_odds + gain
        )

    def _extend(self, best: Candidate, view: _View) -> Candidate:
        """A reading that costs a little is tried too: a depth phase may convince only when two stations have it."""
        latest = best
        while options := self._options(latest, view):
            tried = [
                self._weigh(np.r_[latest.rows, row], np.r_[latest.phases, phase], latest.cloud)
                for row, phase in options
            ]
            latest, view = max(tried, key=lambda pair: pair[0].score)
            if latest.score >= best.score + _LEAST_GAIN * (len(latest.rows) - len(best.rows)):
                best = latest
            elif latest.score < best.score - _DIP or len(latest.rows) > len(best.rows) + 1:
                break
        return best

    def _weigh(self, rows: NDArray, phases: NDArray, start: Cloud | None) -> tuple[Candidate, _View]:
        pool = self._pool
        cloud = find_cloud(pool.readings.take(rows), phases, start)
        picked = np.cumsum(cloud.weights).searchsorted((np.arange(_TRIAL_SOURCES) + 0.5) / _TRIAL_SOURCES)
        distance_km, direction = sightlines(pool.frames, cloud.points[picked])
        depth_km, origin_s = depths_km(cloud.scores[picked])[:, None], cloud.origins_s[picked, None]
        view = _View(depth_km=depth_km, origin_s=origin_s, distance_km=distance_km, direction=direction)
        evidence = cloud.log_evidence + self._log_size(rows, phases, view)

        def log_odds(passing: NDArray) -> tuple[float, float]:
            other, false = pool.other[rows] + passing, pool.false[rows] + passing
            score = evidence - float(np.log(other).sum())
            return score, score + float(np.log(other / false).max())  # If one of them is real, there is an event.

        score, odds = log_odds(pool.passing[rows])
        unmasked = log_odds(pool.passing[rows] * ~pool.large[pool.station[rows]])[1]
        return Candidate(
            rows=rows, phases=phases, cloud=cloud, score=score, log_odds=odds, unmasked_log_odds=unmasked
        ), view

    def _log_size(self, rows: NDArray, phases: NDArray, view: _View) -> float:
        """The rate of events that would give these SNRs, and nothing at the other stations that worked."""
        pool, stations = self._pool, self._pool.station[rows]
        levels = log_amplitude(phases, view.distance_km[:, stations]).mean(axis=0)
        # The cloud has already counted the mean level.
        expected = _MAGNITUDES[:, None] + levels - levels.mean() - self._thresholds[stations]
        later = ((stations[:, None] == stations) & (pool.time_s[rows, None] > pool.time_s[rows])).any(axis=1)
        expected = np.where(later, np.minimum(expected, _LATER_EXCESS), expected)
        excess, shares = pool.excess[rows], DETECTED_SHARES[phases] * self._shares[stations]
        passes = normal_share(expected / self._scatter)
        deviations = (np.nan_to_num(excess) - expected) / self._scatter
        density = 1.7 / self._scatter * normal_share(deviations) * normal_share(-deviations)
        # Later phases that were not seen do not count against an event, so those that were count by their odds.
        seen = shares * np.where(np.isnan(excess), passes, density) / (1 - later * shares * passes)
        log_sizes = self._log_rates + np.log(seen + 1e-300).sum(axis=1)
        return float(np.logaddexp.reduce(log_sizes + self._log_missed(rows[~later], view, levels.mean())))

    def _log_missed(self, first_rows: NDArray, view: _View, level: float) -> NDArray:
        """For each magnitude, the chance of missing the strongest direct phase at each working station that has no
        reading, and the strongest one that was due before the first reading at each other.
        """
        pool, direct, middle = self._pool, np.arange(_DIRECT)[:, None], _TRIAL_SOURCES // 2
        levels = log_amplitude(direct[..., None], view.distance_km)
        travel_s = distant_table().look_up(direct, view.distance_km[middle], view.depth_km[middle])[0]
        due_s, heard_s = view.origin_s[middle] + travel_s, np.full(len(pool.logs), np.inf)
        heard_s[pool.station[first_rows]] = pool.time_s[first_rows]
        levels = np.where((due_s < heard_s - _APART_S)[:, None], levels, UNSEEN)
        strongest = levels.mean(axis=1).argmax(axis=0)
        working = [pool.was_working(at, due_s[phase, at]) for at, phase in enumerate(strongest.tolist())]
        expected = _MAGNITUDES[:, None] + levels.max(axis=0).mean(axis=0) - level - self._thresholds
        seen = working * DETECTED_SHARES[strongest] * self._shares * normal_share(expected / self._scatter)
        return np.log1p(-seen).sum(axis=1)

    def _options(self, candidate: Candidate, view: _View) -> list[tuple[int, int]]:
        """The few free readings, with their names, that would raise the score most by a quick estimate."""
        pool, readings = self._pool, self._pool.readings
        rows = pool.free_between(view.origin_s.min(), view.origin_s.max() + LONGEST_DISTANT_TRAVEL_S)
        rows = rows[~np.isin(rows, candidate.rows)]
        if not len(rows):
            return []
        stations, at = np.unique(pool.station[rows], return_inverse=True)
        members = pool.station[candidate.rows]
        allowed = (np.arange(len(DISTANT_PHASES)) < _DIRECT) | np.isin(stations, members)[:, None]
        allowed &= ~((stations[:, None] == members) @ (candidate.phases[:, None] == np.arange(len(DISTANT_PHASES))))
        column, phase = allowed.nonzero()
        levels = log_amplitude(phase, view.distance_km[:, stations[column]])
        audible = levels.max(axis=0) > _FAINTEST
        column, phase, levels = column[audible], phase[audible], levels[:, audible]
        travel_s, slowness = distant_table().look_up(phase, view.distance_km[:, stations[column]], view.depth_km)
        due_s = view.origin_s + travel_s
        # Between the trial sources lie others, so each stands for a share of their whole spread.
        variance = PHASE_ERRORS_S[phase] ** 2 + 2 * distant_readings.STATION_ERROR_S**2 + due_s.var(axis=0) / 400
        slack_s, times_s = 4 * np.sqrt(variance), pool.time_s[rows, None]
        near = (times_s > due_s.min(axis=0) - slack_s) & (times_s < due_s.max(axis=0) + slack_s)
        which, slot = (near & (at[:, None] == column)).nonzero()
        row = rows[which]

        fit = log_density(pool.time_s[row] - due_s[:, slot], variance[slot] + readings.time_variance[row])
        steered = np.isfinite(readings.vector_variance[row])
        spread = np.where(steered, readings.vector_variance[row] + readings.model_variance[row], 1.0)
        miss = np.abs(readings.vector[row] - slowness[:, slot] * view.direction[:, pool.station[row]]) ** 2 / spread
        fit -= steered * (
            np.log(2 * math.pi * spread) + (DEGREES_OF_FREEDOM / 2 + 1) * np.log1p(miss / DEGREES_OF_FREEDOM)
        )
        fit += math.log(10) * np.minimum(levels[:, slot] + 1, 0)
        gains = (
            np.logaddexp.reduce(fit, axis=0) - math.log(_TRIAL_SOURCES) - np.log(pool.other[row] + pool.passing[row])
        )
        gains -= math.log(10) * np.nan_to_num(pool.excess[row]) - np.log(DETECTED_SHARES[phase[slot]])
        order = np.argsort(-gains, kind="stable")[:_TRIED_READINGS]
        least = max(gains.max(initial=-np.inf) - 2 * _DIP, -2 * _DIP)
        return [(int(row[one]), int(phase[slot[one]])) for one in order if gains[one] >= least]
