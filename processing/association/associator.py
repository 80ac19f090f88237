"""From the detections of a network to its regional events.

One array or many, the method is the same. The likeliest event takes its readings first and marks those in its coda
as less surprising; then the next is judged on what is left. Only events that share readings affect each other, so the
outcome does not depend on how much else is associated in the same call.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from processing.association.background import P_S_BOUNDARY_S_PER_KM
from processing.association.beamforming import Beamformer, Seed
from processing.association.candidates import Candidate, Refiner
from processing.association.coda import coda_rates
from processing.association.expectations import LG, SN
from processing.association.fronts import Front, rival_fronts, wake_rates
from processing.association.grades import grade, probability_of
from processing.association.logs import StationLog
from processing.association.parameters import AssociationParameters
from processing.association.readings import Readings
from processing.association.result import Arrival, Event
from processing.association.screening import ScreeningRule, screen
from processing.association.sequences import possible_repeats
from processing.earth.corrections import Corrections
from processing.earth.geodesy import frame_position
from processing.earth.regions import ModelRegion, model_regions
from processing.earth.travel_times import PHASES
from processing.source.location import Location, Pick
from processing.source.locator import locate
from processing.times import Span

# A beam falls short of the odds that its seed will reach, by up to about this much and this share of itself.
_BEAM_SHORTFALL, _BEAM_SHORTFALL_SHARE = 5.0, 0.5
# Near a station, finding the depth sharpens the fit of every reading as well.
_NEAR_SHORTFALL_PER_READING = 2.0
_GROWING_RANGE = 4.0
_SURE_LOG_ODDS = 3.0
_MANTLE_NAMES = {"Pg": "Pn", "Sg": "Sn"}


def associate(
    logs: Sequence[StationLog],
    *,
    span: Span = (-math.inf, math.inf),
    regions: Sequence[ModelRegion] | None = None,
    rules: Sequence[ScreeningRule] = (),
    corrections: Corrections | None = None,
    parameters: AssociationParameters | None = None,
) -> list[Event]:
    """The events, in time order, among the detections inside `span`. Those outside it only tell the background."""
    if not logs:
        return []
    parameters = parameters or AssociationParameters()
    readings = Readings(logs, span, parameters, corrections)
    search = _Search(readings, tuple(regions or model_regions()), parameters, corrections)
    search.run()
    return sorted(search.events(rules), key=lambda event: event.location.time_s)


@dataclass(order=True)
class _Entry:
    """What one driving reading has come to: seeds, or the candidate grown from them. The best entry sorts first."""

    rank: tuple[float, int]
    clock: int = field(compare=False)
    rows: list[int] = field(compare=False)
    seeds: list[Seed] = field(compare=False, default_factory=list)
    candidate: Candidate | None = field(compare=False, default=None)


class _Search:
    def __init__(
        self,
        readings: Readings,
        regions: tuple[ModelRegion, ...],
        parameters: AssociationParameters,
        corrections: Corrections | None,
    ) -> None:
        self._readings, self._regions = readings, regions
        self._parameters, self._corrections = parameters, corrections
        self._beamformer = Beamformer(readings, regions, parameters)
        self._refiner = Refiner(readings, regions, parameters, corrections)
        self._least = math.log(parameters.listed_probability / (1 - parameters.listed_probability))
        self._queue: list[_Entry] = []
        self._accepted: list[Candidate] = []
        self._coda_of, self._coda_rate = np.full(len(readings), -1), readings.steady.copy()

    def run(self) -> None:
        readings = self._readings
        for driver in range(len(readings)):
            self._sow(driver)
        while self._queue:
            entry = heapq.heappop(self._queue)
            driver = entry.rank[1]
            if readings.changed[entry.rows].max() > entry.clock:
                self._sow(driver)
            elif entry.candidate:
                if fronts := self._rivals(entry.candidate):
                    self._pass(fronts)
                else:
                    self._accept(entry.candidate)
                self._sow(driver)
            else:
                self._grow(driver, entry.seeds)

    def events(self, rules: Sequence[ScreeningRule]) -> list[Event]:
        codas: list[list[int]] = [[] for _ in self._accepted]
        for row in np.flatnonzero(self._readings.free & (self._coda_of >= 0)).tolist():
            codas[self._coda_of[row]].append(row)
        return [self._event(candidate, coda, rules) for candidate, coda in zip(self._accepted, codas, strict=True)]

    def _sow(self, driver: int) -> None:
        if self._readings.free[driver] and (seeds := self._beamformer.seeds(driver, self._least - _BEAM_SHORTFALL)):
            beam = max(seed.beam + seed.near * _NEAR_SHORTFALL_PER_READING * len(seed.members) for seed in seeds)
            hope = beam + _BEAM_SHORTFALL + _BEAM_SHORTFALL_SHARE * max(beam, 0)
            rows = [row for seed in seeds for row, _ in seed.members]
            heapq.heappush(self._queue, _Entry((-hope, driver), self._readings.clock, rows, seeds=seeds))

    def _grow(self, driver: int, seeds: list[Seed]) -> None:
        weighed = [found for seed in seeds if (found := self._refiner.weigh(seed.members, seed.frame, seed.region))]
        worthy = max([self._least, *(found.log_odds for found in weighed)]) - _GROWING_RANGE
        grown = [self._refiner.grow(found) for found in weighed if found.log_odds >= worthy]
        best = max(grown, key=lambda found: found.log_odds, default=None)
        if best and best.log_odds >= self._least:
            entry = _Entry((-best.log_odds, driver), self._readings.clock, best.rows.tolist(), candidate=best)
            heapq.heappush(self._queue, entry)

    def _rivals(self, candidate: Candidate) -> list[Front]:
        if self._readings.measures_slowness[self._readings.station[candidate.rows]].all():
            return []
        return rival_fronts(self._readings, candidate.rows, candidate.log_odds)

    def _pass(self, fronts: Sequence[Front]) -> None:
        """Set aside the readings of a distant earthquake."""
        readings = self._readings
        taken = np.concatenate([front.rows for front in fronts])
        readings.free[taken] = False
        readings.touch(taken)
        for front in fronts:
            rows, rates = wake_rates(readings, front)
            readings.rate[rows] = np.maximum(readings.rate[rows], readings.steady[rows] + rates)
            readings.touch(rows)

    def _accept(self, candidate: Candidate) -> None:
        readings = self._readings
        readings.free[candidate.rows] = False
        rows, rates = coda_rates(readings, candidate, self._refiner.expected[candidate.region])
        # A faint echo changes nothing, and leaving it out keeps far-flung events from affecting each other.
        felt = rates > 0.1 * readings.rate[rows]
        readings.rate[rows[felt]] += rates[felt]
        readings.touch(np.r_[candidate.rows, rows[felt]])
        chained = (rates > self._coda_rate[rows]) & np.isin(readings.station[rows], readings.station[candidate.rows])
        self._coda_of[rows[chained]], self._coda_rate[rows[chained]] = len(self._accepted), rates[chained]
        self._accepted.append(candidate)
        if candidate.log_odds - self._refiner.sequences.log_gain(candidate.fit) > _SURE_LOG_ODDS:
            self._expect_repeats(candidate)

    def _expect_repeats(self, sure: Candidate) -> None:
        readings = self._readings
        self._refiner.sequences.add(sure.fit)
        rows = possible_repeats(readings, sure.fit, sure.paths, self._refiner.expected[sure.region])
        readings.touch(rows)
        for driver in rows[readings.directed[rows] & np.isin(readings.station[rows], readings.station[sure.rows])]:
            self._sow(int(driver))

    def _event(self, candidate: Candidate, coda: list[int], rules: Sequence[ScreeningRule]) -> Event:
        readings, rows = self._readings, candidate.rows.tolist()
        picks = [
            Pick(place=readings.place(row), phase=PHASES[phase], detection=readings.detection(row))
            for row, phase in zip(rows, candidate.phases.tolist(), strict=True)
        ]
        location = locate(
            picks,
            regions=self._regions,
            corrections=self._corrections,
            uncertainties=self._parameters.uncertainties,
            start=frame_position(candidate.fit.frame),
        )
        renamed = _MANTLE_NAMES if location.depth_km >= self._regions[candidate.region].model.moho_km else {}
        arrivals = [
            readings.arrival(row, renamed.get(pick.phase, pick.phase), residuals)
            for row, pick, residuals in zip(rows, picks, location.residuals, strict=True)
        ]
        arrivals += [self._coda_arrival(row, candidate, location) for row in coda]
        probability = probability_of(candidate.log_odds)
        arrivals.sort(key=lambda arrival: (arrival.detection.time_s, arrival.station))
        event = Event(location=location, arrivals=tuple(arrivals), probability=probability, grade="")
        working = {readings.logs[station].place.code for station in candidate.counted}
        reason = screen(event, rules, working)
        letter, reason = ("C", reason) if reason else grade(event, self._parameters)
        return replace(event, grade=letter, screened_by=reason)

    def _coda_arrival(self, row: int, candidate: Candidate, location: Location) -> Arrival:
        readings, station = self._readings, self._readings.station[row]
        detection = readings.detection(row)
        if detection.slowness_s_per_km is not None:
            shear = detection.slowness_s_per_km > P_S_BOUNDARY_S_PER_KM
        else:
            travel_s = self._refiner.expected[candidate.region].travel_s[candidate.distance_rows[station], [SN, LG]]
            shear = detection.time_s - location.time_s >= 0.95 * travel_s.min()
        measured_deg = math.degrees(readings.observed.backazimuth_rad[row]) if readings.directed[row] else None
        return readings.coda_arrival(row, "Sx" if shear else "Px", location, measured_deg)
