"""What the correlation detector returns."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["passed", "failed", "untested"]


@dataclass(frozen=True, kw_only=True)
class Match:
    """One master at one station. Times are POSIX seconds.

    The matched window starts at `time_s`, its loudest part comes at `signal_s`, and it implies the origin time
    `origin_s`. `correlation` is the mean over the live `channels`. `snr` is in standard deviations of the stack's
    noise, and must reach `threshold` to make an event alone. `fk` is the verdict of the f-k check, and
    `slowness_offset_s_per_km` how far its peak lies from the master's slowness.
    """

    master: str
    station: str
    time_s: float
    origin_s: float
    signal_s: float
    correlation: float
    snr: float
    threshold: float
    channels: int
    amplitude_ratio: float
    fk: Verdict
    slowness_offset_s_per_km: float | None
    low_hz: float
    high_hz: float

    @property
    def alone(self) -> bool:
        return self.snr >= self.threshold and self.fk != "failed"


@dataclass(frozen=True, kw_only=True)
class Repeat:
    """An event at a master's place, with one of its `matches` for each station, strongest first.

    `correlation` is the mean over all their channels, and `snr` their root sum of squares. `magnitude_difference` is
    to be added to the master's magnitude. `rivals` are the other masters that matched it, best first.
    """

    master: str
    origin_s: float
    correlation: float
    snr: float
    grade: Literal["A", "B"]
    magnitude_difference: float
    matches: tuple[Match, ...]
    rivals: tuple[str, ...] = ()
