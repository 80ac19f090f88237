"""The rows of a beam table."""

import math
from dataclasses import dataclass
from enum import StrEnum

from numpy.typing import NDArray

from processing.errors import BeamTableError
from processing.waveforms.geometry import slowness_vector

MAX_NAME_LENGTH = 32
LONG_PERIOD_UP_TO_HZ = 0.2
_LOWEST_VELOCITY_KM_S = 0.1


class BeamKind(StrEnum):
    VERTICAL = "vertical"
    RADIAL = "radial"
    TRANSVERSE = "transverse"
    INCOHERENT_VERTICAL = "incoherent_vertical"
    INCOHERENT_HORIZONTAL = "incoherent_horizontal"

    @property
    def coherent(self) -> bool:
        return self in (BeamKind.VERTICAL, BeamKind.RADIAL, BeamKind.TRANSVERSE)

    @property
    def horizontal(self) -> bool:
        return self.component != "vertical"

    @property
    def component(self) -> str:
        return self.removeprefix("incoherent_")


_KINDS = tuple(BeamKind)


@dataclass(frozen=True, kw_only=True)
class Beam:
    """One detecting beam.

    A velocity of None means no steering. No `elements` means all that have the beam's components. What a `noise`
    beam detects is kept, classed as noise and never associated. A vertical beam whose band ends at 0.2 Hz or below
    belongs to the long-period detector.
    """

    name: str
    kind: BeamKind = BeamKind.VERTICAL
    low_hz: float
    high_hz: float
    order: int = 3
    velocity_km_s: float | None = None
    backazimuth_deg: float = 0.0
    threshold: float = 4.0
    elements: tuple[str, ...] = ()
    noise: bool = False

    def __post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise BeamTableError(f"Beam {self.name}: the kind {self.kind!r} is unknown. Use {', '.join(BeamKind)}.")
        object.__setattr__(self, "kind", BeamKind(self.kind))
        object.__setattr__(self, "elements", tuple(self.elements))
        if problem := self._problem():
            raise BeamTableError(f"Beam {self.name}: {problem}")

    def _problem(self) -> str | None:
        if not 0 < len(self.name) <= MAX_NAME_LENGTH:
            return f"a name needs 1 to {MAX_NAME_LENGTH} characters."
        if not "".join((self.name, *self.elements)).isprintable():
            return "its name or an element has a control character. Type it again."
        if not 0 < self.low_hz < self.high_hz < math.inf:
            return f"{self.low_hz:g} to {self.high_hz:g} Hz is no band. Give a lower corner above 0, then a higher one."
        if self.order not in range(1, 9):
            return f"the filter order is {self.order}. Use a whole number from 1 to 8."
        if self.velocity_km_s is not None and not _LOWEST_VELOCITY_KM_S <= self.velocity_km_s < math.inf:
            return (
                f"the velocity is {self.velocity_km_s:g} km/s. "
                f"Give at least {_LOWEST_VELOCITY_KM_S} km/s, or leave it empty for no steering."
            )
        if not 0 <= self.backazimuth_deg < 360:
            return f"the back-azimuth is {self.backazimuth_deg:g} degrees. Give at least 0 and less than 360."
        if not 1 < self.threshold < math.inf:
            return f"the threshold is {self.threshold:g}, which noise alone would pass. Give a value above 1."
        if len(set(self.elements)) < len(self.elements):
            return "an element is listed twice. List each once."
        return None

    @property
    def long_period(self) -> bool:
        return self.kind == BeamKind.VERTICAL and self.high_hz <= LONG_PERIOD_UP_TO_HZ

    @property
    def slowness_vector_s_per_km(self) -> NDArray:
        return slowness_vector(self.backazimuth_deg, 1 / self.velocity_km_s if self.velocity_km_s else 0.0)
