"""Which reading fills which slot of an event."""

import numpy as np
from numpy.typing import NDArray

from processing.association.expectations import LG, PG, PN, RG, SN
from processing.association.readings import Readings

Members = tuple[tuple[int, int], ...]
"""(reading, slot) pairs, in the order of the readings."""

_WAVES = {PN: "P", PG: "P", SN: "S", LG: "S", RG: "R"}


def assign(readings: Readings, rows: NDArray, slots: NDArray, gains: NDArray) -> Members:
    """Fill slots with readings, best match first. At a station, no wave may arrive before a faster kind."""
    members: dict[int, int] = {}
    filled: dict[int, dict[int, int]] = {}
    order = np.argsort(-gains, kind="stable")
    stations = readings.station[rows[order]]
    for row, slot, station in zip(rows[order].tolist(), slots[order].tolist(), stations.tolist(), strict=True):
        here = filled.setdefault(station, {})
        if row in members or slot in here:
            continue
        if all(_WAVES[slot] == _WAVES[other] or (slot < other) == (row < at) for other, at in here.items()):
            members[row], here[slot] = slot, row
    return tuple(sorted(members.items()))
