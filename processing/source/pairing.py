"""Pairing the events of two bulletins."""

from collections.abc import Sequence

import numpy as np

from processing.earth.geodesy import distance_and_azimuth
from processing.source.observations import Hypocentre


def pair_events(
    ones: Sequence[Hypocentre], others: Sequence[Hypocentre], within_km: float, within_s: float
) -> dict[int, tuple[int, float]]:
    """For each of `ones` that has a partner, the partner's index and distance in km. One to one, the nearest first.

    The limits are fixed, not taken from the ellipses, so a bulletin gains nothing by claiming to be vague.
    """
    times_s = np.array([other.time_s for other in others])
    order = np.argsort(times_s, kind="stable")
    ordered_s, claims = times_s[order], []
    for number, one in enumerate(ones):
        first, stop = (
            np.searchsorted(ordered_s, one.time_s - within_s, "left"),
            np.searchsorted(ordered_s, one.time_s + within_s, "right"),
        )
        for at in order[first:stop].tolist():
            km = float(distance_and_azimuth(one.latitude, one.longitude, others[at].latitude, others[at].longitude)[0])
            if km <= within_km:
                claims.append((np.hypot(km / within_km, (times_s[at] - one.time_s) / within_s), number, at, km))
    pairs: dict[int, tuple[int, float]] = {}
    taken = set()
    for _, number, at, km in sorted(claims):
        if number not in pairs and at not in taken:
            pairs[number] = at, km
            taken.add(at)
    return pairs
