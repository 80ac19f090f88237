"""What a measurement of dispersion gives."""

from dataclasses import dataclass, field
from typing import NamedTuple

from processing.structure.parameters import Wave

# Why an event is left out, in the order of the tests.
REASONS = {
    "distance": "distance",
    "angle": "angle",
    "depth": "depth",
    "location": "a poor location",
    "interference": "another event's waves",
    "data": "missing data",
    "orientation": "unknown orientation",
    "response": "a missing response",
    "signal": "signal level",
    "coherence": "unlike trains",
    "cycle": "doubt about the cycle",
    "outlier": "an outlying curve",
}


class Point(NamedTuple):
    """`deviation_km_s` is the spread of single events, and `error_km_s` the standard error of their mean.

    Both include what a missing response leaves open.
    """

    period_s: float
    phase_velocity_km_s: float
    deviation_km_s: float
    error_km_s: float
    events: int


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What became of one event. It has either a `reason` with its `message`, or its own curve.

    Distance and back-azimuth are those at the nearer station, and the angle is that to the stations' great circle.
    """

    event: int
    time_s: float
    magnitude: float | None
    distance_km: float
    backazimuth_deg: float
    angle_deg: float
    reason: str | None
    message: str | None
    periods_s: list[float]
    phase_velocities_km_s: list[float]


@dataclass(frozen=True, kw_only=True)
class Dispersion:
    """One wave type on one path. Without `points`, `failure` says why.

    `left_out` counts all events that were not used, by reason. Of those that are not in line or were not recorded,
    `verdicts` has only the nearest misses.
    """

    wave: Wave
    points: list[Point] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)
    left_out: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    failure: str | None = None
