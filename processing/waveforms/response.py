"""Instrument responses."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

GroundUnit = Literal["m", "m/s", "m/s**2"]

_DERIVATIVES = {"m": 0, "m/s": 1, "m/s**2": 2}


@dataclass(frozen=True, kw_only=True)
class Response:
    """A sensor's gain and, where it is known, its shape.

    `sensitivity` is in counts per `unit` at `frequency_hz`; a negative one means reversed polarity. The poles and
    zeros are those of the analogue stages, for input in `unit`. Without them the response is taken as flat.
    """

    sensitivity: float
    unit: GroundUnit = "m/s"
    frequency_hz: float = 1.0
    poles_rad_s: tuple[complex, ...] = ()
    zeros_rad_s: tuple[complex, ...] = ()

    @cached_property
    def shape(self) -> "Response":
        """The same response with a sensitivity of 1. Equal shapes are mostly one object, which is compared at once."""
        return _shared(replace(self, sensitivity=1.0))

    def counts_per_nm(self, frequency_hz: ArrayLike) -> NDArray[np.complex128]:
        """The complex response to ground displacement."""
        return self.sensitivity * self._unscaled(2j * np.pi * np.asarray(frequency_hz, dtype=float))

    def size_per_nm(self, frequency_hz: float) -> float:
        """The size of `counts_per_nm` at one frequency."""
        return abs(self.sensitivity) * _size_at(self.shape, frequency_hz)

    def velocity_gain(self, frequency_hz: float) -> float:
        """Counts per nm/s, with the sign of the polarity."""
        return math.copysign(self.size_per_nm(frequency_hz) / (2 * math.pi * frequency_hz), self.sensitivity)

    def _unscaled(self, s: Any) -> Any:
        size = abs(self._rational(np.complex128(2j * math.pi * self.frequency_hz)))
        return 1e-9 / size * self._rational(s) * s ** _DERIVATIVES[self.unit]

    def _rational(self, s: Any) -> Any:
        return math.prod(s - zero for zero in self.zeros_rad_s) / math.prod(s - pole for pole in self.poles_rad_s)


@lru_cache(maxsize=256)
def _shared(shape: Response) -> Response:
    return shape


# An array's elements mostly share their shape, and are all asked for the same frequency.
@lru_cache(maxsize=256)
def _size_at(shape: Response, frequency_hz: float) -> float:
    return float(abs(shape._unscaled(np.complex128(2j * math.pi * frequency_hz))))


def usual_gain(responses: Sequence[Response], frequency_hz: float) -> float:
    """In counts per nm/s. A channel without a calibration is most likely like its neighbours."""
    return statistics.median([abs(one.velocity_gain(frequency_hz)) for one in responses]) if responses else 1.0
