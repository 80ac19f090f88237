"""Each channel's noise and health over a period, from stored rows."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from portal.monitoring.checks import stored_checks
from portal.monitoring.noise import DAY_S, NoiseKey, daily_noise
from portal.stations.models import Station
from processing.attributes.channel_checks import Verdict
from processing.times import to_datetime

_KINDS = ("polarity", "gain", "clock")
_LEAST_NEIGHBOURS = 3
_SIZED_ON_LAST = 5


@dataclass(frozen=True, kw_only=True)
class ChannelNoise:
    """One channel's rms noise in one band, in `unit`: "nm/s", or "counts" without a calibration.

    `daily_rms` has the median of each of `days`, and `median_rms` is their median. `above_array_db` compares each day
    with the station's other channels of the same direction, if there are three in all.
    """

    channel: str
    vertical: bool
    band_hz: tuple[float, float]
    unit: str
    median_rms: float
    above_array_db: float | None
    readings: int
    days: tuple[date, ...]
    daily_rms: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class ChannelFlag:
    """A fault of one `kind`: "polarity", "gain" or "clock". It showed on `arrivals` arrivals, from `first` to `last`.

    `size` is -1, the factor of the gain, or the seconds by which the clock is ahead, on the latest of them. `cleared`
    is the time of the arrival from which on the channel agreed again, and None while the flag stands.
    """

    kind: str
    size: float
    first: datetime
    last: datetime
    cleared: datetime | None
    arrivals: int

    @property
    def confirmed(self) -> bool:
        """A flag from a single arrival is a suspicion. It is dropped if the next arrivals do not bear it out."""
        return self.arrivals > 1

    @property
    def description(self) -> str:
        if self.kind == "clock":
            return f"clock {abs(self.size):.2f} s {'ahead' if self.size > 0 else 'behind'}"
        return f"gain {self.size:.3g} times the array's" if self.kind == "gain" else "polarity reversed"


@dataclass(frozen=True, kw_only=True)
class ChannelHealth:
    """A channel on the period's strong arrivals, of which `arrivals` gave a verdict. The two numbers are medians.

    `flags` are those that stood at any time in the period.
    """

    channel: str
    arrivals: int
    gain_ratio: float | None
    delay_s: float | None
    flags: tuple[ChannelFlag, ...]

    @property
    def standing_flags(self) -> tuple[ChannelFlag, ...]:
        """At the end of the period."""
        return tuple(flag for flag in self.flags if flag.cleared is None)


def noise_levels(station: Station, start: datetime, end: datetime) -> list[ChannelNoise]:
    """By channel and band."""
    by_day = daily_noise(station, start.timestamp(), end.timestamp())
    days, groups, found = [to_datetime(day * DAY_S).date() for day in by_day], defaultdict(list), []
    for name in {name for summary in by_day.values() for name in summary}:
        groups[NoiseKey.named(name)[1:]].append(name)
    for names in groups.values():
        table = np.array([[summary.get(name, (np.nan, 0)) for summary in by_day.values()] for name in names])
        logs, usual = table[..., 0], np.full(len(days), np.nan)
        comparable = np.isfinite(logs).sum(axis=0) >= _LEAST_NEIGHBOURS
        usual[comparable] = np.nanmedian(logs[:, comparable], axis=0)
        for name, own, counts in zip(names, logs, table[..., 1], strict=True):
            known, above = np.flatnonzero(np.isfinite(own)), _median(20 * (own - usual))
            found.append(
                ChannelNoise(
                    **NoiseKey.named(name)._asdict(),
                    median_rms=float(10 ** np.median(own[known])),
                    above_array_db=above,
                    readings=int(counts.sum()),
                    days=tuple(days[number] for number in known),
                    daily_rms=tuple((10 ** own[known]).tolist()),
                )
            )
    return sorted(found, key=lambda one: (one.channel, one.band_hz, one.unit))


def channel_health(station: Station, start: datetime, end: datetime) -> list[ChannelHealth]:
    """Of each channel that was checked in the period, or that entered it with a flag."""
    found = []
    for channel, (times_s, checks) in stored_checks(station, start.timestamp(), end.timestamp()).items():
        flags = [flag for kind in _KINDS for flag in _flags(kind, times_s, checks)]
        flags = sorted((flag for flag in flags if (flag.cleared or end) > start), key=lambda flag: flag.first)
        inside = checks[times_s >= start.timestamp()]
        timed, sized = inside["clock"] != Verdict.UNKNOWN, inside["gain"] != Verdict.UNKNOWN
        if flags or len(inside):
            health = ChannelHealth(
                channel=channel,
                arrivals=int((timed | (inside["gain"] == Verdict.FAULTY)).sum()),
                gain_ratio=_median(inside["gain_ratio"][sized]),
                delay_s=_median(inside["delay_s"][timed]),
                flags=tuple(flags),
            )
            found.append(health)
    return found


def _flags(kind: str, times_s: NDArray, checks: NDArray) -> Iterator[ChannelFlag]:
    """Two sound verdicts in a row end a flag, so that one odd arrival neither makes nor breaks it."""
    told = checks[kind] != Verdict.UNKNOWN
    if not len(faulty := np.flatnonzero(checks[kind][told] == Verdict.FAULTY)):
        return
    times_s, checks = times_s[told], checks[told]
    sizes = {"gain": checks["gain_ratio"], "clock": checks["delay_s"]}.get(kind, np.full(len(checks), -1.0))
    for run in np.split(faulty, np.flatnonzero(np.diff(faulty) > 2) + 1):
        sound_since = len(checks) - 1 - run[-1]
        if len(run) > 1 or not sound_since:
            yield ChannelFlag(
                kind=kind,
                size=float(np.median(sizes[run[-_SIZED_ON_LAST:]].astype(float))),
                first=to_datetime(times_s[run[0]]),
                last=to_datetime(times_s[run[-1]]),
                cleared=to_datetime(times_s[run[-1] + 1]) if sound_since > 1 else None,
                arrivals=len(run),
            )


def _median(values: NDArray) -> float | None:
    known = values[np.isfinite(values)].astype(float)
    return float(np.median(known)) if len(known) else None
