"""What is simulated: the stations, the sources and the faults. A scenario is also the truth about its recordings."""

import zlib
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

import numpy as np

from processing.errors import ParameterError
from processing.simulation.stations import SimulatedStation
from processing.waveforms.metadata import StationMetadata

if TYPE_CHECKING:  # Describing a scenario need not load SciPy.
    from processing.simulation.long_waves import Storm


class SourceKind(StrEnum):
    MINE_BLAST = "mine_blast"
    EARTHQUAKE = "earthquake"
    TELESEISM = "teleseism"


@dataclass(frozen=True, kw_only=True)
class Source:
    """The magnitude is mb for a teleseism, and otherwise ML on the Norwegian scale.

    `rayleigh_nm_s` is the largest velocity of its Rayleigh train at the large arrays.

    Sources of one name and place with a `repeat_correlation` repeat each other. They share their paths, and that share
    of their waveforms' power, so it is what two of equal size correlate by without noise. With a `ripple_delay_s`, the
    source is `ripple_shots` rows of charges fired that far apart.
    """

    name: str
    kind: SourceKind
    time_s: float
    latitude: float
    longitude: float
    depth_km: float = 0.0
    magnitude: float
    rayleigh_nm_s: float = 0.0
    repeat_correlation: float = 0.0
    ripple_delay_s: float = 0.0
    ripple_shots: int = 6

    def __post_init__(self) -> None:
        if not 0 <= self.repeat_correlation <= 1:
            raise ParameterError(f"The repeat correlation of {self.name} must be from 0 to 1.")
        if not self.ripple_delay_s >= 0 or self.ripple_shots < 2:
            raise ParameterError(f"Ripple firing at {self.name} needs a delay that is not negative, and two shots.")

    @property
    def path_key(self) -> tuple[str, float | str]:
        """What the chances of its paths hang on."""
        return self.name, "repeating" if self.repeat_correlation else self.time_s


@dataclass(frozen=True, kw_only=True)
class Outage:
    """Nothing is recorded at a station, or with `site` at one of its sites, from `start_s` up to `end_s`."""

    station: str
    site: str | None = None
    start_s: float
    end_s: float


@dataclass(frozen=True, kw_only=True)
class Spike:
    """A fault that adds `counts` to each channel of these sites, or of the whole station, at one instant.

    It is one sample long, or dies away by a factor e in `decay_s`.
    """

    station: str
    sites: tuple[str, ...] = ()
    time_s: float
    counts: float
    decay_s: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Regional waves cross `earth_model`, and teleseisms ak135. Only large arrays record the `storm`.

    No model is exact, so each path departs from it by chance: the `scatter` values are standard deviations.
    """

    stations: tuple[SimulatedStation, ...]
    sources: tuple[Source, ...] = ()
    outages: tuple[Outage, ...] = ()
    spikes: tuple[Spike, ...] = ()
    storm: "Storm | None" = None
    start_s: float
    end_s: float
    seed: int = 0
    bursts_per_hour: float = 0.0
    earth_model: str = "fescan"
    time_scatter: float = 0.003
    backazimuth_scatter_deg: float = 2.0
    slowness_scatter: float = 0.02
    magnitude_scatter: float = 0.08

    def metadata(self) -> StationMetadata:
        return StationMetadata(
            sites=tuple(site for station in self.stations for site in station.sites),
            channels=tuple(channel for station in self.stations for channel in station.channels()),
        )

    def random(self, *subject: object) -> np.random.Generator:
        """A generator of the subject's own, so that adding a source or a station changes nothing else."""
        return np.random.default_rng([self.seed, *(zlib.crc32(str(part).encode()) for part in subject)])
