"""Generalized beamforming (Ringdal and Kværna, 1989): steering the network's detections at a grid of epicentres.

Each reading in turn is taken as the first arrival of an event. At each node that fixes the origin time, and the beam
is the sum of the log odds, against chance, of the later readings that fit. Its peaks are seeds for the locator.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.association.expectations import LG, PG, PN, RG, SLOTS, SN
from processing.association.grid import SPOKE_RAD, SPOKES, Grid, curves, station_grid
from processing.association.parameters import AssociationParameters
from processing.association.readings import NEVER, Readings
from processing.earth.geodesy import local_frames
from processing.earth.regions import ModelRegion
from processing.source.uncertainties import log_density

_NEIGHBOURS = 10
_MOST_PARTNERS_PER_STATION = 24
_SLOWEST_KM_S = 3.4
_WEDGE_SIGMAS = 2.5
_MOST_SEEDS, _SEED_RANGE, _NODES_TRIED = 3, 3.0, 40
_LOG_TURN = math.log(2 * math.pi)
_WAVES = {PN: "P", PG: "P", SN: "S", LG: "S", RG: "R"}

Members = tuple[tuple[int, int], ...]
"""(reading, slot) pairs, in the order of the readings."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Seed:
    """`beam` is a rough measure of the log odds that the members are an event near the node."""

    beam: float
    members: Members
    frame: NDArray
    region: int


class Beamformer:
    def __init__(self, readings: Readings, regions: tuple[ModelRegion, ...], parameters: AssociationParameters) -> None:
        self._readings, self._regions, self._parameters = readings, regions, parameters
        self._curves = curves(regions, parameters)
        self._grids: dict[tuple[int, int], tuple[NDArray, NDArray, Grid]] = {}

    def seeds(self, driver: int, least_beam: float) -> list[Seed]:
        """The best few ways to make an event that begins with this reading."""
        readings = self._readings
        slots = np.flatnonzero(readings.slot_odds[driver, : LG + 1 if readings.directed[driver] else PG + 1] > NEVER)
        if not len(slots):
            return []
        stations, ranks, grid = self._grid(driver)
        spokes, stride = self._spokes(driver)
        partners = self._partners(driver, ranks, grid, spokes)
        if len(partners) < (1 if readings.directed[driver] or readings.directed[partners].any() else 3):
            return []

        # Trials are the pairs of a node and a slot for the driver.
        rings = len(grid.ring_steps_km)
        nodes = (spokes[:, None] * rings + np.arange(rings)).ravel()
        cells = grid.cells[0].take(nodes) + slots[:, None]
        possible = self._curves.log_odds[cells] > (-4 if readings.directed[driver] else 0)
        nodes, own_cells = nodes[possible.nonzero()[1]], cells[possible]
        working = readings.working_at(np.full(len(readings.logs), readings.time_s[driver]))[stations]
        beam = self._driver_terms(driver, grid, nodes, own_cells, working) + math.log(stride)

        rows, row_slots, trials, gains = self._matches(driver, partners, ranks, grid, nodes, own_cells, stride)
        if not len(rows):
            return []
        # A slot takes its best reading, and a reading fills its best slot.
        by_slot, by_reading = np.zeros((len(stations) * SLOTS, len(nodes))), np.zeros((len(partners), len(nodes)))
        np.maximum.at(by_slot.ravel(), (ranks[readings.station[rows]] * SLOTS + row_slots) * len(nodes) + trials, gains)
        np.maximum.at(by_reading.ravel(), partners.searchsorted(rows) * len(nodes) + trials, gains)
        stack = np.minimum(by_slot.sum(axis=0), by_reading.sum(axis=0))
        beam = np.where(stack > 0, beam + stack, -np.inf)

        found: dict[Members, Seed] = {}
        peaks = np.flatnonzero(beam >= max(least_beam, beam.max() - _SEED_RANGE))
        for trial in peaks[np.argsort(-beam[peaks], kind="stable")[:_NODES_TRIED]].tolist():
            at = trials == trial
            own = (driver, int(own_cells[trial]) % SLOTS)
            members = assign(readings, rows[at], row_slots[at], gains[at], (own,))
            if members not in found:
                frame = local_frames(grid.latitudes.flat[nodes[trial]], grid.longitudes.flat[nodes[trial]])
                region = int(grid.regions.flat[nodes[trial]])
                found[members] = Seed(beam=float(beam[trial]), members=members, frame=frame, region=region)
                if len(found) == _MOST_SEEDS:
                    break
        return list(found.values())

    def _grid(self, driver: int) -> tuple[NDArray, NDArray, Grid]:
        """The driver's station and its nearest working neighbours, each station's rank among them, and their grid."""
        readings = self._readings
        centre, awake = int(readings.station[driver]), readings.awake_around(readings.time_s[driver])
        key = centre, hash(awake.tobytes())
        if key not in self._grids:
            separations_km = readings.separations_km[centre]
            others = awake[(awake != centre) & (separations_km[awake] < 1.5 * self._parameters.max_distance_km)]
            stations = np.r_[centre, others[np.argsort(separations_km[others], kind="stable")[:_NEIGHBOURS]]]
            ranks = np.full(len(readings.logs), -1)
            ranks[stations] = np.arange(len(stations))
            places = tuple(readings.logs[station].place for station in stations)
            self._grids[key] = stations, ranks, station_grid(places, self._regions, self._parameters)
        return self._grids[key]

    def _spokes(self, driver: int) -> tuple[NDArray, int]:
        """The spokes along which the source may lie, and how many of the grid's each stands for."""
        observed = self._readings.observed
        reach = _WEDGE_SIGMAS * math.sqrt(observed.backazimuth_variance[driver]) / SPOKE_RAD
        if not self._readings.directed[driver] or reach >= SPOKES / 4:
            return np.arange(0, SPOKES, 2), 2
        middle = observed.backazimuth_rad[driver] / SPOKE_RAD
        return np.arange(math.ceil(middle - reach), math.floor(middle + reach) + 1) % SPOKES, 1

    def _partners(self, driver: int, ranks: NDArray, grid: Grid, spokes: NDArray) -> NDArray:
        """The later free readings at the grid's stations that point anywhere near the spokes."""
        readings, observed = self._readings, self._readings.observed
        start_s = readings.time_s[driver]
        rows = readings.free_between(start_s, start_s + self._parameters.max_distance_km / _SLOWEST_KM_S)
        rows = rows[(rows > driver) & (ranks[readings.station[rows]] >= 0)]
        ways_rad = grid.backazimuth_rad[:, spokes[:: max(len(spokes) // 3, 1)], ::4].reshape(len(grid.cells), -1)
        turns = observed.backazimuth_rad[rows, None].astype(np.float32) - ways_rad[ranks[readings.station[rows]]]
        widest_rad = np.minimum(3 * np.sqrt(observed.backazimuth_variance[rows]) + 0.15, np.pi)
        rows = rows[~readings.directed[rows] | (np.cos(turns).max(axis=1) >= np.cos(widest_rad))]
        if len(rows) > _MOST_PARTNERS_PER_STATION:
            # In a long coda, keep the readings that chance explains least well.
            rows = rows[np.lexsort((readings.rate[rows], readings.station[rows]))]
            stations = readings.station[rows]
            rows = np.sort(rows[np.arange(len(rows)) - stations.searchsorted(stations) < _MOST_PARTNERS_PER_STATION])
        return rows

    def _driver_terms(self, driver: int, grid: Grid, nodes: NDArray, cells: NDArray, working: NDArray) -> NDArray:
        """The log odds of each trial if the driver were all that any station saw."""
        count = len(grid.cells)
        silence = grid.log_silence.reshape(count, -1).take(nodes, axis=1)[working].sum(axis=0)
        prior = grid.log_prior[nodes % len(grid.ring_steps_km)]
        return prior + silence + self._kind_terms(np.array([driver]), grid, nodes, cells)

    def _kind_terms(self, rows: NDArray, grid: Grid, spots: NDArray, cells: NDArray) -> NDArray:
        """All of a reading's log odds but its timing. `spots` index the grid's flattened (station, spoke, ring)."""
        readings, observed = self._readings, self._readings.observed
        terms = self._curves.log_odds[cells] + grid.log_share.take(spots) - np.log(readings.rate[rows])
        terms += readings.slot_odds[rows, cells % SLOTS]
        if (directed := readings.directed[rows]).any():
            turn_rad = (observed.backazimuth_rad[rows] - grid.backazimuth_rad.take(spots) + np.pi) % (2 * np.pi) - np.pi
            direction = log_density(turn_rad, observed.backazimuth_variance[rows] + SPOKE_RAD**2 / 12) + _LOG_TURN
            terms += np.where(directed, direction, 0.0)
        if (measured := np.isfinite(observed.slowness_variance[rows])).any():
            slowness = self._curves.slowness[cells]
            variance = observed.slowness_variance[rows] + self._parameters.uncertainties.slowness_variance(slowness)
            terms += np.where(measured, log_density(observed.slowness[rows] - slowness, variance), 0.0)
        return terms

    def _matches(
        self,
        driver: int,
        partners: NDArray,
        ranks: NDArray,
        grid: Grid,
        nodes: NDArray,
        own_cells: NDArray,
        stride: int,
    ) -> tuple[NDArray, NDArray, NDArray, NDArray]:
        """The reading, slot, trial and log odds of every match that is better than chance."""
        readings, flat = self._readings, self._curves
        pairs, slots = (readings.slot_odds[partners] > NEVER).nonzero()
        rows = partners[pairs]
        kinds, kind = np.unique(ranks[readings.station[rows]] * SLOTS + slots, return_inverse=True)
        cells = grid.cells.reshape(len(grid.cells), -1).take(nodes, axis=1)[kinds // SLOTS] + (kinds % SLOTS)[:, None]
        travel_s = flat.travel_s.take(cells)
        lags_s = travel_s - flat.travel_s[own_cells]
        residual_s = (readings.time_s[rows] - readings.time_s[driver]).astype(np.float32)[:, None] - lags_s[kind]
        hits = np.flatnonzero(np.abs(residual_s) < (3 + 0.05 * stride * travel_s)[kind])
        pairs, trials = np.divmod(hits, len(nodes))

        rows, slots, cells, own = rows[pairs], slots[pairs], cells[kind[pairs], trials], own_cells[trials]
        spots = ranks[readings.station[rows]] * grid.latitudes.size + nodes[trials]
        slowness, step_km = flat.slowness[cells], grid.ring_steps_km[nodes[trials] % len(grid.ring_steps_km)]
        along_s = (slowness * grid.along.take(spots) - flat.slowness[own]) * step_km
        blur_s2 = (along_s**2 + (slowness * grid.across_km.take(spots) * stride) ** 2) / 12
        picking_s2 = readings.observed.time_variance[rows] + readings.observed.time_variance[driver]
        variance = picking_s2 + flat.path_variance[cells] + flat.path_variance[own] + blur_s2
        gains = log_density(residual_s.take(hits), variance) + self._kind_terms(rows, grid, spots, cells)
        good = (gains > 0) & ((cells != own) | (spots != nodes[trials]))
        return rows[good], slots[good], trials[good], gains[good]


def assign(readings: Readings, rows: NDArray, slots: NDArray, gains: NDArray, given: Members = ()) -> Members:
    """Fill slots with readings, best match first. At a station, no wave may arrive before a faster kind."""
    members = dict(given)
    filled = {int(readings.station[row]): {slot: row} for row, slot in given}
    order = np.argsort(-gains, kind="stable")
    ordered = rows[order]
    for row, slot, station in zip(
        ordered.tolist(), slots[order].tolist(), readings.station[ordered].tolist(), strict=True
    ):
        here = filled.setdefault(station, {})
        if row in members or slot in here:
            continue
        if all(_WAVES[slot] == _WAVES[other] or (slot < other) == (row < at) for other, at in here.items()):
            members[row], here[slot] = slot, row
    return tuple(sorted(members.items()))
