"""What the associator returns."""

from dataclasses import dataclass

from processing.detection.result import Detection
from processing.earth.distant_phases import DIFFRACTED_P, DISTANT_PHASES
from processing.source.location import Location, Residuals

CODA_PHASES = ("Px", "Sx")
REGIONAL_PHASES = ("Pn", "Pg", "Sn", "Sg", "Lg", "Rg", *CODA_PHASES)
TELESEISMIC_PHASES = (*DISTANT_PHASES, DIFFRACTED_P, *CODA_PHASES)


@dataclass(frozen=True, kw_only=True)
class Arrival:
    """A detection explained by an event. `index` is its place in its station's log."""

    station: str
    index: int
    detection: Detection
    phase: str
    residuals: Residuals

    @property
    def coda(self) -> bool:
        return self.phase in CODA_PHASES


@dataclass(frozen=True, kw_only=True)
class Event:
    """`probability` is that of its defining arrivals being one event rather than chance."""

    location: Location
    arrivals: tuple[Arrival, ...]
    probability: float
    grade: str
    screened_by: str = ""
    distant: bool = False

    @property
    def defining(self) -> list[Arrival]:
        return [arrival for arrival in self.arrivals if not arrival.coda]

    @property
    def stations(self) -> set[str]:
        return {arrival.station for arrival in self.defining}

    @property
    def method(self) -> str:
        if self.distant:
            return "teleseismic"
        return "network" if len(self.stations) > 1 else "single_array"
