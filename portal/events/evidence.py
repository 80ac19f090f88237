"""What an event rests on, in brief."""

from dataclasses import dataclass

from portal.events.models import Event


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """The stations in the order of their first arrival, and the number of phases without the coda."""

    stations: list[str]
    phases: int
    simulated: bool


def evidence(event: Event) -> Evidence:
    """Read the event through `with_evidence`, or each arrival costs a query."""
    arrivals = event.arrivals.all()
    return Evidence(
        stations=list(dict.fromkeys(arrival.detection.station.code for arrival in arrivals)),
        phases=sum(not arrival.coda for arrival in arrivals),
        simulated=any(arrival.detection.station.simulated for arrival in arrivals),
    )
