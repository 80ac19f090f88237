"""How a person asks for traces to be filtered, rotated and steered, and the traces that result."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.errors import ParameterError
from processing.waveforms.block import Block
from processing.waveforms.filters import HIGHEST_NYQUIST_SHARE, BandFilter, band_filter, fit_band
from processing.waveforms.geometry import slowness_vector
from processing.waveforms.shifting import HALF_TAPS
from processing.waveforms.steering import Excerpt, component_rows, filtered_rows, rotated

COMPONENTS = ("vertical", "north", "east", "radial", "transverse")
LOWEST_HZ = 0.01
HIGHEST_SLOWNESS_S_PER_KM = 10.0

_NARROWEST_RATIO = 1.05
_LONGEST_SETTLING_S = 600.0


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """A causal Butterworth band-pass, a component and a plane wave. No `elements` means all."""

    low_hz: float = 2.0
    high_hz: float = 8.0
    order: int = 3
    component: str = "vertical"
    backazimuth_deg: float = 0.0
    slowness_s_per_km: float = 0.0
    elements: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.component not in COMPONENTS:
            raise ParameterError(f"The component {self.component!r} is unknown. Use {', '.join(COMPONENTS)}.")
        if not (self.low_hz >= LOWEST_HZ and _NARROWEST_RATIO * self.low_hz <= self.high_hz < math.inf):
            raise ParameterError(
                f"{self.low_hz:g} to {self.high_hz:g} Hz is no band. Give a lower corner of at least {LOWEST_HZ:g} Hz, "
                "and an upper one at least 5% above it."
            )
        if self.order not in range(1, 9):
            raise ParameterError(f"The filter order is {self.order}. Use a whole number from 1 to 8.")
        if not 0 <= self.backazimuth_deg <= 360:
            raise ParameterError(f"The back-azimuth is {self.backazimuth_deg:g} degrees. Give 0 to 360.")
        if not 0 <= self.slowness_s_per_km <= HIGHEST_SLOWNESS_S_PER_KM:
            raise ParameterError(
                f"The slowness is {self.slowness_s_per_km:g} s/km. Give 0 to {HIGHEST_SLOWNESS_S_PER_KM:g}."
            )

    @property
    def vector_s_per_km(self) -> NDArray:
        return slowness_vector(self.backazimuth_deg, self.slowness_s_per_km)

    def fitted(self, sampling_rate_hz: float) -> "Recipe":
        """The same, with the band narrowed to what data at this rate carry."""
        if (band_hz := fit_band(self.low_hz, self.high_hz, sampling_rate_hz)) is None:
            raise ParameterError(
                f"Data sampled at {sampling_rate_hz:g} Hz have no band of {self.low_hz:g} to {self.high_hz:g} Hz. "
                f"Give one below {HIGHEST_NYQUIST_SHARE * sampling_rate_hz / 2:g} Hz."
            )
        return replace(self, high_hz=band_hz[1])

    def band(self, sampling_rate_hz: float) -> BandFilter:
        fitted = self.fitted(sampling_rate_hz)
        band = band_filter(fitted.low_hz, fitted.high_hz, self.order, sampling_rate_hz)
        if band.settle_s > _LONGEST_SETTLING_S:
            raise ParameterError(
                f"A filter of {self.low_hz:g} to {self.high_hz:g} Hz would ring for {band.settle_s:.0f} s. "
                "Widen the band."
            )
        return band

    def margins_s(self, sampling_rate_hz: float, radius_km: float) -> tuple[float, float]:
        """What is needed before and after a span, of an array that reaches so far from its reference element."""
        reach_s = self._reach_s(sampling_rate_hz, radius_km)
        return 2 * self.band(sampling_rate_hz).settle_s + reach_s + 1, reach_s + 1

    def _reach_s(self, sampling_rate_hz: float, radius_km: float) -> float:
        return radius_km * self.slowness_s_per_km + (HALF_TAPS + 2) / sampling_rate_hz

    def rows(self, block: Block, start_s: float, end_s: float) -> Excerpt:
        """The aligned traces from `start_s` up to, but not including, `end_s`.

        Horizontals of unknown azimuth serve as north and east: see the `oriented` of the block's rows.
        """
        rate_hz = block.sampling_rate_hz
        band = self.band(rate_hz)
        reach_s = self._reach_s(rate_hz, float(np.linalg.norm(block.offsets_km, axis=1).max()))
        if self.component in ("north", "east"):
            rows = block.select("N" if self.component == "north" else "E", self.elements, band.high_hz)
        else:
            rows = component_rows(block, self.component, self.elements, band.high_hz)
        excerpt = filtered_rows(block, rows, band, start_s - reach_s, end_s + reach_s)
        if self.component in ("radial", "transverse"):
            excerpt = rotated(excerpt, self.component, self.backazimuth_deg)
        first_s, stop_s = (math.ceil(time_s * rate_hz - 1e-3) / rate_hz for time_s in (start_s, end_s))
        return excerpt.aligned(self.vector_s_per_km, (first_s, stop_s))


def beam_of(block: Block, aligned: Excerpt) -> NDArray:
    """The mean of the live traces whose direction is known. NaN where there is none."""
    known = [block.rows[row].axis == "Z" or block.rows[row].oriented for row in aligned.rows]
    return (aligned if all(known) else aligned.only(np.flatnonzero(known))).mean()


def unit_of(block: Block) -> str:
    return "nm/s" if block.calibrated else "counts"


def row_letter(component: str, *, oriented: bool = True) -> str:
    """Z, N, E, R or T. Horizontals of unknown azimuth are 1 and 2."""
    if component == "vertical":
        return "Z"
    return component[0].upper() if oriented else "2" if component == "east" else "1"
