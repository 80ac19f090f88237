"""Generalized beamforming (Ringdal and Kværna, 1989): steering the network's detections at a grid of epicentres.

Each reading in turn is the driver: the first arrival of an event. At each node that fixes the origin time, and the
beam is the sum of the log odds, against chance, of the later readings that fit. Its peaks are seeds for the locator.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.association.beam_kernel import STEP, steer
from processing.association.expectations import LG, NEAR_KM, PG, PN
from processing.association.grid import SPOKE_RAD, SPOKES, Grid, curves, station_grid
from processing.association.members import Members, assign
from processing.association.parameters import AssociationParameters
from processing.association.readings import NEVER, Readings
from processing.earth.regions import ModelRegion

_NEIGHBOURS = 10
_MOST_PARTNERS_PER_STATION = 32
_SLOWEST_KM_S = 3.4
_WEDGE_SIGMAS = 2.5
_MOST_SEEDS, _SEED_RANGE, _NODES_TRIED = 3, 3.0, 40
# Near a station the unknown depth blurs a beam, so the best there is tried even if it is this far behind.
_NEAR_SEED_RANGE = 6.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Seed:
    """`beam` is a rough measure of the log odds that the members are an event near the node."""

    beam: float
    members: Members
    frame: NDArray
    region: int
    near: bool


class Beamformer:
    def __init__(self, readings: Readings, regions: tuple[ModelRegion, ...], parameters: AssociationParameters) -> None:
        self._readings, self._regions, self._parameters = readings, regions, parameters
        self._curves = curves(regions, parameters)
        self._neighbours: dict[tuple[int, bytes], tuple[NDArray, NDArray, Grid]] = {}
        observed = readings.observed
        direction_variance = np.where(readings.directed, observed.backazimuth_variance, np.inf)
        columns = observed.time_s, observed.time_variance, observed.backazimuth_rad % (2 * np.pi), direction_variance
        self._table = np.column_stack([*columns, observed.slowness, observed.slowness_variance, readings.slot_odds])

    def seeds(self, driver: int, least_beam: float) -> list[Seed]:
        """The best few ways to make an event that begins with this reading."""
        readings, directed = self._readings, bool(self._readings.directed[driver])
        odds = readings.slot_odds[driver].tolist()
        # Without a direction the search is wide, so there only the first P of an event drives it.
        slots = [slot for slot in (range(LG + 1) if directed else (PN, PG)) if odds[slot] > (NEVER if directed else -1)]
        if not slots:
            return []
        stations, ranks, grid = self._grid(driver)
        partners, offsets = self._partners(driver, ranks, len(stations))
        if len(partners) < (1 if directed or readings.directed[partners].any() else 3):
            return []

        spokes, rings = self._spokes(driver), len(grid.rings)
        working = readings.working_at(np.full(len(readings.logs), readings.time_s[driver]))[stations]
        beams = np.empty((len(slots), len(spokes) * rings))
        chosen: NDArray = np.empty((*beams.shape, len(stations), len(odds)), np.int32)
        steer(
            self._table, readings.rate, partners, offsets, driver, np.array(slots), -4.0 if directed else 0.0,
            spokes.start, spokes.stop, spokes.step, grid.views, grid.rings, self._curves, working, beams, chosen,
        )  # fmt: skip
        beams, chosen = beams.ravel() + math.log(spokes.step), chosen.reshape(beams.size, -1)
        peaks = (beams >= least_beam).nonzero()[0]
        if not len(peaks):
            return []

        peaks = peaks[np.argsort(-beams[peaks], kind="stable")]
        near_rings = int(grid.rings[:, STEP].cumsum().searchsorted(NEAR_KM))
        behind, near = beams[peaks[0]] - beams[peaks], peaks % rings < near_rings
        nearest = peaks[near & (behind <= _NEAR_SEED_RANGE)][:1].tolist()
        found: dict[bytes, Seed] = {}
        for trial in peaks[behind <= _SEED_RANGE][:_NODES_TRIED].tolist() + nearest:
            if (len(found) < _MOST_SEEDS or trial in nearest) and (key := chosen[trial].tobytes()) not in found:
                at = (chosen[trial] >= 0).nonzero()[0]
                node = spokes[trial // rings % len(spokes)] % SPOKES * rings + trial % rings
                found[key] = Seed(
                    beam=float(beams[trial]),
                    members=assign(readings, chosen[trial, at], at % len(odds), -chosen[trial, at]),
                    frame=grid.frames[node],
                    region=int(grid.regions[node]),
                    near=trial % rings < near_rings,
                )
        return list(found.values())

    def _grid(self, driver: int) -> tuple[NDArray, NDArray, Grid]:
        """The driver's station and its nearest working neighbours, each station's rank among them, and their grid."""
        readings = self._readings
        centre, awake = int(readings.station[driver]), readings.awake_around(readings.time_s[driver])
        if (key := (centre, awake.tobytes())) not in self._neighbours:
            separations_km = readings.separations_km[centre]
            others = awake[(awake != centre) & (separations_km[awake] < 1.5 * self._parameters.max_distance_km)]
            stations = np.r_[centre, others[np.argsort(separations_km[others], kind="stable")[:_NEIGHBOURS]]]
            ranks = np.full(len(readings.logs), len(stations))
            ranks[stations] = np.arange(len(stations))
            places = tuple(readings.logs[station].place for station in stations)
            self._neighbours[key] = stations, ranks, station_grid(places, self._regions, self._parameters)
        return self._neighbours[key]

    def _spokes(self, driver: int) -> range:
        """The spokes along which the source may lie, to be taken modulo SPOKES."""
        observed = self._readings.observed
        reach = _WEDGE_SIGMAS * math.sqrt(observed.backazimuth_variance[driver]) / SPOKE_RAD
        if not self._readings.directed[driver] or reach >= SPOKES / 4:
            return range(0, SPOKES, 2)
        middle = observed.backazimuth_rad[driver] / SPOKE_RAD
        return range(math.ceil(middle - reach - 0.5), math.floor(middle + reach + 0.5) + 1)

    def _partners(self, driver: int, ranks: NDArray, count: int) -> tuple[NDArray, NDArray]:
        """The later free readings by rank of station and then by time, and where each of the grid's stations starts."""
        readings, start_s = self._readings, self._readings.time_s[driver]
        rows = readings.free_between(start_s, start_s + self._parameters.max_distance_km / _SLOWEST_KM_S)
        rows = rows[rows > driver]
        their_ranks = ranks[readings.station[rows]]
        if len(rows) > _MOST_PARTNERS_PER_STATION and np.bincount(their_ranks).max() > _MOST_PARTNERS_PER_STATION:
            # In a long coda, keep the readings that come soonest and that chance explains least well.
            order = np.lexsort((readings.rate[rows] * (readings.time_s[rows] - start_s + 30), their_ranks))
            places = np.arange(len(rows)) - their_ranks[order].searchsorted(their_ranks[order])
            kept = np.sort(order[places < _MOST_PARTNERS_PER_STATION])
            rows, their_ranks = rows[kept], their_ranks[kept]
        order = np.argsort(their_ranks, kind="stable")
        offsets = their_ranks[order].searchsorted(np.arange(count + 1))
        return rows[order[: offsets[-1]]], offsets
