"""Two triggers can lead back to one onset, which must then give one detection."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, TypeVar

Found = TypeVar("Found")


def without_doubles(
    ordered: Sequence[Found], same: Callable[[Found, Found], bool], merit: Callable[[Found], Any]
) -> list[Found]:
    """Of each two neighbours in time that are the `same`, the one with less `merit` goes, or else the earlier."""
    doubled = {id(min(pair, key=merit)) for pair in pairwise(ordered) if same(*pair)}
    return [one for one in ordered if id(one) not in doubled]
