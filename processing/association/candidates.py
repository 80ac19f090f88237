"""Growing a seed into a located event, by turns of locating it and choosing its readings again."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.association.evidence import Size, SizeModel, direction_log_odds, slowness_log_density
from processing.association.expectations import LG, PG, PN, SLOTS, expectations
from processing.association.members import Members, assign
from processing.association.parameters import AssociationParameters
from processing.association.readings import Readings
from processing.association.sequences import Sequences
from processing.earth.corrections import Corrections
from processing.earth.geodesy import EARTH_RADIUS_KM, frame_position
from processing.earth.regions import ModelRegion, region_index
from processing.earth.travel_times import PHASES, travel_time_table
from processing.source.fitting import Fit, fit_source
from processing.source.observations import Paths, paths_to
from processing.source.uncertainties import log_density

_MOST_ROUNDS = 8
_ROUGH_TOLERANCE = 0.05
_LONGEST_RESIDUAL_SIGMAS = 4.5
_HIGHEST_LEVERAGE = 0.97
_DENSE_KM, _CRUSTAL_DEPTHS_KM = 40.0, (2.0, 6.0, 10.0, 15.0, 22.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Candidate:
    """A possible event. `paths` and `distance_rows` cover every station; `counted` are those in `size`."""

    log_odds: float
    members: Members
    rows: NDArray
    slots: NDArray
    phases: NDArray
    region: int
    fit: Fit
    paths: Paths
    distance_rows: NDArray
    counted: NDArray
    size: Size


class Refiner:
    def __init__(
        self,
        readings: Readings,
        regions: tuple[ModelRegion, ...],
        parameters: AssociationParameters,
        corrections: Corrections | None,
    ) -> None:
        self._readings, self._regions = readings, regions
        self._parameters, self._corrections = parameters, corrections
        self.expected = [expectations(region, parameters) for region in regions]
        self._sizes, self.sequences = SizeModel(parameters), Sequences(parameters)

    def grow(self, candidate: Candidate) -> Candidate:
        """Change the readings for as long as that improves the odds."""
        region = int(region_index(self._regions, *frame_position(candidate.fit.frame)))
        if region != candidate.region:
            candidate = self.weigh(candidate.members, candidate.fit.frame, region) or candidate
        tried = {candidate.members}
        for _ in range(_MOST_ROUNDS):
            for members in self._proposals(candidate):
                if members in tried:
                    continue
                tried.add(members)
                changed = self.weigh(members, candidate.fit.frame, candidate.region)
                if changed and changed.log_odds > candidate.log_odds:
                    candidate = changed
                    break
            else:
                break
        return candidate

    def weigh(self, members: Members, frame: NDArray, region: int) -> Candidate | None:
        """Locate the members from a trial epicentre and find their odds. None if they cannot fix an epicentre."""
        readings, expected = self._readings, self.expected[region]
        rows, slots = np.array(members, int).reshape(-1, 2).T
        if not self._can_locate(rows, slots):
            return None
        observed, stations = readings.observed.take(rows), readings.station[rows]
        phases = expected.phases[expected.rows(paths_to(observed.frames, frame).distance_km), slots]
        fit = fit_source(
            observed,
            phases,
            expected.table,
            frame,
            self._parameters.uncertainties,
            delays_s=self._delays_s(stations, phases, frame),
            tolerance=_ROUGH_TOLERANCE,
        )
        paths = paths_to(readings.frames, fit.frame)
        distance_rows = expected.rows(paths.distance_km)
        counted = readings.working_at(fit.time_s + expected.travel_s[distance_rows, PN])
        counted &= paths.distance_km < self._parameters.max_distance_km
        counted[stations] = True
        counted = counted.nonzero()[0]
        size = self._sizes.weigh(readings, rows, slots, expected, counted, distance_rows[counted])
        matches = (
            log_density(fit.residuals[0], fit.variances[0])
            + direction_log_odds(readings, rows, fit.paths.backazimuth_rad, fit.variances[1])
            + slowness_log_density(fit.residuals[2], fit.variances[2])
            + readings.slot_odds[rows, slots]
            - np.log(readings.rate[rows])
        )
        return Candidate(
            log_odds=float(matches.sum()) + size.log_weight + _log_volume(fit) + self.sequences.log_gain(fit),
            members=members,
            rows=rows,
            slots=slots,
            phases=phases,
            region=region,
            fit=fit,
            paths=paths,
            distance_rows=distance_rows,
            counted=counted,
            size=size,
        )

    def log_odds_at_any_depth(self, candidate: Candidate) -> float:
        """Under a dense network, a fixed depth blurs the times and so understates the odds."""
        fit, rows = candidate.fit, candidate.rows
        if fit.paths.distance_km.min() > _DENSE_KM:
            return candidate.log_odds
        sharp = replace(self._parameters.uncertainties, fixed_depth_km=_CRUSTAL_DEPTHS_KM[0])
        observed, model = self._readings.observed.take(rows), self._regions[candidate.region].model
        delays_s = self._delays_s(self._readings.station[rows], candidate.phases, fit.frame)
        fits = [
            fit_source(observed, candidate.phases, travel_time_table(model, km), fit.frame, sharp, delays_s=delays_s)
            for km in _CRUSTAL_DEPTHS_KM
        ]
        own, *others = (
            log_density(one.residuals[0], one.variances[0]).sum() + _log_volume(one) for one in (fit, *fits)
        )
        return candidate.log_odds + max(float(np.logaddexp.reduce(others)) - math.log(len(others)) - own, 0.0)

    def _can_locate(self, rows: NDArray, slots: NDArray) -> bool:
        readings = self._readings
        stations, p_waves = len(set(readings.station[rows].tolist())), int((slots <= PG).sum())
        if not readings.directed[rows].any():
            polarized = np.isfinite(readings.observed.backazimuth_variance[rows]).any()
            return len(rows) >= 4 and p_waves >= 2 and stations >= (2 if polarized else 3)
        if stations == 1:
            return 0 < p_waves < len(rows)
        return len(rows) >= (2 if p_waves else 3)

    def _delays_s(self, stations: NDArray, phases: NDArray, frame: NDArray) -> NDArray | float:
        if not self._corrections:
            return 0.0
        position, logs = frame_position(frame), self._readings.logs
        stations, phases = np.broadcast_arrays(stations, phases)
        delays_s = [
            self._corrections.travel_time_s(logs[station].place.code, PHASES[phase], *position)
            for station, phase in zip(stations.flat, phases.flat, strict=True)
        ]
        return np.reshape(delays_s, phases.shape)

    def _proposals(self, candidate: Candidate) -> Iterator[Members]:
        """The best filling of all slots at once; failing that, the best single gain and the worst single loss."""
        readings = self._readings
        rows, gains = self._gains(candidate)
        at, slots = (gains > 0).nonzero()
        yield (best := assign(readings, rows[at], slots, gains[at, slots]))
        gain_of = dict(zip(zip(rows[at].tolist(), slots.tolist(), strict=True), gains[at, slots].tolist(), strict=True))
        if new := [member for member in best if member not in candidate.members]:
            row, slot = added = max(new, key=gain_of.__getitem__)
            kept = [
                (other, its_slot)
                for other, its_slot in candidate.members
                if other != row and (its_slot != slot or readings.station[other] != readings.station[row])
            ]
            yield tuple(sorted([*kept, added]))
        own_gains = [gain_of.get(member, 0.0) for member in candidate.members]
        if min(own_gains) < 2:
            worst = int(np.argmin(own_gains))
            yield candidate.members[:worst] + candidate.members[worst + 1 :]

    def _gains(self, candidate: Candidate) -> tuple[NDArray, NDArray]:
        """The free readings around, and the log odds that each would add in each slot, judged by the other members."""
        readings, expected, fit, paths = self._readings, self.expected[candidate.region], candidate.fit, candidate.paths
        counted = candidate.counted
        distance_rows = candidate.distance_rows[counted]
        phases = expected.phases[distance_rows]
        travel_s, slopes, slowness, _ = expected.table.look_up(phases, paths.distance_km[counted, None])
        travel_s = travel_s + self._delays_s(counted[:, None], phases, fit.frame)
        toward, covariance = paths.toward[counted], fit.covariance
        along_km2 = (toward @ covariance[:2, :2] * toward).sum(axis=1)
        doubt_s2 = slopes * (slopes * along_km2[:, None] - 2 * (toward @ covariance[:2, 2])[:, None]) + covariance[2, 2]
        doubt_rad2 = (covariance[0, 0] + covariance[1, 1] - along_km2) / (EARTH_RADIUS_KM * paths.sine[counted]) ** 2
        chances = np.maximum(candidate.size.slot_chances, 1e-12)

        end_s = max(fit.time_s + 1.1 * travel_s[:, LG].max() + 30, readings.time_s[candidate.rows[-1]] + 1)
        rows = readings.free_between(min(fit.time_s - 10, readings.time_s[candidate.rows[0]]), end_s)
        ranks = np.full(len(readings.logs), -1)
        ranks[counted] = np.arange(len(counted))
        rows = rows[ranks[readings.station[rows]] >= 0]
        at, observed = ranks[readings.station[rows]], readings.observed.take(rows)
        residual_s = (observed.time_s - fit.time_s)[:, None] - travel_s[at]
        variance = observed.time_variance[:, None] + (expected.path_variance[distance_rows] + doubt_s2)[at]
        own = rows.searchsorted(candidate.rows), candidate.slots
        slack = 1 - np.minimum(fit.leverages, _HIGHEST_LEVERAGE)
        residual_s[own], variance[own] = fit.residuals[0] / slack, fit.variances[0] / slack

        direction_variance = observed.backazimuth_variance_at(paths.distance_km[counted][at]) + doubt_rad2[at]
        direction = direction_log_odds(readings, rows, paths.backazimuth_rad[counted][at], direction_variance)
        model_variance = self._parameters.uncertainties.slowness_variance(slowness)
        gains = (
            log_density(residual_s, variance)
            + slowness_log_density(
                observed.slowness[:, None] - slowness[at], observed.slowness_variance[:, None] + model_variance[at]
            )
            + np.log(chances / (1 - chances))[at]
            + readings.slot_odds[rows]
            + (direction - np.log(readings.rate[rows]))[:, None]
        )
        gains[residual_s**2 > _LONGEST_RESIDUAL_SIGMAS**2 * variance] = -np.inf
        return rows, gains.reshape(-1, SLOTS)


def _log_volume(fit: Fit) -> float:
    """The room in km, km and s over which the source could be without fitting much worse (Laplace's method).

    Where the fit leaves the epicentre all but open, the room is no more than the stations' distance allows.
    """
    (a, b, _), (_, d, _), _ = fit.covariance.tolist()
    area_km2 = math.sqrt(max(a * d - b * b, 1e-12))
    widest_km2 = (0.3 * float(fit.paths.distance_km.min()) + 30.0) ** 2
    log_determinant = float(np.linalg.slogdet(fit.covariance)[1])
    return 1.5 * math.log(2 * math.pi) + 0.5 * log_determinant - math.log(max(area_km2 / widest_km2, 1.0))
