"""Instrument responses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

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

    @property
    def shape(self) -> "Response":
        """The same response with a sensitivity of 1."""
        return replace(self, sensitivity=1.0)

    def counts_per_nm(self, frequency_hz: ArrayLike) -> NDArray[np.complex128]:
        """The complex response to ground displacement."""
        return _at_one_frequency(self, frequency_hz) if isinstance(frequency_hz, float) else self._counts(frequency_hz)

    def _counts(self, frequency_hz: ArrayLike) -> NDArray[np.complex128]:
        s = 2j * np.pi * np.asarray(frequency_hz, dtype=float)
        shape = self._rational(s) / np.abs(self._rational(np.asarray(2j * np.pi * self.frequency_hz)))
        return 1e-9 * self.sensitivity * shape * s ** _DERIVATIVES[self.unit]

    def velocity_gain(self, frequency_hz: float) -> float:
        """Counts per nm/s, with the sign of the polarity."""
        size = abs(complex(self.counts_per_nm(frequency_hz))) / (2 * math.pi * frequency_hz)
        return math.copysign(size, self.sensitivity)

    def _rational(self, s: NDArray) -> NDArray:
        return np.prod(s[..., None] - self.zeros_rad_s, axis=-1) / np.prod(s[..., None] - self.poles_rad_s, axis=-1)


# An array's elements mostly share their response, and are all asked for the same frequency.
_at_one_frequency = lru_cache(maxsize=256)(Response._counts)


def usual_gain(responses: Sequence[Response], frequency_hz: float) -> float:
    """In counts per nm/s. A channel without a calibration is most likely like its neighbours."""
    return float(np.median([abs(one.velocity_gain(frequency_hz)) for one in responses])) if responses else 1.0
