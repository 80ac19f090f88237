"""Rules that an event in a region has to meet, after NORSAR Scientific Report 2-2004, section 6.1.2."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from processing.association.result import CODA_PHASES, REGIONAL_PHASES, Arrival, Event
from processing.earth.geodesy import azimuth_difference_deg
from processing.earth.regions import Box
from processing.errors import ParameterError

_PHASES = {name.lower(): name for name in ("P", "S", *REGIONAL_PHASES) if name not in CODA_PHASES}
_NUMBER = r"(\d+(?:\.\d*)?)"


@dataclass(frozen=True)
class StationPhase:
    """The phase P stands for Pn and Pg, and S for Sn, Sg and Lg."""

    station: str
    phase: str

    def __str__(self) -> str:
        return f"{self.station} {self.phase}"

    def matches(self, arrival: Arrival) -> bool:
        return arrival.station.upper() == self.station.upper() and self.phase in (arrival.phase, _wave(arrival))


@dataclass(frozen=True)
class VelocityRange:
    reading: StationPhase
    low_km_s: float
    high_km_s: float


@dataclass(frozen=True, kw_only=True)
class ScreeningRule:
    """An event in the box needs all the readings of any one of the `required` sets."""

    name: str
    box: Box
    required: tuple[tuple[StationPhase, ...], ...] = ()
    velocities: tuple[VelocityRange, ...] = ()
    max_azimuth_difference_deg: float | None = None


def screen(event: Event, rules: Sequence[ScreeningRule], working: Collection[str]) -> str:
    """Why the first rule that the event breaks rejects it, or nothing.

    `working` are the stations within reach that were working. Readings are not required if none of their stations was.
    """
    for rule in rules:
        if rule.box.contains(event.location.latitude, event.location.longitude):
            fault = _missing(rule, event, working) or _wrong_velocity(rule, event) or _wrong_azimuths(rule, event)
            if fault:
                return f"{rule.name}: {fault}"
    return ""


def parse_required(text: str) -> tuple[tuple[StationPhase, ...], ...]:
    """Read one set to a line, like `SPITS Pn, ARCES Pn`."""
    return tuple(
        tuple(_station_phase(part, number, "SPITS Pn, SPITS Sn") for part in re.split(r"[,;+]", line) if part.strip())
        for number, line in enumerate(text.splitlines(), start=1)
        if line.strip(" \t,;+")
    )


def parse_velocities(text: str) -> tuple[VelocityRange, ...]:
    """Read one range to a line, like `ARCES Pn 8-12`."""
    ranges = []
    for number, line in enumerate(text.splitlines(), start=1):
        if not line.strip():
            continue
        found = re.fullmatch(rf"\s*(\S+\s+\S+)\s+{_NUMBER}\s*(?:-|\u2013|to|\s)\s*{_NUMBER}\s*(?:km/s)?\s*", line)
        if not found or float(found[2]) >= float(found[3]):
            raise ParameterError(f"Line {number}: write a station, a phase and km/s from low to high: ARCES Pn 8-12.")
        ranges.append(
            VelocityRange(_station_phase(found[1], number, "ARCES Pn 8-12"), float(found[2]), float(found[3]))
        )
    return tuple(ranges)


def _station_phase(text: str, number: int, example: str) -> StationPhase:
    words = text.split()
    if len(words) != 2 or words[1].lower() not in _PHASES:
        raise ParameterError(
            f"Line {number}: {text.strip()!r} is not a station and one of the phases {', '.join(_PHASES.values())}. "
            f"Write it like {example}."
        )
    return StationPhase(words[0], _PHASES[words[1].lower()])


def _wave(arrival: Arrival) -> str:
    return "S" if arrival.phase == "Lg" else arrival.phase[0]


def _missing(rule: ScreeningRule, event: Event, working: Collection[str]) -> str:
    named = {reading.station.upper() for readings in rule.required for reading in readings}
    if named.isdisjoint(code.upper() for code in working):
        return ""
    if any(all(any(map(reading.matches, event.defining)) for reading in readings) for readings in rule.required):
        return ""
    return "needs " + ", or ".join(" and ".join(map(str, readings)) for readings in rule.required)


def _wrong_velocity(rule: ScreeningRule, event: Event) -> str:
    for allowed in rule.velocities:
        for arrival in filter(allowed.reading.matches, event.defining):
            velocity_km_s = arrival.detection.velocity_km_s
            if velocity_km_s and not allowed.low_km_s <= round(velocity_km_s, 6) <= allowed.high_km_s:
                limits = f"{allowed.low_km_s:g} to {allowed.high_km_s:g}"
                return f"{arrival.station} {arrival.phase} has {velocity_km_s:.1f} km/s, outside {limits}"
    return ""


def _wrong_azimuths(rule: ScreeningRule, event: Event) -> str:
    """As in the report, this holds only for an event that one station saw."""
    if rule.max_azimuth_difference_deg is None or len(event.stations) > 1:
        return ""
    directed = [arrival for arrival in event.defining if arrival.detection.backazimuth_deg is not None]
    p_deg, s_deg = ([one.detection.backazimuth_deg or 0 for one in directed if _wave(one) == wave] for wave in "PS")
    difference_deg = abs(float(azimuth_difference_deg(p_deg[0], s_deg[0]))) if p_deg and s_deg else math.nan
    if difference_deg > rule.max_azimuth_difference_deg:
        return f"P and S differ by {difference_deg:.0f} degrees, more than {rule.max_azimuth_difference_deg:g}"
    return ""
