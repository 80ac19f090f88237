"""What an event rests on, in brief."""

from collections.abc import Iterable
from dataclasses import dataclass

from portal.events.models import MATCH_PHASE, Arrival, Event
from portal.stations.models import Station
from processing.association.event_boxes import LR
from processing.simulation import SIMULATED_AGENCY


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """The stations in the order of their first arrival, and the number of phases without coda and matches."""

    stations: list[str]
    phases: int
    simulated: bool


def evidence(event: Event) -> Evidence:
    """Read the event through `with_evidence`, or each arrival costs a query."""
    arrivals = event.arrivals.all()
    return Evidence(
        stations=list(dict.fromkeys(arrival.detection.station.code for arrival in arrivals)),
        phases=sum(not arrival.coda and arrival.phase != MATCH_PHASE for arrival in arrivals),
        simulated=any(arrival.detection.station.simulated for arrival in arrivals)
        or any(origin.agency == SIMULATED_AGENCY for origin in event.origins.all()),
    )


def by_station(arrivals: Iterable[Arrival]) -> dict[Station, list[Arrival]]:
    """The nearest station first, and each station's arrivals in order of time."""
    found: dict[Station, list[Arrival]] = {}
    for arrival in sorted(arrivals, key=lambda one: one.time):
        found.setdefault(arrival.detection.station, []).append(arrival)
    return dict(sorted(found.items(), key=lambda pair: pair[1][0].distance_km))


def without_surface_waves(arrivals: Iterable[Arrival]) -> list[Arrival]:
    """They come up to two hours after the rest, in a band of their own."""
    return [arrival for arrival in arrivals if arrival.phase != LR]


def onsets(arrivals: Iterable[Arrival]) -> list[Arrival]:
    """Without the matches too, which mark no onset, and may lie far below the noise."""
    return [arrival for arrival in without_surface_waves(arrivals) if arrival.phase != MATCH_PHASE]


def wave_type(phase: str) -> str:
    """P or S, by the last leg of the phase. Surface waves count as S."""
    legs = [letter for letter in phase if letter in "PS"]
    return legs[-1] if legs else "S"
