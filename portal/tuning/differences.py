"""A difference between two tables as a person would tell it: beams with the same change are named together."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from portal.stations.beam_contents import Difference, changed_fields
from processing.detection.beams import Beam

LABELS = {
    "name": "Name",
    "kind": "Kind",
    "low_hz": "Lower corner (Hz)",
    "high_hz": "Upper corner (Hz)",
    "order": "Filter order",
    "velocity_km_s": "Velocity (km/s)",
    "backazimuth_deg": "Back-azimuth (°)",
    "threshold": "Threshold",
    "elements": "Elements",
    "noise": "Noise beam",
}


@dataclass(frozen=True, kw_only=True)
class Readable:
    """`changed` has the names of some beams, and (label, before, after) of all that has changed in each of them."""

    summary: str
    added: Sequence[Beam]
    removed: Sequence[Beam]
    changed: list[tuple[list[str], list[tuple[str, str, str]]]]
    parameters: list[tuple[str, str, str]]


def readable(changes: Difference) -> Readable:
    groups = defaultdict(list)
    for before, after in changes.changed:
        groups[changed_fields(before, after)].append(after.name)
    return Readable(
        summary=changes.summary,
        added=changes.added,
        removed=changes.removed,
        changed=[
            (names, [(LABELS[name], _spelled(name, old), _spelled(name, new)) for name, old, new in fields])
            for fields, names in groups.items()
        ],
        parameters=[(name, _spelled(name, old), _spelled(name, new)) for name, old, new in changes.parameters],
    )


def _spelled(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None:
        return "not steered" if name == "velocity_km_s" else "by aperture"
    if name == "elements":
        return " ".join(value) or "all"
    return value.replace("_", " ") if isinstance(value, str) else f"{value:.10g}"
