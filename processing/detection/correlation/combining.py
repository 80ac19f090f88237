"""From the matches of all stations and masters to events."""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from processing.detection.correlation.results import Match, Repeat
from processing.detection.correlation.rules import AGREEMENT_S, DEAD_TIME_S
from processing.detection.reduction import group_triggers
from processing.earth.geodesy import distance_and_azimuth

COMBINE_REACH_S = 120.0

_RIVAL_REACH_S = COMBINE_REACH_S / 2
_SAME_EVENT_S = 4.0  # The masters' own origin times are this uncertain.
_SAME_PLACE_KM = 50.0
_COST_OF_A_STATION = 4.0  # An SNR that noise often reaches at one of a network's stations.
_BEST_COEFFICIENT = 0.9999

Places = Mapping[str, tuple[float, float]]


def combine_matches(matches: Iterable[Match], places: Places | None = None) -> list[Repeat]:
    """The events, in time order, whatever the order of the matches.

    `places` has each master's latitude and longitude. Masters without one are taken to be near all others.
    """
    by_master = defaultdict(list)
    for match in matches:
        if match.fk != "failed":
            by_master[match.master].append(match)
    repeats = [_repeat(group) for own in by_master.values() for group in _groups(own) if _suffices(group)]
    kept: list[Repeat] = []
    for repeat in sorted(repeats, key=lambda one: (-_merit(one), one.master, one.origin_s)):
        near = _between(kept, repeat.origin_s, _RIVAL_REACH_S)
        winner = next((number for number in near if _same_event(kept[number], repeat, places or {})), None)
        if winner is None:
            bisect.insort(kept, repeat, key=lambda one: one.origin_s)
        elif repeat.master not in (kept[winner].master, *kept[winner].rivals):
            kept[winner] = replace(kept[winner], rivals=(*kept[winner].rivals, repeat.master))
    return kept


def _between(ordered: Sequence[Repeat], origin_s: float, reach_s: float) -> range:
    first = bisect.bisect_left(ordered, origin_s - reach_s, key=lambda one: one.origin_s)
    return range(first, bisect.bisect_right(ordered, origin_s + reach_s, key=lambda one: one.origin_s))


def _groups(matches: list[Match]) -> Iterator[list[Match]]:
    """One master's matches. The strongest that is left gathers those of other stations that agree with it."""
    times_s, snr = [one.origin_s for one in matches], [one.snr for one in matches]
    for group in group_triggers(times_s, snr, lambda number: matches[number].station, AGREEMENT_S):
        near = sorted((matches[one] for one in group.members), key=lambda one: (-one.snr, one.origin_s, one.station))
        best = {match.station: match for match in reversed(near)}
        yield [match for match in near if best[match.station] is match]


def _suffices(group: Sequence[Match]) -> bool:
    """Squared SNRs add like log-likelihoods. Each further station pays for being one of many that might have."""
    gained = sum(max(match.snr**2 - _COST_OF_A_STATION**2, 0.0) for match in group[1:])
    return any(match.alone for match in group) or group[0].snr ** 2 + gained >= group[0].threshold ** 2


def _repeat(group: Sequence[Match]) -> Repeat:
    weights = np.array([match.snr**2 for match in group])
    differences = np.log10([match.amplitude_ratio for match in group])
    order = np.argsort(differences)
    middle = order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]
    offset_s = np.average([match.origin_s - group[0].origin_s for match in group], weights=weights)
    return Repeat(
        master=group[0].master,
        origin_s=round(group[0].origin_s + float(offset_s), 4),
        correlation=float(np.average([one.correlation for one in group], weights=[one.channels for one in group])),
        snr=math.sqrt(weights.sum()),
        grade="A" if len(group) > 1 or group[0].fk == "passed" else "B",
        magnitude_difference=float(differences[middle]),
        matches=tuple(group),
    )


def _merit(repeat: Repeat) -> float:
    """Twice the log-likelihood ratio: the squared SNR for a weak match, and ever more as the coefficient nears 1."""
    return sum(
        -((match.snr / match.correlation) ** 2) * math.log1p(-(min(match.correlation, _BEST_COEFFICIENT) ** 2))
        for match in repeat.matches
    )


def _same_event(one: Repeat, other: Repeat, places: Places) -> bool:
    """Whether they have one time and place, or two masters claim the same signal at a station."""
    apart_s = abs(one.origin_s - other.origin_s)
    if one.master == other.master:
        return apart_s < DEAD_TIME_S
    signals_s = {match.station: match.signal_s for match in one.matches}
    if any(abs(match.signal_s - signals_s.get(match.station, math.inf)) <= _SAME_EVENT_S for match in other.matches):
        return True
    if apart_s > _SAME_EVENT_S or one.master not in places or other.master not in places:
        return apart_s <= _SAME_EVENT_S
    return bool(distance_and_azimuth(*places[one.master], *places[other.master])[0] <= _SAME_PLACE_KM)
