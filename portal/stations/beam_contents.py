"""What a beam table, a version or a draft holds, and how two of them differ."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from portal.reporting import counted
from portal.stations.models import BeamDraft, BeamTableVersion
from processing.detection.beams import Beam

PARAMETERS = ""  # Stands for the parameters among the names of beams, none of which is empty.

Departures = dict[str, dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Content:
    """Beams by name, and the parameters that depart from the defaults.

    `design` is the fingerprint of the layout from which the beams were designed. It is empty if a person chose them.
    """

    beams: Mapping[str, Beam] = field(default_factory=dict)
    parameters: Departures = field(default_factory=dict)
    design: str = ""

    def in_order(self) -> list[Beam]:
        return [self.beams[name] for name in sorted(self.beams)]


def by_name(beams: Iterable[Beam]) -> dict[str, Beam]:
    return {beam.name: beam for beam in beams}


def content_of(row: BeamTableVersion | BeamDraft) -> Content:
    beams = by_name(Beam(**cells) for cells in row.beams)
    return Content(beams=beams, parameters=departures(row.parameters), design=row.design_fingerprint)


def default_parameters() -> Departures:
    from processing.detection.parameters import DetectorParameters

    return asdict(DetectorParameters())


def departures(parameters: Departures) -> Departures:
    defaults = default_parameters()
    groups = {
        group: {name: value for name, value in values.items() if value != defaults.get(group, {}).get(name, value)}
        for group, values in parameters.items()
    }
    return {group: values for group, values in groups.items() if values}


@dataclass(frozen=True, kw_only=True)
class Difference:
    """`changed` has (before, after) of each beam, and `parameters` has (name, before, after) of each parameter."""

    added: list[Beam]
    removed: list[Beam]
    changed: list[tuple[Beam, Beam]]
    parameters: list[tuple[str, Any, Any]]

    def __bool__(self) -> bool:
        return bool(self.names)

    @property
    def names(self) -> set[str]:
        beams = (*self.added, *self.removed, *(after for _, after in self.changed))
        return {beam.name for beam in beams} | ({PARAMETERS} if self.parameters else set())

    @property
    def summary(self) -> str:
        counts = {"added": len(self.added), "removed": len(self.removed), "changed": len(self.changed)}
        parts = [f"{counted(count, 'beam')} {verb}" for verb, count in counts.items() if count]
        parts += [f"{counted(len(self.parameters), 'parameter')} changed"] if self.parameters else []
        return ", ".join(parts) or "no change"


def difference(before: Content, after: Content) -> Difference:
    old, new = before.beams, after.beams
    return Difference(
        added=[beam for beam in after.in_order() if beam.name not in old],
        removed=[beam for beam in before.in_order() if beam.name not in new],
        changed=[(old[beam.name], beam) for beam in after.in_order() if old.get(beam.name, beam) != beam],
        parameters=[
            (f"{group}.{name}", values[0], values[1])
            for group, defaults in default_parameters().items()
            for name, default in defaults.items()
            for values in [[one.parameters.get(group, {}).get(name, default) for one in (before, after)]]
            if values[0] != values[1]
        ],
    )


def changed_fields(before: Beam, after: Beam) -> tuple[tuple[str, Any, Any], ...]:
    pairs = ((one.name, getattr(before, one.name), getattr(after, one.name)) for one in fields(Beam))
    return tuple(pair for pair in pairs if pair[1] != pair[2])
