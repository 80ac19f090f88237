"""How every detector comes to one trigger for each arrival: the strongest is taken, and silences what it explains."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Group(NamedTuple):
    """The numbers of the trigger that stays, and of all that it stands for, itself included."""

    strongest: int
    members: NDArray


def strongest_first(scores: NDArray, threshold: float) -> Iterator[int]:
    """The flat index of the highest score, for as long as that passes the threshold. Of equals, the first.

    Before it asks for the next, the caller must lower that score in place, and any other that the same wave raised.
    A detector that takes each wave out of its data can thus score anew what is left.
    """
    while scores.size and scores.flat[best := int(scores.argmax())] > threshold:
        yield best


def group_triggers(
    times_s: ArrayLike, snr: ArrayLike, name_of: Callable[[int], str], reach_s: ArrayLike, slack_s: ArrayLike = 0.0
) -> list[Group]:
    """A trigger takes each weaker one that is still free, within its own `reach_s` plus the other's `slack_s`.

    The groups are in time order. Of equally strong triggers the earliest leads, and then the first by name, so the
    order in which they are given does not matter.
    """
    order = np.argsort(times_s)
    times, free, reaches, slacks = (
        np.broadcast_to(np.asarray(values, float), order.shape)[order] for values in (times_s, snr, reach_s, slack_s)
    )
    widest_s, groups = slacks.max(initial=0.0) + 1, {}
    for first in strongest_first(free, -np.inf):
        together = slice(first, times.searchsorted(times[first], "right"))
        equals = first + np.flatnonzero(free[together] == free[first])
        row = min(equals.tolist(), key=lambda one: name_of(int(order[one])))
        near = slice(*times.searchsorted([times[row] - reaches[row] - widest_s, times[row] + reaches[row] + widest_s]))
        taken = (np.abs(times[near] - times[row]) <= reaches[row] + slacks[near]) & (free[near] > -np.inf)
        free[near][taken] = -np.inf
        groups[row] = Group(int(order[row]), order[near][taken])
    return [groups[row] for row in sorted(groups)]
