"""Doubting a weak repeat that lies under a much stronger one.

It is found in what is left when the master has been taken out of the stronger. That may be a true foreshock or
aftershock. But a part of the stronger's own source, such as a late row of a blast, leaves the same behind, at one
origin time at all stations and from the right direction.
"""

from collections.abc import Mapping, Sequence

from processing.detection.correlation.results import Match, Repeat

_TIMES_STRONGER = 5.0
_LEAST_OVERLAP = 0.5


def overshadowed(repeat: Repeat, matches: Sequence[Match], lengths_s: Mapping[tuple[str, str], float]) -> bool:
    """Whether most of its stations have such a match of its master. `lengths_s` are by master and station."""

    def is_under(weak: Match) -> bool:
        reach_s = (1 - _LEAST_OVERLAP) * lengths_s.get((weak.master, weak.station), 0.0)
        return any(
            (one.master, one.station) == (weak.master, weak.station)
            and abs(one.origin_s - weak.origin_s) < reach_s
            and one.amplitude_ratio >= _TIMES_STRONGER * weak.amplitude_ratio
            and one.alone
            for one in matches
        )

    return 2 * sum(map(is_under, repeat.matches)) > len(repeat.matches)
