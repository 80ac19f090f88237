"""A station's recordings on one time grid, in common units and directions."""

import math
import statistics
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.kernels import kernel
from processing.waveforms.response import Response
from processing.waveforms.tapers import Taper
from processing.waveforms.time_corrections import DelayField

Axis = Literal["Z", "N", "E"]


class Fault(NamedTuple):
    """A stretch of one channel that was masked, or a slight `kink`, which is masked only if many channels share it.

    The channel is named as the user is to be told.
    """

    kind: Literal["gap", "flat", "spike", "kink"]
    channel: str
    start_s: float
    end_s: float


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """For a span of one row: its sensor's response, and the counts that were made one unit of the block."""

    start_s: float
    end_s: float
    response: Response | None
    counts_per_unit: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Row:
    """One direction of ground motion at one element: up, north or east.

    A pair of horizontals that is not `oriented` is at right angles, but points nobody knows where. `nyquist_hz` is
    that of the recording, which may be slower than the block. The first calibration that covers a time holds.
    """

    element: str
    axis: Axis
    oriented: bool
    nyquist_hz: float
    calibrations: tuple[Calibration, ...] = ()
    tapers: tuple[Taper, ...] = ()

    def calibration_at(self, time_s: float) -> Calibration | None:
        for one in self.calibrations:
            if one.start_s <= time_s < one.end_s:
                return one
        return None

    def units_per_nm(self, time_s: float, frequency_hz: float) -> float | None:
        """What one nanometre of ground displacement reads in the block. None without a calibration."""
        found = self.calibration_at(time_s)
        if found is None or found.response is None:
            return None
        return found.response.size_per_nm(frequency_hz) / abs(found.counts_per_unit)


@dataclass(frozen=True, kw_only=True, eq=False)
class Block:
    """Rows of samples. Sample i of every row was taken at (`first_index` + i) / `sampling_rate_hz` POSIX seconds.

    A sample that is not `valid` has no meaning. A row's constant offset has none either, and may change at each
    invalid sample. `clipped` samples stay valid only where too few others are left. `offsets_km` has a row's
    (east, north) distance from the reference element. If the block is `calibrated`, its unit is nm/s.
    `corrections` have a column for each row.

    Only a block that has been bridged has valid samples that are `predicted`. Those that are a `run_up` serve to
    settle a filter, and its output there is not valid.
    """

    first_index: int
    sampling_rate_hz: float
    rows: tuple[Row, ...]
    offsets_km: NDArray
    samples: NDArray
    valid: NDArray
    clipped: NDArray
    corrections: DelayField | None = None
    faults: tuple[Fault, ...] = ()
    predicted: NDArray | None = None
    run_up: NDArray | None = None

    @property
    def start_s(self) -> float:
        return self.first_index / self.sampling_rate_hz

    @property
    def length(self) -> int:
        return self.samples.shape[1]

    @property
    def calibrated(self) -> bool:
        return any(one.response for row in self.rows for one in row.calibrations)

    @cached_property
    def tapered_rows(self) -> frozenset[int]:
        return frozenset(number for number, row in enumerate(self.rows) if row.tapers)

    def index_at(self, time_s: float) -> int:
        """The nearest sample, which may lie outside the block."""
        return math.floor(time_s * self.sampling_rate_hz + 0.501) - self.first_index

    def median_units_per_nm(self, rows: NDArray, time_s: float, frequency_hz: float) -> float | None:
        """Of the `units_per_nm` of those rows that have one. Rows that follow each other mostly share their shape."""
        gains, shape, size = [], None, 0.0
        for row in rows.tolist():
            if (found := self.rows[row].calibration_at(time_s)) and (response := found.response):
                if response.shape is not shape:
                    shape, size = response.shape, response.shape.size_per_nm(frequency_hz)
                if size:
                    gains.append(abs(response.sensitivity) * size / abs(found.counts_per_unit))
        return statistics.median(gains) if gains else None

    def select(
        self, axis: Axis, elements: tuple[str, ...] = (), high_hz: float = 0.0, *, oriented: bool = False
    ) -> NDArray:
        """The rows of an axis at these elements, or at all, that were recorded fast enough to reach `high_hz`.

        North and east rows come in pairs, so the same arguments select the same elements for both.
        """
        key = axis, elements, high_hz, oriented
        if key not in self._selections:
            rows = [
                number
                for number, row in enumerate(self.rows)
                if row.axis == axis
                and (not elements or row.element in elements)
                and row.nyquist_hz > high_hz
                and (row.oriented or not oriented)
            ]
            self._selections[key] = np.array(rows, dtype=np.int64)
        return self._selections[key].copy()

    @cached_property
    def _selections(self) -> dict[tuple, NDArray]:
        return {}

    def differences(self, rows: NDArray, start: int, stop: int) -> tuple[NDArray, NDArray]:
        """Each sample minus the one before, and where both are valid. Elsewhere it is 0, so a gap makes no jump."""
        values, valid = np.zeros((len(rows), stop - start), np.float32), np.zeros((len(rows), stop - start), bool)
        take_differences(self.samples, self.valid, np.asarray(rows, np.int64), start, values, valid)
        return values, valid


@kernel
def take_differences(samples: NDArray, valid: NDArray, rows: NDArray, start: int, out: NDArray, known: NDArray) -> None:
    """Of these rows from `start` on, as far as there are samples."""
    first = max(start, 1)
    for number in range(len(rows)):
        values, good = samples[rows[number], first - 1 :], valid[rows[number], first - 1 :]
        steps, both = out[number, first - start :], known[number, first - start :]
        count = min(len(steps), len(values) - 1)
        for i in range(count):
            both[i] = good[i] & good[i + 1]
        for i in range(count):
            step = values[i + 1] - values[i]
            steps[i] = step if both[i] else np.float32(0)
