"""Growing a seed into a located event, by turns of locating it and choosing its readings again."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.association.evidence import Size, SizeModel, direction_log_odds, slowness_log_density
from processing.association.expectations import LG, NEAR_KM, PG, PN, RG, SLOTS, Expectations, expectations
from processing.association.members import Members, assign
from processing.association.parameters import AssociationParameters
from processing.association.readings import NEVER, Readings
from processing.association.sequences import Sequences
from processing.earth.corrections import Corrections
from processing.earth.geodesy import EARTH_RADIUS_KM, frame_position
from processing.earth.regions import ModelRegion, region_index
from processing.earth.travel_times import PHASES, TravelTimeTable, travel_time_table
from processing.source.depths import depth_prior, depth_profile, known_depth_variances, log_volume, surface_share
from processing.source.fitting import Fit, fit_source
from processing.source.observations import Observations, Paths, paths_to
from processing.source.uncertainties import log_density

_MOST_ROUNDS = 8
_ROUGH_TOLERANCE = 0.05
_LONGEST_RESIDUAL_SIGMAS = 4.5
_HIGHEST_LEVERAGE = 0.97


@dataclass(frozen=True, kw_only=True, eq=False)
class Candidate:
    """A possible event. `paths` and `distance_rows` cover every station; `counted` are those in `size`.

    `log_odds` cover every depth, and `fit` and `table` are for the likeliest.
    """

    log_odds: float
    members: Members
    rows: NDArray
    slots: NDArray
    phases: NDArray
    region: int
    table: TravelTimeTable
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
        self._at_surface: dict[int, Expectations] = {}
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
        readings = self._readings
        rows, slots = np.array(members, int).reshape(-1, 2).T
        if not self._can_locate(rows, slots):
            return None
        # Only a surface source has an Rg, so one such reading pays for all. Without any, the source may be either kind.
        with_rg = any(slot == RG for _, slot in members)
        expected = self._expected(region, with_rg)
        log_share = math.log(surface_share(self._regions[region])) if with_rg else 0.0
        observed, stations = readings.observed.take(rows), readings.station[rows]
        distance_km = paths_to(observed.frames, frame).distance_km
        phases = expected.phases[expected.rows(distance_km), slots]
        delays_s, table, errors = (
            self._delays_s(stations, phases, frame),
            expected.table,
            self._parameters.uncertainties,
        )
        if distance_km.min() >= NEAR_KM:
            fit = fit_source(observed, phases, table, frame, errors, delays_s=delays_s, tolerance=_ROUGH_TOLERANCE)
            frame, distance_km = fit.frame, fit.paths.distance_km
        if distance_km.min() < NEAR_KM:
            fit, table, log_depths = self._fit_depths(observed, phases, delays_s, frame, region, with_rg)
            log_share += log_depths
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
        log_odds = float(matches.sum()) + size.log_weight + log_volume(fit) + log_share
        return Candidate(
            log_odds=log_odds + self.sequences.log_gain(fit),
            members=members,
            rows=rows,
            slots=slots,
            phases=phases,
            region=region,
            table=table,
            fit=fit,
            paths=paths,
            distance_rows=distance_rows,
            counted=counted,
            size=size,
        )

    def _expected(self, region: int, surface: bool) -> Expectations:
        if surface and region not in self._at_surface:
            self._at_surface[region] = expectations(self._regions[region], self._parameters, surface=True)
        return self._at_surface[region] if surface else self.expected[region]

    def _fit_depths(
        self,
        observed: Observations,
        phases: NDArray,
        delays_s: NDArray | float,
        frame: NDArray,
        region_number: int,
        with_rg: bool,
    ) -> tuple[Fit, TravelTimeTable, float]:
        """The fit at the likeliest depth, its table, and the log of the odds at all depths over those of that fit."""
        region, errors = self._regions[region_number], self._parameters.uncertainties
        depths_km, log_prior = depth_prior(region, with_rg, errors.fixed_depth_km)
        distance_km = paths_to(observed.frames, frame).distance_km
        variances = known_depth_variances(observed, phases, distance_km, region.model, region.depth_km, errors)

        def fit_at(start: NDArray, depth_km: float) -> Fit:
            table = travel_time_table(region.model, depth_km)
            return fit_source(
                observed,
                phases,
                table,
                start,
                errors,
                delays_s=delays_s,
                variances=variances,
                tolerance=_ROUGH_TOLERANCE,
            )

        profile = depth_profile(fit_at, frame, depths_km, region.depth_km)
        weights = profile.weights(log_prior)
        best = int(weights.argmax())
        table = travel_time_table(region.model, depths_km[best])
        return profile.fits[best], table, float(log_prior[best] - math.log(weights[best]))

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
        if candidate.fit.paths.distance_km.min() < NEAR_KM:
            yield from self._other_kinds(candidate)

    def _other_kinds(self, candidate: Candidate) -> Iterator[Members]:
        """A blast's Rg can pass for the Sg of a deeper or further source, and the reverse, but only all at once."""
        readings = self._readings
        for old, new in (LG, RG), (RG, LG):
            changed = [
                (row, new if slot == old and readings.slot_odds[row, new] > NEVER else slot)
                for row, slot in candidate.members
            ]
            rows, slots = np.array(changed).T
            kept = np.array([member in candidate.members for member in changed])
            yield assign(readings, rows, slots, np.where(kept, 1.0, 0.0))

    def _gains(self, candidate: Candidate) -> tuple[NDArray, NDArray]:
        """The free readings around, and the log odds that each would add in each slot, judged by the other members."""
        readings, fit, paths, counted = self._readings, candidate.fit, candidate.paths, candidate.counted
        expected = self._expected(candidate.region, RG in candidate.slots)
        distance_rows = candidate.distance_rows[counted]
        phases = expected.phases[distance_rows]
        travel_s, slopes, slowness, _ = candidate.table.look_up(phases, paths.distance_km[counted, None])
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
        model_variance = expected.slowness_variance[distance_rows]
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
