"""Typed events to learn from, and how they are weighted and left out.

Repeats at one mine share their path and their firing pattern, so one of them gives away the others. The unit of
evidence is therefore the place: its events are left out together, and those of one type there weigh as one.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, spatial

from processing.earth.geodesy import ellipsoid_points_km
from processing.source.source_type.classifier import Case


@dataclass(frozen=True, kw_only=True)
class Example:
    case: Case
    type: str
    place: int


def number_places(
    epicentres: Sequence[tuple[float, float]], ties: Sequence[Sequence[str]], reach_km: float
) -> list[int]:
    """A number for each event. Events have the same if a chain of steps within `reach_km`, or of ties, joins them.

    An event's ties name what it belongs to wherever it was located, such as a mine or a correlation master.
    """
    if not (count := len(epicentres)):
        return []
    # Rounded to a kilometre or so, or the pairs among a mine's thousands of blasts would fill the memory.
    spots, spot_of = np.unique(np.round(epicentres, 2), axis=0, return_inverse=True)
    tree = spatial.KDTree(ellipsoid_points_km(spots[:, 0], spots[:, 1]))
    spot_of_tie: dict[str, int] = {}
    tied = [(spot_of_tie.setdefault(tie, spot_of[row]), spot_of[row]) for row in range(count) for tie in ties[row]]
    pairs = np.concatenate([tree.query_pairs(reach_km, output_type="ndarray"), np.array(tied, int).reshape(-1, 2)])
    links = sparse.coo_array((np.ones(len(pairs), bool), pairs.T), shape=(len(spots), len(spots)))
    return sparse.csgraph.connected_components(links, directed=False)[1][spot_of].tolist()


def places_by_type(examples: Sequence[Example]) -> Counter[str]:
    return Counter(name for name, _ in {(one.type, one.place) for one in examples})


def weights_of(examples: Sequence[Example]) -> NDArray:
    """Each type weighs the same, and so does each of its places. On average a type at a place weighs 1."""
    events, places = Counter((one.type, one.place) for one in examples), places_by_type(examples)
    per_type = len(events) / len(places)
    return np.array([per_type / places[one.type] / events[one.type, one.place] for one in examples])


def folds_of(examples: Sequence[Example], most: int) -> Iterator[tuple[list[Example], list[int]]]:
    """What to learn from, and the indices of what is left out. Places are dealt out in turn, type after type."""
    types_at: dict[int, set[str]] = {}
    for one in examples:
        types_at.setdefault(one.place, set()).add(one.type)
    order = sorted(types_at, key=lambda place: (sorted(types_at[place]), place))
    for fold in range(count := min(most, len(order))):
        out = set(order[fold::count])
        yield (
            [one for one in examples if one.place not in out],
            [row for row, one in enumerate(examples) if one.place in out],
        )
