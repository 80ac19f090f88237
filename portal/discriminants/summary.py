"""What the event page says of an event's discriminants."""

from collections.abc import Sequence
from dataclasses import dataclass

from portal.discriminants.models import EventDiscriminants, StationDiscriminants, Values
from portal.events.models import Event
from portal.spelling import number, significant
from processing.source.discriminants.values import QUANTITIES, REASON_WORDS, Quantity


@dataclass(frozen=True, kw_only=True)
class Cell:
    text: str
    missing: bool


@dataclass(frozen=True, kw_only=True)
class Section:
    """`table` has a cell for the event, if it has several stations, and one for each. `shown` has its figures drawn."""

    stations: Sequence[StationDiscriminants]
    table: list[tuple[Quantity, list[Cell]]]
    shown: StationDiscriminants


def stored_discriminants(event: Event) -> EventDiscriminants | None:
    found: EventDiscriminants | None = getattr(event, "discriminants", None)
    return found


def discriminant_section(event: Event, station_code: str | None = None) -> Section | None:
    """Unless a station is named, the figures are those of the nearest among the stations that give most values."""
    summary = stored_discriminants(event)
    if summary is None or not (stations := list(summary.stations.all())):
        return None
    columns: list[Values] = [summary, *stations] if len(stations) > 1 else [*stations]
    return Section(
        stations=stations,
        table=[(quantity, [_cell(one, name) for one in columns]) for name, quantity in QUANTITIES.items()],
        shown=min(stations, key=lambda row: (row.station.code != station_code, len(row.reasons))),
    )


def spelt(name: str, value: float) -> str:
    return significant(value, 2) if QUANTITIES[name].logarithmic else number(value, 2)


def _cell(row: Values, name: str) -> Cell:
    result = row.as_result()
    value = result.values[name]
    text = REASON_WORDS[result.reasons[name]].label if value is None else spelt(name, value)
    return Cell(text=text, missing=value is None)
