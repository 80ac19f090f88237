"""The mean curve of several paths, as for the ground under an array: NORSAR Scientific Report 2-2004, 6.5.4."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from processing.structure.parameters import RULES
from processing.structure.results import Point


def average_curve(curves: Sequence[Sequence[Point]]) -> list[Point]:
    """At the periods that most of the curves have. `deviation_km_s` is the spread of the paths.

    Paths differ because their ground does, so each counts alike, however many events it has. `events` is their sum.
    """
    by_period = defaultdict(list)
    for point in (point for curve in curves for point in curve):
        by_period[point.period_s].append(point)
    count = sum(map(bool, curves))
    return [_mean(points) for _, points in sorted(by_period.items()) if 2 * len(points) > count]


def _mean(points: Sequence[Point]) -> Point:
    periods_s, km_s, _, errors_km_s, events = np.transpose(points)
    mean_km_s = float(1 / np.mean(1 / km_s))  # That of a wave which travels equally far on each path.
    # A few paths may agree by chance, better than their errors allow.
    spread_km_s = float(km_s.std(ddof=1)) if len(points) > 1 else 0.0
    deviation_km_s = max(spread_km_s, math.sqrt(np.mean(errors_km_s**2)))
    error_km_s = max(deviation_km_s / math.sqrt(len(points)), RULES.least_error_share * mean_km_s)
    return Point(float(periods_s[0]), mean_km_s, max(deviation_km_s, error_km_s), error_km_s, int(events.sum()))
