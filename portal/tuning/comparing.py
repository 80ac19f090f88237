"""What a draft gains and loses against the active table.

Detections and events are plain records, so that they can be kept as JSON. For each of the two, a result has the
number that the `active` table and the `draft` give, and their `changes`. A change has an `outcome`, and the record
that each table gives, or None. `events` counts only the bulletin, which is grades A and B.
"""

import bisect
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from portal.events.models import Origin
from portal.events.origins import disagreement
from processing.earth.geodesy import distance_and_azimuth
from processing.earth.regions import region_name
from processing.times import to_datetime

if TYPE_CHECKING:
    from processing.association.result import Event

Record = dict[str, Any]
Pair = tuple[Record | None, Record | None]

SIDES = ("active", "draft")
GAINED, LOST, CHANGED, GRADE_C = "gained", "lost", "changed", "grade_c"

_SAME_ONSET_S = 1.5  # As when a detection keeps its id.
_SAME_EVENT_S = 300.0
_MOVED_KM = 1.0


def event_record(event: "Event") -> Record:
    place = event.location
    return {
        "time_s": place.time_s,
        "time_uncertainty_s": place.time_uncertainty_s,
        "latitude": place.latitude,
        "longitude": place.longitude,
        "major_km": place.ellipse.major_km,
        "region": region_name(place.latitude, place.longitude),
        "grade": event.grade,
        "phases": sorted((one.station, one.detection.time_s, one.phase) for one in event.defining),
    }


def origin_of(event: Record) -> Origin:
    return Origin(
        time=to_datetime(event["time_s"]),
        time_uncertainty_s=event["time_uncertainty_s"],
        latitude=event["latitude"],
        longitude=event["longitude"],
        ellipse_major_km=event["major_km"],
    )


def compare(
    detections: Mapping[str, Sequence[Record]], events: Mapping[str, Sequence[Record]], start_s: float, end_s: float
) -> Record:
    """Records from around the span are paired too, so that nothing counts as lost for having crossed its edge."""

    def inside(pairs: Iterable[Pair]) -> list[Pair]:
        return [pair for pair in pairs if start_s <= _time_s(pair) < end_s]

    onsets = inside(_pairs(detections["active"], detections["draft"], _SAME_ONSET_S, _onset_rank))
    origins = inside(_pairs(events["active"], events["draft"], _SAME_EVENT_S, _event_rank))
    return {
        "detections": {
            **{side: sum(pair[at] is not None for pair in onsets) for at, side in enumerate(SIDES)},
            "changes": [_change(outcome, pair) for pair in onsets if (outcome := _detection_outcome(*pair))],
        },
        "events": {
            **{side: sum(_in_bulletin(pair[at]) for pair in origins) for at, side in enumerate(SIDES)},
            "changes": [
                _change(outcome, pair) | {"moved_km": _moved_km(*pair)}
                for pair in origins
                if (outcome := _event_outcome(*pair))
            ],
        },
    }


def _time_s(pair: Pair) -> float:
    return (pair[0] or pair[1] or {})["time_s"]


def _change(outcome: str, pair: Pair) -> Record:
    return {"outcome": outcome, **dict(zip(SIDES, pair, strict=True))}


def _pairs(old: Sequence[Record], new: Sequence[Record], reach_s: float, rank: Any) -> list[Pair]:
    """One to one, the lowest rank first. A rank of None forbids a pair."""
    old, new = (sorted(records, key=lambda record: record["time_s"]) for records in (old, new))
    partners: dict[int, int] = {}
    taken: set[int] = set()
    for _, first, second in sorted(_claims(old, new, reach_s, rank)):
        if first not in partners and second not in taken:
            partners[first] = second
            taken.add(second)
    pairs: list[Pair] = [(one, new[partners[at]] if at in partners else None) for at, one in enumerate(old)]
    return sorted(pairs + [(None, one) for at, one in enumerate(new) if at not in taken], key=_time_s)


def _claims(old: Sequence[Record], new: Sequence[Record], reach_s: float, rank: Any) -> Iterator[tuple[Any, int, int]]:
    times_s = [record["time_s"] for record in new]
    for first, one in enumerate(old):
        near = bisect.bisect_left(times_s, one["time_s"] - reach_s), bisect.bisect(times_s, one["time_s"] + reach_s)
        for second in range(*near):
            if (value := rank(one, new[second])) is not None:
                yield value, first, second


def _onset_rank(old: Record, new: Record) -> tuple[float, bool]:
    return abs(old["time_s"] - new["time_s"]), old["phase_class"] != new["phase_class"]


def _event_rank(old: Record, new: Record) -> tuple[int, float] | None:
    """One event if they share half the readings of the smaller, or if they share one and their origins agree."""
    shared = sum(
        any(station == other and abs(time_s - other_s) <= _SAME_ONSET_S for other, other_s, _ in new["phases"])
        for station, time_s, _ in old["phases"]
    )
    apart = disagreement(origin_of(old), origin_of(new))
    same = 2 * shared >= min(len(old["phases"]), len(new["phases"])) or (shared and apart <= 1)
    return (-shared, apart) if same else None


def _detection_outcome(old: Record | None, new: Record | None) -> str | None:
    if old and new:
        return CHANGED if old["phase_class"] != new["phase_class"] else None
    return GAINED if new else LOST


def _in_bulletin(event: Record | None) -> bool:
    return event is not None and event["grade"] in ("A", "B")


def _event_outcome(old: Record | None, new: Record | None) -> str | None:
    if _in_bulletin(old) != _in_bulletin(new):
        return GAINED if _in_bulletin(new) else LOST
    if not (old and new):
        return GRADE_C
    names = [[(station, phase) for station, _, phase in one["phases"]] for one in (old, new)]
    differs = old["grade"] != new["grade"] or names[0] != names[1] or (_moved_km(old, new) or 0) >= _MOVED_KM
    return CHANGED if differs and _in_bulletin(old) else None


def _moved_km(old: Record | None, new: Record | None) -> float | None:
    if not (old and new):
        return None
    return float(distance_and_azimuth(old["latitude"], old["longitude"], new["latitude"], new["longitude"])[0])
